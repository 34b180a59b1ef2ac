//! Telling that a file has changed without reading it.

use std::fs::Metadata;
use std::path::Path;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// Two writes this close together may get the same time, on file systems that keep whole seconds
/// and on the others.
const COARSE_GRAIN: Duration = Duration::from_secs(2);
const FINE_GRAIN: Duration = Duration::from_millis(50);

/// Editors move a file away before they write the new one. One that is gone for longer is deleted.
pub(crate) const ABSENCE: Duration = Duration::from_millis(500);

/// One state of a file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Stamp {
    bytes: u64,
    modified: Option<SystemTime>,
    /// The device, the inode and when that last changed, which tools that keep a file's date cannot
    /// hide. Only Unix tells them.
    inode: Option<(u64, u64, SystemTime)>,
    /// Whether the last change is so old that another would get a later time. A stamp thus changes
    /// once more after each write, and whoever compares stamps reads the file once more.
    is_settled: bool,
}

impl Stamp {
    /// Links are followed.
    pub(crate) fn of(path: &Path) -> Option<Self> {
        let file = path.metadata().ok()?;
        let (modified, inode) = (file.modified().ok(), inode(&file));
        let is_settled = inode.map(|(.., changed)| changed).or(modified).is_some_and(|changed| {
            let is_fine = changed.duration_since(UNIX_EPOCH).is_ok_and(|at| at.subsec_nanos() > 0);
            changed.elapsed().is_ok_and(|age| age > if is_fine { FINE_GRAIN } else { COARSE_GRAIN })
        });
        Some(Self { bytes: file.len(), modified, inode, is_settled })
    }

    /// Equality, but for the time that has passed.
    pub(crate) fn is_same_write(&self, other: &Self) -> bool {
        *self == Self { is_settled: self.is_settled, ..*other }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.bytes == 0
    }

    /// Whether any later change of the file is sure to give another stamp.
    pub(crate) fn is_conclusive(&self) -> bool {
        self.is_settled && self.inode.is_some()
    }
}

#[cfg(unix)]
fn inode(file: &Metadata) -> Option<(u64, u64, SystemTime)> {
    use std::os::unix::fs::MetadataExt;
    let since = Duration::new(file.ctime().try_into().ok()?, file.ctime_nsec().try_into().ok()?);
    Some((file.dev(), file.ino(), UNIX_EPOCH.checked_add(since)?))
}

#[cfg(not(unix))]
fn inode(_: &Metadata) -> Option<(u64, u64, SystemTime)> {
    None
}
