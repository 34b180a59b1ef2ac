//! From our actions to modes, and from authorizations to a verdict.

use doorward_finders::{Action, Question};
use doorward_repository::Location;

use super::authorization::Modes;
use super::evaluate::{Governed, Reach, Subject, Tier};
use super::model::DELEGATE;
use super::{Algorithm, WebAc};
use crate::authority::{Delegate, Fault, Policies, Reliance, Verdict};
use crate::released::AclModel;

/// `webac`: decides by the ACL that the resource, or its nearest ancestor with a link, links to. It
/// ignores roles and `policy` properties.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct WebAcDelegate;

/// The mode that an action needs, and how the reasons for having it and for lacking it begin.
fn needs(action: Action) -> Option<(Modes, &'static str, &'static str)> {
    macro_rules! mode {
        ($mode:ident, $name:literal) => {
            Some((
                Modes::$mode,
                concat!("acl:", $name, " is granted by "),
                concat!("no deciding authorization has acl:", $name, "; the first is "),
            ))
        };
    }
    match action {
        Action::Read => mode!(READ, "Read"),
        Action::AddNode | Action::SetProperty | Action::Remove => mode!(WRITE, "Write"),
        Action::ReadAccessControl | Action::ModifyAccessControl => mode!(CONTROL, "Control"),
        _ => None,
    }
}

impl Delegate for WebAcDelegate {
    fn name(&self) -> &str {
        DELEGATE
    }

    fn decide(&self, question: &Question<'_>, policies: &Policies) -> Verdict {
        if question.action == Action::RemoveChildNodes {
            return Verdict::permit(
                question,
                "everyone may; a delete needs Write on what it removes",
            );
        }
        policies
            .models
            .get()
            .and_then(|webac| judge(webac, question))
            .unwrap_or_else(|cause| Verdict::deny(question, cause))
    }

    fn explain(&self, question: &Question<'_>, verdict: Verdict, policies: &Policies) -> Verdict {
        let meter = question.caller.meter();
        let governed = policies
            .models
            .get::<WebAc>()
            .and_then(|webac| webac.governed(question.tree, question.location, &meter));
        let lines = governed.and_then(|it| trace(&it, question));
        verdict.traced(lines.unwrap_or_else(|why| vec![why.to_string()]))
    }

    fn is_quick(&self, _: &Location<'_>, _: &Policies) -> bool {
        true
    }

    fn reliance(&self, model: AclModel, _: Option<&Location<'_>>, _: &Policies) -> Reliance {
        if model == AclModel::WebAc { Reliance::Decides } else { Reliance::None }
    }
}

fn judge(webac: &WebAc, question: &Question<'_>) -> Result<Verdict, Fault> {
    let (mode, has, lacks) = needs(question.action).ok_or("no mode allows this action")?;
    let meter = question.caller.meter();
    let governed = webac.governed(question.tree, question.location, &meter)?;
    let grant = governed.grant_until(question.caller, mode)?;
    let granting = grant.rules.iter().find(|rule| rule.modes.includes(mode));
    let verdict = match (granting, grant.rules.first()) {
        (Some(rule), _) => Verdict::permit(question, has).citing(&rule.label),
        (None, Some(rule)) => Verdict::deny(question, lacks).citing(&rule.label),
        (None, None) => {
            Verdict::deny(question, "no authorization is for this caller and resource in ")
                .citing(&governed.acl.label)
        }
    };
    Ok(match governed.link.filter(|link| link.is_ambiguous) {
        None => verdict,
        Some(link) => verdict.remarking(format_args!(
            "warning: {} has several acl:accessControl values, and only the first counts",
            link.bearer
        )),
    })
}

fn describe(tier: Tier) -> &'static str {
    match tier {
        (Reach::Resource, Subject::User) => "tier 1, the user on the resource",
        (Reach::Resource, Subject::Group) => "tier 2, a group on the resource",
        (Reach::Ancestor, Subject::User) => "tier 3, the user on an ancestor",
        (Reach::Ancestor, Subject::Group) => "tier 4, a group on an ancestor",
    }
}

fn trace(governed: &Governed<'_>, question: &Question<'_>) -> Result<Vec<String>, Fault> {
    let (grant, matches) = (governed.grant(question.caller)?, governed.matches()?);
    let has_tiers = governed.algorithm == Algorithm::Tiers;
    let mut lines = vec![match governed.link {
        Some(link) => format!("{}, linked from {}", governed.acl.label, link.bearer),
        None => "the fallback, since no acl:accessControl is at or above it".to_owned(),
    }];
    for &(rule, reach) in &matches {
        let effect = match rule.names(question.caller).map(|subject| (reach, subject)) {
            None => "is for others".to_owned(),
            Some(_) if !has_tiers => "counts".to_owned(),
            Some(tier) if Some(tier) == grant.tier => format!("counts in {}", describe(tier)),
            Some(tier) => format!("is outranked in {}", describe(tier)),
        };
        lines.push(format!("  {} ({}) {effect}", rule.label, rule.modes));
    }
    if let others @ 1.. = governed.acl.rules.len() - matches.len() {
        lines.push(format!("  authorizations about other resources: {others}"));
    }
    lines.push(match grant.tier {
        Some(tier) if has_tiers => format!("{}, gives {}", describe(tier), grant.modes),
        _ => format!("the caller has {}", grant.modes),
    });
    if let Some((mode, ..)) = needs(question.action) {
        lines.push(format!("{} needs {mode}", question.action));
    }
    Ok(lines)
}
