//! Whatever is stored comes back from an export, and nothing is stored that multiplies past a bound.

use doorward_repository::oxrdf::vocab::rdf;
use doorward_repository::oxrdf::{BlankNode, Literal, NamedNode, Term, Triple};
use doorward_repository::{
    AclEntry, Error, Properties, Repository, Resource, ResourcePath, Roles, Snapshot, TripleError,
};

use crate::format::copy;
use crate::{binary, delete, exported, import, path, put};

fn iri(text: &str) -> NamedNode {
    NamedNode::new_unchecked(text)
}

fn stating(at: &str, objects: impl IntoIterator<Item = Term>) -> Result<Resource, TripleError> {
    let (at, mut resource) = (path(at), Resource::container());
    let own = iri(&at.to_iri());
    let triples = objects.into_iter().map(|object| Triple::new(own.clone(), iri("u:p"), object));
    resource.set_triples(&at, &triples.collect::<Vec<_>>()).map(|()| resource)
}

fn numbers(count: usize) -> impl Iterator<Item = Term> {
    (0..count).map(|number| Literal::from(number.to_string()).into())
}

/// 24,012 bytes as an IRI.
fn long_path() -> String {
    format!("/{}", "é".repeat(4000))
}

#[track_caller]
fn restored(snapshot: &Snapshot) -> Snapshot {
    let text = exported(snapshot);
    let copy = import(&Repository::in_memory(), &text).unwrap();
    for (at, entry) in snapshot.entries(&ResourcePath::root()) {
        let properties = |resource: &Resource| resource.properties.clone();
        assert!(entry.resource().map(properties) == copy.stored(&at).map(properties), "{at:.50}");
    }
    assert!(exported(&copy) == text);
    copy
}

fn refusal(repository: &Repository, at: &str, resource: Resource) -> String {
    match repository.transaction(None).put(&path(at), resource) {
        Err(Error::Unfit { cause, .. }) => cause,
        other => format!("{other:?}"),
    }
}

#[test]
fn no_iri_is_rewritten() {
    let iris = [
        "doorward-scenario://repository/a",
        "http://e.org/a/../b/./c",
        "HTTP://E.org:80/%7e%2f",
        "info:fedora/../a",
        "info:fedora/a?b",
        "x:/.//y",
        "x:",
    ];
    let (at, mut resource) = (path("/a"), Resource::container());
    let about = |text| {
        let objects = [Term::from(iri(text)), Literal::new_typed_literal("", iri(text)).into()];
        objects.map(|object| Triple::new(iri("info:fedora/a#"), iri(text), object))
    };
    resource.set_triples(&at, iris.map(about).as_flattened()).unwrap();
    assert_eq!(resource.triples(&at).len(), 14);
    restored(&put(&Repository::in_memory(), "/a", resource));

    let written = "[resources.'/a']\nturtle = '<> <u:p> <doorward-scenario://repository/b> .'";
    let snapshot = import(&Repository::in_memory(), written).unwrap();
    assert!(
        snapshot.stored(&at).unwrap().values(&at, "u:p").eq(["doorward-scenario://repository/b"])
    );
}

#[test]
fn only_valid_rdf_is_taken() {
    let tagged = |tag| Term::from(Literal::new_language_tagged_literal_unchecked("x", tag));
    for (object, cause) in [
        (Literal::new_typed_literal("x", rdf::LANG_STRING).into(), "needs a language tag"),
        (Literal::new_typed_literal("x", iri("relative")).into(), "is not an IRI"),
        (tagged("en-"), "needs a language tag"),
        (iri("u:a> . <> <u:q> <u:b").into(), "is not an IRI"),
        (iri("info:fedora/a#\u{FFF0}").into(), "is not an IRI"),
    ] {
        let error = stating("/a", [object]).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    let labels = ["a\u{FFF0}", "é"].map(|label| BlankNode::new(label).unwrap().into());
    let resource = stating("/a", labels.into_iter().chain([tagged("EN")])).unwrap();
    let objects = resource.triples(&path("/a")).into_iter().map(|triple| triple.object.to_string());
    assert!(objects.eq([
        "<info:fedora/a#genid-a%EF%BF%B0>",
        "<info:fedora/a#genid-é>",
        "\"x\"@en"
    ]));
}

#[test]
fn a_link_to_its_new_path_becomes_a_resources_own() {
    let links = ["info:fedora/a", "info:fedora/b", "info:fedora/b#x", "info:fedora/bc"];
    let resource = stating("/a", links.map(|link| iri(link).into())).unwrap();
    let (snapshot, at) = (put(&Repository::in_memory(), "/b", resource), path("/b"));
    assert!(snapshot.stored(&at).unwrap().values(&at, "u:p").eq(links.into_iter().skip(1)));
    restored(&snapshot);
}

#[test]
fn an_export_that_was_edited_may_use_relative_iris() {
    let text = "# Doorward export, format 1\n[resources.'/a/b']\n\
        turtle = '@prefix e: </e#> . <b> e:p <../c>, <#x>, \"1\"^^<t> .'\n# End of the Doorward export";
    let (snapshot, at) = (import(&Repository::in_memory(), text).unwrap(), path("/a/b"));
    let triples = snapshot.stored(&at).unwrap().triples(&at);
    assert!(triples.iter().map(|triple| format!("{} {}", triple.predicate, triple.object)).eq([
        "<info:fedora/e#p> <info:fedora/a/b#x>",
        "<info:fedora/e#p> <info:fedora/c>",
        "<info:fedora/e#p> \"1\"^^<info:fedora/a/t>",
    ]));
    let error = import(&Repository::in_memory(), text.replace("<#x>", "")).unwrap_err();
    assert!(error.to_string().starts_with("tree.toml:3:10: in this Turtle"), "{error}");
}

#[test]
fn any_configuration_and_any_date_come_back() {
    let text = r#"
        config.sparql."a.b" = "SELECT\n[resources.'/x']\n# End of the Doorward export\n"
        resources."/a".created = 9999-12-31T23:00:00-05:00
        resources."/b".deleted = "-0001-01-01"
    "#;
    let snapshot = import(&Repository::in_memory(), text).unwrap();
    assert_eq!(restored(&snapshot).config(), snapshot.config());
}

/// `format-1/odd-data` was written by the first release, over HTTP.
#[test]
fn what_the_first_release_took_can_be_restored_changed_and_deleted() {
    let folder = tempfile::tempdir().unwrap();
    copy("tests/repository/format-1/odd-data".as_ref(), folder.path());
    let repository = Repository::open(folder.path()).unwrap();
    let (snapshot, long) = (repository.snapshot(), long_path());
    restored(&snapshot);
    assert!(exported(&snapshot).len() < 100_000);

    let mut large = snapshot.stored(&path(&long)).unwrap().clone();
    assert!(large.written_size(&path(&long)) > 128 << 20);
    large.roles = Roles::from_pairs([("ann", "reader")]).unwrap();
    put(&repository, &long, large.clone());
    put(&repository, &format!("{long}/child"), Resource::container());
    assert!(refusal(&repository, &format!("{long}x"), large.clone()).contains("48 MiB"));
    put(&repository, "/short", large);
    delete(&repository, &long);

    for at in ["/untagged", "/label"].map(path) {
        let mut resource = snapshot.stored(&at).unwrap().clone();
        let mut triples = resource.triples(&at);
        assert!(Resource::container().set_triples(&at, &triples).is_err());
        triples.push(Triple::new(iri(&at.to_iri()), iri("u:q"), iri("u:new")));
        resource.set_triples(&at, &triples).unwrap();
        assert_eq!(resource.triples(&at).len(), 2);
    }
}

#[test]
fn triples_are_bounded_as_they_are_written_out() {
    let (repository, long) = (Repository::in_memory(), long_path());
    let fitting = stating("/a", numbers(2000)).unwrap();
    let text: usize = fitting.triples(&path(&long)).iter().map(|it| it.to_string().len()).sum();
    assert!(fitting.written_size(&path(&long)).abs_diff(text as u64 + 2000 * 136) < 2000 * 8);
    assert!(fitting.properties.clone().into_triples(&path("/b")).eq(fitting.triples(&path("/b"))));
    restored(&put(&repository, &long, fitting));

    assert!(refusal(&repository, &long, stating("/a", numbers(2100)).unwrap()).contains("48 MiB"));
    let blank = (0..1100).map(|_| BlankNode::default().into());
    assert_eq!(stating(&long, blank).unwrap_err(), TripleError::TooLargeWrittenOut);
    let objects = vec!["[]"; 1100].join(",");
    let scenario = format!("resources.'{long}'.turtle = '<> <u:p> {objects} .'");
    assert!(import(&repository, scenario).unwrap_err().to_string().contains("48 MiB"));
}

#[test]
fn short_triples_are_bounded_by_their_number() {
    assert!(stating("/a", numbers(780_000)).unwrap().properties.bytes() > 11 << 20);
    assert_eq!(stating("/a", numbers(830_000)).unwrap_err(), TripleError::TooLargeWrittenOut);
}

#[test]
fn roles_acls_and_file_names_are_bounded() {
    let (repository, large) = (Repository::in_memory(), "x".repeat(1 << 20));
    let roles = format!("{:?}", Vec::from_iter((0..16).map(|role| role.to_string())));
    let error = serde_json::from_str::<Roles>(&format!("{{\"{large}\": {roles}}}")).unwrap_err();
    assert!(error.to_string().contains("at most 16777216 bytes"), "{error}");
    let table = format!("[resources.'/a']\nroles.{large} = {roles}\n");
    assert!(
        import(&repository, &table).unwrap_err().to_string().contains("at most 16777216 bytes")
    );
    let export = format!("# Doorward export, format 1\n{table}# End of the Doorward export");
    import(&repository, export).unwrap();

    let mut resource = Resource::container();
    resource.acl = Some(vec![AclEntry::allow(&large, ["jcr:read"]); 16].into());
    assert!(refusal(&repository, "/b", resource).contains("one ACL"));
    let mut resource = Resource::container();
    resource.repository_acl = Some([].into());
    assert!(refusal(&repository, "/b", resource).contains("only the root"));
    let mut file = binary(b"");
    std::sync::Arc::make_mut(file.binary.as_mut().unwrap()).file_name = Some(large.repeat(17));
    assert!(refusal(&repository, "/b", file).contains("bytes of triples"));
}

#[test]
#[ignore = "escapes 140 MiB, which takes long in a debug build"]
fn a_resource_that_escapes_past_the_size_of_a_scenario_comes_back() {
    let controls = "\u{1}".repeat(Properties::MAX_BYTES - 100);
    let mut resource = stating("/a", [Literal::from(&*controls).into()]).unwrap();
    resource.roles = Roles::from_pairs([(&controls[..4 << 20], "reader")]).unwrap();
    restored(&put(&Repository::in_memory(), "/a", resource));
}
