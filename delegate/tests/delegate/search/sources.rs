//! Sources that say what they supply: filters, quick reads, deletes and deadlines.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use doorward_delegate::engine::{AttributeKey, Category, FinderError, Value};
use doorward_delegate::filter::{Language, Precision};
use doorward_delegate::finders::{AttributeSource, DependsOn, Supplied};
use doorward_delegate::repository::{
    Error, Location, Locations, Resource, ResourcePath, Snapshot, Tree,
};
use doorward_delegate::{Action, Allowance, Body, Caller, Guard, Part, Question};

use super::Mirror;
use crate::allowance::{HOUR, many, within};
use crate::{builder, by, is_in, outcome, path, policy_set, rule, shipped, stored, triples};

type Answer = Result<Option<Vec<Value>>, FinderError>;
type Asked = Arc<Mutex<Vec<String>>>;

struct Source {
    supplies: Option<Vec<Supplied>>,
    answer: fn(&Question<'_>) -> Answer,
    asked: Asked,
}

impl AttributeSource for Source {
    fn find(&self, key: &AttributeKey, question: &Question<'_>) -> Answer {
        self.asked.lock().unwrap().push(key.id.to_string());
        if key.id == "urn:x" { (self.answer)(question) } else { Ok(None) }
    }

    fn supplies(&self) -> Option<Vec<Supplied>> {
        self.supplies.clone()
    }
}

/// ann and bob are admins of `/a`, unless `test` holds. Its ten children are named by numbers.
fn site(
    test: &str,
    supplied: Option<Supplied>,
    answer: fn(&Question<'_>) -> Answer,
) -> (Guard, Asked) {
    let policy = stored("/p", &policy_set(&(rule("Deny", test, "") + &shipped())));
    let children = many(10, "\n", |n| format!("[resources.'/a/in/{n}']"));
    let tree = format!(
        "[resources.'/a']\npolicy = '/p'\nroles = {{ ann = ['admin'], bob = ['admin'] }}\n{children}{policy}"
    );
    let asked = Asked::default();
    let source =
        Source { supplies: supplied.map(|it| vec![it]), answer, asked: Arc::clone(&asked) };
    (builder(&tree).attribute_source(source).build().unwrap(), asked)
}

fn of_subject(value: &str, id: &str) -> String {
    is_in(value, &format!("SubjectAttributeDesignator AttributeId='{id}'"))
}

fn of_resource(value: &str, id: &str) -> String {
    is_in(value, &format!("ResourceAttributeDesignator AttributeId='{id}'"))
}

fn user(question: &Question<'_>) -> Answer {
    Ok(question.caller.name().map(|name| vec![name.into()]))
}

fn name(question: &Question<'_>) -> Answer {
    let name = question.location.path().name();
    Ok((name != "4").then(|| vec![name.into()]))
}

fn has_exact_filter(guard: &Guard) -> bool {
    by(guard, "ann").filter(Part::Properties, Language::Sparql, Precision::Exact).is_ok()
}

fn reads_quickly(guard: &Guard) -> bool {
    outcome(by(guard, "ann").only_if_quick().describe(&path("/a"))) == "ok"
}

/// Whether a delete of ten children is judged without a look at each.
fn deletes_quickly(guard: &Guard) -> bool {
    let (state, ann) = (guard.state(), Caller::user("ann"));
    let counted = Counted(&state.snapshot, Mutex::new(0));
    assert!(state.authority.decide(&counted, &ann, Action::Remove, path("/a/in")).is_permit());
    counted.1.into_inner().unwrap() == 0
}

/// Counts how often all the children of a resource are listed.
struct Counted<'a>(&'a Snapshot, Mutex<usize>);

impl Tree for Counted<'_> {
    fn resource(&self, path: &ResourcePath) -> Result<Option<Resource>, Error> {
        self.0.resource(path)
    }

    fn child_names(&self, path: &ResourcePath) -> Result<Vec<String>, Error> {
        *self.1.lock().unwrap() += 1;
        self.0.child_names(path)
    }

    fn locate(&self, path: &ResourcePath) -> Result<Location<'_>, Error> {
        self.0.locate(path)
    }

    fn children_toward_controls<'a>(&'a self, at: &Location<'a>) -> Result<Locations<'a>, Error> {
        self.0.children_toward_controls(at)
    }
}

fn shortcuts(guard: &Guard) -> [bool; 3] {
    [has_exact_filter(guard), reads_quickly(guard), deletes_quickly(guard)]
}

#[test]
fn a_declared_source_takes_nothing_from_what_it_does_not_name() {
    let named = || Some(Supplied::new(Category::AccessSubject, "urn:x"));
    let (guard, asked) = site(&of_subject("bob", "urn:other"), named(), user);
    assert_eq!(shortcuts(&guard), [true; 3]);
    assert_eq!(*asked.lock().unwrap(), [""; 0]);

    let (guard, asked) = site(&of_resource("bob", "urn:x"), named(), user);
    assert!(has_exact_filter(&guard) && reads_quickly(&guard));
    assert_eq!(*asked.lock().unwrap(), [""; 0], "the category differs");

    let (guard, asked) = site(&of_subject("bob", "urn:other"), None, user);
    assert_eq!(shortcuts(&guard), [false; 3]);
    assert!(asked.lock().unwrap().contains(&"urn:other".to_owned()));
}

#[test]
fn what_it_names_keeps_the_shortcuts_that_it_promises() {
    let named = || Supplied::new(Category::AccessSubject, "urn:x");
    let by_request = || named().depending_on(DependsOn::Request);
    for (supplied, expected) in [
        (named(), [false, false, false]),
        (named().without_blocking(), [false, true, false]),
        (named().depending_on(DependsOn::Resource), [false, false, false]),
        (by_request(), [true, false, true]),
        (by_request().without_blocking(), [true, true, true]),
    ] {
        let (guard, _) = site(&of_subject("bob", "urn:x"), Some(supplied.clone()), user);
        assert_eq!(shortcuts(&guard), expected, "{supplied:?}");
        let mut mirror = Mirror::new(Language::Sparql);
        mirror.follow(&guard);
        for (name, reads) in [("ann", true), ("bob", false)] {
            assert_eq!(crate::can(&guard, name, Action::Read, "/a"), reads);
            mirror.check(&guard, &Caller::user(name), "by the caller");
        }
    }
}

#[test]
fn an_attribute_of_the_resource_is_indexed_and_never_comes_from_triples() {
    let supplied = Supplied::new(Category::Resource, "urn:x").depending_on(DependsOn::Resource);
    let (guard, _) = site(&of_resource("3", "urn:x"), Some(supplied), name);
    let stated = Body::Triples(triples("/a/in/4", "<> <urn:x> '3' ."));
    by(&guard, "ann").put(&path("/a/in/4"), stated).unwrap();
    assert!(crate::can(&guard, "ann", Action::Read, "/a/in/4"));
    assert_eq!(outcome(by(&guard, "ann").delete(&path("/a/in"))), "denied remove /a/in/3");

    let mut mirror = Mirror::new(Language::Sparql);
    mirror.follow(&guard);
    assert!(has_exact_filter(&guard));
    assert_eq!(mirror.check(&guard, &Caller::user("ann"), "by the resource"), 2);
}

#[test]
fn a_source_sees_the_deadline_and_giving_up_at_it_fails_the_request() {
    fn waits(question: &Question<'_>) -> Answer {
        match question.deadline().map(|end| end.saturating_duration_since(Instant::now())) {
            Some(left) if left < HOUR / 2 => {
                std::thread::sleep(left);
                Err(FinderError::new("the directory did not answer"))
            }
            Some(left) if left <= HOUR => Ok(Some(vec!["bounded".into()])),
            _ => Ok(None),
        }
    }
    let (guard, _) = site(&of_subject("bounded", "urn:x"), None, waits);
    let read = |time| outcome(within(&guard, "ann", Allowance::new(time)).describe(&path("/a")));
    assert_eq!(outcome(by(&guard, "ann").describe(&path("/a"))), "ok");
    assert_eq!(read(Duration::MAX), "ok");
    assert_eq!(read(HOUR), "denied read /a");
    assert_eq!(read(Duration::from_millis(50)), "Exceeded");
}
