//! Health, metrics, the OpenAPI document and the audit log.

use serde_json::{Value, json};

use crate::harness::{Folder, PASSWORD, basic, eventually};

const TREE: &str = "resources.'/a'.roles = { ann = ['writer'] }";
const AUDIT: &str = "doorward-data/audit.jsonl";

#[test]
fn health_and_metrics_need_no_login() {
    let server = Folder::new().repository(TREE, "");
    assert_eq!(server.get("/health").expect(200).json()["status"], "ok");
    server.get("/nowhere").expect(404);
    server.get("/rest/a").user("ann").expect(200);
    server.get("/rest/secret").expect(403);
    server.get("/rest/a").user("nobody").expect(401);
    let metrics = server.get("/metrics").expect(200).text;
    for sample in [
        r#"http_requests_total{route="/health",status="200"} 1"#,
        r#"http_requests_total{route="other",status="404"} 1"#,
        r#"http_requests_total{route="/rest",status="403"} 1"#,
        r#"http_request_duration_seconds_bucket{route="/rest",le="+Inf"} 3"#,
        r#"decisions_total{decision="permit"} 1"#,
        r#"decisions_total{decision="deny"} 1"#,
        "failed_logins_total 1",
        "healthy 1",
    ] {
        assert!(metrics.contains(&format!("\ndoorward_{sample}\n")), "{sample}: {metrics}");
    }
    assert!(!metrics.contains("secret"));
}

#[test]
fn each_reference_in_the_openapi_document_resolves() {
    let server = Folder::new().repository(TREE, "");
    let reply = server.get("/openapi.json").expect(200);
    let document = reply.json();
    for reference in reply.text.split(r##""$ref": "#"##).skip(1) {
        let pointer = reference.split('"').next().unwrap();
        assert!(document.pointer(pointer).is_some(), "{pointer}");
    }
}

#[test]
fn the_audit_log_says_who_did_what_by_which_rule_and_holds_no_password() {
    let server = Folder::new().repository(TREE, "");
    server.get("/rest/a").header("Authorization", &basic("ann", "mistyped")).expect(401);
    server.get("/rest/a").header("Authorization", &basic("mistyped", "ann")).expect(401);
    server.request("PUT", "/rest/a/%22,%22user%22:%22x").user("ann").expect(201);
    server.request("DELETE", "/rest/a").user("bob").expect(403);

    let mut permit = server.audited(|line| line["method"] == "PUT");
    let fields = permit.as_object_mut().unwrap();
    assert!(fields.remove("time").unwrap().as_str().unwrap().ends_with('Z'));
    let expected = json!({
        "user": "ann", "address": "127.0.0.1", "method": "PUT", "action": "add_node", "path": r#"/a/","user":"x"#,
        "decision": "permit", "policy": "fcrepo-xacml:WriteNormalNodePermissionPolicy", "rule": "fcrepo-xacml:PermitWrite",
    });
    assert_eq!(permit, expected);
    let denial = server.audited(|line| line["user"] == "bob");
    assert!(denial["decision"] == "deny" && denial["reason"].as_str().unwrap().contains("no rule"));
    assert_eq!(server.audited(|line| line["action"] == "login")["user"], "ann");
    let written = server.folder.read(AUDIT) + &server.log();
    for secret in ["mistyped", PASSWORD, &basic("ann", PASSWORD)[6..]] {
        assert!(!written.contains(secret), "{written}");
    }
}

#[test]
fn the_audit_log_can_leave_out_reads_be_rotated_and_outlast_a_fault() {
    let server = Folder::new().repository(TREE, "server.audit.record = 'changes-and-denials'");
    server.get("/rest/a").user("ann").expect(200);
    server.request("PUT", "/rest/a/b").user("ann").expect(201);
    assert_eq!(server.audited(|_| true)["method"], "PUT");

    let file = server.folder.path(AUDIT);
    std::fs::rename(&file, server.folder.path("rotated")).unwrap();
    std::fs::create_dir(&file).unwrap();
    server.get("/rest/a").expect(403);
    let problem = || server.get("/health").expect(200).json()["problems"]["audit"].clone();
    eventually("/health to show the fault", || problem().is_string().then_some(()));
    std::fs::remove_dir(&file).unwrap();
    assert_eq!(server.audited(|_| true)["user"], Value::Null);
    eventually("/health to recover", || problem().is_null().then_some(()));
}
