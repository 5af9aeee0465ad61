//! Runs a scenario, and gives it threads, dice and tallies.
//!
//! Shuttle can't see the standard library's atomics and locks, so tallies made of them add no
//! steps to a schedule.

use seinpaal::{AcquireError, Fairness, Semaphore};
use shuttle::rand::{Rng, thread_rng};
use shuttle::scheduler::{PctScheduler, RandomScheduler};
use shuttle::thread::{self, JoinHandle};
use shuttle::{Config, Runner};
use std::cell::RefCell;
use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

/// A limit that runs out after a few turns, unless the wait ends first.
pub const SOON: Duration = Duration::from_secs(60);
/// A limit that never runs out, so that a timed wait that is not woken is a deadlock.
pub const NEVER: Duration = Duration::from_secs(1_000_000);

const SEED: u64 = 1965;
const SCHEDULES: usize = 500;
/// A schedule by priorities is built to find the bugs that need this many events in one order.
const DEPTH: usize = 5;

thread_local! {
    static REACHED: RefCell<BTreeSet<&'static str>> = const { RefCell::new(BTreeSet::new()) };
}

/// Runs `scenario` on uniformly random schedules, and on as many by random priorities, which let
/// one thread get far ahead. Between them they must have [`reached`] exactly `outcomes`.
#[track_caller]
pub fn explore(outcomes: &[&'static str], scenario: fn()) {
    let factor = std::env::var("SHUTTLE_DEEPER")
        .map_or(1, |factor| factor.parse().expect("SHUTTLE_DEEPER is a number of times"));
    let mut config = Config::new();
    config.silence_warnings = true;
    let schedules = SCHEDULES * factor;
    REACHED.take();
    Runner::new(RandomScheduler::new_from_seed(SEED, schedules), config.clone()).run(scenario);
    Runner::new(PctScheduler::new_from_seed(SEED, DEPTH, schedules), config).run(scenario);
    assert_eq!(REACHED.take(), outcomes.iter().copied().collect());
}

pub fn reached(outcome: &'static str) {
    REACHED.with_borrow_mut(|outcomes| outcomes.insert(outcome));
}

/// Notes why a call failed, if it did.
pub fn noted<T>(result: Result<T, AcquireError>) -> Result<T, AcquireError> {
    result.inspect_err(|error| {
        reached(match error {
            AcquireError::Closed => "closed",
            AcquireError::WouldBlock => "would block",
            AcquireError::TimedOut => "timed out",
            AcquireError::Cancelled => "cancelled",
            other => panic!("{other:?}"),
        });
    })
}

/// Threads that share one value.
pub struct Crowd<S> {
    shared: Arc<S>,
    threads: Vec<JoinHandle<()>>,
}

impl<S: Send + Sync + 'static> Crowd<S> {
    pub fn around(shared: S) -> Self {
        Self { shared: Arc::new(shared), threads: Vec::new() }
    }

    /// Starts `count` threads, each of which runs `body` with a number from 0 up.
    pub fn spawn(&mut self, count: usize, body: impl Fn(&S, usize) + Clone + Send + 'static) {
        for number in 0..count {
            let (shared, body) = (self.shared.clone(), body.clone());
            self.threads.push(thread::spawn(move || body(&shared, number)));
        }
    }

    pub fn join(&mut self) {
        self.threads.drain(..).for_each(|thread| thread.join().unwrap());
    }
}

impl<S> std::ops::Deref for Crowd<S> {
    type Target = S;

    fn deref(&self) -> &S {
        &self.shared
    }
}

/// A number that belongs to the schedule, and is replayed with it.
pub fn below(limit: usize) -> usize {
    thread_rng().gen_range(0..limit)
}

pub fn one_of<T: Copy>(choices: &[T]) -> T {
    choices[below(choices.len())]
}

pub fn any_fairness() -> Fairness {
    one_of(&[Fairness::Eager, Fairness::Eager, Fairness::Fifo, Fairness::Bounded(2)])
}

pub fn any_semaphore(permits: usize) -> Semaphore {
    Semaphore::new(permits).with_fairness(any_fairness())
}

/// Lets other threads run here.
pub fn linger() {
    thread::sleep(Duration::ZERO);
}

/// Lets other threads get some way, or none.
pub fn dawdle() {
    (0..below(40)).for_each(|_| thread::yield_now());
}

pub fn until(reached: impl Fn() -> bool) {
    while !reached() {
        thread::yield_now();
    }
}

#[derive(Default)]
pub struct Count(AtomicUsize);

impl Count {
    pub fn get(&self) -> usize {
        self.0.load(Relaxed)
    }

    /// Returns the new count.
    pub fn add(&self, amount: usize) -> usize {
        self.0.fetch_add(amount, Relaxed) + amount
    }

    /// Counts `amount` while `body` runs, and asserts that this makes at most `limit`.
    pub fn occupy(&self, amount: usize, limit: usize, body: impl FnOnce()) {
        let total = self.add(amount);
        assert!(total <= limit, "{total} are in use, of {limit}");
        body();
        self.0.fetch_sub(amount, Relaxed);
    }
}

#[derive(Default)]
pub struct Log(Mutex<Vec<usize>>);

impl Log {
    pub fn push(&self, entry: usize) {
        self.0.lock().unwrap().push(entry);
    }

    pub fn entries(&self) -> Vec<usize> {
        self.0.lock().unwrap().clone()
    }
}

#[test]
#[should_panic(expected = "deadlock")]
fn a_sleeper_that_nobody_wakes_is_reported() {
    explore(&[], || drop(Semaphore::new(0).acquire_timeout(NEVER)));
}
