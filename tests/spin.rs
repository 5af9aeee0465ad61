//! The spinlocks and the integer semaphore, on real threads.

mod common;

use common::{panic_message, until, within_limit};
use seinpaal::spin::{SpinPermit, SpinSemaphore};
use static_assertions::{assert_impl_all, assert_not_impl_any};
use std::sync::Barrier;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;

const THREADS: usize = 8;
const ROUNDS: usize = 20_000;

/// Runs `round` over and over in each of eight threads. They stop now and then in it, as a
/// preempted thread would, if it calls its argument.
fn crowd(round: impl Fn(&dyn Fn()) + Sync) {
    let start = Barrier::new(THREADS);
    thread::scope(|scope| {
        for _ in 0..THREADS {
            scope.spawn(|| {
                start.wait();
                for number in 0..ROUNDS {
                    round(&|| (number % 1000 == 0).then(thread::yield_now).unwrap_or(()));
                }
            });
        }
    });
}

macro_rules! lock_tests {
    ($module:ident, $lock:ident, $guard:ident, $raw:ident) => {
        mod $module {
            use super::*;
            use seinpaal::spin::{$guard, $lock, $raw, lock_api};
            use std::{cell::Cell, rc::Rc, sync::MutexGuard};

            assert_impl_all!($lock<Cell<u8>>: Send, Sync);
            assert_not_impl_any!($lock<Rc<u8>>: Send, Sync);
            assert_not_impl_any!($lock<MutexGuard<'static, u8>>: Send, Sync);
            assert_impl_all!($guard<'static, u8>: Send, Sync);
            assert_impl_all!($guard<'static, Cell<u8>>: Send);
            assert_not_impl_any!($guard<'static, Cell<u8>>: Sync);
            assert_not_impl_any!($guard<'static, MutexGuard<'static, u8>>: Send);

            #[test]
            fn eight_threads_lose_no_update() {
                static COUNT: $lock<usize> = $lock::new(0);
                within_limit(|| {
                    crowd(|stall| {
                        let mut count = COUNT.lock();
                        let before = *count;
                        stall();
                        *count = before + 1;
                    });
                    assert_eq!(*COUNT.lock(), THREADS * ROUNDS);
                });
            }

            #[test]
            fn try_lock_and_debug_never_wait() {
                within_limit(|| {
                    let lock = $lock::from(7);
                    let guard = lock.try_lock().unwrap();
                    assert!(lock.is_locked() && lock.try_lock().is_none());
                    let name = stringify!($lock);
                    assert_eq!(format!("{lock:?}"), format!("{name} {{ data: <locked> }}"));
                    drop(guard);
                    assert_eq!(format!("{lock:?}"), format!("{name} {{ data: 7 }}"));
                    assert!(!lock.is_locked());
                });
            }

            #[test]
            fn a_panic_unlocks() {
                let lock = $lock::new(0);
                let message = panic_message(|| {
                    let mut guard = lock.lock();
                    *guard = 1;
                    panic!("inside");
                });
                assert_eq!((message.as_str(), *lock.try_lock().unwrap()), ("inside", 1));
            }

            #[test]
            fn a_forgotten_guard_leaves_the_data_to_the_owner_alone() {
                let mut lock = $lock::<u8>::default();
                std::mem::forget(lock.lock());
                *lock.get_mut() += 1;
                assert!(lock.try_lock().is_none());
                assert_eq!(lock.into_inner(), 1);
            }

            #[test]
            fn unsized_data_can_be_locked_and_mapped() {
                let lock: &$lock<[u8]> = &$lock::new([1, 2]);
                *$guard::map(lock.lock(), |bytes| &mut bytes[1]) = 3;
                assert_eq!(*lock.try_lock().unwrap(), [1, 3]);
            }

            #[test]
            fn the_raw_lock_serves_lock_api() {
                static LOCK: lock_api::Mutex<$raw, u8> = lock_api::Mutex::new(0);
                let guard = LOCK.try_lock().unwrap();
                assert!(LOCK.try_lock().is_none());
                thread::spawn(|| drop(guard)).join().unwrap();
                assert!(!LOCK.is_locked());
            }
        }
    };
}

lock_tests!(tas, TasLock, TasLockGuard, RawTasLock);
lock_tests!(swap, SwapLock, SwapLockGuard, RawSwapLock);

mod semaphore {
    use super::*;

    assert_impl_all!(SpinSemaphore: Send, Sync);
    assert_impl_all!(SpinPermit<'static>: Send, Sync);

    #[test]
    fn eight_threads_never_exceed_the_permits() {
        within_limit(|| {
            for permits in [1, 3] {
                let (semaphore, inside) = (SpinSemaphore::new(permits), AtomicUsize::new(0));
                crowd(|stall| {
                    let _permit = semaphore.acquire();
                    assert!(inside.fetch_add(1, SeqCst) < permits);
                    stall();
                    inside.fetch_sub(1, SeqCst);
                });
                assert_eq!(semaphore.available_permits(), permits);
            }
        });
    }

    #[test]
    fn contention_never_fails_a_try() {
        within_limit(|| {
            let semaphore = SpinSemaphore::new(THREADS);
            crowd(|_| assert!(semaphore.try_acquire().is_some()));
        });
    }

    #[test]
    fn each_signal_lets_one_waiter_through() {
        static SEMAPHORE: SpinSemaphore = SpinSemaphore::new(0);
        let waiters = [(); 2].map(|()| thread::spawn(|| SEMAPHORE.wait()));
        SEMAPHORE.signal();
        SEMAPHORE.signal();
        until(|| waiters.iter().all(|waiter| waiter.is_finished()));
        assert!(!SEMAPHORE.try_wait() && SEMAPHORE.try_acquire().is_none());
    }

    #[test]
    fn a_panic_gives_the_permit_back() {
        let semaphore = SpinSemaphore::new(1);
        panic_message(|| {
            let _permit = semaphore.acquire();
            panic!("inside");
        });
        assert_eq!(format!("{semaphore:?}"), "SpinSemaphore { permits: 1 }");
    }

    #[test]
    fn the_count_never_wraps() {
        let semaphore = SpinSemaphore::new(usize::MAX);
        let permit = semaphore.acquire();
        semaphore.signal();
        let message = panic_message(|| semaphore.signal());
        assert!(message.contains(&format!("at most {} permits", usize::MAX)), "{message}");
        drop(permit);
        assert_eq!(semaphore.available_permits(), usize::MAX);
    }
}
