//! The compiled policy decision point.

use std::fmt;
use std::sync::Arc;

use foldhash::HashMap;

use crate::compile::program::{NodeId, Program, SlotSource};
use crate::eval::{self, Session};
use crate::explain::Explanation;
use crate::policy::{
    CombiningAlgorithm, PolicyIdentifier, PolicyKind, Reference, Version, VersionMatch,
};
use crate::request::{is_multiple_selector, is_scope};
use crate::{
    AttributeFinder, AttributeKey, DecisionResult, Document, Finders, Library, Location,
    PolicyError, Request, Response, Span, Status, Text,
};

pub(crate) type ReferenceKey = (PolicyKind, Text, [Option<VersionMatch>; 3]);

/// Policies compiled for deciding: immutable, and usable from any number of threads at once.
/// Nothing is carried from one request to the next.
pub struct Pdp {
    pub(crate) program: Program,
    pub(crate) origins: Vec<Origin>,
    pub(crate) documents: Vec<Arc<Document>>,
    pub(crate) roots: Vec<Arc<Document>>,
    pub(crate) algorithm: Option<CombiningAlgorithm>,
    pub(crate) resolved: HashMap<ReferenceKey, Arc<Document>>,
    pub(crate) warnings: Vec<PolicyError>,
    pub(crate) pattern_bytes: usize,
}

const _: () = {
    const fn is_shareable<T: Send + Sync>() {}
    is_shareable::<(Pdp, Request, Response)>();
};

/// The refusal to give one decision on a request that asks for several.
#[inline]
pub(crate) fn refusal(request: &Request) -> Option<DecisionResult> {
    let rare = request.rare.as_ref()?;
    let expands = rare.expands
        && request.bags.iter().any(|bag| {
            is_multiple_selector(&bag.name.id)
                || (is_scope(&bag.name.category, &bag.name.id)
                    && bag.values().iter().any(|scope| scope.as_str() != Some("Immediate")))
        });
    (expands || rare.multiple.is_some()).then(|| {
        DecisionResult::indeterminate(Status::processing(
            "the request asks for several decisions where only one can be given",
        ))
    })
}

impl Pdp {
    /// Answers any request, with one result for each decision that it asks for.
    pub fn evaluate(&self, request: &Request, finders: Finders<'_>) -> Response {
        eval::evaluate(&Session::new(self, finders), request)
    }

    /// The one decision on `request`, from its own attributes and the clock. A request for
    /// several, such as one with the scope `Descendants`, is Indeterminate: use
    /// [`evaluate`](Self::evaluate).
    pub fn decide(&self, request: &Request) -> DecisionResult {
        self.decide_one(request, Finders::new())
    }

    /// As [`decide`](Self::decide), asking `finder` for the attributes that the request lacks.
    pub fn decide_with(&self, request: &Request, finder: &dyn AttributeFinder) -> DecisionResult {
        self.decide_one(request, Finders::new().attributes(finder))
    }

    fn decide_one(&self, request: &Request, finders: Finders<'_>) -> DecisionResult {
        refusal(request).unwrap_or_else(|| Session::new(self, finders).decide(request))
    }

    /// As [`decide_with`](Self::decide_with), and how the decision came about. This takes time in
    /// proportion to the number of policies.
    pub fn explain(&self, request: &Request, finders: Finders<'_>) -> Explanation {
        match refusal(request) {
            Some(result) => Explanation { result, root: None, attributes: Vec::new() },
            None => eval::explain(&Session::new(self, finders), request),
        }
    }

    /// As [`evaluate`](Self::evaluate), and how each of the first
    /// [`EXPLANATIONS`](crate::limits::EXPLANATIONS) individual decisions came about. Their results
    /// name their resource. A result that no policy gave, such as a combined one, has none.
    pub fn explain_each(
        &self,
        request: &Request,
        finders: Finders<'_>,
    ) -> (Response, Vec<Explanation>) {
        eval::explain_each(&Session::new(self, finders), request)
    }

    /// The references that lead to no usable policy. Each is Indeterminate when it is reached.
    pub fn warnings(&self) -> &[PolicyError] {
        &self.warnings
    }

    /// Every attribute that a decision may ask a finder for.
    pub fn attributes(&self) -> impl Iterator<Item = &AttributeKey> {
        self.program.slots.iter().filter_map(|slot| match &slot.source {
            SlotSource::Attribute { key, .. } if slot.as_written.is_none() => Some(key),
            _ => None,
        })
    }

    /// Whether any policy has a selector, an XPath function or `access-permitted`. Those read the
    /// request itself, and do not see what only a finder supplies.
    pub fn reads_whole_request(&self) -> bool {
        self.program.reads_whole_request
    }

    /// About how many bytes it holds, its documents included.
    pub fn memory(&self) -> usize {
        // Measured on policies of many small rules, which take the most for their size.
        const PER_BYTE_OF_TEXT: usize = 8;
        let text: usize = self.documents.iter().map(|own| own.source().text().len()).sum();
        text * PER_BYTE_OF_TEXT + self.pattern_bytes
    }

    /// The root policies.
    pub fn roots(&self) -> &[Arc<Document>] {
        &self.roots
    }

    /// How the roots combine; `None` if the one root's decision stands as it is.
    pub fn root_algorithm(&self) -> Option<CombiningAlgorithm> {
        self.algorithm
    }

    /// The roots and every document that their references lead to.
    pub fn documents(&self) -> &[Arc<Document>] {
        &self.documents
    }

    /// The document that a reference in one of the policies leads to, if it is usable.
    pub fn resolve(&self, reference: &Reference) -> Option<&Arc<Document>> {
        self.resolved.get(&reference.key())
    }

    /// The library that the policies were compiled with.
    pub fn library(&self) -> &Library {
        &self.program.library
    }

    /// Describes a rule or policy that one of this PDP's results or explanations names.
    pub fn element(&self, id: ElementId) -> Option<Element<'_>> {
        Some(Element { pdp: self, id, origin: self.origins.get(id.0 as usize)? })
    }

    /// Every rule, policy and policy set, each once and children before their parents.
    pub fn elements(&self) -> impl Iterator<Item = Element<'_>> {
        (0..).zip(&self.origins).map(|(id, origin)| Element {
            pdp: self,
            id: ElementId(id),
            origin,
        })
    }
}

impl fmt::Debug for Pdp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pdp")
            .field("documents", &self.documents.len())
            .field("elements", &self.origins.len())
            .finish_non_exhaustive()
    }
}

/// Names a rule or policy within one [`Pdp`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ElementId(pub(crate) NodeId);

/// What an [`Element`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ElementKind {
    /// A rule.
    Rule,
    /// A policy.
    Policy,
    /// A policy set.
    PolicySet,
    /// A reference that leads to no usable policy.
    BrokenReference,
    /// The combination of the root policies, which is written nowhere.
    Root,
}

/// Where a node was written.
pub(crate) struct Origin {
    pub(crate) kind: ElementKind,
    pub(crate) id: Text,
    pub(crate) version: Version,
    /// The document's position and the span in it.
    pub(crate) place: Option<(u32, Span)>,
    /// A rule's policy.
    pub(crate) parent: Option<NodeId>,
}

impl Origin {
    pub(crate) fn identifier(&self) -> Option<PolicyIdentifier> {
        let kind = match self.kind {
            ElementKind::Policy => PolicyKind::Policy,
            ElementKind::PolicySet => PolicyKind::PolicySet,
            _ => return None,
        };
        Some(PolicyIdentifier { kind, id: self.id.clone(), version: self.version.clone() })
    }
}

/// A rule, policy or policy set of a [`Pdp`].
#[derive(Clone, Copy)]
pub struct Element<'a> {
    pdp: &'a Pdp,
    id: ElementId,
    origin: &'a Origin,
}

impl<'a> Element<'a> {
    /// Its name within the PDP.
    pub fn element_id(&self) -> ElementId {
        self.id
    }

    /// What it is.
    pub fn kind(&self) -> ElementKind {
        self.origin.kind
    }

    /// Its RuleId, PolicyId or PolicySetId.
    pub fn id(&self) -> &'a str {
        &self.origin.id
    }

    /// For a rule, the policy that holds it.
    pub fn policy(&self) -> Option<Self> {
        self.pdp.element(ElementId(self.origin.parent?))
    }

    /// The document that holds it.
    pub fn document(&self) -> Option<&'a Arc<Document>> {
        self.pdp.documents.get(self.origin.place?.0 as usize)
    }

    /// Where it is written.
    pub fn location(&self) -> Option<Location> {
        Some(self.document()?.source().locate(self.origin.place?.1))
    }
}

/// Such as `rule r1 of policy p1`.
impl fmt::Display for Element<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = match self.kind() {
            ElementKind::Rule => "rule",
            ElementKind::Policy => "policy",
            ElementKind::PolicySet => "policy set",
            ElementKind::BrokenReference => "reference to",
            ElementKind::Root => return f.write_str("the combination of the root policies"),
        };
        write!(f, "{kind} {}", self.id().escape_debug())?;
        self.policy().iter().try_for_each(|policy| write!(f, " of {policy}"))
    }
}

impl fmt::Debug for Element<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
