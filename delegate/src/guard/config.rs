//! Reading and checking the settings that a scenario's `[config]` table and the server's configuration
//! file share.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use doorward_finders::{Query, Sources, ids};
use doorward_repository::Roles;
use doorward_repository::oxrdf::NamedNode;
use doorward_repository::scenario::{self, FileError, read_toml};

use super::Config;
use crate::authority::SetupError;

/// A scenario file whose `[config]` table is a [`Config`].
pub type Scenario = scenario::Scenario<Config>;

impl Config {
    /// Reads a configuration file. Relative folders start at it.
    ///
    /// # Errors
    /// If the file cannot be read, or has an unknown key or a bad value.
    pub fn load(file: &Path) -> Result<Self, FileError> {
        Ok(read_toml::<Self>(file)?.relative_to(file.parent().unwrap_or(Path::new(""))))
    }

    pub(crate) fn hides_dot_files(&self) -> bool {
        self.hide_dot_files == Some(true)
    }

    /// What in these settings may give more access than was meant.
    pub fn warnings(&self) -> Vec<String> {
        let of_query = |(id, query): (&String, &Query)| {
            let pattern = query.unanchored_pattern()?;
            Some(format!(
                "the SPARQL attribute {id:?} does not reach `{pattern}` by following links forward from \
                 ?resource, so whoever may state such triples in any collection can change it for \
                 resources in others"
            ))
        };
        self.sparql.iter().flatten().filter_map(of_query).collect()
    }

    /// Refuses settings that would silently do nothing.
    pub(crate) fn check(&self) -> Result<(), SetupError> {
        if let Some(id) =
            self.sparql.iter().flat_map(BTreeMap::keys).find(|id| ids::is_reserved(id))
        {
            return Err(SetupError::Config(format!(
                "the attribute {id:?} is built in, so no query can supply it"
            )));
        }
        if self.max_staleness_ms.is_some_and(|bound| bound < 100) {
            return Err(SetupError::Config("max_staleness_ms must be at least 100".into()));
        }
        match self.protected.iter().flatten().find(|iri| NamedNode::new(*iri).is_err()) {
            Some(iri) => Err(SetupError::Config(format!("{iri:?} in `protected` is not an IRI"))),
            None => Ok(()),
        }
    }

    pub(crate) fn add_queries(&self, mut sources: Sources) -> Sources {
        if let Some(limit) = self.sparql_time_limit_ms {
            sources = sources.query_time_limit(Duration::from_millis(limit));
        }
        self.sparql
            .iter()
            .flatten()
            .fold(sources, |sources, (id, query)| sources.query(id, query.clone()))
    }

    pub(crate) fn check_roles(&self, roles: &Roles) -> Result<(), String> {
        let Some(names) = &self.role_names else { return Ok(()) };
        match roles.as_slice().iter().find(|held| !names.iter().any(|name| name == held.role())) {
            Some(held) => Err(format!(
                "the role {:?} is not one of role_names: {}",
                held.role(),
                names.join(", ")
            )),
            None => Ok(()),
        }
    }
}
