//! The ACL models' verdicts as XACML attributes.

use std::borrow::Cow;

use doorward_engine::{AttributeFinder, AttributeKey, DataType, FinderError, Request, Value};
use doorward_finders::Question;

use super::{AclModel, Acls};
use crate::Policies;

/// Answers the models' attributes, and passes the rest on.
pub(crate) struct Feed<'a> {
    acls: &'a Acls,
    question: &'a Question<'a>,
    rest: &'a dyn AttributeFinder,
}

impl<'a> Feed<'a> {
    pub(crate) fn new(
        policies: &'a Policies,
        question: &'a Question<'a>,
        rest: &'a dyn AttributeFinder,
    ) -> Self {
        Self { acls: &policies.acls, question, rest }
    }
}

impl AttributeFinder for Feed<'_> {
    fn find(&self, key: &AttributeKey, request: &Request) -> Result<Cow<'_, [Value]>, FinderError> {
        // Asked in any case: it notes that the answer varies by resource.
        let found = self.rest.find(key, request)?;
        let texts = match AclModel::behind(key) {
            None => return Ok(found),
            Some(AclModel::WebAc) => {
                self.acls.webac.mode_names(self.question, key.data_type == DataType::String)
            }
            Some(AclModel::Oak) => self.acls.oak.privilege_names(self.question),
        };
        let failure = |cause: String| FinderError::new(format!("cannot find the {key}: {cause}"));
        let parse = |text| Value::parse(&key.data_type, text).map_err(|e| failure(e.to_string()));
        texts.map_err(|cause| failure(cause.to_string()))?.into_iter().map(parse).collect()
    }

    fn name(&self, key: &AttributeKey) -> &str {
        match AclModel::behind(key) {
            Some(AclModel::WebAc) => "WebAC",
            Some(AclModel::Oak) => "Oak",
            None => self.rest.name(key),
        }
    }
}
