//! What is particular to PostgreSQL. The tests that every store passes are in `doorward-repository`.
#![cfg(unix)]
#![cfg(test)]

mod faults;
mod sharing;
mod tls;

use doorward_postgres::Database;
use doorward_repository::scenario::export;
use doorward_repository::{Binary, Content, Error, MimeType, Repository, Resource, Snapshot};

fn open(url: &str) -> Result<Repository, Error> {
    url.parse::<Database>()?.open()
}

fn put(repository: &Repository, at: &str, text: &str) -> Snapshot {
    let binary = Binary::new(Content::from_bytes(text.as_bytes()), MimeType::default());
    let mut transaction = repository.transaction(None);
    transaction.put(&at.parse().unwrap(), Resource::binary(binary)).unwrap();
    transaction.commit().unwrap()
}

fn delete(repository: &Repository, at: &str) {
    let (at, mut transaction) = (at.parse().unwrap(), repository.transaction(None));
    transaction.delete(&at).unwrap();
    transaction.remove_tombstone(&at).unwrap();
    transaction.commit().unwrap();
}

fn exported(repository: &Repository) -> Result<String, Error> {
    let mut text = Vec::new();
    export(&repository.snapshot(), &mut text).map(|()| String::from_utf8(text).unwrap())
}
