//! One module for each group of figures.

pub mod acls;
pub mod analysis;
#[cfg(feature = "cedar")]
mod cedar;
pub mod engine;
pub mod filter;
pub mod http;
pub mod load;
pub mod tree;
