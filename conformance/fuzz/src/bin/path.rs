//! Paths: whichever way one is spelt, it has one normal form, and that reads back as itself.
#![no_main]

use doorward_delegate::repository::{Address, ResourcePath};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let readings = [
        text.parse(),
        ResourcePath::from_url_path(text),
        ResourcePath::from_iri(&format!("info:fedora{text}")),
        ResourcePath::root().child(text),
        Address::from_url_path(text).map(|address| address.path),
    ];
    for path in readings.into_iter().flatten() {
        assert!(path.segments().all(|name| !matches!(name, "" | "." | "..")));
        assert_eq!(path.as_str().parse().as_ref(), Ok(&path));
        assert_eq!(ResourcePath::from_iri(&path.to_iri()).as_ref(), Ok(&path));
        assert_eq!(Address::from_url_path(&path.to_url_path()), Ok(path.into()));
    }
});
