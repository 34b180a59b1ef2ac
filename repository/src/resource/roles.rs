//! Role assignments, and their form in JSON and TOML.

use std::fmt;
use std::sync::Arc;

use serde::de::value::MapAccessDeserializer;
use serde::de::{self, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use smol_str::SmolStr;

/// The principal that every caller has, anonymous or not.
pub const EVERYONE: &str = "EVERYONE";
/// The container role that bypasses authorization. It can never be assigned on a resource.
pub const ADMINISTRATOR_ROLE: &str = "fedoraAdmin";

/// How far down an assignment holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Inherit {
    /// Down to the next resource that has assignments of its own.
    #[default]
    Default,
    /// Through all lower assignments.
    Always,
    /// On its own resource only.
    Never,
}

/// One role given to one principal.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Assignment {
    principal: SmolStr,
    role: SmolStr,
    inherit: Inherit,
}

/// Why assignments are refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RoleError {
    /// A principal is blank.
    #[error("a principal cannot be blank")]
    BlankPrincipal,
    /// A role is blank.
    #[error("a role of {0:?} is blank")]
    BlankRole(String),
    /// A principal is listed without roles.
    #[error("the list of roles for {0:?} is empty")]
    EmptyList(String),
    /// The role is `fedoraAdmin`.
    #[error("fedoraAdmin is a container role and cannot be assigned on a resource")]
    Administrator,
    /// There are more than [`Roles::MAX_ASSIGNMENTS`].
    #[error("a resource may have at most {} role assignments", Roles::MAX_ASSIGNMENTS)]
    TooMany,
    /// They are past [`Roles::MAX_BYTES`].
    #[error(
        "the role assignments of a resource may have at most {} bytes, with the principal in each",
        Roles::MAX_BYTES
    )]
    TooLarge,
}

impl Assignment {
    /// Gives `role` to `principal`. Blanks round either are dropped.
    pub fn new(principal: &str, role: &str, inherit: Inherit) -> Result<Self, RoleError> {
        match (principal.trim(), role.trim()) {
            ("", _) => Err(RoleError::BlankPrincipal),
            (principal, "") => Err(RoleError::BlankRole(principal.to_owned())),
            (_, ADMINISTRATOR_ROLE) => Err(RoleError::Administrator),
            (principal, role) => {
                Ok(Self { principal: principal.into(), role: role.into(), inherit })
            }
        }
    }

    fn bytes(&self) -> usize {
        self.principal.len() + self.role.len()
    }

    /// The user or group.
    pub fn principal(&self) -> &str {
        &self.principal
    }

    /// The role's name.
    pub fn role(&self) -> &str {
        &self.role
    }

    /// How far down it holds.
    pub fn inherit(&self) -> Inherit {
        self.inherit
    }
}

/// All the assignments on one resource, sorted by principal. Cloning is cheap.
///
/// With serde it is a map such as `{"ann": ["reader", {"role": "admin", "inherit": "always"}]}`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Roles(Option<Arc<Sorted>>);

#[derive(Debug, PartialEq, Eq)]
struct Sorted {
    assignments: Box<[Assignment]>,
    any_always: bool,
    any_never: bool,
}

impl Roles {
    /// The most assignments on one resource.
    pub const MAX_ASSIGNMENTS: usize = 100_000;

    /// The most bytes of principals and roles on one resource. A principal counts for each of its roles.
    pub const MAX_BYTES: usize = 16 << 20;

    /// Collects assignments, dropping repeats.
    pub fn new(assignments: impl IntoIterator<Item = Assignment>) -> Result<Self, RoleError> {
        let roles = Self::counted(assignments.into_iter().collect())?;
        if roles.bytes() > Self::MAX_BYTES { Err(RoleError::TooLarge) } else { Ok(roles) }
    }

    fn counted(assignments: Vec<Assignment>) -> Result<Self, RoleError> {
        let roles = Self::unlimited(assignments);
        if roles.as_slice().len() > Self::MAX_ASSIGNMENTS {
            return Err(RoleError::TooMany);
        }
        Ok(roles)
    }

    pub(crate) fn unlimited(mut assignments: Vec<Assignment>) -> Self {
        assignments.sort();
        assignments.dedup();
        let any = |inherit| assignments.iter().any(|assignment| assignment.inherit == inherit);
        let (any_always, any_never) = (any(Inherit::Always), any(Inherit::Never));
        Self(
            (!assignments.is_empty()).then(|| {
                Arc::new(Sorted { assignments: assignments.into(), any_always, any_never })
            }),
        )
    }

    /// Ordinary assignments from pairs of principal and role.
    pub fn from_pairs<'a>(
        pairs: impl IntoIterator<Item = (&'a str, &'a str)>,
    ) -> Result<Self, RoleError> {
        let assign = |(principal, role)| Assignment::new(principal, role, Inherit::Default);
        Self::new(pairs.into_iter().map(assign).collect::<Result<Vec<_>, _>>()?)
    }

    /// Whether there are none, so that the resource inherits.
    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    /// Every assignment.
    pub fn as_slice(&self) -> &[Assignment] {
        self.0.as_ref().map_or(&[], |sorted| &sorted.assignments)
    }

    /// The assignments to one principal.
    pub fn of<'a>(&'a self, principal: &str) -> &'a [Assignment] {
        let all = self.as_slice();
        let rest = &all[all.partition_point(|assignment| assignment.principal() < principal)..];
        let is_own = |assignment: &Assignment| assignment.principal() == principal;
        // Nearly every principal has a role or two, which are counted faster than searched.
        match rest.iter().take(4).take_while(|assignment| is_own(assignment)).count() {
            4 => &rest[..rest.partition_point(is_own)],
            few => &rest[..few],
        }
    }

    /// The assignments of the same role to the same principal as `other`.
    pub(crate) fn like(&self, other: &Assignment) -> &[Assignment] {
        let own = self.of(other.principal());
        let rest = &own[own.partition_point(|assignment| assignment.role < other.role)..];
        &rest[..rest.iter().take_while(|assignment| assignment.role == other.role).count()]
    }

    pub(crate) fn bytes(&self) -> usize {
        self.as_slice().iter().map(Assignment::bytes).sum()
    }

    pub(crate) fn any_always(&self) -> bool {
        self.0.as_ref().is_some_and(|sorted| sorted.any_always)
    }

    /// Whether some assignment holds on its own resource only.
    pub fn any_never(&self) -> bool {
        self.0.as_ref().is_some_and(|sorted| sorted.any_never)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Marked {
    role: String,
    #[serde(default)]
    inherit: Inherit,
}

/// A role as written: its bare name, or a table with `inherit`.
struct Spelling(Marked);

impl Serialize for Spelling {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0.inherit {
            Inherit::Default => self.0.role.serialize(serializer),
            _ => self.0.serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Spelling {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct NameOrTable;
        impl<'de> Visitor<'de> for NameOrTable {
            type Value = Marked;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a role's name, or `role` and `inherit`")
            }

            fn visit_str<E: de::Error>(self, role: &str) -> Result<Marked, E> {
                Ok(Marked { role: role.to_owned(), inherit: Inherit::Default })
            }

            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Marked, A::Error> {
                Marked::deserialize(MapAccessDeserializer::new(map))
            }
        }
        deserializer.deserialize_any(NameOrTable).map(Self)
    }
}

impl Serialize for Roles {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let written =
            |a: &Assignment| Spelling(Marked { role: a.role().into(), inherit: a.inherit });
        serializer.collect_map(
            self.as_slice()
                .chunk_by(|a, b| a.principal == b.principal)
                .map(|same| (same[0].principal(), same.iter().map(written).collect::<Vec<_>>())),
        )
    }
}

impl<'de> Deserialize<'de> for Roles {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(ByPrincipal { max_bytes: Self::MAX_BYTES })
    }
}

impl Roles {
    /// Reads as many bytes of them as a store's record can hold, since an export may have them.
    pub(crate) fn deserialize_stored<'de, D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_map(ByPrincipal { max_bytes: 1 << 30 })
    }
}

struct ByPrincipal {
    max_bytes: usize,
}

impl<'de> Visitor<'de> for ByPrincipal {
    type Value = Roles;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a map from principals to lists of roles")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Roles, A::Error> {
        let (mut assignments, mut bytes) = (Vec::new(), 0);
        while let Some((principal, roles)) = map.next_entry::<String, Vec<Spelling>>()? {
            if roles.is_empty() {
                return Err(de::Error::custom(RoleError::EmptyList(principal)));
            }
            for Spelling(Marked { role, inherit }) in roles {
                // The text gives the principal once, and each assignment takes a copy.
                bytes += principal.len() + role.len();
                if bytes > self.max_bytes {
                    return Err(de::Error::custom(RoleError::TooLarge));
                }
                let assignment = Assignment::new(&principal, &role, inherit);
                assignments.push(assignment.map_err(de::Error::custom)?);
            }
        }
        Roles::counted(assignments).map_err(de::Error::custom)
    }
}
