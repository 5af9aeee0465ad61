//! Counting semaphores.

use std::hint;

use super::mesa::Mesa;

/// A counting semaphore. Every method is inlined, so that the trait costs nobody a call.
pub trait Counting: Sync {
    fn new(permits: usize) -> Self;
    fn wait(&self);
    fn signal(&self);
    /// The free permits, if the type tells.
    fn free(&self) -> Option<usize>;

    /// Runs `inside` with a permit, through the type's guard if it has one.
    #[inline]
    fn hold(&self, inside: impl FnOnce()) {
        self.wait();
        inside();
        self.signal();
    }
}

/// Implements [`Counting`] for a type with guards, given the expression that acquires one.
macro_rules! counting_with_guards {
    ($type:ty, |$semaphore:ident| $acquire:expr) => {
        impl Counting for $type {
            fn new(permits: usize) -> Self {
                Self::new(permits)
            }

            #[inline]
            fn wait(&self) {
                let $semaphore = self;
                $acquire.forget();
            }

            #[inline]
            fn signal(&self) {
                self.add_permits(1);
            }

            fn free(&self) -> Option<usize> {
                Some(self.available_permits())
            }

            #[inline]
            fn hold(&self, inside: impl FnOnce()) {
                let $semaphore = self;
                let _permit = $acquire;
                inside();
            }
        }
    };
}

// Trying first spares tokio the making of a future and a waker.
counting_with_guards!(tokio::sync::Semaphore, |semaphore| {
    semaphore.try_acquire().or_else(|_| semaphore.blocking_acquire()).unwrap()
});
counting_with_guards!(async_lock::Semaphore, |semaphore| {
    semaphore.try_acquire().unwrap_or_else(|| semaphore.acquire_blocking())
});

impl Counting for seinpaal::Semaphore {
    fn new(permits: usize) -> Self {
        Self::new(permits)
    }

    #[inline]
    fn wait(&self) {
        self.wait().unwrap();
    }

    #[inline]
    fn signal(&self) {
        self.signal();
    }

    fn free(&self) -> Option<usize> {
        Some(self.available_permits())
    }

    #[inline]
    fn hold(&self, inside: impl FnOnce()) {
        let _permit = self.acquire().unwrap();
        inside();
    }
}

impl Counting for std_semaphore::Semaphore {
    fn new(permits: usize) -> Self {
        Self::new(permits as isize)
    }

    #[inline]
    fn wait(&self) {
        self.acquire();
    }

    #[inline]
    fn signal(&self) {
        self.release();
    }

    fn free(&self) -> Option<usize> {
        None
    }
}

/// A count under a mutex, with a condition variable.
pub struct Count<M: Mesa> {
    state: M::Lock<CountState>,
    positive: M::Condition,
}

struct CountState {
    free: usize,
    waiting: usize,
}

impl<M: Mesa> Counting for Count<M> {
    fn new(free: usize) -> Self {
        Self { state: M::new(CountState { free, waiting: 0 }), positive: M::Condition::default() }
    }

    #[inline]
    fn wait(&self) {
        let mut state = M::enter(&self.state);
        while state.free == 0 {
            state.waiting += 1;
            state = M::wait(&self.positive, state);
            state.waiting -= 1;
        }
        state.free -= 1;
    }

    #[inline]
    fn signal(&self) {
        let mut state = M::enter(&self.state);
        state.free += 1;
        let wanted = (state.waiting > 0).then_some(&self.positive);
        M::notify_and_leave(state, wanted);
    }

    fn free(&self) -> Option<usize> {
        Some(M::enter(&self.state).free)
    }
}

/// A count under the `spin` crate's mutex, since that crate has no semaphore. It never sleeps.
pub struct SpinCount(spin::Mutex<usize>);

impl SpinCount {
    #[inline]
    fn try_wait(&self) -> bool {
        let mut free = self.0.lock();
        free.checked_sub(1).map(|rest| *free = rest).is_some()
    }
}

impl Counting for SpinCount {
    fn new(permits: usize) -> Self {
        Self(spin::Mutex::new(permits))
    }

    #[inline]
    fn wait(&self) {
        while !self.try_wait() {
            hint::spin_loop();
        }
    }

    #[inline]
    fn signal(&self) {
        *self.0.lock() += 1;
    }

    fn free(&self) -> Option<usize> {
        Some(*self.0.lock())
    }
}
