//! The `xpathExpression` data type.

use std::fmt;
use std::sync::{Arc, OnceLock};

use crate::xpath::{XPath, XPathError};
use crate::{Category, Text};

/// Namespace prefixes with their URIs.
pub(crate) type Namespaces = Arc<[(String, String)]>;

/// An XPath 1.0 expression over the `Content` of one category.
#[derive(Clone)]
pub struct XPathExpression(Arc<Inner>);

struct Inner {
    path: Text,
    category: Category,
    namespaces: Namespaces,
    /// Compiled on first use: a request may carry an expression that nothing evaluates.
    compiled: OnceLock<Result<XPath, XPathError>>,
}

impl XPathExpression {
    /// An expression whose prefixes are those of `namespaces`, given as prefix and URI.
    pub fn new(path: &str, category: Category, namespaces: Arc<[(String, String)]>) -> Self {
        Self(Arc::new(Inner { path: path.into(), category, namespaces, compiled: OnceLock::new() }))
    }

    /// The expression's text.
    pub fn path(&self) -> &str {
        &self.0.path
    }

    /// The category whose `Content` the expression selects from.
    pub fn category(&self) -> &Category {
        &self.0.category
    }

    /// The prefixes in scope, with their URIs.
    pub fn namespaces(&self) -> &[(String, String)] {
        &self.0.namespaces
    }

    pub(crate) fn shared_namespaces(&self) -> &Namespaces {
        &self.0.namespaces
    }

    pub(crate) fn with_path(&self, path: &str) -> Self {
        Self::new(path, self.0.category.clone(), Arc::clone(&self.0.namespaces))
    }

    pub(crate) fn compiled(&self) -> Result<&XPath, &XPathError> {
        self.0.compiled.get_or_init(|| XPath::compile(self.path(), self.namespaces())).as_ref()
    }
}

impl PartialEq for XPathExpression {
    fn eq(&self, other: &Self) -> bool {
        (self.path(), self.category(), self.namespaces())
            == (other.path(), other.category(), other.namespaces())
    }
}

impl fmt::Debug for XPathExpression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Inner { path, category, namespaces, .. } = &*self.0;
        f.debug_tuple("XPathExpression").field(path).field(category).field(namespaces).finish()
    }
}
