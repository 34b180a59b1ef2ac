//! Bounds on JSON-LD and RDF/XML, checked before they are parsed. Either parser may expand all the
//! names in a document before it gives out one triple. The estimates also tell which documents are
//! slight enough to be read without a worker.

use std::collections::HashSet;
use std::error::Error;

use doorward_delegate::repository::rdf::{RdfError, check_expansion, is_absolute};
use doorward_xml::Node;
use serde_json::Value;

/// Terms may be defined by one another, and the parser follows that by recursion.
const CONTEXT_TERMS: usize = 4_000;
const CONTEXT_BYTES: usize = 256 << 10;

/// At least twice the stack that the parser uses for one term, and for one level of nesting.
const STACK_PER_TERM: usize = if cfg!(debug_assertions) { 32 << 10 } else { 8 << 10 };
const STACK_PER_LEVEL: usize = 16 * STACK_PER_TERM;
/// What a term takes in each copy of a context, and a value in each object around it, beside their text.
const COPY_BYTES: usize = 128;

/// What parsing a document may take, in bytes.
pub(super) struct Needs {
    pub(super) memory: usize,
    pub(super) stack: usize,
}

pub(super) fn check_xml(root: Node<'_, '_>, base: &str) -> Result<Needs, RdfError> {
    let (mut names, mut longest, mut bases) = (0, 0, base.len());
    for element in root.descendants().filter(Node::is_element) {
        let tag = element.tag_name();
        names += 1 + element.attributes().len();
        longest = longest.max(tag.namespace().map_or(0, str::len) + tag.name().len());
        for attribute in element.attributes() {
            let copied = match (attribute.name(), attribute.value()) {
                ("base", iri) if !is_absolute(iri) => {
                    bases += iri.len();
                    0
                }
                ("about" | "ID" | "nodeID" | "base" | "lang", value) => value.len(),
                ("parseType", "Resource" | "Collection") => 0,
                // Each element at the top of a literal gets all the declarations in scope.
                ("parseType", _) => (element.namespaces())
                    .map(|each| each.uri().len() + each.name().map_or(0, str::len))
                    .sum(),
                _ => attribute.namespace().map_or(0, str::len),
            };
            longest = longest.max(copied);
        }
    }
    Ok(Needs { memory: check_expansion(names, longest + bases)?, stack: 0 })
}

pub(super) fn check_json(document: &Value, base: &str) -> Result<Needs, Box<dyn Error>> {
    let mut contexts = Contexts::default();
    contexts.find(document, false)?;
    let mut uses = Uses::default();
    uses.count("", document, &contexts);
    // A definition lengthens others only if they build on it, once each time that it is applied.
    let links = contexts.definitions.iter().filter(|(term, iri)| {
        !is_absolute(iri) && (["@vocab", "@base"].contains(term) || contexts.stems.contains(term))
    });
    let chain = links.map(|(_, iri)| iri.len()).sum::<usize>().saturating_mul(1 + uses.scopes);
    // Applying a context copies all the terms in scope.
    let copies = contexts.terms.saturating_mul(uses.contexts + uses.scopes);
    let longest = chain.saturating_add(base.len() + uses.longest);
    let stack = contexts.terms * STACK_PER_TERM + (uses.deepest + 2) * STACK_PER_LEVEL;
    let names = check_expansion(copies.saturating_add(uses.values), longest)?;
    Ok(Needs { memory: names + (copies + uses.values * uses.deepest) * COPY_BYTES + stack, stack })
}

/// All the contexts of a document, taken together.
#[derive(Default)]
struct Contexts<'j> {
    terms: usize,
    bytes: usize,
    /// Each term with its IRI, as written.
    definitions: Vec<(&'j str, &'j str)>,
    /// What definitions start with: a prefix, or another term.
    stems: HashSet<&'j str>,
    /// The terms that bring a context of their own.
    scoped: HashSet<&'j str>,
    /// The terms that may be another name for `@id`.
    aliases: HashSet<&'j str>,
}

impl<'j> Contexts<'j> {
    fn find(&mut self, value: &'j Value, is_context: bool) -> Result<(), String> {
        if is_context && (value.is_string() || value.get("@import").is_some()) {
            return Err("a remote @context is never fetched; put it in the document".to_owned());
        }
        match value {
            Value::Array(items) => items.iter().try_for_each(|item| self.find(item, is_context)),
            Value::Object(members) => {
                if is_context {
                    self.terms += members.len();
                    self.bytes += value.to_string().len();
                    if self.terms > CONTEXT_TERMS || self.bytes > CONTEXT_BYTES {
                        return Err(format!(
                            "its contexts are past the limits of {CONTEXT_TERMS} terms and {CONTEXT_BYTES} bytes"
                        ));
                    }
                    members.iter().for_each(|(term, definition)| self.define(term, definition));
                }
                members.iter().try_for_each(|(key, member)| self.find(member, key == "@context"))
            }
            _ => Ok(()),
        }
    }

    fn define(&mut self, term: &'j str, definition: &'j Value) {
        let stem = |iri: &'j str| iri.split_once(':').map_or(iri, |(prefix, _)| prefix);
        if definition.get("@context").is_some() {
            self.scoped.insert(term);
        }
        let written = [definition, &definition["@id"], &definition["@reverse"]];
        let iri = written.into_iter().find_map(Value::as_str).unwrap_or(term);
        if !iri.contains(':') && iri != term {
            self.aliases.insert(term);
        }
        self.stems.insert(stem(iri));
        self.stems.extend(definition["@type"].as_str().map(stem));
        self.definitions.push((term, iri));
    }
}

#[derive(Default)]
struct Uses {
    values: usize,
    /// The longest text that may go into several triples: a key, a subject, or one in a context.
    longest: usize,
    contexts: usize,
    /// Of terms that bring a context.
    scopes: usize,
    in_context: bool,
    depth: usize,
    deepest: usize,
}

impl Uses {
    fn count(&mut self, key: &str, value: &Value, contexts: &Contexts<'_>) {
        let was_in_context = self.in_context;
        self.in_context |= key == "@context";
        self.values += 1;
        self.depth += 1;
        self.deepest = self.deepest.max(self.depth);
        self.longest = self.longest.max(key.len());
        if !was_in_context {
            let names = [key, value.as_str().unwrap_or_default()];
            self.contexts += usize::from(self.in_context);
            self.scopes += names.into_iter().filter(|name| contexts.scoped.contains(name)).count();
        }
        match value {
            Value::String(text)
                if self.in_context || key == "@id" || contexts.aliases.contains(key) =>
            {
                self.longest = self.longest.max(text.len());
            }
            Value::Array(items) => items.iter().for_each(|item| self.count(key, item, contexts)),
            Value::Object(members) => {
                members.iter().for_each(|(key, member)| self.count(key, member, contexts));
            }
            _ => {}
        }
        self.in_context = was_in_context;
        self.depth -= 1;
    }
}
