//! Futures, polled by hand: their place in the queue, and what happens when one stalls or goes.

use crate::common::modes::{FAIRNESS, Mode};
use crate::common::polled::Polled;
use crate::common::{panic_message, within_limit};
use crate::task::Task;
use crate::{assert_mentions, each, leak};
use seinpaal::AcquireError::{self, Closed, TooMany, WouldBlock};
use seinpaal::Fairness::{self, Bounded, Eager, Fifo};
use seinpaal::{
    BinarySemaphore, Claim, Event, Permit, Permits, Request, Semaphore, swait_any_async,
    swait_async,
};
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;
use std::{mem, thread};

/// More than are woken in one batch.
pub const CROWD: usize = 50;

pub fn pool(permits: usize, fairness: Fairness) -> &'static Semaphore {
    leak(Semaphore::new(permits).with_fairness(fairness))
}

pub type Taking = Pin<Box<dyn Future<Output = Result<(), AcquireError>> + Send>>;

/// Each way for a task to take permits of a pool, and keep them.
#[derive(Clone, Copy, Debug)]
pub enum Form {
    Borrowed,
    OneClaim,
    /// With a claim on another semaphore, which has plenty.
    Set,
    /// With another alternative, which asks for more than there will ever be.
    Any,
}

impl Form {
    pub const ALL: [Self; 4] = [Self::Borrowed, Self::OneClaim, Self::Set, Self::Any];

    pub fn taking(self, pool: &'static Semaphore, n: usize) -> Taking {
        static PLENTY: Semaphore = Semaphore::new(1 << 30);
        let claim = move |n| Claim::new(pool, n);
        Box::pin(async move {
            match self {
                Self::Borrowed => pool.acquire_many_async(n).await?.forget(),
                Self::OneClaim => swait_async([claim(n)]).await?.forget(),
                Self::Set => swait_async([claim(n), Claim::new(&PLENTY, 1)]).await?.forget(),
                Self::Any => swait_any_async([[claim(1 << 20)], [claim(n)]]).await?.1.forget(),
            }
            Ok(())
        })
    }

    #[track_caller]
    pub fn queue(self, pool: &'static Semaphore, n: usize) -> Polled<Taking> {
        Polled::queue(self.taking(pool, n))
    }
}

pub fn each_form(modes: &[Fairness], test: fn(Form, &'static Semaphore)) {
    let cases = modes.iter().flat_map(|&fairness| Form::ALL.map(|form| (form, fairness)));
    each(cases, move |(form, fairness)| test(form, pool(0, fairness)));
}

/// Polls whichever are woken, as an executor would, until none is. Returns how many ended.
pub fn run(futures: &mut Vec<Polled<Taking>>) -> usize {
    let before = futures.len();
    while futures.iter().any(Polled::is_woken) {
        futures.retain_mut(|each| !each.is_woken() || each.poll().map(Result::unwrap).is_none());
    }
    before - futures.len()
}

#[test]
fn a_future_arrives_at_its_first_poll() {
    each_form(&FAIRNESS, |form, pool| {
        let mut late = Polled::new(form.taking(pool, 1));
        assert_eq!(pool.waiters(), 0);
        let early = form.queue(pool, 1);
        assert!(late.poll().is_none() && late.poll().is_none());
        assert_eq!(pool.waiters(), 2);
        pool.signal();
        assert_eq!((early.finish(), late.is_woken()), (Ok(()), false));
        pool.signal();
        assert_eq!((late.finish(), pool.value()), (Ok(()), 0));
    });
}

#[test]
fn threads_and_futures_stand_in_one_queue() {
    each_form(&[Fifo], |form, pool| {
        let thread = || Task::queue(|| pool.waiters(), move || pool.wait());
        let (first, second, third, fourth) =
            (form.queue(pool, 2), thread(), form.queue(pool, 1), thread());
        pool.signal();
        assert!(!first.is_woken() && pool.waiters() == 4);
        pool.add_permits(2);
        assert_eq!((first.finish(), second.join()), (Ok(()), Ok(())));
        assert!(!third.is_woken());
        pool.add_permits(2);
        assert_eq!((third.finish(), fourth.join(), pool.value()), (Ok(()), Ok(()), 0));
    });
}

#[test]
fn a_lower_priority_number_goes_first() {
    each(FAIRNESS, |fairness| {
        let [pool, plenty] = [0, 9].map(|permits| pool(permits, fairness));
        let queue = |priority| Polled::queue(swait_async([pool, plenty]).priority(priority));
        let [middle, last, first] = [0, 1, -1].map(queue);
        for future in [first, middle, last] {
            pool.signal();
            future.finish().unwrap().forget();
        }
    });
}

#[test]
fn a_set_holds_nothing_while_it_waits_and_is_woken_only_when_it_can_go_on() {
    let [a, b] = [0, 0].map(|permits| pool(permits, Eager));
    let (both, alone) = (Polled::queue(swait_async([a, b])), Polled::queue(a.acquire_async()));
    a.signal();
    assert!(!both.is_woken());
    drop(alone.finish());
    assert_eq!((a.available_permits(), both.is_woken()), (1, false));
    b.signal();
    let permits = both.finish().unwrap();
    assert_eq!([a.value(), b.value()], [0, 0]);
    drop(permits);
    assert_eq!([a.value(), b.value()], [1, 1]);
}

#[test]
fn a_release_wakes_only_as_many_as_it_can_serve() {
    each_form(&[Eager, Bounded(100)], |form, pool| {
        let futures: Vec<_> = (0..CROWD).map(|_| form.queue(pool, 2)).collect();
        for (released, woken) in [(1, 0), (1, 1), (6, 4), (60, 34)] {
            pool.add_permits(released);
            assert!(futures.iter().enumerate().all(|(i, each)| each.is_woken() == (i < woken)));
        }
    });
}

#[test]
fn a_release_that_only_pays_a_debt_wakes_no_future() {
    each_form(&FAIRNESS, |form, pool| {
        pool.reduce_permits(1);
        let future = form.queue(pool, 1);
        pool.signal();
        assert!(!future.is_woken());
        pool.signal();
        assert_eq!(future.finish(), Ok(()));
    });
}

#[test]
fn a_lone_future_is_handed_its_permit_only_if_nobody_else_may_have_it() {
    each([(Eager, 1), (Bounded(2), 1), (Fifo, 0)], |(fairness, left)| {
        let pool = pool(0, fairness);
        let future = Polled::queue(pool.acquire_async());
        pool.signal();
        assert_eq!((pool.available_permits(), pool.waiters()), (left, left));
        assert!(future.finish().is_ok());
    });
}

#[test]
fn one_release_or_many_serve_a_crowd() {
    each_form(&FAIRNESS, |form, pool| {
        let mut futures = (0..2 * CROWD + 1).map(|_| form.queue(pool, 1)).collect();
        pool.add_permits(CROWD);
        assert_eq!(run(&mut futures), CROWD);
        (0..CROWD).for_each(|_| pool.signal());
        assert_eq!((run(&mut futures), pool.value()), (CROWD, -1));
    });
}

/// tokio 1898.
#[test]
fn a_future_that_is_dropped_after_its_wake_passes_everything_on() {
    each_form(&FAIRNESS, |form, pool| {
        let first = form.queue(pool, 1);
        let thread = Task::queue(|| pool.waiters(), move || pool.wait());
        pool.signal();
        assert!(first.is_woken());
        drop(first);
        assert_eq!((thread.join(), pool.value()), (Ok(()), 0));
    });
    each_form(&FAIRNESS, |form, pool| {
        let (first, second) = (form.queue(pool, 1), form.queue(pool, 1));
        pool.signal();
        assert!(first.is_woken() && !second.is_woken());
        drop(first);
        assert_eq!((second.finish(), pool.value()), (Ok(()), 0));
    });
}

#[test]
fn a_large_future_that_is_dropped_wakes_all_whom_its_permits_can_serve() {
    each_form(&[Eager], |form, pool| {
        let (large, small) = (form.queue(pool, 3), [(); 4].map(|()| form.queue(pool, 1)));
        pool.add_permits(3);
        assert!(!small.iter().any(Polled::is_woken));
        drop(large);
        assert_eq!(small.each_ref().map(Polled::is_woken), [true, true, true, false]);
    });
}

#[test]
fn a_future_that_is_dropped_while_it_waits_lets_in_those_it_held_back() {
    each_form(&[Fifo], |form, pool| {
        let (large, small) = (form.queue(pool, 2), form.queue(pool, 1));
        pool.signal();
        assert!(!small.is_woken());
        drop(large);
        assert_eq!((small.finish(), pool.value()), (Ok(()), 0));
    });
}

/// tokio 6450.
#[test]
fn a_stalled_future_holds_up_no_newcomer_and_the_next_release_passes_over_it() {
    each_form(&[Eager], |form, pool| {
        let (stalled, mut behind) = (form.queue(pool, 1), vec![form.queue(pool, 1)]);
        behind.push(form.queue(pool, 1));
        pool.signal();
        assert!(stalled.is_woken());
        // However long it lies there, and however often it is overtaken.
        for _ in 0..70_000 {
            pool.try_acquire().unwrap().forget();
            pool.signal();
        }
        assert_eq!(run(&mut behind), 1);
        pool.signal();
        assert_eq!((run(&mut behind), pool.value()), (1, -1));
        pool.signal();
        assert_eq!(stalled.finish(), Ok(()));
    });
}

#[test]
fn a_stalled_future_holds_up_no_thread() {
    let cases = Mode::all().filter(|mode| mode.fairness != Fifo);
    each(cases.flat_map(|mode| Form::ALL.map(|form| (form, mode))), |(form, mode)| {
        let pool = leak(mode.semaphore(0));
        let _stalled = form.queue(pool, 1);
        let threads = [(); 2].map(|()| Task::queue(|| pool.waiters(), || pool.acquire().map(drop)));
        pool.signal();
        assert_eq!(threads.map(Task::join), [Ok(()); 2]);
    });
}

#[test]
fn a_waiting_gate_gets_no_permits_handed_to_a_stalled_future() {
    let pool = pool(0, Eager);
    let _gate = Polled::queue(swait_async([Claim::gate(pool, 9)]));
    let stalled = Polled::queue(pool.acquire_async());
    pool.add_permits(2);
    assert!(stalled.is_woken() && pool.try_acquire_many(2).is_ok());
}

#[test]
fn under_a_bound_a_stalled_future_keeps_its_place() {
    each_form(&[Bounded(2)], |form, pool| {
        let stalled = form.queue(pool, 1);
        pool.signal();
        (0..2).for_each(|_| drop(pool.try_acquire().unwrap()));
        assert_eq!(pool.try_acquire().err(), Some(WouldBlock));
        let behind = form.queue(pool, 1);
        pool.signal();
        assert!(!behind.is_woken());
        assert_eq!((stalled.finish(), behind.finish()), (Ok(()), Ok(())));
    });
}

/// A newcomer takes the permit that `future` is woken for. Returns false if it could not.
fn overtake<F: Future>(pool: &Semaphore, future: &mut Polled<F>) -> bool {
    pool.signal();
    let is_overtaken = pool.try_acquire().map(Permit::forget).is_ok();
    assert!(future.is_woken() && (!is_overtaken || future.poll().is_none()));
    is_overtaken
}

/// A hold that is longer than any waiter tolerates.
fn hold() {
    thread::sleep(Duration::from_millis(1));
}

#[test]
fn a_future_that_is_polled_in_vain_again_and_again_is_handed_its_permit() {
    each([Form::Borrowed, Form::OneClaim], |form| {
        let pool = pool(0, Eager);
        let (mut first, second) = (form.queue(pool, 1), form.queue(pool, 1));
        // Polls that no wake asked for don't count.
        (0..100).for_each(|_| assert!(first.poll().is_none()));
        let overtakings = (0..100).take_while(|_| overtake(pool, &mut first)).count();
        assert!((4..=64).contains(&overtakings), "{overtakings}");
        drop(first);
        assert_eq!((second.finish(), pool.value()), (Ok(()), 0));
    });
}

#[test]
fn a_future_that_always_finds_too_few_is_handed_its_permits() {
    let pool = pool(1, Eager);
    let mut future = Form::Borrowed.queue(pool, 2);
    let overtakings = (0..100).take_while(|_| overtake(pool, &mut future)).count();
    assert!((4..=64).contains(&overtakings), "{overtakings}");
    assert_eq!((future.finish(), pool.value()), (Ok(()), 0));
}

#[test]
fn long_holds_overtake_a_future_four_times_and_time_alone_hands_it_nothing() {
    let pool = pool(0, Eager);
    let mut future = Polled::queue(pool.acquire_async());
    let overtakings = (0..100).inspect(|_| hold()).take_while(|_| overtake(pool, &mut future));
    assert_eq!(overtakings.count(), 4);
}

#[test]
fn a_future_is_served_in_the_end_though_a_waiting_gate_has_threads_granted() {
    within_limit(|| {
        let pool = pool(0, Eager);
        let mut future = Polled::queue(pool.acquire_async());
        let gate = Task::queue(|| pool.waiters(), move || pool.wait_until_free(2));
        for _ in 0..4 {
            hold();
            let thread = Task::queue(|| pool.waiters(), move || pool.wait());
            pool.signal();
            thread.join().unwrap();
            assert!(future.is_woken() && future.poll().is_none());
        }
        let thread = Task::queue(|| pool.waiters(), move || pool.wait());
        pool.signal();
        future.finish().map(Permit::forget).unwrap();
        pool.add_permits(3);
        assert_eq!((thread.join(), gate.join()), (Ok(()), Ok(())));
    });
}

#[test]
fn a_future_is_served_in_the_end_though_an_older_set_is_always_overtaken() {
    let pool = pool(0, Eager);
    let (mut set, mut future) = (Form::Set.queue(pool, 1), Form::Borrowed.queue(pool, 1));
    let overtakings = (0..100).take_while(|_| overtake(pool, &mut future) && set.poll().is_none());
    assert!(overtakings.count() <= 64);
    assert_eq!(future.finish(), Ok(()));
}

#[test]
fn a_set_that_is_woken_second_takes_no_lone_future_with_it() {
    each([0, 4], |overtakings| {
        let pool = pool(0, Eager);
        let mut first = Form::Borrowed.queue(pool, 1);
        assert!((0..overtakings).inspect(|_| hold()).all(|_| overtake(pool, &mut first)));
        let (set, last) = (Form::Set.queue(pool, 1), Form::Borrowed.queue(pool, 1));
        pool.add_permits(2);
        assert_eq!([&first, &set, &last].map(Polled::is_woken), [true, true, false]);
    });
}

#[test]
fn a_future_that_has_earned_a_grant_does_not_overtake_a_thread() {
    within_limit(|| {
        let pool = pool(0, Eager);
        let mut future = Polled::queue(pool.acquire_async());
        assert!((0..4).inspect(|_| hold()).all(|_| overtake(pool, &mut future)));
        let urgent = move || Request::new([pool]).priority(-1).acquire().map(Permits::forget);
        let thread = Task::queue(|| pool.waiters(), urgent);
        pool.signal();
        assert_eq!((thread.join(), future.is_woken()), (Ok(()), false));
    });
}

#[test]
fn stalled_futures_keep_their_order_when_they_are_polled_at_last() {
    each_form(&[Eager], |form, pool| {
        let mut futures: Vec<_> = (0..CROWD).map(|_| form.queue(pool, 1)).collect();
        let steal = |permits| {
            pool.add_permits(permits);
            pool.try_acquire_many(permits).unwrap().forget();
        };
        steal(CROWD);
        assert!(futures[0].poll().is_none());
        for _ in 0..5 {
            (0..2).for_each(|_| steal(1));
            drop(futures.remove(0));
            assert!(futures[0].poll().is_none());
        }
        assert!(futures.iter_mut().rev().all(|future| future.poll().is_none()));
        assert_eq!(pool.waiters(), futures.len());
        for future in futures {
            pool.signal();
            assert_eq!(future.finish(), Ok(()));
        }
    });
}

#[test]
fn a_poll_that_no_wake_asked_for_takes_what_is_free() {
    each_form(&[Eager], |form, pool| {
        let (_stalled, mut second) = (form.queue(pool, 1), form.queue(pool, 1));
        pool.signal();
        assert_eq!(second.poll(), Some(Ok(())));
    });
}

#[test]
fn a_release_past_the_maximum_serves_futures_only_with_what_does_not_fit() {
    each(FAIRNESS, |fairness| {
        let bell = BinarySemaphore::new(false).with_fairness(fairness);
        let futures = [(); 2].map(|()| Polled::queue(bell.acquire_async()));
        assert_eq!([(); 4].map(|()| bell.signal()), [true, true, true, false]);
        futures.into_iter().for_each(|future| future.finish().unwrap().forget());
        assert!(bell.try_acquire().is_ok());
    });
    let pool = Semaphore::new(0).with_max(2);
    let futures = [(); 3].map(|()| Polled::queue(pool.acquire_async()));
    assert!(pool.try_add_permits(6).is_err() && !futures.iter().any(Polled::is_woken));
    pool.add_permits(3);
    assert_eq!((pool.available_permits(), pool.waiters()), (2, 2));
}

#[test]
fn a_close_wakes_every_future_whoever_stalls() {
    each_form(&FAIRNESS, |form, pool| {
        let futures: Vec<_> = (0..CROWD).map(|n| form.queue(pool, 1 + n % 3)).collect();
        let thread = Task::queue(|| pool.waiters(), move || seinpaal::swait([pool, pool]).err());
        pool.close();
        assert_eq!(thread.join(), Some(Closed));
        futures.into_iter().rev().for_each(|future| assert_eq!(future.finish(), Err(Closed)));
        assert_eq!(Polled::new(form.taking(pool, 1)).poll(), Some(Err(Closed)));
    });
}

#[test]
fn a_close_ends_sets_that_another_semaphore_stops() {
    let [stops, closes] = [0, 1].map(|permits| pool(permits, Eager));
    let future = Polled::queue(swait_async([stops, closes]));
    let thread = Task::queue(|| stops.waiters(), move || seinpaal::swait([stops, closes]).err());
    closes.close();
    assert_eq!((thread.join(), future.finish().err()), (Some(Closed), Some(Closed)));
}

#[test]
fn under_a_bound_a_lone_future_gets_what_was_released_before_a_close() {
    each([Bounded(2), Fifo], |fairness| {
        let pool = pool(0, fairness);
        let [first, second] = [(); 2].map(|()| Polled::queue(pool.acquire_async()));
        pool.signal();
        pool.close();
        assert_eq!((first.finish().is_ok(), second.finish().err()), (true, Some(Closed)));
    });
}

#[test]
fn a_close_hands_nothing_to_a_stalled_future() {
    each_form(&[Eager], |form, pool| {
        let stalled = form.queue(pool, 1);
        pool.signal();
        pool.close();
        assert_eq!((pool.wait_until_free(1), stalled.finish()), (Ok(()), Err(Closed)));
    });
}

#[test]
fn a_request_that_can_never_be_met_fails_at_its_first_poll() {
    each(Form::ALL, |form| {
        let budget = leak(Semaphore::bounded(2));
        for n in [3, usize::MAX] {
            assert_eq!(Polled::new(form.taking(budget, n)).poll(), Some(Err(TooMany)));
        }
        assert_eq!(Polled::new(form.taking(budget, 0)).poll(), Some(Ok(())));
    });
    assert!(Polled::new(swait_async(Vec::<Claim>::new())).poll().unwrap().is_ok());
}

#[test]
fn an_event_releases_every_future_though_reset_follows() {
    let event = Event::new(false);
    let futures: Vec<_> = (0..CROWD).map(|_| Polled::queue(event.wait_async())).collect();
    assert_eq!(event.waiters(), CROWD);
    event.set();
    event.reset();
    assert_eq!(event.waiters(), 0);
    futures.into_iter().for_each(Polled::finish);
    drop(Polled::queue(event.wait_async()));
    event.set();
    assert_eq!(Polled::new(event.wait_async()).poll(), Some(()));
}

#[test]
fn a_gate_wakes_every_set_behind_it_whoever_stalls() {
    let (running, workers) = (leak(Event::new(false)), pool(2, Eager));
    let queue = || Polled::queue(swait_async([Claim::gate(running, 1), Claim::new(workers, 1)]));
    let (_stalled, next) = (queue(), queue());
    running.set();
    assert!(next.finish().is_ok());
}

#[test]
fn one_ssignal_wakes_a_crowd_on_each_of_its_semaphores() {
    let pools = [Eager, Fifo, Eager].map(|fairness| pool(0, fairness));
    let crowd = |pool| (0..CROWD).map(move |_| Form::Borrowed.queue(pool, 1));
    let futures: Vec<_> = pools.into_iter().flat_map(crowd).collect();
    seinpaal::ssignal(pools.map(|pool| Claim::new(pool, CROWD)));
    futures.into_iter().for_each(|future| future.finish().unwrap());
}

#[test]
fn owned_futures_keep_their_semaphores_alive() {
    let pool = Arc::new(Semaphore::new(0));
    let one = Polled::queue(pool.clone().acquire_owned_async());
    let two = Polled::queue(pool.clone().acquire_many_owned_async(2));
    let set = Polled::queue(swait_async(vec![pool.clone(), Arc::new(Semaphore::new(1))]));
    let weak = Arc::downgrade(&pool);
    pool.add_permits(4);
    drop(pool);
    let permits = (one.finish().unwrap(), two.finish().unwrap(), set.finish().unwrap());
    assert_eq!((permits.1.num_permits(), permits.0.semaphore().value()), (2, 0));
    drop(permits);
    assert!(weak.upgrade().is_none());
}

#[test]
fn a_semaphore_outlives_and_moves_away_from_its_leaked_futures() {
    each(FAIRNESS, |fairness| {
        let pool = Box::new(Semaphore::new(0).with_fairness(fairness));
        (0..3).for_each(|n| mem::forget(Polled::queue(pool.acquire_many_async(1 + n / 2))));
        let pool = [*pool];
        let newcomer = Polled::queue(pool[0].acquire_async());
        pool[0].add_permits(5);
        newcomer.finish().map(Permit::forget).unwrap();
        pool[0].close();
        assert_eq!(pool[0].value(), if fairness == Eager { 4 } else { 0 });
    });
}

#[test]
fn a_maximum_holds_though_a_leaked_future_wants_more() {
    let pool = Semaphore::new(0);
    mem::forget(Polled::queue(pool.acquire_many_async(5)));
    let pool = pool.with_max(2);
    pool.add_permits(5);
    assert_eq!((pool.available_permits(), pool.waiters()), (0, 0));
}

#[test]
fn a_leaked_set_keeps_its_semaphores() {
    let [kept, other] = [(); 2].map(|()| Arc::new(Semaphore::new(0)));
    mem::forget(Polled::queue(swait_async([kept.clone(), other])));
    kept.signal();
    Polled::new(swait_async([kept])).poll().unwrap().map(Permits::forget).unwrap();
}

#[test]
fn a_future_says_whether_it_has_arrived_and_that_it_has_ended() {
    within_limit(|| {
        let pool = Semaphore::new(1);
        assert_mentions(format!("{:?}", pool.acquire_async()), &["Acquire", "arrived: false"]);
        let mut future = Polled::new(pool.acquire_async());
        assert!(future.poll().is_some());
        assert_mentions(panic_message(|| future.poll()), &["already ended"]);
    });
}
