//! The sleeping threads, kept where loom can't see them, so that the list orders no memory.
//!
//! All of a model's threads take turns on one real thread, which owns the list.

use core::cell::{Cell, RefCell};
use std::{boxed::Box, rc::Rc, thread_local, vec::Vec};

/// Names what a thread sleeps on. Unlike an address, it is never used again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Key(u64);

/// How a modelled thread sleeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(seinpaal_models), allow(dead_code))]
pub enum Sleep {
    /// Blocks, so a lost wake-up is a deadlock. Loom orders the waker before the sleeper, which
    /// a futex does not.
    Parking,
    /// Yields until woken, which orders nothing. It suits two threads only: two sleepers would
    /// yield to each other for ever.
    Yielding,
    /// Blocks, and explores a return without a wake, once for each word.
    Spuriously,
}

struct Sleeper {
    key: Key,
    thread: loom::thread::ThreadId,
    rouse: Box<dyn FnOnce()>,
}

thread_local! {
    static KEYS: Cell<u64> = const { Cell::new(0) };
    static MANNER: Cell<Sleep> = const { Cell::new(Sleep::Parking) };
    static SLEEPERS: RefCell<Vec<Sleeper>> = const { RefCell::new(Vec::new()) };
    static RETURNED_EARLY: RefCell<Vec<Key>> = const { RefCell::new(Vec::new()) };
    static CLOCK_RUNS: Cell<bool> = const { Cell::new(true) };
    static SLEEPS: Cell<usize> = const { Cell::new(0) };
}

impl Key {
    const TIMED: u64 = 1 << 63;

    pub(super) fn unique() -> Self {
        Self(KEYS.replace(KEYS.get() + 1))
    }

    /// Timed sleepers wait apart, so that a wake of the wrong kind misses them.
    pub(super) fn timed(self) -> Self {
        Self(self.0 | Self::TIMED)
    }
}

/// Chooses how threads sleep. Call it at the start of each execution.
#[cfg(seinpaal_models)]
pub fn sleep_by(manner: Sleep) {
    MANNER.set(manner);
    SLEEPERS.take();
    RETURNED_EARLY.take();
    CLOCK_RUNS.set(true);
    SLEEPS.set(0);
    super::atomic::bound_stale_loads(usize::MAX);
    super::clock::start_execution();
    super::spin::start_execution();
}

/// How often a thread has gone to sleep in this execution. Asking orders no memory.
#[cfg(seinpaal_models)]
pub fn sleeps() -> usize {
    SLEEPS.get()
}

/// Makes timed waits sleep like others, until [`start_clock`] or the end of this execution.
#[cfg(seinpaal_models)]
pub fn stop_clock() {
    CLOCK_RUNS.set(false);
}

/// Lets the time of every timed wait run out, now and from now on.
#[cfg(seinpaal_models)]
pub fn start_clock() {
    CLOCK_RUNS.set(true);
    wake_where(|key| key == key.timed());
}

/// Sleeps if the clock is stopped. Returns whether time has run out.
pub(super) fn sleep_timed(key: Key) -> bool {
    if !CLOCK_RUNS.get() {
        sleep(key.timed());
    }
    CLOCK_RUNS.get()
}

/// Sleeps until [`wake`]. No other thread runs between the caller's last operation and joining.
pub(super) fn sleep(key: Key) {
    SLEEPS.set(SLEEPS.get() + 1);
    let woken = Rc::new(Cell::new(false));
    let flag = Rc::clone(&woken);
    match MANNER.get() {
        Sleep::Yielding => {
            join(key, move || flag.set(true));
            while !woken.get() {
                loom::thread::yield_now();
            }
        }
        Sleep::Spuriously if !RETURNED_EARLY.with_borrow(|keys| keys.contains(&key)) => {
            RETURNED_EARLY.with_borrow_mut(|keys| keys.push(key));
            // Loom explores a spurious return from `Notify::wait`.
            let notify = Rc::new(loom::sync::Notify::new());
            let notifier = Rc::clone(&notify);
            join(key, move || notifier.notify());
            notify.wait();
            // After a return without a wake, it must not use up a later sleep's.
            let me = loom::thread::current().id();
            SLEEPERS.with_borrow_mut(|all| all.retain(|sleeper| sleeper.thread != me));
        }
        Sleep::Parking | Sleep::Spuriously => {
            let thread = loom::thread::current();
            join(key, move || {
                flag.set(true);
                thread.unpark();
            });
            while !woken.get() {
                loom::thread::park();
            }
        }
    }
}

fn join(key: Key, rouse: impl FnOnce() + 'static) {
    let thread = loom::thread::current().id();
    SLEEPERS.with_borrow_mut(|all| all.push(Sleeper { key, thread, rouse: Box::new(rouse) }));
}

/// Wakes all who sleep on `key`.
pub(super) fn wake(key: Key) {
    wake_where(|awaited| awaited == key);
}

/// Wakes only the one who has slept longest on `key`.
pub(super) fn wake_one(key: Key) {
    let mut found = false;
    wake_where(|awaited| awaited == key && !core::mem::replace(&mut found, true));
}

fn wake_where(mut chosen: impl FnMut(Key) -> bool) {
    let woken: Vec<Sleeper> =
        SLEEPERS.with_borrow_mut(|all| all.extract_if(.., |sleeper| chosen(sleeper.key)).collect());
    for sleeper in woken {
        (sleeper.rouse)();
    }
}
