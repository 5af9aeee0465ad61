//! The manual-reset event.

use crate::common::modes::WAITING;
use crate::task::{Task, join_all};
use crate::{SHORT, each, leak};
use seinpaal::{Claim, Event, Semaphore, swait};

fn each_event(test: fn(&'static Event)) {
    each(WAITING, move |waiting| test(leak(Event::new(false).with_waiting(waiting))));
}

#[test]
fn it_stays_set_until_one_reset() {
    each_event(|event| {
        event.reset();
        event.set();
        event.set();
        event.wait();
        assert!(event.wait_timeout(SHORT) && event.is_set());
        event.reset();
        assert!(!event.wait_timeout(SHORT) && !event.is_set());
    });
}

#[test]
fn set_releases_all_who_wait_on_it_alone_even_if_reset_follows_at_once() {
    each_event(|event| {
        let waits: [fn(&Event); 3] = [
            Event::wait,
            |event| assert!(event.wait_timeout(60_000 * SHORT)),
            |event| drop(swait([Claim::gate(event, 1)]).unwrap()),
        ];
        let waiters: Vec<_> = (0..9)
            .map(|number| Task::queue(|| event.waiters(), move || waits[number % 3](event)))
            .collect();
        event.set();
        event.reset();
        // One who comes later doesn't share in that set.
        assert!(!event.wait_timeout(SHORT));
        join_all(waiters);
    });
}

#[test]
fn as_a_gate_it_must_be_set_when_the_other_claims_can_be_met() {
    each_event(|event| {
        let pool = leak(Semaphore::new(0));
        let claims = [Claim::gate(event, 1), Claim::new(pool, 1)];
        let worker = Task::queue(|| event.waiters(), || swait(claims).unwrap().forget());
        let behind = Task::queue(|| event.waiters(), || event.wait());
        event.set();
        event.reset();
        behind.join();
        pool.signal();
        assert!(!event.wait_timeout(SHORT));
        assert_eq!((pool.available_permits(), event.waiters()), (1, 1));
        event.set();
        worker.join();
        assert!(event.is_set() && pool.value() == 0);
    });
}
