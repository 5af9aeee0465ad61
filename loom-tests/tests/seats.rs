//! A seat that changes owner while the lock is in use.

extern crate seinpaal_on_loom as seinpaal;
mod common;

use common::{Plain, assert_outcomes, explore, spawn};
use seinpaal::checker::Sleep;
use seinpaal::classic::Peterson;
use std::sync::Arc;

/// The new owner raises the seat's flag before its first fence. Only taking the seat orders that
/// after the last owner's lowering, which could otherwise land on top of it.
#[test]
fn a_new_owner_raises_its_flag_after_the_last_one_lowered_it() {
    let seen = explore(3, Sleep::Yielding, || {
        let lock = Arc::new(Peterson::<Plain>::default());
        let (mut given_up, mut kept) = (lock.seat().unwrap(), lock.seat().unwrap());
        let heir = spawn(&lock, |lock| lock.seat().map(|mut seat| seat.lock().bump()));
        given_up.lock().bump();
        drop(given_up);
        kept.lock().bump();
        heir.join()
    });
    assert_outcomes(seen, [None, Some(1), Some(2)]);
}
