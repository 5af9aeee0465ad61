//! Forked processes that a test can stop, step and kill, and memory that it shares with them.

use crate::common::LIMIT;
use libc::{c_int, pid_t};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{LazyLock, atomic::AtomicU64};

/// The seconds for which a child may run without a [`pause`].
static ALARM: LazyLock<u32> = LazyLock::new(|| (LIMIT.as_secs() * crate::deeper()) as u32);

/// Killed when it is dropped.
pub struct Process(pub pid_t);

impl Process {
    /// `body` must not print, or start a thread: another test may have held a lock that those need.
    pub fn fork(body: impl FnOnce()) -> Self {
        LazyLock::force(&ALARM);
        // SAFETY: the child uses no lock that another thread may have held, and never returns.
        unsafe {
            let pid = libc::fork();
            if pid == 0 {
                libc::alarm(*ALARM);
                libc::_exit(catch_unwind(AssertUnwindSafe(body)).is_err().into());
            }
            assert!(pid > 0);
            Self(pid)
        }
    }

    pub fn signal(&self, signal: c_int) {
        // SAFETY: the call takes only numbers, and the process is our child.
        assert_eq!(unsafe { libc::kill(self.0, signal) }, 0);
    }

    /// Waits until it stops, and gives the signal. It must not end instead.
    #[track_caller]
    pub fn next_stop(&self) -> c_int {
        let mut status = 0;
        // SAFETY: `status` is writable.
        assert_eq!(unsafe { libc::waitpid(self.0, &mut status, libc::WUNTRACED) }, self.0);
        assert!(libc::WIFSTOPPED(status), "the process has ended, with status {status:#x}");
        libc::WSTOPSIG(status)
    }

    #[track_caller]
    pub fn stop(&self) {
        self.signal(libc::SIGSTOP);
        self.next_stop();
    }

    /// Waits until it ends, and says whether it did so without a panic.
    pub fn succeeds(self) -> bool {
        let (pid, mut status) = (std::mem::ManuallyDrop::new(self).0, 0);
        // SAFETY: `status` is writable.
        unsafe { libc::waitpid(pid, &mut status, 0) == pid && status == 0 }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // SAFETY: neither call takes a pointer. A child keeps its number until it is waited for.
        unsafe {
            if libc::waitpid(self.0, std::ptr::null_mut(), libc::WNOHANG) == 0 {
                libc::kill(self.0, libc::SIGKILL);
                libc::waitpid(self.0, std::ptr::null_mut(), 0);
            }
        }
    }
}

/// A quick run may go without them, and a long one may not.
pub fn lacks_namespaces() {
    assert_eq!(crate::deeper(), 1, "this test needs user namespaces");
    eprintln!("not checked: there are no namespaces here");
}

/// Stops the calling process, for its parent's [`Process::next_stop`].
pub fn pause() {
    // SAFETY: the calls take only numbers.
    unsafe {
        libc::alarm(0);
        libc::raise(libc::SIGSTOP);
        libc::alarm(*ALARM);
    }
}

/// Zeroes that forked children share, until the test program ends.
pub fn shared_words(count: usize) -> &'static [AtomicU64] {
    let (access, kind) =
        (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_SHARED | libc::MAP_ANONYMOUS);
    // SAFETY: the mapping is new, zeroed and aligned, and is never unmapped.
    unsafe {
        let start = libc::mmap(std::ptr::null_mut(), 8 * count, access, kind, -1, 0);
        assert_ne!(start, libc::MAP_FAILED);
        std::slice::from_raw_parts(start.cast(), count)
    }
}

/// A child that runs one instruction at a time.
pub struct Traced(pub Process);

impl Traced {
    /// The steps are those between two calls of [`pause`] by `body`.
    pub fn fork(body: impl FnOnce()) -> Self {
        let process = Process::fork(|| {
            // SAFETY: this request takes no pointer.
            assert_eq!(unsafe { libc::ptrace(libc::PTRACE_TRACEME, 0, 0_usize, 0_usize) }, 0);
            body();
        });
        assert_eq!(process.next_stop(), libc::SIGSTOP);
        Self(process)
    }

    /// Runs one instruction, or up to the next entry to or exit from a system call. Returns false at
    /// the second pause.
    pub fn step(&self, by_system_calls: bool) -> bool {
        let request = if by_system_calls { libc::PTRACE_SYSCALL } else { libc::PTRACE_SINGLESTEP };
        // SAFETY: these requests take no pointer.
        assert_eq!(unsafe { libc::ptrace(request, self.0.0, 0_usize, 0_usize) }, 0);
        self.0.next_stop() != libc::SIGSTOP
    }
}
