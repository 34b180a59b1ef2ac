//! AuthZEN's evaluations and metadata.

use super::*;

fn batch(server: &Server, call: &Value, status: u16) -> crate::harness::Reply {
    server.request("POST", "/access/v1/evaluations").body(JSON, call.to_string()).expect(status)
}

fn truths(server: &Server, call: &Value) -> Vec<bool> {
    let answer = batch(server, call, 200).json();
    answer["evaluations"]
        .as_array()
        .unwrap()
        .iter()
        .map(|item| item["decision"].as_bool().unwrap())
        .collect()
}

#[test]
fn only_a_permit_is_true() {
    let server = serve(&library(), &[]);
    let mut sealed = evaluation("ann", "read", "m");
    sealed["resource"]["properties"] = json!({ "sealed": true });
    sealed["unknown"] = json!([1]);
    for (call, decision) in [
        (evaluation("ann", "erase", "m"), true),
        (evaluation("bob", "erase", "m"), false),
        (sealed, false),
    ] {
        let reply = evaluate(&server, &call).expect(200);
        assert_eq!(reply.json(), json!({ "decision": decision }));
        assert_eq!(reply.header("Content-Type"), JSON);
    }
}

#[test]
fn members_map_to_attributes() {
    let tests = [
        is(Category::AccessSubject, "urn:authzen:type", "string", "user"),
        is(Category::AccessSubject, "org.units.name", "string", "maps"),
        is(Category::Resource, "urn:authzen:type", "string", "map"),
        is(Category::Resource, RESOURCE_ID, "anyURI", "urn:m"),
        is(Category::Resource, "scale", "double", "2"),
        is(Category::Resource, "mixed", "double", "1"),
        is(Category::Action, "copies", "integer", "3"),
        is(Category::Environment, "due", "date", "2030-01-01"),
    ];
    let folder = library();
    folder.write("policy.xml", policy(&[rule("all", "Permit", &tests, "")]));
    let server = serve(&folder, &[]);
    let call = json!({
        "subject": { "type": "user", "id": "ann", "properties": { "org": { "units": [{ "name": "art" }, { "name": "maps" }] } } },
        "resource": { "type": "map", "id": "urn:m", "properties": { "scale": 2, "mixed": [1, 2.5], "none": null } },
        "action": { "name": "copy", "properties": { "copies": 3.0 } },
        "context": { "due": "2030-01-01" },
    });
    assert_eq!(evaluate(&server, &call).expect(200).json()["decision"], true);
    for pointer in [
        "/subject/type",
        "/subject/properties/org/units/1/name",
        "/resource/type",
        "/resource/id",
        "/context/due",
    ] {
        let mut other = call.clone();
        *other.pointer_mut(pointer).unwrap() = "other".into();
        assert_eq!(evaluate(&server, &other).expect(200).json()["decision"], false, "{pointer}");
    }
}

#[test]
fn a_value_of_the_wrong_type_does_not_slip_past_a_deny_rule() {
    let mut call = evaluation("ann", "read", "m");
    call["resource"]["properties"] = json!({ "sealed": "true" });
    let answer = evaluate(&serve(&library(), &[]), &call).expect(200).json();
    assert_eq!(answer["decision"], false);
    assert!(answer["context"]["error"]["message"].as_str().unwrap().contains("sealed"));
}

#[test]
fn obligations_need_a_caller_that_handles_them() {
    let stamp = json!([{ "id": "urn:example:stamp", "assignments": [{ "id": "size", "type": "integer", "value": 12 }] }]);
    for (setting, handled) in [
        ("false", false),
        ("['urn:other']", false),
        ("true", true),
        ("['urn:example:stamp']", true),
    ] {
        let folder = library();
        folder.write("config.toml", format!("server.authzen.handles_obligations = {setting}"));
        let server = serve(&folder, &["--config", "config.toml", "--audit", "audit.log"]);
        let answer = evaluate(&server, &evaluation("ann", "print", "m")).expect(200).json();
        assert_eq!(answer["decision"], handled);
        assert_eq!(answer["context"].get("obligations"), handled.then_some(&stamp));
        assert_eq!(audit(&server, 1)[0]["decision"], if handled { "permit" } else { "deny" });
    }
    let answer =
        evaluate(&serve(&library(), &[]), &evaluation("ann", "print", "m")).expect(200).json();
    assert_eq!(answer["decision"], false);
}

#[test]
fn batches_follow_their_semantic() {
    let server = serve(&library(), &[]);
    let mut call = evaluation("bob", "erase", "m");
    let read = json!({ "action": { "name": "read" } });
    for (semantic, items, expected) in [
        (json!(null), json!([{}, read, {}]), vec![false, true, false]),
        (json!("execute_all"), json!([{ "resource": { "type": "map" } }, read]), vec![false, true]),
        (json!("deny_on_first_deny"), json!([read, {}, read]), vec![true, false]),
        (json!("deny_on_first_deny"), json!([{ "action": {} }, read]), vec![false]),
        (json!("permit_on_first_permit"), json!([{}, read, {}]), vec![false, true]),
    ] {
        call["options"] = json!({ "evaluations_semantic": semantic });
        call["evaluations"] = items;
        assert_eq!(truths(&server, &call), expected, "{call}");
    }
    call["evaluations"] = json!([]);
    assert_eq!(batch(&server, &call, 200).json(), json!({ "decision": false }));
    call["options"]["evaluations_semantic"] = "some".into();
    batch(&server, &call, 400);
}

#[test]
fn an_item_replaces_a_default_whole() {
    let server = serve(&library(), &[]);
    let mut call = evaluation("bob", "read", "m");
    call["resource"]["properties"] = json!({ "sealed": true });
    call["evaluations"] = json!([{}, { "resource": { "type": "map", "id": "m" } }]);
    assert_eq!(truths(&server, &call), [false, true]);
    call["resource"].take();
    assert_eq!(truths(&server, &call), [false, true]);
    let error = &batch(&server, &call, 200).json()["evaluations"][0]["context"]["error"];
    assert_eq!(*error, json!({ "status": 400, "message": "resource is missing" }));
    call["resource"] = "m".into();
    assert!(batch(&server, &call, 400).text.contains("evaluations[0]: resource must be"));
}

#[test]
fn a_long_batch_is_answered_in_full() {
    let server = serve(&library(), &[]);
    let mut call = evaluation("bob", "read", "m");
    call["evaluations"] = vec![json!({}); 3000].into();
    assert_eq!(truths(&server, &call), [true; 3000]);
}

#[test]
fn a_malformed_call_is_400_and_echoes_its_id() {
    let server = serve(&library(), &[]);
    let good = evaluation("ann", "read", "m");
    let changed = |pointer: &str, value: Value| {
        let mut call = good.clone();
        *call.pointer_mut(pointer).unwrap() = value;
        call.to_string()
    };
    let posing = json!({ "type": "user", "id": "bob", "properties": { SUBJECT_ID: "ann" } });
    for (media_type, body) in [
        (JSON, String::new()),
        (JSON, "[]".into()),
        (JSON, "[".repeat(100_000)),
        (JSON, good.to_string().replacen('{', "{\"subject\":{},", 1)),
        (JSON, changed("/subject", json!(null))),
        (JSON, changed("/subject", json!("ann"))),
        (JSON, changed("/subject", posing)),
        (JSON, changed("/resource/id", json!(7))),
        (JSON, changed("/action", json!({ "name": "read", "properties": [] }))),
        ("text/plain", good.to_string()),
    ] {
        let call = server.request("POST", "/access/v1/evaluation").header("X-Request-ID", "a 7");
        assert_eq!(call.body(media_type, body).expect(400).header("X-Request-ID"), "a 7");
    }
    assert_eq!(
        evaluate(&server, &good).header("X-Request-ID", "b").expect(200).header("X-Request-ID"),
        "b"
    );
}

#[test]
fn the_metadata_names_the_endpoints() {
    let server = serve(&library(), &[]);
    let metadata = server.get("/.well-known/authzen-configuration").expect(200).json();
    assert_eq!(metadata["policy_decision_point"], server.url);
    assert_eq!(
        metadata["access_evaluation_endpoint"],
        format!("{}/access/v1/evaluation", server.url)
    );
    assert_eq!(
        metadata["access_evaluations_endpoint"],
        format!("{}/access/v1/evaluations", server.url)
    );
}

#[test]
fn the_metadata_of_a_pdp_below_a_path_is_found_by_that_path() {
    let folder = library();
    folder.write("config.toml", "server.base_url = 'https://example.org/a/b'");
    let server = serve(&folder, &["--config", "config.toml"]);
    let get = |path: &str| server.get(&format!("/.well-known/authzen-configuration{path}"));
    assert_eq!(get("/a/b").expect(200).json()["policy_decision_point"], "https://example.org/a/b");
    get("/b").expect(404);
}

#[test]
fn a_search_knows_the_types_that_its_files_use() {
    let subject = |id, value| is(Category::AccessSubject, id, "string", value);
    let rules = [
        rule("read", "Permit", &[action("read")], ""),
        rule("a", "Permit", &[subject("urn:authzen:type", "robot"), subject(SUBJECT_ID, "r1")], ""),
        rule("b", "Permit", &[subject(SUBJECT_ID, "r2"), subject("urn:authzen:type", "drone")], ""),
    ];
    let attributes = "subjects = { ann = {}, rex.'urn:authzen:type' = 'dog' }
        resources.m.'urn:authzen:type' = 'map'";
    let folder = library();
    folder.write("policy.xml", policy(&rules)).write("attributes.toml", attributes);
    let server = serve(&folder, &[]);
    for (sought, action, types, finds) in [
        ("subject", "read", ["user", "map"], true),
        ("subject", "read", ["dog", "map"], true),
        ("subject", "erase", ["robot", "map"], true),
        ("subject", "erase", ["drone", "map"], true),
        ("subject", "read", ["spaceship", "map"], false),
        ("subject", "read", ["user", "spaceship"], false),
        ("resource", "read", ["user", "spaceship"], false),
        ("action", "", ["user", "map"], true),
        ("action", "", ["user", "spaceship"], false),
    ] {
        let mut call = evaluation("ann", action, "m");
        call["subject"]["type"] = types[0].into();
        call["resource"]["type"] = types[1].into();
        let request = server.request("POST", &format!("/access/v1/search/{sought}"));
        let answer = request.body(JSON, call.to_string()).expect(200).json();
        assert_eq!(answer["results"] != json!([]), finds, "{sought} in {call}: {answer}");
    }
}
