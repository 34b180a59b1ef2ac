//! One caller's filter.

use doorward_analysis::filter::{Column, Condition, Conditions, Language, Precision, Written};
use doorward_finders::{Action, Part};
use doorward_repository::ResourcePath;

use super::layout::{BINARY, KIND};
use super::reader::{Reader, holds};
use super::{Basis, IndexError, across};
use crate::authority::Inquiry;
use crate::roles::RolesDelegate;

/// Selects the resources that the caller may read: their properties, or with [`Part::Content`]
/// what their own paths give.
pub(crate) fn filter(
    inquiry: Inquiry<'_>,
    part: Part,
    language: Language,
    precision: Precision,
) -> Result<Written, IndexError> {
    let (delegate, caller) = (inquiry.authority.delegate(), inquiry.caller);
    let (root, mut conditions) = (inquiry.tree.locate(&ResourcePath::root())?, Conditions::new());
    let is_content = match part {
        Part::Properties => Condition::FALSE,
        Part::Content => conditions.has(&Column::reserved(KIND), [BINARY.into()]),
    };
    let readable = match (Basis::of(delegate)?, delegate.sources()) {
        (Basis::Policies, Some(sources)) if !caller.is_administrator() => {
            let question = inquiry.question(Action::Read, Part::Properties, &root);
            let reader = Reader::new(question, sources, inquiry.authority.policies(), is_content);
            return Ok(across::policies(inquiry, &reader, conditions, language, precision)?);
        }
        (Basis::Roles, _) if !caller.is_administrator() => {
            let [properties, content] = [Part::Properties, Part::Content]
                .map(|part| holds(&mut conditions, caller, RolesDelegate::readers(part)));
            let properties = conditions.all([!is_content, properties]);
            conditions.any([properties, content])
        }
        _ if inquiry.one(Action::Read, Part::Properties, &root).is_permit() => Condition::TRUE,
        _ => Condition::FALSE,
    };
    let readable = conditions.simplify(readable);
    Ok(conditions.write(readable, language, precision)?)
}
