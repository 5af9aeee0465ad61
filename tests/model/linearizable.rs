//! Threads call at once. Their history must be one that the model could have had, with each call
//! taking effect between its start and its end: a wait twice, as it joins the queue and leaves it.

use crate::common::{until, within_limit};
use crate::model::{Answer, Counter, Form, Model, Op, Term, Wish};
use crate::real::{self, Caller};
use crate::{for_seeds, generate};
use fastrand::Rng;
use seinpaal::AcquireError::{Cancelled, TimedOut, WouldBlock};
use seinpaal::Fairness::{self, Eager, Fifo};
use std::collections::HashSet;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;

const THREADS: usize = 4;
const CALLS: usize = 12;

#[derive(Debug)]
struct Call {
    op: Op,
    answer: Answer,
    start: usize,
    end: usize,
}

/// Each thread's calls, in order.
type History = Vec<Vec<Call>>;

/// Searches the orders in which the calls could have taken effect, depth first.
fn is_linearizable(model: Model, history: &History) -> bool {
    let mut seen = HashSet::new();
    let mut open = vec![(model, vec![0; history.len()])];
    while let Some((model, done)) = open.pop() {
        let next = |thread: usize| history[thread].get(done[thread]).map(|call| (thread, call));
        let calls: Vec<_> = (0..history.len()).filter_map(next).collect();
        let Some(first_end) = calls.iter().map(|(_, call)| call.end).min() else { return true };
        for (thread, call) in calls.into_iter().filter(|(_, call)| call.start < first_end) {
            let (mut model, mut done) = (model.clone(), done.clone());
            let is_queued = model.queue.iter().any(|waiter| waiter.caller == thread);
            let answer = if !is_queued {
                model.answers.remove(&thread).or_else(|| model.call(thread, &call.op))
            } else if call.answer == Answer::Failed(TimedOut) {
                model.give_up(thread, TimedOut)
            } else if model.resume(thread) {
                model.answers.remove(&thread)
            } else {
                continue;
            };
            done[thread] += usize::from(answer.is_some());
            if answer.is_none_or(|answer| answer == call.answer)
                && seen.insert((model.clone(), done.clone()))
            {
                open.push((model, done));
            }
        }
    }
    false
}

/// A future that is dropped may have held its permits for a moment, so here threads do the waiting.
fn briefly(wish: Wish) -> Op {
    Op::WaitBriefly(if wish.form == Form::Task {
        Wish { form: Form::Thread, ..wish }
    } else {
        wish
    })
}

fn record(model: &Model, rng: &mut Rng) -> History {
    let world = real::world(model, rng);
    let rngs = [(); THREADS].map(|()| rng.fork());
    within_limit(move || {
        let clock = AtomicUsize::new(0);
        let tick = || clock.fetch_add(1, SeqCst);
        let run = |mut rng: Rng| {
            let mut caller = Caller::new(world);
            tick();
            until(|| clock.load(SeqCst) >= THREADS);
            let call = |_| {
                let op = generate::op(&mut rng, world.semaphores.len(), briefly);
                let op = caller.maybe_use_guard(&mut rng).unwrap_or(op);
                Call { start: tick(), answer: caller.call(&op), end: tick(), op }
            };
            (0..CALLS).map(call).collect()
        };
        thread::scope(|scope| {
            rngs.map(|rng| scope.spawn(|| run(rng))).map(|thread| thread.join().unwrap()).into()
        })
    })
}

#[test]
fn concurrent_histories_are_linearizable() {
    let mut overlapped = 0;
    for_seeds(400, |rng| {
        let semaphores = rng.usize(1..=3);
        let model = generate::model(rng, semaphores, &[Eager, Fifo]);
        let history = record(&model, rng);
        overlapped += history.iter().flatten().filter(|call| call.end > call.start + 1).count();
        assert!(is_linearizable(model.clone(), &history), "{model:?}\n{history:#?}");
    });
    assert!(overlapped > 100, "only {overlapped} calls overlapped another");
}

#[test]
fn the_checker_rejects_bad_histories() {
    let one = |semaphore| Term { semaphore, threshold: 1, demand: 1 };
    let both = || vec![one(0), one(1)];
    // Two semaphores with `free` permits each, and one thread for each call.
    let accepts = |free, fairness: Fairness, calls: Vec<(Op, Answer, [usize; 2])>| {
        let thread =
            |(op, answer, [start, end]): (_, _, [_; 2])| vec![Call { op, answer, start, end }];
        let model = Model::new(vec![Counter::new(free, 9, fairness); 2]);
        is_linearizable(model, &calls.into_iter().map(thread).collect())
    };
    let (done, took, refused) = (Answer::Done, Answer::Took(0), Answer::Failed(WouldBlock));

    let two_tries =
        |a, b| vec![(Op::Try(vec![both()]), a, [0, 2]), (Op::Try(vec![both()]), b, [1, 3])];
    assert!(accepts(1, Eager, two_tries(refused, took)));
    assert!(!accepts(1, Eager, two_tries(took, took)), "one permit, taken twice");
    assert!(!accepts(1, Eager, two_tries(refused, refused)), "failed by contention");

    let signal_and_try =
        |at| vec![(Op::Signal(both()), done, [1, 3]), (Op::Try(vec![both()]), refused, at)];
    assert!(accepts(0, Eager, signal_and_try([2, 5])));
    assert!(!accepts(0, Eager, signal_and_try([4, 5])), "a signal that had ended was missed");

    let watched = |first, second| {
        vec![
            (Op::Signal(both()), done, [0, 9]),
            (Op::Value(0), Answer::Number(first), [1, 2]),
            (Op::Value(1), Answer::Number(second), [3, 4]),
        ]
    };
    assert!(accepts(0, Eager, watched(0, 1)));
    assert!(!accepts(0, Eager, watched(1, 0)), "half of an ssignal was seen");

    let timed_out = |left| {
        vec![
            (Op::WaitBriefly(Wish::plain(both(), 0)), Answer::Failed(TimedOut), [0, 3]),
            (Op::Signal(both()), done, [1, 2]),
            (Op::Value(0), Answer::Number(left), [4, 5]),
        ]
    };
    assert!(accepts(0, Eager, timed_out(1)));
    assert!(!accepts(0, Eager, timed_out(0)), "timed out, yet applied");

    let overtaken = || {
        vec![
            (Op::WaitBriefly(Wish::plain(both(), 0)), Answer::Failed(TimedOut), [0, 9]),
            (Op::Value(0), Answer::Number(-1), [1, 2]),
            (Op::Signal(vec![one(0)]), done, [3, 4]),
            (Op::Try(vec![vec![one(0)]]), took, [5, 6]),
            (Op::Value(1), Answer::Number(-1), [7, 8]),
        ]
    };
    assert!(accepts(0, Eager, overtaken()));
    assert!(!accepts(0, Fifo, overtaken()), "a waiter was overtaken");

    // A release past the maximum doesn't reach a cancelled call that stands behind a set.
    let unless = Wish { form: Form::Unless, ..Wish::plain(vec![one(0)], 0) };
    let slow_to_leave = vec![
        (Op::WaitBriefly(Wish::plain(both(), 0)), Answer::Failed(TimedOut), [0, 20]),
        (Op::Value(0), Answer::Number(-1), [1, 2]),
        (Op::WaitBriefly(unless), Answer::Failed(Cancelled), [3, 19]),
        (Op::Value(0), Answer::Number(-2), [4, 5]),
        (Op::Stop, done, [6, 7]),
        (Op::SaturatingAdd(0, 10), done, [8, 9]),
        (Op::Value(0), Answer::Number(7), [10, 11]),
    ];
    assert!(accepts(0, Fifo, slow_to_leave));
}
