//! Makes the model's calls on real semaphores.

use crate::common::modes::{Mode, WAITING};
use crate::common::polled::Polled;
use crate::model::{Answer, Form, Model, Op, Term, Wish};
use fastrand::Rng;
use seinpaal::{
    AcquireError, Claim, Event, Permit, Permits, Request, Semaphore, swait_any_async,
    swait_any_timeout, swait_async, try_ssignal, try_swait, try_swait_any,
};
use std::time::Duration;

const BRIEFLY: Duration = Duration::from_micros(150);

/// What the callers share. It is leaked, since futures need that of their claims.
pub struct World {
    pub semaphores: Vec<Semaphore>,
    stop: Event,
}

pub fn world(model: &Model, rng: &mut Rng) -> &'static World {
    let waiting = rng.choice(WAITING).unwrap();
    let semaphores = model.counters.iter().map(|counter| {
        let mode = Mode { fairness: counter.fairness, waiting };
        mode.semaphore(counter.count as usize).with_max(counter.max as usize)
    });
    Box::leak(Box::new(World { semaphores: semaphores.collect(), stop: Event::new(false) }))
}

enum Guard {
    None,
    One(Permit<'static>),
    Set(Permits<Vec<Claim<'static>>>),
}

/// The index of the alternative, and its guard.
type Taken = Result<(usize, Guard), AcquireError>;

fn one(result: Result<Permit<'static>, AcquireError>) -> Taken {
    result.map(|permit| (0, Guard::One(permit)))
}

fn set(result: Result<Permits<Vec<Claim<'static>>>, AcquireError>) -> Taken {
    any(result.map(|permits| (0, permits)))
}

fn any(result: Result<(usize, Permits<Vec<Claim<'static>>>), AcquireError>) -> Taken {
    result.map(|(index, permits)| (index, Guard::Set(permits)))
}

/// One thread's calls. It keeps its last guard until [`Op::DropGuard`], and forgets the others.
pub struct Caller {
    semaphores: &'static [Semaphore],
    stop: &'static Event,
    /// With a demand of 0 for each claim that has gone back early.
    last: Option<(Guard, Vec<Term>)>,
}

impl Caller {
    pub fn new(world: &'static World) -> Self {
        Self { semaphores: &world.semaphores, stop: &world.stop, last: None }
    }

    /// Sometimes, if there is a guard, a call that drops it, or a part of it.
    pub fn maybe_use_guard(&self, rng: &mut Rng) -> Option<Op> {
        let (guard, terms) = self.last.as_ref().filter(|_| rng.u8(..3) == 0)?;
        Some(match (guard, rng.choice(0..terms.len()).filter(|_| rng.u8(..3) == 0)) {
            (Guard::Set(_), Some(index)) => Op::ReleaseClaim(index, terms[index]),
            _ => Op::DropGuard(terms.clone()),
        })
    }

    fn try_now(&self, lists: &[Vec<Term>]) -> Taken {
        let [terms] = lists else { return any(try_swait_any(self.alternatives(lists))) };
        match self.plain(terms, 0) {
            Some((semaphore, n)) => one(semaphore.try_acquire_many(n)),
            None => set(try_swait(self.claims(terms))),
        }
    }

    fn block(&self, wish: &Wish, limit: Option<Duration>) -> Taken {
        let [terms] = &wish.lists[..] else {
            return any(swait_any_timeout(self.alternatives(&wish.lists), limit));
        };
        let request = Request::new(self.claims(terms)).priority(wish.priority).timeout(limit);
        match (wish.form, self.plain(terms, wish.priority)) {
            (Form::UntilFree, _) => self.semaphores[terms[0].semaphore]
                .wait_until_free_timeout(terms[0].threshold as usize, limit)
                .map(|()| (0, Guard::None)),
            (Form::Unless, _) => set(request.acquire_unless(self.stop)),
            (_, Some((semaphore, n))) => one(semaphore.acquire_many_timeout(n, limit)),
            (_, None) => set(request.acquire()),
        }
    }

    async fn wait(&self, wish: &Wish) -> Taken {
        let [terms] = &wish.lists[..] else {
            return any(swait_any_async(self.alternatives(&wish.lists)).await);
        };
        match self.plain(terms, wish.priority) {
            Some((semaphore, n)) => one(semaphore.acquire_many_async(n).await),
            None => set(swait_async(self.claims(terms)).priority(wish.priority).await),
        }
    }

    pub fn call(&mut self, op: &Op) -> Answer {
        match *op {
            Op::Try(ref lists) => self.keep(lists, self.try_now(lists)),
            Op::Wait(ref wish) if wish.form == Form::Task => {
                self.keep(&wish.lists, futures_executor::block_on(self.wait(wish)))
            }
            // A task gives up by dropping its future.
            Op::WaitBriefly(ref wish) if wish.form == Form::Task => {
                let taken = Polled::new(self.wait(wish)).poll();
                self.keep(&wish.lists, taken.unwrap_or(Err(AcquireError::TimedOut)))
            }
            Op::Wait(ref wish) => self.keep(&wish.lists, self.block(wish, None)),
            Op::WaitBriefly(ref wish) => self.keep(&wish.lists, self.block(wish, Some(BRIEFLY))),
            Op::Stop => {
                self.stop.set();
                Answer::Done
            }
            Op::ReleaseClaim(index, _) => {
                let Some((Guard::Set(permits), terms)) = &mut self.last else { unreachable!() };
                permits.release_claim(index);
                terms[index].demand = 0;
                Answer::Done
            }
            Op::SaturatingAdd(at, n) => {
                self.semaphores[at].saturating_add_permits(n as usize);
                Answer::Done
            }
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
    fn plain(&self, terms: &[Term], priority: i64) -> Option<(&'static Semaphore, usize)> {
        let &[Term { semaphore, threshold, demand }] = terms else { return None };
        (threshold == demand && priority == 0)
            .then_some((&self.semaphores[semaphore], demand as usize))
    }

    fn claims(&self, terms: &[Term]) -> Vec<Claim<'static>> {
        let claim = |&Term { semaphore, threshold, demand }| match demand {
            0 => Claim::gate(&self.semaphores[semaphore], threshold as usize),
            _ => Claim::new(&self.semaphores[semaphore], demand as usize)
                .at_least(threshold as usize),
        };
        terms.iter().map(claim).collect()
    }

    fn alternatives(&self, lists: &[Vec<Term>]) -> Vec<Vec<Claim<'static>>> {
        lists.iter().map(|terms| self.claims(terms)).collect()
    }

    fn keep(&mut self, lists: &[Vec<Term>], taken: Taken) -> Answer {
        taken.map_or_else(Answer::Failed, |(index, guard)| {
            self.forget_guard();
            self.last = Some((guard, lists[index].clone()));
            Answer::Took(index)
        })
    }

    fn forget_guard(&mut self) {
        match self.last.take() {
            Some((Guard::One(permit), _)) => permit.forget(),
            Some((Guard::Set(permits), _)) => permits.forget(),
            Some((Guard::None, _)) | None => {}
        }
    }
}

impl Drop for Caller {
    fn drop(&mut self) {
        self.forget_guard();
    }
}
