//! The store that keeps nothing: the snapshot is the only copy of the tree.

use std::any::Any;
use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Cursor, Write};
use std::sync::{Arc, Mutex, PoisonError};

use tempfile::{NamedTempFile, TempPath};

use super::{Blob, BlobWriter, Head, Logged, Mark, Sink, Store, Writer};
use crate::{ChangeSet, Error, Reader};

/// Larger content goes to a temporary file.
const MAX_BYTES_IN_MEMORY: usize = 1 << 20;

/// A store for tests and scenario files, whose tree is lost when the program ends.
#[derive(Debug, Default)]
pub(crate) struct MemoryStore {
    log: Mutex<Log>,
}

#[derive(Debug, Default)]
struct Log {
    start: u64,
    commits: VecDeque<Commit>,
}

#[derive(Debug)]
struct Commit {
    mark: Mark,
    paths: Vec<Logged>,
    config_changed: bool,
}

impl Writer for &MemoryStore {
    fn commit_unless(
        self: Box<Self>,
        changes: &ChangeSet,
        gives_way: &dyn Fn() -> bool,
    ) -> Result<bool, Error> {
        if gives_way() {
            return Ok(false);
        }
        let mut log = self.log.lock().unwrap_or_else(PoisonError::into_inner);
        log.commits.push_back(Commit {
            mark: changes.mark(),
            paths: changes.logged().collect(),
            config_changed: changes.config().is_some(),
        });
        log.start = log.start.max(changes.log_start());
        // The commit at the log's start stays, for its id.
        let trimmed = log.commits.partition_point(|commit| commit.mark.revision < log.start);
        log.commits.drain(..trimmed);
        Ok(true)
    }
}

impl Store for MemoryStore {
    fn load(&self, _: &mut Sink<'_>) -> Result<Head, Error> {
        Ok(Head::default())
    }

    fn lock(&self) -> Result<Box<dyn Writer + '_>, Error> {
        Ok(Box::new(self))
    }

    fn read_log(
        &self,
        since: u64,
        until: u64,
        sink: &mut dyn FnMut(Logged),
    ) -> Result<bool, Error> {
        let log = self.log.lock().unwrap_or_else(PoisonError::into_inner);
        if since < log.start {
            return Err(Error::LogTrimmed { asked: since, oldest: log.start });
        }
        let mut config_changed = false;
        for commit in
            log.commits.iter().filter(|it| (since + 1..=until).contains(&it.mark.revision))
        {
            commit.paths.iter().cloned().for_each(&mut *sink);
            config_changed |= commit.config_changed;
        }
        Ok(config_changed)
    }

    fn commit_id(&self, revision: u64) -> Result<Option<u64>, Error> {
        let log = self.log.lock().unwrap_or_else(PoisonError::into_inner);
        let mut marks = log.commits.iter().map(|commit| commit.mark);
        Ok(marks.find(|mark| mark.revision == revision).map(|mark| mark.id))
    }

    fn create_blob(&self) -> io::Result<Box<dyn BlobWriter>> {
        Ok(Box::new(Spool::default()))
    }

    fn holds(&self, blob: &dyn Blob) -> bool {
        (blob as &dyn Any).is::<MemoryBlob>()
    }
}

#[derive(Debug)]
pub(crate) enum MemoryBlob {
    Bytes(Arc<[u8]>),
    Spilled(TempPath),
}

impl Blob for MemoryBlob {
    fn open(&self) -> io::Result<Box<dyn Reader>> {
        Ok(match self {
            Self::Bytes(bytes) => Box::new(Cursor::new(Arc::clone(bytes))),
            Self::Spilled(path) => Box::new(File::open(path)?),
        })
    }
}

#[derive(Default)]
struct Spool {
    bytes: Vec<u8>,
    file: Option<NamedTempFile>,
}

impl Write for Spool {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.file.is_none() && self.bytes.len() + bytes.len() > MAX_BYTES_IN_MEMORY {
            let mut file = NamedTempFile::new()?;
            file.write_all(&self.bytes)?;
            *self = Self { bytes: Vec::new(), file: Some(file) };
        }
        match &mut self.file {
            Some(file) => file.write(bytes),
            None => self.bytes.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl BlobWriter for Spool {
    fn finish(self: Box<Self>) -> io::Result<Arc<dyn Blob>> {
        Ok(Arc::new(match self.file {
            Some(file) => MemoryBlob::Spilled(file.into_temp_path()),
            None => MemoryBlob::Bytes(self.bytes.into()),
        }))
    }
}
