//! Requests in the JSON Profile 1.1, and in the shapes of 1.0.
//!
//! Unknown and repeated members are errors: a misspelt `Attribute` would otherwise hide the very
//! values that a Deny rule looks for.

use serde::Deserialize;
use serde_json::value::RawValue;

use super::json_shapes::{Many, Object};
use crate::error::quoted;
use crate::read::dialect::XPaths;
use crate::request::Group;
use crate::value::{collapse, trim};
use crate::{
    Attribute, AttributeValue, Category, DataType, Format, Request, Text, Value, XPathExpression,
    datatype, limits,
};

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase", deny_unknown_fields)]
struct Envelope {
    request: Object<JsonRequest>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "PascalCase", deny_unknown_fields, default)]
struct JsonRequest {
    return_policy_id_list: bool,
    combined_decision: bool,
    #[serde(rename = "XPathVersion")]
    xpath_version: Option<String>,
    category: Many<JsonCategory>,
    access_subject: Many<JsonCategory>,
    recipient_subject: Many<JsonCategory>,
    intermediary_subject: Many<JsonCategory>,
    #[serde(alias = "CodeBase")]
    codebase: Many<JsonCategory>,
    requesting_machine: Many<JsonCategory>,
    resource: Many<JsonCategory>,
    action: Many<JsonCategory>,
    environment: Many<JsonCategory>,
    multi_requests: Option<Object<MultiRequests>>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "PascalCase", deny_unknown_fields, default)]
struct JsonCategory {
    category_id: Option<String>,
    id: Option<String>,
    content: Option<String>,
    attribute: Many<JsonAttribute>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase", deny_unknown_fields)]
struct JsonAttribute {
    attribute_id: String,
    /// Raw, so that a number keeps every digit.
    value: Box<RawValue>,
    data_type: Option<String>,
    issuer: Option<String>,
    #[serde(default)]
    include_in_result: bool,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase", deny_unknown_fields)]
struct MultiRequests {
    request_reference: Many<RequestReference>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase", deny_unknown_fields)]
struct RequestReference {
    reference_id: Vec<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct JsonXPath {
    #[serde(rename = "XPathCategory")]
    category: String,
    #[serde(rename = "XPath")]
    path: String,
    #[serde(rename = "Namespaces", default)]
    namespaces: Many<JsonNamespace>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase", deny_unknown_fields)]
struct JsonNamespace {
    prefix: Option<String>,
    namespace: String,
}

pub(super) fn read(text: &str) -> Result<Request, String> {
    let Object(Envelope { request: Object(request) }) =
        serde_json::from_str(text).map_err(|error| error.to_string())?;
    let xpaths = request.xpath_version.as_deref().map_or(Ok(XPaths::All), XPaths::of_version)?;
    let mut groups = Vec::new();
    for (shorthand, members) in [
        (None, request.category),
        (Some("AccessSubject"), request.access_subject),
        (Some("RecipientSubject"), request.recipient_subject),
        (Some("IntermediarySubject"), request.intermediary_subject),
        (Some("Codebase"), request.codebase),
        (Some("RequestingMachine"), request.requesting_machine),
        (Some("Resource"), request.resource),
        (Some("Action"), request.action),
        (Some("Environment"), request.environment),
    ] {
        for member in members.0 {
            groups.push(group(shorthand, member)?);
        }
    }
    if groups.is_empty() {
        return Err("a request needs at least one category".into());
    }
    for (attribute, _) in groups.iter().flat_map(|group| &group.attributes) {
        for value in &attribute.values {
            if let Value::XPathExpression(expression) = value.value() {
                xpaths.check(Some(expression.path()), expression.namespaces())?;
            }
        }
    }
    let mut references: Vec<Vec<Text>> = Vec::new();
    if let Some(Object(multi)) = request.multi_requests {
        let lists = multi.request_reference.0.into_iter().map(|each| each.reference_id);
        references.extend(lists.map(|ids| ids.into_iter().map(Text::from).collect()));
        if references.is_empty() || references.iter().any(Vec::is_empty) {
            return Err("`RequestReference` and `ReferenceId` cannot be empty".into());
        }
    }
    let read = Request::from_groups(Format::Json, groups, &references)?;
    Ok(read.with_flags(request.return_policy_id_list, request.combined_decision))
}

fn name(text: &str) -> Result<&str, String> {
    if text.len() > limits::NAME_BYTES {
        return Err(format!("{} is past the limit of {} bytes", quoted(text), limits::NAME_BYTES));
    }
    Ok(text)
}

fn category(id: &str) -> Result<Category, String> {
    let subject =
        |kind| Category::new(&format!("urn:oasis:names:tc:xacml:1.0:subject-category:{kind}"));
    Ok(match name(id)? {
        "AccessSubject" => Category::AccessSubject,
        "Resource" => Category::Resource,
        "Action" => Category::Action,
        "Environment" => Category::Environment,
        "RecipientSubject" => subject("recipient-subject"),
        "IntermediarySubject" => subject("intermediary-subject"),
        "Codebase" | "CodeBase" => subject("codebase"),
        "RequestingMachine" => subject("requesting-machine"),
        uri => Category::new(&collapse(uri)),
    })
}

fn group(shorthand: Option<&str>, json: JsonCategory) -> Result<Group, String> {
    let id =
        json.category_id.as_deref().or(shorthand).ok_or("a `Category` needs a `CategoryId`")?;
    let mut group = Group::new(category(id)?);
    if let Some(shorthand) = shorthand
        && category(shorthand)? != group.category
    {
        return Err(format!("`{shorthand}` cannot have the `CategoryId` {}", quoted(id)));
    }
    group.id = json.id.map(Text::from);
    group.content = json.content.as_deref().map(content).transpose()?;
    for attribute in json.attribute.0 {
        let id = collapse(name(&attribute.attribute_id)?);
        let values = values(&attribute)
            .map_err(|cause| format!("the attribute {}: {cause}", quoted(&id)))?;
        let issuer = attribute.issuer.as_deref().map(name).transpose()?.map(Text::from);
        let include = attribute.include_in_result && !values.is_empty();
        group
            .attributes
            .push((Attribute { category: group.category.clone(), id, issuer, values }, include));
    }
    Ok(group)
}

/// XML, either as it is or in Base64.
fn content(text: &str) -> Result<std::sync::Arc<crate::request::Content>, String> {
    if trim(text).starts_with('<') {
        return super::xml::content_of(&crate::xml::tidy(text));
    }
    let bytes =
        datatype::parse_base64(trim(text)).map_err(|_| "`Content` is neither XML nor Base64")?;
    super::xml::content_of(
        &crate::xml::decode(&bytes).map_err(|error| format!("`Content`: {error}"))?,
    )
}

fn inferred(raw: &str) -> Result<DataType, String> {
    match raw.as_bytes().first() {
        Some(b'"') => Ok(DataType::String),
        Some(b't' | b'f') => Ok(DataType::Boolean),
        Some(b'{') => Ok(DataType::XPathExpression),
        Some(b'n') => Err("a value cannot be null".into()),
        Some(b'[') => Err("a bag cannot hold a bag".into()),
        _ if raw.contains(['.', 'e', 'E']) => Ok(DataType::Double),
        _ => Ok(DataType::Integer),
    }
}

fn values(attribute: &JsonAttribute) -> Result<Vec<AttributeValue>, String> {
    let raws: Vec<&RawValue> = match attribute.value.get() {
        array if array.starts_with('[') => {
            serde_json::from_str(array).map_err(|error| error.to_string())?
        }
        _ => vec![&attribute.value],
    };
    let mut common = None;
    for raw in &raws {
        common = Some(match (common, inferred(raw.get())?) {
            (None, next) => next,
            (Some(so_far), next) if so_far == next => next,
            (Some(DataType::Integer | DataType::Double), DataType::Integer | DataType::Double) => {
                DataType::Double
            }
            _ => DataType::String,
        });
    }
    let data_type = match &attribute.data_type {
        Some(named) => DataType::named(trim(name(named)?)),
        None => common.unwrap_or(DataType::String),
    };
    // A misspelt shorthand must not pass for an extension type that no policy ever reads.
    if matches!(&data_type, DataType::Extension(id) if !id.contains(':')) {
        return Err(format!("{} is not a data type", quoted(data_type.uri())));
    }
    raws.iter().map(|raw| value(raw.get(), &data_type)).collect()
}

fn value(raw: &str, data_type: &DataType) -> Result<AttributeValue, String> {
    if *data_type == DataType::XPathExpression {
        let Object::<JsonXPath>(xpath) =
            serde_json::from_str(raw).map_err(|error| error.to_string())?;
        let declared =
            xpath.namespaces.0.into_iter().filter_map(|each| Some((each.prefix?, each.namespace)));
        let expression =
            XPathExpression::new(&xpath.path, category(&xpath.category)?, declared.collect());
        return Ok(Value::XPathExpression(expression).into());
    }
    let text = match raw.as_bytes().first() {
        Some(b'"') => serde_json::from_str(raw).map_err(|error| error.to_string())?,
        Some(b'{') => return Err(format!("an object is not a {data_type}")),
        _ => raw.to_owned(),
    };
    if matches!(data_type, DataType::Extension(_))
        && trim(&text).starts_with('<')
        && let Some(structured) = super::xml::structured_value(&text, data_type)
    {
        return Ok(structured.into());
    }
    let value = Value::parse(data_type, &text).map_err(|error| error.to_string())?;
    Ok(AttributeValue::written_as(value, &text))
}
