//! Whether the sequential model could have had a history in which processes die.
//!
//! A call that was cut short happened whole or not at all. A dead process's lease comes back at some
//! moment after its death, and before any refusal or count that was asked for after it.

use super::model::{Answer, Model, Op, Term};
use seinpaal::AcquireError::{TimedOut, WouldBlock};
use std::collections::HashSet;

#[derive(Clone, Debug)]
pub struct Call {
    /// A lease is forgotten by dropping a guard of nothing.
    pub op: Op,
    /// `None` if the process died first.
    pub answer: Option<Answer>,
    pub start: usize,
    pub end: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Life {
    pub calls: Vec<Call>,
    pub death: Option<usize>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Point {
    model: Model,
    /// For each process, how many calls have taken effect, and one more once it is buried.
    done: Vec<usize>,
    leases: Vec<Vec<Term>>,
}

impl Point {
    /// Lets the next call take effect, or else its wait begin.
    fn after_call(mut self, process: usize, call: &Call) -> Option<Self> {
        let model = &mut self.model;
        let answer = if !model.queue.iter().any(|waiter| waiter.caller == process) {
            model.call(process, &call.op)
        } else if call.answer == Some(Answer::Failed(TimedOut)) {
            model.give_up(process, TimedOut)
        } else {
            model.resume(process).then(|| model.answers.remove(&process))?
        };
        match (&call.op, answer) {
            (Op::Try(lists), Some(Answer::Took(_))) => self.leases[process] = lists.concat(),
            (Op::Wait(wish) | Op::WaitBriefly(wish), Some(Answer::Took(_))) => {
                self.leases[process] = wish.lists.concat();
            }
            (Op::DropGuard(_), _) => self.leases[process].clear(),
            _ => {}
        }
        self.done[process] += usize::from(answer.is_some());
        // A pool counts what is free, and not less its waiters.
        let answer = match call.op {
            Op::Value(at) => Some(Answer::Number(self.model.counters[at].count.max(0))),
            _ => answer,
        };
        (answer.is_none() || call.answer.is_none() || answer == call.answer).then_some(self)
    }

    fn after_burial(mut self, process: usize, life: &Life) -> Self {
        self.model.give_up(process, TimedOut);
        self.model.call(process, &Op::DropGuard(std::mem::take(&mut self.leases[process])));
        self.done[process] = life.calls.len() + 1;
        self
    }
}

pub fn is_linearizable(model: Model, lives: &[Life]) -> bool {
    let start = Point { model, done: vec![0; lives.len()], leases: vec![vec![]; lives.len()] };
    let (mut open, mut seen) = (vec![start], HashSet::new());
    while let Some(point) = open.pop() {
        let next = |process: usize| lives[process].calls.get(point.done[process]);
        let Some(horizon) = (0..lives.len()).filter_map(next).map(|call| call.end).min() else {
            return true;
        };
        let unburied = |process: usize| {
            lives[process].death.filter(|_| point.done[process] <= lives[process].calls.len())
        };
        let first_death = (0..lives.len()).filter_map(unburied).min().unwrap_or(usize::MAX);
        for (process, life) in lives.iter().enumerate() {
            let mut steps = Vec::new();
            if let Some(call) = next(process).filter(|call| call.start < horizon) {
                let looks =
                    matches!(call.answer, Some(Answer::Number(_) | Answer::Failed(WouldBlock)));
                if !(looks && call.start > first_death) {
                    steps.extend(point.clone().after_call(process, call));
                }
                if call.answer.is_none() {
                    let mut never_happened = point.clone();
                    never_happened.done[process] += 1;
                    steps.push(never_happened);
                }
            }
            if next(process).is_none() && unburied(process).is_some_and(|death| death < horizon) {
                steps.push(point.clone().after_burial(process, life));
            }
            open.extend(steps.into_iter().filter(|step| seen.insert(step.clone())));
        }
    }
    false
}

#[test]
fn the_checker_rejects_bad_histories() {
    let both = || [0, 1].map(|semaphore| Term { semaphore, threshold: 1, demand: 1 }).to_vec();
    // A process makes one call and dies, and then another counts two semaphores that began at 1.
    let accepts = |op: Op, answer, counts: [i64; 2]| {
        let victim = Life { calls: vec![Call { op, answer, start: 0, end: 1 }], death: Some(1) };
        let count = |at: usize| {
            let answer = Some(Answer::Number(counts[at]));
            Call { op: Op::Value(at), answer, start: 2 + 2 * at, end: 3 + 2 * at }
        };
        let model =
            Model::new(vec![super::model::Counter::new(1, 9, seinpaal::Fairness::Eager); 2]);
        is_linearizable(model, &[victim, Life { calls: vec![count(0), count(1)], death: None }])
    };
    assert!(accepts(Op::Signal(both()), None, [1, 1]) && accepts(Op::Signal(both()), None, [2, 2]));
    assert!(!accepts(Op::Signal(both()), None, [1, 2]), "half of a signal");
    assert!(!accepts(Op::Signal(both()), Some(Answer::Done), [1, 1]), "a signal was undone");
    assert!(accepts(Op::Try(vec![both()]), Some(Answer::Took(0)), [1, 1]));
    assert!(!accepts(Op::Try(vec![both()]), Some(Answer::Took(0)), [0, 0]), "a lease stayed out");
}
