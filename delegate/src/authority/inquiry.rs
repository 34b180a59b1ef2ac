//! Asking a delegate on behalf of one request.

use std::time::SystemTime;

use doorward_finders::{Action, Allowance, Caller, Exceeded, Part, Question};
use doorward_repository::{Address, Endpoint, Error, Location, ResourcePath, Tree};

use super::{
    Authority, Delegate, Footprint, Policies, Verdict, batches, cascade, is_read, on_access_control,
};

/// How many paths a delegate is asked to filter at once.
const BATCH: usize = 256;
/// How many visits' time a resource is given if the delegate asks another machine about it.
const REMOTE_VISITS: usize = 20;

/// The questions of one request: one caller, one state of the tree and one instant.
#[derive(Clone, Copy)]
pub(crate) struct Inquiry<'a> {
    pub(crate) authority: &'a Authority,
    pub(crate) tree: &'a dyn Tree,
    pub(crate) caller: &'a Caller,
    now: SystemTime,
    /// In a write, what its decisions rest on.
    pub(crate) footprint: Option<&'a Footprint>,
}

impl<'a> Inquiry<'a> {
    pub(super) fn new(authority: &'a Authority, tree: &'a dyn Tree, caller: &'a Caller) -> Self {
        Self { authority, tree, caller, now: caller.now(), footprint: None }
    }

    pub(crate) fn noting(self, footprint: &'a Footprint) -> Self {
        Self { footprint: Some(footprint), ..self }
    }

    /// Notes that a write rests on the resource at `path` and its ancestors.
    pub(crate) fn note(&self, path: &ResourcePath) {
        self.footprint.inspect(|footprint| footprint.note(path, || false));
    }

    /// Pays for the visit of so many resources.
    pub(crate) fn visit(&self, resources: usize) -> Result<(), Exceeded> {
        let waits = self.authority.delegate.batch_size().is_some();
        self.caller.afford(|it| it.visit(resources * if waits { REMOTE_VISITS } else { 1 }))
    }

    pub(super) fn decide(&self, action: Action, address: &Address, explain: bool) -> Verdict {
        let location = match self.tree.locate(&address.path) {
            Ok(location) => location,
            Err(cause) => return Verdict::failed(action, &address.path, cause),
        };
        let (action, part) = match address.endpoint {
            None => (action, Part::of(action, location.resource())),
            Some(endpoint) if endpoint.is_access_control() => {
                (on_access_control(Some(action)), Part::Properties)
            }
            Some(_) => (action, Part::Properties),
        };
        if address.endpoint == Some(Endpoint::RepoPolicy) {
            return self.on_repository_acl(action, &location, explain);
        }
        let verdict = match action {
            Action::Remove => self.subtree(action, &location),
            _ => self.one(action, part, &location),
        };
        let verdict = if explain { self.explained(verdict) } else { verdict };
        match verdict.is_permit() && location.is_projected() && !is_read(action) {
            true => verdict.overruled("it is in a projected folder, which is read-only"),
            false => verdict,
        }
    }

    pub(crate) fn explained(&self, verdict: Verdict) -> Verdict {
        let Ok(location) = self.tree.locate(verdict.path()) else { return verdict };
        let question = self.question(verdict.action(), verdict.part(), &location);
        self.authority.delegate.explain(&question, verdict, &self.authority.policies)
    }

    pub(crate) fn question<'q>(
        &'q self,
        action: Action,
        part: Part,
        location: &'q Location<'q>,
    ) -> Question<'q> {
        if let Some(footprint) = self.footprint {
            let Authority { delegate, policies } = self.authority;
            // Only the delegates that decide from memory are known to ask for no date by themselves.
            footprint.note(location.path(), || {
                !delegate.is_quick(location, policies)
                    || policies
                        .in_effect(location)
                        .is_some_and(|policy| policy.may_read_dates(delegate.sources()))
            });
        }
        let mut question = Question::as_of(self.now, self.tree, self.caller, action, location);
        question.part = part;
        question
    }

    /// Judges one resource.
    pub(crate) fn one(&self, action: Action, part: Part, location: &Location<'_>) -> Verdict {
        let question = self.question(action, part, location);
        if self.caller.is_administrator() {
            return Verdict::permit(
                &question,
                "the container role fedoraAdmin bypasses the delegate",
            )
            .uniform();
        }
        self.afforded(&question, |delegate, policies| delegate.decide(&question, policies))
    }

    /// The verdict of `decide`, unless the allowance ends before it or cuts any of its work short.
    pub(crate) fn afforded(
        &self,
        question: &Question<'_>,
        decide: impl FnOnce(&dyn Delegate, &Policies) -> Verdict,
    ) -> Verdict {
        let verdict = self.caller.afford(Allowance::check).and_then(|()| {
            let verdict = decide(&*self.authority.delegate, &self.authority.policies);
            self.caller.afford(Allowance::status).map(|()| verdict)
        });
        verdict.unwrap_or_else(|exceeded| Verdict::deny(question, exceeded.to_string()))
    }

    /// Judges `top` and all its descendants, each under its own roles and policy. Gives a denial if
    /// there is one, else the permit for `top`.
    pub(crate) fn subtree(&self, action: Action, top: &Location<'a>) -> Verdict {
        self.footprint.inspect(|footprint| footprint.note_subtree(top.path()));
        match self.authority.delegate.batch_size() {
            _ if action == Action::Remove && !self.authority.checks_descendants() => {
                self.one(action, Part::Properties, top)
            }
            Some(size) if !self.caller.is_administrator() => {
                batches::judge(self, action, top, size)
            }
            _ => cascade::judge(self, action, top),
        }
    }

    pub(crate) fn visible(
        &self,
        locations: impl Iterator<Item = Result<Location<'a>, Error>>,
    ) -> Result<Vec<ResourcePath>, super::Error> {
        let mut visible = Vec::new();
        self.each_visible(locations, |location| {
            visible.push(location.path().clone());
            Ok(())
        })?;
        Ok(visible)
    }

    /// Shows `see` those of `locations` that exist and whose properties the caller may read.
    pub(crate) fn each_visible(
        &self,
        mut locations: impl Iterator<Item = Result<Location<'a>, Error>>,
        mut see: impl FnMut(&Location<'a>) -> Result<(), super::Error>,
    ) -> Result<(), super::Error> {
        loop {
            let mut batch = locations.by_ref().take(BATCH).collect::<Result<Vec<_>, _>>()?;
            if batch.is_empty() {
                return Ok(());
            }
            self.visit(batch.len())?;
            batch.retain(|location| location.resource().is_some());
            let questions: Vec<_> =
                batch.iter().map(|at| self.question(Action::Read, Part::Properties, at)).collect();
            let answers = match self.caller.is_administrator() {
                true => vec![true; questions.len()],
                false => self.authority.delegate.visible(&questions, &self.authority.policies),
            };
            // A decision that was cut short would hide its resource without a word.
            self.caller.afford(Allowance::status)?;
            batch
                .iter()
                .zip(answers)
                .filter(|(_, answer)| *answer)
                .try_for_each(|(at, _)| see(at))?;
        }
    }
}
