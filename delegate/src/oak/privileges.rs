//! Privileges as sets of bits, one for each that is not an aggregate.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Code, CustomPrivilege, Violation};

pub(crate) type Bits = u128;

macro_rules! privileges {
    ($($constant:ident = $bit:literal $name:literal,)*) => {
        $(pub(crate) const $constant: Bits = 1 << $bit;)*
        const SIMPLE: &[(&str, Bits)] = &[$(($name, $constant),)*];
    };
}

privileges! {
    READ_NODES = 0 "rep:readNodes",
    READ_PROPERTIES = 1 "rep:readProperties",
    ADD_PROPERTIES = 2 "rep:addProperties",
    ALTER_PROPERTIES = 3 "rep:alterProperties",
    REMOVE_PROPERTIES = 4 "rep:removeProperties",
    ADD_CHILD_NODES = 5 "jcr:addChildNodes",
    REMOVE_NODE = 6 "jcr:removeNode",
    REMOVE_CHILD_NODES = 7 "jcr:removeChildNodes",
    NODE_TYPES = 8 "jcr:nodeTypeManagement",
    READ_ACCESS_CONTROL = 9 "jcr:readAccessControl",
    MODIFY_ACCESS_CONTROL = 10 "jcr:modifyAccessControl",
    LOCKS = 11 "jcr:lockManagement",
    VERSIONS = 12 "jcr:versionManagement",
    RETENTION = 13 "jcr:retentionManagement",
    LIFECYCLE = 14 "jcr:lifecycleManagement",
    USERS = 15 "rep:userManagement",
    INDEXES = 16 "rep:indexDefinitionManagement",
    NAMESPACES = 17 "jcr:namespaceManagement",
    NODE_TYPE_DEFINITIONS = 18 "jcr:nodeTypeDefinitionManagement",
    WORKSPACES = 19 "jcr:workspaceManagement",
    PRIVILEGES = 20 "rep:privilegeManagement",
}

pub(crate) const READ: Bits = READ_NODES | READ_PROPERTIES;
pub(crate) const MODIFY_PROPERTIES: Bits = ADD_PROPERTIES | ALTER_PROPERTIES | REMOVE_PROPERTIES;
const WRITE: Bits = MODIFY_PROPERTIES | ADD_CHILD_NODES | REMOVE_NODE | REMOVE_CHILD_NODES;
/// Those that the repository's ACL governs.
pub(crate) const REPOSITORY: Bits = NAMESPACES | NODE_TYPE_DEFINITIONS | WORKSPACES | PRIVILEGES;

const AGGREGATES: &[(&str, Bits)] = &[
    ("jcr:read", READ),
    ("jcr:modifyProperties", MODIFY_PROPERTIES),
    ("jcr:write", WRITE),
    ("rep:write", WRITE | NODE_TYPES),
];

const ALL: &str = "jcr:all";

/// The most custom privileges. With the built-in ones, they fit in [`Bits`].
const MAX_CUSTOM: usize = 100;

struct Privilege {
    name: Arc<str>,
    bits: Bits,
    is_abstract: bool,
}

/// Every privilege, the largest aggregates first.
pub(crate) struct Privileges(Vec<Privilege>);

impl Default for Privileges {
    fn default() -> Self {
        let define = |&(name, bits): &(&str, Bits)| Privilege {
            name: name.into(),
            bits,
            is_abstract: false,
        };
        let all = (ALL, (1 << SIMPLE.len()) - 1);
        Self([all].iter().chain(AGGREGATES.iter().rev()).chain(SIMPLE).map(define).collect())
    }
}

impl Privileges {
    pub(crate) fn new(custom: &BTreeMap<String, CustomPrivilege>) -> Result<Self, String> {
        if custom.len() > MAX_CUSTOM {
            return Err(format!("there may be at most {MAX_CUSTOM} custom privileges"));
        }
        let (mut known, mut next_bit) = (Self::default(), SIMPLE.len());
        let mut waiting: Vec<_> = custom.iter().collect();
        while let Some(&(first, _)) = waiting.first() {
            let is_known = |name: &String| name != ALL && known.bits(name).is_some();
            let ready = waiting.iter().position(|(_, own)| own.aggregates.iter().all(is_known));
            let (name, own) = waiting.remove(ready.ok_or_else(|| {
                format!("the privilege {first:?} aggregates itself, {ALL} or an unknown privilege")
            })?);
            let is_taken = ["jcr:", "rep:", "{"].iter().any(|start| name.starts_with(start))
                || name.parse::<doorward_finders::Action>().is_ok();
            if is_taken || name.is_empty() || name.contains(|c: char| c <= ' ') {
                return Err(format!("{name:?} cannot be the name of a custom privilege"));
            }
            let members = own.aggregates.iter().filter_map(|member| known.bits(member));
            let bits = members.reduce(|a, b| a | b).unwrap_or_else(|| {
                next_bit += 1;
                1 << (next_bit - 1)
            });
            if let Some(same) = known.0.iter().skip(1).find(|other| other.bits == bits) {
                return Err(format!("the privilege {name:?} is the same as {}", same.name));
            }
            known.0[0].bits |= bits;
            known.0.push(Privilege {
                name: name.as_str().into(),
                bits,
                is_abstract: own.is_abstract,
            });
        }
        known.0.sort_by_key(|privilege| std::cmp::Reverse(privilege.bits.count_ones()));
        Ok(known)
    }

    /// Also takes JCR's expanded form, `{http://www.jcp.org/jcr/1.0}read`.
    fn find(&self, name: &str) -> Option<&Privilege> {
        let name = super::names::qualified(name);
        self.0.iter().find(|privilege| *privilege.name == *name)
    }

    pub(crate) fn bits(&self, name: &str) -> Option<Bits> {
        self.find(name).map(|privilege| privilege.bits)
    }

    /// What an entry that lists `names` is about.
    pub(crate) fn of_entry(&self, names: &[String]) -> Result<Bits, Violation> {
        if names.is_empty() {
            return Err(Code::NoPrivileges.because("an entry needs at least one privilege"));
        }
        names.iter().try_fold(0, |bits, name| match self.find(name) {
            Some(privilege) if !privilege.is_abstract => Ok(bits | privilege.bits),
            Some(_) => Err(Code::AbstractPrivilege.because(format!("{name:?} is abstract"))),
            None => {
                let distance = |known: &&str| strsim::damerau_levenshtein(known, name);
                let nearest = self.names().filter(|_| name.len() < 100).min_by_key(distance);
                let hint = nearest.map(|known| format!("; the nearest is {known}"));
                let cause = format!("{name:?} is not a privilege{}", hint.unwrap_or_default());
                Err(Code::UnknownPrivilege.because(cause))
            }
        })
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.within(Bits::MAX)
    }

    /// Every privilege, aggregate or not, that `bits` cover.
    pub(crate) fn within(&self, bits: Bits) -> impl Iterator<Item = &str> {
        self.0.iter().filter(move |own| own.bits & !bits == 0).map(|own| &*own.name)
    }

    /// The name of one privilege among `bits`, the broadest, for the reason of a denial.
    pub(crate) fn first_of(&self, bits: Bits) -> &Arc<str> {
        &self.0.iter().find(|own| own.bits & !bits == 0).unwrap_or(&self.0[0]).name
    }

    /// A short list that stands for exactly `bits`: aggregates take the place of their members.
    pub(crate) fn collapse(&self, bits: Bits) -> Vec<String> {
        let (mut names, mut left) = (Vec::new(), bits);
        for own in &self.0 {
            let can_be_named = !own.is_abstract || own.bits.is_power_of_two();
            if can_be_named && own.bits & !bits == 0 && own.bits & left != 0 {
                left &= !own.bits;
                names.push(own.name.to_string());
            }
        }
        names.sort_unstable();
        names
    }
}
