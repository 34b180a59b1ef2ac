//! A policy finder over documents in memory.

use std::sync::Arc;

use foldhash::HashMap;

use crate::policy::{PolicyIdentifier, Reference};
use crate::{Document, FinderError, PolicyErrors, PolicyFinder, Text};

/// Documents by id. A reference resolves to the most recent version that it accepts.
#[derive(Clone, Debug, Default)]
pub struct Catalog {
    by_id: HashMap<Text, Vec<Entry>>,
}

#[derive(Clone, Debug)]
struct Entry {
    identifier: PolicyIdentifier,
    document: Result<Arc<Document>, PolicyErrors>,
}

impl Entry {
    fn file(&self) -> &str {
        match &self.document {
            Ok(document) => document.source().name(),
            Err(errors) => errors.first().location().source().name(),
        }
    }
}

impl Catalog {
    /// An empty catalog.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes `document` available under its id and version.
    pub fn add(&mut self, document: impl Into<Arc<Document>>) {
        let document = document.into();
        self.insert(document.root().identifier(), Ok(document));
    }

    /// Records a document that [`Document::parse`] or [`Document::new`] refused. If its id could
    /// be read, references to it are Indeterminate with its error instead of falling back to an
    /// older version.
    pub fn add_broken(&mut self, errors: &PolicyErrors) {
        if let Some(identifier) = errors.policy() {
            self.insert(identifier.clone(), Err(errors.clone()));
        }
    }

    fn insert(
        &mut self,
        identifier: PolicyIdentifier,
        document: Result<Arc<Document>, PolicyErrors>,
    ) {
        self.by_id.entry(identifier.id.clone()).or_default().push(Entry { identifier, document });
    }
}

impl PolicyFinder for Catalog {
    fn find(&self, reference: &Reference) -> Result<Arc<Document>, FinderError> {
        let Some(entries) = self.by_id.get(&reference.id) else {
            return Err(FinderError::new(format!("no {} has this id", reference.kind)));
        };
        let accepted = || entries.iter().filter(|entry| reference.accepts(&entry.identifier));
        let Some(newest) = accepted().max_by_key(|entry| &entry.identifier.version) else {
            let found = entries.iter().take(5).map(|Entry { identifier, .. }| {
                format!("a {} of version {}", identifier.kind, identifier.version)
            });
            let found = found.collect::<Vec<_>>().join(", ");
            return Err(FinderError::new(format!("it does not accept what has this id: {found}")));
        };
        let mut rivals = accepted().filter(|entry| entry.identifier == newest.identifier);
        if let (Some(one), Some(other)) = (rivals.next(), rivals.next()) {
            return Err(FinderError::new(format!(
                "it is ambiguous: {} and {} both have this id and version {}",
                one.file(),
                other.file(),
                newest.identifier.version
            )));
        }
        Ok(newest.document.clone()?)
    }
}
