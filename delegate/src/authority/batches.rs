//! Judging a subtree through a delegate that answers many questions at the price of one.

use doorward_finders::{Action, Allowance, Part};
use doorward_repository::{Descendants, Location};

use super::{Inquiry, Verdict};

/// Asks about `top` and all below it, `size` resources at a time, and stops at the first denial.
pub(crate) fn judge<'a>(
    inquiry: &Inquiry<'a>,
    action: Action,
    top: &Location<'a>,
    size: usize,
) -> Verdict {
    let failed = |cause: &dyn std::fmt::Display| Verdict::failed(action, top.path(), cause);
    let mut locations = Descendants::and_self(inquiry.tree, top.clone());
    let mut permit = None;
    loop {
        let batch = match locations.by_ref().take(size.max(1)).collect::<Result<Vec<_>, _>>() {
            Ok(batch) if batch.is_empty() => break,
            Ok(batch) => batch,
            Err(cause) => return failed(&cause),
        };
        if let Err(exceeded) = inquiry.visit(batch.len()) {
            return failed(&exceeded);
        }
        let mut questions = Vec::new();
        for location in &batch {
            questions.push(inquiry.question(action, Part::Properties, location));
            if Part::of(action, location.resource()) == Part::Content {
                questions.push(inquiry.question(action, Part::Content, location));
            }
        }
        let authority = inquiry.authority;
        let verdicts = authority.delegate().decide_all(&questions, authority.policies());
        if verdicts.len() != questions.len() {
            return failed(&"the delegate left a question unanswered");
        }
        if let Err(exceeded) = inquiry.caller.afford(Allowance::status) {
            return failed(&exceeded);
        }
        for verdict in verdicts {
            if !verdict.is_permit() {
                return verdict;
            }
            permit.get_or_insert(verdict);
        }
    }
    permit.unwrap_or_else(|| failed(&"nothing was asked"))
}
