//! How much more memory this process may take, so that work which cannot fit is refused before it
//! begins. Only Linux tells.

use std::fmt;
use std::fs::read_to_string;

use anyhow::{Result, bail};

const GIBIBYTE: f64 = (1 << 30) as f64;
/// Less than this is always tried, since asking takes as long as a small fit.
const LITTLE: u64 = 32 << 20;

/// The error that some work would not fit in memory.
#[derive(Debug)]
pub struct NoRoom(String);

impl NoRoom {
    /// For work that was begun, since it seemed to fit.
    pub(crate) fn ran_out() -> Self {
        Self("the memory ran out; use fewer rows or columns, or fewer threads".into())
    }
}

impl fmt::Display for NoRoom {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for NoRoom {}

/// Refuses a binding's copy of so many `numbers`, unless there is room to clean it too.
pub fn check_copy(numbers: usize, remedy: &str) -> Result<()> {
    check(
        2 * (size_of::<f64>() * numbers) as u64,
        "taking in the data",
        remedy,
    )
}

/// Refuses work that needs so many more `bytes` than there is room for. `what` names it, and
/// `remedy` says what to do instead.
pub fn check(bytes: u64, what: &str, remedy: &str) -> Result<()> {
    if let Some(room) = for_work_of(bytes).filter(|&room| room < bytes) {
        bail!(NoRoom(format!(
            "{what} needs about {:.2} GiB of memory, and there is room for {:.2} GiB; {remedy}",
            bytes as f64 / GIBIBYTE,
            room as f64 / GIBIBYTE
        )));
    }
    Ok(())
}

/// The room that is left, unless work of so many `bytes` is too little to matter.
pub(crate) fn for_work_of(bytes: u64) -> Option<u64> {
    if bytes < LITTLE {
        return None;
    }
    let status = read_to_string("/proc/self/status").ok()?;
    let used = |key: &str| Some(1024 * number_after(&status, key)?);
    let own_limit = |key: &str| number_after(&read_to_string("/proc/self/limits").ok()?, key);
    let of_container = |path: &str| read_to_string(path).ok()?.trim().parse::<u64>().ok();
    let of_machine = || {
        let sizes = read_to_string("/proc/meminfo").ok()?;
        Some(1024 * (number_after(&sizes, "MemTotal:")? + number_after(&sizes, "SwapTotal:")?))
    };
    let limits = [
        (own_limit("Max address space"), "VmSize:"),
        (own_limit("Max data size"), "VmData:"),
        (of_container("/sys/fs/cgroup/memory.max"), "VmRSS:"),
        (
            of_container("/sys/fs/cgroup/memory/memory.limit_in_bytes"),
            "VmRSS:",
        ),
        (of_machine(), "VmRSS:"),
    ];
    let left = |(limit, counted): (Option<u64>, &str)| Some(limit?.saturating_sub(used(counted)?));
    limits.into_iter().filter_map(left).min()
}

/// The number that follows `key` at the start of a line. There is none where it says `unlimited`.
fn number_after(text: &str, key: &str) -> Option<u64> {
    let rest = text.lines().find_map(|line| line.strip_prefix(key))?;
    rest.split_whitespace().next()?.parse().ok()
}
