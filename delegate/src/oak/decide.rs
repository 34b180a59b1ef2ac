//! From our actions to Oak's privileges, and from entries to a verdict.

use doorward_finders::{Action, Exceeded, Part, Question};
use doorward_repository::{Location, Resource};

use super::evaluate::Chain;
use super::item::Aspect;
use super::model::DELEGATE;
use super::privileges::{self as p, Bits};
use super::{Item, Oak};
use crate::authority::{Delegate, Fault, Policies, Reliance, Verdict};
use crate::released::AclModel;

/// `oak`: decides by the ACLs at and above the resource, and ignores roles and `policy` properties.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct OakDelegate;

impl Delegate for OakDelegate {
    fn name(&self) -> &str {
        DELEGATE
    }

    fn decide(&self, question: &Question<'_>, policies: &Policies) -> Verdict {
        judge(question, policies, false)
    }

    fn explain(&self, question: &Question<'_>, verdict: Verdict, policies: &Policies) -> Verdict {
        verdict.traced(judge(question, policies, true).trace())
    }

    fn is_quick(&self, _: &Location<'_>, _: &Policies) -> bool {
        true
    }

    fn reliance(&self, model: AclModel, _: Option<&Location<'_>>, _: &Policies) -> Reliance {
        if model == AclModel::Oak { Reliance::Decides } else { Reliance::None }
    }
}

fn judge(question: &Question<'_>, policies: &Policies, explain: bool) -> Verdict {
    match policies.models.get::<Oak>() {
        Ok(oak) => oak.judge(question, Needs::of(question), explain),
        Err(cause) => Verdict::deny(question, cause),
    }
}

/// The item on which an action needs its privileges.
#[derive(Clone, Copy, PartialEq, Eq)]
enum On {
    Node,
    Properties,
    Content,
    Policy,
    /// The repository's ACL answers.
    Repository,
}

#[derive(Clone, Copy)]
struct Needs {
    on: On,
    here: Bits,
    on_parent: Bits,
}

impl Needs {
    fn of(question: &Question<'_>) -> Self {
        let exists = question.location.resource().is_some();
        let (on, here, on_parent) = match (question.action, question.part) {
            (Action::Read, Part::Content) => (On::Content, p::READ, 0),
            (Action::Read, _) if exists => (On::Node, p::READ_NODES, 0),
            // Oak cannot tell whether a missing item would be a node or a property.
            (Action::Read, _) => (On::Node, p::READ, 0),
            (Action::SetProperty, Part::Content) => (On::Content, p::ALTER_PROPERTIES, 0),
            (Action::SetProperty, _) => (On::Properties, p::MODIFY_PROPERTIES, 0),
            (Action::AddNode, _) => (On::Node, 0, p::ADD_CHILD_NODES),
            (Action::Remove, _) => (On::Node, p::REMOVE_NODE, p::REMOVE_CHILD_NODES),
            (Action::RemoveChildNodes, _) => (On::Node, p::REMOVE_CHILD_NODES, 0),
            (Action::ReadAccessControl, _) => (On::Policy, p::READ_ACCESS_CONTROL, 0),
            (Action::ModifyAccessControl, _) => (On::Policy, p::MODIFY_ACCESS_CONTROL, 0),
            _ => (On::Node, Bits::MAX, 0),
        };
        match question.location.path().is_root() {
            true => Self { on, here: here | on_parent, on_parent: 0 },
            false => Self { on, here, on_parent },
        }
    }

    /// Calls `check` with each item, whether it is the parent, and the privileges needed on it.
    fn each(
        self,
        question: &Question<'_>,
        chain: &Chain<'_>,
        mut check: impl FnMut(&Item<'_>, bool, Bits) -> Result<(), Exceeded>,
    ) -> Result<(), Fault> {
        let (path, resource) = (question.location.path(), question.location.resource());
        let node = Item::node(path, resource);
        match self.on {
            _ if self.here == 0 => {}
            On::Node | On::Repository => check(&node, false, self.here)?,
            On::Properties => check(&node.any_property(), false, self.here)?,
            On::Content => check(&node.seen_as(Aspect::Content), false, self.here)?,
            On::Policy => check(&node.seen_as(Aspect::Policy), false, self.here)?,
        }
        if self.on_parent != 0 {
            // Only restrictions look at the parent. A missing one would be made as a container.
            let stored = match chain.is_restricted(self.on_parent).then(|| path.parent()).flatten()
            {
                Some(parent) => question.tree.resource(&parent)?,
                None => None,
            };
            let parent = stored.unwrap_or_else(Resource::container);
            let above = path.ancestors().next().unwrap_or("/");
            check(&Item::at(above, Some(&parent)).seen_as(Aspect::Parent), true, self.on_parent)?;
        }
        Ok(())
    }
}

impl Oak {
    /// Whether the caller holds the privilege `name`; none if there is no such privilege. The
    /// repository's ACL answers if `of_repository`, and at the root for its own privileges.
    pub(super) fn judge_privilege(
        &self,
        question: &Question<'_>,
        name: &str,
        of_repository: bool,
        explain: bool,
    ) -> Option<Verdict> {
        let here = self.definitions.privileges.bits(name)?;
        let is_its_own = here & !p::REPOSITORY == 0 && question.location.path().is_root();
        let on = if of_repository || is_its_own { On::Repository } else { On::Node };
        Some(self.judge(question, Needs { on, here, on_parent: 0 }, explain))
    }

    /// Judges reading or changing the repository's ACL, by that ACL.
    pub(super) fn judge_by_repository_acl(
        &self,
        question: &Question<'_>,
        explain: bool,
    ) -> Verdict {
        self.judge(question, Needs { on: On::Repository, ..Needs::of(question) }, explain)
    }

    /// Every privilege that the caller holds, each on the item where the action would need it.
    pub(super) fn privilege_names(&self, question: &Question<'_>) -> Result<Vec<&str>, Fault> {
        let chain = self.chain(question.tree, question.caller, Some(question.location.path()))?;
        let needs = Needs::of(question);
        let mut held = 0;
        Needs { here: !needs.on_parent, ..needs }.each(question, &chain, |item, above, bits| {
            chain.evaluate(item, above, bits).map(|settled| held |= settled.allowed)
        })?;
        Ok(self.definitions.privileges.within(held).collect())
    }

    fn judge(&self, question: &Question<'_>, needs: Needs, explain: bool) -> Verdict {
        let path = (needs.on != On::Repository).then(|| question.location.path());
        let judged = self.chain(question.tree, question.caller, path).and_then(|chain| {
            let verdict = self.verdict(question, needs, &chain)?;
            Ok(if explain { verdict.traced(self.trace(question, needs, &chain)?) } else { verdict })
        });
        judged.unwrap_or_else(|cause| Verdict::deny(question, cause))
    }

    fn verdict(
        &self,
        question: &Question<'_>,
        needs: Needs,
        chain: &Chain<'_>,
    ) -> Result<Verdict, Fault> {
        let (mut grant, mut lack) = (None, None);
        needs.each(question, chain, |item, above, bits| {
            let settled = chain.evaluate(item, above, bits)?;
            grant = grant.or(settled.first_allow);
            if settled.allowed != bits {
                lack.get_or_insert((bits & !settled.allowed, above, settled.first_deny));
            }
            Ok(())
        })?;
        let permit = match (lack, grant) {
            (Some((.., Some(entry))), _) => {
                return Ok(Verdict::deny(question, "denied by ").citing(&entry.label));
            }
            (Some((bits, above, None)), _) => {
                let reason = match needs.on {
                    On::Repository => "no entry of the repository's ACL allows ",
                    _ if above => "on its parent, no entry allows ",
                    _ => "no entry allows ",
                };
                let name = self.definitions.privileges.first_of(bits);
                return Ok(Verdict::deny(question, reason).citing(name));
            }
            (None, Some(entry)) => Verdict::permit(question, "allowed by ").citing(&entry.label),
            (None, None) => Verdict::permit(question, chain.given.1),
        };
        let is_uniform = question.action == Action::Remove
            && !chain.is_restricted(p::REMOVE_NODE | p::REMOVE_CHILD_NODES);
        Ok(if is_uniform { permit.uniform() } else { permit })
    }

    /// What each of the caller's entries did, in the order in which they count.
    fn trace(
        &self,
        question: &Question<'_>,
        needs: Needs,
        chain: &Chain<'_>,
    ) -> Result<Vec<String>, Fault> {
        let names = |bits| self.definitions.privileges.collapse(bits).join(", ");
        let mut lines = Vec::new();
        needs.each(question, chain, |item, above, bits| {
            let on =
                if needs.on == On::Repository { "the repository".into() } else { item.describe() };
            lines.push(format!("needs {} on {on}", names(bits)));
            if bits & chain.given.0 != 0 {
                lines.push(format!("  {}", chain.given.1));
            }
            let mut open = bits & !chain.given.0;
            for entry in chain.entries(above) {
                chain.meter.hold(100 + entry.label.len())?;
                let effect = match entry.bits & open {
                    _ if entry.bits & bits == 0 => "is about other privileges".to_owned(),
                    _ if !entry.applies_to(item, &chain.meter)? => {
                        "its restrictions do not match".to_owned()
                    }
                    0 => "is outranked".to_owned(),
                    settled => {
                        open &= !settled;
                        let verb = if entry.allow { "allows" } else { "denies" };
                        format!("{verb} {}", names(settled))
                    }
                };
                lines.push(format!("  {}: {effect}", entry.label));
            }
            if open != 0 {
                lines.push(format!("  no entry of the caller's mentions {}", names(open)));
            }
            Ok(())
        })?;
        Ok(lines)
    }
}
