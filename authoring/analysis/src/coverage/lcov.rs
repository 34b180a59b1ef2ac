//! Coverage as an LCOV tracefile.

use std::collections::BTreeMap;
use std::fmt::{self, Formatter};

use super::{Coverage, FileCoverage};

impl Coverage {
    /// An LCOV tracefile, in which a rule is a line and a condition is a pair of branches.
    pub fn lcov(&self) -> String {
        fmt::from_fn(|f| self.reported().try_for_each(|file| record(f, file))).to_string()
    }
}

fn record(f: &mut Formatter<'_>, file: &FileCoverage) -> fmt::Result {
    writeln!(f, "TN:\nSF:{}", file.name.replace(char::is_control, "?"))?;
    // A line that holds several rules is as covered as the least of them.
    let mut lines = BTreeMap::new();
    for (block, rule) in file.rules.iter().enumerate() {
        let mut note = |line, count: u64| {
            lines.entry(line).and_modify(|least| *least = count.min(*least)).or_insert(count);
        };
        note(rule.line, rule.decided);
        let Some(condition) = &rule.condition else { continue };
        let (line, counts) = (condition.line, [condition.seen_true, condition.seen_false]);
        // LCOV wants a count for each line that has branches.
        note(line, counts.iter().sum());
        for (branch, count) in counts.iter().enumerate() {
            let taken = if counts == [0, 0] { "-".to_owned() } else { count.to_string() };
            writeln!(f, "BRDA:{line},{block},{branch},{taken}")?;
        }
    }
    let totals = file.totals();
    writeln!(f, "BRF:{}\nBRH:{}", totals.outcomes, totals.outcomes_seen)?;
    lines.iter().try_for_each(|(line, count)| writeln!(f, "DA:{line},{count}"))?;
    let hit = lines.values().filter(|count| **count > 0).count();
    writeln!(f, "LF:{}\nLH:{hit}\nend_of_record", lines.len())
}
