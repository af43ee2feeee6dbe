//! Keeps the recorder off the program's core.
//!
//! The kernel often wakes a thread on the core of the one that woke it, and some kernels leave the
//! two there while other cores idle. The program then pays for all the recorder's work.

/// The core that this thread runs on.
pub fn current() -> u32 {
    // SAFETY: it has no preconditions.
    unsafe { libc::sched_getcpu() as u32 }
}

/// Moves this thread to another core if it is on `core`. It is free to go anywhere afterwards.
pub fn leave(core: u32) {
    if current() != core || core >= libc::CPU_SETSIZE as u32 {
        return;
    }
    let size = size_of::<libc::cpu_set_t>();
    // SAFETY: zeros are an empty set, the sets are as large as stated, and `core` is within them.
    unsafe {
        let mut allowed: libc::cpu_set_t = std::mem::zeroed();
        if libc::sched_getaffinity(0, size, &mut allowed) != 0 {
            return;
        }
        let mut others = allowed;
        libc::CPU_CLR(core as usize, &mut others);
        // The kernel refuses an empty set.
        if libc::sched_setaffinity(0, size, &others) == 0 {
            libc::sched_setaffinity(0, size, &allowed);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn leaving_a_core_keeps_the_cores_that_are_allowed() {
        let allowed = || {
            let status = std::fs::read_to_string("/proc/thread-self/status").unwrap();
            status.lines().find(|line| line.starts_with("Cpus_allowed:")).unwrap().to_owned()
        };
        let before = allowed();
        for core in [current(), current(), 5000, u32::MAX] {
            leave(core);
            assert_eq!(allowed(), before);
        }
    }
}
