//! A filter for the subject, action and environment of one request.

use std::time::SystemTime;

use doorward_engine::datatype::DateTime;
use doorward_engine::{
    AttributeFinder, AttributeKey, Category, DataType, Pdp, Request, Value, ids,
};

use super::{Attributes, Column, Condition, Conditions, Filter, FilterError, Obligations, Values};

struct Given<'a> {
    request: &'a Request,
    finder: Option<&'a dyn AttributeFinder>,
    now: DateTime,
    /// The attributes that are left open.
    category: &'a Category,
    id: Option<&'a str>,
}

impl<'a> Given<'a> {
    fn new(request: &'a Request, finder: Option<&'a dyn AttributeFinder>) -> Self {
        let now = DateTime::from_system_time(SystemTime::now());
        Self { request, finder, now, category: &Category::Resource, id: None }
    }
}

impl Attributes for Given<'_> {
    fn values(&self, key: &AttributeKey, _: &mut Conditions) -> Values {
        if key.category == *self.category && self.id.is_none_or(|id| key.id == id) {
            return Values::Stored { column: Column::of(key), failed: Condition::FALSE };
        }
        let is_wanted = |found: &AttributeKey| {
            (&found.category, &found.id, &found.data_type)
                == (&key.category, &key.id, &key.data_type)
                && (key.issuer.is_none() || found.issuer == key.issuer)
        };
        let found = self.request.attributes().filter(|(found, _)| is_wanted(found));
        let mut bag: Vec<_> = found.map(|(_, value)| value.clone()).collect();
        if let Some(finder) = self.finder.filter(|_| bag.is_empty()) {
            match finder.find(key, self.request) {
                Ok(found) => bag = found.into_owned(),
                Err(_) => return Values::Failed,
            }
        }
        if bag.is_empty() && key.category == Category::Environment && key.issuer.is_none() {
            bag.extend(match (key.id.as_str(), &key.data_type) {
                (ids::CURRENT_TIME, DataType::Time) => Some(self.now.time().into()),
                (ids::CURRENT_DATE, DataType::Date) => Some(self.now.date().into()),
                (ids::CURRENT_DATE_TIME, DataType::DateTime) => Some(Value::DateTime(self.now)),
                _ => None,
            });
        }
        Values::Known(bag)
    }
}

impl Filter {
    /// The filter for the subject, action and environment of `request`, with `finder` and then the
    /// clock supplying what it lacks. Every resource attribute comes from the index: those in
    /// `request` are not read, and `finder` must not depend on them.
    ///
    /// # Errors
    /// If the request asks for several decisions, `obligations` refuses the policies, or the
    /// condition is past the [`limits`](super::limits).
    pub fn for_request(
        pdp: &Pdp,
        request: &Request,
        finder: Option<&dyn AttributeFinder>,
        obligations: Obligations,
    ) -> Result<Self, FilterError> {
        if request.is_multiple() {
            return Err(FilterError::MultipleRequests);
        }
        let given = Given::new(request, finder);
        let mut conditions = Conditions::new();
        let permitted = conditions.permitted(pdp, &given, obligations)?;
        conditions.finish(permitted)
    }
}

/// The values that the policies compare one attribute with, given the rest of `request` and what
/// `finder` adds: the names worth trying in a search for who may do what. Not all are permitted, and
/// one may come more than once.
pub fn named_values(
    pdp: &Pdp,
    request: &Request,
    finder: &dyn AttributeFinder,
    category: &Category,
    id: &str,
) -> Vec<Value> {
    let given = Given { category, id: Some(id), ..Given::new(request, Some(finder)) };
    let mut conditions = Conditions::new();
    let reduced = conditions.permitted(pdp, &given, Obligations::Ignore);
    reduced.map(|_| conditions.constants().cloned().collect()).unwrap_or_default()
}
