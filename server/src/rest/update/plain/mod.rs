//! Reads the plain forms of update in one pass: `INSERT DATA`, `DELETE DATA`, `DELETE WHERE`, and
//! `DELETE` and `INSERT` whose `WHERE` has only triple patterns.
//!
//! It takes only text that the general parser reads in the same way. All else is not plain, every
//! mistake included, so the general parser alone decides what is an error.

mod terms;

use std::collections::HashMap;

use doorward_delegate::repository::oxrdf::vocab::rdf;
use oxiri::Iri;

use super::direct::Operation;
use super::edit::{STEP_BYTES, Slot};
use super::graph::{Graph, Halt};

/// Matching recurses on patterns, and reading on brackets.
const PATTERNS: usize = 64;
const DEPTH: usize = 12;

pub(super) fn parse(text: &str, base: &str, graph: &Graph<'_>) -> Result<Vec<Operation>, Halt> {
    graph.spend(text.len())?;
    let mut parser = Parser {
        rest: text,
        graph,
        base: Iri::parse(base.to_owned()).or(Err(Halt::NotPlain))?,
        prefixes: HashMap::new(),
        labels: HashMap::new(),
        variables: HashMap::new(),
        blanks: 0,
        operations: Vec::new(),
    };
    parser.prologue()?;
    loop {
        parser.operation()?;
        let is_continued = parser.take(";");
        if parser.peek().is_none() {
            return Ok(parser.operations);
        }
        expect(is_continued)?;
    }
}

fn expect(holds: bool) -> Result<(), Halt> {
    if holds { Ok(()) } else { Err(Halt::NotPlain) }
}

struct Parser<'a> {
    rest: &'a str,
    graph: &'a Graph<'a>,
    base: Iri<String>,
    prefixes: HashMap<&'a str, String>,
    /// For each label of a blank node, its operation and its number there.
    labels: HashMap<&'a str, (usize, usize)>,
    /// This and the next are of the operation that is being read.
    variables: HashMap<&'a str, usize>,
    blanks: usize,
    operations: Vec<Operation>,
}

impl Parser<'_> {
    fn prologue(&mut self) -> Result<(), Halt> {
        loop {
            if self.keyword("BASE") {
                self.base = self.iri_reference()?;
            } else if self.keyword("PREFIX") {
                let name = self.word().strip_suffix(':').filter(|name| terms::is_prefix(name));
                let (name, iri) = (name.ok_or(Halt::NotPlain)?, self.iri_reference()?);
                self.prefixes.insert(name, iri.into_inner());
            } else {
                return Ok(());
            }
        }
    }

    fn operation(&mut self) -> Result<(), Halt> {
        self.graph.spend(2 * size_of::<Operation>())?;
        let mut operation = Operation::default();
        let Operation { templates, patterns, .. } = &mut operation;
        let deletes = self.keyword("DELETE");
        expect(deletes || self.keyword("INSERT"))?;
        if self.keyword("DATA") {
            *(if deletes { &mut templates.delete } else { &mut templates.insert }) =
                self.block()?;
            expect(self.variables.is_empty())?;
        } else if deletes && self.keyword("WHERE") {
            *patterns = self.block()?;
            templates.delete.clone_from(patterns);
        } else {
            if deletes {
                templates.delete = self.block()?;
            }
            if !deletes || self.keyword("INSERT") {
                templates.insert = self.block()?;
            }
            expect(self.keyword("WHERE"))?;
            *patterns = self.block()?;
        }
        let mut matched = templates.delete.iter().chain(&*patterns).flatten();
        expect(patterns.len() <= PATTERNS && !matched.any(|slot| matches!(slot, Slot::Blank(_))))?;
        templates.blanks = std::mem::take(&mut self.blanks);
        operation.variables = std::mem::take(&mut self.variables).len();
        self.operations.push(operation);
        Ok(())
    }

    fn block(&mut self) -> Result<Vec<[Slot; 3]>, Halt> {
        let mut triples = Vec::new();
        expect(self.take("{"))?;
        while !self.take("}") {
            let subject = self.node()?;
            self.properties(subject, &mut triples, 0)?;
            expect(self.take(".") || self.peek() == Some('}'))?;
        }
        Ok(triples)
    }

    fn properties(
        &mut self,
        subject: Slot,
        triples: &mut Vec<[Slot; 3]>,
        depth: usize,
    ) -> Result<(), Halt> {
        expect(depth < DEPTH)?;
        loop {
            let predicate = match self.take_word(|word| word == "a") {
                true => Slot::Term(self.graph.written(rdf::TYPE)?),
                false => self.node()?,
            };
            expect(!matches!(predicate, Slot::Blank(_)))?;
            loop {
                let object = self.object(triples, depth)?;
                self.graph.spend(2 * STEP_BYTES)?;
                triples.push([subject, predicate, object]);
                if !self.take(",") {
                    break;
                }
            }
            if !self.take(";") || matches!(self.peek(), Some('.' | '}' | ']')) {
                return Ok(());
            }
        }
    }

    fn object(&mut self, triples: &mut Vec<[Slot; 3]>, depth: usize) -> Result<Slot, Halt> {
        if self.take("[") {
            let node = Slot::Blank(self.blanks);
            self.blanks += 1;
            // No comment may stand in an empty pair of brackets.
            if !self.rest.trim_start_matches(terms::SPACE).starts_with(']') {
                self.properties(node, triples, depth + 1)?;
            }
            return expect(self.take("]")).map(|()| node);
        }
        match self.literal()? {
            Some(literal) => self.graph.written(literal).map(Slot::Term),
            None => self.node(),
        }
    }

    /// A variable, a labelled blank node or an IRI.
    fn node(&mut self) -> Result<Slot, Halt> {
        match self.peek() {
            Some('?' | '$') => {
                let (name, next) = (&self.word()[1..], self.variables.len());
                expect(terms::is_name(name) && !name.contains(['-', '.']))?;
                self.graph.spend(STEP_BYTES)?;
                Ok(Slot::Variable(*self.variables.entry(name).or_insert(next)))
            }
            Some('_') => {
                let label = self.word().strip_prefix("_:").filter(|label| terms::is_name(label));
                let here = self.operations.len();
                let known = self.labels.entry(label.ok_or(Halt::NotPlain)?).or_insert_with(|| {
                    self.blanks += 1;
                    (here, self.blanks - 1)
                });
                self.graph.spend(STEP_BYTES)?;
                expect(known.0 == here).map(|()| Slot::Blank(known.1))
            }
            _ => {
                let iri = self.iri()?;
                self.graph.written(iri).map(Slot::Term)
            }
        }
    }
}
