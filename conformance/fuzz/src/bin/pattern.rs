//! The translation of regular expressions. The input is a pattern, a line break and a text.
#![no_main]

use doorward_engine::{Library, Value};

/// `None` if the pattern is refused.
fn is_match(pattern: &str, text: &str) -> Option<bool> {
    let library = Library::new();
    let function = library.function("urn:oasis:names:tc:xacml:1.0:function:string-regexp-match");
    let result = function.unwrap().call(&[Value::from(pattern).into(), Value::from(text).into()]);
    Some(result.ok()?.values() == [Value::Boolean(true)])
}

libfuzzer_sys::fuzz_target!(|input: &str| {
    let (pattern, text) = input.split_once('\n').unwrap_or((input, ""));
    if let Some(plain) = is_match(pattern, text)
        && let Some(grouped) = is_match(&format!("({pattern})"), text)
    {
        assert_eq!(plain, grouped);
    }
});
