//! XACML 3.0 compares text in Normalization Form C (7.1.1); earlier versions compare code points.

use std::borrow::Cow;
use std::cell::Cell;

use doorward_engine::{
    AttributeFinder, AttributeKey, DataType, Decision, FinderError, Request, Value,
};

use crate::support::*;

const COMPOSED: &str = "Jos\u{e9}";
const DECOMPOSED: &str = "Jose\u{301}";

#[test]
fn a_deny_holds_for_every_spelling_of_a_name() {
    // With a filter, and with enough other rules for an index.
    for others in [0, 300] {
        for written in [COMPOSED, DECOMPOSED] {
            let others: String = (0..others).map(|at| rule("Deny", &target("name", at))).collect();
            let rules = others + &rule("Deny", &target("name", written)) + &rule("Permit", "");
            let pdp = compile(&rules).unwrap();
            for asked in [COMPOSED, DECOMPOSED] {
                assert_eq!(pdp.decide(&resource("name", asked)).decision(), Decision::Deny);
            }
            assert_eq!(pdp.decide(&resource("name", "Jose")).decision(), Decision::Permit);
        }
    }
}

#[test]
fn functions_take_and_give_normalized_text() {
    let name = apply("string-one-and-only", &[&attribute("string", "name")]);
    let (accent, composed) = (value("string", '\u{301}'), value("string", COMPOSED));
    for stem in [name.clone(), value("string", "Jose")] {
        let joined = apply("string-concatenate", &[&stem, &accent]);
        let equal = apply("string-equal", &[&joined, &composed]);
        assert_eq!(truth(&equal, &resource("name", "Jose")), Ok(true));
    }
    let each =
        apply("map", &[&function("string-concatenate"), &attribute("string", "name"), &accent]);
    assert_eq!(
        truth(&apply("string-is-in", &[&composed, &each]), &resource("name", "Jose")),
        Ok(true)
    );
    let starts = apply("string-starts-with", &[&value("string", "Jose"), &name]);
    assert_eq!(truth(&starts, &resource("name", DECOMPOSED)), Ok(false));
}

struct Counting(Cell<u32>);

impl AttributeFinder for Counting {
    fn find(&self, _: &AttributeKey, _: &Request) -> Result<Cow<'_, [Value]>, FinderError> {
        self.0.set(self.0.get() + 1);
        Ok(vec![DECOMPOSED.into()].into())
    }
}

#[test]
fn two_versions_see_one_attribute_each_in_its_own_way() {
    let string = DataType::String.uri();
    let old = format!(
        r#"<Policy xmlns="{XACML}:2.0:policy:schema:os" PolicyId="old"
             RuleCombiningAlgId="{XACML}:1.0:rule-combining-algorithm:first-applicable"><Target/>
           <Rule RuleId="r" Effect="Deny"><Target><Resources><Resource>
             <ResourceMatch MatchId="{XACML}:1.0:function:string-equal">{}
               <ResourceAttributeDesignator AttributeId="name" DataType="{string}"/>
             </ResourceMatch></Resource></Resources></Target></Rule></Policy>"#,
        value("string", COMPOSED)
    );
    let new = policy("new", "first-applicable", &rule("Permit", &target("name", COMPOSED)));
    let reference = "<PolicyIdReference>old</PolicyIdReference>";
    for children in [format!("{reference}{new}"), format!("{new}{reference}")] {
        let pdp = link(&[set("both", "deny-overrides", &children), old.clone()]).unwrap();
        assert_eq!(pdp.attributes().count(), 1);
        assert_eq!(pdp.decide(&resource("name", COMPOSED)).decision(), Decision::Deny);
        assert_eq!(pdp.decide(&resource("name", DECOMPOSED)).decision(), Decision::Permit);
        let finder = Counting(Cell::new(0));
        assert_eq!(pdp.decide_with(&Request::new(), &finder).decision(), Decision::Permit);
        assert_eq!(finder.0.get(), 1);
    }
}

#[test]
fn a_mail_address_is_one_however_it_is_composed() {
    let [composed, decomposed] = [COMPOSED, DECOMPOSED].map(|name| format!("{name}@example.org"));
    let name = value("rfc822Name", &decomposed);
    for test in [
        apply("rfc822Name-equal", &[&value("rfc822Name", &composed), &name]),
        apply("rfc822Name-match", &[&value("string", &decomposed), &name]),
    ] {
        assert_eq!(truth(&test, &Request::new()), Ok(true), "{test}");
    }
}
