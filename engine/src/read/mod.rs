//! Text to policies and requests.

mod dialect;
mod policy;
mod request;
mod schema;
mod value;

pub(crate) use policy::policy;
pub(crate) use request::{attributes, request, request_text};
pub(crate) use value::lone_value;
