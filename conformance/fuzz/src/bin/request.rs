//! Requests in XML, by both readers.
#![no_main]

use doorward_engine::{Format, Request};
use doorward_fuzz::{answer, attributes};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(request) = answer(bytes) else { return };
    // A comment makes the fast reader hand over to the general one, which must read the same.
    if request.format() != Format::Json
        && bytes.is_ascii()
        && bytes.ends_with(b">")
        && !bytes.contains(&0)
    {
        let general = Request::parse(&[bytes, b"<!---->"].concat()).unwrap();
        assert_eq!(attributes(&general), attributes(&request));
    }
});
