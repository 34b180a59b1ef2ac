//! A delegate together with the policies of one state of a tree.

use std::fmt;
use std::sync::Arc;
use std::time::SystemTime;

use doorward_finders::{Action, Allowance, Caller, Exceeded, Part, Question};
use doorward_repository::{Address, Endpoint, Error, Location, ResourcePath, Tree};

use crate::guard::Footprint;
use crate::rights::{is_read, on_access_control};
use crate::{Delegate, Policies, Verdict, batches, cascade};

/// How many paths a delegate is asked to filter at once.
const BATCH: usize = 256;
/// How many visits' time a resource is given if the delegate asks another machine about it.
const REMOTE_VISITS: usize = 20;

/// Answers questions about a tree, and changes nothing. A [`Guard`](crate::Guard) keeps one up to date
/// for its repository; over a tree of your own, make a new one whenever a policy, an ACL, a
/// group or a link changes.
#[derive(Clone)]
pub struct Authority {
    pub(crate) delegate: Arc<dyn Delegate>,
    policies: Policies,
}

impl Authority {
    /// `policies` must come from the tree that will be asked about.
    pub fn new(delegate: Arc<dyn Delegate>, policies: Policies) -> Self {
        Self { delegate, policies }
    }

    /// The delegate.
    pub fn delegate(&self) -> &dyn Delegate {
        &*self.delegate
    }

    /// The policies in use.
    pub fn policies(&self) -> &Policies {
        &self.policies
    }

    /// May `caller` do `action` at `address`? `remove` must hold on every descendant too.
    pub fn decide(
        &self,
        tree: &dyn Tree,
        caller: &Caller,
        action: Action,
        address: impl Into<Address>,
    ) -> Verdict {
        self.inquiry(tree, caller).decide(action, &address.into(), false)
    }

    /// May `caller` do `action` on the content at `path`, were there a binary? This is for content
    /// that is kept outside the tree.
    pub fn decide_on_content(
        &self,
        tree: &dyn Tree,
        caller: &Caller,
        action: Action,
        path: &ResourcePath,
    ) -> Verdict {
        match tree.locate(path) {
            Ok(location) => self.inquiry(tree, caller).one(action, Part::Content, &location),
            Err(cause) => Verdict::failed(action, path, cause),
        }
    }

    /// As [`decide`](Self::decide), and the verdict carries an [explanation](Verdict::explanation) if
    /// the delegate gives one.
    pub fn explain(
        &self,
        tree: &dyn Tree,
        caller: &Caller,
        action: Action,
        address: impl Into<Address>,
    ) -> Verdict {
        self.inquiry(tree, caller).decide(action, &address.into(), true)
    }

    /// Those of `paths` that exist and whose properties `caller` may read, in the order given.
    ///
    /// # Errors
    /// If the tree cannot be read, or the caller's allowance is exceeded.
    pub fn visible(
        &self,
        tree: &dyn Tree,
        caller: &Caller,
        paths: &[ResourcePath],
    ) -> Result<Vec<ResourcePath>, Error> {
        let visible = self.inquiry(tree, caller).visible(paths.iter().map(|it| tree.locate(it)));
        visible.map_err(crate::Error::into_stored)
    }

    pub(crate) fn inquiry<'a>(&'a self, tree: &'a dyn Tree, caller: &'a Caller) -> Inquiry<'a> {
        Inquiry { authority: self, tree, caller, now: caller.now(), footprint: None }
    }
}

impl fmt::Debug for Authority {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Authority")
            .field("delegate", &self.delegate.name())
            .field("policies", &self.policies)
            .finish()
    }
}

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

    fn decide(&self, action: Action, address: &Address, explain: bool) -> Verdict {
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
                    || policies.in_effect(location).is_some_and(|policy| policy.reads_dates())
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
    ) -> Result<Vec<ResourcePath>, crate::Error> {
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
        mut see: impl FnMut(&Location<'a>) -> Result<(), crate::Error>,
    ) -> Result<(), crate::Error> {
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
