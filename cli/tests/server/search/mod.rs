//! `/search`, `/filter` and AuthZEN's searches.

mod authzen;
#[path = "../../../../authoring/analysis/tests/analysis/filter/engines/mod.rs"]
mod engines;
mod page;

use serde_json::{Value, json};

use crate::harness::{Folder, Server, eventually};

const TREE: &str = r#"
[resources."/maps"]
roles = { EVERYONE = ["reader"], ann = ["writer"] }
[resources."/maps/a b"]
types = ["urn:Map"]
turtle = '<> <urn:title> "Coast" ; <urn:in> </maps> .'
[resources."/maps/closed"]
types = ["urn:Map"]
roles = { ann = ["metadata reader"], carol = ["admin"] }
turtle = '<> <urn:title> "Secret coast" ; <urn:in> </maps> .'
[resources."/maps/closed/scan"]
content = "x"
"#;

fn paths(page: &Value) -> Vec<&str> {
    page["results"].as_array().unwrap().iter().map(|hit| hit["path"].as_str().unwrap()).collect()
}

fn serve(config: &str) -> Server {
    Folder::new().repository(TREE, config)
}

#[test]
fn search_pages_and_counts_what_the_caller_may_read() {
    let server = serve("");
    let rest = format!("{}/rest", server.url);
    let query =
        format!("/search?type=urn:Map&property=urn:in&value={rest}/maps&text=COAST&facet=urn:in");
    let expected = json!({
        "total": 1,
        "results": [{ "path": "/maps/a b", "url": format!("{rest}/maps/a%20b"), "binary": false }],
        "facets": { "urn:in": { format!("{rest}/maps"): 1 } },
        "next": null,
    });
    let reply = server.get(&query).expect(200);
    assert_eq!((reply.json(), &*reply.header("cache-control")), (expected, "no-store"));
    assert_eq!(server.get(&query).user("ann").expect(200).json()["total"], 2);

    let first = server.get("/search?path=/maps&limit=3").user("ann").expect(200).json();
    assert_eq!(paths(&first), ["/maps", "/maps/a b", "/maps/closed"]);
    let next = first["next"].as_str().unwrap().strip_prefix(&server.url).unwrap();
    let second = server.get(next).user("ann").expect(200).json();
    assert_eq!((paths(&second), &second["next"]), (vec!["/maps/closed/scan"], &Value::Null));

    let [hidden, absent] =
        ["closed", "absent"].map(|it| server.get(&format!("/search?path=/maps/{it}")));
    assert_eq!(hidden.expect(200).text, absent.expect(200).text);
}

#[test]
fn a_malformed_search_is_refused_with_its_cause() {
    let server = serve("");
    for (query, cause) in [
        ("txet=a", "\"txet\" is not a parameter"),
        ("value=a", "must follow its property"),
        ("type=Map", "not an absolute IRI"),
        ("path=/a&path=/b", "given twice"),
        ("offset=-1", "offset: "),
        ("limit=1001", "1000 results"),
        (&"type=urn:a&".repeat(65), "64 parameters"),
        (&format!("text={}", "a+".repeat(65)), "64 words"),
    ] {
        let text = server.get(&format!("/search?{query}")).expect(400).text;
        assert!(text.contains(cause), "{query}: {text}");
    }
    server.get(&format!("/search?offset={}", usize::MAX)).expect(200);
    server.folder.users(&[("app", "pdpClient")]);
    eventually("the new user", || {
        (server.get("/search").user("app").send().status == 403).then_some(())
    });
}

#[test]
fn search_works_under_a_delegate_that_gives_no_filter() {
    let server = serve("delegate = 'oak'");
    let entries = r#"acl = [{ principal = "ann", allow = ["jcr:read"] },
        { principal = "ann", deny = ["rep:readProperties"], restrictions = { "rep:itemNames" = ["urn:title"] } }]"#;
    let tree = format!(
        "[resources.'/a']\nturtle = '<> <urn:title> \"coast\" ; <urn:era> \"old\" .'\n{entries}"
    );
    assert!(server.get("/filter?to=solr").expect(501).text.contains("the oak delegate"));
    let server = Folder::new().repository(&tree, "delegate = 'oak'");
    let found = |query| server.get(&format!("/search?{query}")).user("ann").expect(200).json();
    assert_eq!([&found("text=old")["total"], &found("text=coast")["total"]], [1, 0]);
    assert_eq!(found("facet=urn:title")["facets"], json!({ "urn:title": {} }));
}

#[test]
fn filter_is_the_callers_own() {
    let server = serve("");
    let filter = |user, query| {
        let reply = server.get(&format!("/filter?{query}")).user(user).expect(200).json();
        assert_eq!(reply["exact"], true);
        reply["filter"].as_str().unwrap().to_owned()
    };
    assert!(filter("ann", "to=solr").contains(r#""metadata reader:ann""#));
    assert!(!filter("bob", "to=solr").contains("ann"));
    assert!(filter("ann", "to=solr&content=true").contains("doorward_kind"));
    assert_eq!(filter("root", "to=sparql"), "FILTER(1 = 1)");
    server.get("/filter").expect(400);
    server.get("/filter?to=sql").expect(400);

    let policy = include_str!("../../../../examples/policies/MimeType.xml");
    let put = |policy: &str| {
        let call = server.request("PUT", "/rest/policies/GlobalRolesPolicySet").user("root");
        let policy =
            policy.replace("policies/GlobalRolesPolicySet", "policies/ReaderRolePolicySet");
        call.body(
            "application/xml",
            policy.replace("policies/MimeType", "policies/GlobalRolesPolicySet"),
        )
        .expect(204);
    };
    put(policy);
    eventually("the warning", || {
        server.log().contains("mimeType (string): re-index").then_some(())
    });
    put(&policy
        .replacen("1.0:function:string-equal", "1.0:function:string-regexp-match", 1)
        .replace("image/tiff", "a^b"));
    assert!(
        server
            .get("/filter?to=solr&content=true")
            .expect(422)
            .text
            .contains("DenyDownloadingMasters")
    );
    let partial = server.get("/filter?to=solr&content=true&under_approximate=true").expect(200);
    assert_eq!(partial.json()["exact"], false);
}

#[test]
fn a_linked_policy_that_cannot_be_expressed_fails_nobodys_filter() {
    let policy = include_str!("../../../../examples/policies/MimeType.xml")
        .replacen("1.0:function:string-equal", "1.0:function:string-regexp-match", 1)
        .replace("image/tiff", "a^b");
    let tree = format!(
        "[resources]\n'/maps'.roles.ann = ['reader']\n'/own/p'.content = '''{policy}'''\n\
         '/own'.roles.bob = ['admin']\n'/own/scans'.policy = '/own/p'"
    );
    let server = Folder::new().repository(&tree, "");
    let filter = |user| server.get("/filter?to=solr&content=true").user(user).expect(200);
    let (other, owner) = (filter("ann"), filter("bob"));
    assert!(other.text.contains("reader:ann") && !other.text.contains("/own"), "{}", other.text);
    assert!(owner.text.contains("DenyDownloadingMasters"), "{}", owner.text);
    assert_eq!([&other.json()["exact"], &owner.json()["exact"]], [false, false]);

    let line = "doorward filter --tree tree.toml --user ann --content --to solr";
    let (status, printed) = server.folder.shell(line);
    assert!(status == 0 && printed.contains("DenyDownloadingMasters"), "{printed}");
}
