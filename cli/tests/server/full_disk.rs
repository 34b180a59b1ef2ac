//! A server whose disk is full says so, and still takes revocations and deletes.

use std::fs::{self, File};
use std::io;
use std::process::Command;

use doorward_test_cluster::succeed;

use crate::harness::{Folder, Server, eventually};

const TREE: &str = "resources.'/maps'.roles.ann = ['writer']";

/// A small file system as the data folder, which holds the audit log too.
struct Disk(Folder);

impl Disk {
    fn new() -> Self {
        let folder = Folder::new();
        let data = folder.path("doorward-data");
        fs::create_dir(&data).unwrap();
        succeed(Command::new("mount").args(["-t", "tmpfs", "-o", "size=12m", "tmpfs"]).arg(data));
        Self(folder)
    }

    fn fill(&self) {
        let mut file = File::options()
            .append(true)
            .create(true)
            .open(self.0.path("doorward-data/other"))
            .unwrap();
        assert_eq!(
            io::copy(&mut io::repeat(1), &mut file).unwrap_err().kind(),
            io::ErrorKind::StorageFull
        );
    }
}

impl Drop for Disk {
    fn drop(&mut self) {
        let _ = Command::new("umount").arg("-l").arg(self.0.path("doorward-data")).status();
    }
}

fn is_said_to_be_full(server: &Server) -> bool {
    server.get("/health").expect(200).json()["problems"]["disk"].is_string()
}

fn put(server: &Server, name: usize, (media_type, body): &(&str, String)) -> u16 {
    server
        .request("PUT", &format!("/rest/maps/{name}"))
        .user("ann")
        .body(media_type, body)
        .send()
        .status
}

fn bodies() -> [(&'static str, String); 2] {
    let text = "x".repeat(100_000);
    [("text/turtle", format!("<> <urn:p> '{text}' .")), ("image/tiff", text)]
}

fn revoke(server: &Server) {
    let roles = server.request("POST", "/rest/maps/fcr:accessroles").user("root");
    roles.body("application/json", r#"{"bob": ["writer"], "johndoe": ["reader"]}"#).expect(201);
    server.get("/rest/maps").user("ann").expect(403);
}

/// Writes until that keeps failing, then revokes, deletes and writes again.
fn fill_and_empty(server: &Server, body: &(&str, String)) {
    assert!(!is_said_to_be_full(server));
    let mut statuses = (0..1000).map(|name| put(server, name, body));
    assert_eq!(statuses.find(|status| *status != 201), Some(507));
    assert!((1000..1020).all(|name| matches!(put(server, name, body), 201 | 507)));
    assert!(is_said_to_be_full(server));
    revoke(server);
    server.request("DELETE", "/rest/maps").user("root").expect(204);
    eventually("the disk to have room", || (!is_said_to_be_full(server)).then_some(()));
    for name in 0..10 {
        server
            .request("PUT", &format!("/rest/{name}"))
            .user("root")
            .body(body.0, &body.1)
            .expect(201);
    }
}

#[test]
#[ignore = "mounts a file system, which needs root"]
fn a_delete_makes_room_on_a_disk_that_writers_have_filled() {
    for body in bodies() {
        let disk = Disk::new();
        fill_and_empty(&disk.0.repository(TREE, ""), &body);
    }
}

#[test]
#[ignore = "mounts a file system, which needs root"]
fn a_server_starts_and_revokes_on_a_disk_that_something_else_has_filled() {
    let (disk, [triples, content]) = (Disk::new(), bodies());
    let mut server = disk.0.repository(TREE, "");
    assert_eq!(put(&server, 0, &content), 201);
    server.signal("TERM");
    server.wait();
    disk.fill();

    let server = disk.0.repository(TREE, "");
    assert!(is_said_to_be_full(&server));
    assert_eq!([put(&server, 1, &triples), put(&server, 1, &content)], [507, 507]);
    // The audit log now has more waiting than the reserve holds, and takes whatever comes free.
    for _ in 0..300 {
        server.get(&format!("/rest/{}", "x".repeat(8000))).expect(403);
    }
    for _ in 0..5 {
        let roles = server.request("POST", "/rest/maps/0/fcr:accessroles").user("root");
        roles.body("application/json", r#"{"bob": ["reader"]}"#).expect(201);
        server.request("DELETE", "/rest/maps/0/fcr:accessroles").user("root").expect(204);
    }
    revoke(&server);
    server.request("DELETE", "/rest/maps/0").user("root").expect(204);

    fs::remove_file(disk.0.path("doorward-data/other")).unwrap();
    eventually("health", || (server.get("/health").send().json()["status"] == "ok").then_some(()));
    server.request("PUT", "/rest/new").user("root").expect(201);
    drop(server);
    disk.0.repository(TREE, "").get("/rest/maps/0").user("bob").expect(410);
}

/// A limit on the size of files fails a write as a quota does, with any amount free.
#[test]
fn a_delete_makes_room_in_a_database_that_may_not_grow() {
    let folder = Folder::new();
    folder.write("limits.sh", "trap '' XFSZ; ulimit -f 4096");
    let [triples, _] = bodies();
    fill_and_empty(&folder.repository(TREE, ""), &triples);
}
