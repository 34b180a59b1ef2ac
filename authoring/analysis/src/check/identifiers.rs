//! Ids that are given twice, and references that lead nowhere.

use std::sync::Arc;

use doorward_engine::{Catalog, Document, PolicyFinder};
use foldhash::HashMap;

use super::{Lint, Report, place, quoted};
use crate::walk;

pub(super) fn check(documents: &[Arc<Document>], catalog: &Catalog, report: &mut Report) {
    let mut policies = HashMap::default();
    // Those that are not reported on go first, so that a clash with one is blamed on the other.
    let mut documents: Vec<_> = documents.iter().collect();
    documents.sort_by_key(|document| report.covers(document));
    for document in documents {
        for policy in walk::policies(document.root()) {
            let (first, span) =
                *policies.entry(policy.identifier()).or_insert((document, policy.span));
            if !Arc::ptr_eq(first, document) || span != policy.span {
                report.warn(Lint::DuplicateId, document, policy.span, || {
                    let (kind, id, at) = (policy.kind, quoted(&policy.id), place(first, span));
                    let message =
                        format!("the {kind} at {at} has the id {id} too, in the same version");
                    (message, "give one of them another id or version".into())
                });
            }
            let mut rules = HashMap::default();
            for rule in walk::rules(policy) {
                let first = *rules.entry(&rule.id).or_insert(rule.span);
                if first != rule.span {
                    report.warn(Lint::DuplicateId, document, rule.span, || {
                        let (id, at) = (quoted(&rule.id), place(document, first));
                        let help = "explanations and logs cannot tell the two apart";
                        (format!("the rule at {at} has the id {id} too"), help.into())
                    });
                }
            }
            for reference in walk::references(policy) {
                if let Err(cause) = catalog.find(reference) {
                    report.warn(Lint::UnresolvedReference, document, reference.span, || {
                        let (kind, id) = (reference.kind, quoted(&reference.id));
                        let help = "it is Indeterminate when reached; if its policy is in another \
                                    file, check that one too or name it with --refs";
                        (format!("the reference to the {kind} {id} fails: {cause}"), help.into())
                    });
                }
            }
        }
    }
}
