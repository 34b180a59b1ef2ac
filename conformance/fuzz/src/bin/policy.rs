//! Policies: reading, checking, compiling, and deciding as the reference evaluator does.
#![no_main]

use std::sync::Arc;

use doorward_conformance::reference;
use doorward_engine::{Catalog, Compiler, Document, Finders, Request, Source, Value};

/// Each data type reads some of these.
const SAMPLES: [&str; 12] = [
    "1",
    "0",
    "Julius Hibbert",
    "2002-03-22",
    "08:23:47-05:00",
    "2002-03-22T08:23:47Z",
    "P1D",
    "P1Y",
    "cn=a,o=b",
    "a@example.org",
    "192.0.2.1",
    "0BF7",
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(source) = Source::decode("policy", bytes) else { return };
    let faults = Compiler::new().check(&source);
    faults.iter().for_each(|fault| drop(fault.to_string()));
    let compiled = Document::parse(&source)
        .map(Arc::new)
        .and_then(|root| Compiler::new().compile(Arc::clone(&root)).map(|pdp| (root, pdp)));
    assert_eq!(compiled.is_ok(), faults.is_empty(), "{faults:?}");
    let Ok((root, pdp)) = compiled else { return };

    for most in 0..3 {
        let mut request = Request::new();
        for key in pdp.attributes() {
            let values = SAMPLES.iter().filter_map(|text| Value::parse(&key.data_type, text).ok());
            for value in values.take(most) {
                request.add(key.category.clone(), &key.id, value);
            }
        }
        doorward_fuzz::assert_well_formed(&pdp.evaluate(&request, Finders::new()));
        // The reference has no XPath, clock or extension types.
        let is_plain = |key: &doorward_engine::AttributeKey| {
            !key.id.contains(":current-")
                && doorward_engine::DataType::STANDARD.contains(&key.data_type)
        };
        if !pdp.reads_whole_request() && pdp.attributes().all(is_plain) {
            let result = pdp.decide(&request);
            assert_eq!(pdp.explain(&request, Finders::new()).result.decision(), result.decision());
            let expected = reference::decide(&root, &Catalog::new(), &request, None);
            assert_eq!(result.decision(), expected.decision, "{result:?}");
        }
    }
});
