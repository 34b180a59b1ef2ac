//! Coverage as one HTML page, which has no script and loads nothing.

use std::fmt::{self, Display, Formatter, Write};

use super::{Coverage, FileCoverage};

const HEAD: &str = r#"<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Policy coverage</title>
<style>
:root { color-scheme: light dark; font-family: system-ui, sans-serif }
body { margin: 2rem }
pre { counter-reset: line; overflow-x: auto; tab-size: 2; line-height: 1.35 }
i::before { counter-increment: line; content: counter(line); display: inline-block; width: 6ch;
  color: gray; font-style: normal }
.covered { background: #2da44e30 }
.missed { background: #e5484d40 }
.partly { background: #f5b80070 }
b { font: bold .85em system-ui, sans-serif; border: 1px solid; border-radius: .3em; padding: 0 .3em;
  margin-right: .5em; user-select: none }
</style>
"#;

fn escaped(text: &str) -> impl Display + '_ {
    fmt::from_fn(move |f| {
        text.chars().try_for_each(|c| match c {
            '&' => f.write_str("&amp;"),
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '\r' => Ok(()),
            _ => f.write_char(c),
        })
    })
}

impl Coverage {
    /// A page with each file's source, its rules and conditions coloured and labelled.
    pub fn html(&self) -> String {
        let page = fmt::from_fn(|f| {
            writeln!(f, "{HEAD}<h1>Policy coverage: {}</h1>\n<ul>", self.totals())?;
            for (at, file) in self.reported().enumerate() {
                let name = escaped(&file.name);
                writeln!(f, r##"<li><a href="#file{at}">{name}</a>: {}</li>"##, file.totals())?;
            }
            writeln!(f, "</ul>")?;
            for (at, file) in self.reported().enumerate() {
                writeln!(f, r#"<h2 id="file{at}">{}</h2>"#, escaped(&file.name))?;
                listing(f, file)?;
            }
            writeln!(f, "</html>")
        });
        page.to_string()
    }
}

fn listing(f: &mut Formatter<'_>, file: &FileCoverage) -> fmt::Result {
    let (text, mut done) = (file.source.text().trim_end(), 0);
    // Writes the source up to `end`, then `markup`. An empty `i` stands for a line's number.
    let mut advance = |end: usize, markup: &str| {
        for (at, line) in text.get(done..end).unwrap_or_default().split('\n').enumerate() {
            write!(f, "{}{}", if at == 0 { "" } else { "\n<i></i>" }, escaped(line))?;
        }
        done = end;
        f.write_str(markup)
    };
    let open = |class, label: &str| format!(r#"<span class="{class}"><b>{label}</b>"#);
    advance(0, "<pre><i></i>")?;
    for rule in &file.rules {
        let mark = match rule.decided {
            0 => open("missed", "never decided"),
            count => open("covered", &format!("decided {count}×")),
        };
        advance(rule.span.range().start, &mark)?;
        if let Some(condition) = &rule.condition {
            let counts = format!("true {}×, false {}×", condition.seen_true, condition.seen_false);
            let mark = condition.gap().map_or(open("covered", &counts), |gap| open("partly", gap));
            advance(condition.span.range().start, &mark)?;
            advance(condition.span.range().end, "</span>")?;
        }
        advance(rule.span.range().end, "</span>")?;
    }
    advance(text.len(), "</pre>\n")
}
