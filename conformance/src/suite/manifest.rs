//! What a suite needs beside its cases' own files.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use doorward_engine::limits;
use doorward_files::AttributeFile;
use doorward_text::{decode, from_toml, strictly};
use serde::Deserialize;

use super::{SuiteError, folder_name, read};

const BUILT_IN: &[(&str, &str)] = &[
    ("oasis-2.0", include_str!("../../manifests/oasis-2.0.toml")),
    ("oasis-3.0", include_str!("../../manifests/oasis-3.0.toml")),
];

/// An [`AttributeFile`], for outside attributes and a resource hierarchy, with a table of errata
/// added. The default one is empty.
#[derive(Debug, Default)]
pub struct Manifest {
    pub(super) attributes: AttributeFile,
    /// By the name of the case.
    pub(super) errata: BTreeMap<String, Erratum>,
    pub(super) file: Option<PathBuf>,
}

/// A case that contradicts the standard.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Erratum {
    /// The section that proves it wrong.
    pub section: String,
    pub reason: String,
    /// The decisions that the standard gives. The engine is held to them, so that an erratum
    /// cannot hide a fault.
    pub decisions: Vec<String>,
}

impl Manifest {
    /// Reads a manifest from a TOML file.
    ///
    /// # Errors
    /// If it cannot be read, has an unknown key, or has an erratum without its proof.
    pub fn load(file: &Path) -> Result<Self, SuiteError> {
        let bytes = read(file, limits::REQUEST_BYTES)?;
        let text = decode(&bytes).map_err(|error| SuiteError::invalid(file, error))?;
        Ok(Self { file: Some(file.into()), ..Self::parse(file, &text)? })
    }

    /// The built-in manifest named like `folder`, else an empty one.
    ///
    /// # Errors
    /// As [`Manifest::load`].
    pub fn for_suite(folder: &Path) -> Result<Self, SuiteError> {
        let name = folder_name(folder);
        let found = BUILT_IN.iter().find(|(known, _)| *known == name);
        Self::parse(name.as_ref(), found.map_or("", |(_, text)| text))
    }

    fn parse(path: &Path, text: &str) -> Result<Self, SuiteError> {
        let refuse =
            |error: toml::de::Error| SuiteError::invalid(path, error.to_string().trim_end());
        let mut table: toml::Table =
            from_toml(text).map_err(|error| SuiteError::invalid(path, error))?;
        let errata = table.remove("errata").map(strictly).transpose().map_err(refuse)?;
        let attributes = strictly(table).map_err(refuse)?;
        let manifest = Self { attributes, errata: errata.unwrap_or_default(), file: None };
        for (case, erratum) in &manifest.errata {
            if erratum.section.trim().is_empty() || erratum.reason.trim().is_empty() {
                let reason = format!("the erratum for {case:?} needs a section and a reason");
                return Err(SuiteError::invalid(path, reason));
            }
        }
        Ok(manifest)
    }
}
