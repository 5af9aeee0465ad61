//! What the semaphores promise, with one list of waiters, no threads and no concern for speed.

use seinpaal::{AcquireError, Fairness};
use std::collections::{BTreeMap, BTreeSet};

/// The textbook's (S, t, d), with t at least d.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Term {
    pub semaphore: usize,
    pub threshold: i64,
    pub demand: i64,
}

#[derive(Clone, Debug)]
pub enum Op {
    Try(Vec<Term>),
    /// With a priority.
    Wait(Vec<Term>, i64),
    /// A wait that may give up.
    WaitBriefly(Vec<Term>, i64),
    Signal(Vec<Term>),
    /// Of the guard that the caller's last successful request gave.
    DropGuard(Vec<Term>),
    Forget(usize, i64),
    Reduce(usize, i64),
    Close(usize),
    Value(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Answer {
    Done,
    Failed(AcquireError),
    Overflow,
    Number(i64),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Counter {
    /// Negative while permits are owed.
    pub count: i64,
    pub max: i64,
    pub fairness: Fairness,
    closed: bool,
    /// How often the first waiter has been overtaken.
    overtakings: u16,
    /// The priority of the waiter that they are counted for. Those who step ahead of it share them.
    counted_priority: i64,
}

impl Counter {
    pub fn new(count: i64, max: i64, fairness: Fairness) -> Self {
        Self { count, max, fairness, closed: false, overtakings: 0, counted_priority: 0 }
    }

    fn allows_overtaking(&self) -> bool {
        match self.fairness {
            Fairness::Eager => true,
            Fairness::Bounded(bound) => self.overtakings < bound,
            _ => false,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Waiter {
    pub caller: usize,
    priority: i64,
    /// One for each semaphore.
    terms: Vec<Term>,
    /// The semaphores whose overtakings are counted for it.
    counted_on: BTreeSet<usize>,
}

impl Waiter {
    fn claims(&self, semaphore: usize) -> bool {
        self.terms.iter().any(|term| term.semaphore == semaphore)
    }

    pub fn waits_alone_on(&self, semaphore: usize) -> bool {
        self.terms.len() == 1 && self.claims(semaphore)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Model {
    pub counters: Vec<Counter>,
    /// In order of (priority, arrival).
    pub queue: Vec<Waiter>,
    /// For the callers whose waits have ended.
    pub answers: BTreeMap<usize, Answer>,
}

fn merged(terms: &[Term]) -> Vec<Term> {
    let mut merged = BTreeMap::new();
    for &Term { semaphore, threshold, demand } in terms {
        let sum = merged.entry(semaphore).or_insert(Term { semaphore, threshold: 0, demand: 0 });
        sum.demand += demand;
        sum.threshold = sum.threshold.max(threshold).max(sum.demand);
    }
    merged.into_values().collect()
}

impl Model {
    pub fn new(counters: Vec<Counter>) -> Self {
        Self { counters, queue: Vec::new(), answers: BTreeMap::new() }
    }

    pub fn waiters(&self, semaphore: usize) -> usize {
        self.queue.iter().filter(|waiter| waiter.claims(semaphore)).count()
    }

    /// Makes a call. With no answer, the caller has joined the queue.
    pub fn call(&mut self, caller: usize, op: &Op) -> Option<Answer> {
        match *op {
            Op::Try(ref terms) => self
                .arrive(caller, terms, 0)
                .or_else(|| self.give_up(caller, AcquireError::WouldBlock)),
            Op::Wait(ref terms, priority) | Op::WaitBriefly(ref terms, priority) => {
                self.arrive(caller, terms, priority)
            }
            Op::Signal(ref terms) => {
                let before = self.clone();
                if self.release(terms) {
                    return Some(Answer::Done);
                }
                *self = before;
                Some(Answer::Overflow)
            }
            Op::DropGuard(ref terms) => {
                self.release(terms);
                Some(Answer::Done)
            }
            Op::Forget(semaphore, most) => {
                let removed = self.counters[semaphore].count.clamp(0, most);
                self.counters[semaphore].count -= removed;
                Some(Answer::Number(removed))
            }
            Op::Reduce(semaphore, permits) => {
                self.counters[semaphore].count -= permits;
                Some(Answer::Done)
            }
            Op::Close(semaphore) => {
                self.close(semaphore);
                Some(Answer::Done)
            }
            Op::Value(semaphore) => {
                let free = self.counters[semaphore].count.max(0);
                Some(Answer::Number(free - self.waiters(semaphore) as i64))
            }
        }
    }

    /// Those who wait on it alone get what is free, in order, and nothing is kept for anybody.
    fn close(&mut self, semaphore: usize) {
        while let Some(place) = self.queue.iter().position(|each| each.waits_alone_on(semaphore)) {
            let (caller, term) = (self.queue[place].caller, self.queue[place].terms[0]);
            let count = &mut self.counters[semaphore].count;
            let is_met = *count >= term.threshold;
            *count -= if is_met { term.demand } else { 0 };
            let answer = if is_met { Answer::Done } else { Answer::Failed(AcquireError::Closed) };
            self.answers.insert(caller, answer);
            self.leave(place);
        }
        self.counters[semaphore].closed = true;
    }

    fn arrive(&mut self, caller: usize, terms: &[Term], priority: i64) -> Option<Answer> {
        let terms = merged(terms);
        if terms.iter().any(|term| term.threshold > self.counters[term.semaphore].max) {
            return Some(Answer::Failed(AcquireError::TooMany));
        }
        let place = self.queue.partition_point(|waiter| waiter.priority <= priority);
        let unclaimed = terms.iter().map(|term| term.semaphore).filter(|&on| self.waiters(on) == 0);
        let unclaimed: Vec<_> = unclaimed.collect();
        self.queue.insert(place, Waiter { caller, priority, terms, counted_on: BTreeSet::new() });
        unclaimed.into_iter().for_each(|semaphore| self.count_afresh(semaphore, place));
        self.resume(caller);
        self.answers.remove(&caller)
    }

    fn place(&self, caller: usize) -> Option<usize> {
        self.queue.iter().position(|waiter| waiter.caller == caller)
    }

    fn is_first(&self, place: usize, semaphore: usize) -> bool {
        !self.queue[..place].iter().any(|ahead| ahead.claims(semaphore))
    }

    /// Ends the caller's wait, if it can end now, and says whether it did.
    pub fn resume(&mut self, caller: usize) -> bool {
        let Some(place) = self.place(caller) else { return false };
        let terms = self.queue[place].terms.clone();
        let is_met = |term: &Term| {
            let counter = &self.counters[term.semaphore];
            term.threshold == 0
                || counter.count >= term.threshold
                    && (self.is_first(place, term.semaphore) || counter.allows_overtaking())
        };
        let answer = if terms.iter().any(|term| self.counters[term.semaphore].closed) {
            Answer::Failed(AcquireError::Closed)
        } else if terms.iter().all(is_met) {
            for term in terms {
                let overtakes = term.threshold > 0 && !self.is_first(place, term.semaphore);
                let counter = &mut self.counters[term.semaphore];
                counter.count -= term.demand;
                counter.overtakings += u16::from(overtakes && counter.fairness != Fairness::Eager);
            }
            Answer::Done
        } else {
            return false;
        };
        self.leave(place);
        self.answers.insert(caller, answer);
        true
    }

    /// Takes the caller out of the queue, if it is there.
    pub fn give_up(&mut self, caller: usize, error: AcquireError) -> Option<Answer> {
        self.leave(self.place(caller)?);
        Some(Answer::Failed(error))
    }

    fn leave(&mut self, place: usize) {
        for Term { semaphore, .. } in self.queue.remove(place).terms {
            if self.is_first(place, semaphore)
                && let Some(next) = self.queue.iter().position(|waiter| waiter.claims(semaphore))
                && !self.queue[next].counted_on.contains(&semaphore)
                && self.queue[next].priority >= self.counters[semaphore].counted_priority
            {
                self.count_afresh(semaphore, next);
            }
        }
    }

    fn count_afresh(&mut self, semaphore: usize, place: usize) {
        self.queue[place].counted_on.insert(semaphore);
        self.counters[semaphore].overtakings = 0;
        self.counters[semaphore].counted_priority = self.queue[place].priority;
    }

    /// Adds the demands, stopping at each maximum, and says whether they all fitted.
    fn release(&mut self, terms: &[Term]) -> bool {
        let mut fitted = true;
        for Term { semaphore, demand, .. } in merged(terms) {
            self.counters[semaphore].count += demand;
            if self.counters[semaphore].count > self.counters[semaphore].max {
                while self.resume_first_alone_on(semaphore).is_some() {}
                let counter = &mut self.counters[semaphore];
                fitted &= counter.count <= counter.max;
                counter.count = counter.count.min(counter.max);
            }
        }
        fitted
    }

    /// Ends the first wait that can end among those on this semaphore alone, and says whose it was.
    pub fn resume_first_alone_on(&mut self, semaphore: usize) -> Option<usize> {
        let alone = self.queue.iter().filter(|waiter| waiter.waits_alone_on(semaphore));
        let callers: Vec<_> = alone.map(|waiter| waiter.caller).collect();
        callers.into_iter().find(|&caller| self.resume(caller))
    }
}
