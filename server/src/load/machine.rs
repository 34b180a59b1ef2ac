//! How much the system lets this process have.

/// What is assumed where the system does not tell.
const MEMORY: u64 = 4 << 30;

/// The least of the machine's memory, the control group's limit and the process's own.
pub(crate) fn memory() -> u64 {
    let text = |path: &str| std::fs::read_to_string(path).unwrap_or_default();
    let machine = text("/proc/meminfo").lines().find_map(|line| {
        let kibibytes = line.strip_prefix("MemTotal:")?.trim().strip_suffix(" kB")?;
        kibibytes.parse::<u64>().ok().map(|total| total << 10)
    });
    let groups = group_limit_files(&text("/proc/self/cgroup"));
    let groups = groups.iter().filter_map(|file| text(file).trim().parse().ok());
    groups.chain(own_limits()).fold(machine.unwrap_or(MEMORY), u64::min)
}

/// The files that can limit a process with these lines in `/proc/self/cgroup`: those of its groups and
/// of all above them, in either version of the interface.
fn group_limit_files(memberships: &str) -> Vec<String> {
    let mut files = Vec::new();
    for line in memberships.lines() {
        let (root, name, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("/sys/fs/cgroup", "memory.max", group),
            [_, kinds, group] if kinds.split(',').any(|kind| kind == "memory") => {
                ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group)
            }
            _ => continue,
        };
        let above = group.match_indices('/').map(|(end, _)| &group[..end]);
        let levels = above.chain((group != "/").then_some(group));
        files.extend(levels.map(|level| format!("{root}{level}/{name}")));
    }
    files
}

#[cfg(unix)]
mod system {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

    pub(super) fn own_limits() -> impl Iterator<Item = u64> {
        [Resource::As, Resource::Data].into_iter().filter_map(|kind| getrlimit(kind).current)
    }

    /// How many files and sockets may be open.
    pub(in crate::load) fn open_files() -> u64 {
        getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX)
    }

    /// Raises that number as far as the process may, since many systems start it at 1,024.
    pub(crate) fn open_more_files() {
        let maximum = getrlimit(Resource::Nofile).maximum;
        // If that is refused, there are only fewer connections.
        let _ = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
    }
}

#[cfg(not(unix))]
mod system {
    pub(super) fn own_limits() -> impl Iterator<Item = u64> {
        std::iter::empty()
    }

    pub(in crate::load) fn open_files() -> u64 {
        u64::MAX
    }

    pub(crate) fn open_more_files() {}
}

pub(super) use self::system::open_files;
pub(crate) use self::system::open_more_files;
use self::system::own_limits;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_enclosing_control_group_can_limit_memory() {
        assert_eq!(group_limit_files("0::/\n"), ["/sys/fs/cgroup/memory.max"]);
        let expected = [
            "/sys/fs/cgroup/memory/memory.limit_in_bytes",
            "/sys/fs/cgroup/memory/a/memory.limit_in_bytes",
            "/sys/fs/cgroup/memory.max",
            "/sys/fs/cgroup/a/memory.max",
            "/sys/fs/cgroup/a/b.service/memory.max",
        ];
        assert_eq!(group_limit_files("4:cpu:/x\n3:memory:/a\n0::/a/b.service\n"), expected);
    }
}
