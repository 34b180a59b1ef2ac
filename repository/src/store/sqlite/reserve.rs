//! A file that holds room on the disk, since even a delete must be written before it frees any.
//!
//! Nothing else on the disk, such as an audit log, can use that room, except for the moment that it
//! is lent to a commit.

use std::fs::File;
use std::path::{Path, PathBuf};

use super::disk::{Space, claim};

/// The reserve is an eighth of the disk, up to this.
const MAX_BYTES: u64 = 16 << 20;
/// The least that is worth claiming.
const BLOCK: u64 = 4096;

#[derive(Debug)]
pub(super) struct Reserve {
    folder: PathBuf,
    file: PathBuf,
    /// The room that was left after a write had failed for lack of it, until there is more.
    shortage: Option<Space>,
}

impl Reserve {
    pub(super) fn new(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), file: folder.join("reserve"), shortage: None }
    }

    pub(super) fn space(&self) -> Space {
        Space::of(&self.folder)
    }

    /// What it should hold.
    pub(super) fn size(space: Space) -> u64 {
        MAX_BYTES.min(space.total / 8).min(space.file_limit) / BLOCK * BLOCK
    }

    pub(super) fn held(&self) -> u64 {
        self.file.metadata().map_or(0, |metadata| metadata.len())
    }

    fn open(&self) -> Option<File> {
        File::options().write(true).create(true).truncate(false).open(&self.file).ok()
    }

    /// Claims it anew, since a copy of the folder may have a hole in its place.
    pub(super) fn renew(&mut self) {
        self.lend(u64::MAX, 0);
        self.refill();
    }

    /// Takes back as much as the disk has, and gives how much is still missing.
    pub(super) fn refill(&mut self) -> u64 {
        let (size, mut held) = (Self::size(self.space()), self.held());
        let mut step = size.saturating_sub(held);
        let file = (step > 0).then(|| self.open()).flatten();
        while let Some(file) = &file
            && step >= BLOCK
            && held + step <= size
        {
            match claim(file, held, step) {
                Ok(()) => held += step,
                // A claim that fails may have taken a part.
                Err(_) => drop(file.set_len(held)),
            }
            step = (step / 2 / BLOCK * BLOCK).min(size - held);
        }
        size.saturating_sub(held) / BLOCK * BLOCK
    }

    /// Frees up to so many `bytes`, keeping at least `floor`. False if it frees none.
    pub(super) fn lend(&mut self, bytes: u64, floor: u64) -> bool {
        let held = self.held();
        let kept = held.saturating_sub(bytes).max(floor) / BLOCK * BLOCK;
        kept < held && self.open().is_some_and(|file| file.set_len(kept).is_ok())
    }

    /// A write has failed for lack of room, and its leftovers of so many bytes are about to go.
    pub(super) fn note_shortage(&mut self, leftovers: u64) {
        let space = self.space();
        // With this much free the cause is a quota or a limit, and more free room changes nothing.
        let free = if space.free > 1 << 30 { u64::MAX } else { space.free + leftovers };
        self.shortage = Some(Space { free, ..space });
    }

    pub(super) fn forget_shortage(&mut self) {
        self.shortage = None;
    }

    /// Whether writes have failed and no room was made since, or there is next to none. `reusable`
    /// gives the bytes that the database has free within its file.
    pub(super) fn is_disk_full(&mut self, reusable: impl FnOnce() -> u64) -> bool {
        let (missing, now) = (self.refill(), self.space());
        let margin = Self::size(now) / 16;
        self.shortage.take_if(|then| {
            now.free > then.free.saturating_add(margin) || now.file_limit > then.file_limit
        });
        let needed = missing + margin;
        self.shortage.is_some() || (now.free < needed && now.free + reusable() < needed)
    }
}
