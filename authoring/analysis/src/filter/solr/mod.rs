//! Writes a filter as a Solr filter query.

mod ranges;
mod syntax;
mod values;

use foldhash::HashMap;
pub(super) use syntax::{double, field};

use super::condition::{Condition, Conditions, Node};
use super::formula::{Formula, Ledger, Reason, Writer};
use super::{Column, Filter, FilterError, Mapping, Written};

const TWO_VALUES: &str = "Solr cannot compare or add two values of one document";

struct Solr<'a> {
    conditions: &'a Conditions,
    mapping: &'a Mapping,
    ledger: Ledger,
    /// The column that each field has been used for.
    fields: HashMap<String, &'a Column>,
    /// The fields on which a pattern is negated.
    complemented: Vec<String>,
    clauses: usize,
}

pub(super) fn write(filter: &Filter, mapping: &Mapping) -> Result<Written, FilterError> {
    let mut solr = Solr {
        conditions: &filter.conditions,
        mapping,
        ledger: Ledger::default(),
        fields: HashMap::default(),
        complemented: Vec::new(),
        clauses: 0,
    };
    let mut parts = vec![solr.formula(filter.root)];
    // Lucene 10 drops the `~` operator, and would read it as a character. Where it does, this
    // hides the documents that the misreading could show; elsewhere it is always true.
    for field in std::mem::take(&mut solr.complemented) {
        let ways = [solr.clause(format!("{field}:/~(#)/")), solr.absent(&field)];
        parts.push(Formula::junction(false, ways));
    }
    if solr.clauses > syntax::MAX_CLAUSES {
        solr.ledger.note(format!("Solr's maxBooleanClauses must be at least {}", solr.clauses));
    }
    solr.ledger.finish(syntax::query(&Formula::junction(true, parts)))
}

impl<'a> Solr<'a> {
    fn clause(&mut self, text: String) -> Formula {
        self.clauses += 1;
        self.ledger.test(text)
    }

    fn absent(&mut self, field: &str) -> Formula {
        self.clauses += 1;
        self.clause(syntax::negation(&format!("{field}:*")))
    }

    fn field(&mut self, column: &'a Column) -> Result<String, Reason> {
        let name = self.mapping.place(column)?.field;
        let first = *self.fields.entry(name.clone()).or_insert(column);
        if first.data_type != column.data_type {
            return Err(format!("{first} and {column} need a field each in the mapping file"));
        }
        field(&name)
    }

    /// A document without the count passes in neither sign, unless it has no value at all.
    fn at_least(
        &mut self,
        column: &'a Column,
        count: u64,
        negated: bool,
    ) -> Result<Formula, Reason> {
        let place = self.mapping.place(column)?;
        let Some(name) = place.count_field else { return Ok(Formula::Constant(negated)) };
        if place.count_is_assumed {
            self.ledger.note(format!(
                "the field {name:?} must hold the number of values of {:?}; or give a count_field, \
                 or single_valued = true, in the mapping file",
                place.field
            ));
        }
        let (values, counts) = (self.field(column)?, field(&name)?);
        if !negated {
            return Ok(self.clause(format!("{counts}:[{count} TO *]")));
        }
        let ways = [self.absent(&values), self.clause(format!("{counts}:[* TO {}]", count - 1))];
        Ok(Formula::junction(false, ways))
    }
}

impl<'a> Writer<'a> for Solr<'a> {
    fn conditions(&self) -> &'a Conditions {
        self.conditions
    }

    fn ledger(&mut self) -> &mut Ledger {
        &mut self.ledger
    }

    fn quantifier(&mut self, group: &[Condition], negated: bool) -> Result<Formula, Reason> {
        let (mut terms, mut ways, mut name) = (Vec::new(), Vec::new(), String::new());
        for &member in group {
            let Node::Some(column, _, body) = self.conditions.node(member) else { continue };
            if !self.ledger.charge(1) {
                return Ok(Formula::Constant(false));
            }
            name = self.field(column)?;
            match self.selections(column, &name, *body) {
                Ok(selections) => selections.into_iter().for_each(|selection| match selection {
                    values::Selection::Term(term) => terms.push(term),
                    values::Selection::Other(text) => {
                        ways.push(self.clause(format!("{name}:{text}")))
                    }
                }),
                Err((test, reason)) => {
                    let hidden = self.ledger.leave_out(self.conditions, test, reason);
                    if negated {
                        return Ok(hidden);
                    }
                }
            }
        }
        ways.splice(0..0, self.terms(&name, terms));
        Ok(match Formula::junction(false, ways) {
            Formula::Constant(truth) => Formula::Constant(truth != negated),
            some if negated => self.clause_around(&some),
            some => some,
        })
    }

    fn test(&mut self, node: &'a Node, negated: bool) -> Result<Formula, Reason> {
        match node {
            Node::AtLeast(column, count) => self.at_least(column, *count, negated),
            _ => Err(TWO_VALUES.into()),
        }
    }
}

impl Solr<'_> {
    /// The negation of clauses that have been counted already.
    fn clause_around(&mut self, formula: &Formula) -> Formula {
        self.clauses += 1;
        Formula::Test(syntax::negation(&syntax::query(formula)))
    }
}
