//! `check`, `diff` and explanations.

mod check;
mod diff;
mod explain;
mod properties;
mod xml;
