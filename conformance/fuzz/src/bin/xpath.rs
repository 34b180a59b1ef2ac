//! XPath expressions, as a request brings them.
#![no_main]

use doorward_engine::{Category, Pdp, Request, Value, XPathExpression};

const REQUEST: &str = r#"<Request xmlns="urn:oasis:names:tc:xacml:3.0:core:schema:wd-17"
  ReturnPolicyIdList="false" CombinedDecision="false">
  <Attributes Category="urn:oasis:names:tc:xacml:3.0:attribute-category:resource"><Content>
    <a xmlns="" xmlns:p="urn:p" xml:lang="en" id="1"><b>2</b><!--c--><?d e?><p:b p:f="g">é<b/></p:b></a>
  </Content></Attributes></Request>"#;

thread_local! {
    static PDP: Pdp = doorward_fuzz::permit_if(
        r#"<Apply FunctionId="urn:oasis:names:tc:xacml:3.0:function:any-of-any">
             <Function FunctionId="urn:oasis:names:tc:xacml:3.0:function:xpath-node-equal"/>
             {path}{path}</Apply>"#
            .replace(
                "{path}",
                r#"<AttributeDesignator Category="urn:oasis:names:tc:xacml:3.0:attribute-category:action"
                     AttributeId="path" MustBePresent="true"
                     DataType="urn:oasis:names:tc:xacml:3.0:data-type:xpathExpression"/>"#,
            )
            .as_str(),
    );
}

libfuzzer_sys::fuzz_target!(|path: &str| {
    let path =
        XPathExpression::new(path, Category::Resource, [("p".into(), "urn:p".into())].into());
    let request = Request::parse_str(REQUEST).unwrap();
    let request = request.with(Category::Action, "path", Value::XPathExpression(path));
    doorward_fuzz::assert_well_formed(&PDP.with(|pdp| pdp.evaluate(&request, Default::default())));
});
