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

/// Who waits, and what else can end the wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Form {
    Thread,
    Task,
    /// A thread in `acquire_unless`, with one list.
    Unless,
    /// A thread in `wait_until_free`, with one gate.
    UntilFree,
}

#[derive(Clone, Debug)]
pub struct Wish {
    pub form: Form,
    /// The alternatives.
    pub lists: Vec<Vec<Term>>,
    pub priority: i64,
}

impl Wish {
    pub fn plain(terms: Vec<Term>, priority: i64) -> Self {
        Self { form: Form::Thread, lists: vec![terms], priority }
    }
}

#[derive(Clone, Debug)]
pub enum Op {
    /// With its alternatives.
    Try(Vec<Vec<Term>>),
    Wait(Wish),
    /// A wait that may give up.
    WaitBriefly(Wish),
    /// Sets the event of every `Form::Unless`, for good.
    Stop,
    Signal(Vec<Term>),
    /// Of the guard that the caller's last successful request gave.
    DropGuard(Vec<Term>),
    /// Of that guard's claim with this index.
    ReleaseClaim(usize, Term),
    SaturatingAdd(usize, i64),
    Forget(usize, i64),
    Reduce(usize, i64),
    Close(usize),
    Value(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Answer {
    Done,
    /// The alternative with this index.
    Took(usize),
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
            _ if self.closed => true,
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
    pub form: Form,
    /// The alternatives that are left, by index. Each has one term for each of its semaphores.
    lists: BTreeMap<usize, Vec<Term>>,
    /// It came with one list of one term.
    is_lone: bool,
    /// The semaphores whose overtakings are counted for it.
    counted_on: BTreeSet<usize>,
}

impl Waiter {
    fn claims(&self, semaphore: usize) -> bool {
        self.lists.values().flatten().any(|term| term.semaphore == semaphore)
    }

    /// Those with one claim are served in order, but for a task that takes permits: it may never
    /// be polled, so nobody waits for it.
    pub fn is_in_order(&self) -> bool {
        self.is_lone && (self.form != Form::Task || self.lists[&0][0].demand == 0)
    }

    fn waits_alone_on(&self, semaphore: usize) -> bool {
        self.is_lone && self.claims(semaphore)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Model {
    pub counters: Vec<Counter>,
    /// In order of (priority, arrival).
    pub queue: Vec<Waiter>,
    /// For the callers whose waits have ended.
    pub answers: BTreeMap<usize, Answer>,
    is_stopped: bool,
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
        Self { counters, queue: Vec::new(), answers: BTreeMap::new(), is_stopped: false }
    }

    pub fn waiters(&self, semaphore: usize) -> usize {
        self.queue.iter().filter(|waiter| waiter.claims(semaphore)).count()
    }

    /// Makes a call. With no answer, the caller has joined the queue.
    pub fn call(&mut self, caller: usize, op: &Op) -> Option<Answer> {
        match *op {
            Op::Try(ref lists) => self
                .arrive(caller, &Wish { form: Form::Thread, lists: lists.clone(), priority: 0 })
                .or_else(|| self.give_up(caller, AcquireError::WouldBlock)),
            Op::Wait(ref wish) | Op::WaitBriefly(ref wish) => self.arrive(caller, wish),
            Op::Stop => {
                self.is_stopped = true;
                Some(Answer::Done)
            }
            Op::ReleaseClaim(_, Term { semaphore, demand, .. })
            | Op::SaturatingAdd(semaphore, demand) => {
                self.release(&[Term { semaphore, threshold: 0, demand }]);
                Some(Answer::Done)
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

    fn is_cancelled(&self, form: Form) -> bool {
        form == Form::Unless && self.is_stopped
    }

    /// Those who wait on it alone get what is free, in order, and nothing is kept for anybody.
    /// Under `Eager`, a task gets nothing.
    fn close(&mut self, semaphore: usize) {
        let ends = |each: &Waiter| each.waits_alone_on(semaphore) && each.form != Form::UntilFree;
        while let Some(place) = self.queue.iter().position(ends) {
            let Waiter { caller, form, ref lists, .. } = self.queue[place];
            let term = lists[&0][0];
            let may_hold = self.queue[place].is_in_order()
                || self.counters[semaphore].fairness != Fairness::Eager;
            let answer = if self.is_cancelled(form) {
                Answer::Failed(AcquireError::Cancelled)
            } else if may_hold && self.counters[semaphore].count >= term.threshold {
                self.counters[semaphore].count -= term.demand;
                Answer::Took(0)
            } else {
                Answer::Failed(AcquireError::Closed)
            };
            self.answers.insert(caller, answer);
            self.leave(place);
        }
        self.counters[semaphore].closed = true;
    }

    fn arrive(&mut self, caller: usize, wish: &Wish) -> Option<Answer> {
        let Wish { form, priority, .. } = *wish;
        let mut lists: BTreeMap<_, _> =
            wish.lists.iter().map(|each| merged(each)).enumerate().collect();
        let is_lone = lists.len() == 1 && lists[&0].len() == 1;
        let fits = |term: &Term| term.threshold <= self.counters[term.semaphore].max;
        lists.retain(|_, terms| terms.iter().all(fits));
        if self.is_cancelled(form) {
            return Some(Answer::Failed(AcquireError::Cancelled));
        } else if lists.is_empty() {
            return Some(Answer::Failed(AcquireError::TooMany));
        }
        let waiter = Waiter { caller, priority, form, lists, is_lone, counted_on: BTreeSet::new() };
        let place = self.queue.partition_point(|waiter| waiter.priority <= priority);
        let unclaimed =
            (0..self.counters.len()).filter(|&on| waiter.claims(on) && self.waiters(on) == 0);
        let unclaimed: Vec<_> = unclaimed.collect();
        self.queue.insert(place, waiter);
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

    /// Ends the caller's wait if it can end now, or else rules out its alternatives that are
    /// closed. Says whether it did either.
    pub fn resume(&mut self, caller: usize) -> bool {
        let Some(place) = self.place(caller) else { return false };
        let Waiter { form, mut lists, .. } = self.queue[place].clone();
        let is_open =
            |term: &Term| !self.counters[term.semaphore].closed || form == Form::UntilFree;
        lists.retain(|_, terms| terms.iter().all(is_open));
        let error = match lists.is_empty() {
            _ if self.is_cancelled(form) => AcquireError::Cancelled,
            true => AcquireError::Closed,
            false => return self.keep_only(place, lists) | self.take(place),
        };
        self.leave(place);
        self.answers.insert(caller, Answer::Failed(error));
        true
    }

    /// Takes the first alternative that can be met, if there is one.
    fn take(&mut self, place: usize) -> bool {
        let is_met = |term: &Term| {
            let counter = &self.counters[term.semaphore];
            term.threshold == 0
                || counter.count >= term.threshold
                    && (self.is_first(place, term.semaphore) || counter.allows_overtaking())
        };
        let Waiter { caller, lists, .. } = self.queue[place].clone();
        let Some((index, terms)) = lists.into_iter().find(|(_, terms)| terms.iter().all(is_met))
        else {
            return false;
        };
        for term in terms {
            let overtakes = term.threshold > 0 && !self.is_first(place, term.semaphore);
            let counter = &mut self.counters[term.semaphore];
            counter.count -= term.demand;
            counter.overtakings +=
                u16::from(overtakes && matches!(counter.fairness, Fairness::Bounded(_)));
        }
        self.leave(place);
        self.answers.insert(caller, Answer::Took(index));
        true
    }

    /// Takes the caller out of the queue, if it is there.
    pub fn give_up(&mut self, caller: usize, error: AcquireError) -> Option<Answer> {
        self.leave(self.place(caller)?);
        Some(Answer::Failed(error))
    }

    fn leave(&mut self, place: usize) {
        self.keep_only(place, BTreeMap::new());
        self.queue.remove(place);
    }

    /// Takes a waiter out of the queues that `lists` don't need. Says whether that is a change.
    fn keep_only(&mut self, place: usize, lists: BTreeMap<usize, Vec<Term>>) -> bool {
        let before = std::mem::replace(&mut self.queue[place].lists, lists);
        let left = before.values().flatten().map(|term| term.semaphore);
        let left: BTreeSet<_> = left.filter(|&on| !self.queue[place].claims(on)).collect();
        for semaphore in left {
            if self.is_first(place, semaphore)
                && let Some(next) = self.queue.iter().position(|waiter| waiter.claims(semaphore))
                && !self.queue[next].counted_on.contains(&semaphore)
                && self.queue[next].priority >= self.counters[semaphore].counted_priority
            {
                self.count_afresh(semaphore, next);
            }
        }
        before != self.queue[place].lists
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
                while self.serve_excess(semaphore) || self.reach_first_alone_on(semaphore) {}
                let counter = &mut self.counters[semaphore];
                fitted &= counter.count <= counter.max;
                counter.count = counter.count.min(counter.max);
            }
        }
        fitted
    }

    /// While the count is past the maximum, the first who can take from this semaphore alone does,
    /// be it a task, or a call that has been cancelled and has yet to leave.
    fn serve_excess(&mut self, semaphore: usize) -> bool {
        self.counters[semaphore].count > self.counters[semaphore].max
            && (0..self.queue.len())
                .any(|place| self.queue[place].waits_alone_on(semaphore) && self.take(place))
    }

    /// Ends the first such wait that the permits could serve. A cancelled call that they don't reach
    /// leaves in its own time.
    fn reach_first_alone_on(&mut self, semaphore: usize) -> bool {
        let mut uncancelled = Self { is_stopped: false, answers: BTreeMap::new(), ..self.clone() };
        uncancelled.resume_first_alone_on(semaphore);
        uncancelled.answers.into_keys().any(|caller| self.resume(caller))
    }

    /// Ends the first wait that can end among those that are served in order on this semaphore.
    pub fn resume_first_alone_on(&mut self, semaphore: usize) -> bool {
        let alone = self.queue.iter().filter(|each| each.claims(semaphore) && each.is_in_order());
        let callers: Vec<_> = alone.map(|waiter| waiter.caller).collect();
        callers.into_iter().any(|caller| self.resume(caller))
    }
}
