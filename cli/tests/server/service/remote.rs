//! The `remote` delegate, before another Doorward and before PDPs that misbehave.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::process::Command;
use std::sync::mpsc::{self, Receiver};

use super::*;

/// A stand-alone PDP with the shipped role policies, which needs the token `s3cret`.
fn outside() -> Server {
    let shipped = concat!(env!("CARGO_MANIFEST_DIR"), "/../policies/xacml");
    let folder = Folder::new();
    folder.write(
        "config.toml",
        "[[server.authentication.tokens]]\nuser = 'repo'\nroles = ['pdpClient']\ntoken = 's3cret'",
    );
    let root = format!("{shipped}/GlobalRolesPolicySet.xml");
    folder.serve(&["--policy", &root, "--refs", shipped, "--config", "config.toml"])
}

fn tree(url: &str, settings: &str, more: &str) -> Folder {
    let folder = Folder::capped();
    folder.write("tree.toml", format!("{TREE}{more}")).write("token", "\u{feff}s3cret\r\n");
    folder.write(
        "config.toml",
        format!(
            "delegate = 'remote'\n[remote]\nurl = '{url}/pdp'\ntoken_file = 'token'\n{settings}"
        ),
    );
    folder
}

/// The exit status and output of `doorward can` for johndoe.
fn can(folder: &Folder, action: &str, path: &str) -> (i32, String) {
    let output = Command::new(env!("CARGO_BIN_EXE_doorward"))
        .args([
            "can",
            "--tree",
            "tree.toml",
            "--config",
            "config.toml",
            "--user",
            "johndoe",
            "--ip",
            "192.0.2.7",
            action,
            path,
        ])
        .current_dir(folder.path(""))
        .output()
        .unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
    )
}

#[test]
fn one_doorward_is_the_pdp_of_another() {
    for settings in [
        "",
        "version = '2.0'",
        "protocol = 'soap'",
        "protocol = 'soap'\nversion = '3.0'\nbatch = 1",
    ] {
        let pdp = outside();
        let folder = tree(&pdp.url, settings, "");
        folder.users(&[("johndoe", "fedoraUser"), ("root", "fedoraAdmin")]);
        let server = folder.serve(&super::REPOSITORY_FILES);
        let listing = server.get("/rest/A").expect(200).text;
        assert!(listing.contains("/A/Q") && !listing.contains("/A/1"), "{listing}");
        server.get("/rest/A/1").expect(403);
        server.get("/rest/A/1").user("johndoe").expect(200);
        server.request("DELETE", "/rest/A").user("johndoe").expect(403);
        let copy = server
            .request("COPY", "/rest/A/1")
            .header("Destination", &format!("{}/rest/B/1", server.url));
        copy.user("johndoe").expect(201);
        server.request("DELETE", "/rest/B").user("johndoe").expect(204);
        drop(pdp);
        server.get("/rest/A").expect(403);
        server.get("/rest/A").user("root").expect(200);
    }
}

#[test]
fn descendants_go_in_batches_and_the_denial_names_its_resource() {
    let pdp = outside();
    let more: String = (0..247).map(|at| format!("[resources.\"/B/<&{at}>\"]\n")).collect();
    let folder = tree(&pdp.url, "", &more);
    assert_eq!(can(&folder, "remove", "/B").0, 0);
    let metrics = pdp.get("/metrics").expect(200).text;
    assert!(metrics.contains("{route=\"/pdp\",status=\"200\"} 3\n"), "{metrics}");
    assert!(metrics.contains("{decision=\"permit\"} 250\n"), "{metrics}");
    let (status, output) = can(&folder, "remove", "/A");
    assert!(status == 1 && output.contains("/A/Q/R"), "{output}");
}

/// A PDP that takes one request and gives `answer`, or with none keeps silent.
fn scripted(answer: Option<(u16, String)>) -> (String, Receiver<String>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (url, (tell, heard)) =
        (format!("http://{}", listener.local_addr().unwrap()), mpsc::channel());
    std::thread::spawn(move || {
        let (mut stream, mut asked) = (BufReader::new(listener.accept().unwrap().0), String::new());
        while !asked.ends_with("\r\n\r\n") && stream.read_line(&mut asked).unwrap() > 0 {}
        let length = asked
            .split_once("content-length: ")
            .unwrap()
            .1
            .lines()
            .next()
            .unwrap()
            .parse()
            .unwrap();
        stream.by_ref().take(length).read_to_string(&mut asked).unwrap();
        let _ = tell.send(asked);
        if let Some((status, body)) = answer {
            let head = format!(
                "HTTP/1.1 {status} X\r\nLocation: /pdp\r\nContent-Length: {}\r\n\r\n",
                body.len()
            );
            // A client hangs up on an answer that is too long.
            let _ = stream.get_mut().write_all((head + &body).as_bytes());
        }
        let _ = stream.read(&mut [0]);
    });
    (url, heard)
}

fn response(results: &[(&str, &str)]) -> String {
    let named =
        |path: &str| if path.is_empty() { String::new() } else { format!(" ResourceId='{path}'") };
    let results: String = results
        .iter()
        .map(|(path, inside)| format!("<Result{}>{inside}</Result>", named(path)))
        .collect();
    format!("<Response xmlns='{}'>{results}</Response>", XacmlVersion::V2.context_namespace())
}

const PERMIT: &str = "<Decision>Permit</Decision>";

#[test]
fn an_answer_past_the_limit_denies() {
    let permit = response(&[("", PERMIT)]);
    let padded = format!("{permit}{}", " ".repeat((16 << 20) + 1 - permit.len()));
    let (url, _heard) = scripted(Some((200, padded)));
    let (status, output) = can(&tree(&url, "timeout_ms = 100000", ""), "read", "/B");
    assert!(status == 1 && output.contains("16777216"), "{output}");
}

#[test]
fn the_roles_and_the_listed_attributes_are_sent() {
    let (url, heard) = scripted(Some((200, response(&[("", PERMIT)]))));
    let settings = format!(
        "attributes = ['{CLIENT_ADDRESS}', {{ id = 'urn:example:rank', type = 'integer' }}]"
    );
    let more = "[resources.'/B/x']\nturtle = '<> <urn:example:rank> 3 ; <urn:example:other> 4 .'";
    assert_eq!(can(&tree(&url, &settings, more), "read", "/B/x").0, 0);
    let asked = heard.recv().unwrap();
    let (head, body) = asked.split_once("\r\n\r\n").unwrap();
    assert!(head.contains("authorization: Bearer s3cret"), "{head}");
    let sent = Request::parse_str(body).unwrap();
    let values = |category, id| {
        sent.values(&category, id)
            .map(|value| format!("{value}:{}", value.data_type()))
            .collect::<Vec<_>>()
    };
    assert_eq!(
        values(Category::AccessSubject, "fcrepo-xacml:subject-role"),
        ["admin:string", "reader:string"]
    );
    assert_eq!(values(Category::Environment, CLIENT_ADDRESS), ["192.0.2.7:string"]);
    assert_eq!(values(Category::Resource, "urn:example:rank"), ["3:integer"]);
    assert!(values(Category::Resource, "urn:example:other").is_empty());
}

#[test]
fn whatever_is_not_a_plain_permit_denies() {
    let one = |inside: &str| Some((200, response(&[("", inside)])));
    let after = |more: &str| one(&format!("{PERMIT}{more}"));
    for (settings, answer, reason) in [
        ("timeout_ms = 300", None, "timeout"),
        ("", Some((500, response(&[("", PERMIT)]))), "500"),
        ("", Some((307, String::new())), "307"),
        ("", Some((200, "Permit".into())), "cannot be used"),
        (
            "",
            Some((200, format!("<Response><Result>{PERMIT}</Result></Response>"))),
            "not an XACML Response",
        ),
        ("", Some((200, response(&[]))), "0 results"),
        ("", Some((200, response(&[("/other", PERMIT)]))), "no result is for /A"),
        ("", one("<Decision>NotApplicable</Decision>"), "NotApplicable"),
        ("", one("<Decision>Permit<!-- -->ted</Decision>"), "not a decision"),
        ("", after("<Decision>Deny</Decision>"), "exactly one Decision"),
        ("", after("<Obligations><Obligation ObligationId='urn:x'/></Obligations>"), "urn:x"),
        ("", after("<Obligation ObligationId='urn:x'/>"), "holds the element"),
        ("", after("<Status><StatusCode Value='urn:broken'/></Status>"), "status of an error"),
        ("protocol = 'soap'", one(PERMIT), "envelope"),
    ] {
        let (status, output) = can(&tree(&scripted(answer).0, settings, ""), "read", "/A");
        assert!(status == 1 && output.contains(reason), "{reason}: {output}");
    }
}

#[test]
fn a_batch_needs_one_result_for_each_resource_in_any_order() {
    for (paths, status) in
        [(&["/B/T/V", "/B/T"][..], 0), (&["/B/T"], 1), (&["/B/T", "/B/T"], 1), (&["", ""], 1)]
    {
        let results: Vec<_> = paths.iter().map(|path| (*path, PERMIT)).collect();
        let url = scripted(Some((200, response(&results)))).0;
        assert_eq!(can(&tree(&url, "", ""), "remove", "/B/T").0, status, "{paths:?}");
    }
}

#[test]
fn wrong_settings_are_refused_before_anything_is_asked() {
    for (url, settings, cause) in [
        ("ftp://127.0.0.1", "", "http://"),
        ("http://a:b@127.0.0.1", "", "login_file"),
        ("http://127.0.0.1", "batch = 0", "batch"),
        ("http://127.0.0.1", "version = '1.0'", "1.0"),
        ("http://127.0.0.1", "attributes = [{ id = 'a', type = 'strng' }]", "strng"),
        ("http://127.0.0.1", "ca_file = 'token'", "no PEM certificate"),
        ("http://127.0.0.1", "timeout = 1", "unknown field"),
    ] {
        let (status, output) = can(&tree(url, settings, ""), "read", "/A");
        assert!(status == 2 && output.contains(cause), "{output}");
    }
}
