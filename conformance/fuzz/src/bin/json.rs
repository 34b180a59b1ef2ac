//! Requests in the JSON Profile.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    if text.starts_with('{') && doorward_fuzz::answer(text.as_bytes()).is_some() {
        serde_json::from_str::<serde::de::IgnoredAny>(text.trim_end_matches(['\0', '\u{1a}']))
            .unwrap();
    }
});
