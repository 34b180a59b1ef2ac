//! The users file, kept in step with the disk.

mod accounts;
mod credential;
mod first;
mod jetty;
mod tomcat;

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use arc_swap::{ArcSwap, Guard};

use self::accounts::{Account, Accounts};
use self::credential::Credential;
pub use self::credential::hash_password;
pub use self::first::create_users_file;
use super::Login;
use crate::config::TomcatHandler;
use crate::operations::Health;
use crate::stamp::{ABSENCE, Stamp};
use crate::{StartError, text};

const CHECK_EVERY: Duration = Duration::from_millis(100);

/// The parsers' door for the fuzz target. It also tries a password on the hashes that are cheap.
#[cfg(fuzzing)]
pub fn read_users(bytes: &[u8], handler: Option<TomcatHandler>) -> Result<bool, String> {
    let accounts = Accounts::parse(bytes, handler)?;
    let credentials = accounts.by_name.values().map(|account| &account.credential);
    Ok(credentials.filter(|own| own.cost() < 20).any(|own| own.matches("a")))
}

/// Java's `String.trim`. It leaves a no-break space, so such a role is not the one it looks like.
fn trim(text: &str) -> &str {
    text.trim_matches(|c| c <= ' ')
}

/// The file when it was last read.
#[derive(Default)]
struct Seen {
    /// Only one that is sure to show the next change.
    stamp: Option<Stamp>,
    content: Option<Result<Vec<u8>, String>>,
    absent_since: Option<Instant>,
}

pub(super) struct UserFile {
    path: PathBuf,
    handler: Option<TomcatHandler>,
    accounts: ArcSwap<Accounts>,
    seen: Mutex<Seen>,
    health: Arc<Health>,
}

impl UserFile {
    /// Reads the file, and again whenever it changes.
    pub(super) fn watch(
        path: &Path,
        handler: Option<TomcatHandler>,
        health: &Arc<Health>,
    ) -> Result<Arc<Self>, StartError> {
        let file = Arc::new(Self {
            path: path.to_owned(),
            handler,
            accounts: ArcSwap::default(),
            seen: Mutex::default(),
            health: Arc::clone(health),
        });
        file.load_if_changed(&mut file.seen.lock().unwrap_or_else(PoisonError::into_inner))
            .map_err(|cause| StartError::file(path, cause))?;
        if file.accounts.load().by_name.is_empty() {
            tracing::warn!("{} holds no user with a password", path.display());
        }
        let watched = Arc::downgrade(&file);
        thread::Builder::new().name("users".into()).spawn(move || {
            while watched.upgrade().map(|file| file.refresh()).is_some() {
                thread::sleep(CHECK_EVERY);
            }
        })?;
        Ok(file)
    }

    /// Whether it had changed.
    fn load_if_changed(&self, seen: &mut Seen) -> Result<bool, String> {
        let stamp = Stamp::of(&self.path);
        if stamp.is_some() && stamp == seen.stamp {
            return Ok(false);
        }
        let content = text::read(&self.path);
        let is_absent = content.as_ref().is_err_and(|cause| cause.kind() == ErrorKind::NotFound);
        seen.absent_since = is_absent.then(|| seen.absent_since.unwrap_or_else(Instant::now));
        seen.stamp = stamp.filter(|stamp| content.is_ok() && stamp.is_conclusive());
        let content = content.map_err(|cause| cause.to_string());
        if seen.content.as_ref() == Some(&content) {
            return Ok(false);
        }
        let bytes = seen.content.insert(content).as_ref().map_err(String::clone)?;
        let accounts = Accounts::parse(bytes, self.handler)?;
        self.accounts.store(Arc::new(accounts.succeeding(&self.accounts.load())));
        Ok(true)
    }

    pub(super) fn refresh(&self) {
        let mut seen = self.seen.lock().unwrap_or_else(PoisonError::into_inner);
        let path = self.path.display();
        match self.load_if_changed(&mut seen) {
            Ok(false) => {}
            Ok(true) => {
                tracing::info!("reloaded {path}");
                self.health.set("users", None);
            }
            Err(cause) => {
                tracing::error!("{path}: {cause}; the last good users stay");
                self.health.set("users", Some("the users file does not load; see the log".into()));
            }
        }
        let is_deleted = seen.absent_since.is_some_and(|since| since.elapsed() > ABSENCE);
        if is_deleted && !self.accounts.load().by_name.is_empty() {
            tracing::error!("{path} is deleted, so nobody can log in with a password");
            self.accounts.store(Arc::default());
        }
    }

    pub(super) fn accounts(&self) -> Guard<Arc<Accounts>> {
        self.accounts.load()
    }

    pub(super) fn names(&self) -> Vec<String> {
        self.accounts.load().by_name.keys().map(ToString::to_string).collect()
    }

    pub(super) fn known(&self, name: &str) -> Option<Arc<Login>> {
        self.accounts.load().get(name).map(|account| Arc::clone(&account.login))
    }
}

#[cfg(test)]
mod tests;
