//! Decides over a tree that Doorward does not store, with an attribute from a directory of staff:
//! `cargo run -p doorward-examples --bin own-tree`.

use std::sync::Arc;

use doorward::engine::{AttributeKey, Category, DataType, FinderError, Library, Value};
use doorward::finders::{AttributeSource, Sources};
use doorward::repository::{Binary, Content, Error, Resource, ResourcePath, Tree};
use doorward::{Action, Authority, Caller, Policies, Question, XacmlDelegate};

const POLICY: &str = include_str!("../../policies/Department.xml");

/// Stands for an application's own storage: a list of paths, with the policy at `/policy`.
struct Shelves(&'static [&'static str]);

impl Tree for Shelves {
    fn resource(&self, path: &ResourcePath) -> Result<Option<Resource>, Error> {
        if path.as_str() == "/policy" {
            let policy =
                Binary::new(Content::from_bytes(POLICY.as_bytes()), "application/xml".parse()?);
            return Ok(Some(Resource::binary(policy)));
        }
        Ok(self.0.contains(&path.as_str()).then(Resource::container))
    }

    fn child_names(&self, parent: &ResourcePath) -> Result<Vec<String>, Error> {
        let paths = self.0.iter().filter_map(|path| path.parse::<ResourcePath>().ok());
        Ok(paths
            .filter(|path| path.parent().as_ref() == Some(parent))
            .map(|path| path.name().into())
            .collect())
    }
}

/// Knows which folder belongs to each user's department.
struct Directory;

impl AttributeSource for Directory {
    fn find(
        &self,
        key: &AttributeKey,
        question: &Question<'_>,
    ) -> Result<Option<Vec<Value>>, FinderError> {
        if *key
            != AttributeKey::new(
                Category::AccessSubject,
                "urn:example:department-folder",
                DataType::String,
            )
        {
            return Ok(None);
        }
        Ok(Some(match question.caller.name() {
            Some("ann") => vec!["/maps".into()],
            Some("bob") => vec!["/music".into()],
            _ => Vec::new(),
        }))
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let tree = Shelves(&["/", "/maps", "/maps/atlas", "/music"]);
    let policies = Policies::load(&tree, &"/policy".parse()?, Library::default())?;
    let authority =
        Authority::new(Arc::new(XacmlDelegate::new(Sources::new().custom(Directory))), policies);

    let atlas: ResourcePath = "/maps/atlas".parse()?;
    for user in ["ann", "bob"] {
        let verdict = authority.decide(&tree, &Caller::user(user), Action::Read, &atlas);
        println!("{user}: {}, {verdict}", verdict.as_str());
    }
    Ok(())
}
