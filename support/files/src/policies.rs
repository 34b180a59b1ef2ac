//! Policies from files and folders.

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use doorward_engine::policy::{CombiningAlgorithm, PolicyKind};
use doorward_engine::{Catalog, Compiler, Document, Library, Pdp, PolicyError, PolicyErrors};
use rayon::prelude::*;
use walkdir::WalkDir;

use crate::{LoadError, read_source};

/// Where the policies are, and how to compile them. Each path is a file or a folder.
#[derive(Clone, Debug)]
pub struct PolicyFiles {
    roots: Vec<PathBuf>,
    references: Vec<PathBuf>,
    algorithm: Option<CombiningAlgorithm>,
    library: Library,
    allow_empty: bool,
}

/// Compiled policies.
#[derive(Debug)]
#[non_exhaustive]
pub struct Loaded {
    /// The decision point.
    pub pdp: Pdp,
    /// The first fault of each broken file among the references, then the references that do not
    /// resolve.
    pub warnings: Vec<PolicyError>,
}

/// The policy files that `path` stands for: itself, or a folder's `*.xml` at any depth, by name.
/// Links are followed, to each folder once. Names that start with a dot are left out, since editors and archivers keep
/// their own files that way.
///
/// # Errors
/// If a folder cannot be listed, or links form a loop.
pub fn policy_paths(path: &Path) -> Result<Vec<PathBuf>, LoadError> {
    if !path.is_dir() || path == Path::new("-") {
        return Ok(vec![path.to_owned()]);
    }
    let walk = WalkDir::new(path).follow_links(true).sort_by_file_name().into_iter();
    let (mut found, mut folders) = (Vec::new(), HashSet::new());
    for entry in walk.filter_entry(|entry| {
        let is_hidden = entry.depth() > 0 && entry.file_name().as_encoded_bytes().starts_with(b".");
        // Two links from each folder to the next would double the walk at every level.
        let mut is_new = || entry.path().canonicalize().map_or(true, |real| folders.insert(real));
        !is_hidden && (entry.file_type().is_file() || is_new())
    }) {
        let entry = match entry {
            Ok(entry) => entry,
            // A dangling link is reported before the filter sees it; Emacs locks files with one.
            Err(error)
                if error
                    .path()
                    .and_then(Path::file_name)
                    .is_some_and(|name| name.as_encoded_bytes().starts_with(b".#")) =>
            {
                continue;
            }
            Err(error) => {
                return Err(LoadError::Read {
                    path: error.path().unwrap_or(path).to_owned(),
                    cause: io::Error::from(error),
                });
            }
        };
        if entry.file_type().is_file()
            && entry
                .path()
                .extension()
                .is_some_and(|extension| extension.eq_ignore_ascii_case("xml"))
        {
            found.push(entry.into_path());
        }
    }
    Ok(found)
}

/// The policy-combining algorithm with this identifier or last part of one. A short name that two
/// versions share means XACML 3.0's algorithm.
///
/// # Errors
/// If there is none; the message lists the names.
pub fn combining_algorithm(name: &str) -> Result<CombiningAlgorithm, String> {
    let known = || CombiningAlgorithm::identifiers(PolicyKind::PolicySet);
    let found = known().find(|(id, _)| *id == name || id.rsplit(':').next() == Some(name));
    found.map(|(_, algorithm)| algorithm).ok_or_else(|| {
        let mut names: Vec<_> = known().map(|(_, algorithm)| algorithm.to_string()).collect();
        names.sort();
        names.dedup();
        format!(
            "expected a policy-combining algorithm's identifier, or one of {}",
            names.join(", ")
        )
    })
}

type Parsed = Result<Arc<Document>, PolicyErrors>;

fn parse(path: &Path) -> Result<Parsed, LoadError> {
    match read_source(path) {
        Ok(source) => Ok(Document::parse(&source).map(Arc::new)),
        Err(LoadError::Policies(mut errors)) if errors.len() == 1 => {
            Ok(Err(errors.remove(0).into()))
        }
        Err(other) => Err(other),
    }
}

impl PolicyFiles {
    /// The root policies. References can lead to them too.
    pub fn new(roots: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        let roots = roots.into_iter().map(Into::into).collect();
        Self {
            roots,
            references: Vec::new(),
            algorithm: None,
            library: Library::new(),
            allow_empty: false,
        }
    }

    /// Adds policies that are reached only by reference.
    #[must_use]
    pub fn references(mut self, paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        self.references.extend(paths.into_iter().map(Into::into));
        self
    }

    /// Combines the roots by `algorithm` instead of only-one-applicable.
    #[must_use]
    pub fn combine(mut self, algorithm: CombiningAlgorithm) -> Self {
        self.algorithm = Some(algorithm);
        self
    }

    /// Takes functions and data types from `library`.
    #[must_use]
    pub fn library(mut self, library: Library) -> Self {
        self.library = library;
        self
    }

    /// Lets a folder of root policies hold none. With no root at all, every request is
    /// NotApplicable, whatever the algorithm.
    #[must_use]
    pub fn allow_empty(mut self) -> Self {
        self.allow_empty = true;
        self
    }

    /// The root files and the other files, as they are now. A file named twice comes once.
    ///
    /// # Errors
    /// If a folder cannot be listed, or a root folder has no policy.
    pub fn paths(&self) -> Result<(Vec<PathBuf>, Vec<PathBuf>), LoadError> {
        let mut seen = HashSet::new();
        let mut expand = |paths: &[PathBuf], required: bool| {
            let mut files = Vec::new();
            for path in paths {
                let found = policy_paths(path)?;
                if required && found.is_empty() {
                    return Err(LoadError::NoPolicies(path.clone()));
                }
                files.extend(found.into_iter().filter(|file| {
                    seen.insert(file.canonicalize().unwrap_or_else(|_| file.clone()))
                }));
            }
            Ok(files)
        };
        Ok((expand(&self.roots, !self.allow_empty)?, expand(&self.references, false)?))
    }

    /// Reads and compiles the policies.
    ///
    /// # Errors
    /// If a file cannot be read or a root policy is broken.
    pub fn load(&self) -> Result<Loaded, LoadError> {
        let (roots, references) = self.paths()?;
        let parse_all = |paths: &[PathBuf]| match paths {
            [] | [_] => paths.iter().map(|path| parse(path)).collect::<Result<Vec<_>, _>>(),
            many => many.par_iter().map(|path| parse(path)).collect(),
        };
        let (roots, references) = (parse_all(&roots)?, parse_all(&references)?);
        let mut catalog = Catalog::new();
        for parsed in roots.iter().chain(&references) {
            match parsed {
                Ok(document) => catalog.add(Arc::clone(document)),
                Err(errors) => catalog.add_broken(errors),
            }
        }
        let broken = roots.iter().filter_map(|parsed| parsed.as_ref().err());
        let errors: Vec<_> = broken.flat_map(PolicyErrors::iter).cloned().collect();
        if !errors.is_empty() {
            return Err(LoadError::Policies(errors));
        }
        let mut compiler = Compiler::new().library(self.library.clone()).policy_finder(&catalog);
        // Over nothing, permit-unless-deny would permit everything.
        if let Some(algorithm) = self.algorithm.filter(|_| !(self.allow_empty && roots.is_empty()))
        {
            compiler = compiler.combine(algorithm);
        }
        let compiled = compiler.compile_all(roots.into_iter().flatten());
        let pdp =
            compiled.map_err(|errors| LoadError::Policies(errors.iter().cloned().collect()))?;
        // The compiler has looked at the files that references lead to; the others are checked here.
        let reached: HashSet<_> = pdp.documents().iter().map(Arc::as_ptr).collect();
        let alone = Compiler::new().library(self.library.clone());
        let faults = references.into_iter().filter_map(|parsed| match parsed {
            Ok(document) if reached.contains(&Arc::as_ptr(&document)) => None,
            Ok(document) => alone.compile(document).err(),
            Err(errors) => Some(errors),
        });
        let warnings = faults
            .map(|errors| errors.first().clone())
            .chain(pdp.warnings().iter().cloned())
            .collect();
        Ok(Loaded { pdp, warnings })
    }
}
