//! Folders that appear, read-only and live, under a repository path.
//!
//! Every access goes through a `cap_std` directory, which resolves links so that none can lead out
//! of the folder, even one that is swapped in between a check and a read.

use std::collections::VecDeque;
use std::ffi::{OsStr, OsString};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, ErrorKind};
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use cap_std::ambient_authority;
use cap_std::fs::Dir;
use chrono::{DateTime, SubsecRound, Utc};

use crate::store::Blob;
use crate::{Binary, Content, Error, MimeType, Reader, Resource, ResourcePath, Snapshot, Stamp};

#[derive(Debug)]
pub(crate) struct Projection {
    pub(crate) mount: ResourcePath,
    folder: PathBuf,
    hides_dot_files: bool,
}

/// How many entries of a folder are looked at to find a dot file.
const MAX_SEARCHED: usize = 20_000;

impl Projection {
    pub(crate) fn new(
        mount: ResourcePath,
        folder: PathBuf,
        hides_dot_files: bool,
    ) -> Result<Self, Error> {
        let folder = std::path::absolute(&folder).unwrap_or(folder);
        let projection = Self { mount, folder, hides_dot_files };
        match projection.open() {
            Ok(_) => Ok(projection),
            Err(cause) => Err(Error::Mount {
                cause: format!("cannot open {}: {cause}", projection.folder.display()),
                path: projection.mount,
            }),
        }
    }

    /// Opened anew for each use, so that the folder itself may be replaced or remounted.
    fn open(&self) -> io::Result<Dir> {
        Dir::open_ambient_dir(&self.folder, ambient_authority())
    }

    pub(super) fn resource(
        self: &Arc<Self>,
        path: &ResourcePath,
    ) -> Result<Option<Resource>, Error> {
        let root = self.open().map_err(|cause| failure(path, cause))?;
        let described = self.find(&root, path).and_then(|file| self.describe(&root, file, path));
        unless_absent(described).map_err(|cause| failure(path, cause))
    }

    /// In the order of their names. Files whose names cannot be those of resources are left out.
    pub(super) fn children(
        self: &Arc<Self>,
        path: &ResourcePath,
    ) -> Result<impl Iterator<Item = Result<(ResourcePath, Resource), Error>> + Send + use<>, Error>
    {
        let root = self.open().map_err(|cause| failure(path, cause))?;
        let listed = self.find(&root, path).and_then(|dir| Ok((list(&root, &dir, path)?, dir)));
        let (names, dir) =
            unless_absent(listed).map_err(|cause| failure(path, cause))?.unwrap_or_default();
        let projection = Arc::clone(self);
        Ok(names.into_iter().filter_map(move |(path, name)| {
            match unless_absent(projection.describe(&root, dir.join(name), &path)) {
                Ok(resource) => Some(Ok((path, resource?))),
                Err(cause) => Some(Err(failure(&path, cause))),
            }
        }))
    }

    /// The file for `path`, relative to the folder.
    fn find(&self, root: &Dir, path: &ResourcePath) -> io::Result<PathBuf> {
        let mut file = PathBuf::from(".");
        for (depth, name) in path.segments().enumerate().skip(self.mount.segments().count()) {
            // Before the disk is asked, so that not even an error tells what a hidden folder holds.
            self.refuse_hidden(Path::new(name))?;
            // Links to folders are not followed: they can make the tree endless.
            if !root.symlink_metadata(&file)?.is_dir() {
                return Err(ErrorKind::NotFound.into());
            }
            if name.is_ascii() || root.symlink_metadata(file.join(name)).is_ok() {
                file.push(name);
            } else {
                // The disk may hold the name decomposed, as macOS writes it.
                let names = list(root, &file, &path.prefix(depth))?;
                let found = names.into_iter().find(|(child, _)| child.name() == name);
                file.push(found.ok_or(ErrorKind::NotFound)?.1);
            }
        }
        Ok(file)
    }

    /// `file` is relative to the folder, whose own path may hold any names.
    fn refuse_hidden(&self, file: &Path) -> io::Result<()> {
        let is_hidden = |part| matches!(part, Component::Normal(name) if is_dotted(name));
        match self.hides_dot_files && file.components().any(is_hidden) {
            true => Err(ErrorKind::NotFound.into()),
            false => Ok(()),
        }
    }

    fn refuse_hidden_target(&self, root: &Dir, link: &Path) -> io::Result<()> {
        if self.hides_dot_files { self.refuse_hidden(&root.canonicalize(link)?) } else { Ok(()) }
    }

    /// Looks level by level, since most dot files lie near the top. What cannot be listed is passed over.
    fn dot_file_warning(&self) -> Option<String> {
        let root = self.open().ok().filter(|_| !self.hides_dot_files)?;
        let (mut waiting, mut searched) = (VecDeque::from([PathBuf::from(".")]), 0);
        while let Some(dir) = waiting.pop_front() {
            for entry in root.read_dir(&dir).into_iter().flatten().map_while(Result::ok) {
                let file = dir.join(entry.file_name());
                searched += 1;
                if is_dotted(&entry.file_name()) {
                    return Some(format!("shows dot files, such as {file:?}"));
                } else if searched > MAX_SEARCHED {
                    return Some(format!(
                        "may show dot files past its first {MAX_SEARCHED} entries"
                    ));
                }
                waiting.extend(entry.file_type().is_ok_and(|kind| kind.is_dir()).then_some(file));
            }
        }
        None
    }

    fn describe(
        self: &Arc<Self>,
        root: &Dir,
        file: PathBuf,
        path: &ResourcePath,
    ) -> io::Result<Resource> {
        self.refuse_hidden(&file)?;
        let mut metadata = root.symlink_metadata(&file)?;
        if metadata.is_symlink() {
            let target = root.metadata(&file).ok().filter(|target| target.is_file());
            metadata = target.ok_or(ErrorKind::NotFound)?;
            self.refuse_hidden_target(root, &file)?;
        }
        let mut resource = if metadata.is_dir() {
            Resource::container()
        } else if metadata.is_file() {
            let blob = Arc::new(ProjectedFile { projection: Arc::clone(self), file });
            let content = Content::from_blob(blob, metadata.len());
            let mut binary = Binary::new(content, MimeType::from_file_name(path.name()));
            binary.file_name = Some(path.name().to_owned());
            Resource::binary(binary)
        } else {
            return Err(ErrorKind::NotFound.into());
        };
        let modified = metadata.modified()?.into_std();
        let since_epoch = modified.duration_since(std::time::UNIX_EPOCH).unwrap_or_default();
        let seconds = i64::try_from(since_epoch.as_secs()).unwrap_or_default();
        let at = DateTime::<Utc>::from_timestamp(seconds, since_epoch.subsec_nanos());
        resource.modified = Stamp { at: at.unwrap_or_default().trunc_subsecs(3), by: None };
        resource.created = resource.modified.clone();
        let mut hasher = DefaultHasher::new();
        (modified, metadata.len()).hash(&mut hasher);
        resource.revision = hasher.finish();
        Ok(resource)
    }
}

impl Snapshot {
    /// A warning for each projected folder that shows dot files, or is too large to tell. It reads the
    /// disk.
    pub fn dot_file_warnings(&self) -> Vec<String> {
        let warning = |projection: &Arc<Projection>| {
            let (mount, finding) = (&projection.mount, projection.dot_file_warning()?);
            Some(format!(
                "the folder projected at {mount} {finding}; hide_dot_files = true hides them"
            ))
        };
        self.projections.iter().filter_map(warning).collect()
    }
}

fn is_dotted(name: &OsStr) -> bool {
    name.as_encoded_bytes().starts_with(b".")
}

fn list(
    root: &Dir,
    dir: &PathBuf,
    path: &ResourcePath,
) -> io::Result<Vec<(ResourcePath, OsString)>> {
    let mut names = Vec::new();
    for entry in root.read_dir(dir)? {
        let name = entry?.file_name();
        if let Some(child) = name.to_str().and_then(|name| path.child(name).ok()) {
            names.push((child, name));
        }
    }
    // Of two spellings of one name, keep the one that `find` takes.
    names.sort_by_cached_key(|(child, name)| (child.clone(), name != child.name(), name.clone()));
    names.dedup_by(|later, earlier| later.0 == earlier.0);
    Ok(names)
}

fn unless_absent<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    use ErrorKind::{InvalidFilename, NotADirectory, NotFound};
    match result {
        Err(error) if matches!(error.kind(), NotFound | NotADirectory | InvalidFilename) => {
            Ok(None)
        }
        other => other.map(Some),
    }
}

fn failure(path: &ResourcePath, cause: io::Error) -> Error {
    Error::io(format!("cannot read the folder projected at {path}"), cause)
}

#[derive(Debug)]
struct ProjectedFile {
    projection: Arc<Projection>,
    file: PathBuf,
}

impl Blob for ProjectedFile {
    fn open(&self) -> io::Result<Box<dyn Reader>> {
        let root = self.projection.open()?;
        // The file may have become a link since it was found.
        self.projection.refuse_hidden_target(&root, &self.file)?;
        Ok(Box::new(root.open(&self.file)?.into_std()))
    }
}
