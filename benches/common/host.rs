//! What the operating system tells about the machine. Only Linux has CPU time, steal and pinning.

use std::{env, fs, thread};

pub use os::{CpuClock, Pinned};

pub const CAN_PIN: bool = cfg!(target_os = "linux");

pub fn cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// Notes the time that a hypervisor takes from this machine while a benchmark runs.
pub struct Host {
    ticks_at_start: Option<(u64, u64)>,
}

impl Host {
    pub fn watch() -> Self {
        Self { ticks_at_start: stolen_and_total_ticks() }
    }

    /// The part of the machine's time that was stolen since `watch`, to the nearest tick.
    pub fn steal(&self) -> Option<f64> {
        let (start, now) = self.ticks_at_start.zip(stolen_and_total_ticks())?;
        (now.1 > start.1).then(|| (now.0 - start.0) as f64 / (now.1 - start.1) as f64)
    }

    /// The hardware, and the steal time since `watch`.
    pub fn describe(&self) -> String {
        let info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let model = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(':'));
        let model = model.map_or("Unknown processor", |(_, name)| name.trim());
        let release = fs::read_to_string("/proc/sys/kernel/osrelease").unwrap_or_default();
        let system = format!("{} {release}", env::consts::OS);
        let steal = self.steal().map_or("unknown".into(), |steal| format!("{:.1}%", 100.0 * steal));
        let (cores, arch) = (cores(), env::consts::ARCH);
        format!("{model}, {cores} cores, {arch}, {}. Steal time: {steal}.", system.trim())
    }
}

fn stolen_and_total_ticks() -> Option<(u64, u64)> {
    let stat = fs::read_to_string("/proc/stat").ok()?;
    // user, nice, system, idle, iowait, irq, softirq, steal
    let ticks: Vec<u64> = stat.split_whitespace().skip(1).take(8).flat_map(str::parse).collect();
    Some((*ticks.get(7)?, ticks.iter().sum()))
}

#[cfg(target_os = "linux")]
mod os {
    use std::mem;
    use std::time::Duration;

    use crate::common::peers::posix::retry;

    const SET_SIZE: usize = size_of::<libc::cpu_set_t>();

    /// One thread's CPU time, which any thread can read while that one lives.
    pub struct CpuClock(libc::clockid_t);

    impl CpuClock {
        pub fn of_this_thread() -> Self {
            let mut clock = 0;
            // SAFETY: the calling thread is alive, and `clock` is writable.
            assert_eq!(unsafe { libc::pthread_getcpuclockid(libc::pthread_self(), &mut clock) }, 0);
            Self(clock)
        }

        /// Of all the threads of another process.
        pub fn of_process(pid: libc::pid_t) -> Self {
            let mut clock = 0;
            // SAFETY: `clock` is writable.
            assert_eq!(unsafe { libc::clock_getcpuclockid(pid, &mut clock) }, 0);
            Self(clock)
        }

        pub fn read(&self) -> Option<Duration> {
            let mut time = libc::timespec::default();
            // SAFETY: `time` is writable. A clock whose thread has ended gives an error.
            let read = unsafe { libc::clock_gettime(self.0, &mut time) } == 0;
            read.then(|| Duration::new(time.tv_sec as u64, time.tv_nsec as u32))
        }
    }

    /// Confines the calling thread to one of the cores that it may use, until dropped.
    pub struct Pinned {
        allowed: libc::cpu_set_t,
    }

    impl Pinned {
        /// Counts round and round the allowed cores.
        pub fn to_core(number: usize) -> Self {
            // SAFETY: zeroes are an empty set, the size is the set's own, and every core is in it.
            unsafe {
                let (mut allowed, mut one) = (mem::zeroed(), mem::zeroed());
                retry(|| libc::sched_getaffinity(0, SET_SIZE, &mut allowed));
                let cores = (0..8 * SET_SIZE).filter(|&core| libc::CPU_ISSET(core, &allowed));
                libc::CPU_SET(cores.cycle().nth(number).expect("a thread has a core"), &mut one);
                confine_to(&one);
                Self { allowed }
            }
        }
    }

    impl Drop for Pinned {
        fn drop(&mut self) {
            confine_to(&self.allowed);
        }
    }

    fn confine_to(cores: &libc::cpu_set_t) {
        // SAFETY: the size is the set's own.
        retry(|| unsafe { libc::sched_setaffinity(0, SET_SIZE, cores) });
    }
}

#[cfg(not(target_os = "linux"))]
mod os {
    pub struct CpuClock;

    impl CpuClock {
        pub fn of_this_thread() -> Self {
            Self
        }

        pub fn read(&self) -> Option<std::time::Duration> {
            None
        }
    }

    /// Does nothing.
    pub struct Pinned;

    impl Pinned {
        pub fn to_core(_: usize) -> Self {
            Self
        }
    }
}
