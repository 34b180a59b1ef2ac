//! Which types of entity a search knows. One that names any other finds nothing.

use doorward_engine::{Category, Request, Value};

use super::candidates::{Sought, named};
use super::entity::TYPE;
use crate::http::Problem;
use crate::service::{Round, View};

/// What clients call a subject, unless the settings say.
const SUBJECT_TYPES: [&str; 17] = [
    "account",
    "agent",
    "app",
    "application",
    "client",
    "customer",
    "employee",
    "group",
    "identity",
    "machine",
    "member",
    "person",
    "principal",
    "role",
    "service",
    "subject",
    "user",
];

/// Why no entity can match, if the subject or the resource in `known` has a type that rules it out.
pub(super) fn unknown(
    round: &Round<'_>,
    sought: Sought,
    known: &Request,
) -> Result<Option<String>, Problem> {
    for entity in [Sought::Subject, Sought::Resource] {
        let (name, category) = (entity.kind().name, &entity.kind().category);
        let text = |id| known.values(category, id).next().and_then(Value::as_str);
        let given = text(TYPE).unwrap_or_default();
        if let (View::Files(files), Some(id)) = (round.view(), text(entity.key().1))
            && let own @ [_, ..] = files.attributes.texts(category, id, TYPE)
            && !own.iter().any(|it| it == given)
        {
            return Ok(Some(format!("the attribute file gives this {name} another type")));
        }
        if !is_configured(round, sought, category, given)
            && !is_in_use(round, known, category, given)?
        {
            return Ok(Some(format!(
                "the {name}'s type is unknown; server.authzen.{name}_types lists the known ones"
            )));
        }
    }
    Ok(None)
}

fn is_configured(round: &Round<'_>, sought: Sought, category: &Category, given: &str) -> bool {
    let settings = &round.shared().config.authzen;
    let is_subject = *category == Category::AccessSubject;
    match if is_subject { &settings.subject_types } else { &settings.resource_types } {
        Some(listed) => listed.iter().any(|it| it == given),
        None if is_subject && sought != Sought::Resource => {
            SUBJECT_TYPES.iter().any(|it| it.eq_ignore_ascii_case(given))
        }
        // Each application has its own word for what it keeps. A search for resources fills its
        // listings, so that one finds whatever an evaluation permits until the settings say more.
        None => true,
    }
}

/// Whether the attribute file gives the type to some entity, or the policies test for it.
fn is_in_use(
    round: &Round<'_>,
    known: &Request,
    category: &Category,
    given: &str,
) -> Result<bool, Problem> {
    if let View::Files(files) = round.view()
        && let file = &files.attributes
        && file
            .names(category)
            .flat_map(|name| file.texts(category, name, TYPE))
            .any(|it| it == given)
    {
        return Ok(true);
    }
    Ok(named(round, known, category, TYPE)?.iter().any(|it| it == given))
}
