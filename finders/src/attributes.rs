//! The attribute finder: sends each attribute to the module that knows it.

use std::borrow::Cow;
use std::cell::{Cell, OnceCell};
use std::fmt;
use std::time::Instant;

use doorward_engine::{
    AttributeFinder, AttributeKey, Category, DataType, FinderError, Request, Text, Value,
    ids as xacml,
};
use smallvec::SmallVec;

use crate::rights::Rights;
use crate::sources::Supplier;
use crate::{
    Allowance, DependsOn, Meter, Question, Sources, environment, fedora, ids, rights, subject,
    triple,
};

pub(crate) type Found<'a> = Result<Cow<'a, [Value]>, FinderError>;

/// Every attribute of one [`Question`], fetched when a policy asks for it.
///
/// The attributes that role policies read are lent from here, so finding them allocates nothing.
#[derive(Debug)]
pub struct Attributes<'a> {
    pub(crate) question: Question<'a>,
    sources: &'a Sources,
    pub(crate) meter: Meter<'a>,
    action: OnceCell<Value>,
    pub(crate) subject_id: OnceCell<Value>,
    pub(crate) resource_id: OnceCell<Value>,
    pub(crate) part: OnceCell<Value>,
    pub(crate) roles: OnceCell<SmallVec<[Value; 4]>>,
    pub(crate) rights: OnceCell<Result<Rights, FinderError>>,
    read_resource: Cell<bool>,
}

impl<'a> Attributes<'a> {
    /// Fetches nothing yet.
    pub fn new(question: Question<'a>, sources: &'a Sources) -> Self {
        Self {
            question,
            sources,
            meter: question.caller.meter(),
            action: OnceCell::new(),
            subject_id: OnceCell::new(),
            resource_id: OnceCell::new(),
            part: OnceCell::new(),
            roles: OnceCell::new(),
            rights: OnceCell::new(),
            read_resource: Cell::new(false),
        }
    }

    /// Whether anything asked for so far can differ between two resources that have the same effective
    /// roles, given the same action and part. If not, a decision on one is the decision on both.
    pub fn has_read_resource(&self) -> bool {
        self.read_resource.get()
    }

    /// A request that holds the built-in attributes, for policies that read the request as a document.
    ///
    /// # Errors
    /// If one of them cannot be had.
    pub fn to_request(&self) -> Result<Request, FinderError> {
        use {Category as C, DataType as T};
        let subject = [xacml::SUBJECT_ID, ids::SUBJECT_GROUP, ids::SUBJECT_ROLE];
        let keys = (subject.iter().map(|id| (C::AccessSubject, *id, T::String)))
            .chain([
                (C::AccessSubject, xacml::ROLE, T::AnyUri),
                (C::Action, xacml::ACTION_ID, T::String),
            ])
            .chain(fedora::IN_REQUESTS.iter().map(|id| (C::Resource, *id, T::String)))
            .chain(environment::IN_REQUESTS.iter().map(|(id, t)| (C::Environment, *id, t.clone())));
        let mut request = Request::new();
        for (category, id, data_type) in keys {
            let key = AttributeKey::new(category, id, data_type);
            for value in self.find(&key, &request)?.into_owned() {
                request.add(key.category.clone(), id, value);
            }
        }
        Ok(request)
    }

    pub(crate) fn note_resource_read(&self) {
        self.read_resource.set(true);
    }

    /// Runs `find`, which may wait, unless the request's time is up. If it fails at the deadline, the
    /// allowance is exceeded, so that no combining algorithm can make a Permit of the failure.
    fn until_deadline<T>(
        &self,
        key: &AttributeKey,
        find: impl FnOnce(Option<Instant>) -> Result<T, FinderError>,
    ) -> Result<T, FinderError> {
        let (caller, deadline) = (self.question.caller, self.question.deadline());
        caller.afford(Allowance::check).map_err(|cause| failure(key, cause))?;
        find(deadline).inspect_err(|_| {
            if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                caller.allowance().inspect(|allowance| allowance.time_out());
            }
        })
    }

    fn built_in(&self, key: &AttributeKey) -> Option<Found<'_>> {
        match key.category {
            // The repository vouches for no issuer.
            _ if key.issuer.is_some() => None,
            Category::AccessSubject => subject::find(self, key),
            Category::Action if key.id == xacml::ACTION_ID => {
                Some(lend_one(key, &self.action, || {
                    Text::from_static(self.question.action.as_str())
                }))
            }
            Category::Resource => fedora::find(self, key).or_else(|| rights::find(self, key)),
            Category::Environment => environment::find(&self.question, key),
            _ => None,
        }
    }
}

pub(crate) fn is_plain_resource_attribute(key: &AttributeKey) -> bool {
    key.category == Category::Resource && key.issuer.is_none()
}

impl AttributeFinder for Attributes<'_> {
    fn find(&self, key: &AttributeKey, _: &Request) -> Found<'_> {
        if let Some(found) = self.built_in(key) {
            return found;
        }
        let varies = |supplier: Supplier<'_>| supplier.depends_on != DependsOn::Request;
        if key.category == Category::Resource || self.sources.suppliers(key).any(varies) {
            self.note_resource_read();
        }
        if let Some(query) = self.sources.query_for(key) {
            let (tree, path) = (self.question.tree, self.question.location.path());
            let texts = self.until_deadline(key, |deadline| {
                let left = deadline.map(|end| end.saturating_duration_since(Instant::now()));
                let limit = left.into_iter().fold(self.sources.time_limit, Ord::min);
                query.run(tree, path, limit).map_err(|cause| failure(key, cause))
            });
            return convert(key, texts?);
        }
        let mut is_declared = false;
        for supplier in self.sources.suppliers(key) {
            let find = |_| supplier.source.find(key, &self.question);
            let found =
                if supplier.can_block { self.until_deadline(key, find) } else { find(None) };
            if let Some(values) = found? {
                return Ok(values.into());
            }
            is_declared |= supplier.is_declared;
        }
        match !is_declared && is_plain_resource_attribute(key) && !ids::is_reserved(&key.id) {
            true => triple::find(self, key),
            false => Ok(Cow::Borrowed(&[])),
        }
    }

    fn name(&self, key: &AttributeKey) -> &str {
        match key.category {
            Category::Resource if key.id.starts_with(ids::RIGHTS_PREFIX) => "rightsMetadata",
            Category::Resource if ids::is_reserved(&key.id) => "repository",
            _ if matches!(key.id.as_str(), ids::SUBJECT_ROLE | doorward_engine::ids::ROLE) => {
                "role assignments"
            }
            _ if key.id.starts_with("urn:oasis:names:tc:xacml:1.0:environment:current-") => "clock",
            _ if ids::is_reserved(&key.id) => "request",
            _ if self.sources.query_for(key).is_some() => "SPARQL",
            Category::Resource if self.sources.suppliers(key).next().is_none() => "triples",
            _ => "finder",
        }
    }
}

/// Reads each text as the data type that the policy asks for. One that does not convert is an error:
/// dropping it could keep a Deny rule from applying.
pub(crate) fn convert<S: AsRef<str>>(
    key: &AttributeKey,
    texts: impl IntoIterator<Item = S>,
) -> Found<'static> {
    let parse =
        |text: S| Value::parse(&key.data_type, text.as_ref()).map_err(|cause| failure(key, cause));
    texts.into_iter().map(parse).collect()
}

/// Lends string values as they are, or converts them if another type is asked for.
pub(crate) fn lend<'a>(key: &AttributeKey, strings: &'a [Value]) -> Found<'a> {
    match key.data_type {
        DataType::String => Ok(strings.into()),
        _ => convert(key, strings.iter().filter_map(Value::as_str)),
    }
}

pub(crate) fn lend_one<'a>(
    key: &AttributeKey,
    cell: &'a OnceCell<Value>,
    text: impl FnOnce() -> Text,
) -> Found<'a> {
    lend(key, std::slice::from_ref(cell.get_or_init(|| text().into())))
}

pub(crate) fn failure(key: &AttributeKey, cause: impl fmt::Display) -> FinderError {
    FinderError::new(format!("cannot find the {key}: {cause}"))
}
