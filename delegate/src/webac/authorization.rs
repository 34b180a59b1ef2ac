//! One rule of an ACL, and the groups that it names, read from triples.

use std::fmt;
use std::sync::Arc;

use doorward_finders::Caller;
use doorward_repository::oxrdf::{NamedOrBlankNode, Term, Triple};
use doorward_repository::vocabulary::TYPE;
use doorward_repository::{Resource, ResourcePath, canonical_iri};
use foldhash::HashSet;

use super::{ACL, Algorithm, Settings};

pub(super) const ACCESS_CONTROL: &str = "http://www.w3.org/ns/auth/acl#accessControl";
pub(super) const AUTHORIZATION: &str = "http://www.w3.org/ns/auth/acl#Authorization";
const PUBLIC: &str = "http://xmlns.com/foaf/0.1/Agent";
pub(super) const GROUP: &str = "http://xmlns.com/foaf/0.1/Group";
const MEMBER: &str = "http://xmlns.com/foaf/0.1/member";

/// A set of access modes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Modes(u8);

macro_rules! spellings {
    ($name:literal) => {
        [concat!("http://www.w3.org/ns/auth/acl#", $name), concat!("acl:", $name), $name]
    };
}

impl Modes {
    pub(super) const READ: Self = Self(1);
    pub(super) const WRITE: Self = Self(2);
    pub(super) const CONTROL: Self = Self(8);
    /// By bit: the IRI, the prefixed name and the local name.
    const NAMES: [[&str; 3]; 4] =
        [spellings!("Read"), spellings!("Write"), spellings!("Append"), spellings!("Control")];

    fn named(iri: &str) -> Self {
        Self(Self::NAMES.iter().position(|names| names[0] == iri).map_or(0, |bit| 1 << bit))
    }

    pub(super) fn unite(&mut self, other: Self) {
        self.0 |= other.0;
    }

    pub(super) fn includes(self, mode: Self) -> bool {
        self.0 & mode.0 != 0
    }

    pub(super) fn spellings(self) -> impl Iterator<Item = [&'static str; 3]> {
        let held = move |(names, bit): (_, u8)| self.includes(Self(1 << bit)).then_some(names);
        Self::NAMES.into_iter().zip(0u8..).filter_map(held)
    }
}

impl fmt::Display for Modes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<_> = self.spellings().map(|[.., local]| local).collect();
        if names.is_empty() { f.write_str("no mode") } else { f.write_str(&names.join(", ")) }
    }
}

/// The values of `acl:agent` or of `foaf:member`.
#[derive(Clone, Debug, Default)]
pub(super) struct Agents {
    public: bool,
    users: HashSet<Box<str>>,
    groups: HashSet<Box<str>>,
}

impl Agents {
    /// The members of a stored group. Without its type it has none, and groups do not nest.
    pub(super) fn members(path: &ResourcePath, group: &Resource, settings: &Settings) -> Self {
        let (mut members, without_bases) = (Self::default(), Settings::default());
        // Fedora 4.7 takes a base URI off `acl:agent`, but not off a member.
        let settings =
            if settings.algorithm == Algorithm::Union { &without_bases } else { settings };
        if group.has_type(path, GROUP) {
            for triple in own_triples(path, group).filter(|triple| triple.predicate == MEMBER) {
                members.add(&triple.object, settings);
            }
        }
        members
    }

    /// A name is that of a user or a group alike, but what follows a base URI is only of its kind.
    fn add(&mut self, agent: &Term, settings: &Settings) {
        let name = text(agent);
        self.public |= name == PUBLIC;
        let kinds = [
            (&mut self.users, &settings.user_base_uri),
            (&mut self.groups, &settings.group_base_uri),
        ];
        for (names, base) in kinds.into_iter().filter(|_| name != PUBLIC) {
            let base = base.as_deref().filter(|_| agent.is_named_node());
            names.extend(base.and_then(|base| name.strip_prefix(base)).map(Box::from));
            names.insert(name.into());
        }
    }

    /// Each name, with whether it is a user's or a group's.
    pub(super) fn names(&self) -> impl Iterator<Item = (&str, bool)> {
        let users = self.users.iter().map(|name| (&**name, true));
        users.chain(self.groups.iter().map(|name| (&**name, false)))
    }

    pub(super) fn has_user(&self, caller: &Caller) -> bool {
        caller.name().is_some_and(|name| self.users.contains(name))
    }

    pub(super) fn has_group_of(&self, caller: &Caller) -> bool {
        self.public || caller.groups().any(|group| self.groups.contains(group))
    }
}

/// A rule. It only ever grants.
#[derive(Clone, Debug)]
pub(super) struct Authorization {
    /// Its path, or its place in the fallback file.
    pub(super) label: Arc<str>,
    pub(super) modes: Modes,
    pub(super) agents: Agents,
    /// The stored groups that it names, with their members once the index has looked them up.
    pub(super) groups: Vec<(ResourcePath, Arc<Agents>)>,
    pub(super) targets: Vec<ResourcePath>,
    pub(super) classes: Vec<String>,
}

impl Authorization {
    pub(super) fn stored(
        path: &ResourcePath,
        rule: &Resource,
        settings: &Settings,
    ) -> Option<Self> {
        let read = || Self::read(path.clone().into(), own_triples(path, rule), settings);
        rule.has_type(path, AUTHORIZATION).then(read)
    }

    /// Takes every one of `triples` to be about the rule.
    pub(super) fn read(
        label: Arc<str>,
        triples: impl Iterator<Item = Triple>,
        settings: &Settings,
    ) -> Self {
        let mut rule = Self {
            label,
            modes: Modes::default(),
            agents: Agents::default(),
            groups: Vec::new(),
            targets: Vec::new(),
            classes: Vec::new(),
        };
        for Triple { predicate, object, .. } in triples {
            let value = text(&object);
            let path = || ResourcePath::from_iri(value).ok();
            match predicate.as_str().strip_prefix(ACL) {
                Some("mode") => rule.modes.unite(Modes::named(value)),
                Some("agent") => rule.agents.add(&object, settings),
                Some("agentClass") if value == PUBLIC => rule.agents.public = true,
                Some("agentClass") => rule.groups.extend(path().map(|at| (at, Arc::default()))),
                Some("accessTo") => rule.targets.extend(path()),
                Some("accessToClass") => rule.classes.push(canonical_iri(value).into_owned()),
                _ => {}
            }
        }
        rule
    }
}

pub(super) fn declares_authorization(triple: &Triple) -> bool {
    triple.predicate == TYPE && text(&triple.object) == AUTHORIZATION
}

/// The triples about the resource itself, and not its hash URIs.
pub(super) fn own_triples(path: &ResourcePath, of: &Resource) -> impl Iterator<Item = Triple> {
    let own = path.to_iri();
    of.properties.triples(path).filter(
        move |triple| matches!(&triple.subject, NamedOrBlankNode::NamedNode(node) if node.as_str() == own),
    )
}

fn text(term: &Term) -> &str {
    match term {
        Term::NamedNode(node) => node.as_str(),
        Term::Literal(literal) => literal.value(),
        Term::BlankNode(_) => "",
    }
}
