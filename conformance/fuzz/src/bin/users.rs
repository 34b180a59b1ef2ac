//! `jetty-users.properties` and `tomcat-users.xml`, under each kind of credential handler.
#![no_main]

use doorward_server::config::{DigestAlgorithm, TomcatHandler};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let hashed =
        [TomcatHandler::Digest(DigestAlgorithm::Md5), TomcatHandler::Pbkdf2(DigestAlgorithm::Sha1)];
    for handler in hashed.map(Some).into_iter().chain([None]) {
        if let Err(message) = doorward_server::authentication::read_users(bytes, handler) {
            assert!(!message.is_empty());
        }
    }
});
