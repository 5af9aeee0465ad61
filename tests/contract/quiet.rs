//! Once nobody calls the crate, every waiter goes to sleep and stays there.

use crate::child::in_own_process;
use crate::common::modes::Mode;
use crate::common::{until, within_limit};
use crate::each;
use crate::task::{Task, join_all};
use crate::ways::{self, Limit::*};
use seinpaal::AcquireError::{Closed, TimedOut};
use seinpaal::{Semaphore, swait, swait_timeout};
use std::thread::sleep;
use std::time::Duration;

/// Waits until all of `waiters` sleep on undisturbed. They may not wake much on the way there.
#[track_caller]
fn assert_come_to_rest<R>(waiters: &[Task<R>]) {
    let look = || waiters.iter().map(|waiter| waiter.status().unwrap()).collect::<Vec<_>>();
    let sleeps = |states: &[(bool, u64)]| states.iter().map(|state| state.1).sum::<u64>();
    let mut last = look();
    let (at_first, most) = (sleeps(&last), 100 * waiters.len() as u64);
    until(|| {
        sleep(Duration::from_millis(50));
        let before = std::mem::replace(&mut last, look());
        let wakings = sleeps(&last) - at_first;
        assert!(wakings <= most, "{wakings} wakings, and no call to cause them");
        before == last && last.iter().all(|&(asleep, _)| asleep)
    });
}

/// Wide requests that overlap keep finding each other's semaphores locked.
#[test]
fn sets_that_cannot_be_met_come_to_rest_after_a_storm_of_timeouts() {
    // With fewer waiters, even wake-ups that feed on each other often die out.
    const WAITERS: usize = 400;
    const SEMAPHORES: usize = 800;
    const WIDTH: usize = 30;
    const CALLERS: usize = 8;
    const CALLS: usize = 20;
    // Waiters that never rest would take the cores from every later test.
    in_own_process(|| {
        each([Mode::default()], move |mode| {
            let permits = |index| if index % 4 == 0 { 0 } else { 1000 };
            let pools: &[Semaphore] =
                Vec::leak((0..SEMAPHORES).map(|index| mode.semaphore(permits(index))).collect());
            let hopeless = move |random: &mut fastrand::Rng| {
                let mut claims = vec![&pools[4 * random.usize(..SEMAPHORES / 4)]];
                claims.extend((1..WIDTH).map(|_| &pools[random.usize(..SEMAPHORES)]));
                claims
            };
            let mut random = fastrand::Rng::with_seed(1);
            let waiters = Vec::from_iter((0..WAITERS).map(|_| {
                let claims = hopeless(&mut random);
                let empty = claims[0];
                Task::queue(|| empty.waiters(), || swait(claims).err())
            }));
            let callers = Vec::from_iter((0..CALLERS).map(|_| {
                let mut random = random.fork();
                Task::spawn(move || {
                    for _ in 0..CALLS {
                        let result =
                            swait_timeout(hopeless(&mut random), Duration::from_micros(100));
                        assert_eq!(result.err(), Some(TimedOut));
                    }
                })
            }));
            join_all(callers);
            assert_come_to_rest(&waiters);
            pools.iter().for_each(Semaphore::close);
            assert_eq!(join_all(waiters), vec![Some(Closed); WAITERS]);
        });
    });
}

#[test]
fn waiters_come_to_rest_after_the_first_was_woken_in_vain() {
    within_limit(|| {
        let (mut ways, mut waiters) = (Vec::new(), Vec::new());
        for way in ways::overtakable(Mode::sleeping()) {
            let [first, second] = [way.queue(Forever), way.queue(Forever)];
            if way.wake_in_vain(&first) {
                ways.push(way);
                waiters.push(first);
            } else {
                assert!(first.join());
            }
            ways.push(way);
            waiters.push(second);
        }
        assert_come_to_rest(&waiters);
        ways.iter().zip(waiters).for_each(|(way, waiter)| way.let_through([waiter]));
    });
}
