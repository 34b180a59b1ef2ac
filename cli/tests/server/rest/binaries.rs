//! Content, and `fcr:metadata`.

use super::{TURTLE, empty};

#[test]
fn a_binary_has_its_properties_at_fcr_metadata() {
    let server = empty();
    let upload = server.admin("POST", "/").header("Slug", "p").body("image/png", "pixels");
    let created =
        upload.header("Content-Disposition", r#"attachment; filename="a \"b\".png""#).expect(201);
    let described = format!(r#"<{}/rest/p/fcr:metadata>; rel="describedby""#, server.url);
    assert!(created.header("link").contains(&described));
    let content = server.admin("GET", "/p").expect(200);
    assert_eq!((&*content.text, &*content.header("content-type")), ("pixels", "image/png"));
    assert_eq!(
        content.header("content-disposition"),
        r#"attachment; filename="a \"b\".png"; size=6"#
    );
    assert_eq!(content.header("etag"), created.header("etag"));
    assert!(content.header("etag").starts_with('"') && content.header("link").contains(&described));
    assert_eq!(
        server.admin("OPTIONS", "/p").expect(200).header("allow"),
        "DELETE,HEAD,GET,PUT,OPTIONS"
    );
    server.admin("GET", "/p").header("Accept", "text/*").expect(406);
    server.admin("POST", "/p").expect(409);
    server.admin("PUT", "/p/child").expect(409);

    let insert = "INSERT DATA { <> <urn:p> 'kept' }";
    server.update("root", "/p", insert).expect(400);
    server.update("root", "/p/fcr:metadata", insert).expect(204);
    // Whatever its type, a body for a binary is content.
    server.admin("PUT", "/p").body(TURTLE, "not RDF").expect(204);
    assert_eq!(server.admin("GET", "/p").expect(200).text, "not RDF");
    let triples = server.seen_by("root", "/p/fcr:metadata").join("\n");
    for expected in [r#"</p> <urn:p> "kept""#, r#"hasSize> "7""#, r#"hasMimeType> "text/turtle""#] {
        assert!(triples.contains(expected), "{triples}");
    }
    let relabel = "<> <http://www.ebu.ch/metadata/ontologies/ebucore/ebucore#hasMimeType> 'a/b' .";
    server.admin("PUT", "/p/fcr:metadata").body(TURTLE, relabel).expect(204);
    assert_eq!(server.admin("GET", "/p").expect(200).header("content-type"), "a/b");
    assert_eq!(server.properties("/p/fcr:metadata").len(), 1);
    server.admin("DELETE", "/p/fcr:metadata").expect(204);
    server.admin("GET", "/p").expect(410);
}

#[test]
fn rdf_sent_as_an_attachment_is_stored_as_it_is() {
    let server = empty();
    let named = "attachment; filename*=UTF-8''caf%C3%A9%0D%0AX-Injected%3A%201";
    server
        .admin("PUT", "/a")
        .header("Content-Disposition", named)
        .body(TURTLE, "# raw")
        .expect(201);
    let reply = server.admin("GET", "/a").expect(200);
    assert_eq!((&*reply.text, &*reply.header("x-injected")), ("# raw", ""));
    assert!(
        reply.header("content-disposition").ends_with("UTF-8''caf%C3%A9%0D%0AX-Injected%3A%201")
    );
}

#[test]
fn content_past_the_limit_on_parsed_bodies_is_streamed_and_read_in_ranges() {
    let server = crate::harness::Folder::new().repository("", "server.limits.body_bytes = 1000");
    let content: Vec<u8> = (0..1_000_000_u32).map(|index| (index % 251) as u8).collect();
    let tag =
        server.admin("PUT", "/a").body("application/x-data", &content).expect(201).header("etag");
    assert!(server.admin("GET", "/a").expect(200).bytes == content);
    assert_eq!(server.admin("HEAD", "/a").expect(200).header("content-length"), "1000000");
    let ranged = |range: &str| server.admin("GET", "/a").header("Range", range);
    for (range, first, last) in [
        ("bytes=0-0", 0, 0),
        ("bytes=100-600000", 100, 600_000),
        ("bytes=999990-", 999_990, 999_999),
        ("bytes=-5", 999_995, 999_999),
        ("bytes=5-99999999999999999999999", 5, 999_999),
    ] {
        let reply = ranged(range).header("If-Range", &tag).expect(206);
        assert_eq!(reply.header("content-range"), format!("bytes {first}-{last}/1000000"));
        assert!(reply.bytes == content[first..=last], "{range}");
    }
    assert_eq!(ranged("bytes=1000000-").expect(416).header("content-range"), "bytes */1000000");
    ranged("bytes=0-1").header("If-Range", "\"stale\"").expect(200);
    for passed_over in ["bytes=0-1,5-6", "bytes=0-1,6-5", "bytes=+1-2", "bytes=-", "lines=0-1"] {
        ranged(passed_over).expect(200);
    }
    for unsatisfiable in ["bytes=6-5", "bytes=-0", "bytes=99999999999999999999999-"] {
        ranged(unsatisfiable).expect(416);
    }
    assert!(ranged("BYTES=-2000000").expect(206).bytes == content);
    server.admin("PUT", "/empty").body("application/x-data", "").expect(201);
    server.admin("GET", "/empty").header("Range", "bytes=-1").expect(416);

    let modified = server.admin("HEAD", "/a").expect(200).header("last-modified");
    let (earlier, later) = ("Sat, 01 Jan 2000 00:00:00 GMT", "Fri, 31 Dec 9999 23:59:59 GMT");
    for (name, value, status) in [
        ("If-Range", &*modified, 206),
        ("If-Range", later, 200),
        ("If-Range", &format!("W/{tag}"), 200),
        ("If-Range", "neither", 200),
        ("If-Modified-Since", &modified, 304),
        ("If-Modified-Since", earlier, 206),
        ("If-Unmodified-Since", &modified, 206),
        ("If-Unmodified-Since", earlier, 412),
        ("If-Unmodified-Since", "never", 206),
        ("If-Match", tag.trim_matches('"'), 206),
    ] {
        ranged("bytes=0-1").header(name, value).expect(status);
    }
    server.admin("GET", "/a").header("If-None-Match", &tag).expect(304);
}

#[test]
fn content_must_match_its_digest() {
    let server = empty();
    let put =
        |digest: &str| server.admin("PUT", "/a").header("Digest", digest).body("text/plain", "abc");
    put("sha1=0000").expect(409);
    put("crc32=352441c2").expect(400);
    put(&["md5=00"; 9].join(",")).expect(400);
    server.admin("GET", "/a").expect(404);
    put("sha1=a9993e364706816aba3e25717850c26c9cd0d89d").expect(201);
    put("MD5=kAFQmDzST7DWlj99KOF/cg==, SHA-256=ungWv48Bz+pBQUDeXa4iI7ADYaOWF3qctBD/YfIAFa0=")
        .expect(204);
}

#[test]
fn nothing_stored_can_run_script() {
    let server = empty();
    let script = "<script>alert(1)</script>";
    for (path, media_type) in [("/page", "text/html"), ("/image", "image/svg+xml")] {
        server.admin("PUT", path).body(media_type, script).expect(201);
        for (range, status) in [("", 200), ("bytes=0-", 206)] {
            let reply = server.admin("GET", path).header("Range", range).expect(status);
            assert!(reply.header("content-disposition").starts_with("attachment"));
            assert_eq!(reply.header("x-content-type-options"), "nosniff");
            assert_eq!(
                reply.header("content-security-policy"),
                "sandbox allow-downloads; default-src 'none'"
            );
        }
    }
    let turtle = format!("<> <urn:p> '{script}', <javascript:alert(1)>, <../page> .");
    server.admin("PUT", "/%3Cscript%3E").body(TURTLE, turtle).expect(201);
    let page = server.admin("GET", "/%3Cscript%3E").header("Accept", "text/html").expect(200).text;
    assert!(page.contains("&lt;script") && page.contains(r#"<a href="http://"#), "{page}");
    assert!(!page.contains("<script") && !page.contains(r#"href="javascript"#), "{page}");
}
