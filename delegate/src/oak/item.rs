//! What a restriction is matched against.

use std::borrow::Cow;
use std::cell::OnceCell;

use doorward_repository::{Resource, ResourcePath};

/// A node, or one of its properties.
#[derive(Debug)]
pub struct Item<'a> {
    node_path: &'a str,
    resource: Option<&'a Resource>,
    /// The name and the predicate.
    property: Option<(&'a str, &'a str)>,
    property_path: OnceCell<String>,
    pub(super) aspect: Aspect,
}

/// Why an item is asked about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Aspect {
    Itself,
    /// A child is added to it or removed from it.
    Parent,
    /// A binary's content, which goes by the node's name and by its property `jcr:data`.
    Content,
    /// The node's ACL.
    Policy,
    /// It is one of the nodes that only Oak has.
    Inner(&'static Inner),
}

/// A child in which Oak keeps a part of a node. A deny that is written for Oak may name it.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Inner {
    pub(super) name: &'static str,
    pub(super) types: &'static [&'static str],
}

pub(super) const CONTENT: Inner =
    Inner { name: "jcr:content", types: &["nt:resource", "oak:Resource"] };
pub(super) const POLICY: Inner = Inner { name: "rep:policy", types: &["rep:ACL"] };

impl Inner {
    pub(super) fn is_named_in(&self, value: &str) -> bool {
        value.contains(self.name) || self.types.contains(&value)
    }
}

impl<'a> Item<'a> {
    pub(super) fn node(path: &'a ResourcePath, resource: Option<&'a Resource>) -> Self {
        Self::at(path.as_str(), resource)
    }

    pub(super) fn at(node_path: &'a str, resource: Option<&'a Resource>) -> Self {
        Self {
            node_path,
            resource,
            property: None,
            property_path: OnceCell::new(),
            aspect: Aspect::Itself,
        }
    }

    pub(super) fn property(&self, name: &'a str, predicate: &'a str) -> Self {
        let aspect =
            if matches!(self.aspect, Aspect::Inner(_)) { self.aspect } else { Aspect::Itself };
        Self { property: Some((name, predicate)), ..self.seen_as(aspect) }
    }

    /// A property that no restriction names, which stands for the node's properties in general.
    pub(super) fn any_property(&self) -> Self {
        self.property("*", "")
    }

    pub(super) fn seen_as(&self, aspect: Aspect) -> Self {
        Self { aspect, ..Self::at(self.node_path, self.resource) }
    }

    /// The node's path, and for a property, its name after that.
    pub fn path(&self) -> &str {
        let Some((name, _)) = self.property else { return self.node_path };
        let stem = self.node_path.trim_end_matches('/');
        self.property_path.get_or_init(|| [stem, "/", name].concat())
    }

    /// The path of the node, or of the node that has the property.
    pub fn node_path(&self) -> &str {
        self.node_path
    }

    /// The last segment of the [path](Self::path). A question about a node's properties in general
    /// has the name `*`.
    pub fn name(&self) -> &str {
        let of_node = || self.node_path.rsplit('/').next().unwrap_or_default();
        self.property.map_or_else(of_node, |(name, _)| name)
    }

    /// The IRI of the property; none for a node.
    pub fn predicate(&self) -> Option<&str> {
        self.property.map(|(_, predicate)| predicate)
    }

    /// The node, if it exists.
    pub fn resource(&self) -> Option<&Resource> {
        self.resource
    }

    /// Such as `/maps`, or `the properties of /maps`.
    pub(super) fn describe(&self) -> Cow<'_, str> {
        match self.property {
            Some((_, "")) => format!("the properties of {}", self.node_path).into(),
            _ if self.aspect == Aspect::Content => {
                format!("the content of {}", self.node_path).into()
            }
            _ => self.path().into(),
        }
    }
}
