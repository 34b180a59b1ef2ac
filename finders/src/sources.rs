//! Where attributes come from, beyond the built-in ones and the triples.

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use doorward_engine::{AttributeKey, Category, FinderError, Text, Value};

use crate::attributes::is_plain_resource_attribute;
use crate::{Query, Question, ids};

/// An embedder's own attribute finder. It is asked after the built-in attributes and the SPARQL map,
/// and before the resource's triples.
pub trait AttributeSource: Send + Sync {
    /// The bag for `key`, all of `key.data_type`, or `None` if this source does not know the attribute.
    ///
    /// # Errors
    /// If the values cannot be had. Never answer with an empty bag instead: a Deny rule would then
    /// fail to apply. A source that waits should give up at the question's
    /// [deadline](Question::deadline).
    fn find(
        &self,
        key: &AttributeKey,
        question: &Question<'_>,
    ) -> Result<Option<Vec<Value>>, FinderError>;

    /// Every attribute that it supplies. This is asked once, when the source is added.
    ///
    /// A source that says so is asked for nothing else, so all else keeps its exact search filters,
    /// quick reads and quick deletes. What it names never comes from triples: if no source knows it,
    /// its bag is empty. By default a source may supply anything, from anything, and may block.
    fn supplies(&self) -> Option<Vec<Supplied>> {
        None
    }
}

/// An attribute that a source [supplies](AttributeSource::supplies), in every data type and from every
/// issuer. It is a promise: a wrong one can make a filter show, or a delete remove, what is denied.
///
/// ```
/// use doorward_engine::{AttributeKey, Category, FinderError, Value};
/// use doorward_finders::{AttributeSource, DependsOn, Question, Supplied};
///
/// struct Departments;
///
/// impl AttributeSource for Departments {
///     fn supplies(&self) -> Option<Vec<Supplied>> {
///         let department = Supplied::new(Category::AccessSubject, "urn:example:department");
///         Some(vec![department.depending_on(DependsOn::Request).without_blocking()])
///     }
///
///     fn find(&self, _: &AttributeKey, asked: &Question<'_>) -> Result<Option<Vec<Value>>, FinderError> {
///         Ok((asked.caller.name() == Some("ann")).then(|| vec!["maps".into()]))
///     }
/// }
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Supplied {
    category: Category,
    id: Text,
    depends_on: DependsOn,
    can_block: bool,
}

/// What makes a [supplied](Supplied) attribute differ from one question to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DependsOn {
    /// The caller, the action, the time or data outside the tree, but nothing of the resource: not the
    /// part asked about, nor the caller's roles on it. A filter holds its values, and a delete asks once for a whole subtree.
    Request,
    /// The resource's path, triples and content, and nothing else: not the caller, and no data that can
    /// change without a write to the resource. If it is a resource attribute, a search index holds it.
    Resource,
    /// Anything. No filter can express it, and a delete that reads it asks about each descendant.
    Anything,
}

impl DependsOn {
    /// What a value depends on if it may come either way.
    pub(crate) fn or(self, other: Self) -> Self {
        if self == other { self } else { Self::Anything }
    }
}

impl Supplied {
    /// An attribute that may depend on anything, and whose source may block.
    pub fn new(category: Category, id: &str) -> Self {
        Self { category, id: id.into(), depends_on: DependsOn::Anything, can_block: true }
    }

    /// Promises that it depends on no more than this.
    pub fn depending_on(self, depends_on: DependsOn) -> Self {
        Self { depends_on, ..self }
    }

    /// Promises that it is found at once, from memory, so that a server may ask on its network threads.
    pub fn without_blocking(self) -> Self {
        Self { can_block: false, ..self }
    }
}

/// An embedder's source, with what it said that it supplies.
#[derive(Clone)]
struct Custom {
    source: Arc<dyn AttributeSource>,
    supplies: Option<Arc<[Supplied]>>,
}

/// A source that may know some attribute, with what it promised of it.
pub(crate) struct Supplier<'a> {
    pub(crate) source: &'a dyn AttributeSource,
    pub(crate) is_declared: bool,
    pub(crate) depends_on: DependsOn,
    pub(crate) can_block: bool,
}

/// The configured sources of attributes.
#[derive(Clone)]
pub struct Sources {
    queries: HashMap<Text, Query>,
    pub(crate) time_limit: Duration,
    custom: Vec<Custom>,
}

impl Sources {
    /// How long a SPARQL query may run unless [`query_time_limit`](Self::query_time_limit) says otherwise.
    pub const DEFAULT_TIME_LIMIT: Duration = Duration::from_secs(1);

    /// Only the built-in attributes and triples.
    pub fn new() -> Self {
        Self { queries: HashMap::new(), time_limit: Self::DEFAULT_TIME_LIMIT, custom: Vec::new() }
    }

    /// Makes the result of `query` the resource attribute `id`, unless that is a built-in one.
    #[must_use]
    pub fn query(mut self, id: &str, query: Query) -> Self {
        self.queries.insert(id.into(), query);
        self
    }

    /// A query that runs longer than `limit` makes its attribute Indeterminate.
    #[must_use]
    pub fn query_time_limit(mut self, limit: Duration) -> Self {
        self.time_limit = limit;
        self
    }

    /// Adds a source. The first one that knows an attribute supplies it.
    #[must_use]
    pub fn custom(mut self, source: impl AttributeSource + 'static) -> Self {
        let supplies = source.supplies().map(Arc::from);
        self.custom.push(Custom { source: Arc::new(source), supplies });
        self
    }

    pub(crate) fn query_for(&self, key: &AttributeKey) -> Option<&Query> {
        self.queries.get(&key.id).filter(|_| is_plain_resource_attribute(key))
    }

    /// The embedder's sources that are asked for `key`, in order.
    pub(crate) fn suppliers<'s>(
        &'s self,
        key: &'s AttributeKey,
    ) -> impl Iterator<Item = Supplier<'s>> {
        self.custom.iter().filter_map(|Custom { source, supplies }| {
            let (depends_on, can_block) = match supplies {
                None => (DependsOn::Anything, true),
                Some(all) => {
                    (all.iter().filter(|it| it.id == key.id && it.category == key.category))
                        .map(|it| (it.depends_on, it.can_block))
                        .reduce(|a, b| (a.0.or(b.0), a.1 || b.1))?
                }
            };
            Some(Supplier {
                source: &**source,
                is_declared: supplies.is_some(),
                depends_on,
                can_block,
            })
        })
    }

    /// Whether finding `key` may read content, run a query or call a source that can block.
    pub fn may_wait_for(&self, key: &AttributeKey) -> bool {
        self.suppliers(key).any(|supplier| supplier.can_block)
            || key.id.starts_with(ids::RIGHTS_PREFIX)
            || self.queries.contains_key(&key.id)
    }
}

impl Default for Sources {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Sources {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sources").field("queries", &self.queries).finish_non_exhaustive()
    }
}
