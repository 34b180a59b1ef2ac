//! Two servers on one PostgreSQL database.

use std::process::Command;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use doorward_delegate::filter::{Language, Precision};
use doorward_delegate::index::IndexError;
use doorward_delegate::repository::ResourcePath;
use doorward_delegate::repository::draft::Turn;
use doorward_delegate::{Action, Caller, Config, Error, Guard, Part, Search};
use doorward_postgres::Database;
use doorward_test_cluster::{Cluster, PASSWORD, succeed};

use crate::harness::{Call, Folder, Reply, Server, eventually};

const REVISION: &str = "Doorward-Revision";
const JSON: &str = "application/json";

/// No test that uses this bound waits for it.
pub const LONG: u64 = 120_000;

const TREE: &str = r#"
[resources."/maps"]
roles = { ann = ["writer"] }
[resources."/maps/atlas"]
content = "North is up."
"#;

fn policy(effect: &str) -> String {
    format!(
        r#"<Policy xmlns="urn:oasis:names:tc:xacml:3.0:core:schema:wd-17" PolicyId="p" Version="1"
        RuleCombiningAlgId="urn:oasis:names:tc:xacml:3.0:rule-combining-algorithm:deny-overrides">
        <Target/><Rule RuleId="r" Effect="{effect}"/></Policy>"#
    )
}

pub fn serve(url: &str, max_staleness_ms: u64) -> Server {
    let folder = Folder::new();
    let config = format!("max_staleness_ms = {max_staleness_ms}\n[server]\ndata = '{url}'");
    folder.write("settings/config.toml", config).write("tree.toml", TREE);
    folder.users(&[("ann", "fedoraUser"), ("bob", "fedoraUser"), ("root", "fedoraAdmin")]);
    folder.serve(&["--tree=tree.toml", "--config=settings/config.toml", "--users=users.properties"])
}

/// They start at once, on an empty database.
pub fn pair(url: &str, max_staleness_ms: u64) -> [Server; 2] {
    thread::scope(|scope| {
        [(); 2].map(|()| scope.spawn(|| serve(url, max_staleness_ms))).map(|it| it.join().unwrap())
    })
}

pub fn revoke(server: &Server) -> Call<'_> {
    let roles = r#"{"bob": ["reader"]}"#;
    server.request("POST", "/rest/maps/fcr:accessroles").user("root").body(JSON, roles)
}

/// The first answer that is not 503.
pub fn answer<'s>(call: impl Fn() -> Call<'s>) -> Reply {
    eventually("the server to be current", || {
        Some(call().send()).filter(|reply| reply.status != 503)
    })
}

/// Waits until so many writers wait for the database's lock.
fn queue_reaches(cluster: &Cluster, database: &str, length: &str) {
    let sql = "SELECT count(*) FROM pg_stat_activity
        WHERE datname = current_database() AND wait_event_type = 'Lock'";
    eventually("the writers to queue", || (cluster.sql(database, sql) == length).then_some(()));
}

fn doorward(folder: &Folder, arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_doorward"));
    command.args(arguments).current_dir(folder.path(""));
    command
}

#[test]
#[ignore = "starts PostgreSQL"]
fn what_one_server_writes_the_other_decides_by() {
    let cluster = Cluster::shared();
    let [a, b] = pair(&cluster.url(&cluster.create_database()), LONG);
    let on_b = |written: &Reply, path: &str, user: &str| {
        b.get(path).user(user).header(REVISION, &written.header(REVISION))
    };
    let scan: Vec<u8> = (0..251).cycle().take(3 << 20).collect();
    let written =
        a.request("PUT", "/rest/maps/scan").user("ann").body("image/tiff", &scan).expect(201);
    assert_eq!(written.header(REVISION), "2");
    assert!(on_b(&written, "/rest/maps/scan", "ann").expect(200).bytes == scan);

    let rewrite =
        |effect| a.request("PUT", "/rest/p").user("root").body("text/xml", policy(effect));
    rewrite("Permit").expect(201);
    let link = "<> <http://fedora.info/definitions/v4/authorization#policy> <info:fedora/p> .";
    let written = a.request("PUT", "/rest/open").user("root").body("text/turtle", link).expect(201);
    on_b(&written, "/rest/open", "bob").expect(200);
    on_b(&rewrite("Deny").expect(204), "/rest/open", "bob").expect(403);

    assert_eq!(revoke(&a).send().header(REVISION), "6");
    let is_denied = || b.get("/rest/maps/atlas").user("ann").send().status == 403;
    eventually("the revocation to arrive unasked", || is_denied().then_some(()));

    let ahead = b.get("/rest/maps").user("bob").header(REVISION, "7").expect(503);
    assert!(
        ahead.text.contains("has not reached revision 7") && ahead.header("retry-after") == "1"
    );
    b.get("/rest/maps").user("bob").header(REVISION, "soon").expect(400);
}

#[test]
#[ignore = "starts PostgreSQL"]
fn a_delete_cannot_race_past_a_role_change() {
    let cluster = Cluster::shared();
    let name = cluster.create_database();
    let [a, b] = pair(&cluster.url(&name), LONG);
    let repository = cluster.url(&name).parse::<Database>().unwrap().open().unwrap();
    thread::scope(|scope| {
        let turn = Turn::take(&repository).unwrap();
        let revoked = scope.spawn(|| revoke(&a).send().status);
        queue_reaches(&cluster, &name, "1");
        let deleted =
            scope.spawn(|| b.request("DELETE", "/rest/maps/atlas").user("ann").send().status);
        queue_reaches(&cluster, &name, "2");
        // Ann still has her role, and a waiting write holds up no reader.
        b.get("/rest/maps/atlas").user("ann").expect(200);
        drop(turn);
        assert!(revoked.join().unwrap() < 300);
        assert_eq!(deleted.join().unwrap(), 403);
    });
    a.get("/rest/maps/atlas").user("bob").expect(200);
}

#[test]
#[ignore = "starts PostgreSQL"]
fn a_server_that_freezes_with_the_lock_does_not_stop_the_others() {
    let cluster = Cluster::shared();
    let name = cluster.create_database();
    let [a, b] = pair(&cluster.url(&name), LONG);
    let repository = cluster.url(&name).parse::<Database>().unwrap().open().unwrap();
    thread::scope(|scope| {
        let turn = Turn::take(&repository).unwrap();
        let deleted =
            scope.spawn(|| b.request("DELETE", "/rest/maps/atlas").user("ann").send().status);
        queue_reaches(&cluster, &name, "1");
        b.signal("STOP");
        drop(turn);
        let revoked = revoke(&a).send().status;
        b.signal("CONT");
        assert!(revoked < 300, "{revoked}");
        assert!(matches!(deleted.join().unwrap(), 403 | 503));
    });
    a.get("/rest/maps/atlas").user("bob").expect(200);
}

#[test]
#[ignore = "starts PostgreSQL"]
fn nothing_revoked_is_permitted_past_the_bound() {
    let cluster = Cluster::start();
    let url = cluster.url(&cluster.create_database());
    let (a, b) = (serve(&url, LONG), serve(&url, 1000));
    let read = || b.get("/rest/maps/atlas").user("ann");
    assert_eq!(answer(read).status, 200);

    let mut config = Config::default();
    config.max_staleness_ms = Some(1000);
    let guard = Guard::builder(url.parse::<Database>().unwrap().open().unwrap()).config(config);
    let (guard, root) = (guard.build().unwrap(), Caller::user("root").as_administrator());

    // B misses the revocation, and then cannot reach the database to learn of it.
    b.signal("STOP");
    assert!(revoke(&a).send().status < 300);
    cluster.signal("STOP");
    thread::sleep(Duration::from_millis(1100));
    b.signal("CONT");
    read().expect(503);
    let routes = b.get("/openapi.json").expect(200).json();
    for route in routes["paths"].as_object().unwrap().keys() {
        let status = if matches!(&**route, "/metrics" | "/openapi.json") { 200 } else { 503 };
        b.get(&route.replace(['{', '}'], "")).user("root").expect(status);
    }
    b.request("POST", "/pdp").user("root").body(JSON, "{}").expect(503);
    assert_eq!(b.get("/health").send().json()["status"], "unavailable");
    let (session, top) = (guard.session(&root), ResourcePath::root());
    assert!(session.decide(Action::Read, &top).reason().contains("not been confirmed as current"));
    assert!(matches!(session.read(&top), Err(Error::Store(_))));
    assert!(matches!(session.search(&Search::under(top)), Err(Error::Store(_))));
    let filter = session.filter(Part::Properties, Language::Solr, Precision::Exact);
    assert!(matches!(filter, Err(IndexError::Repository(_))));

    cluster.signal("CONT");
    assert_eq!(answer(read).status, 403);
    assert_eq!(answer(|| b.get("/health")).json()["status"], "ok");
    assert!(b.log().contains("answering 503") && !b.log().contains(PASSWORD), "{}", b.log());
}

#[test]
#[ignore = "starts PostgreSQL"]
fn acknowledged_writes_survive_the_death_of_a_server_and_of_the_database() {
    let cluster = Cluster::start();
    let url = cluster.url(&cluster.create_database());
    // This default would lose the latest commits in a crash.
    cluster.sql("postgres", "ALTER ROLE doorward SET synchronous_commit = off");
    let servers = pair(&url, LONG);
    // The writers stop once `running` is dropped, which a failed assertion also does.
    let (acknowledged, running) = (Mutex::new(Vec::new()), Arc::new(()));
    let runs = Arc::downgrade(&running);
    let write = |server: &Server, name: usize| {
        for n in (0_u64..).take_while(|_| runs.strong_count() > 0) {
            let path = format!("/rest/maps/{name}-{n}");
            let put = server.request("PUT", &path).user("ann").body("text/plain", &path);
            match put.try_send().map(|reply| reply.status) {
                Ok(201) => acknowledged.lock().unwrap().push(path),
                Ok(status) => {
                    assert_eq!(status, 503, "{}", server.log());
                    thread::sleep(Duration::from_millis(50));
                }
                Err(_) => return,
            }
        }
    };
    let ten_more = || {
        let count = || acknowledged.lock().unwrap().len();
        let wanted = count() + 10;
        eventually("more writes", || (count() >= wanted).then_some(()));
    };
    thread::scope(|scope| {
        for name in 0..4 {
            let (write, server) = (&write, &servers[name % 2]);
            scope.spawn(move || write(server, name));
        }
        ten_more();
        servers[0].signal("KILL");
        ten_more();
        cluster.kill();
        cluster.restart();
        ten_more();
        drop(running);
    });
    for server in [&servers[1], &serve(&url, LONG)] {
        for path in acknowledged.lock().unwrap().iter() {
            assert_eq!(server.get(path).user("ann").expect(200).text, *path);
        }
        assert!(!server.log().contains(PASSWORD), "{}", server.log());
    }
}

#[test]
#[ignore = "starts PostgreSQL"]
fn a_policy_that_cannot_be_fetched_is_tried_again() {
    let cluster = Cluster::shared();
    let name = cluster.create_database();
    let server = serve(&cluster.url(&name), 1000);
    let tree =
        format!("[resources]\n'/p'.content = '''{}'''\n'/open'.policy = '/p'", policy("Permit"));
    server.folder.write("more.toml", tree);
    server.signal("STOP");
    succeed(&mut doorward(&server.folder, &["import", "--data", &cluster.url(&name), "more.toml"]));
    cluster.sql(&name, "REVOKE SELECT ON doorward_chunks FROM doorward");
    server.signal("CONT");
    thread::sleep(Duration::from_millis(1001));
    server.get("/rest/open").user("bob").expect(503);
    cluster.sql(&name, "GRANT SELECT ON doorward_chunks TO doorward");
    assert_eq!(answer(|| server.get("/rest/open").user("bob")).status, 200);
}

#[test]
#[ignore = "starts PostgreSQL"]
fn the_commands_work_on_a_database_that_a_server_follows() {
    let cluster = Cluster::shared();
    let (url, folder) = (cluster.url(&cluster.create_database()), Folder::new());
    let run = |arguments: &[&str]| succeed(&mut doorward(&folder, arguments));
    folder.write("tree.toml", TREE);
    run(&["import", "--data", "first", "tree.toml"]);
    let export = run(&["export", "--data", "first"]);
    folder.write("export.toml", &export);
    let said = run(&["import", "--data", &url, "export.toml"]);
    assert!(said.ends_with(&url.replace(&format!(":{PASSWORD}"), "")), "{said}");
    folder.write("back.toml", run(&["export", "--data", &url]));
    run(&["import", "--data", "second", "back.toml"]);
    assert_eq!(run(&["export", "--data", "second"]), export);
    assert!(run(&["can", "--data", &url, "--user=ann", "read", "/maps"]).starts_with("permit"));

    let server = folder.serve(&["--data", &url]);
    assert!(folder.read("doorward-data/users.properties").contains("fedoraAdmin"));
    server.get("/rest/maps").expect(403);
    folder.write("open.toml", "[config]\ndelegate = 'none'\nmax_staleness_ms = 2000");
    run(&["import", "--data", &url, "open.toml"]);
    assert_eq!(answer(|| server.get("/rest/maps").header(REVISION, "2")).status, 200);

    folder.write("files.toml", "[config]\nprojections = { '/files' = '.' }");
    run(&["import", "--data", &url, "files.toml"]);
    server.get("/rest/files").header(REVISION, "3").expect(503);
    assert_eq!(server.get("/health").expect(503).json()["status"], "unavailable");
}

#[test]
fn a_mistyped_url_is_neither_shown_nor_taken_for_a_folder() {
    let folder = Folder::new();
    for url in ["postgress://ann:tulip@127.0.0.1/x", "postgres://ann:tulip/@127.0.0.1/x"] {
        let refusal = folder.refusal(&["--data", url]);
        assert!(refusal.contains("database URL") && !refusal.contains("tulip"), "{refusal}");
    }
    assert_eq!(folder.path("").read_dir().unwrap().count(), 0);
}
