//! Spinning on the counts, before a request queues and after it is nudged.
//!
//! Permits are taken here only by the fast paths, so this adds nothing for a model to check.

#![forbid(unsafe_code)]

use super::raw::{Receipt, Terms, change_together};
use super::state::State;
use crate::wait::Waiting;
use crate::wait::surplus::{self, Advice};
use std::time::Instant;

/// A lone request's first looks ask for the cache line in order to write it, which saves a transfer
/// when the wait is short. Later ones only read, so that many spinners can share it.
const GRABS: u32 = 8;

/// Whether to spin on the counts. If not, a thread queues at once, and spins on its own word:
/// under a bounded fairness it must not lose its place, and it must not miss a gate that opens
/// briefly.
#[inline]
pub(super) fn polls_the_counts(terms: &[Terms<'_>]) -> bool {
    terms.iter().all(|terms| terms.semaphore.config.is_eager())
        && terms.iter().any(|terms| terms.demand > 0)
}

#[inline]
pub(super) fn waiting(terms: &[Terms<'_>]) -> Waiting {
    terms
        .iter()
        .fold(Waiting::Adaptive, |so_far, terms| so_far.and(terms.semaphore.config.waiting()))
}

/// How the semaphores of a request look. Only a hint.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Prospect {
    NotYet,
    /// The fast path could take them.
    Free,
    /// An attempt under the locks would end the wait, and the fast path would decline.
    UnderTheLocks,
}

#[inline(always)]
pub(super) fn prospect(terms: &[Terms<'_>]) -> Prospect {
    let (mut prospect, is_set) = (Prospect::Free, terms.len() > 1);
    for terms in terms {
        let state = terms.semaphore.glance();
        let ready = terms.threshold == 0 || state.covers(terms.threshold);
        if state.has(State::LOCKED) || !ready && !state.has(State::CLOSED) {
            return Prospect::NotYet;
        } else if terms.taken(state).is_none() || is_set && terms.semaphore.notices.has_napper() {
            prospect = Prospect::UnderTheLocks;
        }
    }
    prospect
}

/// One look. Returns whether to stop, which a thread that only loses the race for free permits
/// doesn't: queueing then would start convoys.
#[inline(always)]
fn look(terms: &[Terms<'_>], grab: bool, receipt: &mut Option<Receipt>) -> bool {
    if grab && let [only] = terms {
        *receipt = only.take();
        if receipt.is_some() {
            return true;
        }
    }
    match prospect(terms) {
        Prospect::NotYet => false,
        Prospect::UnderTheLocks => true,
        Prospect::Free => {
            *receipt = match terms {
                [only] => only.take(),
                _ => change_together(terms, |&terms| terms, Terms::taken).then_some(Receipt::NONE),
            };
            receipt.is_some()
        }
    }
}

/// Takes `terms` after a bounded spin, or leaves them to the locks.
///
/// All of it is inlined, since the permits lie idle from their release until this returns.
#[inline(always)]
pub(super) fn compete(terms: &[Terms<'_>]) -> Option<Receipt> {
    let (waiting, first) = (waiting(terms), terms[0].semaphore);
    let poll = waiting.plan(&first.history)?;
    // The first to sleep would make every release wake it, and so is better off spinning.
    let may_be_surplus =
        terms.len() == 1 && waiting == Waiting::Adaptive && first.glance().has(State::QUEUED);
    let began = match may_be_surplus.then(|| surplus::advise(first.address())) {
        Some(Advice::Sleep) => return None,
        Some(Advice::SpinTimed) => Some(Instant::now()),
        Some(Advice::Spin) | None => None,
    };
    let (mut looks, mut receipt) = (0, None);
    poll.until(
        #[inline(always)]
        || {
            looks += 1;
            look(terms, looks <= GRABS, &mut receipt)
        },
    );
    let receipt = receipt?;
    let Some(began) = began else { return Some(receipt) };
    surplus::note_wait(began);
    // Without a receipt, the guard's drop takes the path that tells `surplus` of it.
    Some(Receipt::NONE)
}
