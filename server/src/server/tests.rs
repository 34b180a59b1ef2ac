//! `/openapi.json` describes what is served, and nothing else.

use std::collections::BTreeSet;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::{Arc, mpsc};

use doorward_delegate::Guard;
use doorward_delegate::repository::{Endpoint, Repository};
use doorward_files::PolicyFiles;
use serde_json::Value;

use super::Server;
use crate::{Config, Standalone, operations};

const TOKEN: &str = "a-token-for-the-test-of-the-routes";

/// The methods for which OpenAPI has a key.
const KEYED: [&str; 8] = ["DELETE", "GET", "HEAD", "OPTIONS", "PATCH", "POST", "PUT", "TRACE"];

/// Others can only be named in a path's description.
const UNKEYED: [&str; 3] = ["COPY", "MOVE", "PROPFIND"];

fn server() -> Server {
    let settings = format!(
        "listen = '127.0.0.1:0'
        authentication.tokens = [{{ user = 'root', roles = ['fedoraAdmin'], token = '{TOKEN}' }}]"
    );
    Server::new(toml::from_str::<Config>(&settings).unwrap()).unwrap()
}

/// The router's paths, as OpenAPI writes them. Axum lists them only in its debug output.
fn routed(server: &Server) -> BTreeSet<String> {
    let operations = operations::routes(&server.shared, &server.descriptions).unwrap();
    let debug = format!("{:?}", server.router.clone().merge(operations));
    let (routes, _) = debug.split_once("fallback_router").unwrap();
    let quoted = routes.split('"').skip(1).step_by(2).filter(|text| text.starts_with('/'));
    let mut paths: BTreeSet<_> = quoted.map(|path| path.replace("{*", "{")).collect();

    // One handler serves all below `/rest`, and tells the endpoints apart itself.
    if paths.contains("/rest/{path}") {
        use Endpoint::{AccessRoles, Metadata, Policy, Tombstone};
        let endpoints = [AccessRoles, Metadata, Policy, Tombstone];
        paths.extend(endpoints.map(|endpoint| format!("/rest/{{path}}/{}", endpoint.as_str())));
    }
    // What is below the console serves only its page, and the other three are an empty `{path}`.
    paths.retain(|path| {
        !path.starts_with("/console/") && !matches!(&**path, "/auth/" | "/rest" | "/rest/")
    });
    paths
}

/// The status and the body of the answer.
fn ask(address: &str, method: &str, path: &str) -> (u16, String) {
    let (mut stream, mut answer) = (TcpStream::connect(address).unwrap(), String::new());
    let headers = format!("Host: {address}\r\nAuthorization: Bearer {TOKEN}\r\nConnection: close");
    stream.write_all(format!("{method} {path} HTTP/1.1\r\n{headers}\r\n\r\n").as_bytes()).unwrap();
    stream.read_to_string(&mut answer).unwrap();
    let (head, body) = answer.split_once("\r\n\r\n").unwrap();
    (head.split(' ').nth(1).unwrap().parse().unwrap(), body.to_owned())
}

fn describes(item: &Value, method: &str) -> bool {
    let says = |text: &Value, words| text.as_str().is_some_and(|text| text.contains(words));
    item[method.to_lowercase()].is_object()
        || method == "HEAD" && item["get"].is_object()
        || UNKEYED.contains(&method) && says(&item["description"], method)
        || says(&item["get"]["summary"], "with any method")
}

fn assert_is_described(server: Server) {
    let routed = routed(&server);
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let (ready, listening) = mpsc::channel();
    let ready = move |url: &str| ready.send(url.replace("http://", "")).unwrap();
    runtime.spawn(server.serve(ready, std::future::pending()));
    let address = listening.recv().unwrap();

    let document: Value = serde_json::from_str(&ask(&address, "GET", "/openapi.json").1).unwrap();
    let described = document["paths"].as_object().unwrap();
    assert_eq!(described.keys().cloned().collect::<BTreeSet<_>>(), routed);

    let mut faults = Vec::new();
    for (index, (path, item)) in described.iter().enumerate() {
        for method in KEYED.into_iter().chain(UNKEYED) {
            // A path where nothing is, since a binary or the root allows fewer methods.
            let target = path.replace("{path}", &format!("{method}-{index}"));
            let (status, _) = ask(&address, method, &target);
            if (status != 405) != describes(item, method) {
                faults.push(format!("{method} {path} is answered {status}"));
            }
        }
    }
    assert!(faults.is_empty(), "the document says otherwise: {faults:#?}");
}

#[test]
fn openapi_has_exactly_the_paths_and_methods_of_a_repository_server() {
    let guard = Guard::builder(Repository::in_memory()).build().unwrap();
    assert_is_described(server().with_repository(Arc::new(guard)));
}

#[test]
fn openapi_has_exactly_the_paths_and_methods_of_a_stand_alone_server() {
    let folder = tempfile::tempdir().unwrap();
    let policy = folder.path().join("policy.xml");
    let text = r#"<Policy xmlns="urn:oasis:names:tc:xacml:3.0:core:schema:wd-17" PolicyId="p" Version="1"
        RuleCombiningAlgId="urn:oasis:names:tc:xacml:3.0:rule-combining-algorithm:deny-overrides">
        <Target/></Policy>"#;
    std::fs::write(&policy, text).unwrap();
    let files = Standalone::new(PolicyFiles::new([policy]));
    assert_is_described(server().with_policy_files(files).unwrap());
}
