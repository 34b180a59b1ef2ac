//! What an attribute's values depend on, for those who index them.

use doorward_engine::{AttributeKey, Category, DataType, ids as xacml};
use doorward_repository::vocabulary::CONTAINS;

use crate::{DependsOn, Query, Sources, environment, fedora, ids};

/// What makes an attribute differ from one [`Question`](crate::Question) to another.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Dependence<'a> {
    /// The caller, the action and the time, but not the resource.
    Request,
    /// The caller's roles on the resource. Each gives one value: this prefix, then its name.
    Roles(&'static str),
    /// The part that is asked about.
    Part,
    /// The resource alone, with its `rightsMetadata` and the names of its children.
    Resource {
        /// Whether finding it can be an error.
        can_fail: bool,
    },
    /// Whatever this query reads, from the resource outwards.
    Query(&'a Query),
    /// The resource alone, by way of an embedder's source, which can fail.
    Computed,
    /// Possibly both the caller and the resource.
    Unknown,
}

impl Sources {
    /// What the values of `key` depend on.
    pub fn dependence(&self, key: &AttributeKey) -> Dependence<'_> {
        use Category::{AccessSubject, Action, Environment, Resource};
        let id = key.id.as_str();
        let of_resource = Dependence::Resource {
            can_fail: key.data_type != DataType::String
                || id == CONTAINS
                || id.starts_with(ids::RIGHTS_PREFIX),
        };
        match (&key.category, id) {
            _ if key.issuer.is_some() => self.supplied(key).unwrap_or(Dependence::Request),
            (AccessSubject, ids::SUBJECT_ROLE) => Dependence::Roles(""),
            (AccessSubject, xacml::ROLE) => Dependence::Roles(ids::ROLE_PREFIX),
            (Resource, ids::RESOURCE_PART) => Dependence::Part,
            (AccessSubject, xacml::SUBJECT_ID | ids::SUBJECT_GROUP)
            | (Action, xacml::ACTION_ID)
            | (Resource, ids::RESOURCE_WORKSPACE | xacml::SCOPE | xacml::SCOPE_1_0) => {
                Dependence::Request
            }
            (Environment, _) if environment::IN_REQUESTS.iter().any(|known| known.0 == id) => {
                Dependence::Request
            }
            (Resource, _)
                if fedora::IN_REQUESTS.contains(&id) || id.starts_with(ids::RIGHTS_PREFIX) =>
            {
                of_resource
            }
            // A delegate may supply further attributes under this prefix.
            (Resource, _) if id.starts_with("fcrepo-xacml:") && id.matches(':').count() > 1 => {
                Dependence::Unknown
            }
            _ if let Some(query) = self.query_for(key) => Dependence::Query(query),
            _ if let Some(supplied) = self.supplied(key) => supplied,
            (Resource, _) if !ids::is_reserved(id) => of_resource,
            _ => Dependence::Request,
        }
    }

    /// The same, if any of the embedder's sources is asked for `key`.
    fn supplied(&self, key: &AttributeKey) -> Option<Dependence<'_>> {
        Some(match self.suppliers(key).map(|it| it.depends_on).reduce(DependsOn::or)? {
            DependsOn::Request => Dependence::Request,
            DependsOn::Resource if key.category == Category::Resource => Dependence::Computed,
            _ => Dependence::Unknown,
        })
    }
}
