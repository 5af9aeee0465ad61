//! A round whose workers are forked processes.

use std::ops::Deref;
use std::panic::{self, AssertUnwindSafe};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU8, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};
use std::{ptr, slice, thread};

use crossbeam_utils::CachePadded;

use super::host::{CpuClock, Pinned};
use super::peers::posix::retry;
use super::round::{HANG, Round, Sample, give_up, summarize};
use super::settle::with_all_cores;
use super::worker::{WARMING, Window, Worker};

/// Values that forked children share. They must own nothing, and are not dropped.
pub struct Shared<T>(*mut T, usize);

impl<T: Sync> Shared<T> {
    pub fn new(count: usize, value: impl Fn() -> T) -> Self {
        let (access, kind) =
            (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_SHARED | libc::MAP_ANONYMOUS);
        // SAFETY: the mapping is new, aligned to a page, and has room for them all.
        unsafe {
            let start = libc::mmap(ptr::null_mut(), count * size_of::<T>(), access, kind, -1, 0);
            assert_ne!(start, libc::MAP_FAILED);
            (0..count).for_each(|index| start.cast::<T>().add(index).write(value()));
            Self(start.cast(), count)
        }
    }
}

impl<T> Deref for Shared<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        // SAFETY: `new` wrote them.
        unsafe { slice::from_raw_parts(self.0, self.1) }
    }
}

impl<T> Drop for Shared<T> {
    fn drop(&mut self) {
        // SAFETY: nothing borrows it any more.
        unsafe { libc::munmap(self.0.cast(), self.1 * size_of::<T>()) };
    }
}

/// Killed when it is dropped, or when the benchmark ends.
pub struct Child(pub libc::pid_t);

impl Child {
    pub fn fork(body: impl FnOnce()) -> Self {
        // SAFETY: the child uses no lock that another thread may have held, and never returns.
        unsafe {
            let pid = retry(|| libc::fork());
            if pid == 0 {
                libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
                libc::_exit(panic::catch_unwind(AssertUnwindSafe(body)).is_err().into());
            }
            Self(pid)
        }
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        // SAFETY: neither call takes a pointer, and the process is our child.
        unsafe {
            libc::kill(self.0, libc::SIGKILL);
            libc::waitpid(self.0, ptr::null_mut(), 0);
        }
    }
}

pub fn until(reached: impl Fn() -> bool) {
    let start = Instant::now();
    while !reached() {
        if start.elapsed() > HANG {
            give_up("a process hangs, or has failed");
        }
        thread::sleep(Duration::from_micros(200));
    }
}

/// A worker's result, its timed steps and its longest wait.
type Report = (u64, u64, Option<Duration>);

impl Round {
    /// As [`run`](Self::run). Each process calls `prepare` first, for what it has to itself.
    pub fn run_processes<Own>(
        &self,
        count: usize,
        prepare: impl Fn() -> Own,
        body: impl Fn(Own, &mut Worker) -> u64,
    ) -> (Sample, u64) {
        let common =
            Shared::new(1, || (CachePadded::new(AtomicU8::new(WARMING)), Window::default()));
        let (reports, ready) =
            (Shared::new(count, OnceLock::<Report>::new), Shared::new(1, AtomicUsize::default));
        let ((phase, window), ready) = (&common[0], &ready[0]);
        let start = |index| {
            Child::fork(|| {
                let (own, pinned) = (prepare(), Pinned::to_core(index));
                ready.fetch_add(1, Relaxed);
                until(|| ready.load(Relaxed) > count);
                drop(pinned);
                let mut worker = Worker::new(index, phase, window, self);
                let result = body(own, &mut worker);
                _ = reports[index].set((result, worker.timed_steps, worker.longest_wait));
            })
        };
        let children = Vec::from_iter((0..count).map(start));
        let clocks = Vec::from_iter(children.iter().map(|child| CpuClock::of_process(child.0)));
        until(|| ready.load(Relaxed) == count);
        with_all_cores(|| _ = ready.fetch_add(1, Relaxed));
        let busy_cores = self.time_window(phase, window, &clocks);
        until(|| reports.iter().all(|report| report.get().is_some()));

        let reports = reports.iter().filter_map(OnceLock::get);
        let steps = Vec::from_iter(reports.clone().map(|report| report.1));
        let longest = reports.clone().filter_map(|report| report.2).max();
        let sample = Sample {
            longest_wait: longest.map(|wait| wait.as_nanos() as f64),
            ..summarize(window.elapsed(), busy_cores, &steps, &[])
        };
        (sample, reports.map(|report| report.0).fold(0, u64::wrapping_add))
    }
}
