//! One caller's load, and what is left for the others.

mod assaults;

use std::io::{Read, Write};
use std::time::{Duration, Instant};

use crate::harness::{Folder, PASSWORD, Server, basic, eventually};

#[test]
fn in_a_gigabyte_no_assault_keeps_others_from_being_answered() {
    for assault in assaults::all() {
        let folder = Folder::within(1 << 20);
        folder.write("tree.toml", assaults::TREE).write("users", assaults::USERS);
        let server = folder.serve(&["--tree=tree.toml", "--users=users"]);
        let (address, name) = (server.url.trim_start_matches("http://"), assault.name);
        let probed = assault.during(address, |progress| {
            let (started, mut round) = (Instant::now(), 0);
            eventually("some of the assault to be answered", || {
                round += 1;
                for (what, request, status) in assaults::probes(round) {
                    let answer = request.send(address).map_err(|cause| cause.to_string());
                    assert_eq!(answer, Ok(status), "{what} during {name}: {}", server.log());
                }
                std::thread::sleep(Duration::from_millis(100));
                let statuses = progress.statuses.lock().unwrap();
                assert!(!statuses.contains(&500), "{name}: {}", server.log());
                let has_bitten = statuses.len() >= 2 || !assault.is_answered();
                (has_bitten && started.elapsed() > Duration::from_secs(2)).then_some(())
            });
        });
        probed.unwrap_or_else(|cause| panic!("{name}: {cause}: {}", server.log()));
    }
}

fn begin(server: &Server, user: &str, line: &str, headers: &str) -> std::net::TcpStream {
    let (mut stream, login) = (server.connect(), basic(user, PASSWORD));
    write!(stream, "{line} HTTP/1.1\r\nHost: h\r\nAuthorization: {login}\r\n{headers}\r\n")
        .unwrap();
    stream
}

fn status(mut stream: &std::net::TcpStream) -> String {
    let mut start = [0; 12];
    stream.read_exact(&mut start).unwrap();
    String::from_utf8_lossy(&start[9..]).into_owned()
}

const OPEN: &str = "[resources.'/']\nroles = { ann = ['admin'], bob = ['admin'] }\n";

#[test]
fn idle_connections_make_way() {
    let config = "server.limits = { connections = 8, idle_seconds = 600 }";
    let server = Folder::capped().repository("", config);
    let idle: Vec<_> = (0..8).map(|_| server.connect()).collect();
    server.get("/health").expect(200);
    let is_closed = |mut stream: &std::net::TcpStream| {
        stream.set_nonblocking(true).unwrap();
        stream.read(&mut [0]).is_ok_and(|read| read == 0)
    };
    assert!(idle.iter().any(is_closed));
}

#[test]
fn one_callers_requests_cannot_take_all_connections() {
    let config = "server.limits = { connections = 100, idle_seconds = 600 }";
    let server = Folder::capped().repository(OPEN, config);
    let upload = |user| {
        let headers = "Content-Type: a/b\r\nContent-Length: 4\r\nExpect: 100-continue\r\n";
        begin(&server, user, "POST /rest", headers)
    };
    let stalled: Vec<_> = (0..64).map(|_| upload("ann")).collect();
    assert!(stalled.iter().all(|stream| status(stream) == "100"));
    assert_eq!([status(&upload("ann")), status(&upload("bob"))], ["429", "100"]);
}

#[test]
fn unread_responses_cost_only_their_caller() {
    let folder = Folder::capped();
    folder.write("scans/large", "");
    std::fs::File::create(folder.path("scans/large")).unwrap().set_len(256 << 20).unwrap();
    let config = "projections.'/scans' = 'scans'\nserver.limits.memory_bytes = 16_777_216";
    let server = folder.repository(OPEN, config);
    let download = |user| begin(&server, user, "GET /rest/scans/large", "");
    let stalled = [download("ann"), download("ann")];
    assert_eq!(stalled.each_ref().map(status), ["200", "200"]);
    let waiting = download("ann");
    assert_eq!(status(&download("bob")), "200");
    waiting.set_nonblocking(true).unwrap();
    assert!(waiting.peek(&mut [0]).is_err());
    waiting.set_nonblocking(false).unwrap();
    drop(stalled);
    assert_eq!(status(&waiting), "200");
}

#[test]
fn parallel_long_reads_take_turns_and_are_all_answered() {
    let tree = format!("{OPEN}turtle = '<> <urn:p> \"{}\" .'", "x".repeat(400_000));
    let server = Folder::capped().repository(&tree, "server.limits.memory_bytes = 67_108_864");
    std::thread::scope(|scope| {
        for _ in 0..12 {
            scope.spawn(|| {
                assert!(server.get("/rest").user("ann").expect(200).text.len() > 400_000)
            });
        }
    });
}

#[test]
fn open_bodies_of_unknown_length_hold_up_no_upload() {
    let server = Folder::capped().repository(OPEN, "server.limits.memory_bytes = 67_108_864");
    let headers =
        "Content-Type: text/turtle\r\nTransfer-Encoding: chunked\r\nExpect: 100-continue\r\n";
    let open: Vec<_> = (0..6).map(|_| begin(&server, "ann", "POST /rest", headers)).collect();
    assert!(open.iter().all(|stream| status(stream) == "100"));
    server.request("POST", "/rest").user("ann").body("a/b", vec![0; 100_000]).expect(201);
}

#[test]
fn a_long_description_is_streamed_whole_in_every_syntax() {
    let top = "x".repeat(4000);
    let children: String = (0..300).map(|n| format!("[resources.'/{top}/child{n}']\n")).collect();
    let tree =
        format!("{OPEN}{children}[resources.'/{top}']\nturtle = '<> <urn:last> \"a\\rb\" .'");
    let server = Folder::capped().repository(&tree, "");
    for (syntax, end) in [
        ("text/turtle", " .\n"),
        ("application/n-triples", " .\n"),
        ("application/ld+json", "]"),
        ("application/rdf+xml", "</rdf:RDF>"),
        ("text/html", "</html>\n"),
    ] {
        let reply =
            server.get(&format!("/rest/{top}")).user("ann").header("Accept", syntax).expect(200);
        assert_eq!(reply.header("transfer-encoding"), "chunked");
        assert!((0..300).all(|n| reply.text.contains(&format!("/child{n}"))), "{syntax}");
        assert!(reply.text.contains("last") && reply.text.ends_with(end), "{syntax}");
        if syntax != "text/html" {
            let put = server.request("PUT", &format!("/rest/{top}")).user("ann");
            put.body(syntax, reply.bytes).expect(204);
        }
    }
}

#[test]
fn a_read_that_proves_costly_is_answered_and_audited_once() {
    let bag = "<ResourceAttributeDesignator AttributeId='urn:a' DataType='http://www.w3.org/2001/XMLSchema#string'/>";
    let function = "urn:oasis:names:tc:xacml:1.0:function:";
    let values = |count| (0..count).map(|n: u32| n.to_string()).collect::<Vec<_>>().join(",");
    let child = |n| format!("'/c/{n}'.turtle = '<> <urn:a> {} .'\n", values(150));
    let large = values(2000);
    let tree = format!(
        r#"[resources]
        '/c'.policy = '/p'
        '/large' = {{ policy = '/p', turtle = '<> <urn:a> {large} .' }}
        '/p'.content = """<Policy xmlns='urn:oasis:names:tc:xacml:2.0:policy:schema:os' PolicyId='p'
          RuleCombiningAlgId='urn:oasis:names:tc:xacml:1.0:rule-combining-algorithm:first-applicable'><Target/>
          <Rule RuleId='never' Effect='Deny'><Condition><Apply FunctionId='{function}any-of-any'>
          <Function FunctionId='{function}string-less-than'/><Apply FunctionId='{function}string-bag'>{}</Apply>{bag}
          </Apply></Condition></Rule><Rule RuleId='rest' Effect='Permit'/></Policy>"""
        {}"#,
        "<AttributeValue DataType='http://www.w3.org/2001/XMLSchema#string'>z</AttributeValue>"
            .repeat(100),
        (0..8).map(child).collect::<String>(),
    );
    let server = Folder::new().repository(&tree, "");
    assert_eq!(server.get("/rest/c").user("ann").expect(200).text.matches("/rest/c/").count(), 8);
    server.get("/auth/large").user("ann").expect(200);
    server.get("/rest/p").user("ann").expect(403);
    server.audited(|line| line["path"] == "/p");
    let audit = server.folder.read("doorward-data/audit.jsonl");
    for path in ["/c", "/large"] {
        assert_eq!(audit.matches(&format!(r#""path":"{path}""#)).count(), 1, "{path}");
    }
}

#[test]
fn copies_and_growth_are_refused_past_their_limits() {
    let config = "server.limits = { copy_resources = 3, growth_bytes = 100_000 }";
    let server = Folder::capped().repository(&format!("{OPEN}[resources.'/a/b/c/d']"), config);
    let copy = |from| server.request("COPY", from).user("ann").header("Destination", "/rest/copy");
    assert!(copy("/rest/a").expect(422).text.contains("limit of 3 resources"));
    copy("/rest/a/b").expect(201);
    let large = format!("<> <urn:p> '{}' .", "x".repeat(60_000));
    let post = |user| server.request("POST", "/rest").user(user).body("text/turtle", &large);
    post("ann").expect(201);
    assert!(post("ann").expect(507).text.contains("growth_bytes"));
    post("bob").expect(201);
    assert_eq!(server.audited(|line| line["action"] == "limit")["user"], "ann");
}

#[test]
fn an_upload_does_not_outlast_its_login() {
    let server = Folder::new().repository("", "");
    let headers = "Content-Type: a/b\r\nContent-Length: 1\r\nExpect: 100-continue\r\n";
    let mut upload = begin(&server, "root", "PUT /rest/late", headers);
    upload.read_exact(&mut [0; 25]).unwrap();
    server.folder.users(&[("boss", "fedoraAdmin")]);
    eventually("the new user", || {
        (server.get("/rest").user("boss").send().status == 200).then_some(())
    });
    upload.write_all(b"x").unwrap();
    assert_eq!(status(&upload), "401");
    server.get("/rest/late").user("boss").expect(404);
}
