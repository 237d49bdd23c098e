//! How much memory a job may have.

use std::path::{Path, PathBuf};

const DEFAULT_MEMORY: u64 = 4 << 30;
/// Z3 ends the whole process when an allocation fails, so a job keeps this far from a hard limit.
const HEADROOM: u64 = 96 << 20;

fn number_in(path: &Path) -> Option<u64> {
    let text = std::fs::read_to_string(path).ok()?;
    text.split_whitespace().find_map(|word| word.parse().ok())
}

/// At most half of what the machine or the container has.
pub fn allowance() -> u64 {
    let machine = number_in(Path::new("/proc/meminfo")).map(|kilobytes| kilobytes << 10);
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limits = cgroup_limit_files(&groups)
        .into_iter()
        .filter_map(|file| number_in(&file));
    limits
        .chain(machine)
        .map(|total| total / 2)
        .fold(DEFAULT_MEMORY, u64::min)
}

/// The files that may limit a process in these control groups, of version 1 or 2, or in one above
/// them.
fn cgroup_limit_files(groups: &str) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for line in groups.lines() {
        let (root, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("/sys/fs/cgroup", "memory.max", group),
            [_, controllers, group]
                if controllers
                    .split(',')
                    .any(|controller| controller == "memory") =>
            {
                ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group)
            }
            _ => continue,
        };
        let group = Path::new(group.trim_start_matches('/'));
        files.extend(
            group
                .ancestors()
                .map(|group| Path::new(root).join(group).join(file)),
        );
    }
    files
}

#[derive(Clone, Copy)]
enum Limited {
    /// By `ulimit -v`.
    AddressSpace,
    /// By `ulimit -d`.
    Data,
}

fn limit_on(what: Limited) -> Option<u64> {
    let resource = match what {
        Limited::AddressSpace => libc::RLIMIT_AS,
        Limited::Data => libc::RLIMIT_DATA,
    };
    let mut limit = libc::rlimit {
        rlim_cur: 0,
        rlim_max: 0,
    };
    // SAFETY: the pointer is to a live `rlimit`.
    let has_failed = unsafe { libc::getrlimit(resource, &raw mut limit) } != 0;
    (!has_failed && limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur)
}

fn address_space_left() -> Option<u64> {
    let limit = limit_on(Limited::AddressSpace)?;
    Some(limit.saturating_sub(memory_stats::memory_stats()?.virtual_mem as u64))
}

pub fn is_address_space_low() -> bool {
    address_space_left().is_some_and(|left| left < HEADROOM)
}

/// Refuses to start a job where Z3 could not get the memory to start.
pub fn check_room() -> Result<(), String> {
    let is_unlimited = limit_on(Limited::AddressSpace)
        .or(limit_on(Limited::Data))
        .is_none();
    let can_reserve = || {
        Vec::<u8>::new()
            .try_reserve_exact(HEADROOM as usize)
            .is_ok()
    };
    if is_unlimited || !is_address_space_low() && can_reserve() {
        return Ok(());
    }
    Err("there is too little memory to start Z3; raise `ulimit -v` and `ulimit -d` to 3 GiB or more".to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_versions_of_control_groups_are_read() {
        let files = cgroup_limit_files("4:cpu,cpuacct:/a\n3:memory:/jobs/7\n0::/user\n");
        let expected = [
            "/sys/fs/cgroup/memory/jobs/7/memory.limit_in_bytes",
            "/sys/fs/cgroup/memory/jobs/memory.limit_in_bytes",
            "/sys/fs/cgroup/memory/memory.limit_in_bytes",
            "/sys/fs/cgroup/user/memory.max",
            "/sys/fs/cgroup/memory.max",
        ];
        assert_eq!(files, expected.map(PathBuf::from));
    }
}
