//! The authorizations for resources that no link governs.

use std::collections::BTreeMap;
use std::path::Path;

use doorward_repository::oxrdf::Triple;
use doorward_repository::rdf::read_turtle;
use doorward_repository::rdf::rebase;
use doorward_repository::vocabulary::REPOSITORY;

use super::authorization::{Authorization, declares_authorization};
use super::{Algorithm, Settings};

const MAX_MEBIBYTES: usize = 16;
/// `</a>` would not resolve against `info:fedora/`, which has no authority.
const BASE: &str = "doorward-fallback://repository";

pub(super) fn read(settings: &Settings) -> Result<Vec<Authorization>, String> {
    let Some(file) = &settings.fallback else { return Ok(Vec::new()) };
    let failed = |cause: &str| format!("the WebAC fallback {}: {cause}", file.display());
    let triples = parse(file).map_err(|cause| failed(&cause.to_string()))?;
    if triples.is_empty() {
        return Ok(Vec::new());
    }
    if settings.algorithm == Algorithm::Union {
        // Fedora 4.7 reads the whole file as one rule, whatever its subjects and types.
        return Ok(vec![Authorization::read("the fallback".into(), triples.into_iter(), settings)]);
    }
    let mut subjects: BTreeMap<String, Vec<Triple>> = BTreeMap::new();
    for triple in triples {
        subjects.entry(triple.subject.to_string()).or_default().push(triple);
    }
    subjects.retain(|_, triples| triples.iter().any(declares_authorization));
    if subjects.is_empty() {
        return Err(failed("nothing in it is an acl:Authorization"));
    }
    let rule = |(subject, triples): (String, Vec<Triple>)| {
        let label = format!("{subject} of the fallback").into();
        Authorization::read(label, triples.into_iter(), settings)
    };
    Ok(subjects.into_iter().map(rule).collect())
}

fn parse(file: &Path) -> Result<Vec<Triple>, Box<dyn std::error::Error>> {
    // It is read again whenever the settings are, and a pipe would then be empty or never end.
    if !file.metadata()?.is_file() {
        return Err("it must be a regular file".into());
    }
    let bytes = doorward_text::read(file, MAX_MEBIBYTES)?;
    let triples = read_turtle(&doorward_text::decode(&bytes)?, &format!("{BASE}/"))?;
    Ok(triples.into_iter().map(|triple| rebase(triple, BASE, REPOSITORY)).collect())
}
