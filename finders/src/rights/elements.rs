//! Which elements a `rightsMetadata` document may have. Whatever is not listed here could be a
//! restriction, so it fails the document.
//!
//! The document is streamed, since every decision reads it and a tree would take many times its size.

use doorward_repository::vocabulary::RIGHTS_METADATA;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};
use quick_xml::name::{Namespace, ResolveResult};
use quick_xml::{NsReader, XmlVersion};

use super::Fault;

const HYDRA: &str = "http://hydra-collab.stanford.edu/schemas/rightsMetadata/v1";
const SCHEMA_INSTANCE: &str = "http://www.w3.org/2001/XMLSchema-instance";
const MAX_DEPTH: usize = 256;
const INCOMPLETE: &str = "it is not a complete XML document";

/// An element, by what it means where it stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Root,
    Access(Level),
    File,
    /// The `machine` of an `access`.
    Grants(Level),
    Person,
    Group,
    World,
    Nobody,
    Agent,
    Location,
    Term(Term),
    /// The `machine` of an embargo or a lease.
    Dates(Term),
    Date(Term),
    /// What Hydra notes about a term, beside the grants and the date that put it into effect.
    Record,
    /// A copyright or the terms of a licence, with any markup.
    Prose,
    /// Text for people about access, with any markup.
    Remark,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Level {
    Discover,
    Read,
    Edit,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Term {
    Embargo,
    Lease,
}

pub(super) struct Element<'x> {
    pub(super) kind: Kind,
    /// Stanford's `rule="no-download"`: the grant is for a viewer, and not for the file itself.
    pub(super) is_view_only: bool,
    tag: BytesStart<'x>,
}

impl Kind {
    fn child(self, name: &str, its_type: Option<&str>) -> Option<Self> {
        Some(match (self, name) {
            // Inside prose these are misplaced, and skipping them would lift them.
            (Self::Prose | Self::Remark, "access" | "embargo" | "lease" | "embargoReleaseDate")
            | (Self::Remark, "machine" | "date") => return None,
            (Self::Prose | Self::Remark, _) => self,
            (Self::Root, "copyright" | "use" | "license") => Self::Prose,
            (Self::Root, "access") => Self::Access(match its_type? {
                "discover" => Level::Discover,
                "read" => Level::Read,
                "edit" => Level::Edit,
                _ => return None,
            }),
            (Self::Root, "embargo") => Self::Term(Term::Embargo),
            (Self::Root, "lease") => Self::Term(Term::Lease),
            (Self::Root | Self::Access(_) | Self::Grants(_) | Self::Term(_), "human") => {
                Self::Remark
            }
            (Self::Access(Level::Read), "file") => Self::File,
            (Self::Access(level), "machine") => Self::Grants(level),
            (Self::Grants(_), "person") => Self::Person,
            (Self::Grants(_), "group") => Self::Group,
            (Self::Grants(_), "none") => Self::Nobody,
            (Self::Grants(Level::Discover | Level::Read), "world") => Self::World,
            (Self::Grants(Level::Read), "agent") => Self::Agent,
            (Self::Grants(Level::Read), "location") => Self::Location,
            (Self::Grants(Level::Read), "embargoReleaseDate") => Self::Date(Term::Embargo),
            (Self::Term(term), "machine") => Self::Dates(term),
            (Self::Dates(term), "date") => Self::Date(term),
            (Self::Dates(_), "visibility" | "date_deactivated") => Self::Record,
            _ => return None,
        })
    }

    fn takes(self, attribute: &str, value: &str) -> bool {
        let is_grant =
            matches!(self, Self::Person | Self::Group | Self::World | Self::Agent | Self::Location);
        match (self, attribute, value) {
            (_, "rule", "no-download") => is_grant,
            (_, "xml:lang" | "xml:space", _)
            | (Self::Root, "version" | "objectId", _)
            | (Self::Access(_), "type", _)
            | (Self::Person, "type", "sunetid")
            | (Self::Group, "type", "suWorkgroup")
            | (Self::Date(Term::Embargo), "type", "release")
            | (Self::Date(Term::Lease), "type", "expire")
            | (Self::Record, "type", "deactivated")
            | (Self::Record, "scope", "during" | "after") => true,
            _ => false,
        }
    }

    fn is_free(self) -> bool {
        matches!(self, Self::Prose | Self::Remark)
    }

    fn holds_text(self) -> bool {
        use Kind::{Agent, Date, File, Group, Location, Person, Record};
        self.is_free()
            || matches!(self, File | Person | Group | Agent | Location | Date(_) | Record)
    }
}

/// Gives `close` each element as it ends, with its trimmed text.
pub(super) fn read(
    xml: &str,
    mut close: impl FnMut(&Element<'_>, &str) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let mut reader = NsReader::from_str(xml);
    reader.config_mut().expand_empty_elements = true;
    let (mut open, mut text) = (Vec::<Element<'_>>::new(), String::new());
    // The root's namespace. Documents in the wild differ in it, so only a change of it is foreign.
    let mut own: Option<String> = None;
    loop {
        let part = match reader.read_event()? {
            Event::Start(tag) => {
                let namespace = namespace_of(&reader, &tag)?;
                let kind = match (open.last(), &own) {
                    (None, None) if tag.local_name().into_inner() == RIGHTS_METADATA => {
                        own = Some(namespace.to_owned());
                        Kind::Root
                    }
                    (Some(parent), Some(own)) if open.len() < MAX_DEPTH => {
                        parent.child(&tag, ["", HYDRA, own].contains(&namespace))?
                    }
                    (Some(_), _) => {
                        return Err(format!("it nests more than {MAX_DEPTH} elements").into());
                    }
                    (None, _) => return Err("its one root element must be rightsMetadata".into()),
                };
                open.push(Element::new(kind, tag, &reader)?);
                text.clear();
                continue;
            }
            Event::End(_) => {
                close(&open.pop().ok_or(INCOMPLETE)?, text.trim())?;
                text.clear();
                continue;
            }
            Event::Text(part) => part.to_string(),
            Event::CData(part) => part.to_string(),
            Event::GeneralRef(name) => unescape(&format!("&{};", &*name))?.into_owned(),
            Event::DocType(declared) if declared.contains("<!ATTLIST") => {
                return Err("its DOCTYPE declares attributes, which is not understood".into());
            }
            Event::Eof if open.is_empty() && own.is_some() => return Ok(()),
            Event::Eof => return Err(INCOMPLETE.into()),
            _ => continue,
        };
        match open.last() {
            Some(element) if element.kind.holds_text() => text.push_str(&part),
            _ if part.trim().is_empty() => {}
            Some(element) => return Err(element.refuses(format!("the text {:?}", brief(&part)))),
            None => return Err("it has text outside its root element".into()),
        }
    }
}

fn namespace_of<'r>(reader: &'r NsReader<&[u8]>, tag: &BytesStart<'_>) -> Result<&'r str, Fault> {
    match reader.resolver().resolve_element(tag.name()).0 {
        ResolveResult::Bound(namespace) => Ok(namespace.into_inner()),
        ResolveResult::Unbound => Ok(""),
        ResolveResult::Unknown(prefix) => {
            Err(format!("the prefix {:?} is not declared", brief(&prefix)).into())
        }
    }
}

impl<'x> Element<'x> {
    fn new(kind: Kind, tag: BytesStart<'x>, reader: &NsReader<&[u8]>) -> Result<Self, Fault> {
        let mut element = Self { kind, is_view_only: false, tag };
        if kind.is_free() {
            return Ok(element);
        }
        let mut is_view_only = false;
        for attribute in element.tag.attributes() {
            let attribute = attribute?;
            let (key, value) =
                (attribute.key, attribute.normalized_value(XmlVersion::Implicit1_0)?);
            let (namespace, local) = reader.resolver().resolve_attribute(key);
            let names_schema = namespace == ResolveResult::Bound(Namespace(SCHEMA_INSTANCE))
                && matches!(local.into_inner(), "schemaLocation" | "noNamespaceSchemaLocation");
            let name = key.into_inner();
            if !(kind.takes(name, &value) || names_schema || key.as_namespace_binding().is_some()) {
                let (name, value) = (brief(name), brief(&value));
                return Err(element.refuses(format!("the attribute {name}={value:?}")));
            }
            is_view_only |= name == "rule";
        }
        element.is_view_only = is_view_only;
        Ok(element)
    }

    fn child(&self, tag: &BytesStart<'_>, is_native: bool) -> Result<Kind, Fault> {
        let name = tag.local_name().into_inner();
        if !is_native && !self.kind.is_free() {
            return Err(self.refuses(format!("<{}> of another namespace", brief(name))));
        }
        let its_type = if name == "access" { tag.try_get_attribute("type")? } else { None };
        let its_type =
            its_type.map(|it| it.normalized_value(XmlVersion::Implicit1_0)).transpose()?;
        self.kind.child(name, its_type.as_deref()).ok_or_else(|| {
            self.refuses(match &its_type {
                Some(level) => format!("<access type={:?}>", brief(level)),
                None => format!("<{}>", brief(name)),
            })
        })
    }

    fn refuses(&self, what: String) -> Fault {
        let name = brief(self.tag.local_name().into_inner());
        format!("{what} in <{name}> is not understood, and could be a restriction").into()
    }
}

/// As much of the document's text as a reason quotes.
pub(super) fn brief(text: &str) -> String {
    text.trim().chars().take(40).filter(|c| !c.is_control()).collect()
}
