//! A model of the futex, in which a lost wake-up is a deadlock.
//!
//! A sleep may return at once for no reason, but once it has begun only a wake ends it. Shuttle's
//! `park` would not do: it can return at any time, and so make up for a wake that never came.

use super::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};
use core::cell::{Cell, RefCell};
use core::future::poll_fn;
use core::task::{Poll, Waker};
use shuttle::rand::{Rng, thread_rng};
use std::rc::{Rc, Weak};
use std::time::{Duration, Instant};
use std::{thread_local, vec::Vec};

/// A limit further off than this never comes, so that a lost wake-up of a timed sleep shows too.
const HORIZON: Duration = Duration::from_secs(3600);
/// A nearer limit comes after fewer than this many turns of the sleeper.
const MOST_TURNS: u32 = 16;
/// One sleep in this many returns without a wake.
const SPURIOUS_ODDS: u32 = 16;

/// Names a word to wake. As in the kernel, a late wake reaches whoever has the address by then.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Address(usize);

impl Address {
    pub(crate) fn of(word: &AtomicU32) -> Self {
        Self(order(word))
    }
}

pub(crate) fn order(word: &AtomicU32) -> usize {
    core::ptr::from_ref(word).addr()
}

/// The two kinds of sleep don't hear each other's wakes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Key {
    Untimed(Address),
    Timed(Address),
}

#[derive(Default)]
struct Sleeper {
    woken: Cell<bool>,
    waker: Cell<Option<Waker>>,
}

thread_local! {
    /// Belongs to the real thread, on which all of a scenario's threads take turns.
    static SLEEPERS: RefCell<Vec<(Key, Weak<Sleeper>)>> = const { RefCell::new(Vec::new()) };
}

impl Sleeper {
    /// Shuttle switches threads before an atomic operation, so nobody has run since the caller's.
    fn join(key: Key) -> Rc<Self> {
        let sleeper = Rc::new(Self::default());
        SLEEPERS.with_borrow_mut(|all| {
            all.retain(|(_, sleeper)| sleeper.strong_count() > 0);
            all.push((key, Rc::downgrade(&sleeper)));
        });
        sleeper
    }

    fn sleep(&self) {
        if thread_rng().gen_ratio(1, SPURIOUS_ODDS) {
            return;
        }
        shuttle::future::block_on(poll_fn(|context| {
            self.waker.set(Some(context.waker().clone()));
            if self.woken.get() { Poll::Ready(()) } else { Poll::Pending }
        }));
    }

    /// Lets other threads run for a while, and returns whether no wake came.
    fn times_out(&self) -> bool {
        (0..thread_rng().gen_range(1..MOST_TURNS)).all(|_| {
            shuttle::thread::yield_now();
            !self.woken.get()
        })
    }
}

fn wake_up_to(most: usize, key: Key) {
    // The system call is a step of its own, before which others may run.
    shuttle::thread::sleep(Duration::ZERO);
    let woken: Vec<_> = SLEEPERS.with_borrow_mut(|all| {
        let theirs = all.extract_if(.., |(theirs, _)| *theirs == key);
        theirs.filter_map(|(_, sleeper)| sleeper.upgrade()).take(most).collect()
    });
    for sleeper in woken {
        sleeper.woken.set(true);
        sleeper.waker.take().into_iter().for_each(Waker::wake);
    }
}

pub(crate) fn wait(word: &AtomicU32, expected: u32) {
    if word.load(Relaxed) == expected {
        Sleeper::join(Key::Untimed(Address::of(word))).sleep();
    }
}

pub(crate) fn wake(address: Address) {
    wake_up_to(usize::MAX, Key::Untimed(address));
}

pub(crate) fn wake_sole(address: Address) {
    wake_up_to(1, Key::Untimed(address));
}

pub(crate) fn wait_timed(word: &AtomicU32, expected: u32, deadline: Instant) -> bool {
    if word.load(Relaxed) != expected {
        return false;
    }
    let sleeper = Sleeper::join(Key::Timed(Address::of(word)));
    if deadline < Instant::now() + HORIZON {
        return sleeper.times_out();
    }
    sleeper.sleep();
    false
}

pub(crate) fn wake_timed(address: Address) {
    wake_up_to(1, Key::Timed(address));
}

pub(crate) fn nap(_word: &AtomicU64, _seen: u64, _length: Duration) {
    shuttle::thread::yield_now();
}
