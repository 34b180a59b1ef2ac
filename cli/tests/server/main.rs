//! The real binary, over HTTP on loopback.
#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used, reason = "helpers of tests")]

mod acls;
mod authentication;
mod connections;
mod console;
mod durability;
#[cfg(target_os = "linux")]
mod full_disk;
mod harness;
#[cfg(unix)]
mod inputs;
#[cfg(unix)]
mod load;
mod logins;
mod manual;
mod operations;
#[cfg(unix)]
mod postgres;
mod rest;
mod restoring;
mod search;
mod service;
mod settings;
#[cfg(unix)]
mod switchover;
mod tutorial;
