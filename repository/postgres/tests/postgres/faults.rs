use doorward_postgres::Database;
use doorward_test_cluster::{Cluster, PASSWORD};

use crate::{delete, exported, open, put};

#[test]
#[ignore = "starts PostgreSQL"]
fn damaged_and_newer_tables_are_refused_and_left_alone() {
    let cluster = Cluster::shared();
    let flip =
        "UPDATE doorward_entries SET record = set_byte(record, 3, 255 - get_byte(record, 3))";
    for (damage, expected) in [
        (
            "UPDATE doorward_head SET format = 2; ALTER TABLE doorward_head DROP config",
            "format version 2",
        ),
        ("DELETE FROM doorward_entries WHERE path = '/a'", "number of records"),
        (flip, "checksum"),
        ("DELETE FROM doorward_head", "is damaged"),
        ("DROP TABLE doorward_entries", "is damaged"),
        ("DELETE FROM doorward_chunks", "is missing"),
    ] {
        let name = cluster.create_database();
        let database: Database = cluster.url(&name).parse().unwrap();
        put(&database.open().unwrap(), "/a", "text");
        cluster.sql(&name, damage);
        for opened in [database.open(), database.open_read_only()] {
            let error = opened.and_then(|opened| exported(&opened)).unwrap_err().to_string();
            assert!(error.contains(expected) && !error.contains(PASSWORD), "{expected}: {error}");
        }
        assert_eq!(cluster.sql(&name, "SELECT count(*) FROM doorward_blobs"), "1");
    }
}

#[test]
#[ignore = "starts PostgreSQL"]
fn a_database_that_will_not_do_is_refused_with_the_cause() {
    let cluster = Cluster::shared();
    let (name, standby) = (cluster.create_database(), cluster.create_database());
    put(&open(&cluster.url(&standby)).unwrap(), "/a", "text");
    cluster.sql(
        "postgres",
        &format!("ALTER DATABASE {standby} SET default_transaction_read_only = on"),
    );
    cluster.sql(
        "postgres",
        "CREATE DATABASE latin OWNER doorward ENCODING 'LATIN1' TEMPLATE template0",
    );
    for (url, expected) in [
        (cluster.url(&name).replace('@', "-wrong@"), "password authentication failed"),
        (cluster.url("absent"), "\"absent\" does not exist"),
        (cluster.url("latin"), "ENCODING 'UTF8'"),
        (cluster.url(&standby), "does not allow writes"),
        (cluster.url(&name) + "?sslmode=require", "does not support TLS"),
    ] {
        let error = open(&url).unwrap_err().to_string();
        assert!(error.contains(expected) && !error.contains(PASSWORD), "{expected}: {error}");
    }
    let readable: Database = cluster.url(&standby).parse().unwrap();
    assert!(exported(&readable.open_read_only().unwrap()).unwrap().contains("text"));
}

#[test]
#[ignore = "starts PostgreSQL"]
fn the_first_host_that_answers_is_used() {
    let cluster = Cluster::shared();
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let hosts = format!("@{},", silent.local_addr().unwrap());
    let url = cluster.url(&cluster.create_database());
    put(&open(&url).unwrap(), "/a", "");
    let both: Database = (url.replace('@', &hosts) + "?connect_timeout=5").parse().unwrap();
    assert_eq!(both.open_read_only().unwrap().snapshot().revision(), 1);
}

#[test]
#[ignore = "starts PostgreSQL"]
fn content_is_removed_a_day_after_its_last_use() {
    let cluster = Cluster::shared();
    let name = cluster.create_database();
    let stored =
        || cluster.sql(&name, "SELECT encode(bytes, 'escape') FROM doorward_chunks ORDER BY 1");
    let repository = open(&cluster.url(&name)).unwrap();
    put(&repository, "/deleted", "deleted");
    let original =
        put(&repository, "/original", "copied").stored(&"/original".parse().unwrap()).cloned();
    let mut transaction = repository.transaction(None);
    transaction.put(&"/copy".parse().unwrap(), original.unwrap()).unwrap();
    transaction.commit().unwrap();
    delete(&repository, "/original");
    delete(&repository, "/deleted");
    repository.upload().unwrap().fill(&b"never committed"[..]).unwrap();
    let reaches = |expected: &str| (0..600).any(|_| stored() == expected);
    assert!(reaches("copied\ndeleted"), "{}", stored());

    cluster
        .sql(&name, "UPDATE doorward_blobs SET unused_since = unused_since - interval '25 hours'");
    let _restarted = open(&cluster.url(&name)).unwrap();
    assert!(reaches("copied"), "{}", stored());
}

#[test]
#[ignore = "starts PostgreSQL"]
fn a_full_disk_is_reported_until_a_commit_succeeds() {
    let cluster = Cluster::shared();
    let name = cluster.create_database();
    let repository = open(&cluster.url(&name)).unwrap();
    cluster.sql(
        &name,
        "CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';
         CREATE TRIGGER fail BEFORE INSERT ON doorward_chunks EXECUTE FUNCTION fail()",
    );
    assert!(!repository.is_disk_full());
    let error = repository.upload().unwrap().fill(&b"text"[..]).unwrap_err();
    assert!(error.kind() == std::io::ErrorKind::StorageFull && repository.is_disk_full());
    cluster.sql(&name, "DROP TRIGGER fail ON doorward_chunks");
    put(&repository, "/a", "text");
    assert!(!repository.is_disk_full());
}
