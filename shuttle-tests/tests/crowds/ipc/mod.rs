//! Pools and mailboxes, with a death or a stop as one more step. Each thread is a process.

mod history;
mod mailboxes;
#[allow(dead_code)]
#[path = "../../../../tests/model/model.rs"]
mod model;
mod names;
mod pools;

use crate::harness::{below, dawdle, reached};
use seinpaal::AcquireError;
use seinpaal::ipc::Error;
use seinpaal::ipc::checker::{Fate, process};

#[derive(Clone, Copy, PartialEq)]
enum Luck {
    Lives,
    Stops,
    Dies,
}

/// Runs `body` as a process, to which its luck comes within so many `steps`. Gives `None` if it died.
fn run<R>(luck: Luck, steps: usize, body: impl FnOnce() -> R) -> Option<R> {
    let stop = || {
        reached("stopped");
        (0..below(30)).for_each(|_| dawdle());
    };
    let result = match luck {
        Luck::Lives => Some(body()),
        Luck::Stops => process(below(steps), Fate::Stops(Box::new(stop)), body),
        Luck::Dies => process(below(steps), Fate::Dies, body),
    };
    if result.is_none() {
        reached("died");
    }
    result
}

/// No scenario may meet another error.
fn plain<T>(result: Result<T, Error>) -> Result<T, AcquireError> {
    result.map_err(|error| match error {
        Error::Acquire(error) => error,
        other => panic!("{other}"),
    })
}
