//! What the fuzz targets share. A target panics where the product breaks a promise.

use doorward_engine::{
    Compiler, Document, Finders, Format, Pdp, Request, Response, Source, XacmlVersion,
};

/// A 3.0 policy that permits where `condition` holds.
pub fn permit_if(condition: &str) -> Pdp {
    let text = format!(
        r#"<Policy xmlns="urn:oasis:names:tc:xacml:3.0:core:schema:wd-17" PolicyId="p" Version="1"
             RuleCombiningAlgId="urn:oasis:names:tc:xacml:1.0:rule-combining-algorithm:first-applicable">
           <Target/><Rule RuleId="r" Effect="Permit"><Condition>{condition}</Condition></Rule></Policy>"#
    );
    Compiler::new().compile(Document::parse(&Source::new("policy", text)).unwrap()).unwrap()
}

/// Whatever went into a response, it is well-formed in every format.
pub fn assert_well_formed(response: &Response) {
    for format in [Format::Xml(XacmlVersion::V2), Format::Xml(XacmlVersion::V3), Format::Json] {
        let mut text = String::new();
        response.write(format, &mut text);
        let fault = match format {
            Format::Json => {
                serde_json::from_str::<serde::de::IgnoredAny>(&text).err().map(|e| e.to_string())
            }
            _ => roxmltree::Document::parse(&text).err().map(|error| error.to_string()),
        };
        assert_eq!(fault, None, "{text}");
    }
}

/// A request's attributes, in a form that compares.
pub fn attributes(request: &Request) -> Vec<String> {
    let mut all: Vec<_> =
        request.attributes().map(|(key, value)| format!("{key:?} {value:#}")).collect();
    all.sort();
    all
}

/// Reads a request and, if that works, answers it by a policy that looks into its content.
pub fn answer(bytes: &[u8]) -> Option<Request> {
    thread_local! {
        static PDP: Pdp = permit_if(
            r#"<Apply FunctionId="urn:oasis:names:tc:xacml:1.0:function:string-is-in">
                 <AttributeValue DataType="http://www.w3.org/2001/XMLSchema#string">a</AttributeValue>
                 <AttributeSelector Category="urn:oasis:names:tc:xacml:3.0:attribute-category:resource"
                   Path="//text()" DataType="http://www.w3.org/2001/XMLSchema#string" MustBePresent="false"/>
               </Apply>"#,
        );
    }
    match Request::parse(bytes) {
        Ok(request) => {
            assert_well_formed(&PDP.with(|pdp| pdp.evaluate(&request, Finders::new())));
            Some(request)
        }
        Err(error) => {
            assert_well_formed(&error.into());
            None
        }
    }
}
