//! A counting semaphore from two binary ones.

use super::common::{Say, Var, cobegin, coforall};
use seinpaal::{BinarySemaphore, Semaphore};

pub(crate) trait Counting: Sync {
    fn p(&self);
    fn v(&self);
}

pub(crate) struct FromBinary {
    /// Free permits, less waiters.
    value: Var<isize>,
    mutex: BinarySemaphore,
    delay: BinarySemaphore,
}

impl FromBinary {
    pub(crate) fn new(permits: isize) -> Self {
        let [mutex, delay] = [true, false].map(BinarySemaphore::new);
        Self { value: Var::new(permits), mutex, delay }
    }
}

impl Counting for FromBinary {
    fn p(&self) {
        self.mutex.wait().unwrap();
        self.value.set(self.value.get() - 1);
        if self.value.get() < 0 {
            self.mutex.signal();
            self.delay.wait().unwrap();
        }
        self.mutex.signal();
    }

    fn v(&self) {
        self.mutex.wait().unwrap();
        self.value.set(self.value.get() + 1);
        if self.value.get() <= 0 {
            // The waiter inherits `mutex`. If we released it here, a second V could signal `delay`
            // before the first signal was taken, and the two would merge into one.
            self.delay.signal();
        } else {
            self.mutex.signal();
        }
    }
}

impl Counting for Semaphore {
    fn p(&self) {
        self.wait().unwrap();
    }

    fn v(&self) {
        self.signal();
    }
}

/// Users share the places that a keeper opens one by one. `free` starts at 0.
pub(crate) fn run(free: &impl Counting, places: usize, users: usize, say: Say<Event>) {
    let keeper = || {
        for _ in 0..places {
            say(Event::Opens);
            free.v();
        }
    };
    let user = |me| {
        free.p();
        say(Event::Enters(me));
        say(Event::Leaves(me));
        free.v();
    };
    cobegin(&[&|| coforall(users, user), &keeper]);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Event {
    Opens,
    Enters(usize),
    Leaves(usize),
}
