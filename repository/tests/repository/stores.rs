//! What every store must do. Each test runs on a data folder and on PostgreSQL.

use std::cell::Cell;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};
use std::num::NonZeroU64;
use std::process::{Command, Stdio};

use doorward_postgres::Database;
use doorward_repository::Outcome::{Changed, Created, Deleted};
use doorward_repository::draft::{Draft, Turn};
use doorward_repository::{
    Binary, Error, MimeType, Outcome, Repository, Resource, ResourcePath, Roles,
};

use crate::scenarios::TREE;
use crate::sqlite::content_files;
use crate::{binary, content, delete, exported, import, path, put};

macro_rules! on_every_store {
    ($($test:ident,)*) => {
        mod sqlite {
            $(#[test]
            fn $test() {
                let folder = tempfile::tempdir().unwrap();
                super::$test(&super::Place(folder.path().to_str().unwrap().to_owned()));
            })*
        }
        #[cfg(unix)]
        mod postgres {
            $(#[test]
            #[ignore = "starts PostgreSQL"]
            fn $test() {
                let cluster = doorward_test_cluster::Cluster::shared();
                super::$test(&super::Place(cluster.url(&cluster.create_database())));
            })*
        }
    };
}

on_every_store! {
    everything_is_there_after_reopening,
    a_reader_keeps_its_state_and_cannot_write,
    content_is_streamed_and_outlives_its_resource,
    the_longest_path_and_a_wide_commit_are_stored,
    an_export_moves_everything_in_and_out,
    the_log_tells_what_became_of_each_path,
    the_log_ends_at_the_snapshot_and_is_trimmed,
    acknowledged_writes_survive_a_kill,
    a_commit_that_gives_way_at_any_point_saves_nothing,
}

/// A folder or a URL.
struct Place(String);

impl Place {
    fn database(&self) -> Option<Database> {
        Database::is_meant_by(&self.0).then(|| self.0.parse().unwrap())
    }

    fn open(&self) -> Repository {
        self.database().map_or_else(|| Repository::open(&self.0), |at| at.open()).unwrap()
    }

    fn read(&self) -> Result<Repository, Error> {
        self.database()
            .map_or_else(|| Repository::open_read_only(&self.0), |at| at.open_read_only())
    }
}

fn everything_is_there_after_reopening(place: &Place) {
    import(&place.open(), TREE).unwrap();
    let repository = place.open();
    put(&repository, "/old/child", binary(b"x"));
    let before = delete(&repository, "/old");
    repository.transaction(None).delete(&path("/maps")).unwrap();
    let text = exported(&before);
    drop(repository);
    let repository = place.open();
    let after = repository.snapshot();
    assert_eq!((exported(&after), after.revision()), (text, 3));
    assert!(after.linking_to(&path("/policies/Maps")).eq([&path("/maps/été")]));
    let fresh = import(&Repository::in_memory(), TREE).unwrap();
    let controls = |resource: &Resource| (resource.roles.clone(), resource.acl.clone());
    let at = path("/maps/été");
    assert_eq!(after.stored(&at).map(controls), fresh.stored(&at).map(controls));
}

fn a_reader_keeps_its_state_and_cannot_write(place: &Place) {
    assert!(matches!(place.read(), Err(Error::NoRepository(_))));
    let writer = place.open();
    assert!(matches!(place.read(), Err(Error::NoRepository(_))));
    import(&writer, TREE).unwrap();
    let reader = place.read().unwrap();
    delete(&writer, "/notes.txt");
    let mut transaction = reader.transaction(None);
    transaction.put(&path("/new"), Resource::container()).unwrap();
    assert!(matches!(transaction.commit(), Err(Error::ReadOnly(_))));
    assert!(reader.upload().unwrap_err().to_string().ends_with("is read-only"));
    assert!(content(&reader.snapshot(), "/notes.txt").starts_with(b"one"));
}

fn content_is_streamed_and_outlives_its_resource(place: &Place) {
    let bytes: Vec<u8> = (0..251).cycle().take((2 << 20) + 1).collect();
    let (repository, sizes) = (place.open(), [0, 1, 1 << 20, bytes.len()]);
    for size in sizes {
        let uploaded = repository.upload().unwrap().fill(&bytes[..size]).unwrap();
        let resource = Resource::binary(Binary::new(uploaded, MimeType::default()));
        put(&repository, &format!("/a/{size}"), resource.clone());
        put(&repository, &format!("/copy/{size}"), resource);
    }
    drop(repository);
    let repository = place.open();
    let old = delete(&repository, "/a");
    delete(&repository, "/copy");
    for size in sizes {
        assert!(content(&old, &format!("/copy/{size}")) == bytes[..size], "{size}");
    }
    let largest = old.stored(&path("/copy/2097153")).unwrap().binary.clone().unwrap();
    let mut reader = largest.content.open().unwrap();
    for from in [SeekFrom::End(-4), SeekFrom::Start((1 << 20) - 2), SeekFrom::Current(-100)] {
        let (at, mut four) = (reader.seek(from).unwrap() as usize, [0; 4]);
        reader.read_exact(&mut four).unwrap();
        assert_eq!(four, bytes[at..at + 4]);
    }
    reader.seek(SeekFrom::End(5)).unwrap();
    assert_eq!(reader.read(&mut [0]).unwrap(), 0);
}

fn the_longest_path_and_a_wide_commit_are_stored(place: &Place) {
    // It must not compress, or it would fit in an index after all.
    let noise = (1..2000_u64).map(|n| format!("{:x}", n.wrapping_mul(0x9e37_79b9_7f4a_7c15)));
    let longest = format!("/'\"{}", &noise.collect::<String>()[..ResourcePath::MAX_BYTES - 3]);
    let repository = place.open();
    put(&repository, "/wide", Resource::container());
    let mut transaction = repository.transaction(None);
    for at in (0..5001).map(|n| format!("/wide/{n}")).chain([longest.clone()]) {
        transaction.put(&path(&at), Resource::container()).unwrap();
    }
    transaction.commit().unwrap();
    let count = || place.read().unwrap().snapshot().entries(&path("/")).count();
    assert_eq!((count(), since(&repository, 1).len()), (5004, 5004));
    assert!(delete(&repository, "/wide").stored(&path(&longest)).is_some());
    assert_eq!(count(), 3);
}

fn an_export_moves_everything_in_and_out(place: &Place) {
    let folder = tempfile::tempdir().unwrap();
    let source = Repository::open(folder.path()).unwrap();
    import(&source, TREE).unwrap();
    put(&source, "/old/bytes", binary(&[0, 255, 10]));
    put(&source, "/bytes", binary(&[0, 255, 10]));
    let text = exported(&delete(&source, "/old"));
    import(&place.open(), &text).unwrap();
    assert_eq!(exported(&place.read().unwrap().snapshot()), text);
}

fn since(repository: &Repository, revision: u64) -> Vec<(String, Outcome)> {
    let difference = repository.changes_since(revision, &repository.snapshot()).unwrap();
    difference.paths.into_iter().map(|(path, outcome)| (path.to_string(), outcome)).collect()
}

fn the_log_tells_what_became_of_each_path(place: &Place) {
    let stores = [Repository::in_memory(), place.open()];
    for repository in &stores {
        import(repository, "[resources]\n'/a/b/c' = {}\n'/d' = {}\n'/e' = {}").unwrap();
        let mut guarded = Resource::container();
        guarded.roles = Roles::from_pairs([("ann", "reader")]).unwrap();
        put(repository, "/d", guarded);
        put(repository, "/e/new", Resource::container());
        delete(repository, "/a/b");
        import(repository, "[config]\ndelegate = 'roles'").unwrap();
        let mut transaction = repository.transaction(None);
        transaction.remove_tombstone(&path("/a/b")).unwrap();
        transaction.commit().unwrap();
    }
    for repository in stores.iter().chain([&place.read().unwrap()]) {
        let expected = [
            ("/a", Changed { controls: false }),
            ("/a/b", Deleted),
            ("/a/b/c", Deleted),
            ("/d", Changed { controls: true }),
            ("/e", Changed { controls: false }),
            ("/e/new", Created),
        ];
        assert_eq!(since(repository, 1), expected.map(|(at, outcome)| (at.to_owned(), outcome)));
        assert_eq!(since(repository, 4), []);
        let all = ["/", "/a", "/d", "/e", "/e/new"];
        assert_eq!(since(repository, 0), all.map(|at| (at.to_owned(), Created)));
        let now = repository.snapshot();
        let config = |revision| repository.changes_since(revision, &now).unwrap().config_changed;
        assert_eq!([0, 4, 5, 6].map(config), [true, true, false, false]);
        let future = repository.changes_since(7, &now).unwrap_err();
        assert_eq!(future.to_string(), "there is no revision 7: the repository is at revision 6");
    }
}

fn the_log_ends_at_the_snapshot_and_is_trimmed(place: &Place) {
    for repository in [Repository::in_memory(), place.open()] {
        let repository = repository.with_log_length(NonZeroU64::new(3).unwrap());
        let states =
            ["/1", "/2", "/3", "/4", "/5"].map(|at| put(&repository, at, Resource::container()));
        let paths = repository.changes_since(2, &states[2]).unwrap().paths;
        assert!(paths.keys().eq(&[path("/"), path("/3")]));
        let trimmed = repository.changes_since(1, &states[4]);
        assert!(
            matches!(trimmed, Err(Error::LogTrimmed { asked: 1, oldest: 2, .. })),
            "{trimmed:?}"
        );
        assert_eq!(since(&repository, 0).len(), 6);
    }
}

/// The test binary runs itself as the writer, which it then kills.
fn acknowledged_writes_survive_a_kill(place: &Place) {
    const PLACE: &str = "DOORWARD_TEST_WRITER_PLACE";
    if let Ok(place) = std::env::var(PLACE) {
        let repository = Place(place).open();
        for n in repository.snapshot().revision()..10_000 {
            put(&repository, &format!("/{n}/file"), binary(n.to_string().as_bytes()));
            println!("\nwrote {n}");
        }
        return;
    }
    for round in 1..=3 {
        let mut writer = Command::new(std::env::current_exe().unwrap())
            .args(["--exact", "stores::sqlite::acknowledged_writes_survive_a_kill", "--nocapture"])
            .env(PLACE, &place.0)
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let lines = BufReader::new(writer.stdout.take().unwrap()).lines().map(Result::unwrap);
        let mut acknowledged =
            lines.filter_map(|line| line.strip_prefix("wrote ")?.parse::<u64>().ok());
        let last = acknowledged.nth(5 * round).unwrap();
        writer.kill().unwrap();
        writer.wait().unwrap();
        let last = acknowledged.last().unwrap_or(last);

        let repository = place.open();
        // A database may still be finishing the last commit; a transaction waits for that.
        let snapshot = repository.transaction(None).discard();
        assert!(snapshot.revision() > last);
        for n in 0..snapshot.revision() {
            assert_eq!(content(&snapshot, &format!("/{n}/file")), n.to_string().as_bytes());
        }
        if place.database().is_none() {
            assert_eq!(content_files(place.0.as_ref()).len() as u64, snapshot.revision());
        }
    }
}

fn a_commit_that_gives_way_at_any_point_saves_nothing(place: &Place) {
    let repository = place.open();
    let before = put(&repository, "/old", binary(b"old"));
    let mut transaction = Draft::begin(&repository, before.clone(), None);
    transaction.delete(&path("/old")).unwrap();
    transaction.put(&path("/a/new"), binary(b"new")).unwrap();
    let (draft, mut patience) = (Draft::finish(transaction), 0);
    loop {
        let asked = Cell::new(0);
        let gives_way = || asked.replace(asked.get() + 1) >= patience;
        if Turn::take(&repository).unwrap().commit_unless(&draft, &gives_way).unwrap().is_some() {
            break;
        }
        assert_eq!(exported(&place.read().unwrap().snapshot()), exported(&before));
        patience += 1;
    }
    assert!(patience > 4, "it asks for each of the four paths, and after them");
    assert_eq!(content(&place.read().unwrap().snapshot(), "/a/new"), b"new");
}
