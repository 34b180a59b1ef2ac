//! The real engines that run the filters. The tests of `doorward-delegate` use them too.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use oxigraph::io::RdfFormat;
use oxigraph::model::Term;
use oxigraph::sparql::{QueryResults, SparqlEvaluator};
use oxigraph::store::Store;
use serde_json::Value as Json;

/// What relative predicates are resolved against.
pub const BASE: &str = "http://example.org/";

pub struct Triplestore(pub Store);

impl Triplestore {
    pub fn load(quads: &str) -> Self {
        let store = Store::new().unwrap();
        store.load_from_slice(RdfFormat::NQuads, quads).unwrap();
        Self(store)
    }

    /// The resources that `pattern` binds and `filter` keeps, each of which must come once.
    pub fn select(&self, pattern: &str, filter: &str) -> BTreeSet<String> {
        let text = format!("BASE <{BASE}> SELECT ?resource WHERE {{ {pattern} {filter} }}");
        let parsed = SparqlEvaluator::new().parse_query(&text);
        let mut query = parsed.unwrap_or_else(|error| panic!("{error}\n{text}"));
        query.dataset_mut().set_default_graph_as_union();
        let Ok(QueryResults::Solutions(rows)) = query.on_store(&self.0).execute() else {
            panic!("no solutions for {text}")
        };
        let mut found = BTreeSet::new();
        for row in rows {
            let Term::NamedNode(resource) = row.unwrap()["resource"].clone() else {
                panic!("{text}")
            };
            assert!(found.insert(resource.into_string()), "a repeated row for {text}");
        }
        found
    }
}

pub struct Lucene {
    process: Child,
    answers: BufReader<ChildStdout>,
    _classes: tempfile::TempDir,
}

fn hex(text: &str) -> String {
    text.bytes().map(|byte| format!("{byte:02x}")).collect()
}

fn unhex(word: &str) -> String {
    let bytes =
        (0..word.len()).step_by(2).map(|at| u8::from_str_radix(&word[at..at + 2], 16).unwrap());
    String::from_utf8(bytes.collect()).unwrap()
}

impl Lucene {
    pub fn start() -> Self {
        let is_needed = |path: &String| {
            let parts = ["core", "queryparser", "analyzers-common"];
            parts.iter().any(|part| path.contains(&format!("/lucene-{part}-8.")))
        };
        let files = std::fs::read_dir("/usr/share/java").expect("liblucene8-java is installed");
        let jars: Vec<_> =
            files.map(|it| it.unwrap().path().display().to_string()).filter(is_needed).collect();
        assert!(!jars.is_empty(), "liblucene8-java is not installed");
        let classes = tempfile::tempdir().unwrap();
        let source = classes.path().join("Search.java");
        std::fs::write(&source, include_str!("Search.java")).unwrap();
        let path = format!("{}:{}", classes.path().display(), jars.join(":"));
        let compiled = Command::new("javac")
            .args(["-Xlint:all", "-Werror", "-cp", &path])
            .arg(&source)
            .status();
        assert!(compiled.expect("a JDK is installed").success());
        let mut java = Command::new("java");
        java.args(["-XX:TieredStopAtLevel=1", "-cp", &path, "Search"]);
        let mut process = java.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let answers = BufReader::new(process.stdout.take().unwrap());
        Self { process, answers, _classes: classes }
    }

    fn send(&mut self, command: &str, words: &[&str]) {
        let words: String = words.iter().map(|word| format!(" {}", hex(word))).collect();
        self.process
            .stdin
            .as_mut()
            .unwrap()
            .write_all(format!("{command}{words}\n").as_bytes())
            .unwrap();
    }

    /// Replaces the index with `documents`, under `fields` as Solr's Schema API takes them.
    pub fn load<'a>(&mut self, fields: &[Json], documents: impl IntoIterator<Item = &'a Json>) {
        let text = |value: &Json| value.as_str().map_or_else(|| value.to_string(), String::from);
        self.send("clear", &[]);
        for field in fields {
            self.send("field", &[&text(&field["name"]), &text(&field["type"])]);
        }
        for document in documents {
            self.send("document", &[&text(&document["id"])]);
            for (name, values) in
                document.as_object().unwrap().iter().filter(|(name, _)| *name != "id")
            {
                for value in values.as_array().map_or(std::slice::from_ref(values), Vec::as_slice) {
                    self.send("value", &[name, &text(value)]);
                }
            }
        }
    }

    pub fn select(&mut self, filter: &str) -> BTreeSet<String> {
        // What Solr would act on before its parser sees the filter.
        assert!(
            !filter.contains("${") && !filter.contains("{!") && !filter.trim().is_empty(),
            "{filter}"
        );
        self.send("query", &[filter]);
        let mut line = String::new();
        self.answers.read_line(&mut line).unwrap();
        let found = line.strip_prefix("found").unwrap_or_else(|| panic!("{line}\n{filter}"));
        found.split_whitespace().map(unhex).collect()
    }
}

impl Drop for Lucene {
    fn drop(&mut self) {
        // Waiting closes its input, which ends it.
        let _ = self.process.wait();
    }
}
