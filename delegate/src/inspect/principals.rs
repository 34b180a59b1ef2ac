//! The users and groups that a tree and its policies name.

use std::collections::{BTreeMap, BTreeSet};

use doorward_engine::policy::{Child, Expression, Policy, Target};
use doorward_engine::{AttributeFinder, AttributeKey, Category, DataType, Request, Value};
use doorward_finders::{
    Action, Allowance, Attributes, Caller, Exceeded, Meter, Question, Sources, ids,
};
use doorward_repository::{EVERYONE, Location, ResourcePath, Tree};
use serde::Serialize;

use crate::authority::{Error, State};

/// Whom a row is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Kind {
    /// A caller who has not logged in.
    Anonymous,
    /// Any user who is named nowhere.
    OtherUser,
    /// The user of that name, in no group.
    User,
    /// Any such other user who is in the group of that name.
    Group,
    /// A name that may be a user's or a group's. In a table, it fares the same either way.
    Principal,
}

/// The names that [`Who`](super::Who) would ask about at `path` and that may be a user's, found at the
/// expense of `caller`.
///
/// # Errors
/// If the tree cannot be read, or the caller's allowance is exceeded.
pub fn user_names(
    state: &State,
    path: &ResourcePath,
    caller: &Caller,
) -> Result<BTreeSet<String>, Error> {
    let known = Principals::known(state, path, caller)?.0.into_iter();
    Ok(known.filter(|(_, kind)| *kind != Kind::Group).map(|(name, _)| name).collect())
}

#[derive(Clone, Debug, Default)]
pub(super) struct Principals(pub(super) BTreeMap<String, Kind>);

impl Principals {
    /// Those that any stored resource names, or the policy, rights or ACL in effect at `path`.
    pub(super) fn known(
        state: &State,
        path: &ResourcePath,
        caller: &Caller,
    ) -> Result<Self, Error> {
        let (mut known, meter) = (Self::default(), caller.meter());
        for (_, entry) in state.snapshot.entries(&ResourcePath::root()) {
            meter.spend(10)?;
            let Some(resource) = entry.resource() else { continue };
            let assigned = resource.roles.as_slice().iter().map(|each| each.principal());
            let listed = resource.acl.iter().flat_map(|acl| acl.iter()).map(|it| &*it.principal);
            assigned
                .chain(listed)
                .try_for_each(|name| known.pay_and_add(name, Kind::Principal, &meter))?;
        }
        let location = state.snapshot.locate(path)?;
        for model in state.authority.models_in_use(Some(&location)) {
            model.each_principal((&state.snapshot, &location), &meter, &mut |name, is_user| {
                known.pay_and_add(name, if is_user { Kind::User } else { Kind::Group }, &meter)
            })?;
        }
        known.add_rights(&state.snapshot, &location, caller);
        let policy = state.authority.policies().in_effect(&location);
        for document in policy.and_then(|it| it.pdp().ok()).iter().flat_map(|pdp| pdp.documents()) {
            meter.spend(document.source().text().len() / 32)?;
            known.add_policy(document.root());
        }
        caller.afford(Allowance::status)?;
        Ok(known)
    }

    fn pay_and_add(&mut self, name: &str, kind: Kind, meter: &Meter<'_>) -> Result<(), Exceeded> {
        let before = self.0.len();
        meter.spend(20 + name.len() / 32)?;
        self.add(name, kind);
        meter.hold((self.0.len() - before) * (100 + name.len()))
    }

    pub(super) fn add(&mut self, name: &str, kind: Kind) {
        match self.0.get_mut(name) {
            Some(known) if *known != kind => *known = Kind::Principal,
            None if name != EVERYONE && !name.trim().is_empty() => {
                self.0.insert(name.to_owned(), kind);
            }
            _ => {}
        }
    }

    fn add_values<'v>(&mut self, values: impl IntoIterator<Item = &'v Value>, kind: Kind) {
        values.into_iter().filter_map(Value::as_str).for_each(|name| self.add(name, kind));
    }

    fn add_rights(&mut self, tree: &dyn Tree, location: &Location<'_>, caller: &Caller) {
        let sources = Sources::new();
        let finder = Attributes::new(Question::new(tree, caller, Action::Read, location), &sources);
        for access in ["discover", "read", "edit"] {
            for (holder, kind) in [("person", Kind::User), ("group", Kind::Group)] {
                let id = format!("{}{access}-{holder}", ids::RIGHTS_PREFIX);
                let key = AttributeKey::new(Category::Resource, &id, DataType::String);
                // Rights that cannot be read name nobody.
                self.add_values(
                    finder.find(&key, &Request::new()).unwrap_or_default().iter(),
                    kind,
                );
            }
        }
    }

    fn add_policy(&mut self, policy: &Policy) {
        self.add_target(&policy.target);
        policy.variables.iter().for_each(|variable| self.add_compared(&variable.expression));
        for child in &policy.children {
            match child {
                Child::Rule(rule) => {
                    self.add_target(&rule.target);
                    rule.condition.iter().for_each(|condition| self.add_compared(condition));
                }
                Child::Policy(policy) => self.add_policy(policy),
                Child::Reference(_) => {}
            }
        }
    }

    fn add_target(&mut self, target: &Target) {
        for test in target.any_of.iter().flat_map(|any| &any.all_of).flat_map(|all| &all.matches) {
            if let Some(kind) = kind_read(&test.attribute).filter(|_| compares(&test.function.id)) {
                self.add_values([test.value.value()], kind);
            }
        }
    }

    /// Adds the constants that `expression` compares with the user or the groups.
    fn add_compared(&mut self, expression: &Expression) {
        let Expression::Apply(apply) = expression else { return };
        let function = match apply.arguments.first() {
            Some(Expression::Function(inner)) => inner,
            _ => &apply.function,
        };
        let operands = || apply.arguments.iter().flat_map(unwrapped);
        if let Some(kind) = operands().find_map(kind_read).filter(|_| compares(&function.id)) {
            for operand in operands() {
                if let Expression::Literal(literal) = operand {
                    self.add_values([literal.value()], kind);
                }
            }
        }
        apply.arguments.iter().for_each(|argument| self.add_compared(argument));
    }
}

/// What is inside a `-bag` or `-one-and-only`, or else the expression itself.
fn unwrapped(expression: &Expression) -> &[Expression] {
    match expression {
        Expression::Apply(apply)
            if ["-bag", "-one-and-only"].iter().any(|end| apply.function.id.ends_with(end)) =>
        {
            &apply.arguments
        }
        other => std::slice::from_ref(other),
    }
}

fn compares(function: &str) -> bool {
    ["-equal", "-is-in", "-member-of", "-subset", "-ignore-case"]
        .iter()
        .any(|end| function.ends_with(end))
}

fn kind_read(expression: &Expression) -> Option<Kind> {
    let Expression::Designator(designator) = expression else { return None };
    match designator.key.id.as_str() {
        doorward_engine::ids::SUBJECT_ID => Some(Kind::User),
        ids::SUBJECT_GROUP => Some(Kind::Group),
        _ => None,
    }
}
