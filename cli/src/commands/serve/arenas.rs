//! Fitting glibc's allocator into a limit on address space.
//!
//! It sets 64 MiB aside for each thread's arena, and what one arena has freed is of no use to another.
//! A dozen threads would so use up a gigabyte while holding little. The number of arenas can be set
//! safely only through the environment of a program that is starting.

use std::env;
use std::os::unix::process::CommandExt;
use std::process::Command;

use rustix::process::{Resource, getrlimit};

const VARIABLE: &str = "MALLOC_ARENA_MAX";
const ADDRESS_SPACE_PER_ARENA: u64 = 1 << 30;

/// Starts this program afresh, in the same process, if there is a limit and the operator has not set
/// the number.
pub fn fit_to_address_space() {
    let limit = getrlimit(Resource::As).current.filter(|_| env::var_os(VARIABLE).is_none());
    let Some(arenas) = limit.map(|limit| limit.div_ceil(ADDRESS_SPACE_PER_ARENA)) else { return };
    let mut arguments = env::args_os();
    let cause = env::current_exe().map_or_else(
        |cause| cause,
        |program| {
            let mut command = Command::new(program);
            command.arg0(arguments.next().unwrap_or_default()).args(arguments);
            command.env(VARIABLE, arenas.to_string()).exec()
        },
    );
    tracing::warn!(
        "set {VARIABLE}={arenas}, or the address space may run out: cannot restart: {cause}"
    );
}
