//! Fedora's REST API.

mod access_roles;
mod binaries;
mod containers;
mod escalation;
mod example;
mod leaks;
mod limits;
mod policies;
mod projections;
mod rdf;
mod updates;
#[cfg(target_os = "linux")]
mod workers;

use crate::harness::{Call, Folder, Server};

const TURTLE: &str = "text/turtle";
const JSON: &str = "application/json";
const POLICY: &str = "<http://fedora.info/definitions/v4/authorization#policy>";

/// A repository with only the shipped policies.
fn empty() -> Server {
    Folder::new().repository("", "")
}

/// Requests for a path under `/rest`.
impl Server {
    fn by(&self, user: &str, method: &str, path: &str) -> Call<'_> {
        let call = self.request(method, &format!("/rest{path}"));
        if user.is_empty() { call } else { call.user(user) }
    }

    fn admin(&self, method: &str, path: &str) -> Call<'_> {
        self.by("root", method, path)
    }

    fn update(&self, user: &str, path: &str, update: &str) -> Call<'_> {
        self.by(user, "PATCH", path).body("application/sparql-update", update)
    }

    fn transfer(&self, user: &str, method: &str, from: &str, to: &str) -> Call<'_> {
        self.by(user, method, from).header("Destination", &format!("{}/rest{to}", self.url))
    }

    /// What `user` sees of a resource as sorted N-Triples, with URLs cut down to their paths.
    #[track_caller]
    fn seen_by(&self, user: &str, path: &str) -> Vec<String> {
        self.lines(self.by(user, "GET", path))
    }

    /// The same, without the triples that the repository manages.
    #[track_caller]
    fn properties(&self, path: &str) -> Vec<String> {
        self.lines(self.admin("GET", path).header("Prefer", "return=minimal"))
    }

    #[track_caller]
    fn children(&self, user: &str, path: &str) -> Vec<String> {
        let triples = self.seen_by(user, path);
        let objects = triples.iter().filter_map(|line| line.split_once("ldp#contains> <"));
        objects.map(|(_, object)| object.trim_end_matches("> .").to_owned()).collect()
    }

    #[track_caller]
    fn lines(&self, call: Call<'_>) -> Vec<String> {
        let text = call.header("Accept", "application/n-triples").expect(200).text;
        let text = text.replace(&format!("<{}/rest/", self.url), "</");
        let mut lines: Vec<_> = text.lines().map(str::to_owned).collect();
        lines.sort();
        lines
    }
}
