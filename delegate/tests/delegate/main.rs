//! The delegates and the guard, through the public API.
#![expect(clippy::unwrap_used, clippy::panic, reason = "a failed step should fail the test")]

mod acls;
mod allowance;
mod cascade;
mod costs;
mod delegates;
mod fedora;
mod guard;
mod inspect;
mod layers;
mod overtaking;
mod policies;
mod protection;
mod quick;
mod reliance;
mod rights;
mod scenarios;
mod search;
mod transfer;

use doorward_delegate::repository::oxrdf::Triple;
use doorward_delegate::repository::{Binary, Content, Repository, ResourcePath, Roles};
use doorward_delegate::{Action, Body, Builder, Caller, Error, Guard, Scenario, Session};

fn path(text: &str) -> ResourcePath {
    text.parse().unwrap()
}

fn builder(scenario: &str) -> Builder {
    let repository = Repository::in_memory();
    let scenario = Scenario::read(scenario.as_bytes(), "test.toml".as_ref(), &repository).unwrap();
    Guard::builder(repository).scenario(scenario)
}

fn guard(scenario: &str) -> Guard {
    builder(scenario).build().unwrap()
}

/// A session of the user `name`. The empty name is anonymous, and `root` is an administrator.
fn by<'a>(guard: &'a Guard, name: &str) -> Session<'a> {
    let caller = Caller::user(name);
    guard.session(Box::leak(Box::new(if name == "root" {
        caller.as_administrator()
    } else {
        caller
    })))
}

fn can(guard: &Guard, name: &str, action: Action, at: &str) -> bool {
    by(guard, name).decide(action, path(at)).is_permit()
}

fn roles(pairs: &[(&str, &str)]) -> Roles {
    Roles::from_pairs(pairs.iter().copied()).unwrap()
}

/// Turtle in which `<>` is the resource at `at`, and `policy:` the property of that name.
fn triples(at: &str, turtle: &str) -> Vec<Triple> {
    let parser = oxttl::TurtleParser::new().with_base_iri(path(at).to_iri()).unwrap();
    let parser =
        parser.with_prefix("policy", doorward_delegate::repository::vocabulary::POLICY).unwrap();
    parser.for_slice(turtle).map(Result::unwrap).collect()
}

fn file(text: &str, mime_type: &str) -> Body {
    Body::Binary(Binary::new(Content::from_bytes(text.as_bytes()), mime_type.parse().unwrap()))
}

fn xml(text: &str) -> Body {
    file(text, "application/xml")
}

/// `ok`, or the error's kind; for a denial, with its action and path.
fn outcome<T>(result: Result<T, Error>) -> String {
    let name = |debug: String| debug.split(['(', ' ']).next().unwrap().to_owned();
    match result {
        Ok(_) => "ok".to_owned(),
        Err(Error::Denied(verdict)) => format!("denied {} {}", verdict.action(), verdict.path()),
        Err(Error::Conflict(conflict)) => name(format!("{conflict:?}")),
        Err(other) => name(format!("{other:?}")),
    }
}

/// An XACML 2.0 policy set that combines `children` by deny-overrides.
fn policy_set(children: &str) -> String {
    format!(
        r#"<PolicySet xmlns="urn:oasis:names:tc:xacml:2.0:policy:schema:os" PolicySetId="set"
    PolicyCombiningAlgId="urn:oasis:names:tc:xacml:1.0:policy-combining-algorithm:deny-overrides"><Target/>{children}</PolicySet>"#
    )
}

/// A policy of one rule, followed by `obligations`.
fn rule(effect: &str, condition: &str, obligations: &str) -> String {
    let condition = if condition.is_empty() {
        String::new()
    } else {
        format!("<Condition>{condition}</Condition>")
    };
    format!(
        r#"<Policy PolicyId="p" RuleCombiningAlgId="urn:oasis:names:tc:xacml:1.0:rule-combining-algorithm:deny-overrides">
    <Target/><Rule RuleId="r" Effect="{effect}">{condition}</Rule>{obligations}</Policy>"#
    )
}

/// A condition: `value` is in the bag that the element opened by `source` gives.
fn is_in(value: &str, source: &str) -> String {
    let string = r#"DataType="http://www.w3.org/2001/XMLSchema#string""#;
    format!(
        r#"<Apply FunctionId="urn:oasis:names:tc:xacml:1.0:function:string-is-in">
    <AttributeValue {string}>{value}</AttributeValue><{source} {string}/></Apply>"#
    )
}

fn reference(to: &str) -> String {
    format!("<PolicySetIdReference>info:fedora{to}</PolicySetIdReference>")
}

fn shipped() -> String {
    reference("/policies/GlobalRolesPolicySet")
}

/// A scenario's table for a binary.
fn stored(at: &str, content: &str) -> String {
    format!("\n[resources.'{at}']\ncontent = '''{content}'''\n")
}
