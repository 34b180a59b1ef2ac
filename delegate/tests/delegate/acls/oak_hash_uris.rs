//! Entries on a property follow its value through blank nodes and hash URIs.

use doorward_delegate::repository::Tree;
use doorward_delegate::repository::oxrdf::Triple;
use doorward_delegate::{Body, Guard, Search};

use super::{PREFIXES, caller, insert, listed, oak, statements};
use crate::{by, outcome, path};

const DENIED: &str = "denied set_property /a";
const GIFT: &str = "<> ex:title 'Gift' ; ex:donor <#d> . \
    <#d> ex:name 'Alice' ; ex:lives [ ex:town 'Bath' ; ex:home <#d>, <> ] .";

fn site(turtle: &str, denial: &str) -> Guard {
    let entries = listed("/", &["+ann jcr:all"]) + &listed("/a", &[denial]);
    oak(&format!("{entries}turtle = '''{PREFIXES}{turtle}'''"))
}

fn hiding(privileges: &str) -> Guard {
    site(GIFT, &format!("-ann {privileges} | 'rep:itemNames' = ['donor', 'agent']"))
}

fn literals(triples: Vec<Triple>) -> String {
    let texts = triples.into_iter().filter(|triple| triple.object.is_literal());
    let mut texts: Vec<_> = texts.map(|triple| triple.object.to_string()).collect();
    texts.sort();
    texts.join(" ").replace('"', "")
}

fn seen(guard: &Guard, user: &str) -> String {
    literals(by(guard, user).describe(&path("/a")).unwrap().triples())
}

fn replace(guard: &Guard, turtle: &str) -> String {
    outcome(by(guard, "ann").put(&path("/a"), Body::Triples(statements("/a", turtle))))
}

#[test]
fn what_a_hidden_property_leads_to_shows_nowhere() {
    let guard = hiding("rep:readProperties");
    // A link of the caller's own must not bring it out.
    insert(&guard, "ann", "/a", "<> ex:see <#d> .").unwrap();
    assert_eq!(seen(&guard, "ann"), "Gift");
    let found = |user, word| {
        by(&guard, user).search(&Search::under(path("/")).containing(word)).unwrap().total
    };
    assert_eq!([found("ann", "gift"), found("ann", "bath"), found("root", "bath")], [1, 0, 1]);
    let updated = by(&guard, "ann").update_properties(&path("/a"), |triples| {
        assert!(!literals(triples.clone()).contains("Alice"));
        Ok(triples)
    });
    assert_eq!(outcome(updated), "ok");
    assert_eq!(outcome(by(&guard, "ann").copy(&path("/a"), &path("/b"))), "denied read /a");

    let state = guard.state();
    let location = state.snapshot.locate(&path("/a")).unwrap();
    let all = location.resource().unwrap().triples(&path("/a"));
    let visible = state.authority.visible_triples(&state.snapshot, &caller("ann"), &location, all);
    assert_eq!(literals(visible), "Gift");
}

#[test]
fn a_write_keeps_a_hidden_value_whole_and_cannot_guess_it() {
    let guard = hiding("rep:readProperties jcr:modifyProperties");
    assert_eq!(replace(&guard, "<> ex:title 'New' ."), "ok");
    assert_eq!(seen(&guard, "root"), "Alice Bath New");
    for guess in ["<#d> ex:name 'Alice' .", "<#d> ex:name 'Bea' .", "</%61#d> ex:name 'Alice' ."] {
        assert_eq!(outcome(insert(&guard, "ann", "/a", guess)), DENIED, "{guess}");
        assert_eq!(replace(&guard, guess), DENIED, "{guess}");
    }
}

#[test]
fn a_replaced_hidden_value_leaves_nothing_behind_to_show() {
    let guard = hiding("rep:readProperties");
    assert_eq!(replace(&guard, "<> ex:donor [ ex:name 'Bea' ] ."), "ok");
    assert_eq!([seen(&guard, "ann"), seen(&guard, "root")], ["", "Bea"]);

    let guard = hiding("rep:readProperties");
    insert(&guard, "root", "/a", "<> ex:agent <#d> .").unwrap();
    assert_eq!(replace(&guard, "<> ex:donor 'Bea' ."), "ok");
    assert_eq!([seen(&guard, "ann"), seen(&guard, "root")], ["", "Alice Bath Bea"]);
}

#[test]
fn a_protected_value_can_be_neither_moved_nor_changed_from_within() {
    let held =
        |privilege, turtle| site(turtle, &format!("-ann {privilege} | 'rep:itemNames' = ['hold']"));
    let guard = held("rep:removeProperties", "<> ex:hold 'legal' .");
    assert_eq!(replace(&guard, "<#x> ex:hold 'legal' ."), DENIED);
    assert_eq!(replace(&guard, "<> ex:hold 'fiscal' ."), "ok");
    let guard = held("rep:addProperties", "<#x> ex:hold 'legal' .");
    assert_eq!(replace(&guard, "<#x> ex:hold 'legal' . <> ex:hold 'legal' ."), DENIED);

    let nested =
        "<> ex:hold <#h> ; ex:by <#b> . <#h> ex:term <#t> . <#t> ex:end 2099 . <#b> ex:age 7 .";
    let guard = held("rep:alterProperties", nested);
    assert_eq!(replace(&guard, &nested.replace("2099", "2001")), DENIED);
    assert_eq!(replace(&guard, &nested.replace("<#t> ex:end 2099 .", "")), DENIED);
    assert_eq!(replace(&guard, &nested.replace('7', "8")), "ok");
}
