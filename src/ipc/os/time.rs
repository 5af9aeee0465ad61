//! Sleeping, waking and the clock.

use super::Word;
use crate::wait::Patience;
use std::time::{Duration, Instant, SystemTime};

/// Microseconds by the wall clock, on which containers agree. If it jumps, waiters are passed over
/// until they next wake, and no more depends on it.
pub(crate) fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_micros() as u64)
}

pub(crate) fn is_past(patience: Patience) -> bool {
    left(patience).is_zero()
}

fn left(patience: Patience) -> Duration {
    match patience {
        Patience::Spent => Duration::ZERO,
        Patience::Until(limit) => limit.saturating_duration_since(Instant::now()),
        Patience::Overtime | Patience::Endless => Duration::MAX,
    }
}

/// Returns how long it slept at least.
pub(crate) fn nap(length: Duration, _: Patience) -> Duration {
    std::thread::sleep(length);
    length
}

/// Sleeps, if `word` holds the small number `expected`, until a [`wake`], the end of `period` or the
/// end of `patience`. It may return early.
pub(crate) fn sleep(word: &Word, expected: u64, period: Duration, patience: Patience) {
    sleep_for(word, expected, period.min(left(patience)));
}

cfg_select! {
    any(target_os = "linux", target_os = "android") => {
        use crate::sys::timespec;

        /// The half of the word that holds a small number.
        fn futex(word: &Word) -> *mut u32 {
            word.0.as_ptr().cast::<u32>().wrapping_add(cfg!(target_endian = "big").into())
        }

        fn sleep_for(word: &Word, expected: u64, length: Duration) {
            let (wait, timeout) = (libc::FUTEX_WAIT, timespec(length));
            // SAFETY: the kernel only reads the word and the timeout, and both are alive.
            unsafe { libc::syscall(libc::SYS_futex, futex(word), wait, expected as u32, &timeout) };
        }

        pub(crate) fn wake(word: &Word) {
            // SAFETY: the kernel uses only the address.
            unsafe { libc::syscall(libc::SYS_futex, futex(word), libc::FUTEX_WAKE, i32::MAX) };
        }
    }
    _ => {
        /// There is no futex between processes here, so it polls: less often in a longer sleep.
        fn sleep_for(word: &Word, expected: u64, length: Duration) {
            let (start, mut gap) = (Instant::now(), Duration::from_micros(50));
            while word.get() == expected
                && let Some(left) = length.checked_sub(start.elapsed())
            {
                std::thread::sleep(gap.min(left));
                gap = (4 * gap).min(length / 4).min(Duration::from_millis(40));
            }
        }

        pub(crate) fn wake(_: &Word) {}
    }
}
