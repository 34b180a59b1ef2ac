//! What the system tells about the room for a folder's files, and how to claim some.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

/// In bytes. What the system does not tell is `u64::MAX`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Space {
    pub(super) total: u64,
    pub(super) free: u64,
    /// The largest file that this process may write.
    pub(super) file_limit: u64,
}

impl Space {
    const UNKNOWN: Self = Self { total: u64::MAX, free: u64::MAX, file_limit: u64::MAX };

    #[cfg(unix)]
    pub(super) fn of(folder: &Path) -> Self {
        use rustix::process::{Resource, geteuid, getrlimit};

        let file_limit = getrlimit(Resource::Fsize).current.unwrap_or(u64::MAX);
        // Some virtual file systems give zeros.
        let Some(disk) = rustix::fs::statvfs(folder).ok().filter(|disk| disk.f_blocks > 0) else {
            return Self { file_limit, ..Self::UNKNOWN };
        };
        let free = if geteuid().is_root() { disk.f_bfree } else { disk.f_bavail };
        let [total, free] = [disk.f_blocks, free].map(|count| count.saturating_mul(disk.f_frsize));
        Self { total, free, file_limit }
    }

    #[cfg(not(unix))]
    pub(super) fn of(_: &Path) -> Self {
        Self::UNKNOWN
    }
}

/// Gives `file` blocks of its own for so many `bytes` from `start`.
pub(super) fn claim(mut file: &File, start: u64, bytes: u64) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    match rustix::fs::fallocate(file, rustix::fs::FallocateFlags::empty(), start, bytes) {
        Err(rustix::io::Errno::OPNOTSUPP) => {}
        done => return Ok(done?),
    }
    file.seek(SeekFrom::Start(start))?;
    io::copy(&mut io::repeat(0).take(bytes), &mut file).map(drop)
}

/// Whether a write failed for lack of room.
pub(super) fn is_shortage(error: &io::Error) -> bool {
    use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
    matches!(error.kind(), StorageFull | QuotaExceeded | FileTooLarge)
}
