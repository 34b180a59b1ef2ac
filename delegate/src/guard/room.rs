//! Whether the store has room.

use super::Guard;

impl Guard {
    /// See [`Repository::is_disk_full`](doorward_repository::Repository::is_disk_full).
    pub fn is_disk_full(&self) -> bool {
        self.repository.is_disk_full()
    }
}
