//! XPath's data model (XPath 1.0, section 5), owning its text.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;

use roxmltree::{NS_XML_URI, NodeType};

use crate::xml;

/// The seven types of node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NodeKind {
    Root,
    Element,
    Attribute,
    Text,
    Comment,
    ProcessingInstruction,
    Namespace,
}

/// A node of the [`Tree`] that gave it. Ids are ordered as the document is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct NodeId {
    pub(super) index: usize,
    /// Namespace nodes are not stored, as every element has its own for each prefix in scope.
    /// They are the element's index and a place in its scope.
    pub(super) namespace: Option<u16>,
}

impl NodeId {
    pub(super) fn stored(index: usize) -> Self {
        Self { index, namespace: None }
    }
}

/// A document.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tree {
    /// In document order: an element, its attributes, its children.
    nodes: Vec<Stored>,
    /// The namespaces in scope, as a prefix and a URI, shared between elements.
    scopes: Vec<Vec<(Span, Span)>>,
    text: String,
}

/// A part of [`Tree::text`].
type Span = Range<usize>;

#[derive(Clone, Debug)]
struct Stored {
    kind: NodeKind,
    parent: usize,
    /// The index after the last descendant.
    end: usize,
    /// Counted from 1 among the siblings of the same kind.
    position: usize,
    scope: usize,
    name: Span,
    namespace: Span,
    value: Span,
}

impl Tree {
    /// Copies a document from [`xml::parse`], whose depth is limited.
    pub(crate) fn from_document(document: &roxmltree::Document) -> Self {
        let mut builder = Builder::default();
        builder.add(document.root(), 0, 1);
        builder.tree
    }

    /// The document node.
    pub(crate) fn root(&self) -> NodeId {
        NodeId::stored(0)
    }

    /// The outermost element.
    pub(crate) fn document_element(&self) -> NodeId {
        NodeId::stored(
            self.nodes.iter().position(|node| node.kind == NodeKind::Element).unwrap_or(0),
        )
    }

    pub(crate) fn kind(&self, node: NodeId) -> NodeKind {
        if node.namespace.is_some() { NodeKind::Namespace } else { self.nodes[node.index].kind }
    }

    /// An element is the parent of its attributes and namespace nodes too.
    pub(crate) fn parent(&self, node: NodeId) -> Option<NodeId> {
        match self.kind(node) {
            NodeKind::Root => None,
            NodeKind::Namespace => Some(NodeId::stored(node.index)),
            _ => Some(NodeId::stored(self.nodes[node.index].parent)),
        }
    }

    pub(crate) fn string_value(&self, node: NodeId) -> Cow<'_, str> {
        if let Some((_, uri)) = self.binding(node) {
            return self.span(uri).into();
        }
        let own = &self.nodes[node.index];
        let inside =
            self.nodes[self.inside(node)].iter().filter(|node| node.kind == NodeKind::Text);
        inside.fold(self.span(&own.value).into(), |value, text| value + self.span(&text.value))
    }

    /// An expression without prefixes that selects exactly `node`.
    pub(crate) fn path_to(&self, node: NodeId) -> String {
        let lineage = std::iter::successors(Some(node), |&node| self.parent(node));
        let mut steps: Vec<_> = lineage.filter_map(|node| self.step_to(node)).collect();
        steps.reverse();
        format!("/{}", steps.join("/"))
    }

    fn step_to(&self, node: NodeId) -> Option<String> {
        let position = self.nodes[node.index].position;
        let (name, namespace) = (self.local_name(node), self.namespace_uri(node));
        Some(match self.kind(node) {
            NodeKind::Root => return None,
            NodeKind::Element => format!("*[{position}]"),
            NodeKind::Text => format!("text()[{position}]"),
            NodeKind::Comment => format!("comment()[{position}]"),
            NodeKind::ProcessingInstruction => format!("processing-instruction()[{position}]"),
            NodeKind::Namespace => format!("namespace::*[name()='{name}']"),
            NodeKind::Attribute if namespace.is_empty() => format!("@{name}"),
            NodeKind::Attribute => {
                format!("@*[local-name()='{name}' and namespace-uri()={}]", quote(namespace))
            }
        })
    }

    /// The name as it was written, with its prefix.
    pub(super) fn name(&self, node: NodeId) -> &str {
        self.span(self.binding(node).map_or(&self.nodes[node.index].name, |(prefix, _)| prefix))
    }

    pub(super) fn local_name(&self, node: NodeId) -> &str {
        let name = self.name(node);
        name.split_once(':').map_or(name, |(_, local)| local)
    }

    pub(super) fn namespace_uri(&self, node: NodeId) -> &str {
        if node.namespace.is_some() { "" } else { self.span(&self.nodes[node.index].namespace) }
    }

    /// The indices of the node's attributes, its descendants and theirs.
    pub(crate) fn inside(&self, node: NodeId) -> Range<usize> {
        let first = node.index + 1;
        first..if node.namespace.is_some() { first } else { self.nodes[node.index].end }
    }

    pub(super) fn namespaces(&self, node: NodeId) -> impl Iterator<Item = NodeId> + use<> {
        let count = match self.kind(node) {
            NodeKind::Element => self.scopes[self.nodes[node.index].scope].len(),
            _ => 0,
        };
        (0..=u16::MAX).take(count).map(move |place| NodeId { namespace: Some(place), ..node })
    }

    fn binding(&self, node: NodeId) -> Option<&(Span, Span)> {
        let place = usize::from(node.namespace?);
        self.scopes[self.nodes[node.index].scope].get(place)
    }

    fn span(&self, span: &Span) -> &str {
        &self.text[span.clone()]
    }
}

/// XPath's literals have no escapes.
fn quote(text: &str) -> String {
    if text.contains('\'') {
        format!("concat('{}')", text.replace('\'', "',\"'\",'"))
    } else {
        format!("'{text}'")
    }
}

#[derive(Default)]
struct Builder {
    tree: Tree,
    /// Prefixes and URIs by address: the parser keeps each once, and so must the tree.
    shared: HashMap<*const str, Span>,
}

impl Builder {
    fn store(&mut self, text: &str) -> Span {
        let start = self.tree.text.len();
        self.tree.text.push_str(text);
        start..self.tree.text.len()
    }

    fn share(&mut self, text: &str) -> Span {
        let address = std::ptr::from_ref(text);
        self.shared.get(&address).cloned().unwrap_or_else(|| {
            let span = self.store(text);
            self.shared.insert(address, span.clone());
            span
        })
    }

    fn push(
        &mut self,
        kind: NodeKind,
        parent: usize,
        [name, namespace, value]: [&str; 3],
    ) -> usize {
        let index = self.tree.nodes.len();
        let (name, namespace, value) = (self.store(name), self.share(namespace), self.store(value));
        let end = index + 1;
        self.tree.nodes.push(Stored {
            kind,
            parent,
            end,
            position: 1,
            scope: 0,
            name,
            namespace,
            value,
        });
        index
    }

    fn add(&mut self, node: roxmltree::Node, parent: usize, position: usize) {
        let text = node.text().unwrap_or("");
        // The parser normalizes line ends only in text and attributes.
        let fed = |text: &str| text.replace("\r\n", "\n");
        let index = match (node.node_type(), node.pi()) {
            (_, Some(instruction)) => {
                let parts = [instruction.target, "", &fed(instruction.value.unwrap_or(""))];
                self.push(NodeKind::ProcessingInstruction, parent, parts)
            }
            (NodeType::Element, _) => self.push_element(node, parent),
            (NodeType::Text, _) => self.push(NodeKind::Text, parent, ["", "", text]),
            (NodeType::Comment, _) => self.push(NodeKind::Comment, parent, ["", "", &fed(text)]),
            _ => self.push(NodeKind::Root, parent, [""; 3]),
        };
        let mut seen = [0; 5];
        // An empty CDATA section makes a node for the parser, but not for XPath.
        for child in node.children().filter(|child| !child.is_text() || child.text() != Some("")) {
            let count = &mut seen[child.node_type() as usize];
            *count += 1;
            self.add(child, index, *count);
        }
        self.tree.nodes[index].end = self.tree.nodes.len();
        self.tree.nodes[index].position = position;
    }

    fn push_element(&mut self, element: roxmltree::Node, parent: usize) -> usize {
        let parts = [xml::element_name(element), element.tag_name().namespace().unwrap_or(""), ""];
        let index = self.push(NodeKind::Element, parent, parts);
        self.tree.nodes[index].scope = match element.parent_element() {
            Some(outer) if xml::same_namespaces(outer, element) => self.tree.nodes[parent].scope,
            _ => self.push_scope(element),
        };
        for attribute in element.attributes() {
            let name = element.document().input_text().get(attribute.range_qname());
            let name = name.unwrap_or(attribute.name());
            let parts = [name, attribute.namespace().unwrap_or(""), attribute.value()];
            self.push(NodeKind::Attribute, index, parts);
        }
        index
    }

    fn push_scope(&mut self, element: roxmltree::Node) -> usize {
        let declared = element.namespaces().map(|bound| (bound.name().unwrap_or(""), bound.uri()));
        let scope = std::iter::once(("xml", NS_XML_URI))
            .chain(declared.filter(|(_, uri)| !uri.is_empty()))
            .map(|(prefix, uri)| (self.share(prefix), self.share(uri)))
            .collect();
        self.tree.scopes.push(scope);
        self.tree.scopes.len() - 1
    }
}
