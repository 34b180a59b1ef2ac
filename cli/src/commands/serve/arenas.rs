//! Fitting glibc's allocator into little memory.
//!
//! It gives threads arenas of their own, and what one arena has freed is of no use to another. Large
//! requests that run one after another on different threads would so add up. Each arena also sets aside
//! 64 MiB of address space. Their number can be set safely only through the environment of a program
//! that is starting.

use std::env;
use std::os::unix::process::CommandExt;
use std::process::Command;

use doorward_server::config::Limits;
use rustix::process::{Resource, getrlimit};

const VARIABLE: &str = "MALLOC_ARENA_MAX";
const ADDRESS_SPACE_PER_ARENA: u64 = 1 << 30;
const MEMORY_PER_ARENA: u64 = 2 << 30;
/// From here on there is room for the allocator's own choice, which suits many cores better.
const AMPLE_MEMORY: u64 = 8 << 30;

/// Starts this program afresh, in the same process, if memory is short and the operator has not set
/// the number.
pub fn fit_to_memory() {
    let addressable =
        getrlimit(Resource::As).current.map(|it| it.div_ceil(ADDRESS_SPACE_PER_ARENA));
    let memory = Limits::default().memory();
    let affordable = (memory < AMPLE_MEMORY).then(|| (memory / MEMORY_PER_ARENA).max(2));
    let arenas = addressable.into_iter().chain(affordable).min();
    let Some(arenas) = arenas.filter(|_| env::var_os(VARIABLE).is_none()) else { return };
    let mut arguments = env::args_os();
    let cause = env::current_exe().map_or_else(
        |cause| cause,
        |program| {
            let mut command = Command::new(program);
            command.arg0(arguments.next().unwrap_or_default()).args(arguments);
            command.env(VARIABLE, arenas.to_string()).exec()
        },
    );
    tracing::warn!("set {VARIABLE}={arenas}, or memory may run out: cannot restart: {cause}");
}
