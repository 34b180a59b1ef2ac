//! A mark leads on only in the history that gave it.

use std::path::Path;
use std::process::Command;

use doorward_delegate::filter::Language;
use doorward_delegate::repository::Repository;
use doorward_delegate::{Body, Caller, Guard};

use super::Mirror;
use crate::{by, guard, path, roles};

fn open(folder: &Path) -> Guard {
    Guard::builder(Repository::open(folder).unwrap()).build().unwrap()
}

fn give(guard: &Guard, at: &str, reader: &str) {
    by(guard, "root").put(&path(at), Body::empty()).unwrap();
    by(guard, "root").set_roles(&path(at), roles(&[(reader, "reader")])).unwrap();
}

#[test]
#[cfg(unix)]
fn a_copy_of_a_folder_shares_its_marks_until_they_part() {
    let folder = tempfile::tempdir().unwrap();
    let [original, backup] = ["original", "backup"].map(|name| folder.path().join(name));
    let mut mirror = Mirror::new(Language::Sparql);
    give(&open(&original), "/maps", "bob");
    mirror.follow(&open(&original));
    let shared = mirror.mark.clone();
    assert!(Command::new("cp").arg("-R").args([&original, &backup]).status().unwrap().success());

    let (original, backup) = (open(&original), open(&backup));
    give(&original, "/maps", "ann");
    assert!(!mirror.follow(&original));
    // The backup is behind the mark, then at its revision, then past it.
    for at in ["/other", "/third"] {
        let update = backup.index(mirror.mark.as_ref()).unwrap();
        assert!(update.is_whole() && update.whole_because().unwrap().contains("another history"));
        give(&backup, at, "ann");
    }
    assert!(!backup.index(shared.as_ref()).unwrap().is_whole());
    assert!(mirror.follow(&backup));
    assert_eq!(mirror.check(&backup, &Caller::user("ann"), "restored"), 2);
    assert!(!mirror.follow(&backup));
}

#[test]
fn a_mark_of_another_repository_or_of_the_first_release_gives_everything() {
    let [one, other] =
        ["ann", "bob"].map(|name| guard(&format!("resources.'/a'.roles.{name} = ['reader']")));
    let mark = one.index(None).unwrap().mark().clone();
    assert!(!one.index(Some(&mark)).unwrap().is_whole());
    assert!(other.index(Some(&mark)).unwrap().is_whole());
    for released in ["0", "1", "1-1c9a2f70e3b4", "1-1c9a2f70e3b4-projected"] {
        let update = one.index(Some(&released.parse().unwrap())).unwrap();
        assert!(update.is_whole() && update.whole_because().unwrap().contains("which history"));
    }
}
