//! The notation that the classic problems are written in: threads, shared variables and a voice.
//!
//! The solutions `unwrap` every wait, because a wait fails only on a semaphore that was closed.

// Each example uses a part of this.
#![allow(dead_code, unused_imports)]

// The crate's own loom tests run the examples on loom's threads and cells instead.
#[cfg(seinpaal_models)]
pub(crate) use crate::machine::{Var, coforall, yield_now};
#[cfg(not(seinpaal_models))]
pub(crate) use machine::{Var, coforall, yield_now};

#[cfg(not(seinpaal_models))]
mod machine {
    use std::{sync::Mutex, thread};

    pub(crate) use thread::yield_now;

    /// Runs `body(0)` up to `body(count - 1)`, each in a thread, and waits for them all.
    pub(crate) fn coforall(count: usize, body: impl Fn(usize) + Sync) {
        let body = &body;
        thread::scope(|scope| {
            for number in 0..count {
                scope.spawn(move || body(number));
            }
        });
    }

    /// The textbook's shared variable. A `get` or a `set` is one step, and anything may happen
    /// between two steps: preventing that is the solution's job.
    pub(crate) struct Var<T>(Mutex<T>);

    impl<T: Copy> Var<T> {
        pub(crate) fn new(value: T) -> Self {
            Self(Mutex::new(value))
        }

        pub(crate) fn get(&self) -> T {
            *self.0.lock().unwrap()
        }

        pub(crate) fn set(&self, value: T) {
            *self.0.lock().unwrap() = value;
        }
    }
}

/// Runs each of `bodies` in a thread, and waits for them all.
pub(crate) fn cobegin(bodies: &[&(dyn Fn() + Sync)]) {
    coforall(bodies.len(), |number| bodies[number]());
}

/// How a solution tells what it does. `main` prints the events, and the tests check them.
pub(crate) type Say<'a, Event> = &'a (dyn Fn(Event) + Sync);

/// Prints each event as `describe` puts it, and lets it take a moment, so that the threads mingle.
pub(crate) fn narrate<Event>(describe: fn(Event) -> String) -> impl Fn(Event) + Sync {
    move |event| {
        println!("{}", describe(event));
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
}
