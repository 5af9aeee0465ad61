//! `acquire_unless`: a wait that an event can end.

use crate::common::modes::Mode;
use crate::task::{Task, join_all};
use crate::{HOUR, SHORT, each_mode, leak};
use seinpaal::AcquireError::{self, Cancelled, Closed, TimedOut, TooMany};
use seinpaal::{Claim, Event, Permits, Request, Semaphore};

type Taken = Result<(), AcquireError>;

fn scene(mode: Mode) -> (&'static Semaphore, &'static Event) {
    (leak(mode.semaphore(0)), leak(Event::new(false)))
}

/// A thread that waits for `n` permits, and for one of `other` too if there is one.
#[track_caller]
fn queue(
    (pool, stop): (&'static Semaphore, &'static Event),
    n: usize,
    other: Option<&'static Semaphore>,
) -> Task<Taken> {
    let claims = [Claim::new(pool, n)].into_iter().chain(other.map(|other| Claim::new(other, 1)));
    let request = Request::new(Vec::from_iter(claims)).timeout(HOUR);
    Task::queue(|| pool.waiters(), move || request.acquire_unless(stop).map(Permits::forget))
}

/// golang/go 63615.
#[test]
fn an_event_that_is_set_wins_over_free_permits() {
    let (pool, stop) = (Semaphore::new(1), Event::new(true));
    assert_eq!(Request::new([&pool]).acquire_unless(&stop).err(), Some(Cancelled));
    assert_eq!(Request::new(Vec::<Claim>::new()).acquire_unless(&stop).err(), Some(Cancelled));
    assert_eq!(pool.value(), 1);
    stop.reset();
    assert!(Request::new(Vec::<Claim>::new()).acquire_unless(&stop).is_ok());
    assert!(Request::new([&pool]).acquire_unless(&stop).is_ok());
}

#[test]
fn a_set_ends_every_wait_and_nothing_is_taken() {
    each_mode(|mode| {
        let ((pool, stop), other) = (scene(mode), leak(mode.semaphore(1)));
        let waiters = [None, Some(other), None].map(|other| queue((pool, stop), 1, other));
        assert_eq!(stop.waiters(), 3);
        stop.set();
        assert_eq!(join_all(waiters), [Err(Cancelled); 3]);
        assert_eq!((pool.value(), other.value(), stop.waiters()), (0, 1, 0));
    });
}

#[test]
fn a_set_beats_the_release_or_the_close_that_follows_it() {
    each_mode(|mode| {
        let afterwards: [fn(&Semaphore); 3] =
            [Semaphore::signal, |pool| pool.add_permits(2), Semaphore::close];
        for (then, left) in afterwards.into_iter().zip([1, 2, 0]) {
            let (pool, stop) = scene(mode);
            let waiter = queue((pool, stop), 1, None);
            stop.set();
            then(pool);
            assert_eq!((waiter.join(), pool.value()), (Err(Cancelled), left));
        }
    });
}

#[cfg(target_os = "linux")]
#[test]
fn a_cancelled_waiter_that_cannot_run_is_handed_nothing() {
    crate::each(Mode::sleeping(), |mode| {
        let (pool, stop) = (leak(mode.semaphore(0).with_max(1)), leak(Event::new(false)));
        let waiter = queue((pool, stop), 1, None);
        let frozen = waiter.freeze_asleep();
        stop.set();
        pool.signal();
        assert!(pool.try_add_permits(1).is_err() && pool.try_acquire().is_ok());
        drop(frozen);
        assert_eq!(waiter.join(), Err(Cancelled));
    });
}

#[test]
fn a_grant_stands_though_a_set_follows_it() {
    each_mode(|mode| {
        let (pool, stop) = scene(mode);
        let waiter = queue((pool, stop), 1, None);
        pool.signal();
        crate::common::until(|| pool.waiters() == 0);
        stop.set();
        assert_eq!((waiter.join(), pool.value(), stop.waiters()), (Ok(()), 0, 0));
    });
}

#[test]
fn a_cancelled_waiter_lets_in_those_it_held_back() {
    each_mode(|mode| {
        let (pool, stop) = scene(mode);
        let large = queue((pool, stop), 2, None);
        let small = Task::queue(|| pool.waiters(), || pool.wait());
        pool.signal();
        stop.set();
        assert_eq!((large.join(), small.join()), (Err(Cancelled), Ok(())));
    });
}

#[test]
fn every_other_ending_stays_and_leaves_the_event() {
    each_mode(|mode| {
        let (pool, stop) = (leak(mode.semaphore(0).with_max(1)), leak(Event::new(false)));
        let error =
            |n| Request::new([Claim::new(pool, n)]).timeout(SHORT).acquire_unless(stop).err();
        assert_eq!([error(1), error(2)], [Some(TimedOut), Some(TooMany)]);
        let waiters = [(); 3].map(|()| queue((pool, stop), 1, None));
        pool.add_permits(2);
        pool.close();
        assert_eq!((join_all(waiters), stop.waiters()), (vec![Ok(()), Ok(()), Err(Closed)], 0));
    });
}
