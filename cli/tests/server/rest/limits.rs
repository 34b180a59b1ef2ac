//! The limits that take more than one exchange to show. The rest are in `inputs/limits`.

use super::{JSON, TURTLE};
use crate::harness::{Folder, PASSWORD, basic};

#[test]
fn bodies_past_the_configured_sizes_are_413() {
    let server =
        Folder::capped().repository("", "server.limits = { body_bytes = 100, binary_bytes = 200 }");
    server.admin("PUT", "/a").body(TURTLE, [b' '; 100]).expect(201);
    assert!(
        server.admin("PUT", "/a").body(TURTLE, [b' '; 101]).expect(413).text.contains("100 bytes")
    );
    server.update("root", "/a", &" ".repeat(101)).expect(413);
    server.admin("POST", "/a/fcr:accessroles").body(JSON, [b' '; 101]).expect(413);
    server.admin("PUT", "/b").body("a/b", [0; 200]).expect(201);
    server.admin("PUT", "/b").body("a/b", [0; 201]).expect(413);
    // A client that is still sending must get to see its refusal.
    server.admin("PUT", "/b").body("a/b", vec![0; 8 << 20]).expect(413);

    let head = format!(
        "PUT /rest/b HTTP/1.1\r\nHost: h\r\nConnection: close\r\nContent-Type: a/b\r\nAuthorization: {}",
        basic("root", PASSWORD)
    );
    let chunks = format!("c8\r\n{}\r\n1\r\nx\r\n0\r\n\r\n", "x".repeat(200));
    assert!(
        server
            .raw(format!("{head}\r\nTransfer-Encoding: chunked\r\n\r\n{chunks}"))
            .starts_with("HTTP/1.1 413")
    );
    assert!(
        server
            .raw(format!("{head}\r\nContent-Length: 201\r\nExpect: 100-continue\r\n\r\n"))
            .starts_with("HTTP/1.1 413")
    );
    assert_eq!(server.admin("GET", "/b").expect(200).bytes, [0; 200]);
}

#[test]
fn long_paths_are_414() {
    let server = Folder::capped().repository("", "");
    for (within, more) in [("/a".repeat(256), "/a"), (format!("/{}", "a".repeat(8191)), "a")] {
        server.admin("GET", &within).expect(404);
        server.admin("GET", &(within + more)).expect(414);
    }
}

#[test]
fn an_endless_update_is_stopped() {
    let server = Folder::capped().repository("", "server.limits.update_seconds = 1");
    // It has no short period, which an automaton would learn.
    let text: String = (0..30_000_u64).map(|n| format!("{:b}", n * n)).collect();
    server.admin("PUT", "/a").body(TURTLE, format!("<> <urn:t> '{text}' .")).expect(201);
    let before = server.properties("/a");
    let product: String = (0..20).map(|n| format!("?s{n} ?p{n} ?o{n} . ")).collect();
    let nested = format!("FILTER{}(1{})", "(!REPLACE".repeat(10), ",1,1)".repeat(10));
    for pattern in [
        product.clone(),
        format!("SELECT (COUNT(*) AS ?n) {{ {product} }}"),
        "<> <urn:t> ?t FILTER REGEX(?t, '1[01]{9000}2')".to_owned(),
        nested.repeat(16),
    ] {
        let update = format!("INSERT {{ <> <urn:p> 1 }} WHERE {{ {pattern} }}");
        let reply = server.update("root", "/a", &update).expect(400);
        assert!(reply.text.contains("the limit of"), "{pattern}: {}", reply.text);
    }
    assert_eq!(server.properties("/a"), before);
}

#[test]
fn a_document_is_stopped_wherever_its_time_goes() {
    let server = Folder::capped().repository("", "server.limits.update_seconds = 1");
    // The parser goes over an object's content once for each object around it.
    let nested =
        format!("{}[{}1]{}", r#"{"urn:p":"#.repeat(120), "1,".repeat(500_000), "}".repeat(120));
    let reply = server.admin("PUT", "/a").body("application/ld+json", nested).expect(400);
    assert!(reply.text.contains("the limit of"), "{}", reply.text);
    // One that only a worker reads.
    let long = format!(r#"{{"@id": "", "urn:p": 1{}}}"#, " ".repeat(40_000));
    let patient = Folder::capped().repository("", "server.limits.update_seconds = 100");
    patient.admin("PUT", "/a").body("application/ld+json", long).expect(201);
    assert_eq!(patient.properties("/a").len(), 1);
}

#[test]
fn json_ld_of_any_depth_fits_on_the_stack() {
    let server = Folder::capped().repository("", "server.limits.update_seconds = 100");
    let openings = [
        r#"{"urn:p":"#,
        r#"{"@type":"urn:t","urn:p":"#,
        r#"{"@context":{},"urn:p":"#,
        r#"{"@nest":"#,
    ];
    // The shallow ones are read without a worker.
    for (open, depth) in
        openings.into_iter().flat_map(|open| [4, 24, 120].map(|depth| (open, depth)))
    {
        let nested = format!(r#"{}{{"urn:p":1}}{}"#, open.repeat(depth), "}".repeat(depth));
        server.admin("POST", "").body("application/ld+json", nested).expect(201);
    }
}

#[test]
fn a_short_iri_does_not_hold_on_to_its_long_base() {
    let server = Folder::capped().repository("", "server.limits.update_seconds = 100");
    // Each object is resolved into room for the whole base, which would come to 4 GB.
    let base = format!("<http://a/{}>", "x".repeat(100_000));
    let body =
        format!("@prefix me: <>. @base {base}. me: <urn:p> {}1 .", "<http://b/>,".repeat(40_000));
    server.admin("PUT", "/a").body(TURTLE, body).expect(201);
    assert_eq!(server.properties("/a").len(), 2);
}
