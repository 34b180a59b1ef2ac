//! Slow clients, slow decisions, and stopping.

use std::io::{ErrorKind, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::Duration;

use crate::harness::{Folder, PASSWORD, Server, basic, eventually};

fn head(user: &str, request: &str, headers: &str) -> String {
    let login = basic(user, PASSWORD);
    format!(
        "{request} HTTP/1.1\r\nHost: h\r\nConnection: close\r\nAuthorization: {login}\r\n{headers}\r\n"
    )
}

fn begin(server: &Server, text: &str) -> TcpStream {
    let mut stream = server.connect();
    stream.write_all(text.as_bytes()).unwrap();
    stream
}

/// An upload of four bytes, of which the server is waiting for the first.
fn begin_upload(server: &Server, path: &str) -> TcpStream {
    let headers = "Content-Type: a/b\r\nContent-Length: 4\r\nExpect: 100-continue\r\n";
    let (mut stream, mut go_on) =
        (begin(server, &head("root", &format!("PUT {path}"), headers)), [0; 25]);
    stream.read_exact(&mut go_on).unwrap();
    assert_eq!(&go_on, b"HTTP/1.1 100 Continue\r\n\r\n");
    stream
}

fn rest_of(mut stream: TcpStream) -> String {
    let mut reply = String::new();
    stream.read_to_string(&mut reply).unwrap();
    reply
}

fn is_unanswered(stream: &TcpStream) -> bool {
    stream.set_nonblocking(true).unwrap();
    let peeked = stream.peek(&mut [0]);
    stream.set_nonblocking(false).unwrap();
    peeked.is_err_and(|error| error.kind() == ErrorKind::WouldBlock)
}

#[test]
fn a_client_that_falls_silent_is_cut_off() {
    let server = Folder::capped().repository("", "server.limits.idle_seconds = 2");
    let (silent, in_head) = (server.connect(), begin(&server, "GET /rest HTTP/1.1\r\nHo"));
    let in_body = begin_upload(&server, "/rest/a");
    assert_eq!([rest_of(silent), rest_of(in_head)], ["", ""]);
    assert!(rest_of(in_body).starts_with("HTTP/1.1 408"));
    server.get("/rest/a").user("root").expect(404);
}

#[test]
fn a_parsed_body_cannot_trickle_for_ever() {
    let server = Folder::capped()
        .repository("", "server.limits = { request_seconds = 1, idle_seconds = 600 }");
    let headers = "Content-Type: text/turtle\r\nContent-Length: 1000000\r\n";
    let (mut stream, mut status) = (begin(&server, &head("root", "PUT /rest/a", headers)), [0; 12]);
    eventually("an answer", || {
        (!is_unanswered(&stream) || stream.write(b" ").is_err()).then_some(())
    });
    stream.read_exact(&mut status).unwrap();
    assert_eq!(&status, b"HTTP/1.1 408");
}

#[test]
fn a_client_that_stops_reading_gives_up_its_place() {
    let folder = Folder::capped();
    folder.write("scans/large", "");
    std::fs::File::create(folder.path("scans/large")).unwrap().set_len(256 << 20).unwrap();
    let config =
        "projections.'/scans' = 'scans'\nserver.limits = { connections = 1, idle_seconds = 2 }";
    let server = folder.repository("", config);
    let mut stalled = begin(&server, &head("root", "GET /rest/scans/large", ""));
    stalled.read_exact(&mut [0]).unwrap();
    server.get("/health").expect(200);
    // Had the second connection not had to wait, the first could still be read to its end.
    assert!(std::io::copy(&mut stalled, &mut std::io::sink()).unwrap_or(0) < 256 << 20);
}

#[test]
fn an_upload_that_breaks_off_leaves_nothing() {
    let server = Folder::new().repository("", "");
    let list = |folder| std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = || list(server.folder.path("doorward-data/content")).flat_map(list).count();
    let before = files();
    let mut upload = begin_upload(&server, "/rest/a");
    upload.write_all(b"12").unwrap();
    eventually("its file to appear", || (files() > before).then_some(()));
    upload.shutdown(std::net::Shutdown::Write).unwrap();
    assert!(rest_of(upload).starts_with("HTTP/1.1 400"));
    server.get("/rest/a").user("root").expect(404);
    eventually("its file to go", || (files() == before).then_some(()));
}

#[test]
fn a_request_head_is_bounded() {
    let server = Folder::capped().repository("", "");
    let status =
        |headers: String| server.raw(head("root", "GET /rest", &headers))[9..12].to_owned();
    assert_eq!(status("X: x\r\n".repeat(97)), "200");
    assert_eq!(status("X: x\r\n".repeat(98)), "431");
    assert_eq!(status(format!("X: {}\r\n", "x".repeat(255 << 10))), "200");
    assert_eq!(status(format!("X: {}\r\n", "x".repeat(256 << 10))), "431");
}

#[test]
fn stalled_decisions_and_writes_hold_up_no_other_request() {
    let pdp = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/pdp", pdp.local_addr().unwrap());
    let config = format!("delegate = 'remote'\nremote = {{ url = '{url}', timeout_ms = 300000 }}");
    let server = Folder::new().repository("[resources.'/a']", &config);
    let cores = std::thread::available_parallelism().unwrap().get();
    let requests = ["GET /rest/a"].repeat(cores.min(8) + 1).into_iter().chain(["DELETE /rest/a"]);
    let stalled =
        requests.map(|request| (begin(&server, &head("ann", request, "")), pdp.accept().unwrap()));
    let stalled: Vec<_> = stalled.collect();
    server.request("POST", "/rest/a").user("root").expect(201);
    server.get("/rest/a").user("root").expect(200);
    server.get("/health").expect(200);
    assert!(stalled.iter().map(|(client, _)| client).all(is_unanswered));
}

#[test]
fn a_slow_finder_holds_up_no_other_request() {
    let product: String = (0..16).map(|n| format!("?resource ?p{n} ?o{n} . ")).collect();
    let tree = format!(
        r#"
        [config]
        sparql_time_limit_ms = 300000
        sparql."urn:example:slow" = "SELECT (COUNT(*) AS ?n) WHERE {{ {product} }}"
        [resources]
        "/fast".roles = {{ ann = ["reader"] }}
        "/slow" = {{ policy = "/policies/Slow", turtle = "<> <urn:p> 1, 2, 3, 4, 5, 6, 7, 8 ." }}
        "/policies/Slow".content = '''
        <Policy xmlns="urn:oasis:names:tc:xacml:2.0:policy:schema:os" PolicyId="info:fedora/policies/Slow"
          RuleCombiningAlgId="urn:oasis:names:tc:xacml:1.0:rule-combining-algorithm:deny-overrides">
          <Target/><Rule RuleId="slow" Effect="Permit"><Condition>
          <Apply FunctionId="urn:oasis:names:tc:xacml:1.0:function:boolean-one-and-only">
            <ResourceAttributeDesignator AttributeId="urn:example:slow" DataType="http://www.w3.org/2001/XMLSchema#boolean"/>
          </Apply></Condition></Rule></Policy>'''
        "#
    );
    let server = Folder::new().repository(&tree, "");
    server.get("/rest/fast").user("ann").expect(200);
    let cores = std::thread::available_parallelism().unwrap().get();
    let slow: Vec<_> =
        (0..cores).map(|_| begin(&server, &head("ann", "GET /rest/slow", ""))).collect();
    for _ in 0..5 {
        std::thread::sleep(Duration::from_millis(20));
        server.get("/rest/fast").user("ann").expect(200);
    }
    assert!(slow.iter().all(is_unanswered));
}

#[test]
fn stopping_lets_requests_under_way_finish() {
    for signal in ["TERM", "INT"] {
        let folder = Folder::new();
        let mut server = folder.repository("", "server.limits.shutdown_seconds = 600");
        let (idle, mut upload) = (server.connect(), begin_upload(&server, "/rest/a"));
        server.signal(signal);
        eventually("the server to begin stopping", || {
            server.log().contains("stopping").then_some(())
        });
        upload.write_all(b"last").unwrap();
        assert!(rest_of(upload).starts_with("HTTP/1.1 201"));
        assert!(server.wait().success());
        drop(idle);
        assert!(
            folder.read("doorward-data/audit.jsonl").contains(r#""action":"add_node","path":"/a""#)
        );
        assert_eq!(folder.repository("", "").get("/rest/a").user("root").expect(200).text, "last");
    }
}

#[test]
fn stopping_does_not_wait_for_ever() {
    let mut server = Folder::capped()
        .repository("", "server.limits = { shutdown_seconds = 1, idle_seconds = 600 }");
    let _stalled = begin_upload(&server, "/rest/a");
    server.signal("TERM");
    assert!(server.wait().success());
}
