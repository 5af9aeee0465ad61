//! Random calls on a pool, whose history must be one that the sequential model could have had.

use super::history::{Call, Life, is_linearizable};
use super::model::{Answer, Counter, Model, Op, Term, Wish};
use super::{Luck, plain, run};
use crate::harness::{Count, Crowd, SOON, below, explore, noted, one_of, reached, until};
use seinpaal::AcquireError::{TimedOut, TooMany, WouldBlock};
use seinpaal::Fairness;
use seinpaal::ipc::{Claim, Lease, Pool, checker};
use std::sync::Mutex;

/// The first two are only ever leased, so a wait for them ends. The others may be forgotten.
const NAMES: [&str; 4] = ["a", "b", "c", "d"];
const PERMITS: i64 = 2;

fn terms(semaphores: &[usize]) -> Vec<Term> {
    let term = |&semaphore| {
        let (threshold, demand) = one_of(&[(1, 1), (1, 1), (2, 2), (2, 1), (2, 0)]);
        Term { semaphore, threshold, demand }
    };
    semaphores.iter().map(term).collect()
}

fn claims(terms: &[Term]) -> impl Iterator<Item = Claim<'static>> {
    let claim = |term: &Term| Claim::new(NAMES[term.semaphore], term.demand as u64);
    terms.iter().map(move |term| claim(term).at_least(term.threshold as u64))
}

fn any_op(lease: Option<&[Term]>) -> Op {
    let leased = terms(one_of(&[&[0][..], &[0], &[0, 1], &[1]]));
    let any = terms(one_of(&[&[0][..], &[0, 1], &[2, 3], &[2, 3], &[1, 2]]));
    let priority = one_of(&[0, 0, 0, -1, 1]);
    match (lease, below(10)) {
        (_, 0) => Op::Value(below(4)),
        (_, 1) => Op::Signal(terms(&[2, 3])),
        (Some(terms), 2..7) if terms[0].semaphore == 2 => Op::DropGuard(Vec::new()),
        (Some(terms), _) => Op::DropGuard(terms.to_vec()),
        (None, 2..5) => Op::Try(vec![any]),
        (None, 5) => Op::WaitBriefly(Wish::plain(any, priority)),
        (None, _) => Op::Wait(Wish::plain(leased, priority)),
    }
}

#[derive(Default)]
struct Record {
    clock: Count,
    lives: [Mutex<Life>; 5],
}

struct Process<'a> {
    pool: Pool,
    lease: Option<(Lease, Vec<Term>)>,
    record: &'a Record,
    number: usize,
}

impl<'a> Process<'a> {
    fn new(record: &'a Record, number: usize) -> Self {
        let pool = checker::arrange(|| Pool::open("pool")).unwrap();
        Self { pool, lease: None, record, number }
    }

    fn call(&mut self, op: Op) {
        let (life, start) = (&self.record.lives[self.number], self.record.clock.add(1));
        life.lock().unwrap().calls.push(Call { op: op.clone(), answer: None, start, end: start });
        let answer = self.answer(op);
        let mut life = life.lock().unwrap();
        let call = life.calls.last_mut().unwrap();
        (call.answer, call.end) = (Some(answer), self.record.clock.add(1));
    }

    fn answer(&mut self, op: Op) -> Answer {
        let pool = &self.pool;
        let wait = |Wish { lists, priority, .. }, limit| {
            (pool.swait_with_priority(claims(&lists[0]), priority, limit), lists)
        };
        let (result, lists) = match op {
            Op::Try(lists) => (pool.try_swait(claims(&lists[0])), lists),
            Op::Wait(wish) => wait(wish, None),
            Op::WaitBriefly(wish) => wait(wish, Some(SOON)),
            Op::Value(at) => return Answer::Number(pool.available(NAMES[at]).unwrap() as i64),
            Op::Signal(terms) => {
                return pool.ssignal(claims(&terms)).map(|()| Answer::Done).unwrap();
            }
            Op::DropGuard(terms) => {
                let (lease, _) = self.lease.take().unwrap();
                if terms.is_empty() {
                    lease.forget();
                }
                return Answer::Done;
            }
            other => unreachable!("{other:?}"),
        };
        let took = noted(plain(result)).map(|lease| self.lease = Some((lease, lists.concat())));
        took.map_or_else(Answer::Failed, |()| Answer::Took(0))
    }

    fn live(mut self) {
        for _ in 0..5 {
            self.call(any_op(self.lease.as_ref().map(|(_, terms)| &terms[..])));
        }
        if let Some((_, terms)) = &self.lease {
            self.call(Op::DropGuard(terms.clone()));
        }
    }
}

fn random_calls(luck: [Luck; 4]) {
    checker::reset();
    checker::arrange(|| Pool::create("pool", NAMES.map(|name| (name, PERMITS as u64, 99))))
        .unwrap();
    let mut crowd = Crowd::around(Record::default());
    crowd.spawn(4, move |record, number| {
        if run(luck[number], 700, || Process::new(record, number).live()).is_none() {
            let (mut life, now) = (record.lives[number].lock().unwrap(), record.clock.add(1));
            life.calls
                .iter_mut()
                .filter(|call| call.answer.is_none())
                .for_each(|call| call.end = now);
            life.death = Some(now);
        }
    });
    crowd.join();
    let mut last = Process::new(&crowd, 4);
    (0..4).for_each(|semaphore| last.call(Op::Value(semaphore)));
    let status = last.pool.status().unwrap();
    assert!(status.holders.is_empty() && status.waiters.is_empty(), "{status:?}");

    let mut lives = crowd.lives.each_ref().map(|life| life.lock().unwrap().clone());
    let is_calm = luck == [Luck::Lives; 4];
    if !is_calm {
        leave_out_what_depends_on_time(&mut lives);
    }
    let fairness = if is_calm { Fairness::Bounded(2) } else { Fairness::Eager };
    let model = Model::new(vec![Counter::new(PERMITS, 99, fairness); 4]);
    assert!(is_linearizable(model, &lives), "{lives:#?}");
}

/// Once time passes, late waiters lose their turn, which the model doesn't know. So fairness is not
/// checked, nor a refusal that it may explain. A timed call may also give up on the lock.
fn leave_out_what_depends_on_time(lives: &mut [Life]) {
    let calls = lives.iter().flat_map(|life| &life.calls);
    let waits = calls.filter(|call| matches!(call.op, Op::Wait(_) | Op::WaitBriefly(_)));
    let waits = Vec::from_iter(waits.map(|wait| (wait.start, wait.end)));
    for life in lives {
        life.calls.retain(|call| match call.answer {
            Some(Answer::Failed(TimedOut)) => false,
            Some(Answer::Failed(WouldBlock)) => {
                !waits.iter().any(|&(start, end)| start < call.end && call.start < end)
            }
            _ => true,
        });
    }
}

#[test]
fn calls_agree_with_the_model_and_its_fairness() {
    explore(&["timed out", "would block"], || random_calls([Luck::Lives; 4]));
}

#[test]
fn a_death_at_any_step_leaves_what_the_model_does() {
    use Luck::*;
    explore(&["died", "timed out", "would block"], || random_calls([Dies, Lives, Lives, Lives]));
}

#[test]
fn so_do_deaths_during_the_repair_and_stops() {
    use Luck::*;
    let outcomes = ["died", "stopped", "timed out", "would block"];
    explore(&outcomes, || random_calls([Dies, Dies, Stops, one_of(&[Dies, Lives])]));
}

fn open() -> Pool {
    checker::arrange(|| Pool::open("pool")).unwrap()
}

#[test]
fn the_first_waiter_is_overtaken_exactly_as_often_as_the_bound_allows() {
    explore(&[], || {
        checker::reset();
        let pool = checker::arrange(|| Pool::create("pool", [("a", 3)])).unwrap();
        let held = pool.swait([("a", 1)]).unwrap();
        let (mut large, mut small) = (Crowd::around(()), Crowd::around(Count::default()));
        large.spawn(1, |(), _| open().swait([Claim::new("a", 1).at_least(3)]).unwrap().forget());
        until(|| pool.waiters() == 1);
        small.spawn(2, |served, _| {
            let pool = open();
            while plain(pool.try_swait([("a", 1)])).is_ok() {
                served.add(1);
            }
        });
        small.join();
        assert_eq!(small.get(), 2);
        // Nothing but the first waiter's leaving lets this one in.
        small.spawn(1, |_, _| drop(open().swait([("a", 1)]).unwrap()));
        until(|| pool.waiters() == 2);
        drop(held);
        small.join();
        large.join();
    });
}

#[test]
fn a_resize_is_whole_and_its_waiters_hear_of_it() {
    explore(&["died", "not resized", "resized"], || {
        checker::reset();
        let pool = checker::arrange(|| Pool::create("pool", [("a", 2), ("b", 2)])).unwrap();
        let held = pool.swait([("a", 2), ("b", 1)]).unwrap();
        let mut waiters = Crowd::around(Count::default());
        waiters.spawn(2, |ended, number| {
            let result = plain(open().swait([[("a", 1)], [("b", 2)]][number]));
            assert_eq!(result.err(), [None, Some(TooMany)][number]);
            ended.add(1);
        });
        let resize = || open().resize([("a", 3), ("b", 1)]).unwrap();
        let mut resizer = Crowd::around(());
        resizer.spawn(1, move |(), _| _ = run(Luck::Dies, 150, resize));
        resizer.join();
        // The waiters must not need this look, so they get the chance to go first.
        (0..below(2) * 500)
            .take_while(|_| waiters.get() < 2)
            .for_each(|_| shuttle::thread::yield_now());
        match Vec::from_iter(pool.status().unwrap().semaphores.iter().map(|one| one.maximum))[..] {
            [3, 1] => reached("resized"),
            [2, 2] => {
                reached("not resized");
                resize();
            }
            ref half => panic!("{half:?}"),
        }
        waiters.join();
        drop(held);
        assert_eq!(["a", "b"].map(|name| pool.available(name).unwrap()), [3, 1]);
    });
}

/// Only the waiters are left to find the dead, and those beyond the second doze.
#[test]
fn waiters_get_what_a_killed_holder_had() {
    explore(&["died"], || {
        checker::reset();
        checker::arrange(|| Pool::create("pool", [("a", 1)])).unwrap();
        let mut crowd = Crowd::around(Count::default());
        crowd.spawn(6, |inside, number| {
            run(if number < 2 { Luck::Dies } else { Luck::Lives }, 400, || {
                let pool = open();
                let _lease = pool.swait([("a", 1)]).unwrap();
                inside.occupy(1, 1, crate::harness::dawdle);
            });
        });
        crowd.join();
        assert_eq!(open().available("a").unwrap(), 1);
    });
}
