//! AuthZEN's searches agree with its evaluations.

use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use serde_json::{Value, json};

use super::serve;
use crate::harness::{Call, Folder, Server};

fn post<'s>(server: &'s Server, sought: &str, call: &Value) -> Call<'s> {
    let request = server.request("POST", &format!("/access/v1/search/{sought}"));
    request.user("root").body("application/json", call.to_string())
}

fn call(subject: &str, action: &str, resource: &str) -> Value {
    json!({
        "subject": { "type": "user", "id": subject },
        "action": { "name": action },
        "resource": { "type": "map", "id": resource },
    })
}

/// The results of all pages, two to a page. Each must be permitted by `evaluation`.
fn search(server: &Server, sought: &str, mut call: Value) -> String {
    let (mut names, key) = (Vec::new(), if sought == "action" { "name" } else { "id" });
    call[sought].as_object_mut().unwrap().remove(key);
    call["page"] = json!({ "limit": 2 });
    loop {
        let page = post(server, sought, &call).expect(200).json();
        for result in page["results"].as_array().unwrap() {
            let mut evaluation = call.clone();
            evaluation[sought] = result.clone();
            let request = server.request("POST", "/access/v1/evaluation").user("root");
            let reply = request.body("application/json", evaluation.to_string()).expect(200);
            assert_eq!(reply.json()["decision"], true, "{evaluation}");
            names.push(result[key].as_str().unwrap().to_owned());
        }
        call["page"]["token"] = page["page"]["next_token"].clone();
        if call["page"]["token"] == "" {
            return names.join(", ");
        }
        assert_eq!(page["page"]["count"], 2);
        let shown = base64::Engine::encode(&BASE64_URL_SAFE_NO_PAD, names.last().unwrap());
        assert!(call["page"]["token"].as_str().unwrap().ends_with(&format!(".{shown}")));
    }
}

#[test]
fn a_repository_lists_paths_principals_and_actions() {
    for delegate in ["xacml", "roles"] {
        let server = serve(&format!("delegate = '{delegate}'"));
        let found = |sought, call| search(&server, sought, call);
        assert_eq!(found("resource", call("ann", "read", "")), "/maps, /maps/a b, /maps/closed");
        assert_eq!(found("resource", call("bob", "set_property", "")), "");
        assert_eq!(found("subject", call("", "read", "/maps/closed")), "ann, carol");
        assert_eq!(
            found("subject", call("", "read", "/maps")),
            "ann, bob, carol, janedee, johndoe, root"
        );
        assert_eq!(found("subject", call("", "read", "no path")), "");
        assert_eq!(
            found("action", call("bob", "", "/maps")),
            "read, read_access_control, remove_child_nodes"
        );
    }
}

#[test]
fn a_search_with_an_unknown_type_finds_nothing() {
    let listed = "server.authzen = { subject_types = ['spaceship'], resource_types = ['map'] }";
    let (usual, listing) = (serve(""), serve(listed));
    for (server, subject, resource, finds) in [
        (&usual, "Person", "anything", true),
        (&usual, "spaceship", "map", false),
        (&listing, "spaceship", "map", true),
        (&listing, "user", "map", false),
        (&listing, "spaceship", "anything", false),
    ] {
        let mut call = call("ann", "read", "/maps");
        call["subject"]["type"] = subject.into();
        call["resource"]["type"] = resource.into();
        for sought in ["subject", "resource", "action"] {
            let finds = finds || (std::ptr::eq(server, &usual) && sought == "resource");
            let answer = post(server, sought, &call).expect(200).json();
            assert_eq!(answer["results"] != json!([]), finds, "{sought} in {call}");
            assert_eq!(answer["context"]["reason"].is_null(), finds);
        }
    }
}

#[test]
fn a_malformed_search_is_refused() {
    let server = serve("");
    let mut good = call("ann", "read", "/maps");
    good["page"] = json!({ "limit": 0 });
    let page = post(&server, "resource", &good).expect(200).json();
    assert_eq!(page["results"], json!([]));
    for (member, value, cause) in [
        ("subject", json!({ "type": "user" }), "subject.id must be present"),
        ("resource", json!({}), "resource.type must be present"),
        ("action", Value::Null, "action is missing"),
        ("page", json!({ "limit": -1 }), "page.limit"),
        ("page", json!({ "token": "x" }), "does not come from this search"),
    ] {
        let mut bad = good.clone();
        bad[member] = value;
        assert!(post(&server, "resource", &bad).expect(400).text.contains(cause), "{cause}");
    }
    good["page"] = json!({ "token": page["page"]["next_token"] });
    assert_eq!(post(&server, "resource", &good).expect(200).json()["page"]["count"], 3);
    good["subject"]["id"] = "bob".into();
    post(&server, "resource", &good).expect(400);
    let by_user = server.request("POST", "/access/v1/search/subject").user("ann");
    by_user.body("application/json", good.to_string()).expect(403);

    let metadata = server.get("/.well-known/authzen-configuration").expect(200).json();
    let described = server.get("/openapi.json").expect(200).json();
    for sought in ["subject", "resource", "action"] {
        let path = format!("/access/v1/search/{sought}");
        assert_eq!(metadata[format!("search_{sought}_endpoint")], format!("{}{path}", server.url));
        assert!(described["paths"][path].is_object());
    }
}

#[test]
fn a_stand_alone_pdp_lists_what_its_files_name() {
    let test = |section: &str, id: &str, value: &str| {
        let string = r#"DataType="http://www.w3.org/2001/XMLSchema#string""#;
        format!(
            r#"<{section}s><{section}><{section}Match MatchId="urn:oasis:names:tc:xacml:1.0:function:string-equal">
            <AttributeValue {string}>{value}</AttributeValue>
            <{section}AttributeDesignator AttributeId="{id}" {string}/></{section}Match></{section}></{section}s>"#
        )
    };
    let action = |name| test("Action", doorward_engine::ids::ACTION_ID, name);
    let rules = [
        test("Subject", "role", "curator") + &action("erase"),
        test("Subject", doorward_engine::ids::SUBJECT_ID, "dora") + &action("erase"),
        test("Resource", "state", "open") + &action("view"),
    ];
    let rules = rules.map(|it| {
        format!("<Rule RuleId='r{}' Effect='Permit'><Target>{it}</Target></Rule>", it.len())
    });
    let policy = format!(
        r#"<Policy xmlns="urn:oasis:names:tc:xacml:2.0:policy:schema:os" PolicyId="p"
        RuleCombiningAlgId="urn:oasis:names:tc:xacml:1.0:rule-combining-algorithm:permit-overrides">
        <Target/>{}</Policy>"#,
        rules.concat()
    );
    let many: String = (0..1001).map(|it| format!("n{it} = {{}}\n")).collect();
    let attributes = format!(
        "subjects = {{ ann.role = 'curator', bob = {{}} }}\n[resources]\n{many}m1.state = 'open'\n\
         b1 = {{ state = 'open', 'urn:authzen:type' = 'book' }}"
    );
    let folder = Folder::new();
    folder.write("p.xml", policy).write("a.toml", attributes).users(&[("root", "pdpClient")]);
    let server =
        folder.serve(&["--policy=p.xml", "--attributes=a.toml", "--users=users.properties"]);
    assert_eq!(search(&server, "subject", call("", "erase", "m1")), "ann, dora");
    assert_eq!(search(&server, "action", call("ann", "", "m1")), "erase, view");
    assert_eq!(search(&server, "resource", call("bob", "view", "")), "m1");
    let page = post(&server, "resource", &call("ann", "erase", "")).expect(200).json();
    assert!(page["page"]["count"] == 1000 && page["page"]["next_token"] != "");
}
