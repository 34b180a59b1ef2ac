//! Servers on a PostgreSQL primary that stops being one.

use doorward_delegate::Guard;
use doorward_postgres::Database;
use doorward_test_cluster::Cluster;

use crate::harness::{Folder, Server, eventually};
use crate::postgres::{LONG, answer, pair, revoke, serve};

const READ_ONLY: &str = "SET default_transaction_read_only = on";

fn status(server: &Server, path: &str) -> u16 {
    server.get(path).user("ann").send().status
}

/// The URL of `database` on both hosts.
fn both(old: &Cluster, new: &Cluster, database: &str) -> String {
    old.url(database)
        .replace(&format!("/{database}"), &format!(",127.0.0.1:{}/{database}", new.port()))
}

#[test]
#[ignore = "starts PostgreSQL"]
fn servers_leave_a_fenced_primary_for_the_new_one() {
    let old = Cluster::start();
    let name = old.create_database();
    drop(serve(&old.url(&name), LONG));
    let new = old.standby();
    let url = both(&old, &new, &name);
    let ([a, b], alone) = (pair(&url, LONG), serve(&old.url(&name), 500));
    answer(|| alone.get("/rest/maps/atlas").user("ann"));

    old.sql("postgres", &format!("ALTER SYSTEM {READ_ONLY}"));
    old.sql("postgres", "SELECT pg_reload_conf()");
    eventually("the server without another host to refuse", || {
        (status(&alone, "/health") == 503).then_some(())
    });
    assert_eq!(status(&alone, "/rest/maps/atlas"), 503);
    new.sql("postgres", "SELECT pg_promote()");
    assert!(answer(|| revoke(&a)).status < 300);
    eventually("the revocation to arrive", || {
        (status(&b, "/rest/maps/atlas") == 403).then_some(())
    });

    let can = |url: &str| {
        Folder::new().shell(&format!("doorward can --data '{url}' --user ann read /maps")).0
    };
    assert_eq!([can(&url), can(&old.url(&name))], [1, 0]);
    assert_eq!(can(&format!("{}?target_session_attrs=primary", old.url(&name))), 2);

    // It comes back as a primary, though first in the list and without the revocation.
    old.write("data/postgresql.auto.conf", "");
    old.restart();
    new.sql(
        &name,
        "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = 'doorward'",
    );
    let written = answer(|| b.request("PUT", "/rest/later").user("root"));
    assert!(written.status < 300 && status(&b, "/rest/maps/atlas") == 403);
    assert_eq!(
        new.sql(&name, "SELECT revision FROM doorward_head"),
        written.header("Doorward-Revision")
    );
}

#[test]
#[ignore = "starts PostgreSQL"]
fn a_fence_on_the_database_or_the_role_stops_running_servers_too() {
    let cluster = Cluster::shared();
    let name = cluster.create_database();
    let server = serve(&cluster.url(&name), 500);
    let role = format!("ROLE doorward IN DATABASE {name}");
    for (change, expected) in [
        (format!("ALTER DATABASE {name} {READ_ONLY}"), 503),
        (format!("ALTER {role} SET default_transaction_read_only = off"), 200),
        (format!("ALTER {role} {READ_ONLY}"), 503),
    ] {
        cluster.sql("postgres", &change);
        let statuses = || [status(&server, "/health"), status(&server, "/rest/maps")];
        eventually(&change, || (statuses() == [expected; 2]).then_some(()));
    }
    let writable = cluster.url(&name) + "?options=-cdefault_transaction_read_only%3Doff";
    assert!(revoke(&serve(&writable, LONG)).send().status < 300);
}

#[test]
#[ignore = "starts PostgreSQL"]
fn an_index_is_written_anew_after_a_failover_that_lost_commits() {
    let old = Cluster::start();
    let name = old.create_database();
    let server = serve(&old.url(&name), LONG);
    let new = old.standby();
    let index = |cluster: &Cluster, since| {
        let repository = cluster.url(&name).parse::<Database>().unwrap().open_read_only().unwrap();
        Guard::builder(repository).build().unwrap().index(since).unwrap()
    };
    let shared = index(&new, None).mark().clone();
    new.sql("postgres", "SELECT pg_promote()");
    revoke(&server).send();
    let lost = index(&old, Some(&shared)).mark().clone();

    let server = serve(&new.url(&name), LONG);
    for path in ["/rest/a", "/rest/b"] {
        server.request("PUT", path).user("root").expect(201);
        assert!(index(&new, Some(&lost)).whole_because().unwrap().contains("another history"));
        assert!(!index(&new, Some(&shared)).is_whole());
    }
}
