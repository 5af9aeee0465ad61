//! One thread makes something true and tells another, which must see it.

use crate::{Plain, STEPS, bump, moment, race, rounds};
use seinpaal::{Claim, Condition, Event, Region, ssignal, swait};
use std::array;

/// Three threads take turns in a ring: `pass(next)` must end `next`'s `await_turn(next)`.
fn ring(await_turn: impl Fn(usize) + Sync, pass: impl Fn(usize) + Sync) {
    let data = Plain::default();
    pass(0);
    race(3, |me, _| {
        for lap in 0..STEPS {
            await_turn(me);
            assert_eq!(data.get(), 3 * lap + me);
            data.bump();
            pass((me + 1) % 3);
        }
        0
    });
}

#[test]
fn a_signal_publishes() {
    rounds(|mode| {
        let turns: [_; 3] = array::from_fn(|_| mode.semaphore(0));
        ring(|me| turns[me].wait().unwrap(), |next| turns[next].signal());
        let turns: [_; 3] = array::from_fn(|_| mode.binary(false));
        ring(|me| turns[me].wait().unwrap(), |next| assert!(turns[next].signal()));
    });
}

#[test]
fn a_signal_publishes_through_a_gate() {
    rounds(|mode| {
        let turns: [_; 3] = array::from_fn(|_| mode.semaphore(0));
        let pass_gate = |me: usize| {
            drop(swait([Claim::gate(&turns[me], 1)]).unwrap());
            assert_eq!(turns[me].forget_permits(1), 1);
        };
        ring(pass_gate, |next| turns[next].signal());
    });
}

#[test]
fn an_ssignal_publishes() {
    rounds(|mode| {
        let pairs: [_; 3] = array::from_fn(|_| [mode.semaphore(0), mode.semaphore(0)]);
        ring(
            |me| swait(pairs[me].each_ref()).unwrap().forget(),
            |next| ssignal(pairs[next].each_ref()),
        );
    });
}

#[test]
fn an_event_publishes() {
    rounds(|mode| {
        let turns: [_; 3] = array::from_fn(|_| Event::new(false).with_waiting(mode.waiting));
        let await_turn = |me: usize| {
            match me {
                0 => turns[me].wait(),
                1 => while !turns[me].wait_timeout(moment(&mut fastrand::Rng::new())) {},
                _ => drop(swait([Claim::gate(&turns[me], 1)]).unwrap()),
            }
            turns[me].reset();
        };
        ring(await_turn, |next| turns[next].set());
    });
}

#[test]
fn a_region_passes_the_turn() {
    rounds(|mode| {
        let turn = Region::new(usize::MAX).with_waiting(mode.waiting);
        ring(|me| drop(turn.when(|&turn| turn == me)), |next| *turn.lock() = next);
    });
}

#[test]
fn a_buffer_with_if_is_right_under_hoare_and_brinch_hansen_signals() {
    rounds(|mode| {
        let (full, changed) = (mode.monitor(false), [Condition::new(), Condition::new()]);
        race(4, |number, rng| {
            let (side, fills) = (number % 2, number % 2 == 0);
            for _ in 0..STEPS {
                let mut full = full.enter();
                if *full == fills && !changed[side].wait_timeout(&mut full, moment(rng)) {
                    // Unsignalled, it came back through the entrance, and must look again.
                    if *full == fills {
                        changed[side].wait(&mut full);
                    }
                }
                assert_ne!(*full, fills);
                *full = fills;
                if rng.bool() {
                    changed[1 - side].signal(&mut full);
                } else {
                    changed[1 - side].signal_and_leave(full);
                }
            }
            0
        });
    });
}

#[test]
fn every_signal_and_notification_that_counts_reaches_one_timed_waiter() {
    rounds(|mode| {
        let (visits, condition) = (mode.monitor(0), Condition::new());
        let sent = mode.monitor(0);
        let received = race(4, |number, rng| {
            let mut step = || {
                let mut inside = visits.enter();
                bump(&mut inside);
                if number < 2 {
                    return usize::from(condition.wait_timeout(&mut inside, moment(rng)));
                }
                let told = match rng.u8(..4) {
                    0 => usize::from(condition.signal(&mut inside)),
                    1 => usize::from(condition.signal_and_leave(inside)),
                    2 => usize::from(condition.notify_one(&inside)),
                    _ => condition.notify_all(&inside),
                };
                *sent.enter() += told;
                std::thread::yield_now();
                0
            };
            (0..STEPS).map(|_| step()).sum()
        });
        assert_eq!((received, visits.into_inner()), (sent.into_inner(), 4 * STEPS));
    });
}
