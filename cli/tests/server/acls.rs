//! The `webac` and `oak` delegates.

use serde_json::{Value, json};

use crate::harness::{Call, Folder, Reply, Server};

const UPDATE: &str = "application/sparql-update";
const TURTLE: &str = "text/turtle";
const ACL: &str = "http://www.w3.org/ns/auth/acl#";

/// Trusts the header `Groups`.
const PROXIED: &str =
    "[server.authentication]\ntrusted_proxies = ['127.0.0.1']\nprincipal_header.name = 'Groups'";

/// `ann+Editors` is ann in that group; `-` is anonymous.
fn call<'s>(server: &'s Server, who: &str, method: &str, path: &str) -> Call<'s> {
    let call = server.request(method, &format!("/rest{path}"));
    match who.split_once('+') {
        Some((user, group)) => call.user(user).header("Groups", group),
        None if who == "-" => call,
        None => call.user(who),
    }
}

#[track_caller]
fn insert(server: &Server, who: &str, path: &str, triple: &str, status: u16) {
    call(server, who, "PATCH", path)
        .body(UPDATE, format!("INSERT DATA {{ {triple} }}"))
        .expect(status);
}

/// Checks requests of the form `ann GET /a 200`, parted by semicolons.
#[track_caller]
fn expect(server: &Server, requests: &str) {
    for request in requests.split(';') {
        let words: Vec<_> = request.split_whitespace().collect();
        match (words[1], words[3].parse().unwrap()) {
            ("PATCH", status) => insert(server, words[0], words[2], "<> <urn:title> 'x'", status),
            (method, status) => drop(call(server, words[0], method, words[2]).expect(status)),
        }
    }
}

/// Creates `path` with an ACL of `rules`, as a client of Fedora does.
fn protect(server: &Server, path: &str, rules: &[&str]) {
    let acl = format!("/acls{path}");
    for (number, rule) in rules.iter().enumerate() {
        let turtle = format!(
            "@prefix acl: <{ACL}> . @prefix foaf: <http://xmlns.com/foaf/0.1/> . <> a acl:Authorization ; {rule} ."
        );
        call(server, "root", "PUT", &format!("{acl}/{number}")).body(TURTLE, turtle).expect(201);
    }
    call(server, "root", "PUT", path).expect(201);
    insert(server, "root", path, &format!("<> <{ACL}accessControl> </rest{acl}>"), 204);
}

#[test]
fn fedoras_standard_webac_scenarios_hold() {
    let server = Folder::new().repository("config.delegate = 'webac'", PROXIED);
    let rule = |agent: &str, modes: &str, path: &str| {
        format!("acl:agent {agent} ; acl:mode {modes} ; acl:accessTo </rest{path}>")
    };
    let (read, write) = ("acl:Read", "acl:Read, acl:Write");

    protect(&server, "/webacl_box1", &[&rule("'ann'", write, "/webacl_box1")]);
    expect(
        &server,
        "root PUT /webacl_box1/child 201; ann GET /webacl_box1 200; ann GET /webacl_box1/child 200;
         - GET /webacl_box1 403; - GET /webacl_box1/child 403; bob GET /webacl_box1 403",
    );

    let collection = "/box/bag/collection";
    protect(&server, collection, &[&rule("'Editors'", write, collection)]);
    let requests =
        "bob+Editors GET @ 200; bob+Editors PATCH @ 204; - GET @ 403; - PATCH @ 403; bob GET @ 403";
    expect(&server, &requests.replace('@', collection));

    let rules = [
        rule("'Restricted'", read, "/dark/archive"),
        rule("foaf:Agent", read, "/dark/archive/sunshine"),
    ];
    protect(&server, "/dark/archive", &[&rules[0], &rules[1]]);
    let requests = "root PUT @/sunshine 201; - GET @ 403; - GET @/sunshine 200;
        bob+Restricted GET @ 200; bob+Restricted GET @/sunshine 200";
    expect(&server, &requests.replace('@', "/dark/archive"));

    let public = "/public_collection";
    protect(
        &server,
        public,
        &[&rule("foaf:Agent", read, public), &rule("'Editors'", write, public)],
    );
    let requests =
        "- GET @ 200; ann GET @ 200; bob+Editors PATCH @ 204; ann PATCH @ 403; - PATCH @ 403;
        bob+Editors POST @ 201; bob+Editors PUT @/a/b/c 201; ann POST @ 403; ann PUT @/d 403";
    expect(&server, &requests.replace('@', public));

    let class = "<http://example.com/terms#publicImage>";
    let images =
        format!("acl:agentClass foaf:Agent ; acl:mode acl:Read ; acl:accessToClass {class}");
    protect(&server, "/mixedCollection", &[&rule("'Admins'", read, "/mixedCollection"), &images]);
    call(&server, "root", "PUT", "/mixedCollection/typed")
        .body(TURTLE, format!("<> a {class} ."))
        .expect(201);
    let requests = "root PUT @/other 201; - GET @/typed 200; - GET @/other 403;
        bob+Admins GET @/typed 200; bob+Admins GET @/other 200";
    expect(&server, &requests.replace('@', "/mixedCollection"));
}

#[test]
fn webac_links_its_acl_and_keeps_writers_from_it() {
    let server = Folder::new().repository("config.delegate = 'webac'", "");
    protect(
        &server,
        "/a",
        &["acl:agent 'ann' ; acl:mode acl:Read, acl:Write ; acl:accessTo </rest/a>"],
    );
    call(&server, "ann", "PUT", "/a/f").body("text/plain", "x").expect(201);
    let link = |acl: &str| format!(r#"<{}/rest{acl}>; rel="acl""#, server.url);
    for (method, path) in [
        ("GET", "/a"),
        ("HEAD", "/a/f"),
        ("GET", "/a/f"),
        ("GET", "/a/f/fcr:metadata"),
        ("OPTIONS", "/a"),
    ] {
        let links = call(&server, "ann", method, path).expect(200).header("link");
        assert!(links.contains(&link("/acls/a")), "{method} {path}: {links}");
    }
    assert_eq!(call(&server, "bob", "GET", "/a").expect(403).header("link"), "");

    let relink = format!("<> <{ACL}accessControl> </rest/other>");
    insert(&server, "ann", "/a/f/fcr:metadata", &relink, 403);
    call(&server, "ann", "PUT", "/a").body(TURTLE, "<> <urn:title> 'no link' .").expect(403);
    insert(&server, "root", "/a/f/fcr:metadata", &relink, 204);
    assert!(
        call(&server, "root", "GET", "/a/f").expect(200).header("link").contains(&link("/other"))
    );
    expect(&server, "ann GET /a/f 403; ann GET /a/f/fcr:metadata 403; ann DELETE /a 403");
    assert!(!call(&server, "ann", "GET", "/a").expect(200).text.contains("/a/f"));
}

const OAK: &str = r#"
config.delegate = "oak"
[resources."/a"]
turtle = '<> <urn:title> "plain" ; <urn:secret> "hush" ; <urn:fixed> "stone" .'
acl = [
    { principal = "ann", allow = ["jcr:all"] },
    { principal = "bob", allow = ["jcr:read", "jcr:write"] },
    { principal = "bob", deny = ["rep:readProperties"], restrictions = { "rep:itemNames" = ["urn:secret"] } },
    { principal = "bob", deny = ["jcr:modifyProperties"], restrictions = { "rep:itemNames" = ["urn:fixed"] } },
]
[resources."/a/b"]
"#;

#[test]
fn oak_hides_and_protects_single_properties() {
    let server = Folder::new().repository(OAK, "");
    let get = |who| call(&server, who, "GET", "/a").expect(200);
    assert!(get("ann").text.contains("hush") && !get("bob").text.contains("hush"));
    let partial = get("bob").header("etag");
    assert_ne!(get("ann").header("etag"), partial);

    let patch = |update: &str| call(&server, "bob", "PATCH", "/a").body(UPDATE, update);
    let leak = "INSERT { <> <urn:title> ?v } WHERE { <> <urn:secret> ?v }";
    patch(leak).header("If-Match", &partial).expect(204);
    patch("DELETE WHERE { <> <urn:secret> ?v }").expect(204);
    patch("DELETE WHERE { <> <urn:fixed> ?v }").expect(403);
    assert!(!get("bob").text.contains("hush"));
    call(&server, "bob", "PUT", "/a").body(TURTLE, "<> <urn:title> 'new' .").expect(403);
    call(&server, "bob", "PUT", "/a")
        .body(TURTLE, "<> <urn:title> 'new' ; <urn:fixed> 'stone' .")
        .expect(204);
    let whole = get("ann").text;
    assert!(
        whole.contains("hush") && whole.contains("\"new\"") && !whole.contains("plain"),
        "{whole}"
    );
}

#[track_caller]
fn send(server: &Server, who: &str, method: &str, path: &str, body: Value, status: u16) -> Reply {
    call(server, who, method, path).body("application/json", body.to_string()).expect(status)
}

#[test]
fn oaks_policies_are_edited_as_json() {
    let (server, at) = (Folder::new().repository(OAK, ""), "/a/b/rep:policy");
    let get = |query: &str| call(&server, "ann", "GET", &format!("{at}{query}")).expect(200).json();
    let public = json!({"principal": "everyone", "allow": ["jcr:read"]});
    let barred = json!({"principal": "night shift", "deny": ["jcr:read"]});
    expect(
        &server,
        &"ann GET @ 204; bob GET @ 403; bob DELETE @ 403; - GET /a/b 403".replace('@', at),
    );
    assert_eq!(get("?applicable"), json!([{"type": "acl", "path": "/a/b", "entries": []}]));

    send(&server, "bob", "PUT", at, json!([public]), 403);
    assert!(send(&server, "ann", "PUT", at, json!([public]), 201).header("location").ends_with(at));
    send(&server, "ann", "POST", at, barred.clone(), 204);
    expect(&server, "- GET /a/b 200; - GET /a 403");
    assert_eq!(get(""), json!([public, barred]));
    send(&server, "ann", "PATCH", at, json!([{"order": barred, "before": public}]), 204);
    assert_eq!(get("?bound")[0]["entries"], json!([barred, public]));
    assert_eq!(get("?effective")[1]["path"], "/a");
    assert_eq!(get("?principal=night+shift")[0]["entries"], json!([barred]));

    let by_principal = "/a/rep:policy?principal=night%20shift";
    send(&server, "ann", "PATCH", by_principal, json!({"path": "/a/b", "order": barred}), 400);
    send(&server, "ann", "PATCH", by_principal, json!({"path": "/", "add": barred}), 403);
    send(&server, "ann", "PATCH", by_principal, json!({"path": "/a/b", "remove": barred}), 204);
    for (body, code) in [
        (json!([{"principal": "x", "allow": ["jcr:read"], "restriction": {}}]), "0001"),
        (json!([["x", ["jcr:read"], null]]), "0001"),
        (json!([{"principal": "", "allow": ["jcr:read"]}]), "0008"),
        (json!([{"principal": "x", "allow": []}]), "0009"),
        (json!([{"principal": "x", "allow": ["jcr:reed"]}]), "0010"),
        (json!([barred, barred]), "0013"),
    ] {
        assert!(send(&server, "ann", "PUT", at, body, 400).text.contains(code));
    }
    assert_eq!(get(""), json!([public]));

    send(&server, "ann", "PUT", "/rep:repoPolicy", json!([public]), 403);
    send(&server, "root", "PUT", "/rep:repoPolicy", json!([public]), 201);
    let requests = "ann DELETE @?principal=x 400; ann GET @?efective 400; ann PUT @ 415; ann COPY @ 405;
        ann DELETE @ 204; - GET /a/b 403; ann GET /a/none/rep:policy 404; root GET /a/rep:repoPolicy 400;
        root GET /rep:repoPolicy 200; root PUT @/x 400";
    expect(&server, &requests.replace('@', at));
}

#[test]
fn oaks_policies_move_as_system_view_xml() {
    let server = Folder::new().repository(OAK, "");
    let export = |path| {
        call(&server, "ann", "GET", path).header("Accept", "application/xml").expect(200).text
    };
    let entries = |path| call(&server, "ann", "GET", path).expect(200).json();
    let import = |query: &str, xml: &str| {
        call(&server, "ann", "PUT", &format!("/a/b/rep:policy{query}")).body("application/xml", xml)
    };
    let xml = export("/a/rep:policy");
    import("", &xml.replace(">bob<", ">janedee<")).expect(201);
    import("", &xml).expect(204);
    let strange = xml.replace(">bob<", ">stranger<");
    assert!(import("", &strange).expect(400).text.contains("stranger"));
    assert!(import("", &xml.replace("jcr:write", "jcr:rite")).expect(400).text.contains("0010"));
    assert_eq!(entries("/a/b/rep:policy"), entries("/a/rep:policy"));
    for (behavior, count) in [("ignore", 1), ("besteffort", 4)] {
        import(&format!("?importBehavior={behavior}"), &strange).expect(204);
        assert_eq!(entries("/a/b/rep:policy").as_array().unwrap().len(), count);
    }
    assert_eq!(export("/a/rep:policy?subtree").matches("rep:ACL").count(), 2);
}

#[test]
fn storing_a_deny_that_never_applies_gives_a_warning() {
    let server = Folder::new().repository("", "delegate = 'oak'");
    let store = |glob: &str| {
        let entry =
            json!({"principal": "ann", "deny": ["jcr:read"], "restrictions": {"rep:glob": glob}});
        call(&server, "root", "PUT", "/rep:policy").body("application/json", entry.to_string())
    };
    assert!(store("/cat").expect(201).header("Warning").contains("entry 1 never applies"));
    assert!(!store("cat").expect(204).headers.contains_key("Warning"));
}
