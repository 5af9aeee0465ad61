//! One call at a time, with real threads left waiting. After each call, the semaphores must come
//! to rest in a state where the model can come to rest.

use crate::common::{modes::FAIRNESS, until};
use crate::model::{Answer, Form, Model, Op, Wish};
use crate::real::{self, Caller};
use crate::{for_seeds, generate};
use fastrand::Rng;
use seinpaal::{AcquireError, Fairness, Semaphore};
use std::collections::{BTreeMap, HashSet};
use std::sync::{Arc, Mutex};
use std::thread;

const MOST_WAITERS: usize = 5;

/// The states in which no wait can end any more. Threads that wait on one semaphore alone go in
/// order. Tasks and requests of several claims race with them, and with each other.
fn resting_states(model: Model) -> HashSet<Model> {
    let mut steps = Vec::new();
    for semaphore in 0..model.counters.len() {
        let mut next = model.clone();
        steps.extend(next.resume_first_alone_on(semaphore).then_some(next));
    }
    for waiter in model.queue.iter().filter(|waiter| !waiter.is_in_order()) {
        let mut next = model.clone();
        steps.extend(next.resume(waiter.caller).then_some(next));
    }
    if steps.is_empty() {
        [model].into()
    } else {
        steps.into_iter().flat_map(resting_states).collect()
    }
}

fn is_in_state(semaphores: &[Semaphore], answers: &BTreeMap<usize, Answer>, model: &Model) -> bool {
    *answers == model.answers
        && semaphores.iter().zip(&model.counters).enumerate().all(|(at, (real, counter))| {
            real.waiters() == model.waiters(at)
                && real.available_permits() as i64 == counter.count.max(0)
        })
}

/// Makes random calls, as `adapt` changes them, and then ends every wait. Returns how many waits were met.
fn compare(rng: &mut Rng, mut model: Model, calls: usize, adapt: fn(Op, &mut Rng) -> Op) -> usize {
    let count = model.counters.len();
    let world = real::world(&model, rng);
    let answers = Arc::new(Mutex::new(BTreeMap::new()));
    let mut main = Caller::new(world);
    let mut trace = Trace(vec![format!("{model:?}")]);
    for caller in 0..calls + 2 * count {
        let op = if caller < calls {
            let op =
                main.maybe_use_guard(rng).unwrap_or_else(|| generate::op(rng, count, Op::Wait));
            match adapt(op, rng) {
                Op::Wait(wish) if model.queue.len() == MOST_WAITERS => {
                    Op::Signal(wish.lists.concat())
                }
                op => op,
            }
        } else if caller < calls + count {
            Op::Close(caller - calls)
        } else {
            Op::SaturatingAdd(caller - calls - count, 1000)
        };
        trace.0.push(format!("{caller}: {op:?}"));
        match (model.call(caller, &op), &op) {
            (Some(expected), Op::Wait(wish)) => {
                // With a limit, so that a call that waits in error fails and doesn't hang.
                assert_eq!(main.call(&Op::WaitBriefly(wish.clone())), expected);
            }
            (Some(expected), _) => assert_eq!(main.call(&op), expected),
            (None, Op::WaitBriefly(..)) => {
                assert_eq!(Some(main.call(&op)), model.give_up(caller, AcquireError::TimedOut));
            }
            (None, _) => {
                let answers = answers.clone();
                thread::spawn(move || {
                    let answer = Caller::new(world).call(&op);
                    answers.lock().unwrap().insert(caller, answer);
                });
            }
        }
        let allowed = resting_states(model.clone());
        until(|| {
            let answers = answers.lock().unwrap().clone();
            let reached =
                allowed.iter().find(|state| is_in_state(&world.semaphores, &answers, state));
            reached.map(|state| model = state.clone()).is_some()
        });
    }
    assert_eq!(model.queue, []);
    model.answers.values().filter(|answer| matches!(answer, Answer::Took(_))).count()
}

/// The calls so far, for a failure to print.
struct Trace(Vec<String>);

impl Drop for Trace {
    fn drop(&mut self) {
        if thread::panicking() {
            eprintln!("{}", self.0.join("\n"));
        }
    }
}

#[test]
fn calls_that_do_not_wait_agree_with_the_model() {
    for_seeds(600, |rng| {
        let model = generate::model(rng, 4, &FAIRNESS);
        compare(rng, model, 50, |op, _| match op {
            Op::Wait(wish) => Op::Try(wish.lists),
            op => op,
        });
    });
}

#[test]
fn overlapping_waiters_with_priorities_agree_with_the_model() {
    let mut met = 0;
    for_seeds(300, |rng| {
        let model = generate::model(rng, 3, &[Fairness::Eager, Fairness::Fifo]);
        met += compare(rng, model, 40, |op, rng| match op {
            Op::Wait(wish) if rng.u8(..6) == 0 => Op::WaitBriefly(wish),
            op => op,
        });
    });
    assert!(met > 150, "only {met} waits were met");
}

/// With one semaphore, and only threads that have one list, the number of overtakings doesn't depend on a race.
#[test]
fn bounded_overtaking_agrees_with_the_model() {
    let mut met = 0;
    for_seeds(150, |rng| {
        let model = generate::model(rng, 1, &[1, 2, 4].map(Fairness::Bounded));
        met += compare(rng, model, 40, |op, _| match op {
            Op::Wait(wish) if wish.form == Form::Task || wish.lists.len() != 1 => {
                Op::Wait(Wish::plain(wish.lists.concat(), wish.priority))
            }
            op => op,
        });
    });
    assert!(met > 150, "only {met} waits were met");
}
