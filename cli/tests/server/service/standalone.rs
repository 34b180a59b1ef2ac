//! `serve --policy`: starting, logging in and reloading.

use std::fs;

use super::*;
use crate::harness::eventually;

fn decide(server: &Server, subject: &str, action: &str) -> String {
    decisions(&post(server, &request(subject, action, "m")).expect(200).text)
}

fn await_health(server: &Server, status: &str) -> Value {
    eventually(status, || {
        Some(server.get("/health").expect(200).json()).filter(|health| health["status"] == status)
    })
}

#[test]
fn it_refuses_to_start_on_what_cannot_work() {
    let folder = library();
    folder.write("broken.xml", "<Policy").write("config.toml", "delegate = 'roles'");
    for (arguments, cause) in [
        (["--listen", "192.0.2.1:0"], "--allow-unauthenticated"),
        (["--policy", "broken.xml"], "broken.xml"),
        (["--attributes", "absent.toml"], "absent.toml"),
        (["--attributes", "-"], "read again"),
        (["--config", "config.toml"], "delegate"),
    ] {
        let output = folder.refusal(&[["--policy", "policy.xml"], arguments].concat());
        assert!(output.contains(cause), "{output}");
    }
}

/// No machine has this address, so getting as far as binding it shows that it was allowed.
#[test]
fn a_flag_or_a_users_file_allows_other_addresses() {
    let folder = library();
    folder.users(&[("pep", "pdpClient")]);
    for allowing in [&["--allow-unauthenticated"][..], &["--users", "users.properties"]] {
        let output = folder
            .refusal(&[&["--policy", "policy.xml", "--listen", "192.0.2.1:0"], allowing].concat());
        assert!(output.contains("cannot listen on 192.0.2.1"), "{output}");
    }
}

#[test]
fn a_login_is_needed_only_if_there_are_users() {
    let (folder, asked) = (library(), request("bob", "read", "m"));
    post(&serve(&folder, &[]), &asked).header("Authorization", "Bearer any").expect(200);
    folder.users(&[("pep", "pdpClient"), ("bob", "fedoraUser")]);
    let server = serve(&folder, &["--users", "users.properties"]);
    post(&server, &asked).expect(401);
    post(&server, &asked).user("bob").expect(403);
    post(&server, &asked).user("pep").expect(200);
}

#[test]
fn a_broken_change_keeps_the_whole_last_good_set() {
    let folder = library();
    let (server, good) = (serve(&folder, &[]), folder.read("policy.xml"));
    folder.write("policy.xml", good.replace("string-equal", "string-equel"));
    folder.write("attributes.toml", "[subjects.bob]\nrole = ['curator']");
    let health = await_health(&server, "degraded");
    assert!(health["problems"]["policies"].as_str().unwrap().contains("last good"));
    assert!(server.log().contains("string-equel"));
    assert_eq!(
        [decide(&server, "ann", "erase"), decide(&server, "bob", "erase")],
        ["Permit", "NotApplicable"]
    );

    folder.write("policy.xml", &good);
    await_health(&server, "ok");
    assert_eq!(
        [decide(&server, "ann", "erase"), decide(&server, "bob", "erase")],
        ["NotApplicable", "Permit"]
    );

    folder.write("attributes.toml", "[subjects.bob]\nrole = secret");
    assert!(!await_health(&server, "degraded").to_string().contains("secret"));
    eventually("the log", || server.log().contains("attributes.toml: line 2").then_some(()));
    assert_eq!(decide(&server, "bob", "erase"), "Permit");
}

#[test]
fn only_an_administrator_is_told_which_file_is_broken() {
    let folder = library();
    folder.users(&[("root", "fedoraAdmin"), ("bob", "fedoraUser")]);
    let server = serve(&folder, &["--users", "users.properties"]);
    folder.write("policy.xml", "<secret/>");
    await_health(&server, "degraded");
    let health = || server.get("/health");
    assert!(health().user("root").expect(200).text.contains("policy.xml"));
    for call in [health(), health().user("bob"), health().user("nobody"), server.get("/metrics")] {
        let text = call.expect(200).text;
        assert!(!text.contains("policy.xml") && !text.contains("secret"), "{text}");
    }
}

fn await_decision(server: &Server, action: &str, wanted: &str) {
    eventually(wanted, || (decide(server, "ann", action) == wanted).then_some(()));
}

/// A policy that permits one action, and has its name.
fn permitting(name: &str) -> String {
    policy(&[rule("r", "Permit", &[action(name)], "")]).replace("\"library\"", &format!("{name:?}"))
}

#[test]
fn a_folder_whose_last_policy_is_deleted_permits_nothing() {
    let folder = Folder::new();
    folder.write("a/read.xml", permitting("read")).write("b/print.xml", permitting("print"));
    let server = folder.serve(&["--policy=a", "--policy=b", "--combine=permit-overrides"]);
    let lenient = folder.serve(&["--policy=a", "--combine=permit-unless-deny"]);
    fs::remove_file(folder.path("a/read.xml")).unwrap();
    for server in [&server, &lenient] {
        await_decision(server, "read", "NotApplicable");
        await_health(server, "ok");
    }
    assert_eq!(decide(&server, "ann", "print"), "Permit");
}

#[test]
fn the_last_good_set_does_not_outlast_one_of_its_files() {
    let removals: [fn(&Folder) -> std::io::Result<()>; 6] = [
        |folder| fs::remove_file(folder.path("named.xml")),
        |folder| fs::remove_dir_all(folder.path("all")),
        |folder| fs::remove_file(folder.path("attributes.toml")),
        |folder| fs::write(folder.path("all/read.xml"), ""),
        |folder| fs::remove_file(folder.write("all/new.xml", "<").path("all/read.xml")),
        |folder| fs::remove_file(folder.write("attributes.toml", "=").path("all/read.xml")),
    ];
    let fill = |folder: &Folder| {
        folder.write("named.xml", permitting("print")).write("attributes.toml", "[subjects]");
        folder.write("all/read.xml", permitting("read")).write("all/new.xml", permitting("new"));
    };
    let servers = removals.map(|remove| {
        let folder = Folder::new();
        fill(&folder);
        let files = ["--policy=named.xml", "--policy=all", "--attributes=attributes.toml"];
        let server = folder.serve(&[&files[..], &["--combine=permit-overrides"]].concat());
        assert_eq!(decide(&server, "ann", "read"), "Permit");
        remove(&folder).unwrap();
        server
    });
    for server in &servers {
        await_decision(server, "read", "NotApplicable");
        assert_eq!(decide(server, "ann", "print"), "NotApplicable");
        assert!(await_health(server, "degraded").to_string().contains("no policy applies"));
        fill(&server.folder);
    }
    for server in &servers {
        await_decision(server, "read", "Permit");
        await_health(server, "ok");
    }
}

#[test]
fn a_deleted_policy_goes_even_while_another_file_never_stands_still() {
    let folder = Folder::new();
    folder.write("all/read.xml", permitting("read")).write("all/print.xml", permitting("print"));
    let server = folder.serve(&["--policy=all", "--combine=permit-overrides"]);
    fs::remove_file(folder.path("all/read.xml")).unwrap();
    eventually("the deletion", || {
        folder.write("all/print.xml", permitting("print"));
        (decide(&server, "ann", "read") == "NotApplicable").then_some(())
    });
    await_decision(&server, "print", "Permit");
}

#[test]
fn referenced_files_reload_and_cannot_break_the_set() {
    let root = r#"<PolicySet xmlns="urn:oasis:names:tc:xacml:3.0:core:schema:wd-17" PolicySetId="root" Version="1"
        PolicyCombiningAlgId="urn:oasis:names:tc:xacml:3.0:policy-combining-algorithm:deny-overrides">
        <Target/><PolicyIdReference>library</PolicyIdReference></PolicySet>"#;
    let folder = library();
    let good = folder.read("policy.xml");
    folder.write("policy.xml", root).write("refs/notes.txt", "");
    let server = serve(&folder, &["--refs", "refs"]);
    assert_eq!(decide(&server, "bob", "read"), "Indeterminate");
    folder.write("refs/deep/library.xml", good);
    eventually("the new file", || (decide(&server, "bob", "read") == "Permit").then_some(()));
    folder.write("refs/deep/library.xml", "<Policy");
    await_health(&server, "degraded");
    assert_eq!(decide(&server, "bob", "read"), "Permit");
    fs::remove_file(folder.path("refs/deep/library.xml")).unwrap();
    await_decision(&server, "read", "Indeterminate");
    await_health(&server, "degraded");
}

/// Each policy permits only with its own attributes, so a mixed pair would not.
#[test]
#[cfg(unix)]
fn no_request_sees_half_a_change() {
    let folder = Folder::new();
    for name in ["old", "new"] {
        let rules = [
            rule("own", "Permit", &[is(Category::AccessSubject, "set", "string", name)], ""),
            rule("which", "Deny", &[action(name)], ""),
        ];
        folder.write(&format!("{name}/policy.xml"), policy(&rules));
        folder.write(&format!("{name}/attributes.toml"), format!("subjects.ann.set = ['{name}']"));
    }
    let switch = |name| {
        std::os::unix::fs::symlink(name, folder.path("next")).unwrap();
        fs::rename(folder.path("next"), folder.path("live")).unwrap();
    };
    switch("old");
    let server =
        folder.serve(&["--policy", "live/policy.xml", "--attributes", "live/attributes.toml"]);
    for name in ["new", "old", "new"] {
        switch(name);
        eventually("the other set", || {
            assert_eq!(decide(&server, "ann", "read"), "Permit");
            (decide(&server, "ann", name) == "Deny").then_some(())
        });
    }
}
