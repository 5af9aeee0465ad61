//! The clock by which a waiter starves. It stands still, except where a model makes time pass.

use super::atomic::{AtomicUsize, Ordering::Relaxed};
use core::cell::RefCell;
use std::{rc::Rc, time::Duration};

std::thread_local! {
    /// Loom sees it, and so tries each tick on both sides of each reading.
    static TICKS: RefCell<Option<Rc<AtomicUsize>>> = const { RefCell::new(None) };
}

fn now() -> usize {
    TICKS.with_borrow(Option::clone).map_or(0, |ticks| ticks.fetch_add(0, Relaxed))
}

#[derive(Clone, Copy)]
pub(crate) struct Stopwatch(usize);

impl Stopwatch {
    pub(crate) fn start() -> Self {
        Self(now())
    }

    pub(crate) fn has_reached(self, _: Duration) -> bool {
        now() > self.0
    }
}

/// Gives this execution a clock, before it starts threads. Each call of the result lets more time
/// pass than any waiter tolerates.
#[cfg(seinpaal_models)]
pub fn starvation_clock() -> impl Fn() {
    let ticks = Rc::new(AtomicUsize::new(0));
    TICKS.set(Some(Rc::clone(&ticks)));
    move || _ = ticks.fetch_add(1, Relaxed)
}

#[cfg(seinpaal_models)]
pub(super) fn start_execution() {
    TICKS.take();
}
