//! The reduction, against a search of every order in the sequential model.

use crate::common::until;
use crate::model::{Counter, Form, Model, Op, Term, Wish};
use crate::{deadlocks, leak, spawn};
use fastrand::Rng;
use seinpaal::{Claim, Fairness, Semaphore, swait_any, try_swait};
use std::collections::{BTreeSet, HashSet};
use std::sync::mpsc::channel;

const THREADS: usize = 5;

/// The waiters that are served in no order of events. Whoever isn't waiting may give back all it holds.
fn never_served(model: Model, holdings: Vec<Vec<Term>>) -> BTreeSet<usize> {
    let mut stuck = BTreeSet::from_iter(model.queue.iter().map(|waiter| waiter.caller));
    let (mut open, mut seen) = (vec![(model, holdings)], HashSet::new());
    while let Some(state) = open.pop() {
        for thread in 0..THREADS {
            let (mut model, mut holdings) = state.clone();
            let before = Vec::from_iter(model.counters.iter().map(|counter| counter.count));
            if !model.queue.iter().any(|waiter| waiter.caller == thread) {
                model.call(thread, &Op::DropGuard(std::mem::take(&mut holdings[thread])));
            } else if model.resume(thread) {
                stuck.remove(&thread);
                let took =
                    model.counters.iter().zip(before).map(|(now, before)| before - now.count);
                let terms = took.enumerate().map(|(semaphore, demand)| Term {
                    semaphore,
                    threshold: 0,
                    demand,
                });
                holdings[thread].extend(terms);
            }
            if seen.insert((model.clone(), holdings.clone())) {
                open.push((model, holdings));
            }
        }
    }
    stuck
}

/// No semaphore is named twice, and no claim is for more than exists.
fn terms(rng: &mut Rng, totals: &[i64]) -> Vec<Term> {
    let count = rng.usize(1..=2);
    let semaphores = rng.choose_multiple(0..totals.len(), count);
    let term = |semaphore: usize| {
        let threshold = rng.i64(1..=totals[semaphore]);
        Term {
            semaphore,
            threshold,
            demand: if rng.u8(..5) == 0 { threshold - 1 } else { threshold },
        }
    };
    semaphores.into_iter().map(term).collect()
}

/// Returns how many wait, and how many of those are stuck.
fn compare(seed: u64) -> (usize, usize) {
    let rng = &mut Rng::with_seed(seed);
    let totals = [(); 3].map(|()| rng.i64(1..=3));
    let modes = [(); 3].map(|()| rng.choice([Fairness::Eager, Fairness::Fifo]).unwrap());
    let real =
        leak([0, 1, 2].map(|at| Semaphore::new(totals[at] as usize).with_fairness(modes[at])));
    let mut model = Model::new((0..3).map(|at| Counter::new(totals[at], 99, modes[at])).collect());
    let claims = move |terms: &Vec<Term>| {
        let claim = |it: &Term| {
            Claim::new(&real[it.semaphore], it.demand as usize).at_least(it.threshold as usize)
        };
        Vec::from_iter(terms.iter().map(claim))
    };

    let (mut holdings, mut threads) = (Vec::new(), Vec::new());
    for thread in 0..THREADS {
        let (wish, (order, orders), (report, reports)) =
            (terms(rng, &totals), channel(), channel());
        model.call(thread, &Op::Try(vec![wish.clone()]));
        let own = wish.clone();
        spawn(&format!("seed {seed}: {thread}"), move || {
            let held = try_swait(claims(&own));
            report.send(held.is_ok()).unwrap();
            let wait =
                |lists: Vec<Vec<Term>>| drop(swait_any(Vec::from_iter(lists.iter().map(claims))));
            orders.iter().for_each(wait);
        });
        holdings.push(if reports.recv().unwrap() { wish } else { Vec::new() });
        threads.push(order);
    }
    for (thread, order) in threads.iter().enumerate() {
        let lists =
            Vec::from_iter((0..rng.choice([1, 1, 2]).unwrap()).map(|_| terms(rng, &totals)));
        let mut waiting = model.clone();
        let wish = Wish { form: Form::Thread, lists: lists.clone(), priority: 0 };
        if rng.u8(..6) > 0 && waiting.call(thread, &Op::Wait(wish)).is_none() {
            model = waiting;
            order.send(lists).unwrap();
            until(|| (0..3).all(|at| real[at].waiters() == model.waiters(at)));
        }
    }

    let prefix = format!("seed {seed}: ");
    let deadlocks = deadlocks(&prefix);
    let names = deadlocks.iter().flat_map(|deadlock| deadlock.threads());
    let reported = Vec::from_iter(names.map(|name| name[prefix.len()..].parse::<usize>().unwrap()));
    let (waiting, stuck) = (model.queue.len(), never_served(model.clone(), holdings.clone()));
    let is_same =
        reported.len() == stuck.len() && reported.iter().all(|thread| stuck.contains(thread));
    assert!(is_same, "seed {seed}: {reported:?}, and not {stuck:?}\n{model:?}\n{holdings:?}");
    real.iter().for_each(Semaphore::close);
    (waiting, stuck.len())
}

#[test]
fn it_agrees_with_a_search_of_every_order() {
    let outcomes = Vec::from_iter((0..400).map(compare));
    let count = |kind: fn(&&(usize, usize)) -> bool| outcomes.iter().filter(kind).count();
    let kinds = [
        count(|it| it.0 > 0 && it.1 == 0),
        count(|it| 0 < it.1 && it.1 < it.0),
        count(|it| it.1 > 1),
    ];
    assert!(kinds.iter().all(|&count| count > 20), "none, some and several were stuck: {kinds:?}");
}
