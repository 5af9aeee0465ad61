//! One call at a time, with real threads left waiting. After each call, the semaphores must come
//! to rest in a state where the model can come to rest.

use crate::common::{modes::FAIRNESS, until};
use crate::model::{Answer, Model, Op};
use crate::real::{self, Caller};
use crate::{for_seeds, generate};
use fastrand::Rng;
use seinpaal::{AcquireError, Fairness, Semaphore};
use std::collections::{BTreeMap, HashSet};
use std::sync::{Arc, Mutex};
use std::thread;

const MOST_WAITERS: usize = 5;

/// The states in which no wait can end any more. Those who wait on one semaphore alone go in
/// order. Requests of several claims race with them, and with each other.
fn resting_states(model: Model) -> HashSet<Model> {
    let semaphores = 0..model.counters.len();
    let mut steps = Vec::new();
    for semaphore in semaphores.clone() {
        let mut next = model.clone();
        steps.extend(next.resume_first_alone_on(semaphore).map(|_| next));
    }
    for waiter in &model.queue {
        let mut next = model.clone();
        if !semaphores.clone().any(|at| waiter.waits_alone_on(at)) && next.resume(waiter.caller) {
            steps.push(next);
        }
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

/// Makes random calls, as `adapt` changes them, and then closes. Returns how many waits were met.
fn compare(rng: &mut Rng, mut model: Model, calls: usize, adapt: fn(Op, &mut Rng) -> Op) -> usize {
    let count = model.counters.len();
    let semaphores = Arc::new(real::semaphores(&model, rng));
    let answers = Arc::new(Mutex::new(BTreeMap::new()));
    let mut main = Caller::new(&semaphores);
    let mut trace = Trace(vec![format!("{model:?}")]);
    for caller in 0..calls + count {
        let op = if caller < calls {
            let op =
                main.maybe_drop_guard(rng).unwrap_or_else(|| generate::op(rng, count, Op::Wait));
            match adapt(op, rng) {
                Op::Wait(terms, _) if model.queue.len() == MOST_WAITERS => Op::Signal(terms),
                op => op,
            }
        } else {
            Op::Close(caller - calls)
        };
        trace.0.push(format!("{caller}: {op:?}"));
        match (model.call(caller, &op), &op) {
            (Some(expected), Op::Wait(terms, priority)) => {
                // With a limit, so that a call that waits in error fails and doesn't hang.
                assert_eq!(main.call(&Op::WaitBriefly(terms.clone(), *priority)), expected);
            }
            (Some(expected), _) => assert_eq!(main.call(&op), expected),
            (None, Op::WaitBriefly(..)) => {
                assert_eq!(Some(main.call(&op)), model.give_up(caller, AcquireError::TimedOut));
            }
            (None, _) => {
                let (semaphores, answers) = (semaphores.clone(), answers.clone());
                thread::spawn(move || {
                    let answer = Caller::new(&semaphores).call(&op);
                    answers.lock().unwrap().insert(caller, answer);
                });
            }
        }
        let allowed = resting_states(model.clone());
        until(|| {
            let answers = answers.lock().unwrap().clone();
            let reached = allowed.iter().find(|state| is_in_state(&semaphores, &answers, state));
            reached.map(|state| model = state.clone()).is_some()
        });
    }
    model.answers.values().filter(|&&answer| answer == Answer::Done).count()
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
            Op::Wait(terms, _) => Op::Try(terms),
            op => op,
        });
    });
}

#[test]
fn overlapping_waiters_with_priorities_agree_with_the_model() {
    let mut met = 0;
    for_seeds(150, |rng| {
        let model = generate::model(rng, 3, &[Fairness::Eager, Fairness::Fifo]);
        met += compare(rng, model, 40, |op, rng| match op {
            Op::Wait(terms, priority) if rng.u8(..6) == 0 => Op::WaitBriefly(terms, priority),
            op => op,
        });
    });
    assert!(met > 150, "only {met} waits were met");
}

/// With one semaphore, the number of overtakings doesn't depend on a race.
#[test]
fn bounded_overtaking_agrees_with_the_model() {
    let mut met = 0;
    for_seeds(150, |rng| {
        let model = generate::model(rng, 1, &[1, 2, 4].map(Fairness::Bounded));
        met += compare(rng, model, 40, |op, _| op);
    });
    assert!(met > 150, "only {met} waits were met");
}
