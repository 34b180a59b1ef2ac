//! What stands for the HTTP client in a build without the feature `remote`. None can be made, so a
//! configuration that asks for the delegate is refused.

use super::RemoteConfig;

#[derive(Debug)]
pub(super) enum Client {}

impl Client {
    pub(super) fn new(_: &RemoteConfig) -> Result<Self, String> {
        Err("this program was built without the feature `remote`".into())
    }

    pub(super) fn post(&self, _: &str, _: Option<&str>, _: &str) -> Result<Vec<u8>, String> {
        match *self {}
    }
}
