//! Content as files beside the database, one for each upload.
//!
//! A file is durable before a commit refers to it. It is removed once no row refers to it and no
//! snapshot in this process holds it. What a crash leaves over is swept at the next start.

use std::any::Any;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::disk::is_shortage;
use super::reserve::Reserve;
use crate::Reader;
use crate::store::{Blob, BlobWriter};

/// The folder of content files, spread over subfolders by the start of their keys.
#[derive(Debug)]
pub(super) struct Shelf {
    folder: PathBuf,
    /// Processes that opened the store read-only hold a shared lock on this file.
    readers: PathBuf,
    pub(super) reserve: Mutex<Reserve>,
}

impl Shelf {
    pub(super) fn new(data: &Path) -> Self {
        let reserve = Mutex::new(Reserve::new(data));
        Self { folder: data.join("content"), readers: data.join("readers.lock"), reserve }
    }

    pub(super) fn reserve(&self) -> MutexGuard<'_, Reserve> {
        self.reserve.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Notes a lack of room, for an upload of which so many bytes were `written`.
    fn watch<T>(&self, outcome: io::Result<T>, written: u64) -> io::Result<T> {
        if outcome.as_ref().is_err_and(is_shortage) {
            self.reserve().note_shortage(written);
        }
        outcome
    }

    pub(super) fn create(&self) -> io::Result<()> {
        File::options().create(true).append(true).open(&self.readers)?;
        fs::create_dir_all(&self.folder)
    }

    pub(super) fn is_empty(&self) -> bool {
        fs::read_dir(&self.folder).map_or(true, |mut entries| entries.next().is_none())
    }

    /// While the result is held, the writer removes no file that it has committed.
    pub(super) fn register_reader(&self) -> Option<File> {
        File::open(&self.readers).ok().filter(|file| file.lock_shared().is_ok())
    }

    /// A reader that comes after this check loads a revision without the dead files.
    fn has_readers(&self) -> bool {
        File::open(&self.readers).is_ok_and(|file| file.try_lock().is_err())
    }

    fn file(&self, key: &str) -> PathBuf {
        self.folder.join(key.get(..2).unwrap_or_default()).join(key)
    }

    /// Removes the files whose keys `is_live` does not know.
    pub(super) fn sweep(&self, is_live: impl Fn(&str) -> bool) -> io::Result<()> {
        if self.has_readers() {
            return Ok(());
        }
        for subfolder in fs::read_dir(&self.folder)? {
            for file in fs::read_dir(subfolder?.path()).into_iter().flatten() {
                let file = file?;
                if file.file_name().to_str().is_some_and(|key| is_key(key) && !is_live(key)) {
                    fs::remove_file(file.path())?;
                }
            }
        }
        Ok(())
    }

    pub(super) fn committed(self: &Arc<Self>, key: &str, size: u64) -> Arc<FileBlob> {
        let (live, was_live) = (AtomicBool::new(true), AtomicBool::new(true));
        Arc::new(FileBlob { shelf: Arc::clone(self), key: key.into(), size, live, was_live })
    }

    pub(super) fn writer(self: &Arc<Self>) -> io::Result<Box<dyn BlobWriter>> {
        self.watch(self.start_file(), 0)
    }

    /// Room that a delete has made goes to the reserve first.
    fn start_file(self: &Arc<Self>) -> io::Result<Box<dyn BlobWriter>> {
        if self.reserve().refill() > 0 {
            return Err(io::Error::new(io::ErrorKind::StorageFull, "the disk is full"));
        }
        let key = format!("{:032x}", rand::random::<u128>());
        let path = self.file(&key);
        if let Some(subfolder) = path.parent().filter(|subfolder| !subfolder.exists()) {
            fs::create_dir_all(subfolder)?;
            sync_folder(&self.folder)?;
        }
        let file = BufWriter::with_capacity(1 << 16, File::create_new(path)?);
        let (live, was_live) = Default::default();
        let blob = FileBlob { shelf: Arc::clone(self), key: key.into(), size: 0, live, was_live };
        Ok(Box::new(FileWriter { file, blob }))
    }

    pub(super) fn own<'a>(self: &Arc<Self>, blob: &'a dyn Blob) -> Option<&'a FileBlob> {
        (blob as &dyn Any).downcast_ref::<FileBlob>().filter(|blob| Arc::ptr_eq(&blob.shelf, self))
    }
}

pub(super) fn is_key(text: &str) -> bool {
    text.len() == 32 && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// Makes the names in a folder durable. Only Unix needs or allows it.
pub(super) fn sync_folder(folder: &Path) -> io::Result<()> {
    if cfg!(unix) { File::open(folder)?.sync_all() } else { Ok(()) }
}

#[derive(Debug)]
pub(super) struct FileBlob {
    shelf: Arc<Shelf>,
    pub(super) key: Box<str>,
    size: u64,
    /// Whether a row may refer to it.
    live: AtomicBool,
    /// Whether one ever did, so that another process may know of it.
    was_live: AtomicBool,
}

impl FileBlob {
    pub(super) fn is_live(&self) -> bool {
        self.live.load(Ordering::Relaxed)
    }

    pub(super) fn set_live(&self, live: bool) {
        self.live.store(live, Ordering::Relaxed);
        self.was_live.fetch_or(live, Ordering::Relaxed);
    }
}

impl Blob for FileBlob {
    fn open(&self) -> io::Result<Box<dyn Reader>> {
        let file = File::open(self.shelf.file(&self.key))?;
        if file.metadata()?.len() != self.size {
            let message =
                format!("the content file {} is damaged: its length has changed", self.key);
            return Err(io::Error::new(io::ErrorKind::InvalidData, message));
        }
        Ok(Box::new(file))
    }
}

impl Drop for FileBlob {
    fn drop(&mut self) {
        let needed = *self.live.get_mut() || (*self.was_live.get_mut() && self.shelf.has_readers());
        if !needed {
            // If this fails, the next sweep tries again.
            let _ = fs::remove_file(self.shelf.file(&self.key));
        }
    }
}

struct FileWriter {
    file: BufWriter<File>,
    blob: FileBlob,
}

impl Write for FileWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.file.write(bytes).inspect(|written| self.blob.size += *written as u64);
        self.blob.shelf.watch(written, self.blob.size)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.blob.shelf.watch(self.file.flush(), self.blob.size)
    }
}

impl BlobWriter for FileWriter {
    fn finish(mut self: Box<Self>) -> io::Result<Arc<dyn Blob>> {
        self.flush()?;
        self.blob.shelf.watch(self.file.get_ref().sync_all(), self.blob.size)?;
        self.blob.shelf.file(&self.blob.key).parent().map(sync_folder).transpose()?;
        Ok(Arc::new(self.blob))
    }
}
