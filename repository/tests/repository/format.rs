//! `format-1/data` was written by the first release. Never write it anew: every release must open it.

use std::fs;
use std::path::Path;

use doorward_repository::{Outcome, Repository, Tree};

use crate::{binary, content, exported, import, path, put};

pub fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        match entry.path().is_dir() {
            true => copy(&entry.path(), &to.join(entry.file_name())),
            false => drop(fs::copy(entry.path(), to.join(entry.file_name())).unwrap()),
        }
    }
}

#[test]
fn a_folder_of_format_version_1_opens_whole_and_takes_writes() {
    let folder = tempfile::tempdir().unwrap();
    copy("tests/repository/format-1/data".as_ref(), folder.path());
    // Going through an import lets the export's layout change, and tests that old exports load.
    let restored = import(&Repository::in_memory(), include_str!("format-1/export.toml")).unwrap();
    let opened = [Repository::open_read_only(folder.path()), Repository::open(folder.path())];
    let opened = opened.map(Result::unwrap);
    for repository in &opened {
        let snapshot = repository.snapshot();
        assert_eq!((exported(&snapshot), snapshot.revision()), (exported(&restored), 2));
        assert_eq!(content(&snapshot, "/maps/été.bin"), [0, 255, 10, 13]);
        let scan = snapshot.locate(&path("/maps/été.bin")).unwrap();
        assert!(scan.roles().of("ann").eq(["admin"]) && scan.roles().of("bob").count() == 0);
        assert_eq!(scan.policy(), Some(&path("/policies/Maps")));
        assert_eq!(scan.resource().unwrap().version(), "1-1700858c400");
        assert!(snapshot.locate(&path("/maps/old")).unwrap().tombstone().is_some());

        let logged = repository.changes_since(1, &snapshot).unwrap();
        let expected = [
            (path("/maps"), Outcome::Changed { controls: false }),
            (path("/maps/old"), Outcome::Deleted),
        ];
        assert_eq!((logged.paths, logged.config_changed), (expected.into(), true));
    }
    let written = exported(&put(&opened[1], "/maps/new", binary(b"new")));
    drop(opened);
    assert_eq!(exported(&Repository::open(folder.path()).unwrap().snapshot()), written);
}

/// The first release saves no id with a commit, and may write to a folder between later ones.
#[test]
fn a_revision_that_the_first_release_committed_is_told_from_others_by_what_it_holds() {
    let folder = tempfile::tempdir().unwrap();
    copy("tests/repository/format-1/data".as_ref(), folder.path());
    let read = || Repository::open_read_only(folder.path()).unwrap();
    let since = |revision| {
        let repository = read();
        repository.changes_since(revision, &repository.snapshot()).unwrap().since_commit_id
    };
    let second = read().snapshot().commit_id();
    assert_eq!((since(1), since(2)), (None, Some(second)));
    let third = put(&Repository::open(folder.path()).unwrap(), "/a", binary(b"")).commit_id();
    assert_eq!((since(2), since(3)), (Some(second), Some(third)));

    let database = rusqlite::Connection::open(folder.path().join("repository.sqlite")).unwrap();
    assert_eq!(database.query_row("PRAGMA user_version", [], |row| row.get(0)), Ok(1));
    database.execute("DELETE FROM commits WHERE revision = 3", []).unwrap();
    assert!(![second, third].contains(&read().snapshot().commit_id()));
    assert_eq!(since(2), Some(second));
}
