//! System V semaphore sets. A set outlives its process, so every way out removes it.

use std::sync::Once;
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};

use super::posix::retry;
use super::semaphores::Counting;

const VACANT: i32 = -1;

/// The sets that this process has made and not yet removed. Atomics, for the signal handler.
static LIVE: [AtomicI32; 4] = [const { AtomicI32::new(VACANT) }; 4];

pub struct Set {
    id: i32,
    slot: &'static AtomicI32,
}

impl Set {
    pub fn of(semaphores: usize, permits: usize) -> Self {
        remove_sets_when_interrupted();
        let slot = LIVE.iter().find(|slot| slot.load(Relaxed) == VACANT);
        let slot = slot.expect("one thread makes the sets, and needs few at a time");
        // SAFETY: the call takes no pointers.
        let id = retry(|| unsafe { libc::semget(libc::IPC_PRIVATE, semaphores as i32, 0o600) });
        slot.store(id, Relaxed);
        let set = Self { id, slot };
        for member in 0..semaphores as i32 {
            // SAFETY: `SETVAL` takes an integer.
            retry(|| unsafe { libc::semctl(id, member, libc::SETVAL, permits as libc::c_int) });
        }
        set
    }

    /// Adds `change` to all of `members` in one step, waiting until none would go below zero.
    #[inline]
    pub fn semop<const N: usize>(&self, members: [usize; N], change: i16) {
        self.semop_with(0, members, change);
    }

    /// The same, and undone if the process ends.
    #[inline]
    pub fn semop_with_undo<const N: usize>(&self, members: [usize; N], change: i16) {
        self.semop_with(libc::SEM_UNDO as i16, members, change);
    }

    #[inline]
    fn semop_with<const N: usize>(&self, sem_flg: i16, members: [usize; N], sem_op: i16) {
        let mut operations = members.map(|at| libc::sembuf { sem_num: at as u16, sem_op, sem_flg });
        // SAFETY: `operations` has `N` elements.
        retry(|| unsafe { libc::semop(self.id, operations.as_mut_ptr(), N) });
    }

    /// How many threads wait for `member` to rise.
    pub fn waiters(&self, member: libc::c_int) -> usize {
        // SAFETY: `GETNCNT` takes no argument.
        retry(|| unsafe { libc::semctl(self.id, member, libc::GETNCNT) }) as usize
    }
}

impl Drop for Set {
    fn drop(&mut self) {
        remove(self.slot);
    }
}

impl Counting for Set {
    fn new(permits: usize) -> Self {
        Self::of(1, permits)
    }

    #[inline]
    fn wait(&self) {
        self.semop([0], -1);
    }

    #[inline]
    fn signal(&self) {
        self.semop([0], 1);
    }

    fn free(&self) -> Option<usize> {
        // SAFETY: `GETVAL` takes no argument.
        Some(retry(|| unsafe { libc::semctl(self.id, 0, libc::GETVAL) }) as usize)
    }
}

/// For a process that ends without unwinding.
pub fn remove_every_set() {
    LIVE.iter().for_each(remove);
}

fn remove(slot: &AtomicI32) {
    // Vacated last, so that a thread that ends the process meanwhile still finds the set.
    let id = slot.load(Relaxed);
    if id != VACANT {
        // SAFETY: `IPC_RMID` takes no argument.
        unsafe { libc::semctl(id, 0, libc::IPC_RMID) };
        slot.store(VACANT, Relaxed);
    }
}

fn remove_sets_when_interrupted() {
    extern "C" fn handler(signal: libc::c_int) {
        remove_every_set();
        // SAFETY: both calls are async-signal-safe.
        unsafe {
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
        }
    }
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| {
        for signal in [libc::SIGINT, libc::SIGTERM] {
            // SAFETY: the handler only uses atomics and makes system calls.
            unsafe { libc::signal(signal, handler as *const () as libc::sighandler_t) };
        }
    });
}
