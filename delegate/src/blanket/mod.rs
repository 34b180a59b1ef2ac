//! The delegates that do not look at resources.

use doorward_finders::Question;
use doorward_repository::Location;

use crate::authority::{Basis, Delegate, Policies, Verdict};

/// `container`: any authenticated user may do everything, and anonymous callers nothing.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct ContainerDelegate;

impl Delegate for ContainerDelegate {
    fn name(&self) -> &str {
        "container"
    }

    fn filter_basis(&self) -> Option<Basis> {
        Some(Basis::Caller)
    }

    fn is_quick(&self, _: &Location<'_>, _: &Policies) -> bool {
        true
    }

    fn decide(&self, question: &Question<'_>, _: &Policies) -> Verdict {
        match question.caller.name() {
            Some(_) => Verdict::permit(question, "the caller is authenticated").uniform(),
            None => Verdict::deny(question, "the caller is anonymous"),
        }
    }
}

/// `none`: no authorization. Everyone may do everything.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct NoneDelegate;

impl Delegate for NoneDelegate {
    fn name(&self) -> &str {
        "none"
    }

    fn filter_basis(&self) -> Option<Basis> {
        Some(Basis::Caller)
    }

    fn is_quick(&self, _: &Location<'_>, _: &Policies) -> bool {
        true
    }

    fn decide(&self, question: &Question<'_>, _: &Policies) -> Verdict {
        Verdict::permit(question, "authorization is turned off").uniform()
    }
}
