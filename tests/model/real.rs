//! Makes the model's calls on real semaphores.

use crate::common::modes::{Mode, WAITING};
use crate::model::{Answer, Model, Op, Term};
use fastrand::Rng;
use seinpaal::{AcquireError, Claim, Permit, Permits, Request, Semaphore, try_ssignal, try_swait};
use std::time::Duration;

const BRIEFLY: Duration = Duration::from_micros(150);

pub fn semaphores(model: &Model, rng: &mut Rng) -> Vec<Semaphore> {
    let waiting = rng.choice(WAITING).unwrap();
    let counters = model.counters.iter();
    counters
        .map(|counter| {
            let mode = Mode { fairness: counter.fairness, waiting };
            mode.semaphore(counter.count as usize).with_max(counter.max as usize)
        })
        .collect()
}

enum Guard<'a> {
    One(Permit<'a>),
    Set(Permits<Vec<Claim<'a>>>),
}

/// One thread's calls. It keeps its last guard until [`Op::DropGuard`], and forgets the others.
pub struct Caller<'a> {
    semaphores: &'a [Semaphore],
    last: Option<(Guard<'a>, Vec<Term>)>,
}

impl<'a> Caller<'a> {
    pub fn new(semaphores: &'a [Semaphore]) -> Self {
        Self { semaphores, last: None }
    }

    /// Sometimes, if there is a guard, the call that drops it.
    pub fn maybe_drop_guard(&self, rng: &mut Rng) -> Option<Op> {
        let wanted = rng.u8(..3) == 0;
        self.last.as_ref().filter(|_| wanted).map(|(_, terms)| Op::DropGuard(terms.clone()))
    }

    pub fn call(&mut self, op: &Op) -> Answer {
        match *op {
            Op::Try(ref terms) => self.keep(
                terms,
                match self.plain(terms, 0) {
                    Some((semaphore, n)) => semaphore.try_acquire_many(n).map(Guard::One),
                    None => try_swait(self.claims(terms)).map(Guard::Set),
                },
            ),
            Op::Wait(ref terms, priority) => self.keep(
                terms,
                match self.plain(terms, priority) {
                    Some((semaphore, n)) => semaphore.acquire_many(n).map(Guard::One),
                    None => self.request(terms, priority).acquire().map(Guard::Set),
                },
            ),
            Op::WaitBriefly(ref terms, priority) => self.keep(
                terms,
                match self.plain(terms, priority) {
                    Some((semaphore, n)) => {
                        semaphore.acquire_many_timeout(n, BRIEFLY).map(Guard::One)
                    }
                    None => {
                        self.request(terms, priority).timeout(BRIEFLY).acquire().map(Guard::Set)
                    }
                },
            ),
            Op::Signal(ref terms) => {
                let result = match self.plain(terms, 0) {
                    Some((semaphore, n)) => semaphore.try_add_permits(n),
                    None => try_ssignal(self.claims(terms)),
                };
                result.map_or(Answer::Overflow, |()| Answer::Done)
            }
            Op::DropGuard(_) => {
                self.last = None;
                Answer::Done
            }
            Op::Forget(at, n) => {
                Answer::Number(self.semaphores[at].forget_permits(n as usize) as i64)
            }
            Op::Reduce(at, n) => {
                self.semaphores[at].reduce_permits(n as usize);
                Answer::Done
            }
            Op::Close(at) => {
                self.semaphores[at].close();
                Answer::Done
            }
            Op::Value(at) => Answer::Number(self.semaphores[at].value() as i64),
        }
    }

    /// The request, if a semaphore's own methods can make it.
    fn plain(&self, terms: &[Term], priority: i64) -> Option<(&'a Semaphore, usize)> {
        let &[Term { semaphore, threshold, demand }] = terms else { return None };
        (threshold == demand && priority == 0)
            .then_some((&self.semaphores[semaphore], demand as usize))
    }

    fn claims(&self, terms: &[Term]) -> Vec<Claim<'a>> {
        let claim = |&Term { semaphore, threshold, demand }| match demand {
            0 => Claim::gate(&self.semaphores[semaphore], threshold as usize),
            _ => Claim::new(&self.semaphores[semaphore], demand as usize)
                .at_least(threshold as usize),
        };
        terms.iter().map(claim).collect()
    }

    fn request(&self, terms: &[Term], priority: i64) -> Request<Vec<Claim<'a>>> {
        Request::new(self.claims(terms)).priority(priority)
    }

    fn keep(&mut self, terms: &[Term], result: Result<Guard<'a>, AcquireError>) -> Answer {
        result.map_or_else(Answer::Failed, |guard| {
            self.forget_guard();
            self.last = Some((guard, terms.to_vec()));
            Answer::Done
        })
    }

    fn forget_guard(&mut self) {
        match self.last.take() {
            Some((Guard::One(permit), _)) => permit.forget(),
            Some((Guard::Set(permits), _)) => permits.forget(),
            None => {}
        }
    }
}

impl Drop for Caller<'_> {
    fn drop(&mut self) {
        self.forget_guard();
    }
}
