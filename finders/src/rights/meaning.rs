//! What the elements of a `rightsMetadata` document add up to for one resource.

use doorward_repository::ResourcePath;

use super::Fault;
use super::elements::{self, Element, Kind, Level, Term, brief};

/// Hydra's name for Stanford's `world`.
const PUBLIC: &str = "public";

#[derive(Debug, Default)]
pub(crate) struct Rights {
    pub(super) discover: Grants,
    pub(super) read: Grants,
    pub(super) edit: Grants,
    pub(super) embargo: Option<String>,
    pub(super) lease: Option<String>,
}

/// Who has one level of access.
#[derive(Debug, Default)]
pub(super) struct Grants {
    pub(super) persons: Vec<String>,
    pub(super) groups: Vec<String>,
    says_none: bool,
    has_location: bool,
}

impl Grants {
    fn extend(&mut self, other: Self) {
        self.persons.extend(other.persons);
        self.groups.extend(other.groups);
        self.says_none |= other.says_none;
        self.has_location |= other.has_location;
    }

    fn is_empty(&self) -> bool {
        self.persons.is_empty() && self.groups.is_empty()
    }

    /// Alone, `none` and `location` give no caller anything. Beside a grant, they may limit it.
    fn check(&self) -> Result<(), Fault> {
        let limit = match self {
            _ if self.is_empty() => return Ok(()),
            Self { says_none: true, .. } => "none",
            Self { has_location: true, .. } => "location",
            _ => return Ok(()),
        };
        Err(format!("<{limit}> stands beside a grant, which it could restrict").into())
    }
}

struct Reading<'a> {
    object: &'a ResourcePath,
    resource: &'a ResourcePath,
    rights: Rights,
    /// Those of the `access` that is being read.
    grants: Grants,
    /// If that `access` is for single files, whether the resource is one of them.
    names_resource: Option<bool>,
    /// Those of the last `access` that names the resource. They take the place of the object's.
    of_file: Option<Grants>,
}

impl Rights {
    /// The rights on `resource` by the document `xml` of `object`.
    pub(super) fn read(
        xml: &str,
        object: &ResourcePath,
        resource: &ResourcePath,
    ) -> Result<Self, Fault> {
        let (rights, grants, names_resource, of_file) = Default::default();
        let mut reading = Reading { object, resource, rights, grants, names_resource, of_file };
        elements::read(xml, |element, text| reading.close(element, text))?;

        let Reading { mut rights, of_file, .. } = reading;
        rights.read = of_file.unwrap_or(rights.read);
        [&rights.discover, &rights.read, &rights.edit].into_iter().try_for_each(Grants::check)?;
        if rights.discover.says_none && !rights.read.is_empty() {
            return Err("<none> may discover it, which makes it dark, but some may read it".into());
        }
        Ok(rights)
    }
}

impl Reading<'_> {
    fn close(&mut self, element: &Element<'_>, text: &str) -> Result<(), Fault> {
        match element.kind {
            Kind::Location => self.grants.has_location = true,
            Kind::Nobody => self.grants.says_none = true,
            Kind::File => {
                let file = (self.object.child(text))
                    .map_err(|_| format!("the <file> {:?} cannot lie beside it", brief(text)))?;
                *self.names_resource.get_or_insert(false) |= file == *self.resource;
            }
            Kind::Access(level) => self.close_access(level),
            // To read a file here is to download it.
            _ if element.is_view_only => {}
            Kind::World => self.grants.groups.push(PUBLIC.into()),
            // Hydra's templates have empty elements.
            _ if text.is_empty() => {}
            Kind::Person => self.grants.persons.push(text.into()),
            Kind::Group => self.grants.groups.push(text.into()),
            Kind::Date(term) => {
                let (date, name) = match term {
                    Term::Embargo => (&mut self.rights.embargo, "embargo"),
                    Term::Lease => (&mut self.rights.lease, "lease"),
                };
                if date.get_or_insert_with(|| text.into()) != text {
                    return Err(format!("the {name} has several dates").into());
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn close_access(&mut self, level: Level) {
        let grants = std::mem::take(&mut self.grants);
        match (self.names_resource.take(), level) {
            (Some(true), _) => self.of_file = Some(grants),
            (Some(false), _) => {}
            (None, Level::Discover) => self.rights.discover.extend(grants),
            (None, Level::Read) => self.rights.read.extend(grants),
            (None, Level::Edit) => self.rights.edit.extend(grants),
        }
    }
}
