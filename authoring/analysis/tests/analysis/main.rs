//! Tests of the crate's public surface.

#[cfg(test)]
mod authoring;
#[cfg(test)]
mod filter;
