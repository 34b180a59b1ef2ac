//! After any writes that a server accepts, an export and an import give the same tree and decisions.

use std::collections::BTreeSet;

use doorward_delegate::repository::{Entry, Repository, ResourcePath};
use doorward_delegate::{Action, Caller, Guard};
use fastrand::Rng;
use serde_json::json;

use crate::harness::{Call, Folder, PASSWORD, Server};

const USERS: [&str; 3] = ["ann", "bob", "o'\"\u{FEFF}\u{7F}é"];

const NAMES: [&str; 9] = [
    "a",
    "b",
    "A",
    "e%CC%81",
    "%C3%A9",
    "%22%5D%20%23%25",
    "%EF%BB%BF%E2%80%A8",
    "rightsMetadata",
    "a.xml",
];

const IRIS: [&str; 16] = [
    "",
    "#",
    "#x",
    "/rest/a",
    "/rest/b#x",
    "../b",
    "info:fedora",
    "info:fedora//%61/.",
    "info:fedora/../secret",
    "info:fedora/secret",
    "doorward-scenario://repository/secret",
    "http://e.org/x/../secret",
    "http://e.org/secret",
    "HTTP://É.org/%7e?%2F",
    "x:/.//y",
    "http://www.w3.org/1999/02/22-rdf-syntax-ns#langString",
];

const TEXTS: [&str; 10] = [
    "",
    " a ",
    "\0\u{1}\u{1A}\u{1B}\u{7F}\u{85}",
    "\"'''\"\"\"\\u0041\\",
    "\r\n[resources.\"/a\"]\n# End of the Doorward export\n",
    "\u{FEFF}\u{FFFE}\u{FFFF}\u{10FFFF}",
    "e\u{301}",
    "$__toml_private_datetime",
    "EVERYONE",
    "ann",
];

const TAGS: [&str; 6] = ["en", "EN-gb", "x-1", "i-klingon", "en-", "de-1996-x-a"];
const LABELS: [&str; 4] = ["n", "a\u{FFF0}b", "é.é", "\u{E0001}"];
const MEDIA_TYPES: [&str; 4] = ["Text/Plain ; a=\"\\\t\"", "a/b;", "application/xml", "a#/b'; c"];

const TREE: &str = r#"
config.protected = ["info:fedora/secret", "http://e.org/secret"]
[resources."/"]
roles = { EVERYONE = [{ role = "writer", inherit = "always" }], ann = ["admin"] }
acl = [{ principal = "everyone", allow = ["jcr:all"] }]
"#;

struct Writer<'s> {
    server: &'s Server,
    rng: Rng,
    made: Vec<String>,
}

impl<'s> Writer<'s> {
    fn pick<T: Copy>(&mut self, from: &[T]) -> T {
        from[self.rng.usize(..from.len())]
    }

    fn old_path(&mut self) -> String {
        self.made[self.rng.usize(..self.made.len())].clone()
    }

    fn new_path(&mut self) -> String {
        let parent = if self.rng.bool() { self.old_path() } else { "/rest".into() };
        let name = if self.rng.u8(..8) == 0 { &"%C3%A9".repeat(600) } else { self.pick(&NAMES) };
        let path = format!("{parent}/{name}{}", self.pick(&["", "", "1", "2"]));
        self.made.push(path.clone());
        path
    }

    fn literal(&mut self) -> String {
        let escaped = self.pick(&TEXTS).chars().map(|c| match c {
            '"' | '\\' | '\r' | '\n' => c.escape_default().to_string(),
            _ => c.to_string(),
        });
        format!("\"{}\"", escaped.collect::<String>())
    }

    /// They read alike as Turtle and as SPARQL.
    fn triples(&mut self) -> String {
        let mut text = String::new();
        for _ in 0..self.rng.u8(1..4) {
            let (label, iri) = (format!("_:{}", self.pick(&LABELS)), self.pick(&IRIS));
            let (subject, predicate) = (self.pick(&["<>", "<#x>", &label]), self.pick(&IRIS));
            let object = match self.rng.u8(..6) {
                0 => label.clone(),
                1 => self.literal(),
                2 => format!("{}@{}", self.literal(), self.pick(&TAGS)),
                3 => format!("{}^^<{iri}>", self.literal()),
                4 => format!("<>, <{}>", self.old_path()),
                _ => format!("<{iri}>"),
            };
            text += &format!("{subject} <{predicate}> {object} .\n");
        }
        text
    }

    fn update(&mut self) -> String {
        let (text, iri) = (self.literal(), self.pick(&IRIS));
        let computed = match self.rng.u8(..8) {
            0 => format!("STRDT({text}, <{iri}>)"),
            1 => format!("STRLANG({text}, '{}')", self.pick(&TAGS)),
            2 => format!("IRI('{iri}')"),
            3 => format!("BNODE('{}')", self.pick(&LABELS)),
            4 => {
                let link = "<http://fedora.info/definitions/v4/authorization#policy>";
                return format!(
                    "INSERT DATA {{ <> {link} </rest/policies/GlobalRolesPolicySet> }}"
                );
            }
            5 => {
                let name = "<http://www.ebu.ch/metadata/ontologies/ebucore/ebucore#filename>";
                return format!(
                    "DELETE WHERE {{ <> {name} ?x }}; INSERT DATA {{ <> {name} {text} }}"
                );
            }
            _ => return format!("INSERT DATA {{ {} }}", self.triples()),
        };
        format!("INSERT {{ <> <u:p> ?x }} WHERE {{ BIND({computed} AS ?x) }}")
    }

    fn write(&mut self) -> (&'static str, Call<'s>) {
        let (server, old, iri, text) =
            (self.server, self.old_path(), self.pick(&IRIS), self.pick(&TEXTS));
        let side = |method, name| server.request(method, &format!("{old}/{name}"));
        match self.rng.u8(..14) {
            0 | 1 => (
                "Turtle",
                server.request("PUT", &self.new_path()).body("text/turtle", self.triples()),
            ),
            2 => {
                let values =
                    json!([{ "@id": iri }, { "@value": text, "@language": self.pick(&TAGS) }]);
                let body = json!({ "@id": "", self.pick(&IRIS[6..]): values }).to_string();
                (
                    "JSON-LD",
                    server.request("PUT", &self.new_path()).body("application/ld+json", body),
                )
            }
            3 => {
                let (tag, namespace) = (self.pick(&TAGS), self.pick(&IRIS[6..]));
                let body = format!(
                    "<r:RDF xmlns:r='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns:e='{namespace}'>\
                     <r:Description r:about=''><e:p xml:lang='{tag}'>&#13;</e:p><e:q r:resource='{iri}'/>\
                     <e:r r:datatype='{iri}'>x</e:r></r:Description></r:RDF>"
                );
                (
                    "RDF/XML",
                    server.request("PUT", &self.new_path()).body("application/rdf+xml", body),
                )
            }
            4 => {
                let content = [text.into(), vec![0xFF; 3], text.repeat(30_000).into()];
                let name: String = text.bytes().map(|byte| format!("%{byte:02X}")).collect();
                let call = server.request("PUT", &self.new_path());
                let call = call
                    .header("Content-Disposition", &format!("attachment; filename*=UTF-8''{name}"));
                ("content", call.body(self.pick(&MEDIA_TYPES), &content[self.rng.usize(..3)]))
            }
            5 | 6 => (
                "update",
                server.request("PATCH", &old).body("application/sparql-update", self.update()),
            ),
            7 => (
                "description",
                side("PATCH", "fcr:metadata").body("application/sparql-update", self.update()),
            ),
            8 => {
                let marked = json!({ "role": self.pick(&TEXTS), "inherit": self.pick(&["always", "never"]) });
                let roles = json!({ text: ["reader", marked], "ann": ["admin"] });
                (
                    "roles",
                    side("POST", "fcr:accessroles").body("application/json", roles.to_string()),
                )
            }
            9 => {
                let glob = json!({ "rep:glob": self.pick(&TEXTS) });
                let entries =
                    json!([{ "principal": text, "deny": ["jcr:write"], "restrictions": glob }]);
                ("ACL", side("PUT", "rep:policy").body("application/json", entries.to_string()))
            }
            10 => ("COPY", server.request("COPY", &old).header("Destination", &self.new_path())),
            11 => ("MOVE", server.request("MOVE", &old).header("Destination", &self.new_path())),
            12 => ("DELETE", server.request("DELETE", &old)),
            _ => ("tombstone", side("DELETE", "fcr:tombstone")),
        }
    }
}

/// All that a folder holds, read without an export, and every decision on it.
fn contents(folder: &Folder, data: &str) -> Vec<String> {
    let repository = Repository::open_read_only(folder.path(data)).unwrap();
    let guard = Guard::builder(repository).build().unwrap();
    let (snapshot, mut lines) = (guard.state().snapshot.clone(), Vec::new());
    for (path, entry) in snapshot.entries(&ResourcePath::root()) {
        lines.push(match &entry {
            Entry::Resource(it) => {
                let content = it.binary.as_ref().map(|it| it.content.read(1 << 30).unwrap());
                let controls = (&it.roles, &it.acl, &it.repository_acl);
                format!("{path} {:?}", (it.all_triples(&path), &it.properties, controls, content))
            }
            tombstone => format!("{path} {tombstone:?}"),
        });
        for caller in USERS.map(Caller::user).iter().chain([&Caller::anonymous()]) {
            let decide = |action: &Action| guard.session(caller).decide(*action, &path).as_str();
            lines.push(format!("{path} {:?}", Vec::from_iter(Action::ALL.iter().map(decide))));
        }
    }
    lines
}

#[test]
fn whatever_a_server_accepts_is_restored_unchanged() {
    let seeds = std::env::var("DOORWARD_SEEDS").map_or(4, |count| count.parse().unwrap());
    let mut accepted = BTreeSet::new();
    for seed in 0..seeds {
        let (folder, delegate) = (Folder::new(), ["xacml", "oak"][seed as usize % 2]);
        let users = USERS.map(|name| format!("{name}: {PASSWORD},fedoraUser\n")).concat();
        folder
            .write("users", users)
            .write("tree.toml", format!("config.delegate = '{delegate}'{TREE}"));
        let server = folder.serve(&["--tree=tree.toml", "--users=users"]);
        let mut writer =
            Writer { server: &server, rng: Rng::with_seed(seed), made: vec!["/rest/a".into()] };
        for _ in 0..200 {
            let (kind, call) = writer.write();
            let reply = call.user(writer.pick(&USERS)).send();
            assert!(
                reply.status < 500 && reply.status != 401,
                "seed {seed}, {kind}: {}",
                reply.text
            );
            accepted.extend((reply.status < 300).then_some(kind));
        }

        let (status, printed) = folder.shell(
            "doorward export --data doorward-data > first && doorward import --data restored first \
             && doorward export --data restored | cmp - first",
        );
        assert_eq!(status, 0, "seed {seed}: {printed}");
        let (before, after) = (contents(&folder, "doorward-data"), contents(&folder, "restored"));
        assert_eq!(before.len(), after.len(), "seed {seed}");
        before
            .iter()
            .zip(after)
            .for_each(|(before, after)| assert_eq!(*before, after, "seed {seed}"));
    }
    assert_eq!(accepted.len(), 12, "{accepted:?}");
}
