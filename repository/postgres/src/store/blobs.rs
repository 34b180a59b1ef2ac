//! Content as rows of chunks. A connection is held for one chunk at a time, so a slow client holds none.

use std::any::Any;
use std::fmt;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use doorward_repository::store::{Blob, BlobWriter};
use doorward_repository::{Error, Reader, Resource};
use hashlink::LruCache;
use tokio_postgres::types::Type;

use super::janitor::Job;
use crate::connection::{PATIENCE, Pool};

/// The length of every chunk but the last. It is part of the stored format.
const CHUNK_BYTES: usize = 1 << 20;

/// Decisions read small binaries such as `rightsMetadata`, and should not wait for the database.
const MAX_CACHED_BLOB: u64 = 256 << 10;
const CACHE_BYTES: usize = 64 << 20;
/// What an entry of the cache costs besides its bytes.
const CACHE_OVERHEAD: usize = 160;

pub(super) struct Shelf {
    pool: Arc<Pool>,
    bin: Option<Sender<Job>>,
    cache: Mutex<Cache>,
    interrupted_reads: AtomicU64,
}

/// The bytes under a key never change, so nothing here goes out of date.
struct Cache {
    blobs: LruCache<Box<str>, Arc<[u8]>>,
    bytes: usize,
}

impl Cache {
    fn insert(&mut self, key: &str, bytes: &Arc<[u8]>) {
        if self.blobs.insert(key.into(), Arc::clone(bytes)).is_none() {
            self.bytes += bytes.len() + CACHE_OVERHEAD;
        }
        while self.bytes > CACHE_BYTES
            && let Some((_, evicted)) = self.blobs.remove_lru()
        {
            self.bytes -= evicted.len() + CACHE_OVERHEAD;
        }
    }
}

impl Shelf {
    pub(super) fn new(pool: Arc<Pool>, bin: Option<Sender<Job>>) -> Self {
        let cache = Mutex::new(Cache { blobs: LruCache::new_unbounded(), bytes: 0 });
        Self { pool, bin, cache, interrupted_reads: AtomicU64::new(0) }
    }

    pub(super) fn interrupted_reads(&self) -> u64 {
        self.interrupted_reads.load(Ordering::Relaxed)
    }

    pub(super) fn committed(self: &Arc<Self>, key: &str, size: u64) -> Arc<dyn Blob> {
        Arc::new(Chunks { shelf: Arc::clone(self), key: key.into(), size, kept: true.into() })
    }

    pub(super) fn writer(self: &Arc<Self>) -> Box<dyn BlobWriter> {
        let key = format!("{:032x}", rand::random::<u128>()).into();
        let blob = Chunks { shelf: Arc::clone(self), key, size: 0, kept: false.into() };
        Box::new(ChunkWriter { blob, chunk: Vec::new() })
    }

    pub(super) fn own<'a>(self: &Arc<Self>, blob: &'a dyn Blob) -> Option<&'a Chunks> {
        (blob as &dyn Any).downcast_ref::<Chunks>().filter(|blob| Arc::ptr_eq(&blob.shelf, self))
    }

    pub(super) fn of<'a>(self: &Arc<Self>, resource: Option<&'a Resource>) -> Option<&'a Chunks> {
        self.own(&**resource?.binary.as_ref()?.content.blob())
    }

    fn cache(&self) -> MutexGuard<'_, Cache> {
        self.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn chunk(&self, key: &str, size: u64, number: u64) -> io::Result<Arc<[u8]>> {
        self.fetch(key, size, number).map_err(|error| {
            let passes = !matches!(error, Error::Damaged { .. });
            self.interrupted_reads.fetch_add(passes.into(), Ordering::Relaxed);
            io_error(error)
        })
    }

    fn fetch(&self, key: &str, size: u64, number: u64) -> Result<Arc<[u8]>, Error> {
        let is_small = size <= MAX_CACHED_BLOB;
        if is_small && let Some(bytes) = self.cache().blobs.get(key) {
            return Ok(Arc::clone(bytes));
        }
        let mut connection = self.pool.get()?;
        let sql = "SELECT bytes FROM doorward_chunks WHERE blob = $1 AND number = $2";
        let row = connection.row(
            sql,
            &[(&key, Type::TEXT), (&number.cast_signed(), Type::INT8)],
            PATIENCE,
        )?;
        let bytes = row.as_ref().map(|row| connection.get::<&[u8]>(row, 0)).transpose()?;
        let length = (size - number * CHUNK_BYTES as u64).min(CHUNK_BYTES as u64);
        let Some(bytes) = bytes.filter(|bytes| bytes.len() as u64 == length).map(Arc::from) else {
            return Err(connection.damaged(format!("a part of the content {key} is missing")));
        };
        if is_small {
            self.cache().insert(key, &bytes);
        }
        Ok(bytes)
    }
}

/// An outage keeps a kind of its own, since it passes and must not be taken for broken content.
fn io_error(error: Error) -> io::Error {
    let kind = match &error {
        Error::Unavailable(_) => io::ErrorKind::NotConnected,
        Error::Io { cause, .. } => cause.kind(),
        _ => io::ErrorKind::InvalidData,
    };
    io::Error::new(kind, error)
}

pub(super) struct Chunks {
    shelf: Arc<Shelf>,
    key: Box<str>,
    size: u64,
    /// Whether a commit may have referred to it, so that another process may know of it.
    kept: AtomicBool,
}

impl Chunks {
    pub(super) fn key(&self) -> &str {
        &self.key
    }

    pub(super) fn keep(&self) -> &Self {
        self.kept.store(true, Ordering::Relaxed);
        self
    }
}

impl fmt::Debug for Chunks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Chunks").field(&self.key).finish()
    }
}

impl Blob for Chunks {
    /// Fetches the first chunk now, so that a failure comes before a response has begun.
    fn open(&self) -> io::Result<Box<dyn Reader>> {
        let (shelf, key, size) = (Arc::clone(&self.shelf), self.key.clone(), self.size);
        let chunk = shelf.chunk(&key, size, 0)?;
        Ok(Box::new(ChunkReader { shelf, key, size, position: 0, number: 0, chunk }))
    }
}

impl Drop for Chunks {
    fn drop(&mut self) {
        if let Some(bin) = self.shelf.bin.as_ref().filter(|_| !*self.kept.get_mut()) {
            // If the store has closed, a later sweep finds it.
            let _ = bin.send(Job::Discard(std::mem::take(&mut self.key)));
        }
    }
}

struct ChunkReader {
    shelf: Arc<Shelf>,
    key: Box<str>,
    size: u64,
    position: u64,
    number: u64,
    chunk: Arc<[u8]>,
}

impl Read for ChunkReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.position >= self.size {
            return Ok(0);
        }
        let (number, offset) =
            (self.position / CHUNK_BYTES as u64, self.position % CHUNK_BYTES as u64);
        if number != self.number {
            self.chunk = self.shelf.chunk(&self.key, self.size, number)?;
            self.number = number;
        }
        let read = self.chunk.get(offset as usize..).unwrap_or_default().read(buffer)?;
        self.position += read as u64;
        Ok(read)
    }
}

impl Seek for ChunkReader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.size.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

struct ChunkWriter {
    /// Its size counts the chunks that are saved.
    blob: Chunks,
    chunk: Vec<u8>,
}

impl ChunkWriter {
    /// Only the first chunk creates the blob, so an upload that stalled until it was swept fails.
    fn save_chunk(&mut self) -> Result<(), Error> {
        let number = (self.blob.size / CHUNK_BYTES as u64).cast_signed();
        let sql = match number {
            0 => {
                "WITH created AS (INSERT INTO doorward_blobs VALUES ($1, now()))
                 INSERT INTO doorward_chunks VALUES ($1, $2, $3)"
            }
            _ => {
                "WITH touched AS (UPDATE doorward_blobs SET unused_since = now() WHERE key = $1)
                 INSERT INTO doorward_chunks VALUES ($1, $2, $3)"
            }
        };
        self.blob.shelf.pool.get()?.execute(
            sql,
            &[(&self.blob.key(), Type::TEXT), (&number, Type::INT8), (&self.chunk, Type::BYTEA)],
        )?;
        self.blob.size += self.chunk.len() as u64;
        self.chunk.clear();
        Ok(())
    }
}

impl Write for ChunkWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.chunk.len() == CHUNK_BYTES && !bytes.is_empty() {
            self.save_chunk().map_err(io_error)?;
        }
        self.chunk.write(&bytes[..bytes.len().min(CHUNK_BYTES - self.chunk.len())])
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl BlobWriter for ChunkWriter {
    fn finish(mut self: Box<Self>) -> io::Result<Arc<dyn Blob>> {
        self.save_chunk().map_err(io_error)?;
        Ok(Arc::new(self.blob))
    }
}
