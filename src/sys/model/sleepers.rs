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
    rouse: Box<dyn FnOnce()>,
}

thread_local! {
    static KEYS: Cell<u64> = const { Cell::new(0) };
    static MANNER: Cell<Sleep> = const { Cell::new(Sleep::Parking) };
    static SLEEPERS: RefCell<Vec<Sleeper>> = const { RefCell::new(Vec::new()) };
    static RETURNED_EARLY: RefCell<Vec<Key>> = const { RefCell::new(Vec::new()) };
}

impl Key {
    pub(super) fn unique() -> Self {
        Self(KEYS.replace(KEYS.get() + 1))
    }
}

/// Chooses how threads sleep. Call it at the start of each execution.
#[cfg(seinpaal_models)]
pub fn sleep_by(manner: Sleep) {
    MANNER.set(manner);
    SLEEPERS.take();
    RETURNED_EARLY.take();
    super::spin::start_execution();
}

/// Sleeps until [`wake`]. No other thread runs between the caller's last operation and joining.
pub(super) fn sleep(key: Key) {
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
    SLEEPERS.with_borrow_mut(|all| all.push(Sleeper { key, rouse: Box::new(rouse) }));
}

/// Wakes all who sleep on `key`.
pub(super) fn wake(key: Key) {
    let woken: Vec<Sleeper> =
        SLEEPERS.with_borrow_mut(|all| all.extract_if(.., |sleeper| sleeper.key == key).collect());
    for sleeper in woken {
        (sleeper.rouse)();
    }
}
