//! PATCH.

use super::{TURTLE, empty};
use crate::harness::Folder;

#[test]
fn an_update_deletes_and_inserts_in_order() {
    let server = empty();
    server.admin("PUT", "/a").body(TURTLE, "<> <urn:title> 'old' ; <urn:link> <b> .").expect(201);
    let update = format!(
        "PREFIX u: <urn:>
        DELETE {{ <> u:title ?old }} INSERT {{ <> u:title ?new }}
        WHERE {{ <> u:title ?old BIND(CONCAT(REPLACE(?old, 'o', 'b'), 'er') AS ?new) }} ;
        DELETE DATA {{ <info:fedora/a> u:link <{}/rest/x/../b> }} ;
        INSERT {{ <> a u:Map }} WHERE {{ }}",
        server.url
    );
    server.update("root", "/a", &update).expect(204);
    let typed = "</a> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <urn:Map> .";
    assert_eq!(server.properties("/a"), [typed, r#"</a> <urn:title> "blder" ."#]);
}

#[test]
fn fcr_metadata_stands_for_its_binary_only_as_a_subject() {
    let server = empty();
    server.admin("PUT", "/a").body("text/plain", "x").expect(201);
    let update = |text: &str| server.update("root", "/a/fcr:metadata", text).expect(204);
    let linked = || {
        server
            .properties("/a/fcr:metadata")
            .contains(&"</a> <urn:p> </a/fcr:metadata> .".to_owned())
    };
    for deletion in [
        "DELETE WHERE { <> <urn:p> ?any }",
        "DELETE WHERE { <a/fcr:metadata> <urn:p> ?any }",
        "DELETE DATA { <a/fcr:metadata> <urn:p> <a/fcr:metadata> }",
    ] {
        update("INSERT DATA { <a/fcr:metadata> <urn:p> <a/fcr:metadata> }");
        assert!(linked());
        update(deletion);
        assert!(!linked(), "{deletion}");
    }
}

#[test]
fn a_refused_update_changes_nothing() {
    let server = empty();
    server.admin("PUT", "/a/b").expect(201);
    for (status, update) in [
        (400, "INSERT DATA {"),
        (400, "INSERT DATA { <b> <urn:p> 1 }"),
        (400, "INSERT DATA { GRAPH <urn:g> { <> <urn:p> 1 } }"),
        (400, "WITH <urn:g> INSERT { <> <urn:p> 1 } WHERE { }"),
        (400, "INSERT { <> <urn:p> 1 } USING <b> WHERE { }"),
        (400, "INSERT { <> <urn:p> 1 } WHERE { FILTER EXISTS { GRAPH ?g { } } }"),
        (400, "INSERT { <> <urn:p> 1 } WHERE { OPTIONAL { SERVICE SILENT <urn:s> { } } }"),
        (400, "LOAD SILENT <urn:g>"),
        (400, "CLEAR DEFAULT"),
        (400, "DROP ALL"),
        (400, "CREATE GRAPH <urn:g>"),
        (400, "COPY DEFAULT TO <urn:g>"),
        (409, "DELETE WHERE { <> ?p ?o }"),
        (409, "DELETE DATA { <> <http://www.w3.org/ns/ldp#contains> <a/b> }"),
        (409, "INSERT DATA { <> a <http://fedora.info/definitions/v4/repository#Binary> }"),
    ] {
        let reply = server
            .update("root", "/a", &format!("INSERT DATA {{ <> <urn:first> 1 }} ; {update}"))
            .send();
        assert_eq!(reply.status, status, "{update}: {}", reply.text);
    }
    server.update("root", "/a", " ").expect(400);
    server.admin("PATCH", "/a").body(TURTLE, "<> <urn:p> 1 .").expect(415);
    server.update("root", "/absent", "INSERT DATA { <> <urn:p> 1 }").expect(404);
    assert_eq!(server.properties("/a"), [""; 0]);
}

#[test]
fn concurrent_updates_lose_nothing() {
    let server = empty();
    server.admin("PUT", "/a").body(TURTLE, "<> <urn:n> 0 .").expect(201);
    let add = "DELETE { <> <urn:n> ?n } INSERT { <> <urn:n> ?m } WHERE { <> <urn:n> ?n BIND(?n + 1 AS ?m) }";
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| (0..4).for_each(|_| drop(server.update("root", "/a", add).expect(204))));
        }
    });
    let total = r#"</a> <urn:n> "16"^^<http://www.w3.org/2001/XMLSchema#integer> ."#;
    assert_eq!(server.properties("/a"), [total]);
}

/// Makes an update one that only a worker runs.
pub(super) const NOT_PLAIN: &str = " ; INSERT { } WHERE { FILTER(true) }";

#[test]
fn a_worker_does_what_the_server_does_directly() {
    let server = empty();
    let stored = r#"<> <urn:p> 1, "é\n"@fr, "2"^^<urn:t>, <#h>, </rest/b> . <#h> <urn:q> "" ."#;
    for update in [
        "INSERT DATA { <> <urn:p> 'x'@EN-gb, </rest/c/../d> }",
        "DELETE WHERE { <> <urn:p> ?h . ?h <urn:q> ?any }",
        "DELETE { <> <urn:p> ?o } INSERT { <#new> <urn:r> ?o } WHERE { <> <urn:p> ?o }",
    ] {
        let [direct, by_worker] = ["", NOT_PLAIN].map(|end| {
            server.admin("PUT", "/a").body(TURTLE, stored).send();
            let before = server.properties("/a");
            server.update("root", "/a", &format!("{update}{end}")).expect(204);
            assert_ne!(server.properties("/a"), before);
            server.properties("/a")
        });
        assert_eq!(direct, by_worker, "{update}");
    }
    let unlink = "DELETE DATA { <> <http://www.w3.org/ns/ldp#contains> <a/b> }";
    server.update("root", "/a", &format!("{unlink}{NOT_PLAIN}")).expect(409);
}

#[test]
fn a_query_that_follows_a_link_backwards_is_warned_of() {
    let settings = |pattern: &str| {
        format!("sparql.'urn:owner' = 'SELECT ?o {{ {pattern} . ?c <urn:owner> ?o }}'")
    };
    for (pattern, is_warned) in [("?c <urn:has> ?resource", true), ("?resource <urn:in> ?c", false)]
    {
        let cases = "[[cases]]\naction = 'read'\npath = '/'\nexpect = 'deny'";
        let server =
            Folder::new().repository(&format!("config.{}\n{cases}", settings(pattern)), "");
        let commands =
            ["can --tree tree.toml read /", "test tree.toml", "import --data copy tree.toml"];
        let outputs = commands.map(|command| server.folder.shell(&format!("doorward {command}")).1);
        for output in outputs.into_iter().chain([server.log()]) {
            let warning = "does not reach `?c <urn:has> ?resource .`";
            assert_eq!(output.contains(warning), is_warned, "{output}");
            assert_eq!(output.contains("SPARQL attribute"), is_warned, "{output}");
        }
    }
}
