//! The trait behind every decision.

use doorward_finders::{Allowance, Question, Sources};
use doorward_repository::Location;

use super::{Policies, Reliance, Verdict};
use crate::released::AclModel;

/// What a delegate's decisions to read rest on, if an index can hold it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Basis {
    /// The caller alone: the answer is the same for every resource.
    Caller,
    /// The four standard roles, as under [`RolesDelegate`](crate::RolesDelegate).
    Roles,
    /// The XACML policy in effect, with attributes from the delegate's [sources](Delegate::sources).
    Policies,
}

/// Decides who may do what.
///
/// A delegate judges one resource at a time. The [`Authority`](crate::Authority) above it lets
/// administrators through and extends `remove` to descendants. `policies` belongs to the same state
/// of the tree as the question.
pub trait Delegate: Send + Sync {
    /// What configuration and logs call it.
    fn name(&self) -> &str;

    /// May these principals do this action on this path? Whatever goes wrong is a denial.
    fn decide(&self, question: &Question<'_>, policies: &Policies) -> Verdict;

    /// As [`decide`](Self::decide), but a permit need give no reason. A cascade asks this, since
    /// its threads would contend for the policy that a reason refers to.
    fn decide_briefly(&self, question: &Question<'_>, policies: &Policies) -> Verdict {
        self.decide(question, policies)
    }

    /// Which of these paths may they see? Each question asks to read one path's properties, and a
    /// missing answer hides its path.
    fn visible(&self, questions: &[Question<'_>], policies: &Policies) -> Vec<bool> {
        self.decide_all(questions, policies).iter().map(Verdict::is_permit).collect()
    }

    /// One verdict for each question, in order.
    fn decide_all(&self, questions: &[Question<'_>], policies: &Policies) -> Vec<Verdict> {
        let decide = |question: &Question<'_>| match question.caller.afford(Allowance::check) {
            Ok(()) => self.decide(question, policies),
            Err(exceeded) => Verdict::deny(question, exceeded.to_string()),
        };
        questions.iter().map(decide).collect()
    }

    /// If asking about many resources costs little more than asking about one: how many of a
    /// subtree to give [`decide_all`](Self::decide_all) at a time.
    fn batch_size(&self) -> Option<usize> {
        None
    }

    /// If it decides by the tree's XACML policies: where those find attributes. A
    /// [`DecisionPoint`](crate::DecisionPoint) then evaluates them itself.
    fn sources(&self) -> Option<&Sources> {
        None
    }

    /// Adds to `verdict`, which answered `question`, an account of how it came about.
    fn explain(&self, _question: &Question<'_>, verdict: Verdict, _policies: &Policies) -> Verdict {
        verdict
    }

    /// What its decisions to read rest on, if a search filter can say the same. Filters are then built
    /// from that basis without asking the delegate, so it must permit exactly what the basis does.
    fn filter_basis(&self) -> Option<Basis> {
        None
    }

    /// Whether deciding at `location` is sure to wait for no disk, network or query, and to read
    /// no date of a resource. A server then decides short reads on its network threads.
    fn is_quick(&self, _location: &Location<'_>, _policies: &Policies) -> bool {
        false
    }

    /// How much `model` has to say in its decisions at `location`, or with none, anywhere.
    fn reliance(
        &self,
        _model: AclModel,
        _location: Option<&Location<'_>>,
        _policies: &Policies,
    ) -> Reliance {
        Reliance::None
    }

    /// False if holding `role` cannot matter, which suggests that it is misspelt.
    fn knows_role(&self, _role: &str, _policies: &Policies) -> bool {
        true
    }
}
