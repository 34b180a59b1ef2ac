//! Coverage as text.

use std::fmt::{self, Display, Formatter};

use super::{Coverage, Totals};
use crate::text::printable;

/// Such as `75.0% (rules 2/3, condition outcomes 1/1)`. It is rounded down, so 100% means all.
impl Display for Totals {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { rules, rules_decided, outcomes, outcomes_seen } = self;
        let percent = (self.percent() * 10.0).floor() / 10.0;
        write!(f, "{percent:.1}% (rules {rules_decided}/{rules}")?;
        if *outcomes > 0 {
            write!(f, ", condition outcomes {outcomes_seen}/{outcomes}")?;
        }
        f.write_str(")")
    }
}

/// Each file with its gaps, then the totals, each line ended.
impl Display for Coverage {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for file in self.reported() {
            let name = printable(&file.name);
            writeln!(f, "{name}: {}", file.totals())?;
            for rule in &file.rules {
                let id = printable(&rule.id);
                if rule.decided == 0 {
                    writeln!(f, "  {name}:{}: rule {id} never decided", rule.line)?;
                }
                if let Some(condition) = &rule.condition
                    && let Some(gap) = condition.gap()
                {
                    let line = condition.line;
                    writeln!(f, "  {name}:{line}: the condition of rule {id} was {gap}")?;
                }
            }
        }
        match self.totals() {
            Totals { rules: 0, .. } => writeln!(f, "coverage: there are no XACML rules to count"),
            totals => writeln!(f, "coverage: {totals}"),
        }
    }
}
