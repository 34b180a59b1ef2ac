//! One collection relies on the policies, ACLs and groups of another.

use doorward_delegate::{Action, Body, Guard};

use crate::{
    by, can, guard, is_in, outcome, path, policy_set, reference, rule, shipped, stored, triples,
    xml,
};

const ACL: &str = "http://www.w3.org/ns/auth/acl#";
const FOAF: &str = "http://xmlns.com/foaf/0.1/";

fn put(guard: &Guard, user: &str, at: &str, turtle: &str) -> String {
    let turtle = format!("@prefix acl: <{ACL}> . @prefix foaf: <{FOAF}> . {turtle}")
        .replace("</", "<info:fedora/");
    outcome(by(guard, user).put(&path(at), Body::Triples(triples(at, &turtle))))
}

fn upload(guard: &Guard, user: &str, at: &str, children: &str) -> String {
    outcome(by(guard, user).put(&path(at), xml(&policy_set(children))))
}

/// Olga keeps `/c` and its policy, Otto keeps `/mine` and may read `/c`, and Ada keeps the rest.
fn collections(config: &str) -> Guard {
    let plain = policy_set(&shipped());
    guard(&format!(
        "{config}\n[resources.'/']\nroles = {{ ada = ['admin'] }}\n\
         [resources.'/c']\nroles = {{ olga = ['admin'], otto = ['reader'] }}\n\
         [resources.'/c/linked']\npolicy = '/c/policy'\n\
         [resources.'/mine']\nroles = {{ otto = ['admin'] }}{}{}{}",
        stored("/c/policy", &plain),
        stored("/mine/policy", &plain),
        stored("/library/policy", &plain),
    ))
}

#[test]
fn no_route_ties_another_collections_policy_down() {
    let guard = collections("");
    let denied = "denied modify_access_control /c/policy";
    assert_eq!(put(&guard, "otto", "/mine/x", "<> policy: </c/policy> ."), denied);
    assert_eq!(outcome(by(&guard, "otto").copy(&path("/c/linked"), &path("/mine/x"))), denied);
    assert_eq!(upload(&guard, "otto", "/mine/unused", &reference("/c/policy")), "ok");
    assert_eq!(put(&guard, "otto", "/mine/x", "<> policy: </mine/unused> ."), denied);
    assert_eq!(put(&guard, "otto", "/mine/x", "<> policy: </mine/policy> ."), "ok");
    assert_eq!(
        upload(&guard, "otto", "/mine/policy", &(shipped() + &reference("/c/policy"))),
        denied
    );
    assert_eq!(upload(&guard, "olga", "/c/policy", &shipped()), "ok");
    assert_eq!(outcome(by(&guard, "root").delete(&path("/c"))), "ok");
}

#[test]
fn a_link_that_an_administrator_made_binds_and_can_be_moved_or_repeated() {
    let guard = collections("");
    assert_eq!(upload(&guard, "olga", "/c/spare", &shipped()), "ok");
    assert_eq!(put(&guard, "root", "/mine/x", "<> policy: </c/spare> ."), "ok");
    assert_eq!(
        upload(&guard, "olga", "/c/spare", &shipped()),
        "denied modify_access_control /mine/x"
    );
    assert_eq!(put(&guard, "otto", "/mine/y", "<> policy: </c/spare> ."), "ok");
    assert_eq!(put(&guard, "root", "/mine/z", "<> policy: </c/policy> ."), "ok");
    assert_eq!(outcome(by(&guard, "otto").move_to(&path("/mine/z"), &path("/mine/w"))), "ok");
}

#[test]
fn anyone_may_rely_on_what_is_shared_and_its_trustee_keeps_it() {
    let guard = collections("config.shared = ['/c/policy']");
    for (at, policy) in [("/mine/x", "/c/policy"), ("/mine/y", "/library/policy")] {
        assert_eq!(put(&guard, "otto", at, &format!("<> policy: <{policy}> .")), "ok");
    }
    assert_eq!(upload(&guard, "olga", "/c/policy", &shipped()), "ok");
    assert_eq!(upload(&guard, "ada", "/library/policy", &shipped()), "ok");
    assert_eq!(upload(&guard, "ada", "/policies/ReaderRolePolicySet", ""), "ok");
    assert!(upload(&guard, "otto", "/library/policy", "").starts_with("denied"));
}

#[test]
fn a_pinned_version_blocks_nobody_in_another_collection() {
    let guard = collections("");
    let pinned =
        r#"<PolicySetIdReference Version="1.0">info:fedora/library/policy</PolicySetIdReference>"#;
    assert_eq!(upload(&guard, "otto", "/mine/policy", pinned), "ok");
    assert_eq!(put(&guard, "otto", "/mine/x", "<> policy: </mine/policy> ."), "ok");
    let rewrite = |text: &str| outcome(by(&guard, "root").put(&path("/library/policy"), xml(text)));
    assert_eq!(rewrite("<PolicySet"), "Invalid");
    assert_eq!(rewrite(&policy_set(&reference("/none"))), "BrokenPolicy");
    assert_eq!(
        rewrite(&policy_set(&shipped()).replace("PolicySetId=", "Version='2' PolicySetId=")),
        "ok"
    );
    assert!(!can(&guard, "otto", Action::Read, "/mine/x"));
}

fn grant(agent: &str, to: &str) -> String {
    format!(
        "<> a acl:Authorization ; {agent} ; acl:accessTo <{to}> ; acl:mode acl:Read, acl:Write, acl:Control ."
    )
}

#[test]
fn no_route_ties_another_collections_acl_or_group_down() {
    let guard = guard("config.delegate = 'webac'");
    for (top, keeper) in [("/c", "olga"), ("/mine", "otto")] {
        put(&guard, "root", top, &format!("<> acl:accessControl <{top}/acl> ."));
        put(&guard, "root", &format!("{top}/acl/1"), &grant(&format!("acl:agent '{keeper}'"), top));
    }
    for group in ["/c/group", "/groups/all"] {
        put(&guard, "root", group, "<> a foaf:Group ; foaf:member 'ann' .");
    }
    for target in ["/c/acl", "/c", "/c/later", "/later"] {
        let link = format!("<> acl:accessControl <{target}> .");
        assert_eq!(
            put(&guard, "otto", "/mine/x", &link),
            format!("denied modify_access_control {target}")
        );
    }
    let (foreign, denied) =
        (grant("acl:agentClass </c/group>", "/mine"), "denied modify_access_control /c/group");
    assert_eq!(put(&guard, "otto", "/mine/acl/2", &foreign), denied);
    assert_eq!(put(&guard, "otto", "/mine/spare/1", &foreign), "ok");
    assert_eq!(put(&guard, "otto", "/mine/x", "<> acl:accessControl </mine/spare> ."), denied);
    assert_eq!(
        put(&guard, "otto", "/mine/acl/2", &grant("acl:agentClass </groups/all>", "/mine")),
        "ok"
    );
    assert_eq!(put(&guard, "otto", "/mine/x", "<> acl:accessControl </mine/acl> ."), "ok");
    assert_eq!(put(&guard, "olga", "/c/acl/2", &grant("acl:agentClass </c/group>", "/c")), "ok");
    assert_eq!(put(&guard, "olga", "/c/group", "<> a foaf:Group ."), "ok");
}

#[test]
fn a_link_that_was_planted_while_it_meant_nothing_holds_nothing_still() {
    let guard = collections("");
    let reads_modes = rule(
        "Permit",
        &is_in("Read", "ResourceAttributeDesignator AttributeId='fcrepo-xacml:webac:mode'"),
        "",
    );
    assert_eq!(put(&guard, "otto", "/mine/planted", "<> acl:accessControl </c/acl> ."), "ok");
    assert_eq!(upload(&guard, "otto", "/mine/policy", &(reads_modes + &shipped())), "ok");
    assert_eq!(put(&guard, "otto", "/mine/elsewhere", "<> policy: </mine/policy> ."), "ok");
    assert_eq!(put(&guard, "olga", "/c/acl/1", &grant("acl:agent 'ann'", "/c")), "ok");
    for at in ["/mine", "/mine/planted/below"] {
        let awakened = put(&guard, "otto", at, "<> policy: </mine/policy> .");
        assert_eq!(awakened, "denied modify_access_control /c/acl");
    }
}
