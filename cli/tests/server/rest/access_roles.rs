//! `fcr:accessroles`.

use serde_json::json;

use super::{JSON, empty};
use crate::harness::Folder;

#[test]
fn roles_are_set_read_and_cleared_on_containers_binaries_and_the_root() {
    let server = empty();
    server.admin("PUT", "/a/file").body("text/plain", "x").expect(201);
    let roles =
        json!({ "ann": ["reader", "writer"], "bob": [{ "role": "admin", "inherit": "always" }] });
    for path in ["", "/a", "/a/file"] {
        let (at, other_spelling) =
            (format!("{path}/fcr:accessroles"), format!("{path}/fcr:accessRoles"));
        server.admin("GET", &at).expect(204);
        assert_eq!(server.admin("GET", &format!("{at}?effective")).expect(200).json(), json!({}));
        server.admin("POST", &at).body(JSON, r#"{"janedee": ["reader"]}"#).expect(201);
        let set = server.admin("POST", &other_spelling).body(JSON, roles.to_string()).expect(201);
        assert_eq!(set.header("location"), format!("{}/rest{at}", server.url));
        assert_eq!(set.header("warning"), "");
        assert_eq!(server.admin("GET", &at).expect(200).json(), roles);
        assert_eq!(
            server.by("ann", "GET", "/a/file/fcr:accessroles?effective").expect(200).json(),
            roles
        );
        server.by("janedee", "GET", "/a/file").expect(403);
        server.by("bob", "DELETE", &other_spelling).expect(204);
        server.by("ann", "GET", "/a/file").expect(403);
    }
    server.admin("GET", "/absent/fcr:accessroles").expect(404);
    server.admin("POST", "/absent/fcr:accessroles").body(JSON, roles.to_string()).expect(404);
    server.admin("PUT", "/a/fcr:accessroles").body(JSON, roles.to_string()).expect(405);
}

#[test]
fn bad_roles_are_refused_with_the_cause() {
    let tree = "resources.'/a'.roles = { ann = ['reader'] }";
    let server = Folder::new().repository(tree, "role_names = ['reader', 'curator']");
    let post = |media_type: &str, body: &str| {
        server.admin("POST", "/a/fcr:accessroles").body(media_type, body)
    };
    for (body, cause) in [
        (r#"{"ann": ["reader"]"#, "line 1"),
        ("", "EOF"),
        (r#"{"ann": [{"role": "reader", "inherit": {"always": null}}]}"#, "a word in quotes"),
        ("[]", "expected"),
        ("{}", "at least one"),
        (r#"{" ": ["reader"]}"#, "principal"),
        (r#"{"ann": [""]}"#, "role"),
        (r#"{"ann": []}"#, "ann"),
        (r#"{"ann": "reader"}"#, "expected"),
        (r#"{"ann": [{"role": "reader", "inherit": "sometimes"}]}"#, "sometimes"),
        (r#"{"ann": ["writer"]}"#, "role_names"),
    ] {
        let text = post(JSON, body).expect(400).text;
        assert!(text.contains(cause), "{body}: {text}");
    }
    post("text/plain", r#"{"bob": ["reader"]}"#).expect(415);
    assert_eq!(
        server.admin("GET", "/a/fcr:accessroles").expect(200).json(),
        json!({ "ann": ["reader"] })
    );
    let listed = post("application/json; charset=utf-8", "\u{feff}{\"bob\": [\"curator\"]}\r\n");
    assert_eq!(listed.expect(201).header("warning"), "");
}

#[test]
fn a_role_that_no_policy_mentions_is_accepted_with_a_warning() {
    for delegate in ["xacml", "roles"] {
        let server = Folder::new().repository("", &format!("delegate = '{delegate}'"));
        let reply = server
            .admin("POST", "/fcr:accessroles")
            .body(JSON, r#"{"ann": ["read", "writer"]}"#)
            .expect(201);
        assert_eq!(
            reply.header("warning"),
            r#"299 doorward "no policy in effect mentions the role 'read'""#
        );
    }
}
