//! The ACL models' verdicts as XACML attributes.

use std::borrow::Cow;

use doorward_engine::{AttributeFinder, AttributeKey, FinderError, Request, Value};
use doorward_finders::Question;

use super::{AccessModel, Policies};
use crate::released::AclModel;

/// Answers the models' attributes, and passes the rest on.
pub(crate) struct Feed<'a> {
    policies: &'a Policies,
    question: &'a Question<'a>,
    rest: &'a dyn AttributeFinder,
}

impl<'a> Feed<'a> {
    pub(crate) fn new(
        policies: &'a Policies,
        question: &'a Question<'a>,
        rest: &'a dyn AttributeFinder,
    ) -> Self {
        Self { policies, question, rest }
    }

    fn model_behind(&self, key: &AttributeKey) -> Option<&'a dyn AccessModel> {
        let kind = AclModel::behind(key)?;
        self.policies.models.iter().find(|model| model.kind() == kind)
    }
}

impl AttributeFinder for Feed<'_> {
    fn find(&self, key: &AttributeKey, request: &Request) -> Result<Cow<'_, [Value]>, FinderError> {
        // Asked in any case: it notes that the answer varies by resource.
        let found = self.rest.find(key, request)?;
        let Some(model) = self.model_behind(key) else { return Ok(found) };
        let texts = model.values(self.question, &key.data_type);
        let failure = |cause: String| FinderError::new(format!("cannot find the {key}: {cause}"));
        let parse = |text| Value::parse(&key.data_type, text).map_err(|e| failure(e.to_string()));
        texts.map_err(|cause| failure(cause.to_string()))?.into_iter().map(parse).collect()
    }

    fn name(&self, key: &AttributeKey) -> &str {
        self.model_behind(key).map_or_else(|| self.rest.name(key), |model| model.name())
    }
}
