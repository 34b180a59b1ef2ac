//! Constants that match more or less than they seem to.

use doorward_engine::function::Operation;
use doorward_engine::policy::{Expression, FunctionName, Literal};
use doorward_engine::{Document, Library, Value};
use foldhash::{HashMap, HashSet};

use super::{Lint, Report, quoted};
use crate::symbolic::Model;
use crate::walk;

const BLANKS: [char; 5] = [' ', '\t', '\r', '\n', '\u{A0}'];

pub(super) fn check(
    document: &Document,
    library: &Library,
    model: &mut Model,
    report: &mut Report,
) {
    let operation = |name: &FunctionName| library.function(&name.id).map(|each| each.operation());
    let mut warned = HashSet::default();
    let mut argument = |function: &FunctionName, is_first: bool, literal: &Literal| {
        let Value::String(text) = literal.value() else { return };
        let is_pattern = is_first && operation(function) == Some(Operation::RegexpMatch);
        let is_stray = has_stray_blanks(text, function);
        // A variable's literal is met at each use.
        if !(is_stray || is_pattern) || !warned.insert(literal.span) {
            return;
        }
        if is_stray {
            report.warn(Lint::StrayBlanks, document, literal.span, || {
                let [written, meant] = [text, text.trim_matches(BLANKS)].map(quoted);
                let help = format!("white space in a string counts, so this is not {meant}");
                (format!("the string {written} begins or ends with white space"), help)
            });
        } else {
            pattern(document, text, literal, model, report);
        }
    };
    for policy in walk::policies(document.root()) {
        walk::own_matches(policy).for_each(|each| argument(&each.function, true, &each.value));
        let variables: HashMap<_, _> =
            policy.variables.iter().map(|each| (&each.id, &each.expression)).collect();
        for expression in walk::expressions(policy) {
            let Expression::Apply(apply) = expression else { continue };
            let (function, arguments) = match apply.arguments.as_slice() {
                [Expression::Function(inner), rest @ ..] => (inner, rest),
                all => (&apply.function, all),
            };
            for (at, given) in arguments.iter().enumerate() {
                let given = match given {
                    Expression::Variable(id, _) => variables.get(id).copied().unwrap_or(given),
                    _ => given,
                };
                let members = match given {
                    Expression::Apply(bag) if operation(&bag.function) == Some(Operation::Bag) => {
                        &bag.arguments[..]
                    }
                    _ => std::slice::from_ref(given),
                };
                for member in members {
                    if let Expression::Literal(literal) = member {
                        argument(function, at == 0, literal);
                    }
                }
            }
        }
    }
}

/// A blank beside a word is often meant in a function on parts of text; a line break never is.
fn has_stray_blanks(text: &str, function: &FunctionName) -> bool {
    let trimmed = text.trim_matches(BLANKS);
    let on_parts = ["concatenate", "contains", "starts-with", "ends-with", "normalize-space"];
    let may_be_meant =
        on_parts.iter().any(|name| function.id.ends_with(name)) && !text.contains('\n');
    trimmed.len() < text.len() && !trimmed.is_empty() && !may_be_meant
}

/// The alternatives of a pattern that are not inside a group or a class.
fn alternatives(pattern: &str) -> Vec<&str> {
    let (mut found, mut start, mut groups, mut classes) = (Vec::new(), 0, 0, 0);
    let mut characters = pattern.char_indices();
    while let Some((at, c)) = characters.next() {
        match c {
            '\\' => drop(characters.next()),
            '[' => classes += 1,
            ']' if classes > 0 => classes -= 1,
            _ if classes > 0 => {}
            '(' => groups += 1,
            ')' => groups -= 1,
            '|' if groups == 0 => {
                found.push(&pattern[start..at]);
                start = at + 1;
            }
            _ => {}
        }
    }
    found.push(&pattern[start..]);
    found
}

/// Whether the start and the end are left open by mistake. One end may be open if the other is
/// anchored and it stops at a separator, as in `^/maps/` and `\.pdf$`.
fn open_ends(alternative: &str) -> [bool; 2] {
    let start = alternative.trim_start_matches("(?:").trim_start_matches('(');
    let end = alternative.trim_end_matches(')');
    let ends_with = |mark: &str| {
        let before =
            end.strip_suffix(mark).map(|rest| rest.len() - rest.trim_end_matches('\\').len());
        before.is_some_and(|escapes| escapes % 2 == 0)
    };
    let anchored = [start.starts_with('^'), ends_with("$")];
    let starts = |marks: &[&str]| marks.iter().any(|mark| start.starts_with(mark));
    let ends = |marks: &[&str]| marks.iter().any(|mark| ends_with(mark));
    let (anything, separators) = ([".*", ".+"], ["/", r"\/", r"\.", "@", ":", "#"]);
    [
        !(anchored[0] || starts(&anything) || anchored[1] && starts(&separators)),
        !(anchored[1] || ends(&anything) || anchored[0] && ends(&separators)),
    ]
}

fn pattern(
    document: &Document,
    text: &str,
    literal: &Literal,
    model: &mut Model,
    report: &mut Report,
) {
    let alternatives = alternatives(text);
    let mut ends = alternatives.iter().map(|each| (each, open_ends(each)));
    let Some((alternative, [open_start, _])) = ends.find(|(_, open)| open.contains(&true)) else {
        return;
    };
    report.warn(Lint::UnanchoredPattern, document, literal.span, || {
        let anchored = match alternatives.len() {
            1 => format!("^{}$", text.trim_start_matches('^').trim_end_matches('$')),
            _ => format!("^({text})$"),
        };
        let longer = model.whole_match(alternative).map(|sample| {
            let extra = if sample.starts_with(|c: char| c.is_ascii_digit()) { '1' } else { 'x' };
            if open_start { format!("{extra}{sample}") } else { format!("{sample}{extra}") }
        });
        let example =
            longer.map(|longer| format!(", such as {}", quoted(&longer))).unwrap_or_default();
        let message = format!(
            "the pattern {} is not anchored, so it matches longer texts too{example}",
            quoted(text)
        );
        (message, format!("write {}, or `.*` where anything may stand", quoted(&anchored)))
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn open_ends_are_told_from_meant_ones() {
        let is_open =
            |pattern| alternatives(pattern).into_iter().any(|each| open_ends(each).contains(&true));
        for meant in [
            "^a$", "^(a|b)$", "^a$|^b$", "^/maps/", r"\.pdf$", ".*a.*", "^a.*", "(^a$)", "^[|(]$",
            r"^a\\$",
        ] {
            assert!(!is_open(meant), "{meant}");
        }
        for open in
            ["a", "^a", "a$", "^a|b$", "/maps/.*", r".*\.pdf", r"^a\$", r"^a\.*", "/maps/", ""]
        {
            assert!(is_open(open), "{open}");
        }
    }
}
