//! The repository through its public API.
#![expect(clippy::unwrap_used, reason = "a failed step should fail the test")]

mod format;
mod own_store;
mod paths;
mod projections;
mod resources;
mod restoring;
mod scenarios;
mod sqlite;
mod stores;
mod tree;

use doorward_repository::scenario::{FileError, Scenario, export};
use doorward_repository::{
    Binary, Content, MimeType, Repository, Resource, ResourcePath, Snapshot, Tree,
};

fn path(text: &str) -> ResourcePath {
    text.parse().unwrap()
}

fn binary(bytes: &[u8]) -> Resource {
    Resource::binary(Binary::new(Content::from_bytes(bytes), MimeType::default()))
}

fn put(repository: &Repository, at: &str, resource: Resource) -> Snapshot {
    let mut transaction = repository.transaction(Some("ann"));
    transaction.put(&path(at), resource).unwrap();
    transaction.commit().unwrap()
}

fn delete(repository: &Repository, at: &str) -> Snapshot {
    let mut transaction = repository.transaction(None);
    transaction.delete(&path(at)).unwrap();
    transaction.commit().unwrap()
}

fn content(snapshot: &Snapshot, at: &str) -> Vec<u8> {
    snapshot.resource(&path(at)).unwrap().unwrap().binary.unwrap().content.read(1 << 30).unwrap()
}

fn import(repository: &Repository, text: impl AsRef<[u8]>) -> Result<Snapshot, FileError> {
    let scenario: Scenario = Scenario::read(text.as_ref(), "tree.toml".as_ref(), repository)?;
    let mut transaction = repository.transaction(None);
    scenario.write_to(&mut transaction)?;
    if let Some(config) = &scenario.config {
        transaction.set_config(config.to_string());
    }
    Ok(transaction.commit().unwrap())
}

fn exported(snapshot: &Snapshot) -> String {
    let mut text = Vec::new();
    export(snapshot, &mut text).unwrap();
    String::from_utf8(text).unwrap()
}

fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(4);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}
