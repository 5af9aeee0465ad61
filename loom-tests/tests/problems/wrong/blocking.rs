//! Wrong uses of semaphores and monitors.

use super::{fails, note, passes};
use crate::invariants::examples::constructs::counting::{Counting, FromBinary};
use crate::machine::{Var, coforall};
use seinpaal::{BinarySemaphore, Condition, Monitor, MonitorGuard, Semaphore, swait};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// How diner `me` uses two forks.
type Meal = fn(usize, &Semaphore, &Semaphore);

fn one_by_one(me: usize, left: &Semaphore, right: &Semaphore) {
    let _left = left.acquire().unwrap();
    note(me, "holds one, and waits for the other");
    let _right = right.acquire().unwrap();
    note(me, "has had both");
}

fn both_at_once(_: usize, left: &Semaphore, right: &Semaphore) {
    let _both = swait([left, right]).unwrap();
}

/// At a table for two, the diners take the same two semaphores in opposite orders.
fn dinner(diners: usize, meal: Meal) {
    let forks: Vec<_> = (0..diners).map(|_| Semaphore::new(1)).collect();
    coforall(diners, |me| meal(me, &forks[me], &forks[(me + 1) % diners]));
}

#[test]
fn opposite_orders_deadlock_and_swait_does_not() {
    fails(2, || dinner(2, one_by_one), "deadlock", &["holds one, and waits for the other"; 2]);
    passes(2, || dinner(2, both_at_once));
}

#[test]
fn philosophers_who_all_start_on_the_left_deadlock_and_with_swait_do_not() {
    fails(2, || dinner(3, one_by_one), "deadlock", &["holds one, and waits for the other"; 3]);
    passes(2, || dinner(3, both_at_once));
}

/// Two items go through one slot. The consumer is right, and `begin_put(mutex, empty)` may not be.
fn one_slot(begin_put: fn(&Semaphore, &Semaphore)) {
    let [mutex, empty, full] = [1, 1, 0].map(Semaphore::new);
    let slot = Var::new(None);
    coforall(2, |me| {
        for item in 0..2 {
            if me == 0 {
                begin_put(&mutex, &empty);
                slot.set(Some(item));
                mutex.signal();
                full.signal();
            } else {
                note(me, "waits for an item");
                full.wait().unwrap();
                note(me, "waits for the mutex");
                mutex.wait().unwrap();
                assert_eq!(slot.get(), Some(item));
                mutex.signal();
                empty.signal();
            }
        }
    });
}

#[test]
fn a_buffer_that_takes_its_mutex_before_empty_deadlocks() {
    let mutex_first = |mutex: &Semaphore, empty: &Semaphore| {
        mutex.wait().unwrap();
        note(0, "holds the mutex, and waits for room");
        empty.wait().unwrap();
        note(0, "has room");
    };
    let places = ["holds the mutex, and waits for room", "waits for the mutex"];
    fails(2, move || one_slot(mutex_first), "deadlock", &places);
    passes(2, || one_slot(|mutex, empty| [empty, mutex].iter().for_each(|s| s.wait().unwrap())));
    passes(2, || one_slot(|mutex, empty| swait([mutex, empty]).unwrap().forget()));
}

/// Counting from binary, where V signals `delay` and releases `mutex` itself.
struct Hasty {
    value: Var<isize>,
    mutex: BinarySemaphore,
    delay: BinarySemaphore,
}

impl Counting for Hasty {
    fn p(&self) {
        self.mutex.wait().unwrap();
        self.value.set(self.value.get() - 1);
        let must_wait = self.value.get() < 0;
        self.mutex.signal();
        if must_wait {
            self.delay.wait().unwrap();
        }
    }

    fn v(&self) {
        self.mutex.wait().unwrap();
        self.value.set(self.value.get() + 1);
        if self.value.get() <= 0 && !self.delay.signal() {
            note(SIGNALLER, "merged two signals");
        }
        self.mutex.signal();
    }
}

const SIGNALLER: usize = 2;

/// Threads 0 and 1 do a P each, and the signaller does two Vs.
fn two_waits_and_two_signals(semaphore: impl Counting) {
    let through = AtomicUsize::new(0);
    coforall(3, |me| {
        if me == SIGNALLER {
            semaphore.v();
            semaphore.v();
        } else {
            semaphore.p();
            // Either may be the one left behind, so they are noted in the order that they pass.
            note(through.fetch_add(1, Relaxed), "got through");
        }
    });
}

#[test]
fn counting_from_binary_merges_two_signals_unless_the_waiter_inherits_the_mutex() {
    let hasty = || {
        let [mutex, delay] = [true, false].map(BinarySemaphore::new);
        note(1, "sleeps");
        two_waits_and_two_signals(Hasty { value: Var::new(0), mutex, delay });
    };
    fails(2, hasty, "deadlock", &["got through", "sleeps", "merged two signals"]);
    passes(2, || two_waits_and_two_signals(FromBinary::new(0)));
}

/// Threads 0 and 1 each take an item, testing with `if`. Thread 2 puts two, and calls `resume`.
fn buffer_with_if(resume: fn(&Condition, &mut MonitorGuard<usize>) -> bool) {
    let (buffer, not_empty) = (Monitor::new(0_usize), Condition::new());
    let take = || {
        let mut items = buffer.enter();
        if *items == 0 {
            not_empty.wait(&mut items);
        }
        *items = items.checked_sub(1).expect("underflow");
    };
    let put = || {
        let mut items = buffer.enter();
        *items += 1;
        resume(&not_empty, &mut items);
    };
    coforall(3, |me| if me < 2 { take() } else { (0..2).for_each(|_| put()) });
}

#[test]
fn a_buffer_with_if_underflows_under_notify_one_and_not_under_signal() {
    let mesa = || buffer_with_if(|condition, items| condition.notify_one(items));
    fails(2, mesa, "underflow", &[]);
    passes(2, || buffer_with_if(Condition::signal));
}
