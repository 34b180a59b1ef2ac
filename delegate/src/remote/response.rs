//! Reads an outside PDP's answer. Whatever is not plainly a Permit for the resource asked about
//! is a refusal.

use std::collections::HashMap;

use doorward_engine::{Category, StatusCode, XacmlVersion, ids};
use doorward_xml::Node;

/// `Ok` for a Permit without obligations; otherwise what the PDP said.
pub(super) type Answer = Result<(), String>;

const RESULT_PARTS: [&str; 6] =
    ["Decision", "Status", "Obligations", "AssociatedAdvice", "Attributes", "PolicyIdentifierList"];

/// The child elements called `name`, in any namespace.
pub(super) fn children<'a, 'i>(
    parent: Node<'a, 'i>,
    name: &'static str,
) -> impl Iterator<Item = Node<'a, 'i>> {
    parent.children().filter(move |child| child.is_element() && child.tag_name().name() == name)
}

pub(super) fn only<'a, 'i>(
    parent: Node<'a, 'i>,
    name: &'static str,
) -> Result<Node<'a, 'i>, String> {
    let mut found = children(parent, name);
    match (found.next(), found.next()) {
        (Some(child), None) => Ok(child),
        _ => Err(format!("{} does not hold exactly one {name}", parent.tag_name().name())),
    }
}

pub(super) fn text(element: Node<'_, '_>) -> String {
    element.descendants().filter(Node::is_text).filter_map(|node| node.text()).collect()
}

/// The PDP's own words, short and on one line.
pub(super) fn quoted(words: &str) -> String {
    format!("{:?}", words.trim().chars().take(300).collect::<String>())
}

/// The answer for each of `paths`, which are distinct. Results may come in any order.
pub(super) fn answers(response: Node<'_, '_>, paths: &[&str]) -> Result<Vec<Answer>, String> {
    let is_response =
        |version: XacmlVersion| response.has_tag_name((version.context_namespace(), "Response"));
    if ![XacmlVersion::V2, XacmlVersion::V3].into_iter().any(is_response) {
        return Err("it is not an XACML Response".into());
    }
    let results: Vec<_> = children(response, "Result").collect();
    if results.len() != paths.len() {
        let said = results.first().map(|result| answer(*result)).transpose()?.and_then(Result::err);
        let said = said.map(|said| format!("; the first is {said}")).unwrap_or_default();
        return Err(format!(
            "it has {} results for {} resources{said}",
            results.len(),
            paths.len()
        ));
    }
    let mut by_path = HashMap::new();
    for result in results {
        let path = match (resource_id(result), paths) {
            (Some(path), _) => path,
            (None, [path]) => (*path).to_owned(),
            (None, _) => return Err("a result does not name its resource; try batch = 1".into()),
        };
        by_path.insert(path, answer(result)?);
    }
    let take =
        |path: &&str| by_path.remove(*path).ok_or_else(|| format!("no result is for {path}"));
    paths.iter().map(take).collect()
}

fn resource_id(result: Node<'_, '_>) -> Option<String> {
    let returned = children(result, "Attributes")
        .filter(|group| group.attribute("Category") == Some(Category::Resource.uri()))
        .flat_map(|group| children(group, "Attribute"))
        .filter(|attribute| attribute.attribute("AttributeId") == Some(ids::RESOURCE_ID))
        .find_map(|attribute| children(attribute, "AttributeValue").next());
    returned.map(text).or_else(|| result.attribute("ResourceId").map(str::to_owned))
}

fn answer(result: Node<'_, '_>) -> Result<Answer, String> {
    let names = result.children().filter(Node::is_element).map(|child| child.tag_name().name());
    if let Some(stray) = names.into_iter().find(|name| !RESULT_PARTS.contains(name)) {
        return Err(format!("a result holds the element {}", quoted(stray)));
    }
    let status = || children(result, "Status");
    let is_ok = status()
        .flat_map(|status| children(status, "StatusCode"))
        .all(|code| code.attribute("Value").map(str::trim) == Some(StatusCode::Ok.uri()));
    let mut obligations =
        children(result, "Obligations").flat_map(|list| list.children().filter(Node::is_element));
    Ok(match (text(only(result, "Decision")?).trim(), obligations.next()) {
        ("Permit", _) if !is_ok => return Err("a Permit has the status of an error".into()),
        ("Permit", None) => Ok(()),
        ("Permit", Some(obligation)) => Err(format!(
            "Permit with the obligation {}, which nothing handles",
            quoted(obligation.attribute("ObligationId").unwrap_or_default())
        )),
        (decision @ ("Deny" | "NotApplicable" | "Indeterminate"), _) => {
            let message = status().find_map(|status| children(status, "StatusMessage").next());
            Err(match message {
                Some(message) => format!("{decision}: {}", quoted(&text(message))),
                None => decision.to_owned(),
            })
        }
        (other, _) => return Err(format!("{} is not a decision", quoted(other))),
    })
}
