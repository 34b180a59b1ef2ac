//! The subjects, resources and actions that a search tries.

use std::collections::BTreeSet;

use doorward_delegate::filter::named_values;
use doorward_delegate::finders::Attributes;
use doorward_delegate::inspect::user_names;
use doorward_delegate::repository::{Address, Descendants, EVERYONE, ResourcePath, Tree};
use doorward_delegate::{Action, Allowance, Caller, Error, Question, State};
use doorward_engine::{AttributeFinder, Category, Pdp, Request, Value, ids};

use super::entity::{KINDS, Kind, TYPE};
use crate::http::Problem;
use crate::service::{Conversion, Round, View};
use crate::standalone::PolicySet;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sought {
    Subject,
    Action,
    Resource,
}

impl Sought {
    pub(super) fn kind(self) -> &'static Kind {
        &KINDS[self as usize]
    }

    /// The member that names it, and that member's attribute.
    pub(super) fn key(self) -> (&'static str, &'static str) {
        match self {
            Self::Subject => ("id", ids::SUBJECT_ID),
            Self::Action => ("name", ids::ACTION_ID),
            Self::Resource => ("id", ids::RESOURCE_ID),
        }
    }
}

type Names<'a> = Box<dyn Iterator<Item = Result<String, Problem>> + 'a>;

/// Those that come after `after`, in an order that changes elsewhere do not disturb.
pub(super) fn list<'a, 'r: 'a>(
    round: &Round<'r>,
    sought: Sought,
    known: &Request,
    after: Option<&'a str>,
) -> Result<Names<'a>, Problem> {
    let named = || named(round, known, &sought.kind().category, sought.key().1);
    let names = match round.view() {
        View::Files(files) => of_files(files, sought, known, named()?),
        View::Tree(state) if sought == Sought::Resource => return paths(state, after),
        View::Tree(state) => {
            let mut names = of_tree(round, state, sought, known)?;
            names.extend(named()?);
            if sought == Sought::Subject {
                names.extend(round.shared().authenticator.user_names());
                names.retain(|name| name != EVERYONE && !name.trim().is_empty());
            }
            names
        }
    };
    let later = names.into_iter().filter(move |name| after.is_none_or(|last| **name > *last));
    Ok(Box::new(later.map(Ok)))
}

fn of_files(
    files: &PolicySet,
    sought: Sought,
    known: &Request,
    named: Vec<String>,
) -> BTreeSet<String> {
    let (file, category) = (&files.attributes, &sought.kind().category);
    let mut names = BTreeSet::from_iter(named);
    names.extend(file.names(category).map(String::from));
    let wanted = known.values(category, TYPE).next().and_then(Value::as_str);
    names.retain(|name| {
        let types = file.texts(category, name, TYPE);
        types.is_empty() || types.iter().any(|it| Some(it.as_str()) == wanted)
    });
    names
}

fn paths<'a>(state: &'a State, after: Option<&'a str>) -> Result<Names<'a>, Problem> {
    let root = state.snapshot.locate(&ResourcePath::root()).map_err(Problem::internal)?;
    let is_before = move |path: &ResourcePath| {
        after.is_some_and(|last| path.segments().le(last.split('/').filter(|it| !it.is_empty())))
    };
    let all = Descendants::and_self(&state.snapshot, root);
    let later = all.skip_while(move |at| at.as_ref().is_ok_and(|at| is_before(at.path())));
    Ok(Box::new(later.map(|at| Ok(at.map_err(Problem::internal)?.path().as_str().to_owned()))))
}

fn text(known: &Request, category: Category, id: &str) -> Option<String> {
    known.values(&category, id).next().map(Value::to_string)
}

/// The resource that a search is about; the root, if it is for resources.
fn path(known: &Request) -> Option<ResourcePath> {
    let Some(id) = text(known, Category::Resource, ids::RESOURCE_ID) else {
        return Some(ResourcePath::root());
    };
    ResourcePath::from_iri(&id).or_else(|_| id.parse().map(|it: Address| it.path)).ok()
}

fn of_tree(
    round: &Round<'_>,
    state: &State,
    sought: Sought,
    known: &Request,
) -> Result<BTreeSet<String>, Problem> {
    // No evaluation permits anything on what is not a path.
    let Some(path) = path(known) else { return Ok(BTreeSet::new()) };
    Ok(match sought {
        Sought::Action => Action::ALL.iter().map(ToString::to_string).collect(),
        _ => user_names(state, &path, &paid_by(round, Caller::anonymous())).map_err(|error| {
            match error {
                Error::Exceeded(bound) => Problem::exceeded(bound),
                other => Problem::internal(other),
            }
        })?,
    })
}

/// The texts that the policies compare the attribute `id` with, given the rest of the request.
pub(super) fn named(
    round: &Round<'_>,
    known: &Request,
    category: &Category,
    id: &str,
) -> Result<Vec<String>, Problem> {
    let by = |pdp: &Pdp, finder: &dyn AttributeFinder| {
        named_values(pdp, known, finder, category, id).iter().map(Value::to_string).collect()
    };
    let state = match round.view() {
        View::Files(files) => return Ok(by(&files.pdp, &Conversion(Some(&files.attributes)))),
        View::Tree(state) => state,
    };
    let Some(path) = path(known) else { return Ok(Vec::new()) };
    let location = state.snapshot.locate(&path).map_err(Problem::internal)?;
    let pdp = state.authority.policies().in_effect(&location).and_then(|it| it.pdp().ok());
    let Some((pdp, sources)) = pdp.zip(state.authority.delegate().sources()) else {
        return Ok(Vec::new());
    };
    let user = text(known, Category::AccessSubject, ids::SUBJECT_ID);
    let caller = paid_by(round, Caller::user(&user.unwrap_or_default()));
    let action = text(known, Category::Action, ids::ACTION_ID).and_then(|name| name.parse().ok());
    let question =
        Question::new(&state.snapshot, &caller, action.unwrap_or(Action::Read), &location);
    let named = by(pdp, &Attributes::new(question, sources));
    caller.afford(Allowance::status).map_err(Problem::exceeded)?;
    Ok(named)
}

fn paid_by(round: &Round<'_>, caller: Caller) -> Caller {
    round.allowance.cloned().into_iter().fold(caller, Caller::within)
}
