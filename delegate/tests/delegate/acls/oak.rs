use doorward_delegate::oak::{Pattern, RestrictionProvider, Scope};
use doorward_delegate::repository::{Descendants, Tree};
use doorward_delegate::{Action, Delegate, Part, Question};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{ask, caller, expect, listed, oak, refusal, tables};
use crate::{builder, by, guard, outcome, path, stored};

const READ: &str = "+everyone jcr:read";
const REMOVE: &str = "jcr:removeNode jcr:removeChildNodes";

#[test]
fn oaks_documented_examples_hold() {
    let content = listed("/content", &[READ]);
    let hiding = "-everyone rep:readProperties | 'rep:itemNames' = ['prop1', 'prop2']";
    let own = "+jackrabbit jcr:all";
    let examples = [
        (content.clone(), "permit - read /content /content/a/b; deny - read / /other; deny - remove /content/a"),
        (
            listed("/content", &[READ, hiding]),
            "permit - read /content /content/prop3; deny - read /content/prop1 /content/a/prop2",
        ),
        (
            listed("/content", &["-everyone jcr:read"]) + &listed("/content/public", &[READ]),
            "deny - read /content /content/a; permit - read /content/public /content/public/a",
        ),
        (
            content.clone() + &listed("/content/public", &[&format!("+everyone {REMOVE}")]),
            "permit - read /content /content/public; permit - remove /content/public/a;
             deny - remove /content/a /content/public",
        ),
        (
            listed("/content", &[READ, &format!("+authorGroup {REMOVE}")]),
            "permit a+authorGroup read /content/a; permit a+authorGroup remove /content/a; deny a remove /content/a",
        ),
        (
            content + &listed("/content/private", &["-everyone jcr:read", "+powerfulGroup jcr:all"]),
            "permit a read /content; deny a read /content/private;
             permit a+powerfulGroup jcr:all /content/private; deny a+powerfulGroup jcr:all /content",
        ),
        (
            listed("/home/jackrabbit", &[own, "-everyone jcr:all"]),
            "permit jackrabbit jcr:all /home/jackrabbit; deny a read /home/jackrabbit;
             deny a+jackrabbit read /home/jackrabbit",
        ),
        (
            listed("/home/jackrabbit", &[own]) + &listed("/home/jackrabbit/private", &["-everyone jcr:all"]),
            "permit jackrabbit jcr:all /home/jackrabbit/private; deny a read /home/jackrabbit/private",
        ),
    ];
    for (tree, cases) in examples {
        expect(&oak(&tree), cases);
    }
}

/// Checks that an entry at `/foo` with `restrictions` applies to `matching` and not to `others`.
#[track_caller]
fn restricted(restrictions: &str, matching: &str, others: &str) {
    let guard = oak(&listed("/foo", &[&format!("{READ} | {restrictions}")]));
    for (paths, expected) in [(matching, true), (others, false)] {
        for at in paths.split_whitespace() {
            assert_eq!(
                ask(&guard, "-", "read", at, false).is_permit(),
                expected,
                "{restrictions} on {at}"
            );
        }
    }
}

#[test]
fn globs_match_as_in_oak() {
    restricted("", "/foo /foo/a/b", "/bar");
    // A pattern can match a sibling such as /foocat, but an ACL governs only its subtree.
    for (glob, matching, others) in [
        ("", "/foo", "/foo/a"),
        ("*", "/foo /foo/a", "/bar /foox"),
        ("/*cat", "/foo/cat /foo/a/tomcat", "/foo/cat/a"),
        ("*cat", "/foo/a/tomcat", "/foo/cats /foocat"),
        ("/*/cat", "/foo/a/cat /foo/a/b/cat", "/foo/cat"),
        ("/cat*", "/foo/cat /foo/cats/a", "/foo/a/cat"),
        ("*/cat", "/foo/cat /foo/a/cat", "/foo/cat/a /foox/cat"),
        ("cat/*", "", "/foocat /foocat/a /foo/cat/a"),
        ("cat/", "", "/foocat /foocat/a /foo/cat/a"),
        ("/cat/*", "/foo/cat/a", "/foo/cat"),
        ("/cat/", "/foo/cat/a", "/foo/cat"),
        ("/*cat/*", "/foo/tomcat/a", "/foo/tomcat"),
        ("*cat/*", "/foo/tomcat/a", "/foo/tomcat"),
        ("/cat", "/foo/cat /foo/cat/a", "/foo/cats"),
        ("cat", "", "/foo/cat /foocat /foocat/a"),
    ] {
        restricted(&format!("'rep:glob' = '{glob}'"), matching, others);
        restricted(&format!("'rep:globs' = ['/never', '{glob}']"), matching, others);
    }
    restricted("'rep:glob' = '/cafe\u{301}'", "/foo/caf\u{e9}", "/foo/cafe");
    restricted("'rep:globs' = []", "", "/foo /foo/a");
    let at_root = |glob| oak(&listed("/", &[&format!("{READ} | 'rep:glob' = '{glob}'")]));
    expect(&at_root("/cat"), "deny - read /cat /cat/a /");
    for glob in ["*", "**"] {
        expect(&at_root(glob), "permit - read /cat /cat/a; deny - read /");
    }
    expect(&at_root(""), "permit - read /; deny - read /cat");
    expect(&at_root("cat"), "permit - read /cat /cat/a; deny - read /cats /");
}

#[test]
fn the_other_restrictions_match_as_in_oak() {
    let all = "/foo/cat /foo/a/cat/b /foo/tomcat";
    restricted("'rep:subtrees' = ['/cat']", "/foo/cat /foo/a/cat/b", "/foo/tomcat /foo");
    restricted("'rep:subtrees' = ['cat']", all, "/foo/cats");
    restricted("'rep:subtrees' = ['/cat/']", "/foo/a/cat/b", "/foo/cat /foo/tomcat");
    restricted("'rep:subtrees' = ['']", "", all);
    restricted("'rep:subtrees' = []", "", all);
    restricted("'rep:itemNames' = ['cat', 'dog']", "/foo/cat /foo/a/dog", "/foo /foo/cat/a");
    restricted("'rep:prefixes' = ['dc']", "/foo/dc:a", "/foo /foo/dcterms:a /foo/dc:a/b");
    restricted("'rep:prefixes' = ['']", "/foo /foo/a", "/foo/dc:a");
    restricted("'rep:current' = []", "/foo", "/foo/a");
    restricted("'rep:glob' = '/a', 'rep:itemNames' = ['cat']", "/foo/a/cat", "/foo/cat /foo/a");
    let files = listed("/foo", &[&format!("{READ} | 'rep:ntNames' = ['nt:file']")])
        + &stored("/foo/f", "x");
    expect(&oak(&files), "permit - read /foo/f /foo/f/fcr:metadata; deny - read /foo /foo/none");
    restricted("'rep:ntNames' = ['nt:folder']", "/foo", "/foo/none");
    restricted("'rep:ntNames' = ['nt:hierarchyNode', 'nt:base']", "", "/foo");
}

struct Extensions;

impl RestrictionProvider for Extensions {
    fn name(&self) -> &str {
        "ex:extensions"
    }

    fn compile(&self, values: &[String], _: Scope<'_>) -> Result<Pattern, String> {
        let endings = values.to_vec();
        Ok(Box::new(move |item| endings.iter().any(|end| item.node_path().ends_with(end))))
    }
}

#[test]
fn a_custom_restriction_counts_and_its_loss_denies() {
    let tree = "[config]\ndelegate = 'oak'".to_owned()
        + &listed("/a", &[READ, "-everyone jcr:read | 'ex:extensions' = ['.tif']"]);
    let custom = builder(&tree).restriction(Extensions).build().unwrap();
    expect(&custom, "permit - read /a/b.jpg; deny - read /a/b.tif");
    assert!(refusal(&tree).contains("AccessControl0001"));

    let mut text = Vec::new();
    doorward_delegate::repository::scenario::export(&custom.state().snapshot, &mut text).unwrap();
    let verdict = ask(&guard(&String::from_utf8(text).unwrap()), "-", "read", "/a/b.jpg", false);
    assert!(!verdict.is_permit() && verdict.reason().contains("ex:extensions"), "{verdict}");
}

#[test]
fn aggregates_are_exactly_their_members() {
    let config = "[config.oak.privileges]\n'ex:sign' = {}\n'ex:publish' = { aggregates = ['ex:sign', 'jcr:read'] }\n";
    let properties = "rep:addProperties rep:alterProperties rep:removeProperties";
    for (aggregate, members) in [
        ("jcr:read", "rep:readNodes rep:readProperties"),
        ("jcr:modifyProperties", properties),
        ("jcr:write", "jcr:modifyProperties jcr:addChildNodes jcr:removeNode jcr:removeChildNodes"),
        ("rep:write", "jcr:write jcr:nodeTypeManagement"),
        ("ex:publish", "ex:sign jcr:read"),
        (
            "jcr:all",
            "jcr:read rep:write jcr:readAccessControl jcr:modifyAccessControl jcr:lockManagement \
             jcr:versionManagement jcr:retentionManagement jcr:lifecycleManagement rep:userManagement \
             rep:indexDefinitionManagement jcr:namespaceManagement jcr:nodeTypeDefinitionManagement \
             jcr:workspaceManagement rep:privilegeManagement ex:sign",
        ),
    ] {
        let (_, fewer) = members.split_once(' ').unwrap();
        let entries =
            [format!("+whole {aggregate}"), format!("+parts {members}"), format!("+fewer {fewer}")];
        let guard =
            oak(&(config.to_owned() + &listed("/a", &entries.each_ref().map(String::as_str))));
        expect(&guard, &format!("permit parts {aggregate} /a; deny fewer {aggregate} /a"));
        members
            .split_whitespace()
            .for_each(|member| expect(&guard, &format!("permit whole {member} /a")));
    }
}

#[test]
fn actions_need_their_privileges_on_the_right_node() {
    let entries = [
        "+add jcr:addChildNodes",
        "+set jcr:modifyProperties",
        "+node jcr:removeNode",
        "+kids jcr:removeChildNodes",
        "+see jcr:readAccessControl",
        "+own jcr:modifyAccessControl",
    ];
    expect(
        &oak(&listed("/a", &entries)),
        "permit add add_node /a/b; deny add add_node /a; deny set add_node /a/b;
         permit set set_property /a; deny add set_property /a;
         deny node remove /a/b; deny kids remove /a/b; permit node+kids remove /a/b; deny node+kids remove /a;
         permit kids remove_child_nodes /a; deny node remove_child_nodes /a;
         permit see read /a/rep:policy; deny see set_property /a/rep:policy; deny see read /a;
         permit own set_property /a/rep:policy; deny own read_access_control /a",
    );
}

#[test]
fn deletes_check_descendants_unless_told_not_to() {
    let tree = listed("/a", &["+ann jcr:all"]) + &listed("/a/b/c", &["-ann jcr:removeNode"]);
    assert_eq!(outcome(by(&oak(&tree), "ann").delete(&path("/a/b"))), "denied remove /a/b/c");
    let lenient = oak(&format!("oak.check_descendants = false\n{tree}"));
    assert_eq!(outcome(by(&lenient, "ann").delete(&path("/a/b/c"))), "denied remove /a/b/c");
    assert_eq!(outcome(by(&lenient, "ann").delete(&path("/a/b"))), "ok");
}

#[test]
fn the_repository_acl_the_read_policy_and_administrators_stand_apart() {
    let root = listed("/", &["+ann jcr:all", "-everyone jcr:all"])
        + &format!("repository_acl = [{}]", tables(&["+bob jcr:all"]));
    expect(
        &oak(&root),
        "permit bob jcr:namespaceManagement /; deny ann jcr:namespaceManagement /; deny bob read / /a;
         permit bob read /rep:repoPolicy; deny ann read /rep:repoPolicy; deny bob read /a/rep:repoPolicy;
         permit - read /jcr:system/rep:namespaces /jcr:system/jcr:nodeTypes/x /jcr:system/rep:privileges;
         deny - read /jcr:system; deny - add_node /jcr:system/rep:privileges/x",
    );
    let config = "oak = { read_paths = ['/help'], administrative_principals = ['ops'] }";
    expect(
        &oak(&format!("{config}{root}")),
        "permit - read /help/a; deny - read /helper /jcr:system/rep:namespaces;
         permit cy+ops jcr:all /a /rep:repoPolicy; permit ops remove /a",
    );
}

#[test]
fn an_explanation_shows_each_entry_in_its_order() {
    let tree = listed("/a", &["+ann rep:readNodes", READ, "+everyone jcr:write"])
        + &listed("/a/b", &["-everyone jcr:read", "+everyone jcr:read | 'rep:glob' = '/x'"]);
    let verdict = ask(&oak(&tree), "ann", "jcr:read", "/a/b", true);
    assert_eq!(
        verdict.to_string(),
        "jcr:read on /a/b: denied by entry 1 of /a/b (deny everyone jcr:read)"
    );
    let effects: Vec<_> =
        verdict.trace().iter().map(|line| line.rsplit("): ").next().unwrap()).collect();
    assert_eq!(
        effects,
        [
            "needs jcr:read on /a/b",
            "allows rep:readNodes",
            "its restrictions do not match",
            "denies rep:readProperties",
            "is about other privileges",
            "is outranked"
        ]
    );
}

#[test]
fn bad_entries_and_settings_are_refused_at_load() {
    let entry = |entry: &str| listed("/a", &[entry]);
    let privileges = |table: &str| format!("[config.oak.privileges]\n{table}");
    for (text, cause) in [
        (entry("+ann jcr:addNodes"), "AccessControl0010"),
        (entry("-ann jcr:read").replace("'ann'", "'ann '"), "AccessControl0008"),
        (entry("+ann"), "AccessControl0009"),
        ("[resources.'/a']\nacl = [{ allow = ['jcr:read'] }]".into(), "AccessControl0008"),
        ("[resources.'/a']\nrepository_acl = []".into(), "AccessControl0012"),
        ("[resources.'/a/rep:policy']".into(), "reserved"),
        (entry("+ann jcr:read | 'rep:glob' = ['a']"), "one value"),
        (entry(&format!("+ann jcr:read | 'rep:glob' = '{}'", "*".repeat(21))), "20 wildcards"),
        (entry(&format!("+{} jcr:read", "a".repeat(64 << 10))), "65536 bytes"),
        (listed("/a", &[READ; 4097]), "4096 entries"),
        (privileges(&(0..101).map(|n| format!("p{n} = {{}}\n")).collect::<String>()), "100 custom"),
        (privileges("a = { aggregates = ['a'] }"), "aggregates itself"),
        (privileges("read = {}"), "cannot be the name"),
    ] {
        let error = refusal(&text);
        assert!(error.contains(cause), "{error}");
    }
}

const PLACES: [&str; 7] = ["/a", "/a/b", "/a/b/c", "/a/b/c/d", "/a/b/e", "/a/f", "/a/f/g"];
const ENTRIES: [&str; 6] = [
    "+ann jcr:write",
    "-ann jcr:removeNode",
    "-ann jcr:removeChildNodes",
    "-everyone jcr:write",
    "+everyone jcr:removeNode",
    "-ann jcr:removeNode | 'rep:itemNames' = ['d', 'g']",
];

proptest! {
    #![proptest_config(Config { cases: 64, rng_seed: RngSeed::Fixed(9), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_delete_skips_only_what_cannot_differ(choices in prop::array::uniform7(0..20usize)) {
        let table = |(at, choice): (&&str, usize)| match ENTRIES.get(choice) {
            Some(entry) => listed(at, &[entry]),
            None => format!("\n[resources.'{at}']\n"),
        };
        let tree: String = PLACES.iter().zip(choices).map(table).collect();
        let guard = oak(&(listed("/", &["+everyone jcr:all"]) + &tree));
        let (state, ann) = (guard.state(), caller("ann"));
        for top in PLACES {
            let location = state.snapshot.locate(&path(top)).unwrap();
            let one_by_one = Descendants::and_self(&state.snapshot, location).all(|at| {
                let at = at.unwrap();
                let mut question = Question::new(&state.snapshot, &ann, Action::Remove, &at);
                question.part = Part::Properties;
                doorward_delegate::oak::OakDelegate::default().decide(&question, state.authority.policies()).is_permit()
            });
            prop_assert_eq!(ask(&guard, "ann", "remove", top, false).is_permit(), one_by_one, "{}", top);
        }
    }
}
