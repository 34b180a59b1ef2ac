//! What one policy comes to for one caller, on the columns of the index.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};

use doorward_analysis::filter::{
    self, Column, Condition, Conditions, FilterError, Obligations, Values,
};
use doorward_engine::{AttributeFinder, AttributeKey, DataType, Pdp, Request, Value};
use doorward_finders::{Attributes, Caller, Dependence, Part, Question, Sources};

use super::layout::{FAILED, INDEXED, ROLES, Stored, assignment, token};
use crate::authority::Policies;

const NOT_INDEXABLE: &str = "the attribute can depend on both the caller and the resource";

/// Up to so many names of roles, trying them all costs less than finding out which of them matter.
const FEW_ROLE_NAMES: usize = 16;

/// Where the caller has one of `roles`.
pub(super) fn holds<'r>(
    conditions: &mut Conditions,
    caller: &Caller,
    roles: impl IntoIterator<Item = &'r str>,
) -> Condition {
    let of_role = |role| caller.principals().map(move |principal| assignment(role, principal));
    conditions.has(&Column::reserved(ROLES), roles.into_iter().flat_map(of_role))
}

/// A caller who reads a resource that is not known yet.
pub(super) struct Reader<'a> {
    /// About the root; only what does not depend on the resource is taken from it.
    question: Question<'a>,
    sources: &'a Sources,
    policies: &'a Policies,
    is_content: Condition,
    /// For each attribute of roles, the names that give each of its values in Normalization Form C.
    role_names: RefCell<HashMap<AttributeKey, HashMap<String, Vec<&'a str>>>>,
}

/// The attributes that one policy sees of a reader.
struct Reading<'r, 'a> {
    reader: &'r Reader<'a>,
    pdp: &'r Pdp,
    /// The columns that it has asked for and that can be Indeterminate.
    fallible: RefCell<Vec<Column>>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(
        question: Question<'a>,
        sources: &'a Sources,
        policies: &'a Policies,
        is_content: Condition,
    ) -> Self {
        Self { question, sources, policies, is_content, role_names: RefCell::default() }
    }

    /// Where `pdp` permits, among the records that have every attribute that this takes.
    pub(super) fn under(
        &self,
        pdp: &Pdp,
        conditions: &mut Conditions,
    ) -> Result<Condition, FilterError> {
        let reading = Reading { reader: self, pdp, fallible: RefCell::default() };
        let permitted = conditions.permitted(pdp, &reading, Obligations::Deny)?;
        let permitted = conditions.simplify(permitted);
        let mut read = conditions.columns(permitted);
        if read.contains(&Column::reserved(FAILED)) {
            read.extend(reading.fallible.take());
        }
        let needed = read.iter().filter(|column| !column.is_reserved());
        let indexed =
            needed.map(|column| conditions.has(&Column::reserved(INDEXED), [token(column)]));
        let parts: Vec<_> = indexed.chain([permitted]).collect();
        Ok(conditions.all(parts))
    }

    /// The names of roles that give one of the values that `pdp` looks for, if no other can matter. Any
    /// collection's administrator can make up names, and that must not make every policy costly.
    fn sought_roles(
        &self,
        pdp: &Pdp,
        key: &AttributeKey,
        prefix: &str,
        conditions: &mut Conditions,
    ) -> Option<BTreeSet<&'a str>> {
        self.policies.role_names.iter().nth(FEW_ROLE_NAMES)?;
        matches!(key.data_type, DataType::String | DataType::AnyUri).then_some(())?;
        let (sought, mut known) =
            (conditions.sought_values(pdp, key)?, self.role_names.borrow_mut());
        let text = |value: Value| value.normalized().as_str().unwrap_or_default().to_owned();
        let by_value = known.entry(key.clone()).or_insert_with(|| {
            let mut by_value = HashMap::<_, Vec<_>>::new();
            for name in self.policies.role_names.iter() {
                if let Ok(value) = Value::parse(&key.data_type, &[prefix, name].concat()) {
                    by_value.entry(text(value)).or_default().push(name);
                }
            }
            by_value
        });
        let names = sought.into_iter().filter_map(|it| by_value.get(&text(it.clone())));
        Some(names.flatten().copied().collect())
    }
}

/// An attribute that has each text where its condition holds, read as the type that `key` asks for.
fn depending(
    key: &AttributeKey,
    texts: Vec<(Condition, String)>,
    conditions: &mut Conditions,
) -> Values {
    let (mut values, mut failures) = (Vec::new(), Vec::new());
    for (there, text) in texts {
        match Value::parse(&key.data_type, &text) {
            Ok(value) => values.push((there, value)),
            Err(_) => failures.push(there),
        }
    }
    Values::Depending { values, failed: conditions.any(failures) }
}

impl filter::Attributes for Reading<'_, '_> {
    fn values(&self, key: &AttributeKey, conditions: &mut Conditions) -> Values {
        let Reader { question, sources, policies, is_content, .. } = *self.reader;
        if let Some(Stored { column, can_fail, .. }) = Stored::of(key, sources) {
            let failed =
                conditions.has(&Column::reserved(FAILED), can_fail.then(|| token(&column)));
            self.fallible.borrow_mut().extend(can_fail.then(|| column.clone()));
            return Values::Stored { column, failed };
        }
        match sources.dependence(key) {
            Dependence::Request => Attributes::new(question, sources)
                .find(key, &Request::new())
                .map_or(Values::Failed, |values| Values::Known(values.into_owned())),
            Dependence::Roles(prefix) => {
                let names: Box<dyn Iterator<Item = &str>> =
                    match self.reader.sought_roles(self.pdp, key, prefix, conditions) {
                        Some(names) => Box::new(names.into_iter()),
                        None => Box::new(policies.role_names.iter()),
                    };
                let held = names.map_while(|role| {
                    let there = holds(conditions, question.caller, [role]);
                    conditions.charge(1).then(|| (there, [prefix, role].concat()))
                });
                depending(key, held.collect(), conditions)
            }
            Dependence::Part => {
                let parts = [(is_content, Part::Content), (!is_content, Part::Properties)];
                depending(
                    key,
                    parts.map(|(there, it)| (there, it.as_str().into())).into(),
                    conditions,
                )
            }
            _ => Values::Unknown(NOT_INDEXABLE),
        }
    }
}
