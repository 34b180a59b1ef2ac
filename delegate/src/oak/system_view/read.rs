//! Reading policies, with the validator's checks on how their nodes are arranged.

use std::collections::{BTreeMap, BTreeSet};

use doorward_repository::{AclEntry, ResourcePath, Restriction};
use doorward_xml::decode;

use super::node::Node;
use super::{
    ACL, CONTROLLABLE, DENY, GRANT, POLICY, PRINCIPAL_NAME, PRIVILEGES, REPO_CONTROLLABLE,
    REPO_POLICY, RESTRICTIONS, RESTRICTIONS_NODE,
};
use crate::oak::definitions::{MAX_ENTRIES, too_many_entries};
use crate::oak::{Code, Definitions, Target, Violation};

/// The policies in `bytes`, each entry checked on its own. A policy node is taken to lie under
/// `target`, and any other node to be `target`. If `stored`, the entries' names must differ, as they
/// do in a repository.
pub(in crate::oak) fn read(
    bytes: &[u8],
    target: &Target,
    definitions: &Definitions,
    stored: bool,
) -> Result<BTreeMap<Target, Vec<AclEntry>>, Violation> {
    let malformed = |error| Code::Generic.because(error);
    let text = decode(bytes).map_err(malformed)?;
    let document = doorward_xml::parse(&text).map_err(malformed)?;
    let top = Node::new(document.root_element())?;
    let mut reader = Reader { definitions, stored, policies: BTreeMap::new() };
    match Kind::of(&top)? {
        Kind::Content => reader.content(&top, &target.holder())?,
        _ => reader.child(&top, &target.holder(), None)?,
    }
    if *target == Target::Repository && reader.policies.keys().any(|found| found != target) {
        return Err(top.fault(Code::PolicyName, "expected only rep:repoPolicy"));
    }
    match reader.policies.is_empty() {
        true => Err(top.fault(Code::Generic, "it holds no policy")),
        false => Ok(reader.policies),
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Policy,
    Entry { allow: bool },
    Restrictions,
    Untyped,
    Content,
}

impl Kind {
    fn of(node: &Node<'_, '_>) -> Result<Self, Violation> {
        let is_policy_name = matches!(node.name.as_str(), POLICY | REPO_POLICY);
        Ok(match node.primary_type()?.as_deref() {
            Some(ACL) => Self::Policy,
            _ if is_policy_name => return Err(node.fault(Code::Generic, "it must be a rep:ACL")),
            Some(GRANT) => Self::Entry { allow: true },
            Some(DENY) => Self::Entry { allow: false },
            Some(RESTRICTIONS) => Self::Restrictions,
            Some("rep:ACE" | "rep:Policy") => {
                return Err(node.fault(Code::Generic, "its type is abstract"));
            }
            Some("rep:CugPolicy" | "rep:PrincipalPolicy") => {
                let cause = "only ACLs are supported, and dropping this policy could widen access";
                return Err(node.fault(Code::Generic, cause));
            }
            None if node.name == RESTRICTIONS_NODE => Self::Restrictions,
            None if node.properties.contains_key(PRINCIPAL_NAME) => Self::Untyped,
            _ => Self::Content,
        })
    }

    /// The violation for a node of this kind where it does not belong.
    fn misplaced(self, node: &Node<'_, '_>) -> Violation {
        match self {
            Self::Policy => {
                node.fault(Code::NestedPolicy, "a policy lies in access control content")
            }
            Self::Entry { .. } | Self::Untyped => {
                node.fault(Code::IsolatedEntry, "an entry's parent must be a rep:ACL")
            }
            Self::Restrictions => {
                node.fault(Code::EntryExpected, "restrictions belong to an entry")
            }
            Self::Content => node.fault(Code::Generic, "its type does not belong in a policy"),
        }
    }
}

struct Reader<'a> {
    definitions: &'a Definitions,
    stored: bool,
    policies: BTreeMap<Target, Vec<AclEntry>>,
}

impl Reader<'_> {
    /// Recurses no deeper than a path may be.
    fn content(&mut self, node: &Node<'_, '_>, path: &ResourcePath) -> Result<(), Violation> {
        if node.has_mixin(REPO_CONTROLLABLE) && !path.is_root() {
            return Err(node.fault(Code::OffRoot, "only the root is rep:RepoAccessControllable"));
        }
        node.children().try_for_each(|child| self.child(&child?, path, Some(node)))
    }

    /// `parent` is none at the top of the document, where an import supplies the mixin.
    fn child(
        &mut self,
        node: &Node<'_, '_>,
        above: &ResourcePath,
        parent: Option<&Node<'_, '_>>,
    ) -> Result<(), Violation> {
        match Kind::of(node)? {
            Kind::Policy => {}
            Kind::Content | Kind::Untyped if parent.is_some() => {
                let path = above.child(&node.name);
                let path = path.map_err(|cause| node.place(Code::Generic.because(cause)))?;
                return self.content(node, &path);
            }
            other => return Err(other.misplaced(node)),
        }
        let (target, mixin) = match node.name.as_str() {
            REPO_POLICY => (Target::Repository, REPO_CONTROLLABLE),
            _ => (Target::Node(above.clone()), CONTROLLABLE),
        };
        if parent.is_some_and(|parent| !parent.has_mixin(mixin)) {
            return Err(node.fault(Code::IsolatedPolicy, &format!("its parent is not {mixin}")));
        }
        if target == Target::Repository && !above.is_root() {
            return Err(node.fault(Code::OffRoot, "the repository's policy belongs at the root"));
        }
        if !matches!(node.name.as_str(), POLICY | REPO_POLICY) {
            return Err(node.fault(Code::PolicyName, "a policy is called rep:policy"));
        }
        let entries = self.entries(node, &target)?;
        match self.policies.insert(target, entries) {
            Some(_) => Err(node.fault(Code::Generic, "this policy is given twice")),
            None => Ok(()),
        }
    }

    fn entries(&self, policy: &Node<'_, '_>, target: &Target) -> Result<Vec<AclEntry>, Violation> {
        let (mut entries, mut names) = (Vec::new(), Vec::new());
        for node in policy.children() {
            let node = node?;
            let allow = match Kind::of(&node)? {
                Kind::Entry { allow } => allow,
                // The default type of a policy's children.
                Kind::Untyped => true,
                other => return Err(other.misplaced(&node)),
            };
            if entries.len() == MAX_ENTRIES {
                return Err(policy.place(too_many_entries()));
            }
            entries.push(self.entry(&node, allow, target)?);
            names.push(node.name);
        }
        let repeats = self.stored && names.iter().collect::<BTreeSet<_>>().len() < names.len();
        if repeats || policy.properties.get(":childOrder").is_some_and(|order| *order != names) {
            return Err(policy.fault(Code::Unordered, "its entries have no stable order"));
        }
        Ok(entries)
    }

    fn entry(&self, node: &Node<'_, '_>, allow: bool, at: &Target) -> Result<AclEntry, Violation> {
        let [principal] = node.values(PRINCIPAL_NAME) else {
            return Err(node.fault(Code::NoPrincipal, "an entry needs one rep:principalName"));
        };
        let mut entry = AclEntry::allow(principal, node.names(PRIVILEGES));
        entry.allow = allow;
        // Older releases kept restrictions on the entry itself.
        self.restrict(&mut entry, node, &[PRINCIPAL_NAME, PRIVILEGES], at)?;
        for child in node.children() {
            let child = child?;
            match Kind::of(&child)? {
                Kind::Restrictions => self.restrict(&mut entry, &child, &[], at)?,
                other => return Err(other.misplaced(&child)),
            }
            if let Some(inner) = child.children().next().transpose()? {
                return Err(Kind::of(&inner)?.misplaced(&inner));
            }
        }
        self.definitions.compile(at, &entry).map_err(|violation| node.place(violation))?;
        Ok(entry)
    }

    fn restrict(
        &self,
        entry: &mut AclEntry,
        node: &Node<'_, '_>,
        except: &[&str],
        target: &Target,
    ) -> Result<(), Violation> {
        for (name, values) in &node.properties {
            // `rep:nodePath` says where an entry holds, which is nothing new if that is here.
            let is_here = name == "rep:nodePath" && *values == [target.to_string()];
            let is_own = name.starts_with("jcr:") || name.starts_with(':');
            if is_here || is_own || except.contains(&name.as_str()) {
                continue;
            }
            let provider = self.definitions.provider(name).map_err(|fault| node.place(fault))?;
            let restriction = match values.as_slice() {
                [value] if !provider.is_multi_valued() => Restriction::One(value.clone()),
                _ => Restriction::Many(values.clone()),
            };
            if entry.restrictions.insert(name.clone(), restriction).is_some() {
                return Err(node.fault(Code::Generic, &format!("{name} is given twice")));
            }
        }
        Ok(())
    }
}
