//! Random semaphores and calls, with numbers so small that every limit is met often.

use crate::model::{Counter, Form, Model, Op, Term, Wish};
use fastrand::Rng;
use seinpaal::Fairness;

pub fn model(rng: &mut Rng, semaphores: usize, fairness: &[Fairness]) -> Model {
    let counter = |_| {
        let max = rng.choice([1, 2, 3, 5, 50]).unwrap();
        Counter::new(rng.i64(0..=max.min(3)), max, *rng.choice(fairness).unwrap())
    };
    Model::new((0..semaphores).map(counter).collect())
}

/// Plain claims, thresholds, gates and claims for nothing, which may name a semaphore twice.
pub fn terms(rng: &mut Rng, semaphores: usize) -> Vec<Term> {
    let length = rng.choice([0, 1, 1, 1, 1, 1, 2, 2, 2, 3]).unwrap();
    let term = |_| {
        let demand = rng.choice([0, 1, 1, 1, 2]).unwrap();
        let threshold = demand + rng.choice([0, 0, 1]).unwrap();
        Term { semaphore: rng.usize(..semaphores), threshold, demand }
    };
    (0..length).map(term).collect()
}

/// Mostly one list, and otherwise up to three alternatives.
fn lists(rng: &mut Rng, semaphores: usize) -> Vec<Vec<Term>> {
    let count = rng.choice([0, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 3]).unwrap();
    (0..count).map(|_| terms(rng, semaphores)).collect()
}

fn wish(rng: &mut Rng, semaphores: usize) -> Wish {
    let (lists, priority) = (lists(rng, semaphores), rng.choice([-1, 0, 0, 1]).unwrap());
    let (semaphore, threshold) = (rng.usize(..semaphores), rng.i64(0..=3));
    let gate = vec![vec![Term { semaphore, threshold, demand: 0 }]];
    let priority = if lists.len() == 1 { priority } else { 0 };
    match rng.u8(..10) {
        0 => Wish { form: Form::UntilFree, lists: gate, priority: 0 },
        1..3 if lists.len() == 1 => Wish { form: Form::Unless, lists, priority },
        3..6 => Wish { form: Form::Task, lists, priority },
        _ => Wish { form: Form::Thread, lists, priority },
    }
}

/// Any call but those on a guard. `wait` makes those that may wait.
pub fn op(rng: &mut Rng, semaphores: usize, wait: impl Fn(Wish) -> Op) -> Op {
    let semaphore = rng.usize(..semaphores);
    match rng.u8(..100) {
        0..13 => Op::Try(lists(rng, semaphores)),
        13..52 => wait(wish(rng, semaphores)),
        52..78 => Op::Signal(terms(rng, semaphores)),
        78..82 => Op::SaturatingAdd(semaphore, rng.i64(0..4)),
        82..86 => Op::Forget(semaphore, rng.i64(0..3)),
        86..89 => Op::Reduce(semaphore, rng.i64(0..3)),
        89 => Op::Close(semaphore),
        90..92 => Op::Stop,
        _ => Op::Value(semaphore),
    }
}
