//! What narrows an entry to some of the items below its ACL.

use std::collections::BTreeSet;
use std::sync::Arc;

use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::Item;
use super::names::{Names, Namespaces, Prefix};
use super::node_types::{self, NT_NAMES};

/// Tells whether an entry applies to an item. It is asked only about items at or below the ACL.
pub type Pattern = Box<dyn Fn(&Item<'_>) -> bool + Send + Sync>;

/// The entry that a restriction is compiled for.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Scope<'a> {
    /// The path of the ACL.
    pub path: &'a str,
    /// Whether the entry allows rather than denies.
    pub allow: bool,
    pub(super) namespaces: &'a Namespaces,
}

/// A kind of restriction. Give your own to [`Builder::restriction`](crate::Builder::restriction).
///
/// ```
/// use doorward_delegate::oak::{Pattern, RestrictionProvider, Scope};
///
/// /// `ex:extensions = ["tif", "jp2"]`
/// struct Extensions;
///
/// impl RestrictionProvider for Extensions {
///     fn name(&self) -> &str {
///         "ex:extensions"
///     }
///
///     fn compile(&self, values: &[String], _: Scope<'_>) -> Result<Pattern, String> {
///         let endings: Vec<_> = values.iter().map(|value| format!(".{value}")).collect();
///         Ok(Box::new(move |item| endings.iter().any(|end| item.node_path().ends_with(end))))
///     }
/// }
/// ```
pub trait RestrictionProvider: Send + Sync {
    /// What entries call it.
    fn name(&self) -> &str;

    /// Whether it takes a list, whose order does not matter, rather than exactly one value.
    fn is_multi_valued(&self) -> bool {
        true
    }

    /// Prepares `values` for matching.
    ///
    /// # Errors
    /// Why they are invalid.
    fn compile(&self, values: &[String], scope: Scope<'_>) -> Result<Pattern, String>;
}

type Compile = fn(&[String], Scope<'_>) -> Result<Pattern, String>;

#[derive(Clone, Copy)]
struct BuiltIn(&'static str, Compile);

const GLOB: &str = "rep:glob";
const BUILT_IN: [BuiltIn; 7] = [
    BuiltIn(GLOB, globs),
    BuiltIn("rep:globs", globs),
    BuiltIn(NT_NAMES, node_types::compile),
    BuiltIn("rep:prefixes", prefixes),
    BuiltIn("rep:itemNames", item_names),
    BuiltIn("rep:current", current),
    BuiltIn("rep:subtrees", subtrees),
];

impl RestrictionProvider for BuiltIn {
    fn name(&self) -> &str {
        self.0
    }

    fn is_multi_valued(&self) -> bool {
        self.0 != GLOB
    }

    fn compile(&self, values: &[String], scope: Scope<'_>) -> Result<Pattern, String> {
        // Paths are composed, so a deny in another spelling would never apply. Predicates are not.
        let composed =
            values.iter().filter(|value| !is_nfc(value)).map(|value| value.nfc().collect());
        self.1(&values.iter().cloned().chain(composed).collect::<Vec<_>>(), scope)
    }
}

pub(super) fn built_in() -> Vec<Arc<dyn RestrictionProvider>> {
    BUILT_IN.iter().map(|&kind| Arc::new(kind) as _).collect()
}

/// As in Oak.
const MAX_WILDCARDS: usize = 20;

fn globs(values: &[String], scope: Scope<'_>) -> Result<Pattern, String> {
    if values.iter().any(|glob| glob.matches('*').count() > MAX_WILDCARDS) {
        return Err(format!("a glob may have at most {MAX_WILDCARDS} wildcards"));
    }
    let (base, globs) = (scope.path.to_owned(), values.to_vec());
    // The ACL's own path is taken off first, so a `*` in a resource's name is no wildcard.
    Ok(by_path(values, scope, move |path| {
        let rest = path.strip_prefix(base.as_str());
        // Oak drops a closing slash before it tries wildcards, which leaves nothing of the root.
        let matches =
            |glob: &String, rest| (path != "/" || glob.is_empty()) && glob_matches(glob, rest);
        rest.is_some_and(|rest| globs.iter().any(|glob| matches(glob, rest)))
    }))
}

/// Matches an item by its path. A deny also tries a property under each prefix that the last segment
/// of one of the `values` has, if the property can be written with it.
fn by_path(
    values: &[String],
    scope: Scope<'_>,
    matches: impl Fn(&str) -> bool + Send + Sync + 'static,
) -> Pattern {
    let named = other_prefixes(values, scope.allow);
    let prefixes: Vec<_> = named.into_iter().map(|name| Prefix::new(name, scope)).collect();
    Box::new(move |item| {
        let stem = item.node_path().trim_end_matches('/');
        let respelt =
            |prefix: &Prefix| Some(format!("{stem}/{}:{}", prefix.name, prefix.local_name(item)?));
        matches(item.path()) || prefixes.iter().filter_map(respelt).any(|path| matches(&path))
    })
}

pub(super) fn other_prefixes(values: &[String], allow: bool) -> BTreeSet<&str> {
    let named = values.iter().filter(|_| !allow).filter_map(|value| {
        let (before, _) = value.rsplit('/').next()?.split_once(':')?;
        before.rsplit('*').next()
    });
    named.collect()
}

/// `text` is what follows the ACL's path.
fn glob_matches(glob: &str, text: &str) -> bool {
    let Some((first, others)) = glob.split_once('*') else {
        let is_below = |rest: &str| glob.ends_with('/') || rest.starts_with('/');
        return text == glob || (!glob.is_empty() && text.strip_prefix(glob).is_some_and(is_below));
    };
    let (middle, last) = others.rsplit_once('*').unwrap_or(("", others));
    // Taking the earliest place for each part never rules out a match, so nothing is tried twice.
    let between = text.strip_prefix(first).and_then(|text| text.strip_suffix(last));
    let find = |text| middle.split('*').try_fold(text, |text: &str, part| after(text, part));
    between.and_then(find).is_some()
}

fn after<'a>(text: &'a str, part: &str) -> Option<&'a str> {
    text.split_once(part).map(|(_, rest)| rest)
}

fn prefixes(values: &[String], scope: Scope<'_>) -> Result<Pattern, String> {
    let listed: Vec<_> = values.iter().map(|name| Prefix::new(name, scope)).collect();
    Ok(Box::new(move |item| {
        let own = item.name().split_once(':').map_or("", |(prefix, _)| prefix);
        listed.iter().any(|prefix| prefix.name == own || prefix.local_name(item).is_some())
    }))
}

/// Matches an item by its name, and a property by its IRI too.
fn item_names(values: &[String], scope: Scope<'_>) -> Result<Pattern, String> {
    let names = Names::new(values, scope);
    Ok(Box::new(move |item| {
        names.has_name(item.name())
            || item.predicate().is_some_and(|iri| !iri.is_empty() && names.has_iri(iri))
    }))
}

fn current(values: &[String], scope: Scope<'_>) -> Result<Pattern, String> {
    let (base, is_listed) = (scope.path.to_owned(), item_names(values, scope)?);
    let all = values.iter().any(|name| name == "*");
    Ok(Box::new(move |item| {
        item.node_path() == base && (item.predicate().is_none() || all || is_listed(item))
    }))
}

fn subtrees(values: &[String], scope: Scope<'_>) -> Result<Pattern, String> {
    let with_slash = |value: &String| match value.ends_with('/') {
        true => (value.clone(), value.clone()),
        false => (value.clone(), format!("{value}/")),
    };
    let subtrees: Vec<_> = values.iter().filter(|v| !v.is_empty()).map(with_slash).collect();
    let base = scope.path.len();
    Ok(by_path(values, scope, move |path| {
        let below = path.get(base..).unwrap_or_default();
        let is_top = |top: &str| !top.ends_with('/') && path.ends_with(top);
        subtrees.iter().any(|(top, inside)| is_top(top) || below.contains(inside.as_str()))
    }))
}

/// Why the built-in restriction `name` can match nothing, if that is so. Oak accepts such a one.
pub(super) fn futility(name: &str, values: &[String], at_root: bool) -> Option<&'static str> {
    let of_path = |value: &str| value.contains("//").then_some("no path has two slashes in a row");
    let of_value = |value: &String| match (name, value.as_str()) {
        (GLOB | "rep:globs", glob) => match glob.chars().next()? {
            '/' if at_root => Some("a glob on the root must not start with a slash"),
            '/' | '*' if glob.contains('*') && glob.ends_with('/') => {
                Some("a glob with a wildcard must not end in a slash")
            }
            '/' | '*' => of_path(glob),
            _ if at_root => of_path(glob),
            _ => Some("a glob below the root must start with a slash or a wildcard"),
        },
        ("rep:subtrees", "") => Some("the subtree is empty"),
        ("rep:subtrees", subtree) => of_path(subtree),
        ("rep:itemNames", name) if name.contains('/') && !name.contains(':') => {
            Some("a name holds no slash")
        }
        ("rep:prefixes", prefix) if prefix.contains([':', '/']) => {
            Some("a prefix is written without its colon")
        }
        _ => None,
    };
    match values {
        [] if name != "rep:current" && BUILT_IN.iter().any(|kind| kind.0 == name) => {
            Some("an empty list matches nothing")
        }
        _ => values.iter().map(of_value).reduce(Option::and)?,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// These hold of the pattern alone. No decision meets them, since an ACL governs only its subtree.
    #[test]
    fn globs_match_siblings_of_their_node() {
        let scope = Scope { path: "/foo", allow: true, namespaces: &Namespaces::default() };
        for (glob, path, expected) in [
            ("*", "/foox", true),
            ("*", "/bar", false),
            ("*cat", "/foocat", true),
            ("*/cat", "/foox/cat", true),
            ("cat/*", "/foocat/a", true),
            ("cat/", "/foocat/a", true),
            ("cat/*", "/foocat", false),
            ("cat/", "/foocat", false),
            ("cat", "/foocat", true),
            ("cat", "/foocat/a", true),
        ] {
            let pattern = globs(&[glob.to_owned()], scope).unwrap();
            assert_eq!(pattern(&Item::at(path, None)), expected, "{glob} on {path}");
        }
    }

    #[test]
    fn wildcards_match_as_with_backtracking() {
        fn plain(glob: &[u8], text: &[u8]) -> bool {
            match glob {
                [] => text.is_empty(),
                [b'*', rest @ ..] => (0..=text.len()).any(|skip| plain(rest, &text[skip..])),
                [byte, rest @ ..] => text.first() == Some(byte) && plain(rest, &text[1..]),
            }
        }
        let words = |letters: &'static [u8], longest: u32| {
            let base = letters.len();
            (0..=longest).flat_map(move |length| {
                (0..base.pow(length)).map(move |n| {
                    (0..length).map(|i| letters[n / base.pow(i) % base] as char).collect::<String>()
                })
            })
        };
        for glob in words(b"a/*", 5).filter(|glob| glob.contains('*')) {
            for text in words(b"a/", 5) {
                let expected = plain(glob.as_bytes(), text.as_bytes());
                assert_eq!(glob_matches(&glob, &text), expected, "{glob} on {text}");
            }
        }
    }
}
