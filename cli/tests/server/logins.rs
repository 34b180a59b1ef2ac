//! Failed logins, and logins that are withdrawn.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::time::{Duration, SystemTime};

use crate::harness::{Folder, PASSWORD, Reply, Server, basic, eventually};

const TREE: &str = "resources.'/open'.roles = { EVERYONE = ['reader'] }";
const HERE: &str = "192.0.2.1";

/// No failure fades during a test.
fn serve(limits: &str) -> Server {
    let config = format!(
        "[server.authentication]
        trusted_proxies = ['127.0.0.1']
        tokens = [{{ user = 'robot', roles = ['fedoraUser'], token = 'opensesame' }}]
        rate_limit = {{ seconds = 100000, {limits} }}"
    );
    Folder::new().repository(TREE, &config)
}

fn send(server: &Server, address: &str, authorization: &str) -> Reply {
    let call = server.get("/rest/open").header("X-Forwarded-For", address);
    call.header("Authorization", authorization).send()
}

fn login(server: &Server, address: &str, name: &str, password: &str) -> u16 {
    send(server, address, &basic(name, password)).status
}

#[test]
fn guessing_is_limited_by_default_and_the_right_password_gives_nothing_away() {
    let server = Folder::new().repository(TREE, "");
    server.get("/rest/open").user("ann").expect(200);
    let guess = || send(&server, HERE, &basic("ann", "wrong"));
    let limited = eventually("429", || Some(guess()).filter(|reply| reply.status != 401));
    assert_eq!((limited.status, &*limited.header("retry-after")), (429, "30"));
    server.get("/rest/open").user("bob").expect(200);

    let server = serve("");
    assert_eq!(login(&server, HERE, "ann", PASSWORD), 200);
    for name in ["ann", "nobody"] {
        let statuses = [0; 12].map(|_| login(&server, HERE, name, "wrong"));
        assert_eq!(statuses[8..], [401, 401, 429, 429], "{name}");
    }
    let [right, wrong, unknown] = [("ann", PASSWORD), ("ann", "wrong"), ("nobody", "wrong")]
        .map(|(name, password)| send(&server, HERE, &basic(name, password)))
        .map(|reply| (reply.status, reply.header("retry-after"), reply.text));
    assert!(right.0 == 429 && right == wrong && right == unknown);
    let metrics = server.get("/metrics").send().text;
    assert!(
        metrics.contains("failed_logins_total 20\n")
            && metrics.contains("limited_logins_total 7\n")
    );
    assert!(
        server.get("/openapi.json").send().json()["paths"]["/pdp"]["post"]["responses"]["429"]
            .is_object()
    );

    server.folder.write("users.properties", "ann: reset,fedoraUser");
    eventually("a new password", || (login(&server, HERE, "ann", "reset") == 200).then_some(()));
}

#[test]
fn nobody_is_locked_out_from_elsewhere() {
    let server = serve("");
    let statuses: Vec<_> =
        (0..40).map(|host| login(&server, &format!("192.0.2.{host}"), "ann", "wrong")).collect();
    assert_eq!(statuses, [vec![401; 30], vec![429; 10]].concat());
    assert_eq!(login(&server, "192.0.2.39", "ann", PASSWORD), 429);
    assert_eq!(login(&server, "192.0.2.39", "bob", PASSWORD), 200);
    assert_eq!(login(&server, "192.0.2.40", "ann", PASSWORD), 200);
}

#[test]
fn a_guesser_at_a_shared_address_shuts_out_only_the_names_tried_and_fills_no_log() {
    let server = serve("");
    assert_eq!(login(&server, HERE, "janedee", PASSWORD), 200);
    let names = (0..200).map(|n| format!("user{n}")).chain(["ann".into(), "janedee".into()]);
    let statuses: Vec<_> = names.map(|name| login(&server, HERE, &name, "wrong")).collect();
    assert_eq!(statuses, [vec![401; 30], vec![429; 172]].concat());
    assert_eq!(send(&server, HERE, "Bearer opensesame").status, 200);
    let statuses = ["ann", "janedee", "bob"].map(|name| login(&server, HERE, name, PASSWORD));
    assert_eq!(statuses, [429, 200, 200]);

    server.audited(|line| line["user"] == "bob");
    assert_eq!(server.folder.read("doorward-data/audit.jsonl").matches(r#""login""#).count(), 12);
}

#[test]
fn requests_at_once_get_no_more_guesses_and_lose_no_right_password() {
    let server = serve("");
    let hash = doorward_server::authentication::hash_password(PASSWORD).unwrap();
    server
        .folder
        .write("users.properties", format!("ann: {hash},fedoraUser\nbob: {hash},fedoraUser"));
    eventually("the new users", || server.log().contains("reloaded").then_some(()));
    let at_once = |name: &str, password: &str| {
        let authorization = basic(name, password);
        let request = format!("GET /rest/open HTTP/1.0\r\nAuthorization: {authorization}\r\n\r\n");
        let mut streams: Vec<_> = (0..100).map(|_| server.connect()).collect();
        streams.iter_mut().for_each(|stream| stream.write_all(request.as_bytes()).unwrap());
        streams
    };
    let count = |streams: Vec<_>, status: &str| {
        let replies = streams.into_iter().map(|stream| std::io::read_to_string(stream).unwrap());
        replies.filter(|reply| reply[9..].starts_with(status)).count()
    };
    let (wrong, right) = (at_once("ann", "wrong"), at_once("bob", PASSWORD));
    assert_eq!(count(right, "200"), 100);
    // Checks that run side by side can pass the limit by one each.
    let cores = std::thread::available_parallelism().unwrap().get();
    assert!((90 - cores.min(90)..=90).contains(&count(wrong, "429")));
}

#[test]
fn tokens_are_limited_by_address_but_one_stale_client_uses_up_only_its_own_tries() {
    let server = serve("per_name_at_address = 2, per_address = 4");
    let bearer = |address, token: &str| send(&server, address, &format!("Bearer {token}")).status;
    let tokens = ["old", "old", "old", "old", "opensesame", "a", "b", "c", "opensesame"];
    assert_eq!(tokens.map(|it| bearer(HERE, it)), [401, 401, 429, 429, 200, 401, 401, 429, 429]);
    assert_eq!(bearer("192.0.2.2", "opensesame"), 200);
    assert_eq!(login(&server, HERE, "ann", PASSWORD), 200);
}

#[test]
fn the_limits_can_be_turned_off() {
    let server = serve("enabled = false");
    assert_eq!([0; 40].map(|_| login(&server, HERE, "ann", "wrong")), [401; 40]);
    assert_eq!(login(&server, HERE, "ann", PASSWORD), 200);
}

#[test]
fn a_users_file_that_keeps_its_size_and_date_or_is_deleted_is_noticed() {
    let server = serve("enabled = false");
    let file = server.folder.path("users.properties");
    let date = SystemTime::UNIX_EPOCH + Duration::from_secs(1_000_000_000);
    for (old, new, is_in_place) in [(PASSWORD, "a", false), ("a", "b", false), ("b", "c", true)] {
        let draft = if is_in_place { file.clone() } else { server.folder.path("draft") };
        fs::write(&draft, format!("ann: {new},fedoraUser")).unwrap();
        File::options().write(true).open(&draft).unwrap().set_modified(date).unwrap();
        fs::rename(draft, &file).unwrap();
        eventually("the change", || (login(&server, HERE, "ann", old) == 401).then_some(()));
        assert_eq!(login(&server, HERE, "ann", new), 200);
    }
    fs::remove_file(file).unwrap();
    eventually("the deletion", || (login(&server, HERE, "ann", "c") == 401).then_some(()));
}

#[test]
fn an_open_call_fails_once_its_login_is_removed_or_changed() {
    let server = serve("enabled = false");
    let names = ["same", "removed", "password", "roles"];
    server.folder.users(&names.map(|name| (name, "pdpClient")));
    let body = r#"{"subject": {"type": "user", "id": "ann"}, "action": {"name": "read"},
        "resource": {"type": "map", "id": "/open"}}"#;
    let open = names.map(|name| {
        let (mut stream, mut proceed) = (server.connect(), [0; 25]);
        let head = format!(
            "POST /access/v1/evaluation HTTP/1.1\r\nHost: x\r\nAuthorization: {}\r\nConnection: close\r\n\
             Content-Type: application/json\r\nContent-Length: {}\r\nExpect: 100-continue\r\n\r\n",
            basic(name, PASSWORD),
            body.len()
        );
        stream.write_all(head.as_bytes()).unwrap();
        stream.read_exact(&mut proceed).unwrap();
        assert!(proceed.starts_with(b"HTTP/1.1 100"));
        stream
    });
    let users = format!("same: {PASSWORD},pdpClient\npassword: new,pdpClient\nroles: {PASSWORD},a");
    server.folder.write("users.properties", users);
    eventually("the change", || (login(&server, HERE, "removed", PASSWORD) == 401).then_some(()));
    let statuses = open.map(|mut stream| {
        stream.write_all(body.as_bytes()).unwrap();
        std::io::read_to_string(stream).unwrap()[9..12].to_owned()
    });
    assert_eq!(statuses, ["200", "401", "401", "401"]);
}

#[test]
fn forward_auth_passes_the_limit_on_in_a_status_that_the_proxy_knows() {
    let server = serve("per_name_at_address = 1");
    let ask = |family: &str| {
        let call = server.get("/auth").header("Authorization", &basic("ann", "wrong"));
        let call = call.header(&format!("X-{family}-Method"), "GET");
        let reply = call.header(&format!("X-{family}-URI"), "/open").send();
        (reply.status, reply.header("retry-after").is_empty())
    };
    let answers = ["Original", "Original", "Forwarded"].map(ask);
    assert_eq!(answers, [(401, true), (403, false), (429, false)]);
}
