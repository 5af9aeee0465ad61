//! `swait_any`: exactly one of several lists of claims.

use crate::common::modes::FAIRNESS;
use crate::common::polled::Polled;
use crate::common::until;
use crate::futures::pool;
use crate::task::Task;
use crate::{HOUR, SHORT, each, each_mode, leak};
use seinpaal::AcquireError::{Closed, TimedOut, TooMany, WouldBlock};
use seinpaal::Fairness::{Bounded, Eager, Fifo};
use seinpaal::{
    Claim, Event, Semaphore, ssignal, swait_any, swait_any_async, swait_any_timeout, try_swait_any,
};

fn values<const N: usize>(pools: [&Semaphore; N]) -> [isize; N] {
    pools.map(Semaphore::value)
}

#[test]
fn the_lowest_index_that_can_be_met_is_taken_whole() {
    each_mode(|mode| {
        let [cpus, card0, card1] = [4, 8, 16].map(|permits| leak(mode.semaphore(permits)));
        let either = || [card0, card1].map(|card| [Claim::new(cpus, 2), Claim::new(card, 8)]);
        let (first, second) = (swait_any(either()).unwrap(), try_swait_any(either()).unwrap());
        assert_eq!((first.0, second.0, values([cpus, card0, card1])), (0, 1, [0, 0, 8]));
        assert_eq!(try_swait_any(either()).err(), Some(WouldBlock));
        assert_eq!(swait_any_timeout(either(), SHORT).err(), Some(TimedOut));
        drop((first, second));
        assert_eq!(values([cpus, card0, card1]), [4, 8, 16]);
    });
}

#[test]
fn a_waiter_counts_once_on_each_semaphore_and_takes_what_comes_first() {
    each_mode(|mode| {
        for (released, expected) in [([0, 1], 1), ([1, 0], 0), ([1, 1], 0)] {
            let [cpus, a, b] = [1, 0, 0].map(|permits| leak(mode.semaphore(permits)));
            let choose = move || swait_any_timeout([[cpus, a], [cpus, b], [b, cpus]], HOUR);
            let waiter = Task::queue(|| cpus.waiters(), choose);
            assert_eq!([cpus, a, b].map(Semaphore::waiters), [1; 3]);
            ssignal([Claim::new(a, released[0]), Claim::new(b, released[1])]);
            let (index, _permits) = waiter.join().unwrap();
            assert_eq!(index, expected);
            assert_eq!(values([cpus, a, b]), [0, 0, (released == [1, 1]).into()]);
        }
    });
}

#[test]
fn what_a_chooser_was_woken_for_and_did_not_take_goes_to_the_next() {
    each(FAIRNESS, |fairness| {
        let [a, b] = [0, 0].map(|permits| pool(permits, fairness));
        let chooser = Polled::queue(swait_any_async([[a], [b]]));
        let next = Polled::queue(b.acquire_async());
        b.signal();
        a.signal();
        let (index, _permits) = chooser.finish().unwrap();
        assert!(index == 0 && next.finish().is_ok());
    });
}

#[test]
fn lists_may_differ_in_length_and_be_empty() {
    let (a, event) = (Semaphore::new(1), Event::new(false));
    let lists = vec![vec![Claim::gate(&event, 1)], vec![Claim::new(&a, 1); 2], vec![]];
    assert_eq!(swait_any(lists).unwrap().0, 2);
    assert_eq!(swait_any([&[&a, &a][..], &[&a]]).unwrap().0, 1);
    assert_eq!(swait_any([Vec::<Claim>::new(), Vec::new()]).unwrap().0, 0);
    assert_eq!(swait_any(Vec::<[Claim; 1]>::new()).err(), Some(TooMany));
}

#[test]
fn an_alternative_that_is_too_large_or_closed_is_left_out() {
    let [small, closed, open] = [1, 5, 0].map(|permits| leak(Semaphore::new(permits).with_max(5)));
    closed.close();
    let (large, ended) = (|| [Claim::new(small, usize::MAX)], || [Claim::new(closed, 1)]);
    assert_eq!(swait_any([large(), large()]).err(), Some(TooMany));
    assert_eq!(swait_any([[Claim::new(closed, 6)]]).err(), Some(TooMany));
    assert_eq!(swait_any([large(), ended()]).err(), Some(Closed));
    let chooser = Polled::queue(swait_any_async([large(), ended(), [Claim::new(open, 1)]]));
    assert_eq!([small, closed, open].map(Semaphore::waiters), [0, 0, 1]);
    open.signal();
    assert_eq!(chooser.finish().unwrap().0, 2);
}

#[test]
fn a_close_takes_out_its_alternatives_and_lets_in_those_they_held_back() {
    each_mode(|mode| {
        let [shared, only_first, a, b] = [1, 1, 0, 0].map(|permits| leak(mode.semaphore(permits)));
        let choose = move || swait_any([vec![shared, only_first, a], vec![shared, b]]).err();
        let chooser = Task::queue(|| shared.waiters(), choose);
        let behind = Task::race(|| only_first.waiters(), || only_first.wait());
        a.close();
        assert_eq!(behind.join(), Ok(()));
        until(|| a.waiters() == 0);
        assert_eq!([shared, only_first, b].map(Semaphore::waiters), [1, 0, 1]);
        b.close();
        assert_eq!((chooser.join(), shared.value()), (Some(Closed), 1));
    });
}

#[test]
fn an_alternative_does_not_wait_behind_its_own_chooser() {
    let [cpus, never, card] = [0, 0, 1].map(|permits| pool(permits, Fifo));
    let chooser = Polled::queue(swait_any_async([[cpus, never], [cpus, card]]));
    cpus.signal();
    assert_eq!(cpus.try_acquire().err(), Some(WouldBlock));
    assert_eq!(chooser.finish().unwrap().0, 1);
}

#[test]
fn a_chooser_is_overtaken_only_within_the_bound_even_if_an_alternative_closes() {
    let [cpus, a, b] = [1, 0, 1].map(|permits| pool(permits, Bounded(3)));
    let lists = [a, b].map(|card| [Claim::new(cpus, 2), Claim::new(card, 1)]);
    let mut chooser = Polled::queue(swait_any_async(lists));
    (0..2).for_each(|_| drop(cpus.try_acquire().unwrap()));
    a.close();
    assert!(chooser.is_woken() && chooser.poll().is_none());
    drop(cpus.try_acquire().unwrap());
    assert_eq!(cpus.try_acquire().err(), Some(WouldBlock));
    cpus.signal();
    assert_eq!(chooser.finish().unwrap().0, 1);
}

#[test]
fn a_thousand_alternatives_can_share_a_semaphore() {
    let cpus = pool(1, Eager);
    let cards: Vec<_> = (0..1000).map(|_| pool(0, Eager)).collect();
    let lists: Vec<_> = cards.iter().map(|&card| [cpus, card]).collect();
    let chooser = Polled::queue(swait_any_async(lists));
    assert_eq!(cpus.waiters(), 1);
    cards[777].signal();
    assert_eq!(chooser.finish().unwrap().0, 777);
    assert!(cpus.value() == 1 && cards.iter().all(|card| card.waiters() == 0));
}
