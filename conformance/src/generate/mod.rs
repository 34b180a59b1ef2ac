//! Seeded random policies and requests, for property tests.
//!
//! The policies are well typed and valid by their schemas. Most requests are aimed at some rule,
//! so that even wide and deep policies are reached all the way down.
//!
//! ```
//! use doorward_conformance::generate::{Generator, Shape};
//! use doorward_conformance::reference;
//! use doorward_engine::{Compiler, XacmlVersion};
//!
//! let mut generator = Generator::new(7, Shape::Small, &[XacmlVersion::V2, XacmlVersion::V3]);
//! let (root, catalog) = generator.policies().parse()?;
//! let pdp = Compiler::new().policy_finder(&catalog).compile(root.clone())?;
//! let request = generator.request();
//! assert!(reference::decide(&root, &catalog, &request, None).allows(&pdp.decide(&request)));
//! # Ok::<(), doorward_engine::PolicyErrors>(())
//! ```

mod expression;
mod policy;
mod vocabulary;

use std::borrow::Cow;
use std::cell::RefCell;

use doorward_engine::{
    AttributeFinder, AttributeKey, Catalog, Document, FinderError, PolicyErrors, Request, Source,
    Value, XacmlVersion,
};
use fastrand::Rng;
use vocabulary::{Attribute, ISSUERS};

/// The build of the policies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shape {
    /// A few levels of a few children, rich in conditions, over a handful of attributes.
    Small,
    /// 8 to 300 children told apart by their targets, over up to 100 attributes and 400 constants.
    Wide,
    /// 8 to 12 children of which hardly any apply, so that each one that an index wrongly leaves
    /// out changes the decision. Often only the rules have targets.
    Sparse,
    /// A chain of 10 to 40 policy sets with side branches.
    Deep,
    /// A few levels, in which half of the policy sets let their first child choose another. No
    /// other shape has such an algorithm.
    Branching,
}

/// A root policy and the documents that it refers to. Now and then a reference leads nowhere.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Policies {
    /// The root.
    pub root: Source,
    /// The others.
    pub referenced: Vec<Source>,
}

impl Policies {
    /// The root, and a catalog of the others.
    ///
    /// # Errors
    /// If the engine's reader refuses one of them.
    pub fn parse(&self) -> Result<(Document, Catalog), PolicyErrors> {
        let mut catalog = Catalog::new();
        for source in &self.referenced {
            catalog.add(Document::parse(source)?);
        }
        Ok((Document::parse(&self.root)?, catalog))
    }
}

/// Makes policies and requests over one vocabulary. The same arguments give the same sequence.
#[derive(Debug)]
pub struct Generator {
    rng: Rng,
    shape: Shape,
    versions: Vec<XacmlVersion>,
    /// How many attributes there are, and how many constants of each type.
    attributes: usize,
    constants: usize,
    /// The percentage of designators with MustBePresent.
    strictness: u32,
    last_id: usize,
    /// For each rule so far, values that match the targets on the way to it.
    aims: Vec<Vec<(Attribute, usize)>>,
}

impl Generator {
    /// Each document is in one of `versions`, or in 3.0 if that is empty.
    pub fn new(seed: u64, shape: Shape, versions: &[XacmlVersion]) -> Self {
        let mut rng = Rng::with_seed(seed);
        let (attributes, constants) = match shape {
            Shape::Wide => ([2, 5, 11, 100][rng.usize(..4)], [4, 40, 400][rng.usize(..3)]),
            Shape::Sparse => (11, 400),
            _ => ([3, 5, 11][rng.usize(..3)], [3, 7][rng.usize(..2)]),
        };
        let strictness =
            if shape == Shape::Sparse { rng.u32(..2) } else { [0, 3, 30][rng.usize(..3)] };
        let versions = if versions.is_empty() { &[XacmlVersion::V3] } else { versions }.to_vec();
        Self { rng, shape, versions, attributes, constants, strictness, last_id: 0, aims: vec![] }
    }

    /// New policies.
    pub fn policies(&mut self) -> Policies {
        policy::write(self)
    }

    /// A request in which an attribute may be absent, or have several values and issuers.
    pub fn request(&mut self) -> Request {
        let mut values = Vec::new();
        for _ in 0..self.rng.usize(..4).min(self.aims.len()) {
            values.extend(&self.aims[self.rng.usize(..self.aims.len())]);
        }
        let presence = self.pick(&[20, 80, 100]);
        for attribute in (0..self.attributes).map(Attribute) {
            let aimed = values.iter().any(|&(known, _)| known == attribute);
            if self.chance(if aimed { 10 } else { presence }) {
                for _ in 0..self.pick(&[1, 1, 1, 1, 1, 1, 2, 3]) {
                    values.push((attribute, self.constant()));
                }
            }
        }
        // Now and then a bag is large enough for the engine to hash it.
        if self.chance(5) {
            let attribute = self.attribute();
            values.extend((0..40).map(|_| (attribute, self.rng.usize(..60))));
        }
        let mut request = Request::new();
        for (attribute, constant) in values {
            let (category, id) = (attribute.category(), attribute.id());
            if let Some(value) = vocabulary::value(&attribute.data_type(), constant) {
                match self.chance(25).then(|| self.pick(&ISSUERS)) {
                    Some(issuer) => request.add_issued(category, &id, issuer, value),
                    None => request.add(category, &id, value),
                }
            }
        }
        request
    }

    /// A finder that has some attributes, lacks others and fails on the rest.
    pub fn finder(&mut self) -> RandomFinder {
        let (seed, failures) = (self.rng.u64(..), self.pick(&[0, 5, 40]));
        RandomFinder { seed, failures, constants: self.constants, asked: RefCell::default() }
    }

    fn chance(&mut self, percent: u32) -> bool {
        self.rng.u32(..100) < percent
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())].clone()
    }

    fn attribute(&mut self) -> Attribute {
        Attribute(self.rng.usize(..self.attributes))
    }

    fn constant(&mut self) -> usize {
        self.rng.usize(..self.constants)
    }

    fn id(&mut self, kind: &str) -> String {
        self.last_id += 1;
        format!("urn:example:{kind}:{}", self.last_id)
    }
}

/// An attribute finder whose answer depends only on its seed and the key.
#[derive(Debug)]
pub struct RandomFinder {
    seed: u64,
    /// The percentage of keys on which it fails.
    failures: u32,
    constants: usize,
    asked: RefCell<Vec<AttributeKey>>,
}

impl RandomFinder {
    /// The keys that it has been asked for since the last call, in order.
    pub fn take_asked(&self) -> Vec<AttributeKey> {
        self.asked.take()
    }
}

impl AttributeFinder for RandomFinder {
    fn find(&self, key: &AttributeKey, _: &Request) -> Result<Cow<'_, [Value]>, FinderError> {
        self.asked.borrow_mut().push(key.clone());
        let mix = |seed: u64, byte: u8| Rng::with_seed(seed ^ u64::from(byte)).u64(..);
        let mut rng = Rng::with_seed(key.to_string().bytes().fold(self.seed, mix));
        if rng.u32(..100) < self.failures {
            return Err(FinderError::new("the finder failed, as it was made to"));
        }
        let count = [0, 0, 1, 1, 2][rng.usize(..5)];
        Ok((0..count)
            .filter_map(|_| vocabulary::value(&key.data_type, rng.usize(..self.constants)))
            .collect())
    }
}
