use doorward_delegate::Guard;

use super::{PREFIXES, ask, authorization, described, expect, insert, linked, refusal, webac};
use crate::{by, outcome, path};

const UNION: &str = "webac.algorithm = 'union'\n";

fn grant(at: &str, agent: &str, target: &str, modes: &str) -> String {
    authorization(at, &format!("{agent} ; acl:accessTo <{target}> ; acl:mode {modes}"))
}

fn library(config: &str) -> Guard {
    let staff = "acl:agentClass </groups/staff>";
    let tables = [
        linked("/lib", "/acls/lib"),
        described("/groups/staff", "<> a foaf:Group ; foaf:member 'ann', 'cy' ."),
        grant("/acls/lib/a", "acl:agent 'ann'", "/lib/x", "acl:Read"),
        grant("/acls/lib/b", staff, "/lib/x", "acl:Read, acl:Write"),
        grant("/acls/lib/c", "acl:agent 'cy'", "/lib", "acl:Read, acl:Write"),
        grant("/acls/lib/d", staff, "/lib/y", "acl:Read"),
        ["/lib/x/k", "/lib/y", "/lib/z", "/acls/empty"].map(|at| described(at, "")).concat(),
    ];
    webac(&(config.to_owned() + &tables.concat()))
}

#[test]
fn the_tiers_and_the_union_differ_as_in_fedora() {
    let (tiers, union) = (library(""), library(UNION));
    expect(
        &tiers,
        "deny ann set_property /lib/x; deny cy set_property /lib/y; permit ann read /lib/x/k",
    );
    expect(
        &union,
        "permit ann set_property /lib/x; permit cy set_property /lib/y; deny ann read /lib/x/k",
    );
    for (who, at, tier) in
        [("ann", "/lib/x", 1), ("cy", "/lib/x", 2), ("cy", "/lib/y", 2), ("cy", "/lib/z", 3)]
    {
        let trace = ask(&tiers, who, "set_property", at, true).trace().join("\n");
        assert!(trace.contains(&format!("\ntier {tier},")), "{trace}");
    }
    // A path that holds nothing is judged as its nearest ancestor only by Fedora 4.7.
    expect(
        &union,
        "permit ann add_node /lib/x/new /lib/x/new/deep; deny ann add_node /lib/x/k/new",
    );
    for guard in [tiers, union] {
        expect(
            &guard,
            "permit cy set_property /lib/x /lib/z; deny ann read /lib/z; permit cy read /lib/z",
        );
        insert(&guard, "root", "/lib/z", "<> acl:accessControl </acls/empty> .").unwrap();
        expect(&guard, "deny cy read /lib/z /lib/z/below; permit cy read /lib");
    }
}

#[test]
fn each_mode_gives_only_its_own_actions() {
    let modes = ["Read", "Write", "Append", "Control"];
    let rule = |mode| {
        grant(&format!("/acl/{mode}"), &format!("acl:agent '{mode}'"), "/a", &format!("acl:{mode}"))
    };
    let guard = webac(&(linked("/a", "/acl") + &modes.map(rule).concat()));
    for (action, needed) in [
        ("read", "Read"),
        ("add_node", "Write"),
        ("set_property", "Write"),
        ("remove", "Write"),
        ("read_access_control", "Control"),
        ("modify_access_control", "Control"),
    ] {
        for mode in modes {
            assert_eq!(
                ask(&guard, mode, action, "/a", false).is_permit(),
                mode == needed,
                "{mode} {action}"
            );
        }
    }
    expect(&guard, "permit - remove_child_nodes /a /; deny Read read / /acl");
}

#[test]
fn the_public_is_a_group_and_classes_match_on_ancestors() {
    let tables = [
        linked("/a", "/acl"),
        described("/a/set", "<> a ex:Set ."),
        described("/a/set/item", "<> ex:mentions ex:Other . <#part> a ex:Other ."),
        grant("/acl/1", "acl:agent foaf:Agent", "/a/open", "acl:Read"),
        grant("/acl/2", "acl:agentClass foaf:Agent", "/a/too", "acl:Read"),
        grant("/acl/3", "acl:agent 'ann'", "/a", "acl:Write"),
        grant("/acl/4", "acl:agent 'bob'", "/a/open", "acl:Write"),
        authorization("/acl/5", "acl:agent 'staff' ; acl:accessToClass ex:Set ; acl:mode acl:Read"),
        authorization(
            "/acl/6",
            "acl:agent 'dan' ; acl:accessToClass ex:Other, ex:Se ; acl:mode acl:Read",
        ),
    ]
    .concat();
    expect(
        &webac(&tables),
        "permit - read /a/open /a/too /a/open/x; deny - read /a; deny ann set_property /a/open;
         deny bob read /a/open; permit cy+staff read /a/set /a/set/item; deny cy+staff read /a;
         deny dan read /a/set /a/set/item",
    );
    expect(
        &webac(&(UNION.to_owned() + &tables)),
        "permit cy+staff read /a/set; deny cy+staff read /a/set/item",
    );
}

#[test]
fn only_typed_direct_children_and_typed_groups_count() {
    let reads = "acl:accessTo </a> ; acl:mode acl:Read";
    let tables = [
        linked("/a", "/acl"),
        described("/acl/untyped", &format!("<> acl:agent 'ann' ; {reads} .")),
        authorization("/acl/deep/rule", &format!("acl:agent 'bob' ; {reads}")),
        authorization(
            "/acl/groups",
            &format!("acl:agentClass </plain>, </outer>, <http://example.org/g> ; {reads}"),
        ),
        authorization(
            "/acl/later",
            &format!("acl:agentGroup </inner> ; acl:agentClass acl:AuthenticatedAgent ; {reads}"),
        ),
        described("/plain", "<> foaf:member 'cy' ."),
        described("/outer", "<> a foaf:Group ; foaf:member </inner>, 'eve' ."),
        described("/inner", "<> a foaf:Group ; foaf:member 'dan' ."),
    ];
    expect(
        &webac(&tables.concat()),
        "permit eve read /a; deny ann read /a; deny bob read /a; deny cy read /a; deny dan read /a",
    );
}

#[test]
fn a_link_that_leads_nowhere_denies_and_says_why() {
    let tables = [
        linked("/", "/acl"),
        grant("/acl/all", "acl:agent foaf:Agent", "/", "acl:Read"),
        linked("/outside", "http://example.org/acl"),
        linked("/missing", "/gone"),
        described("/literal", "<> acl:accessControl 'info:fedora/acl' ."),
        described("/several", "<> acl:accessControl </acl>, </other> ."),
    ];
    let guard = webac(&tables.concat());
    expect(
        &guard,
        "permit - read /fine /several; deny - read /outside /missing /literal /literal/x",
    );
    for (at, cause) in [
        ("/outside", "no resource of"),
        ("/literal", "is a literal"),
        ("/missing", "/gone"),
        ("/several", "warning"),
    ] {
        let reason = ask(&guard, "-", "read", at, false).to_string();
        assert!(reason.contains(cause), "{reason}");
    }
    assert_eq!(guard.webac_acl(&path("/fine/x")), Some(path("/acl")));
    assert_eq!(guard.webac_acl(&path("/outside")), None);
}

#[test]
fn base_uris_are_stripped_for_their_own_kind() {
    let tables = linked("/a", "/acl")
        + &grant(
            "/acl/1",
            "acl:agent <urn:staff:ann>, <urn:team:maps> ; acl:agentClass </g>",
            "/a",
            "acl:Read",
        )
        + &described("/g", "<> a foaf:Group ; foaf:member <urn:staff:cy> .");
    expect(&webac(&tables), "deny ann read /a; deny cy read /a; permit urn:staff:ann read /a");
    let bases = "webac = { user_base_uri = 'urn:staff:', group_base_uri = 'urn:team:' }\n";
    expect(
        &webac(&(bases.to_owned() + &tables)),
        "permit ann read /a; permit cy read /a; permit x+maps read /a; deny maps read /a; deny x+ann read /a",
    );
    expect(
        &webac(&(bases.replace('{', "{ algorithm = 'union',") + &tables)),
        "permit ann read /a; permit x+maps read /a; deny cy read /a; permit urn:staff:cy read /a",
    );
}

#[test]
fn the_fallback_denies_unless_a_file_grants() {
    expect(&webac(""), "deny ann read / /a; deny - add_node /a");
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("fallback.ttl");
    let config = format!("webac.fallback = '{}'\n", file.display());
    let text = format!(
        "{PREFIXES}\r\n<#r> a acl:Authorization ; acl:agent foaf:Agent ; acl:accessTo </> ; acl:mode acl:Read .\r\n\
         <#w> a acl:Authorization ; acl:agent 'ann' ; acl:accessTo </> ; acl:mode acl:Write .\r\n\r\n"
    );
    let marked = format!("\u{FEFF}{text}");
    let wide = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.into_bytes(), wide, marked.into_bytes()] {
        std::fs::write(&file, bytes).unwrap();
        let guard = webac(&(config.clone() + &linked("/own", "/acl")));
        expect(
            &guard,
            "permit - read / /a/b; deny - add_node /a; permit ann add_node /a; deny - read /own",
        );
    }
    // Fedora 4.7 reads the whole file as one rule.
    expect(&webac(&(config.clone() + UNION)), "permit - add_node /a");
    for (text, cause) in [("<a> <b>", "line 1"), ("<a> <b> <c> .", "acl:Authorization")] {
        std::fs::write(&file, text).unwrap();
        let error = refusal(&format!("[config]\n{config}"));
        assert!(error.contains("fallback.ttl") && error.contains(cause), "{error}");
    }
}

#[test]
fn deletes_need_write_on_every_descendant_and_listings_need_read() {
    let guard = library("");
    assert_eq!(outcome(by(&guard, "cy").delete(&path("/lib"))), "denied remove /lib/y");
    insert(&guard, "root", "/lib/z", "<> acl:accessControl </acls/empty> .").unwrap();
    let children = by(&guard, "cy").describe(&path("/lib")).unwrap().children().unwrap();
    assert_eq!(children, [path("/lib/x"), path("/lib/y")]);
    assert_eq!(outcome(by(&guard, "cy").delete(&path("/lib/x"))), "ok");
}

/// An explanation weighs every authorization, and a decision only those that can still matter.
#[test]
fn a_decision_agrees_with_its_explanation() {
    let rules = [
        "acl:agent 'ann' ; acl:accessTo </a> ; acl:mode acl:Write",
        "acl:agent 'ann' ; acl:accessToClass ex:T ; acl:mode acl:Read",
        "acl:agent 'ann' ; acl:accessToClass ex:T ; acl:mode acl:Control",
        "acl:agent 'staff' ; acl:accessTo </a> ; acl:mode acl:Read",
        "acl:agent 'staff' ; acl:accessToClass ex:T ; acl:mode acl:Write",
    ];
    let top = described("/a", "<> a ex:T ; acl:accessControl </acl> .") + &described("/a/b", "");
    for (config, chosen) in ["", UNION].into_iter().flat_map(|it| (0..32).map(move |n| (it, n))) {
        let kept = (0..rules.len()).filter(|at| chosen & (1 << at) != 0);
        let acl: String = kept.map(|at| authorization(&format!("/acl/{at}"), rules[at])).collect();
        let guard = webac(&format!("{config}{top}{acl}"));
        for (action, mode) in [("read", "Read"), ("set_property", "Write")] {
            let verdict = ask(&guard, "ann+staff", action, "/a/b", true);
            let held = verdict.trace().iter().rev().nth(1).unwrap();
            assert_eq!(verdict.is_permit(), held.contains(mode), "{config}{acl}{action}");
        }
    }
}
