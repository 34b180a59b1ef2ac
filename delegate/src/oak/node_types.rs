//! `rep:ntNames`. A resource is a file or a folder, and an application's types are `rdf:type` values.

use doorward_repository::ResourcePath;
use doorward_repository::vocabulary::TYPE;

use super::item::{Aspect, CONTENT, POLICY};
use super::names::{Names, qualified};
use super::{Pattern, Scope};

pub(super) const NT_NAMES: &str = "rep:ntNames";

const ROOT: &str = "rep:root";
const BINARY: [&str; 2] = ["nt:file", "fedora:Binary"];
const CONTAINER: [&str; 2] = ["nt:folder", "fedora:Container"];

/// Whether `name` is the type of no resource, and no part of one, unless a triple says so.
pub(super) fn must_be_stated(name: &str) -> bool {
    let name = qualified(name);
    ![&BINARY, &CONTAINER, CONTENT.types, POLICY.types, &[ROOT]].concat().contains(&&*name)
}

/// Only a deny matches by `rdf:type`, since any writer can give a new resource any type.
pub(super) fn compile(values: &[String], scope: Scope<'_>) -> Result<Pattern, String> {
    let mut others: Vec<_> = values.iter().map(|name| qualified(name).into_owned()).collect();
    let mut lists = |names: [&str; 2]| {
        others.extract_if(.., |value| names.contains(&value.as_str())).count() > 0
    };
    let (binaries, containers) = (lists(BINARY), lists(CONTAINER));
    let allow = scope.allow;
    let stated = (!allow && !others.is_empty()).then(|| Names::new(&others, scope));
    // A path only completes a type that is the resource's own hash URI, which no entry names.
    let root = ResourcePath::root();
    Ok(Box::new(move |item| {
        let resource = match (item.aspect, item.resource()) {
            (Aspect::Inner(inner), _) => {
                return inner.types.iter().any(|own| others.iter().any(|name| name == own));
            }
            // Oak matches a parent by its path alone, and so never by its type. A deny holds anyway.
            (Aspect::Parent, _) if allow => return false,
            (_, None) => return false,
            (_, Some(resource)) => resource,
        };
        let by_kind = if resource.is_binary() { binaries } else { containers };
        by_kind
            || stated.as_ref().is_some_and(|names| {
                (item.node_path() == "/" && others.iter().any(|name| name == ROOT))
                    || resource.values(&root, TYPE).any(|class| names.has_iri(&class))
            })
    }))
}
