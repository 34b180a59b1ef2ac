//! Which parts of a running server are failing.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use serde_json::{Value, json};

#[derive(Default)]
pub(crate) struct Health {
    problems: Mutex<BTreeMap<&'static str, String>>,
}

impl Health {
    /// Sets or clears the problem of one part. Anyone may read it, so it names no file, resource or
    /// cause: those belong in the log.
    pub(crate) fn set(&self, part: &'static str, problem: Option<String>) {
        match problem {
            Some(problem) => self.problems().insert(part, problem),
            None => self.problems().remove(part),
        };
    }

    pub(super) fn is_ok(&self) -> bool {
        self.problems().is_empty()
    }

    pub(super) fn report(&self) -> Value {
        match &*self.problems() {
            none if none.is_empty() => json!({ "status": "ok" }),
            problems => json!({ "status": "degraded", "problems": problems }),
        }
    }

    fn problems(&self) -> MutexGuard<'_, BTreeMap<&'static str, String>> {
        self.problems.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
