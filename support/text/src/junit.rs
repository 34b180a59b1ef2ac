//! JUnit XML, which CI servers display.

/// A `testsuite`.
#[derive(Clone, Debug)]
pub struct Suite<'a> {
    /// Its name, which is also the class name of its cases.
    pub name: &'a str,
    /// Each case's name and outcome.
    pub cases: Vec<(&'a str, Outcome<'a>)>,
}

/// How a case ended.
#[derive(Clone, Debug)]
pub enum Outcome<'a> {
    /// It passed.
    Passed,
    /// It was set aside, for this reason.
    Skipped(&'a str),
    /// It failed. The first line is the message.
    Failed(Vec<&'a str>),
}

/// The document for `suites`.
pub fn write(name: &str, suites: &[Suite<'_>]) -> String {
    let mut xml = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    xml += &format!("<testsuites {}>\n", heading(name, suites));
    for suite in suites {
        xml += &format!("  <testsuite {}>\n", heading(suite.name, std::slice::from_ref(suite)));
        xml.extend(suite.cases.iter().map(|(name, outcome)| test_case(suite.name, name, outcome)));
        xml += "  </testsuite>\n";
    }
    xml + "</testsuites>\n"
}

fn heading(name: &str, suites: &[Suite<'_>]) -> String {
    let outcomes = || suites.iter().flat_map(|suite| &suite.cases).map(|(_, outcome)| outcome);
    format!(
        r#"name="{}" tests="{}" failures="{}" errors="0" skipped="{}""#,
        escape(name),
        outcomes().count(),
        outcomes().filter(|outcome| matches!(outcome, Outcome::Failed(_))).count(),
        outcomes().filter(|outcome| matches!(outcome, Outcome::Skipped(_))).count(),
    )
}

fn test_case(suite: &str, name: &str, outcome: &Outcome<'_>) -> String {
    let inside = match outcome {
        Outcome::Passed => String::new(),
        Outcome::Skipped(message) => format!(r#"<skipped message="{}"/>"#, escape(message)),
        Outcome::Failed(lines) => {
            let lines: Vec<_> = lines.iter().map(|line| escape(line)).collect();
            let message = lines.first().map_or("", String::as_str);
            format!(r#"<failure message="{message}">{}</failure>"#, lines.join("\n"))
        }
    };
    let (suite, name) = (escape(suite), escape(name));
    format!("    <testcase classname=\"{suite}\" name=\"{name}\">{inside}</testcase>\n")
}

/// One line, without the characters that XML cannot hold.
fn escape(text: &str) -> String {
    let is_unfit = |c: char| c.is_control() || matches!(c, '\u{FFFE}' | '\u{FFFF}');
    let references = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;")];
    let text = text.replace(is_unfit, "\u{FFFD}");
    references.into_iter().fold(text, |text, (c, reference)| text.replace(c, reference))
}
