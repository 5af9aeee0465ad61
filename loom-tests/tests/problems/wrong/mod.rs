//! Known wrong solutions. Each test finds the fault, asserts which fault it is, and shows that a
//! remedy passes the same model.

mod blocking;
mod flags;

use crate::common::fault;
use crate::machine::outcomes;
use std::cell::RefCell;
use std::collections::BTreeMap;

thread_local! {
    /// What each thread of this execution noted last. They all run on the test's own thread.
    static NOTES: RefCell<BTreeMap<usize, &'static str>> = RefCell::default();
}

/// Notes where thread `me` has got to.
fn note(me: usize, doing: &'static str) {
    NOTES.with_borrow_mut(|notes| notes.insert(me, doing));
}

fn passes(preemptions: usize, model: impl Fn() + Send + Sync + 'static) {
    outcomes(preemptions, move || {
        NOTES.take();
        model();
    });
}

/// Asserts that some schedule fails with a message that starts with `kind`, and leaves the threads
/// at `places`.
#[track_caller]
fn fails(
    preemptions: usize,
    model: impl Fn() + Send + Sync + 'static,
    kind: &str,
    places: &[&str],
) {
    let message = fault(|| passes(preemptions, model));
    assert!(message.starts_with(kind), "another fault: {message}");
    assert_eq!(Vec::from_iter(NOTES.take().into_values()), places);
}
