use std::num::NonZeroU64;
use std::time::{Duration, Instant};

use doorward_repository::{Error, Refresh, Resource};
use doorward_test_cluster::{Cluster, succeed};

use crate::{delete, exported, open, put};

#[test]
#[ignore = "starts PostgreSQL"]
fn writers_take_turns_and_each_builds_on_the_last() {
    let cluster = Cluster::shared();
    let url = cluster.url(&cluster.create_database());
    let count = || {
        let (repository, at) = (open(&url).unwrap(), "/counter".parse().unwrap());
        for _ in 0..15 {
            let mut transaction = repository.transaction(None);
            let seen = transaction.snapshot().entries(&at).count().max(1);
            transaction.put(&at.child(&seen.to_string()).unwrap(), Resource::container()).unwrap();
            transaction.commit().unwrap();
        }
    };
    std::thread::scope(|scope| drop([(); 4].map(|()| scope.spawn(count))));
    let snapshot = open(&url).unwrap().snapshot();
    assert_eq!(
        (snapshot.revision(), snapshot.entries(&"/counter".parse().unwrap()).count()),
        (60, 61)
    );
}

#[test]
#[ignore = "starts PostgreSQL"]
fn a_follower_is_woken_and_comes_to_the_same_state() {
    let cluster = Cluster::shared();
    let url = cluster.url(&cluster.create_database());
    let writer = open(&url).unwrap().with_log_length(NonZeroU64::new(4).unwrap());
    put(&writer, "/a/b/c", "deep");
    let follower = open(&url).unwrap();
    let store = follower.shared().unwrap();
    assert_eq!(store.latest().unwrap(), follower.snapshot().mark());

    delete(&writer, "/a");
    let (started, patience) = (Instant::now(), Duration::from_secs(60));
    store.wait(patience);
    assert!(started.elapsed() < patience, "no word of the commit came");
    put(&writer, "/a", "a binary where a container was");
    put(&writer, "/brief/x", "gone before it is seen");
    delete(&writer, "/brief");
    assert!(
        matches!(follower.refresh().unwrap(), Refresh::Changed(changes) if changes.revision() == 5)
    );
    assert_eq!(exported(&follower).unwrap(), exported(&writer).unwrap());

    for n in 0..5 {
        put(&writer, &format!("/{n}"), "one more than the log keeps");
    }
    assert!(matches!(follower.refresh().unwrap(), Refresh::Reloaded));
    assert_eq!(exported(&follower).unwrap(), exported(&writer).unwrap());
}

#[test]
#[ignore = "starts PostgreSQL"]
fn a_restored_database_is_noticed_even_at_the_same_revision() {
    let cluster = Cluster::shared();
    let name = cluster.create_database();
    let (url, backup) = (cluster.url(&name), format!("{name}.dump"));
    let follower = open(&url).unwrap();
    put(&follower, "/kept", "");
    succeed(cluster.client("pg_dump").args(["-Fc", "-f", &backup, &name]));
    put(&follower, "/lost", "");
    succeed(cluster.client("pg_restore").args(["--clean", "-1", "-d", &name, &backup]));
    let writer = open(&url).unwrap();
    assert_eq!(put(&writer, "/other", "").revision(), follower.snapshot().revision());
    assert!(matches!(follower.refresh().unwrap(), Refresh::Reloaded));
    assert_eq!(exported(&follower).unwrap(), exported(&writer).unwrap());
}

#[test]
#[ignore = "starts PostgreSQL"]
fn a_writer_that_lost_its_lock_commits_nothing() {
    let cluster = Cluster::shared();
    let name = cluster.create_database();
    let [slow, other] = [(); 2].map(|()| open(&cluster.url(&name)).unwrap());
    put(&slow, "/a", "");
    let mut transaction = slow.transaction(None);
    transaction.delete(&"/a".parse().unwrap()).unwrap();
    let ending = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity
        WHERE datname = current_database() AND usename = 'doorward' AND backend_xid IS NOT NULL";
    cluster.sql(&name, ending);
    put(&other, "/a", "changed meanwhile");
    assert!(matches!(transaction.commit(), Err(Error::Unavailable(_))));
    put(&slow, "/b", "");
    assert!(exported(&slow).unwrap().contains("changed meanwhile"));
}

#[test]
#[ignore = "starts PostgreSQL"]
fn a_slow_writer_keeps_its_lock() {
    let cluster = Cluster::shared();
    let repository = open(&cluster.url(&cluster.create_database())).unwrap();
    let mut transaction = repository.transaction(None);
    std::thread::sleep(Duration::from_secs(11));
    transaction.put(&"/a".parse().unwrap(), Resource::container()).unwrap();
    assert_eq!(transaction.commit().unwrap().revision(), 1);
}

#[test]
#[ignore = "starts PostgreSQL"]
fn a_store_can_be_used_and_dropped_inside_a_runtime() {
    let cluster = Cluster::shared();
    let url = cluster.url(&cluster.create_database());
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    let task = runtime.spawn(async move { put(&open(&url).unwrap(), "/a", "").revision() });
    assert_eq!(runtime.block_on(task).unwrap(), 1);
}
