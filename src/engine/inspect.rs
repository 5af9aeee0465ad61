//! A request that waits, as the report of a hang sees it.

#![forbid(unsafe_code)]

use super::choice::Choice;
use super::class::Class;
use super::config::Fairness;
use super::fairness;
use super::lock::locked;
use super::raw::{Pending, Raw};
use crate::trace::{Look, Probe, Want};

impl<'a> Pending<'a> {
    #[inline]
    pub(crate) fn wants(&'a self, alternative: usize) -> impl Iterator<Item = Want<'a>> + Clone {
        self.needs.iter().enumerate().map(move |(claim, need)| Want {
            tag: &need.semaphore.tag,
            threshold: need.threshold,
            alternative,
            probe: Some((self, claim)),
        })
    }
}

impl<'a> Choice<'a> {
    #[inline]
    pub(super) fn wants(&self) -> impl Iterator<Item = Want<'a>> + Clone + use<'a> {
        self.alternatives().iter().enumerate().flat_map(|(index, request)| request.wants(index))
    }
}

/// It reads only what never changes, and what the lock guards.
impl Probe for Pending<'_> {
    fn look(&self, claim: usize) -> Option<Look> {
        let (semaphore, node) = (self.needs[claim].semaphore, &self.nodes[claim]);
        locked(semaphore, |held| {
            let (queue, state) = (held.queue(), held.state());
            queue.contains(node).then(|| Look {
                rank: node.rank(),
                keeps_turn: !state.is_closed() && semaphore.config.fairness() == Fairness::Fifo
                    || fairness::is_reserved(held)
                        && queue.first().is_some_and(|first| first.rank() == node.rank()),
                takes: node.demand > 0,
                is_ending: state.is_closed() && node.class != Class::Drain,
                free: state.available() as u64,
                supply: semaphore.tag.supply(),
            })
        })
    }
}

/// For a signaller, which gets its monitor back ahead of the queue.
impl Probe for Raw {
    fn look(&self, _: usize) -> Option<Look> {
        let (rank, supply) = ((i64::MIN, 0), self.tag.supply());
        Some(Look { rank, keeps_turn: false, takes: true, is_ending: false, free: 0, supply })
    }
}
