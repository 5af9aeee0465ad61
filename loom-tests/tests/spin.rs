//! The spinlocks, the integer semaphore and the seats.

extern crate seinpaal_on_loom as seinpaal;
mod busy;
mod common;

use busy::{
    Door, Lock, excludes_and_progresses, longest_wait_in_line, longest_wait_on_arrival, seated,
};
use common::{Plain, assert_outcomes, crowd, fault, pair, spawn};
use seinpaal::spin::{FairTasLock, SpinSemaphore, SwapLock, TasLock};
use std::rc::Rc;
use std::sync::Arc;

/// What two racing attempts may find in the data: never do both fail.
const TWO_ATTEMPTS: [(Option<usize>, Option<usize>); 4] =
    [(Some(0), None), (None, Some(0)), (Some(0), Some(1)), (Some(1), Some(0))];

/// The [`Lock`] for a type that any thread can lock.
macro_rules! unseated {
    ($lock:ty) => {
        |threads| {
            let locks = std::iter::repeat_n(Rc::new(<$lock>::default()), threads);
            let door = |lock: Rc<$lock>| -> Door { Box::new(move |inside| inside(&lock.lock())) };
            locks.map(door).collect()
        }
    };
}

mod tas {
    use super::*;

    const LOCK: Lock = unseated!(TasLock<Plain>);

    #[test]
    fn two_threads_enter_twice() {
        excludes_and_progresses(LOCK, &[2, 2], 4);
    }

    #[test]
    fn three_threads_enter() {
        excludes_and_progresses(LOCK, &[1, 1, 1], 3);
    }

    #[test]
    fn try_lock_excludes_and_fails_only_for_a_holder() {
        let seen = pair(|| {
            let lock = Arc::new(TasLock::<Plain>::default());
            let attempt = |lock: &TasLock<Plain>| lock.try_lock().map(|data| data.bump());
            let other = spawn(&lock, attempt);
            (attempt(&lock), other.join())
        });
        assert_outcomes(seen, TWO_ATTEMPTS);
    }

    #[test]
    fn waiting_has_no_bound() {
        assert_eq!(longest_wait_in_line(LOCK, 2, 4, 1), 4);
    }

    #[test]
    fn a_deadlock_is_reported_without_aborting() {
        let report = fault(|| {
            crowd(|| {
                let lock = TasLock::new(());
                let _both = (lock.lock(), lock.lock());
            })
        });
        assert!(report.contains("deadlock"), "{report}");
    }
}

mod swap {
    use super::*;

    const LOCK: Lock = unseated!(SwapLock<Plain>);

    #[test]
    fn two_threads_enter_twice() {
        excludes_and_progresses(LOCK, &[2, 2], 4);
    }

    #[test]
    fn three_threads_enter() {
        excludes_and_progresses(LOCK, &[1, 1, 1], 3);
    }

    #[test]
    fn try_lock_excludes_and_fails_only_for_a_holder() {
        let seen = pair(|| {
            let lock = Arc::new(SwapLock::<Plain>::default());
            let attempt = |lock: &SwapLock<Plain>| lock.try_lock().map(|data| data.bump());
            let other = spawn(&lock, attempt);
            (attempt(&lock), other.join())
        });
        assert_outcomes(seen, TWO_ATTEMPTS);
    }

    #[test]
    fn waiting_has_no_bound() {
        assert_eq!(longest_wait_in_line(LOCK, 2, 4, 1), 4);
    }
}

mod fair {
    use super::*;

    const TWO: Lock = seated!(FairTasLock<Plain, 2>);
    const THREE: Lock = seated!(FairTasLock<Plain, 3>);

    #[test]
    fn two_threads_enter_twice() {
        excludes_and_progresses(TWO, &[2, 2], 4);
    }

    #[test]
    fn three_threads_enter() {
        excludes_and_progresses(THREE, &[1, 1, 1], 2);
    }

    #[test]
    fn one_of_two_waits_for_one_turn_at_most() {
        assert_eq!(longest_wait_on_arrival(TWO, 3), 1);
    }

    #[test]
    fn one_of_three_waits_for_two_turns_at_most() {
        assert_eq!(longest_wait_in_line(THREE, 3, 2, 2), 2);
    }
}

mod seats {
    use super::*;

    fn visit<const N: usize>(lock: &FairTasLock<Plain, N>) -> Option<usize> {
        lock.seat().map(|mut seat| seat.lock().bump())
    }

    /// A lone seat of Dijkstra's lock reads no write of its last owner's `leave`, so only the
    /// seat itself orders the two.
    #[test]
    fn one_seat_has_one_owner_and_orders_its_owners() {
        let seen = pair(|| {
            let lock = Arc::new(seinpaal::classic::Dijkstra::<Plain, 1>::default());
            let other = spawn(&lock, |lock| lock.seat().map(|mut seat| seat.lock().bump()));
            let mine = lock.seat().map(|mut seat| seat.lock().bump());
            (mine, other.join())
        });
        assert_outcomes(seen, TWO_ATTEMPTS);
    }

    #[test]
    fn two_threads_that_change_seats_always_find_one_of_two() {
        let seen = crowd(|| {
            let lock = Arc::new(FairTasLock::<Plain, 2>::default());
            let other = spawn(&lock, |lock| [visit(lock).unwrap(), visit(lock).unwrap()]);
            let mine = visit(&lock).unwrap();
            other.join();
            mine
        });
        assert_outcomes(seen, [0, 1, 2]);
    }
}

mod semaphore {
    use super::*;

    const ONE_PERMIT: Lock = |threads| {
        let door = |shared: Rc<(SpinSemaphore, Plain)>| -> Door {
            Box::new(move |inside| {
                let _permit = shared.0.acquire();
                inside(&shared.1);
            })
        };
        let shared = Rc::new((SpinSemaphore::new(1), Plain::default()));
        std::iter::repeat_n(shared, threads).map(door).collect()
    };

    #[test]
    fn two_threads_take_one_permit_twice() {
        excludes_and_progresses(ONE_PERMIT, &[2, 2], 3);
    }

    #[test]
    fn three_threads_take_one_permit() {
        excludes_and_progresses(ONE_PERMIT, &[1, 1, 1], 2);
    }

    #[test]
    fn a_lost_race_is_no_reason_to_fail() {
        let seen = pair(|| {
            let semaphore = Arc::new(SpinSemaphore::new(2));
            let other = spawn(&semaphore, SpinSemaphore::try_wait);
            (semaphore.try_wait(), other.join(), semaphore.available_permits())
        });
        assert_outcomes(seen, [(true, true, 0)]);
    }

    #[test]
    fn two_waits_come_after_both_signals() {
        let seen = crowd(|| {
            let shared = Arc::new((SpinSemaphore::new(0), [Plain::default(), Plain::default()]));
            for index in 0..2 {
                spawn(&shared, move |(done, results)| {
                    results[index].bump();
                    done.signal();
                });
            }
            let (done, results) = &*shared;
            done.wait();
            done.wait();
            (results[0].get(), results[1].get(), done.try_wait())
        });
        assert_outcomes(seen, [(1, 1, false)]);
    }
}
