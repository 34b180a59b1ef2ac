//! What an individual request asks in the repository's terms, and the attributes that it leaves out.

use std::borrow::Cow;
use std::net::IpAddr;

use doorward_engine::{
    AttributeFinder, AttributeKey, Category, FinderError, Request, Status, StatusCode, Value,
    ids as xacml,
};
use doorward_finders::{Action, Caller, ids};
use doorward_repository::{Address, EVERYONE, Endpoint, ResourcePath};

use super::{failure, has};
use crate::authority::on_access_control;

/// The text of an attribute that can have only one value.
pub(super) fn one(
    request: &Request,
    category: Category,
    id: &str,
) -> Result<Option<String>, Status> {
    let mut texts = request.values(&category, id).map(Value::to_string);
    let first = texts.next();
    match texts.all(|other| Some(other) == first) {
        true => Ok(first),
        false => Err(failure(format_args!("a repository decides on one {id} at a time"))),
    }
}

fn required(request: &Request, category: Category, id: &str) -> Result<String, Status> {
    let missing = || Status::new(StatusCode::MissingAttribute, format!("the request has no {id}"));
    one(request, category, id)?.ok_or_else(missing)
}

fn is_scope(category: &Category, id: &str) -> bool {
    *category == Category::Resource
        && id.starts_with("urn:oasis:names:tc:xacml:")
        && id.ends_with(":scope")
}

/// What an individual request asks, in the repository's terms.
pub(super) struct Asked {
    pub(super) caller: Caller,
    pub(super) address: Address,
    /// None if the name is not one of the repository's actions.
    pub(super) action: Option<Action>,
    pub(super) action_name: String,
    pub(super) scope: Option<String>,
}

impl Asked {
    pub(super) fn read(request: &Request) -> Result<Self, Status> {
        let id = required(request, Category::Resource, xacml::RESOURCE_ID)?;
        let address = match id.starts_with("info:") {
            true => ResourcePath::from_iri(&id).map(Address::from),
            false => id.parse(),
        };
        let address = address
            .map_err(|cause| failure(format_args!("the resource-id is not a path: {cause}")))?;

        let user = one(request, Category::AccessSubject, xacml::SUBJECT_ID)?;
        let groups = request.values(&Category::AccessSubject, ids::SUBJECT_GROUP);
        let mut caller =
            Caller::user(&user.unwrap_or_default()).with_groups(groups.map(Value::to_string));
        let client = one(request, Category::Environment, ids::CLIENT_ADDRESS)?;
        if let Some(client) = client {
            let client = client.trim_matches(['[', ']']).parse::<IpAddr>();
            caller = caller.with_address(client.map_err(|_| {
                failure(format_args!("the {} is not an IP address", ids::CLIENT_ADDRESS))
            })?);
        }

        let action_name = required(request, Category::Action, xacml::ACTION_ID)?;
        let is_control = address.endpoint.is_some_and(Endpoint::is_access_control);
        let action = action_name.parse().ok();
        let action = if is_control { Some(on_access_control(action)) } else { action };
        let scope = request.attributes().find(|(key, _)| is_scope(&key.category, &key.id));
        let scope = scope.map(|(_, value)| value.to_string().trim().to_owned());
        Ok(Self { caller, address, action, action_name, scope })
    }

    /// `request` without its scope, and without any spelling that the tree would normalize. The
    /// finder supplies those, so that no other spelling gets another answer.
    pub(super) fn plain(&self, request: &Request) -> Request {
        let client = self.caller.address().map(|address| address.to_string());
        let normal = [
            (Category::Resource, xacml::RESOURCE_ID, Some(self.address.path.as_str())),
            (Category::Action, xacml::ACTION_ID, Some(self.action_id())),
            (Category::AccessSubject, xacml::SUBJECT_ID, self.caller.name()),
            (Category::Environment, ids::CLIENT_ADDRESS, client.as_deref()),
        ];
        let odd: Vec<_> = (normal.iter())
            .filter(|(category, id, text)| {
                request.values(category, id).any(|v| v.as_str() != *text)
            })
            .collect();
        let mut plain = request.hiding(|category, id| {
            is_scope(category, id) || odd.iter().any(|odd| odd.0 == *category && odd.1 == id)
        });
        let subject = Category::AccessSubject;
        let groups: Vec<_> = request.values(&subject, ids::SUBJECT_GROUP).collect();
        if !groups.is_empty() && !groups.contains(&&Value::from(EVERYONE)) {
            plain = plain.hiding(|category, id| *category == subject && id == ids::SUBJECT_GROUP);
        }
        plain
    }

    fn action_id(&self) -> &str {
        self.action.map_or(&self.action_name, |action| action.as_str())
    }
}

/// The attributes that one individual request leaves out.
pub(super) struct Supply<'a> {
    pub(super) asked: &'a Asked,
    pub(super) request: &'a Request,
    /// If set, only what this request had before it was normalized is supplied.
    pub(super) only_of: Option<&'a Request>,
    pub(super) first: Option<&'a dyn AttributeFinder>,
    pub(super) attributes: &'a dyn AttributeFinder,
}

impl AttributeFinder for Supply<'_> {
    fn find(&self, key: &AttributeKey, request: &Request) -> Result<Cow<'_, [Value]>, FinderError> {
        // `access-permitted` asks about another request, to which these attributes do not belong.
        if !std::ptr::eq(request, self.request) {
            return Err(FinderError::new("it is not known inside access-permitted"));
        }
        if self.only_of.is_some_and(|asked| !has(asked, key) || has(request, key)) {
            return Ok(Cow::Borrowed(&[]));
        }
        if let Some(first) = self.first {
            let found = first.find(key, request)?;
            if !found.is_empty() {
                return Ok(found);
            }
        }
        let as_asked = match &key.category {
            _ if key.issuer.is_some() => None,
            Category::Action if key.id == xacml::ACTION_ID => Some(self.asked.action_id()),
            category if is_scope(category, &key.id) => self.asked.scope.as_deref(),
            _ => None,
        };
        match as_asked.map(|text| Value::parse(&key.data_type, text)) {
            Some(Ok(value)) => Ok(vec![value].into()),
            Some(Err(cause)) => Err(FinderError::new(cause.to_string())),
            None => self.attributes.find(key, request),
        }
    }
}
