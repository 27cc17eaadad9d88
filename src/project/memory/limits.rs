//! How much memory this process may use. Only Linux tells; elsewhere no limit is known.

use std::fmt;
use std::fs::read_to_string;
use std::path::Path;
use std::sync::LazyLock;

/// Less than this is never refused, so that ordinary requests work while memory is short.
pub(super) const UNCHECKED_BYTES: usize = 8 << 20;
/// Kept free for serving clients, and for what an estimate has missed: this part of a limit.
const RESERVE_DIVISOR: usize = 10;
/// The line of `/proc/self/status` with the pages that the process has touched.
const RESIDENT: &str = "RssAnon:";

#[derive(Debug)]
pub(in crate::project) struct MemoryLimit {
    bytes: usize,
    /// Who has set it, in the user's words.
    source: &'static str,
    /// The line of `/proc/self/status` that says how much of it is in use.
    usage_line: &'static str,
}

/// As they were when first asked for.
pub(in crate::project) fn memory_limits() -> &'static [MemoryLimit] {
    static LIMITS: LazyLock<Vec<MemoryLimit>> = LazyLock::new(read_limits);
    &LIMITS
}

impl MemoryLimit {
    /// Without the reserve.
    pub(in crate::project) fn usable(&self) -> usize {
        self.bytes - self.bytes / RESERVE_DIVISOR
    }

    pub(in crate::project) fn has_free(&self, bytes: usize) -> bool {
        bytes < UNCHECKED_BYTES || bytes <= self.free()
    }

    pub(super) fn free(&self) -> usize {
        let status = read_to_string("/proc/self/status").unwrap_or_default();
        let used = kibibytes(&status, self.usage_line).unwrap_or_default();
        self.usable().saturating_sub(used)
    }

    /// Whether memory counts that is only reserved, as most of a thread's stack is.
    pub(in crate::project) fn counts_reserved(&self) -> bool {
        self.usage_line != RESIDENT
    }
}

impl fmt::Display for MemoryLimit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} MiB, {}", self.bytes >> 20, self.source)
    }
}

fn read_limits() -> Vec<MemoryLimit> {
    let read = |file| read_to_string(file).unwrap_or_default();
    let (process, machine) = (read("/proc/self/limits"), read("/proc/meminfo"));
    let swap = kibibytes(&machine, "SwapTotal:").unwrap_or_default();
    let installed = kibibytes(&machine, "MemTotal:").map(|total| total.saturating_add(swap));
    let group = cgroup_limit(&read("/proc/self/cgroup"), Path::new("/sys/fs/cgroup"));
    let data = number_after(&process, "Max data size");
    let addresses = number_after(&process, "Max address space");
    let known = [
        (data, "as set by `ulimit -d`", "VmData:"),
        (addresses, "as set by `ulimit -v`", "VmSize:"),
        (group, "as set for its container or service", RESIDENT),
        (installed, "which is all that the computer has", RESIDENT),
    ];
    let limit = |(bytes, source, usage_line): (Option<usize>, _, _)| {
        Some(MemoryLimit {
            bytes: bytes?,
            source,
            usage_line,
        })
    };
    known.into_iter().filter_map(limit).collect()
}

/// The lowest of the process's control group and those above it, in either version of cgroups.
fn cgroup_limit(memberships: &str, root: &Path) -> Option<usize> {
    let lowest = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, file) = match controllers {
            "" => (root.to_owned(), "memory.max"),
            "memory" => (root.join("memory"), "memory.limit_in_bytes"),
            _ => return None,
        };
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        let texts = groups.filter_map(|group| read_to_string(root.join(group).join(file)).ok());
        texts.filter_map(|text| text.trim().parse().ok()).min()
    };
    memberships.lines().filter_map(lowest).min()
}

fn kibibytes(text: &str, label: &str) -> Option<usize> {
    number_after(text, label)?.checked_mul(1 << 10)
}

/// `None` also for `unlimited`.
fn number_after(text: &str, label: &str) -> Option<usize> {
    let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
    rest.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::project::testing::home_with;

    #[test]
    fn a_control_group_has_the_lowest_limit_on_its_path() {
        let root = home_with(&[
            ("a/memory.max", "700\n"),
            ("a/b/memory.max", "max\n"),
            ("a/b/c/memory.max", "900\n"),
            ("memory/memory.limit_in_bytes", "500\n"),
        ]);
        let limit = |memberships| cgroup_limit(memberships, root.path());
        assert_eq!(limit("0::/a/b/c\n"), Some(700));
        assert_eq!(limit("3:cpu:/a\n4:memory:/seen/from/outside\n"), Some(500));
        assert_eq!(limit("0::/\n"), None);
    }
}
