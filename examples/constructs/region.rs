//! A conditional critical region, `region v when B do S`, from three semaphores.
//!
//! A thread that finds B false waits on `first_delay`. After each S, all of those move to
//! `second_delay`, and from there test B again one by one. With a single queue, a thread that
//! failed again could not be told from one that is yet to test. The crate's region wakes fewer
//! threads: whoever leaves tests the waiters' predicates for them.

use super::common::{Say, Var, coforall};
use seinpaal::{Region, Semaphore};

pub(crate) trait Conditional<T>: Sync {
    fn when_do(&self, ready: impl Fn(&T) -> bool + Sync, action: impl FnOnce(&mut T));
}

pub(crate) struct FromSemaphores<T> {
    value: Var<T>,
    mutex: Semaphore,
    first_delay: Semaphore,
    first_count: Var<usize>,
    second_delay: Semaphore,
    second_count: Var<usize>,
}

impl<T: Copy> FromSemaphores<T> {
    pub(crate) fn new(value: T) -> Self {
        let [mutex, first_delay, second_delay] = [1, 0, 0].map(Semaphore::new);
        let [first_count, second_count] = [0, 0].map(Var::new);
        Self { value: Var::new(value), mutex, first_delay, first_count, second_delay, second_count }
    }

    /// Passes the region to a thread that is yet to test again, or else to a newcomer.
    fn pass_on(&self) {
        if self.second_count.get() > 0 { self.second_delay.signal() } else { self.mutex.signal() }
    }

    /// After a change, everyone in the first queue must move to the second.
    fn pass_on_news(&self) {
        if self.first_count.get() > 0 { self.first_delay.signal() } else { self.pass_on() }
    }
}

impl<T: Copy + Send> Conditional<T> for FromSemaphores<T> {
    fn when_do(&self, ready: impl Fn(&T) -> bool + Sync, action: impl FnOnce(&mut T)) {
        self.mutex.wait().unwrap();
        while !ready(&self.value.get()) {
            self.first_count.set(self.first_count.get() + 1);
            self.pass_on();
            self.first_delay.wait().unwrap();
            self.first_count.set(self.first_count.get() - 1);

            self.second_count.set(self.second_count.get() + 1);
            self.pass_on_news();
            self.second_delay.wait().unwrap();
            self.second_count.set(self.second_count.get() - 1);
        }
        let mut value = self.value.get();
        action(&mut value);
        self.value.set(value);
        self.pass_on_news();
    }
}

impl<T: Send> Conditional<T> for Region<T> {
    fn when_do(&self, ready: impl Fn(&T) -> bool + Sync, action: impl FnOnce(&mut T)) {
        action(&mut self.when(ready));
    }
}

/// Each user takes as many units from a pool as `needs` says, and then returns them.
pub(crate) fn run(pool: &impl Conditional<i64>, needs: &[i64], say: Say<Event>) {
    coforall(needs.len(), |me| {
        let units = needs[me];
        let take = |free: &mut i64| {
            *free -= units;
            say(Event::Takes { units, free: *free });
        };
        let give_back = |free: &mut i64| {
            *free += units;
            say(Event::Returns { units, free: *free });
        };
        pool.when_do(|&free| free >= units, take);
        pool.when_do(|_| true, give_back);
    });
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Event {
    Takes { units: i64, free: i64 },
    Returns { units: i64, free: i64 },
}
