//! A difference as text.

use std::fmt::{self, Display, Formatter};

use doorward_engine::Decision::Permit;

use super::{Change, Difference, Example, Verdict};
use crate::text::counted;

/// Such as `Deny becomes Permit`.
impl Display for Change {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            Self { old, new } if old == new => write!(f, "{old} gets other obligations or advice"),
            Self { old, new } => write!(f, "{old} becomes {new}"),
        }
    }
}

/// The change, the attributes and the two reasons, each line ended; with `{:#}` the XML too.
impl Display for Example {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let heading = match (self.change.old == Permit, self.change.new == Permit) {
            (false, true) => "newly permitted: ",
            (true, false) => "no longer permitted: ",
            _ => "",
        };
        writeln!(f, "{heading}{}", self.change)?;
        if self.attributes.is_empty() {
            writeln!(f, "  a request without attributes")?;
        }
        self.attributes.iter().try_for_each(|line| writeln!(f, "  {line}"))?;
        writeln!(f, "  old: {}\n  new: {}", self.old_reason, self.new_reason)?;
        self.removed.iter().try_for_each(|line| writeln!(f, "  - {line}"))?;
        self.added.iter().try_for_each(|line| writeln!(f, "  + {line}"))?;
        if f.alternate() { writeln!(f, "  {}", self.request) } else { Ok(()) }
    }
}

/// The verdict, the examples and what is undecided, each line ended; with `{:#}` the XML too.
impl Display for Difference {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let kinds = counted(self.decisions.len() + self.obligations.len(), "kind", "kinds");
        match self.verdict() {
            Verdict::Equivalent => {
                writeln!(f, "equivalent: no request gets another decision, obligation or advice")
            }
            Verdict::Different => writeln!(f, "different: {kinds} of change"),
            Verdict::Unknown => {
                writeln!(f, "unknown: no proof that nothing changes, and no example")
            }
        }?;
        for example in self.decisions.iter().chain(&self.obligations) {
            writeln!(f)?;
            example.fmt(f)?;
        }
        if !self.undecided.is_empty() {
            let cause = match self.out_of_effort {
                _ if self.too_large => {
                    "the policies are past the limit of what can be reasoned about"
                }
                true => "the work limit was reached",
                false => {
                    "it hangs on something opaque, such as a selector or an unresolved reference"
                }
            };
            writeln!(f, "\nneither shown nor ruled out, since {cause}:")?;
            self.undecided.iter().try_for_each(|change| writeln!(f, "  {change}"))?;
        }
        Ok(())
    }
}
