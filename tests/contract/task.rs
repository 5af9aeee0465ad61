//! A thread that a test starts, watches and joins.

use crate::common::until;
use std::panic::resume_unwind;
use std::sync::Mutex;
use std::thread::{self, JoinHandle};

#[cfg(target_os = "linux")]
pub use linux::Frozen;

pub struct Task<R> {
    pub thread: JoinHandle<R>,
    #[cfg(target_os = "linux")]
    probe: &'static linux::Probe,
}

impl<R: Send + 'static> Task<R> {
    pub fn spawn(body: impl FnOnce() -> R + Send + 'static) -> Self {
        cfg_select! {
            target_os = "linux" => {
                let probe = crate::leak(linux::Probe::default());
                let thread = thread::spawn(move || {
                    probe.attach();
                    body()
                });
                Self { thread, probe }
            }
            _ => Self { thread: thread::spawn(body) },
        }
    }

    /// Starts `body`, and returns once it has added one to `waiters`, or has ended.
    #[track_caller]
    pub fn race(waiters: impl Fn() -> usize, body: impl FnOnce() -> R + Send + 'static) -> Self {
        let before = waiters();
        let task = Self::spawn(body);
        until(|| waiters() == before + 1 || task.has_ended());
        task
    }

    /// Starts `body`, which must wait, and returns once it has added one to `waiters`.
    #[track_caller]
    pub fn queue(waiters: impl Fn() -> usize, body: impl FnOnce() -> R + Send + 'static) -> Self {
        let task = Self::race(waiters, body);
        assert!(!task.has_ended(), "the call did not wait");
        task
    }

    pub fn has_ended(&self) -> bool {
        self.thread.is_finished()
    }

    #[track_caller]
    pub fn join(self) -> R {
        until(|| self.has_ended());
        self.thread.join().unwrap_or_else(|panic| resume_unwind(panic))
    }
}

#[track_caller]
pub fn join_all<R: Send + 'static>(tasks: impl IntoIterator<Item = Task<R>>) -> Vec<R> {
    tasks.into_iter().map(Task::join).collect()
}

/// The order in which things happened.
pub struct Log<T>(Mutex<Vec<T>>);

impl<T: Clone> Log<T> {
    pub fn new() -> &'static Self {
        crate::leak(Self(Mutex::default()))
    }

    pub fn push(&self, entry: T) {
        self.0.lock().unwrap().push(entry);
    }

    pub fn entries(&self) -> Vec<T> {
        self.0.lock().unwrap().clone()
    }
}

/// What the kernel knows of a thread, and a way to preempt it for as long as a test likes.
#[cfg(target_os = "linux")]
mod linux {
    use super::{Task, until};
    use crate::common::signals;
    use std::cell::Cell;
    use std::sync::atomic::{AtomicBool, AtomicI32, Ordering::SeqCst};
    use std::time::Duration;

    #[derive(Default)]
    pub struct Probe {
        thread_id: AtomicI32,
        stay_frozen: AtomicBool,
        is_frozen: AtomicBool,
    }

    thread_local! {
        static PROBE: Cell<Option<&'static Probe>> = const { Cell::new(None) };
    }

    impl Probe {
        pub fn attach(&'static self) {
            PROBE.set(Some(self));
            // SAFETY: the call has no arguments and can't fail.
            self.thread_id.store(unsafe { libc::gettid() }, SeqCst);
        }
    }

    extern "C" fn stand_still(_: libc::c_int) {
        let Some(probe) = PROBE.get() else { return };
        probe.is_frozen.store(true, SeqCst);
        while probe.stay_frozen.load(SeqCst) {
            std::thread::sleep(Duration::from_micros(200));
        }
        probe.is_frozen.store(false, SeqCst);
    }

    /// The thread runs on when this is dropped.
    pub struct Frozen(&'static Probe);

    impl Drop for Frozen {
        fn drop(&mut self) {
            self.0.stay_frozen.store(false, SeqCst);
            until(|| !self.0.is_frozen.load(SeqCst));
        }
    }

    impl<R> Task<R> {
        /// Whether it sleeps now, and how often it has gone to sleep. `None` once it has ended.
        pub fn status(&self) -> Option<(bool, u64)> {
            until(|| self.probe.thread_id.load(SeqCst) != 0);
            let path = format!("/proc/self/task/{}/status", self.probe.thread_id.load(SeqCst));
            let status = std::fs::read_to_string(path).ok()?;
            let field = |name| status.lines().find_map(|line| line.strip_prefix(name));
            let sleeps = field("voluntary_ctxt_switches:")?.trim().parse().ok()?;
            Some((field("State:")?.trim().starts_with('S'), sleeps))
        }

        pub fn is_asleep(&self) -> bool {
            matches!(self.status(), Some((true, _)))
        }

        /// Waits until it has settled in a sleep, and returns how often it has gone to sleep.
        #[track_caller]
        pub fn asleep(&self) -> u64 {
            let mut last = None;
            until(|| {
                std::thread::sleep(Duration::from_micros(500));
                let before = std::mem::replace(&mut last, self.status());
                before == last && matches!(last, Some((true, _)))
            });
            last.unwrap().1
        }

        /// Stops it wherever it is, in a signal handler.
        #[track_caller]
        pub fn freeze(&self) -> Frozen {
            signals::handle(libc::SIGUSR2, stand_still);
            self.probe.stay_frozen.store(true, SeqCst);
            signals::send(&self.thread, libc::SIGUSR2);
            until(|| self.probe.is_frozen.load(SeqCst));
            Frozen(self.probe)
        }

        /// Stops it in its sleep, where it holds no internal lock: woken, it is slow to run.
        #[track_caller]
        pub fn freeze_asleep(&self) -> Frozen {
            self.asleep();
            self.freeze()
        }
    }
}
