//! The RBAC profile's two kinds of policy set. A role policy set names a role and nothing else, and
//! refers to one permission policy set. That names no subject, so that senior roles can share it,
//! and must therefore be reached only through a role.

use std::sync::Arc;

use doorward_engine::policy::{Child, Match, Policy, PolicyKind, Reference, Target};
use doorward_engine::{Catalog, Category, Document, PolicyFinder};
use indexmap::IndexMap;

use super::{Lint, Report, quoted};
use crate::text::tail;
use crate::walk;

fn is_on_subject(test: &Match) -> bool {
    walk::key(&test.attribute).is_some_and(|key| {
        key.category == Category::AccessSubject || key.category.uri().contains(":subject-category:")
    })
}

fn limits_subjects(target: &Target) -> bool {
    let mut sections = target.any_of.iter();
    sections
        .any(|any_of| any_of.all_of.iter().all(|all_of| all_of.matches.iter().any(is_on_subject)))
}

/// Nothing in XACML marks one, so it is known by its shape or by the customary names.
fn is_role_set(policy: &Policy) -> bool {
    let is_role = |test: &Match| {
        let name = walk::key(&test.attribute).map(|key| tail(&key.id));
        is_on_subject(test) && matches!(name, Some("role" | "subject-role"))
    };
    let is_so_named = policy.id.starts_with("RPS:") || policy.id.ends_with("RolePolicySet");
    let refers = walk::references(policy).any(|reference| reference.kind == PolicyKind::PolicySet);
    policy.kind == PolicyKind::PolicySet
        && walk::matches(&policy.target).any(is_role)
        && (refers || is_so_named)
}

/// The documents that role policy sets lead to, each with one of those.
type Permissions<'a> = IndexMap<*const Document, (Arc<Document>, &'a Policy)>;

pub(super) fn check(documents: &[Arc<Document>], catalog: &Catalog, report: &mut Report) {
    let mut permissions = Permissions::new();
    let follow = |policy: &Policy| -> Vec<_> {
        let references = walk::references(policy);
        references.filter_map(|reference| catalog.find(reference).ok()).collect()
    };
    for document in documents {
        for role in walk::policies(document.root()).filter(|policy| is_role_set(policy)) {
            role_set(document, role, report);
            let mut waiting = follow(role);
            while let Some(found) = waiting.pop() {
                if !permissions.contains_key(&Arc::as_ptr(&found)) {
                    waiting.extend(walk::policies(found.root()).flat_map(follow));
                    permissions.insert(Arc::as_ptr(&found), (found, role));
                }
            }
        }
    }
    for (document, role) in permissions.values() {
        let mut tests = walk::policies(document.root()).flat_map(walk::own_matches);
        let Some(test) = tests.find(|test| is_on_subject(test)) else { continue };
        report.warn(Lint::RbacProfile, document, test.span, || {
            let (id, role) = (quoted(&document.root().id), quoted(&role.id));
            let message = format!("{id} limits the subjects, but holds permissions of the role policy set {role}");
            (message, "only a role policy set names subjects; a senior role refers to its junior's permission policy set".into())
        });
    }
    for document in
        documents.iter().filter(|document| !permissions.contains_key(&Arc::as_ptr(document)))
    {
        for reference in open_references(document.root()) {
            let Ok(found) = catalog.find(reference) else { continue };
            let is_open = found.root().kind == PolicyKind::PolicySet
                && !limits_subjects(&found.root().target);
            if let Some((_, role)) = permissions.get(&Arc::as_ptr(&found)).filter(|_| is_open) {
                report.warn(Lint::RbacProfile, document, reference.span, || {
                    let (id, role) = (quoted(&reference.id), quoted(&role.id));
                    let message = format!("the permission policy set {id} is reached here without a role, so it holds for everyone");
                    (message, format!("refer to the role policy set {role} instead"))
                });
            }
        }
    }
}

fn role_set(document: &Document, role: &Policy, report: &mut Report) {
    if let Some(test) = walk::matches(&role.target).find(|test| !is_on_subject(test)) {
        report.warn(Lint::RbacProfile, document, test.span, || {
            let message =
                format!("the role policy set {} limits more than the subjects", quoted(&role.id));
            (
                message,
                "senior roles do not inherit this limit; move it to the permission policy set"
                    .into(),
            )
        });
    }
    let is_reference = |child: &Child| matches!(child, Child::Reference(each) if each.kind == PolicyKind::PolicySet);
    let proper = role.children.iter().position(is_reference);
    if let Some((_, extra)) = (0..).zip(&role.children).find(|(at, _)| Some(*at) != proper) {
        report.warn(Lint::RbacProfile, document, extra.span(), || {
            let message = format!(
                "the role policy set {} may hold only one reference to a permission policy set",
                quoted(&role.id)
            );
            (
                message,
                "senior roles do not inherit this; move it to the permission policy set".into(),
            )
        });
    }
}

/// The references that any subject can reach.
fn open_references(root: &Policy) -> Vec<&Reference> {
    let (mut found, mut waiting) = (Vec::new(), vec![root]);
    while let Some(policy) = waiting.pop() {
        for child in policy.children.iter().filter(|_| !limits_subjects(&policy.target)) {
            match child {
                Child::Policy(inner) => waiting.push(inner),
                Child::Reference(reference) => found.push(reference),
                Child::Rule(_) => {}
            }
        }
    }
    found
}
