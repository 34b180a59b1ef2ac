//! Logins, proxies and TLS.

use std::io::Write;
use std::process::{Command, Output, Stdio};

use crate::harness::{Folder, PASSWORD, Server, basic, eventually};

const TREE: &str = r#"
[resources]
"/ann".roles = { ann = ["reader"] }
"/staff".roles = { staff = ["reader"] }
"/open".roles = { EVERYONE = ["reader"] }
"#;

fn status(server: &Server, path: &str, user: &str, password: &str) -> u16 {
    server.get(path).header("Authorization", &basic(user, password)).send().status
}

#[test]
fn a_new_repository_is_closed_but_for_a_login_that_is_shown_once() {
    let folder = Folder::new();
    let password_of = |server: &Server| {
        server
            .log()
            .lines()
            .find_map(|line| Some(line.strip_prefix("fedoraAdmin password: ")?.to_owned()))
    };
    let first = folder.serve(&[]);
    let password = password_of(&first).unwrap();
    first.get("/rest").expect(403);
    first.request("PUT", "/rest/a").expect(403);
    assert_eq!(status(&first, "/rest", "fedoraAdmin", "fedoraAdmin"), 401);
    assert!(!folder.read("doorward-data/users.properties").contains(&password));
    drop(first);

    let second = folder.serve(&[]);
    assert_eq!(password_of(&second), None);
    assert_eq!(status(&second, "/rest", "fedoraAdmin", &password), 200);
    assert_ne!(password_of(&Folder::new().serve(&[])).unwrap(), password);
}

#[test]
fn wrong_credentials_are_401_even_where_everyone_may_read() {
    let server = Folder::new().repository(TREE, "");
    server.get("/rest/open").user("ann").expect(200);
    let too_long = basic("ann", &"x".repeat(6140));
    for wrong in [
        &basic("ann", "tulip"),
        &basic("nobody", PASSWORD),
        &basic("", ""),
        "Basic !",
        "Digest x",
        "Bearer x",
        &too_long,
    ] {
        let reply = server.get("/rest/open").header("Authorization", wrong).expect(401);
        assert!(reply.header("www-authenticate").starts_with("Basic realm="));
    }
    server.get("/rest/open").user("ann").user("root").expect(400);
    assert_eq!(server.get("/rest/ann").expect(403).header("www-authenticate"), "");
}

#[test]
fn a_setting_challenges_anonymous_callers() {
    let server = Folder::new().repository(TREE, "server.authentication.challenge = true");
    assert!(server.get("/rest/ann").expect(401).header("www-authenticate").starts_with("Basic"));
    server.get("/rest/absent").expect(401);
    server.get("/rest/open").expect(200);
    server.get("/rest/ann").user("bob").expect(403);
}

#[test]
fn the_users_file_is_followed_and_a_broken_one_is_not() {
    let server = Folder::new().repository(TREE, "");
    let (folder, ann) =
        (&server.folder, |password: &str| status(&server, "/rest/ann", "ann", password));
    assert_eq!(ann(PASSWORD), 200);
    folder.write("users.properties", "ann: changed,fedoraUser\nguest: guest,staff");
    eventually("the old password to stop working", || (ann(PASSWORD) == 401).then_some(()));
    assert_eq!(ann("changed"), 200);
    assert_eq!(status(&server, "/rest/open", "guest", "guest"), 403, "guest is no fedoraUser");

    let health = || server.get("/health").expect(200).json()["status"].clone();
    folder.write("users.properties", "ann: MD5:broken,fedoraUser");
    eventually("/health to show it", || (health() == "degraded").then_some(()));
    assert_eq!(ann("changed"), 200);
    folder.write(
        "users.properties",
        r#"<tomcat-users><user username="ann" password="xml" roles="fedoraUser"/></tomcat-users>"#,
    );
    eventually("/health to recover", || (health() == "ok").then_some(()));
    assert_eq!([ann("xml"), ann("changed")], [200, 401]);
}

fn hash_password(input: &[u8]) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_doorward"));
    command
        .arg("hash-password")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdin.take().unwrap().write_all(input).unwrap();
    child.wait_with_output().unwrap()
}

#[test]
fn hash_password_makes_a_hash_that_logs_in() {
    let server = Folder::new().repository(TREE, "");
    let hash =
        String::from_utf8(hash_password("\u{feff}pässword: 1\r\n".as_bytes()).stdout).unwrap();
    assert!(hash.starts_with("$argon2id$"));
    server.folder.write("users.properties", format!("ann: {},fedoraUser", hash.trim()));
    assert_eq!(status(&server, "/rest/ann", "ann", "pässword: 1"), 200);
    assert_eq!(status(&server, "/rest/ann", "ann", hash.trim()), 401);
    for (input, cause) in
        [(&b"\n"[..], "empty"), (b"a\nb", "one line"), (b"\xff", "UTF-8"), (&[b'a'; 4097], "4096")]
    {
        let output = hash_password(input);
        assert_eq!((output.status.code(), &*output.stdout), (Some(2), &b""[..]));
        assert!(String::from_utf8_lossy(&output.stderr).contains(cause));
    }
}

fn behind(proxies: &str) -> Server {
    let config = format!(
        "[server.authentication]
        trusted_proxies = [{proxies}]
        principal_header = {{ name = 'X-Groups', separator = ';' }}
        user_header = {{ name = 'X-User', administrators = ['chief'] }}"
    );
    Folder::new().repository(TREE, &config)
}

#[test]
fn forged_headers_count_for_nothing() {
    for server in [behind("'192.0.2.0/24'"), Folder::new().repository(TREE, "")] {
        let forged = |path: &str| {
            let call = server.get(path).header("X-User", "chief").header("X-Groups", "staff;ann");
            call.header("X-Forwarded-For", "192.0.2.1").header("X-Forwarded-Host", "forged.example")
        };
        for path in ["/rest/ann", "/rest/staff", "/rest"] {
            forged(path).expect(403);
            forged(path).user("bob").expect(403);
        }
        assert!(!forged("/rest/open").expect(200).text.contains("forged"));
        assert_eq!(server.audited(|line| line["path"] == "/open")["address"], "127.0.0.1");
    }
}

#[test]
fn a_trusted_proxy_names_the_user_the_groups_and_the_address() {
    let server = behind("'127.0.0.1', '10.0.0.0/8'");
    server.get("/rest/ann").header("X-User", "ann").expect(200);
    server.get("/rest/ann").header("X-User", "(null)").expect(403);
    server.get("/rest/ann").header("X-User", "bob").header("X-User", "ann").expect(400);
    server.get("/rest").header("X-User", "chief").expect(200);
    server
        .get("/rest")
        .header("X-User", "fedoraAdmin")
        .header("X-Groups", "fedoraAdmin")
        .expect(403);
    server.get("/rest/staff").user("bob").header("X-Groups", "a; staff ;b").expect(200);
    server.get("/rest/staff").user("bob").header("X-Groups", "a,staff").expect(403);

    let call =
        server.get("/rest/open").header("X-Forwarded-For", "192.168.0.1, 203.0.113.9, 10.1.1.1");
    let call = call.header("X-Forwarded-Host", "example.org").header("X-Forwarded-Proto", "https");
    assert!(call.expect(200).text.contains("<https://example.org/rest/open>"));
    assert_eq!(server.audited(|line| line["path"] == "/open")["address"], "203.0.113.9");
    server.get("/rest/open").header("X-Forwarded-For", "unknown").expect(400);
}

#[test]
fn a_host_is_no_longer_than_a_name_can_be() {
    let server = behind("'127.0.0.1'");
    for header in ["Host", "X-Forwarded-Host"] {
        let call = |bytes| server.get("/rest/open").header(header, &"h".repeat(bytes));
        call(261).expect(200);
        assert!(call(262).expect(400).text.contains("limit of 261 bytes"));
    }
    let host = "h".repeat(262);
    assert!(
        server.raw(format!("GET http://{host}/rest/open HTTP/1.0\r\n\r\n")).contains("261 bytes")
    );
}

#[test]
fn a_policy_sees_the_clients_address() {
    let (folder, tree) = (Folder::new(), include_str!("../../../examples/client-network.toml"));
    folder.write(
        "policies/ClientNetwork.xml",
        include_str!("../../../examples/policies/ClientNetwork.xml"),
    );
    let server = folder.repository(tree, "server.authentication.trusted_proxies = ['127.0.0.1']");
    let from = |hops: &str| {
        server.request("POST", "/rest/archive").user("ann").header("X-Forwarded-For", hops)
    };
    from("192.168.4.7").expect(201);
    from("192.168.4.7, 203.0.113.9").expect(403);
}

#[test]
fn tokens_log_in_and_container_roles_can_be_principals() {
    let config = "[server.authentication]
        principal_roles = ['staff']
        tokens = [
            { user = 'robot', roles = ['fedoraUser', 'staff', 'ann'], token = 'opensesame' },
            { user = 'ann', roles = ['fedoraUser'], sha256 = 'ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad' },
        ]";
    let server = Folder::new().repository(TREE, config);
    server.get("/rest/staff").header("Authorization", "Bearer opensesame").expect(200);
    server.get("/rest/ann").header("Authorization", "Bearer opensesame").expect(403);
    server.get("/rest/ann").header("Authorization", "bearer abc").expect(200);
    server.get("/rest/open").header("Authorization", "Bearer abcd").expect(401);
}

#[test]
fn only_an_administrator_acts_on_behalf_of_a_user_and_is_judged_as_them() {
    let server = Folder::new().repository(TREE, "");
    for (user, named, path, status) in [
        ("root", "ann", "/rest/ann", 200),
        ("root", "ann", "/rest/staff", 403),
        ("root", "stranger", "/rest/open", 200),
        ("root", "root", "/rest/staff", 403),
        ("root", "ann", "/console", 403),
        ("root", "", "/rest/open", 400),
        ("bob", "ann", "/rest/ann", 403),
        ("ann", "bob", "/rest/ann", 200),
    ] {
        server.get(path).user(user).header("On-Behalf-Of", named).expect(status);
    }
    server.get("/rest/ann").header("On-Behalf-Of", "ann").expect(403);
    server.audited(|line| line["user"] == "stranger" && line["via"] == "root");
}

#[test]
#[ignore = "needs openssl and curl"]
fn tls_serves_https_only() {
    let folder = Folder::new();
    let run = |program: &str, arguments: &str| {
        Command::new(program)
            .args(arguments.split(' '))
            .current_dir(folder.path(""))
            .output()
            .unwrap()
    };
    for name in ["own", "other"] {
        let key = format!("-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout {name}.key");
        let subject = "-subj /CN=test -addext subjectAltName=IP:127.0.0.1";
        assert!(
            run("openssl", &format!("req -x509 {key} {subject} -out {name}.pem")).status.success()
        );
    }
    folder.write("mixed.toml", "server.tls = { certificate = 'own.pem', key = 'other.key' }");
    assert!(
        folder.refusal(&["--config=mixed.toml", "--data=unused"]).contains("cannot be used with")
    );

    let server =
        folder.repository(TREE, "server.tls = { certificate = 'own.pem', key = 'own.key' }");
    let curl = |url: &str| {
        run("curl", &format!("-sf --noproxy * --cacert own.pem -u ann:{PASSWORD} {url}/rest/ann"))
    };
    assert!(!curl(&server.url.replace("https:", "http:")).status.success());
    let turtle = String::from_utf8(curl(&server.url).stdout).unwrap();
    assert!(turtle.contains("<https://127.0.0.1:"), "{turtle}");
}
