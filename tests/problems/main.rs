//! The classic problems in `examples`, on real threads. `loom-tests` runs their small cases.

#[path = "../common/mod.rs"]
mod common;
mod invariants;

use common::within_limit;
use fastrand::Rng;
use invariants::examples::constructs::{counting, monitor, region};
use invariants::examples::{self, transfers::Order};
use seinpaal::{Condition, Monitor, Region, Semaphore};
use std::{iter::repeat_with, sync::Mutex, thread, time::Duration};

/// The events that `program` tells. After some of them the teller naps, so that any thread that
/// is wrongly free to run does.
fn record<E: Send>(program: impl FnOnce(&(dyn Fn(E) + Sync))) -> Vec<E> {
    common::expect_no_deadlock();
    let log = Mutex::new((Vec::new(), Rng::with_seed(1965)));
    program(&|event| {
        let nap = {
            let (events, rng) = &mut *log.lock().unwrap();
            events.push(event);
            rng.u8(..3) == 0
        };
        if nap {
            thread::sleep(Duration::from_micros(20));
        }
    });
    log.into_inner().unwrap().0
}

fn random<T>(count: usize, mut pick: impl FnMut(&mut Rng) -> T) -> Vec<T> {
    let mut rng = Rng::with_seed(1974);
    repeat_with(|| pick(&mut rng)).take(count).collect()
}

/// Checks each way, and names it in case of failure.
fn each_way<Way: Send + 'static, const N: usize>(ways: [(&str, Way); N], check: fn(Way)) {
    for (name, way) in ways {
        println!("{name}");
        within_limit(move || check(way));
    }
}

#[test]
fn every_example_runs_to_its_end() {
    common::expect_no_deadlock();
    let mains = [
        examples::alarm_clock::main,
        examples::bank::main,
        examples::barber::main,
        examples::bounded_buffer::main,
        examples::bus::main,
        examples::constructs::main,
        examples::debate::main,
        examples::fruit_plate::main,
        examples::odd_even::main,
        examples::philosophers::main,
        examples::precedence::main,
        examples::readers_writers::main,
        examples::shortest_job::main,
        examples::smokers::main,
        examples::transfers::main,
    ];
    mains.into_iter().for_each(within_limit);
}

#[test]
fn bounded_buffer() {
    each_way(examples::bounded_buffer::WAYS, |way| {
        for capacity in [1, 4] {
            for (producers, consumers) in [(1, 1), (1, 3), (3, 1), (4, 3)] {
                invariants::bounded_buffer(way, [capacity, producers, consumers, 25]);
            }
        }
    });
}

#[test]
fn odd_even() {
    each_way(examples::odd_even::WAYS, |way| {
        invariants::odd_even(way, &random(100, |rng| rng.usize(..100)));
    });
}

#[test]
fn fruit_plate() {
    within_limit(|| invariants::fruit_plate(100));
}

#[test]
fn bus() {
    within_limit(|| invariants::bus(100));
}

#[test]
fn philosophers() {
    each_way(examples::philosophers::WAYS, |way| {
        for diners in [2, 5, 6] {
            invariants::philosophers(way, diners, 30);
        }
    });
}

#[test]
fn philosophers_with_bowls() {
    for (diners, bowls) in [(5, 1), (8, 2), (5, 5), (3, 9)] {
        within_limit(move || invariants::philosophers_with_bowls(diners, bowls, 30));
    }
}

#[test]
fn readers_writers() {
    each_way(examples::readers_writers::WAYS, |way| {
        for max_readers in [1, 3] {
            invariants::readers_writers(way, [6, 2, max_readers, 30]);
        }
    });
}

#[test]
fn barber() {
    assert_eq!(within_limit(|| invariants::barber(0, 3)), 3);
    assert_eq!(within_limit(|| invariants::barber(20, 20)), 0);
    for seats in [1, 3] {
        within_limit(move || invariants::barber(seats, 40));
    }
}

#[test]
fn bank() {
    within_limit(|| invariants::bank(10, 60));
}

#[test]
fn smokers() {
    within_limit(|| invariants::smokers(&random(300, |rng| rng.usize(..3))));
}

#[test]
fn precedence() {
    for _ in 0..30 {
        within_limit(invariants::precedence);
    }
}

#[test]
fn alarm_clock() {
    within_limit(|| invariants::alarm_clock(&random(30, |rng| rng.i64(0..20))));
}

#[test]
fn shortest_job() {
    within_limit(|| invariants::shortest_job(&random(40, |rng| rng.i64(1..30))));
}

#[test]
fn debate() {
    for capacity in [1, 3] {
        within_limit(move || invariants::debate(capacity, 100));
    }
}

#[test]
fn transfers() {
    let orders = random(400, |rng| {
        // Some are for more than there is in the bank, and so must abort.
        let amount = if rng.u8(..8) == 0 { 501 } else { rng.i64(1..100) };
        Order { amount, from: rng.usize(..5), to: rng.usize(..5) }
    });
    let run = move || invariants::transfers(&[100; 5], &Vec::from_iter(orders.chunks(100)), 50);
    assert!(within_limit(run) > 0);
}

#[test]
fn counting_from_binary() {
    within_limit(|| invariants::counting(counting::FromBinary::new(0), 3, 40));
    within_limit(|| invariants::counting(Semaphore::new(0), 3, 40));
}

#[test]
fn monitor_from_semaphores() {
    within_limit(|| invariants::monitor(monitor::FromSemaphores::new(), 30));
    within_limit(|| invariants::monitor((Monitor::new(()), Condition::new()), 30));
}

#[test]
fn region_from_semaphores() {
    within_limit(|| {
        let needs = random(30, |rng| rng.i64(1..=6));
        invariants::region(region::FromSemaphores::new, 6, &needs);
        invariants::region(Region::new, 6, &needs);
    });
}
