//! Which parts of a running server are failing.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use serde_json::{Value, json};

#[derive(Default)]
pub(crate) struct Health {
    problems: Mutex<BTreeMap<&'static str, Fault>>,
}

struct Fault {
    /// Anyone may read it, so it names no file or resource and quotes none.
    problem: String,
    /// Only an administrator may.
    cause: Option<String>,
}

impl Health {
    /// Sets or clears the problem of one part, which anyone may read.
    pub(crate) fn set(&self, part: &'static str, problem: Option<String>) {
        match problem {
            Some(problem) => self.problems().insert(part, Fault { problem, cause: None }),
            None => self.problems().remove(part),
        };
    }

    /// The same, with a cause that only an administrator is shown.
    pub(crate) fn set_with_cause(&self, part: &'static str, problem: &str, cause: &str) {
        self.problems().insert(part, Fault { problem: problem.into(), cause: Some(cause.into()) });
    }

    pub(super) fn is_ok(&self) -> bool {
        self.problems().is_empty()
    }

    pub(super) fn report(&self, with_causes: bool) -> Value {
        let text = |Fault { problem, cause }: &Fault| match cause {
            Some(cause) if with_causes => format!("{problem}: {cause}"),
            _ => problem.clone(),
        };
        let problems: BTreeMap<_, _> =
            self.problems().iter().map(|(&part, fault)| (part, text(fault))).collect();
        match problems.is_empty() {
            true => json!({ "status": "ok" }),
            false => json!({ "status": "degraded", "problems": problems }),
        }
    }

    fn problems(&self) -> MutexGuard<'_, BTreeMap<&'static str, Fault>> {
        self.problems.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
