//! Writes a filter as a fragment of a SPARQL 1.1 group graph pattern.
//!
//! An expression that a store cannot evaluate, say on an ill-formed literal, is an error there.
//! No test stands under a negation without a `COALESCE`, so such an error can only hide a resource.

mod syntax;

use doorward_engine::{DataType, Value};
use syntax::{constant, expression, string, xsd};
pub(super) use syntax::{iri, stored};

use super::condition::{Condition, Conditions, Constant, Level, Node, Relation, Term};
use super::formula::{Formula, Ledger, Reason, Writer};
use super::pattern::{self, END_MARK, End, LINE_ENDS};
use super::{Column, Filter, FilterError, Mapping, Written, index, moment};

const INNER_END: &str = "a pattern goes on after a $, which stores read differently before a last line \
                         break, so a value that ends in one may hide its resource";

const LANG_STRING: &str = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#langString>";

struct Sparql<'a> {
    conditions: &'a Conditions,
    mapping: &'a Mapping,
    ledger: Ledger,
    /// The variables of the enclosing quantifiers, innermost last.
    bound: Vec<(Level, String)>,
    variables: usize,
    /// The columns that are counted, each with its variable and the pattern that binds it.
    counts: Vec<(&'a Column, String, String)>,
}

pub(super) fn write(filter: &Filter, mapping: &Mapping) -> Result<Written, FilterError> {
    let (conditions, ledger) = (&filter.conditions, Ledger::default());
    let mut sparql =
        Sparql { conditions, mapping, ledger, bound: Vec::new(), variables: 0, counts: Vec::new() };
    let formula = sparql.formula(filter.root);
    let counts: String = sparql.counts.iter().map(|(.., pattern)| format!("{pattern}\n")).collect();
    sparql.ledger.finish(format!("{counts}FILTER({})", syntax::indented(&formula, 0)))
}

/// Whether the object in `variable` is a value of the type.
fn is_of(data_type: &DataType, variable: &str) -> Result<String, Reason> {
    let of = format!("DATATYPE({variable})");
    Ok(match data_type {
        DataType::String => {
            format!("(isIRI({variable}) || {of} IN ({}, {LANG_STRING}))", xsd("string"))
        }
        DataType::AnyUri => format!("(isIRI({variable}) || {of} = {})", xsd("anyURI")),
        DataType::Integer => format!(
            "({of} = {} || isNumeric({variable}) && {of} NOT IN ({}))",
            xsd("integer"),
            ["decimal", "double", "float"].map(xsd).join(", ")
        ),
        DataType::Double => format!("{of} IN ({}, {})", xsd("double"), xsd("float")),
        _ => format!("{of} = {}", iri(data_type.uri())?),
    })
}

/// Whether the lexical form in `variable` ends in a zone.
fn zoned(variable: &str) -> String {
    format!("REGEX(STR({variable}), \"(Z|[+-]..:..)$\")")
}

impl<'a> Sparql<'a> {
    fn fresh(&mut self) -> String {
        self.variables += 1;
        format!("?_dw{}", self.variables)
    }

    fn variable(&self, level: Level) -> Result<&str, Reason> {
        let found = self.bound.iter().rfind(|(known, _)| *known == level);
        Ok(&found.ok_or("it mentions a value outside its bag")?.1)
    }

    fn triple(&self, predicate: &str, variable: &str) -> String {
        match self.mapping.indexed {
            true => format!("GRAPH <{}> {{ ?resource {predicate} {variable} }}", index::GRAPH),
            false => format!("?resource {predicate} {variable}"),
        }
    }

    /// The triple pattern that binds a fresh variable to each object, the variable, and the test
    /// that an object is a value of the column.
    fn values(&mut self, column: &Column) -> Result<(String, String, Formula), Reason> {
        let (name, variable) = (self.mapping.place(column)?.predicate, self.fresh());
        let predicate = iri(&name).or_else(|_| {
            let relative = syntax::reference(&name)?;
            self.ledger.note(format!(
                "{relative} is relative, so the query needs the BASE that the triples were loaded \
                 with; or give a predicate in the mapping file"
            ));
            Ok::<_, Reason>(relative)
        })?;
        let typed = match self.mapping.indexed {
            true => Formula::Constant(true),
            false => self.ledger.test(is_of(&column.data_type, &variable)?),
        };
        self.ledger.test(predicate.clone());
        Ok((self.triple(&predicate, &variable), variable, typed))
    }

    fn size(&mut self, column: &'a Column) -> Result<String, Reason> {
        if let Some((_, variable, _)) = self.counts.iter().find(|(known, ..)| *known == column) {
            return Ok(format!("COALESCE({variable}, 0)"));
        }
        let count = self.fresh();
        let pattern = if self.mapping.indexed {
            let predicate = iri(&index::predicate(&index::count_field(column)))?;
            format!("OPTIONAL {{ {} }}", self.triple(&predicate, &count))
        } else {
            let (triple, _, typed) = self.values(column)?;
            let typed = expression(&typed);
            format!(
                "OPTIONAL {{ SELECT ?resource (COUNT(*) AS {count}) \
                 WHERE {{ {triple} FILTER({typed}) }} GROUP BY ?resource }}"
            )
        };
        self.counts.push((column, count.clone(), pattern));
        Ok(format!("COALESCE({count}, 0)"))
    }

    fn sum(&mut self, terms: &'a [(i128, Term)]) -> Result<String, Reason> {
        let mut text = String::from("0");
        for (factor, term) in terms {
            let (sign, term) = (if *factor < 0 { '-' } else { '+' }, self.term(term)?);
            // Some parsers group a chain of `+` and `-` from the right.
            text = match factor.unsigned_abs() {
                1 if text == "0" && sign == '+' => term,
                1 => format!("({text} {sign} {term})"),
                times => format!("({text} {sign} ({times} * {term}))"),
            };
        }
        Ok(text)
    }

    /// A term in the form in which SPARQL's operators treat it as XACML's functions do.
    fn term(&mut self, term: &'a Term) -> Result<String, Reason> {
        let (column, level) = match term {
            Term::Constant(Constant(value)) => return constant(value),
            Term::Size(column) => return self.size(column),
            Term::Sum(terms) => return self.sum(terms),
            Term::Member(column, level) => (column, *level),
        };
        let variable = self.variable(level)?;
        // SPARQL does not order a moment without a zone against one with; the engine takes it as UTC.
        let in_utc = |text: String| {
            format!("{}(CONCAT({text}, IF({}, \"\", \"Z\")))", xsd("dateTime"), zoned(variable))
        };
        Ok(match column.data_type {
            DataType::Time => in_utc(format!(
                "\"{}\", REPLACE(STR({variable}), \"^24\", \"00\")",
                moment::REFERENCE_DAY
            )),
            DataType::Integer | DataType::Double | DataType::Boolean => variable.into(),
            _ if self.mapping.indexed => variable.into(),
            DataType::Date => {
                // In two steps, since some stores would read `$1T00` as the name of a group.
                let marked = format!("REPLACE(STR({variable}), \"^(-?[0-9]+-..-..)\", \"$1 \")");
                in_utc(format!("REPLACE({marked}, \" \", \"T00:00:00\")"))
            }
            DataType::DateTime => in_utc(format!("STR({variable})")),
            _ => format!("STR({variable})"),
        })
    }

    fn relation(
        &mut self,
        relation: Relation,
        left: &'a Term,
        right: &'a Term,
    ) -> Result<String, Reason> {
        use DataType::{AnyUri, Boolean, Date, DateTime, Double, Integer, String, Time};
        let of = left.data_type();
        if !matches!(of, String | AnyUri | Boolean | Integer | Double | Date | DateTime | Time) {
            return Err(format!("SPARQL does not compare values of the type {of} as XACML does"));
        }
        let (first, second) = (self.term(left)?, self.term(right)?);
        let test = match relation {
            Relation::Equal => format!("{first} = {second}"),
            Relation::Less => format!("{first} < {second}"),
            Relation::LessOrEqual => format!("{first} <= {second}"),
            Relation::StartsWith => format!("STRSTARTS({first}, {second})"),
            Relation::EndsWith => format!("STRENDS({first}, {second})"),
            Relation::Contains => format!("CONTAINS({first}, {second})"),
        };
        if *of != Double {
            return Ok(test);
        }
        // Stores differ on whether comparing NaN is false or an error.
        let members = [(left, first), (right, second)]
            .into_iter()
            .filter(|(it, _)| matches!(it, Term::Member(..)));
        let numbers: Vec<_> = members.map(|(_, text)| format!("STR({text}) != \"NaN\"")).collect();
        Ok(format!("({} && {test})", numbers.join(" && ")))
    }

    /// The member and the text, if `body` says that they are equal. That is never an error.
    fn listed(&self, body: Condition) -> Option<(&'a Term, &'a Value)> {
        match self.conditions.node(body) {
            Node::Test(Relation::Equal, member, Term::Constant(Constant(value)))
                if !body.is_negated() =>
            {
                matches!(value, Value::String(_) | Value::AnyUri(_)).then_some((member, value))
            }
            _ => None,
        }
    }

    /// That the member passes one of `bodies`, or none. Equalities become one list.
    fn passing(&mut self, bodies: &[Condition], negated: bool) -> Result<Formula, Reason> {
        let (mut parts, mut listed, mut member) = (Vec::new(), Vec::new(), None);
        for &body in bodies {
            match self.listed(body) {
                Some((left, value)) if bodies.len() > 1 => {
                    member = Some(left);
                    listed.push(constant(value)?);
                }
                _ => parts.push(self.formula(body.negated_if(negated))),
            }
        }
        if let Some(member) = member {
            let (member, not) = (self.term(member)?, if negated { "NOT " } else { "" });
            parts.insert(0, self.ledger.test(format!("{member} {not}IN ({})", listed.join(", "))));
        }
        Ok(Formula::junction(negated, parts))
    }
}

impl<'a> Writer<'a> for Sparql<'a> {
    fn conditions(&self) -> &'a Conditions {
        self.conditions
    }

    fn ledger(&mut self) -> &mut Ledger {
        &mut self.ledger
    }

    fn quantifier(&mut self, group: &[Condition], negated: bool) -> Result<Formula, Reason> {
        let nodes = group.iter().filter_map(|member| match self.conditions.node(*member) {
            Node::Some(column, level, body) => Some(((column, *level), *body)),
            _ => None,
        });
        let (places, bodies): (Vec<_>, Vec<_>) = nodes.unzip();
        let Some(&(column, level)) = places.first() else { return Ok(Formula::Constant(negated)) };
        let (triple, variable, typed) = self.values(column)?;
        self.bound.push((level, variable));
        let is_wary = negated && !bodies.iter().all(|body| self.listed(*body).is_some());
        let passing = self.passing(&bodies, is_wary);
        self.bound.pop();
        // Where the test can be an error, look for a value that is not certain to fail it.
        let wanted = match passing? {
            Formula::Constant(truth) => Formula::Constant(truth != is_wary),
            fails if is_wary => Formula::Test(format!("!COALESCE({}, false)", expression(&fails))),
            passes => passes,
        };
        let not = if negated { "NOT " } else { "" };
        Ok(match Formula::junction(true, [typed, wanted]) {
            Formula::Constant(false) => Formula::Constant(negated),
            Formula::Constant(true) => Formula::Test(format!("{not}EXISTS {{ {triple} }}")),
            test => {
                Formula::Test(format!("{not}EXISTS {{ {triple} FILTER({}) }}", expression(&test)))
            }
        })
    }

    fn test(&mut self, node: &'a Node, negated: bool) -> Result<Formula, Reason> {
        let test = match node {
            Node::AtLeast(column, count) => {
                let text =
                    format!("{} {} {count}", self.size(column)?, if negated { "<" } else { ">=" });
                return Ok(self.ledger.test(text));
            }
            Node::Test(relation, left, right) => self.relation(*relation, left, right)?,
            Node::Matches(term, pattern) => {
                let (text, (pattern, end)) = (self.term(term)?, pattern::for_sparql(pattern)?);
                let regex =
                    |text: &str, pattern: &str| format!("REGEX({text}, {})", string(pattern));
                match end {
                    End::Unused => regex(&text, &pattern),
                    End::Marked => {
                        regex(&format!("CONCAT({text}, {})", string(END_MARK)), &pattern)
                    }
                    // Neither this test nor its negation holds where the stores disagree.
                    End::Inner => {
                        self.ledger.note(INNER_END.into());
                        let (unsure, test) =
                            (regex(&text, &format!("[{LINE_ENDS}]$")), regex(&text, &pattern));
                        let not = if negated { "!" } else { "" };
                        return Ok(self.ledger.test(format!("(!{unsure} && {not}{test})")));
                    }
                }
            }
            Node::Zoned(Term::Member(_, level)) => zoned(self.variable(*level)?),
            _ => return Err("SPARQL has no such test".into()),
        };
        Ok(self.ledger.test(if negated { format!("!({test})") } else { test }))
    }
}
