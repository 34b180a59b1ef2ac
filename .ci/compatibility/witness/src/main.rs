//! Reads rustdoc's JSON for the crates of a release, and prints a library that uses each of their public items with its
//! exact types. It compiles against a later tree only if that tree keeps the release's API.
//!
//! `cargo-semver-checks` compares no types and follows no re-export into another crate. The compiler does both.

mod exports;
mod syntax;
mod uses;

use std::error::Error;
use std::io::{BufWriter, Write, stdout};

use rustdoc_types::{Crate, FORMAT_VERSION};

fn main() -> Result<(), Box<dyn Error>> {
    let crates: Vec<Crate> =
        std::env::args().skip(1).map(|file| read(&file)).collect::<Result<_, _>>()?;
    let exports: Vec<_> = crates.iter().flat_map(exports::of).collect();
    if exports.is_empty() {
        return Err("found no public item; give the JSON files of a release's crates".into());
    }
    let names = exports::Names::new(&exports);
    let mut out = BufWriter::new(stdout().lock());
    // A module for each use, on one line, so that the compiler's message quotes all of it.
    let mut number = 0;
    for export in &exports {
        for code in uses::of(export, &names) {
            let code = code.map_err(|cause| format!("cannot use {}: {cause}", export.path))?;
            number += 1;
            writeln!(out, "mod use_{number} {{ {code} }}")?;
        }
    }
    Ok(out.flush()?)
}

fn read(file: &str) -> Result<Crate, String> {
    let bytes = std::fs::read(file).map_err(|cause| format!("cannot read {file}: {cause}"))?;
    serde_json::from_slice(&bytes)
        .map_err(|cause| format!("{file} is not in rustdoc's format {FORMAT_VERSION}: {cause}"))
}
