//! The shipped policies' matrix, in code.

use doorward_finders::{Action, Part, Question};
use doorward_repository::Location;

use crate::authority::{Basis, Delegate, Policies, Verdict};

/// `roles`: decides by the four standard roles alone, and ignores `policy` properties.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct RolesDelegate;

/// Each role may do all that those before it may.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Role {
    MetadataReader,
    Reader,
    Writer,
    Admin,
}

impl Role {
    const NAMES: [(&str, Self); 5] = [
        ("metadata reader", Self::MetadataReader),
        ("metadata-reader", Self::MetadataReader),
        ("reader", Self::Reader),
        ("writer", Self::Writer),
        ("admin", Self::Admin),
    ];

    fn named(name: &str) -> Option<Self> {
        Self::NAMES.iter().find(|(known, _)| *known == name).map(|(_, role)| *role)
    }

    fn to_read(part: Part) -> Self {
        if part == Part::Properties { Self::MetadataReader } else { Self::Reader }
    }

    /// The reasons for having it and for lacking it.
    fn reasons(self) -> (&'static str, &'static str) {
        macro_rules! reasons {
            ($role:literal) => {
                (
                    concat!("the caller is at least ", $role),
                    concat!("the caller is not at least ", $role),
                )
            };
        }
        match self {
            Self::MetadataReader => reasons!("a metadata reader"),
            Self::Reader => reasons!("a reader"),
            Self::Writer => reasons!("a writer"),
            Self::Admin => reasons!("an admin"),
        }
    }
}

impl RolesDelegate {
    /// The roles that may read `part`.
    pub(crate) fn readers(part: Part) -> impl Iterator<Item = &'static str> {
        let enough = Role::NAMES.into_iter().filter(move |(_, role)| *role >= Role::to_read(part));
        enough.map(|(name, _)| name)
    }
}

impl Delegate for RolesDelegate {
    fn name(&self) -> &str {
        "roles"
    }

    fn filter_basis(&self) -> Option<Basis> {
        Some(Basis::Roles)
    }

    fn is_quick(&self, _: &Location<'_>, _: &Policies) -> bool {
        true
    }

    fn decide(&self, question: &Question<'_>, _: &Policies) -> Verdict {
        let needed = match (question.action, question.part) {
            (Action::RemoveChildNodes, _) => {
                return Verdict::permit(question, "everyone may").uniform();
            }
            (Action::Read, part) => Role::to_read(part),
            (Action::ReadAccessControl, _) => Role::Reader,
            (Action::AddNode | Action::SetProperty | Action::Remove, _) => Role::Writer,
            (Action::ModifyAccessControl, _) => Role::Admin,
            _ => return Verdict::deny(question, "no role allows this action"),
        };
        let (has, lacks) = needed.reasons();
        match question.roles().filter_map(Role::named).any(|role| role >= needed) {
            true => Verdict::permit(question, has).uniform(),
            false => Verdict::deny(question, lacks),
        }
    }

    fn knows_role(&self, role: &str, _: &Policies) -> bool {
        Role::named(role).is_some()
    }
}
