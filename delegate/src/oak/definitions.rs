//! What gives entries their meaning, and the checks that a single list must pass.

use std::collections::BTreeMap;
use std::sync::Arc;

use doorward_repository::{AclEntry, EVERYONE, Restriction};

use super::names::Namespaces;
use super::privileges::{Bits, Privileges};
use super::{Code, Pattern, RestrictionProvider, Scope, Settings, Target, Violation, restrictions};

/// The most entries in one ACL.
pub(super) const MAX_ENTRIES: usize = 4096;
/// The most bytes in one entry's principal and restrictions.
const MAX_ENTRY_BYTES: usize = 64 << 10;

/// The settings, checked and prepared.
pub(super) struct Definitions {
    pub(super) settings: Settings,
    pub(super) privileges: Privileges,
    pub(super) namespaces: Namespaces,
    restrictions: Vec<Arc<dyn RestrictionProvider>>,
}

impl Default for Definitions {
    fn default() -> Self {
        Self {
            settings: Settings::default(),
            privileges: Privileges::default(),
            namespaces: Namespaces::default(),
            restrictions: restrictions::built_in(),
        }
    }
}

/// An entry in the form in which equal ones compare equal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Normal {
    pub(super) principal: String,
    pub(super) allow: bool,
    pub(super) bits: Bits,
    pub(super) restrictions: BTreeMap<String, Restriction>,
}

/// Oak's `everyone` is our `EVERYONE`.
pub(super) fn principal_name(name: &str) -> &str {
    if name == "everyone" { EVERYONE } else { name }
}

pub(super) fn values(restriction: &Restriction) -> &[String] {
    match restriction {
        Restriction::One(value) => std::slice::from_ref(value),
        Restriction::Many(values) => values,
    }
}

/// About how many bytes a copy of `entry` takes.
pub(super) fn weight(entry: &AclEntry) -> usize {
    let texts = entry.restrictions.values().flat_map(values).chain(&entry.privileges);
    let texts = texts.chain([&entry.principal]).map(|text| size_of::<String>() + text.len());
    size_of::<AclEntry>() + texts.sum::<usize>()
}

/// Whether `text` can stand in a log's line and in XML.
fn is_printable(text: &str) -> bool {
    !text.contains(|c: char| c.is_control() || matches!(c, '\u{FFFE}' | '\u{FFFF}'))
}

impl Definitions {
    pub(super) fn new(
        settings: &Settings,
        custom: Vec<Arc<dyn RestrictionProvider>>,
    ) -> Result<Self, String> {
        let mut definitions = Self {
            settings: settings.clone(),
            privileges: Privileges::new(&settings.privileges)?,
            namespaces: Namespaces::new(&settings.namespaces),
            ..Self::default()
        };
        for provider in custom {
            if definitions.provider(provider.name()).is_ok() {
                return Err(format!("the restriction {:?} is defined twice", provider.name()));
            }
            definitions.restrictions.push(provider);
        }
        Ok(definitions)
    }

    pub(super) fn provider(&self, name: &str) -> Result<&dyn RestrictionProvider, Violation> {
        let found = self.restrictions.iter().find(|provider| provider.name() == name);
        found.map(|provider| &**provider).ok_or_else(|| {
            let known: Vec<_> = self.restrictions.iter().map(|provider| provider.name()).collect();
            let known = known.join(", ");
            Code::Generic.because(format!("{name:?} is not a restriction; there are {known}"))
        })
    }

    pub(super) fn same_principal(a: &str, b: &str) -> bool {
        principal_name(a) == principal_name(b)
    }

    /// Checks one entry of the ACL of `target`, and prepares its restrictions.
    pub(super) fn compile(
        &self,
        target: &Target,
        entry: &AclEntry,
    ) -> Result<(Normal, Vec<Pattern>), Violation> {
        let AclEntry { principal, allow, privileges, restrictions, .. } = entry;
        if principal.is_empty() || principal.trim() != principal || !is_printable(principal) {
            return Err(Code::NoPrincipal.because(
                "an entry needs a principal's name, without control characters or blanks at an end",
            ));
        }
        let texts = restrictions.values().flat_map(values).chain([principal]);
        if texts.map(|text| text.len() + 1).sum::<usize>() > MAX_ENTRY_BYTES {
            let cause = format!("an entry may have at most {MAX_ENTRY_BYTES} bytes");
            return Err(Code::Generic.because(cause));
        }
        let mut normal = Normal {
            principal: principal_name(principal).to_owned(),
            allow: *allow,
            bits: self.privileges.of_entry(privileges)?,
            restrictions: BTreeMap::new(),
        };
        let mut patterns = Vec::new();
        for (name, restriction) in restrictions {
            let provider = self.provider(name)?;
            let invalid = |cause: &str| Code::Generic.because(format!("{name}: {cause}"));
            let Target::Node(path) = target else {
                return Err(invalid("the repository's ACL takes no restrictions"));
            };
            let mut list = values(restriction).to_vec();
            if !list.iter().all(|value| is_printable(value)) {
                return Err(invalid("a value cannot hold control characters"));
            }
            if !provider.is_multi_valued() && matches!(restriction, Restriction::Many(_)) {
                return Err(invalid("it takes one value, not a list"));
            }
            list.sort_unstable();
            list.dedup();
            let scope = Scope { path: path.as_str(), allow: *allow, namespaces: &self.namespaces };
            patterns.push(provider.compile(&list, scope).map_err(|cause| invalid(&cause))?);
            normal.restrictions.insert(name.clone(), Restriction::Many(list));
        }
        Ok((normal, patterns))
    }

    /// Checks and prepares each entry. Duplicates pass, since they cannot alter a decision.
    pub(super) fn compile_all(
        &self,
        target: &Target,
        entries: &[AclEntry],
    ) -> Result<Vec<(Normal, Vec<Pattern>)>, Violation> {
        if entries.len() > MAX_ENTRIES {
            return Err(too_many_entries());
        }
        let compile = |(index, entry): (usize, &AclEntry)| {
            let place = |violation: Violation| violation.within(format!("entry {}", index + 1));
            self.compile(target, entry).map_err(place)
        };
        entries.iter().enumerate().map(compile).collect()
    }

    pub(super) fn check(&self, target: &Target, entries: &[AclEntry]) -> Result<(), Violation> {
        self.compile_all(target, entries).map(drop)
    }

    pub(super) fn validate(&self, target: &Target, entries: &[AclEntry]) -> Result<(), Violation> {
        let compiled = self.compile_all(target, entries)?;
        for (later, (entry, _)) in compiled.iter().enumerate() {
            if let Some(first) = compiled[..later].iter().position(|(other, _)| other == entry) {
                let cause = format!("entry {} repeats entry {}", later + 1, first + 1);
                return Err(Code::Duplicate.because(cause));
            }
        }
        Ok(())
    }
}

pub(super) fn too_many_entries() -> Violation {
    Code::Generic.because(format!("an ACL may have at most {MAX_ENTRIES} entries"))
}
