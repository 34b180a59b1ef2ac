//! An account as a tree of text.

use std::fmt::{self, Display, Formatter};

use doorward_engine::Decision;

use super::{Account, Attribute, Branch, Test};

const FAINT: &str = "2";

/// Text with the parameters of the escape sequence that colours it under `{:#}`.
struct Styled<T>(&'static str, T, bool);

impl<T: Display> Display for Styled<T> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self(style, text, coloured) = self;
        if *coloured { write!(f, "\x1b[{style}m{text}\x1b[0m") } else { write!(f, "{text}") }
    }
}

fn styled(decision: Decision, coloured: bool) -> Styled<Decision> {
    let style = match decision {
        Decision::Permit => "1;32",
        Decision::Deny => "1;31",
        Decision::Indeterminate => "1;33",
        Decision::NotApplicable => FAINT,
    };
    Styled(style, decision, coloured)
}

impl Account {
    /// All but the first line, for a caller that words the decision itself.
    pub fn details(&self) -> impl Display + '_ {
        fmt::from_fn(|f| {
            self.tree.iter().try_for_each(|tree| tree.write(f, "", ""))?;
            self.obligations.iter().try_for_each(|each| writeln!(f, "obligation {each}"))?;
            self.advice.iter().try_for_each(|each| writeln!(f, "advice {each}"))?;
            self.attributes.iter().try_for_each(|each| writeln!(f, "{each}"))
        })
    }
}

/// The decision and its reason, the tree, the obligations and the attributes, each line ended.
impl Display for Account {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}", styled(self.decision, f.alternate()))?;
        self.resource.iter().try_for_each(|resource| write!(f, " for {resource}"))?;
        writeln!(f, ": {}", self.reason)?;
        self.details().fmt(f)
    }
}

impl Branch {
    /// `first` goes before the branch's own line, and `rest` before those below it.
    fn write(&self, f: &mut Formatter<'_>, first: &str, rest: &str) -> fmt::Result {
        let coloured = f.alternate();
        let gap = if self.id.is_empty() { "" } else { " " };
        write!(f, "{first}{}{gap}{}: {}", self.kind, self.id, styled(self.decision, coloured))?;
        let mut below = self.children.len() + self.folded.len();
        if let Some(algorithm) = self.algorithm.as_ref().filter(|_| below > 0) {
            write!(f, " by {algorithm}")?;
        }
        if let (Some(file), Some(line)) = (&self.file, self.line) {
            write!(f, " {}", Styled(FAINT, format_args!("({file}:{line})"), coloured))?;
        }
        writeln!(f)?;
        let stem = if below > 0 { "│  " } else { "   " };
        for (part, tests) in [("target", &self.target), ("condition", &self.condition)] {
            tests.iter().try_for_each(|test| writeln!(f, "{rest}{stem}{part}: {test}"))?;
        }
        if let Some(value) = self.condition_value
            && self.condition.iter().any(|test| test.value == Some(!value))
        {
            writeln!(f, "{rest}{stem}so the condition is {value}")?;
        }
        self.error.iter().try_for_each(|error| writeln!(f, "{rest}{stem}error: {error}"))?;
        let mut next = || {
            below -= 1;
            if below > 0 { ("├─ ", "│  ") } else { ("└─ ", "   ") }
        };
        for child in &self.children {
            let (twig, stem) = next();
            child.write(f, &format!("{rest}{twig}"), &format!("{rest}{stem}"))?;
        }
        self.folded
            .iter()
            .try_for_each(|line| writeln!(f, "{rest}{}{}", next().0, Styled(FAINT, line, coloured)))
    }
}

/// Such as `string-equal("read", action-id) is false (line 7)`.
impl Display for Test {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.value {
            Some(value) => write!(f, "{} is {value}", self.summary)?,
            None => write!(f, "{} is Indeterminate", self.summary)?,
        }
        self.line.iter().try_for_each(|line| write!(f, " (line {line})"))
    }
}

/// Such as `action attribute urn:example:action (string) = "read", from request`.
impl Display for Attribute {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { name, values, more, error, source } = self;
        match (error, values.join(", ")) {
            (Some(error), _) => write!(f, "{name} fails: {error}"),
            _ if values.is_empty() && source == "request" => write!(f, "{name} is absent"),
            _ if values.is_empty() => write!(f, "{name} is absent (asked: {source})"),
            (_, values) if *more == 0 => write!(f, "{name} = {values} (from {source})"),
            (_, values) => write!(f, "{name} = {values} and {more} more (from {source})"),
        }
    }
}
