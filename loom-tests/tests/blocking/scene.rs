//! What the models set up before their race begins.

use crate::common::{Plain, Thread, arrange, spawn, until};
use seinpaal::checker::{sleeps, stop_clock};
use seinpaal::{AcquireError, Fairness, Semaphore};
use std::sync::Arc;
use std::time::Duration;

/// Any limit but zero. It runs out at any step of a sleep, unless the clock is stopped.
pub const SOON: Duration = Duration::from_secs(1);

/// Makes a test of each named model for each mode. A bound of 1 reaches both of its regimes.
macro_rules! in_each_mode {
    ($($model:ident),* $(,)?) => {
        in_each_mode!(eager: Eager => $($model)*);
        in_each_mode!(bounded: Bounded(1) => $($model)*);
        in_each_mode!(fifo: Fifo => $($model)*);
    };
    ($module:ident: $mode:expr => $($model:ident)*) => {
        mod $module {
            use seinpaal::Fairness::*;
            $(
                #[test]
                fn $model() {
                    super::$model($mode);
                }
            )*
        }
    };
}
pub(crate) use in_each_mode;

/// Three semaphores, and data for each to guard.
pub struct Trio {
    pub a: Semaphore,
    pub b: Semaphore,
    pub c: Semaphore,
    pub data: [Plain; 3],
}

impl Trio {
    /// Semaphores past the end of `permits` have none.
    pub fn new(fairness: Fairness, permits: &[usize]) -> Arc<Self> {
        let [a, b, c] = [0, 1, 2]
            .map(|index| Semaphore::new(*permits.get(index).unwrap_or(&0)).with_fairness(fairness));
        Arc::new(Self { a, b, c, data: Default::default() })
    }

    /// Asserts that nobody waits, and that exactly these permits are free.
    #[track_caller]
    pub fn assert_left(&self, permits: &[usize]) {
        for (semaphore, &free) in [&self.a, &self.b, &self.c].into_iter().zip(permits) {
            assert_eq!((semaphore.available_permits(), semaphore.waiters()), (free, 0));
        }
    }
}

/// Starts a thread, and runs it alone until it sleeps.
pub fn asleep<S: 'static, R: 'static>(
    shared: &Arc<S>,
    body: impl FnOnce(&S) -> R + 'static,
) -> Thread<R> {
    arrange(|| {
        let before = sleeps();
        let thread = spawn(shared, body);
        until(|| sleeps() > before);
        thread
    })
}

/// [`asleep`] for a timed wait, which doesn't run out before `start_clock`.
pub fn asleep_timed<S: 'static, R: 'static>(
    shared: &Arc<S>,
    body: impl FnOnce(&S) -> R + 'static,
) -> Thread<R> {
    stop_clock();
    asleep(shared, body)
}

/// Whether any thread has slept: the outcome of a race whose result is the same either way.
pub fn slept() -> bool {
    sleeps() > 0
}

/// Whether a thread has slept besides the one that [`asleep`] started, or that one again.
pub fn slept_again() -> bool {
    sleeps() > 1
}

/// Whether a call succeeded. It may fail only for `reason`.
#[track_caller]
pub fn ok_unless<T>(reason: AcquireError, result: Result<T, AcquireError>) -> bool {
    result.map_err(|error| assert_eq!(error, reason)).is_ok()
}
