//! The layer between the crate and loom explores what it claims to.

extern crate seinpaal_on_loom as seinpaal;
mod common;

use common::{assert_outcomes, pair, spawn};
use seinpaal::checker::AtomicUsize;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

#[test]
fn a_load_is_tried_on_both_sides_of_a_write() {
    let seen = pair(|| {
        let word = Arc::new(AtomicUsize::new(0));
        let writer = spawn(&word, |word| {
            let old = word.load(Relaxed);
            word.compare_exchange(old, 1, Relaxed, Relaxed).unwrap();
        });
        let loaded = word.load(Relaxed);
        writer.join();
        loaded
    });
    assert_outcomes(seen, [0, 1]);
}
