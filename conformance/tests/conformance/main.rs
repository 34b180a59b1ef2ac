//! The engine against the standards: suites, known pitfalls and the reference evaluator.
#![cfg(test)]

mod build;
mod pitfalls;
mod properties;
mod runner;
mod shared;
mod twins;
