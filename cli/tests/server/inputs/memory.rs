//! Bodies that swell when they are parsed, and answers that swell with a batch.

use crate::harness::Folder;

const JSON: &str = "application/json";
const SMALL: &str = "server.limits.memory_bytes = 67_108_864";
const ASKED: &str = r#""subject": {"type": "u", "id": "a"}, "action": {"name": "read"},
    "resource": {"type": "r", "id": "/"}"#;

#[test]
fn a_body_is_weighed_before_it_is_parsed() {
    let tree = "[resources.'/']\nroles.ann = ['admin']\nacl = [{ principal = 'ann', allow = ['jcr:all'] }]";
    let list = format!("[{}{{}}]", "{},".repeat(40_000));
    let elements = format!("<r>{}</r>", "<a/>x".repeat(100_000));
    let entities = format!("<!DOCTYPE r [<!ENTITY e '<a/>x'>]><r>{}</r>", "&e;".repeat(9));
    let content = format!(r#"{{"Request": {{"Content": "{}"}}}}"#, "PGEvPjxhLz54".repeat(50_000));
    let server = Folder::capped().repository(tree, SMALL);
    let oak = Folder::capped().repository(tree, &format!("delegate = 'oak'\n{SMALL}"));
    for (server, user, method, path, media_type, body) in [
        (&server, "ann", "POST", "/rest/fcr:accessroles", JSON, &list),
        (&oak, "ann", "PATCH", "/rest/rep:policy", JSON, &list),
        (&oak, "ann", "PUT", "/rest/rep:policy", "text/xml", &elements),
        (&oak, "ann", "PUT", "/rest/rep:policy", "text/xml", &entities),
        (&server, "root", "POST", "/access/v1/evaluation", JSON, &list),
        (&server, "root", "POST", "/access/v1/search/resource", JSON, &list),
        (&server, "root", "POST", "/pdp", JSON, &list),
        (&server, "root", "POST", "/pdp", JSON, &content),
        (&server, "root", "POST", "/pdp", "text/xml", &elements),
    ] {
        let reply = server.request(method, path).user(user).body(media_type, body).expect(422);
        assert!(reply.text.contains("limit of 16 MiB of memory"), "{path}: {}", reply.text);
    }
}

#[test]
fn ordinary_large_bodies_fit_in_two_gibibytes() {
    let server = Folder::capped().repository("resources.'/'.roles.ann = ['admin']", "");
    let users: Vec<_> = (1..100_000).map(|n| format!(r#""user{n}": ["reader"]"#)).collect();
    let roles = format!(r#"{{"ann": ["admin"], {}}}"#, users.join(","));
    let stop = r#""options": {"evaluations_semantic": "deny_on_first_deny"}"#;
    let items = vec![format!("{{{ASKED}}}"); 100_000].join(",");
    let batch = format!(r#"{{{stop}, "evaluations": [{items}]}}"#);
    server.request("POST", "/access/v1/evaluations").user("root").body(JSON, batch).expect(200);
    server.request("POST", "/rest/fcr:accessroles").user("ann").body(JSON, roles).expect(201);
}

#[test]
fn advice_cannot_swell_a_response_nor_a_rule_the_audit_log() {
    let policy = format!(
        "<Policy xmlns='urn:oasis:names:tc:xacml:3.0:core:schema:wd-17' PolicyId='p' Version='1'
        RuleCombiningAlgId='urn:oasis:names:tc:xacml:3.0:rule-combining-algorithm:deny-overrides'><Target/>
        <Rule RuleId='{long}' Effect='Permit'><AdviceExpressions><AdviceExpression AdviceId='a' AppliesTo='Permit'>
        <AttributeAssignmentExpression AttributeId='a'><AttributeValue
        DataType='http://www.w3.org/2001/XMLSchema#string'>{long}</AttributeValue></AttributeAssignmentExpression>
        </AdviceExpression></AdviceExpressions></Rule></Policy>",
        long = "x".repeat(100_000)
    );
    let tree = format!("[resources]\n'/'.policy = '/p'\n'/p'.content = \"\"\"{policy}\"\"\"");
    let repository = Folder::capped().repository(&tree, SMALL);
    let folder = Folder::capped();
    folder.write("p.xml", &policy).write("small.toml", SMALL);
    let alone = folder.serve(&["--policy=p.xml", "--config=small.toml"]);
    let attribute = |id: &str, value: &str| {
        let id = format!("urn:oasis:names:tc:xacml:1.0:{id}");
        format!(r#"{{"Attribute": [{{"AttributeId": "{id}", "Value": "{value}"}}]}}"#)
    };
    for server in [&repository, &alone] {
        for (count, status) in [(10, 200), (100, 422)] {
            let batch = format!(r#"{{{ASKED}, "evaluations": [{}]}}"#, vec!["{}"; count].join(","));
            let multiple = format!(
                r#"{{"Request": {{"Action": {}, "Resource": [{}]}}}}"#,
                attribute("action:action-id", "read"),
                vec![attribute("resource:resource-id", "/"); count].join(",")
            );
            for (path, body) in [("/access/v1/evaluations", batch), ("/pdp", multiple)] {
                let reply = server.request("POST", path).user("root").body(JSON, body);
                let text = reply.expect(status).text;
                assert_eq!(text.contains("limit of 16 MiB of memory"), status == 422);
                assert_eq!(text.len() > 1_000_000, status == 200);
            }
        }
    }
    repository.get("/rest").user("ann").expect(200);
    assert_eq!(repository.audited(|line| line["user"] == "ann")["rule"], "x".repeat(1024));
}
