//! Who is woken, after anything that may let a waiter go on.
//!
//! A lone waiter can be *granted*: its permits are taken for it, and it wakes up owning them.
//! Any waiter can be *nudged*: it stays queued, and tries for itself. A nudge leaves the permits
//! to running threads meanwhile, which is much faster under contention.
//!
//! No wake-up is lost, because at each unlock every waiting request has one of these:
//! 1. a semaphore that stops it, and is `WATCHED`, so that the next release there dispatches;
//! 2. a semaphore that is reserved for another request, which dispatches when it leaves;
//! 3. a node that is `awake`, its own or one ahead of it, whose thread will dispatch.
//!
//! Models: `counting`, `sets`, `leaving` and `generated` in `loom-tests/tests/blocking`.

#![forbid(unsafe_code)]

use super::fairness::Standing;
use super::lock::Held;
use super::pending::Entry;
use super::state::State;
use crate::sys::{MODELLED, unchecked::Ordering::Relaxed};
use crate::wait::{Choice, Node, Outcome};

/// A lone waiter that was nudged in vain this often is granted next. Models can afford only one.
pub(super) const MOST_LOSSES: u8 = if MODELLED { 1 } else { 8 };
/// Above this many claims, a request that is being woken is not judged again in each queue.
const WIDE: usize = 8;

impl<'l> Held<'l> {
    /// Grants to those who should be granted, and nudges the first other waiter who can go on.
    /// `released` permits have just been added.
    pub(super) fn dispatch(self, released: u64) {
        if !self.state().has(State::QUEUED) {
            return;
        }
        let is_starving = || self.is_out_of_budget() && self.semaphore().config.is_eager();
        if is_starving() {
            self.relieve_starvation();
        } else if self.queue().has_marked() {
            // A lone gate may shut again before a nudged waiter ahead of it dispatches.
            self.serve_lone(self.state().count().into());
        }
        let mut watched = false;
        let mut passed = None;
        while let Some(node) = self.queue().behind(passed) {
            let admitted = self.admits(node.threshold, Standing::Queued(node));
            if admitted && node.lone && self.prefers_to_grant(node, released) {
                self.take(node.threshold, node.demand, Standing::Queued(node));
                self.finish(node, Outcome::Granted);
                continue;
            }
            if node.awake.get() {
                self.hurry(self.queue().last_like(node), released);
                break;
            }
            if self.state().has(State::CLOSED) || admitted && self.others_may_admit(node) {
                self.nudge(node);
                break;
            }
            watched |= !admitted;
            if self.is_reserved() || !admitted && !self.state().covers(1) {
                break;
            }
            passed = Some(node);
        }
        watched |= is_starving() || self.queue().has_marked();
        self.update(|state| state.with(State::WATCHED, watched));
    }

    fn nudge(self, node: &Node<Entry>) {
        if !node.awake.replace(true) {
            self.wakeups().nudge(&node.request().waiter);
        }
    }

    /// Wakes a waiter that is `in_a_hurry` without waiting for those ahead of it to wake.
    fn hurry(self, node: &Node<Entry>, released: u64) {
        if released > 0 && node.in_a_hurry.get() && self.semaphore().config.is_eager() {
            self.nudge(node);
        }
    }

    /// A grant is better when nobody else may have the permits, when the waiter keeps losing,
    /// when it only needs to see a gate open, and when one release is enough for several.
    fn prefers_to_grant(self, node: &Node<Entry>, released: u64) -> bool {
        self.is_reserved()
            || released >= 2 * node.demand
            || node.request().losses.get() >= MOST_LOSSES
    }

    /// Whether the request's other semaphores admit it too, or can't be asked without waiting.
    /// The one that doesn't is left `WATCHED`.
    fn others_may_admit(self, node: &Node<Entry>) -> bool {
        if node.lone {
            return true;
        }
        let request = node.request();
        let claims = request.terms.len();
        if claims > WIDE && request.waiter.has_news() {
            return true;
        }
        let blocker = request.blocker.load(Relaxed);
        for index in (blocker..claims).chain(0..blocker) {
            let terms = request.terms[index];
            let admitted = self.try_also(terms.semaphore, |other| {
                let admitted =
                    other.admits(terms.threshold, Standing::Queued(&request.nodes[index]));
                if !admitted {
                    other.watch();
                }
                admitted
            });
            if admitted != Some(true) {
                request.blocker.store(index, Relaxed);
                return admitted.is_none();
            }
        }
        true
    }

    pub(super) fn watch(self) {
        self.update(|state| state.with(State::WATCHED, true));
    }

    /// An eager semaphore gets a new budget once its first waiter for one permit is served.
    fn relieve_starvation(self) {
        let starving = self.queue().leaders().find(|node| node.is_unit());
        self.serve_lone(self.state().count().into());
        if starving.is_none_or(|node| !self.queue().contains(node)) {
            self.refill_budget();
        }
    }

    /// The lone waiters that `count` permits would serve, in order, and the permits left over.
    pub(super) fn plan_lone(
        self,
        mut count: i128,
    ) -> (impl Iterator<Item = &'l Node<Entry>>, i128) {
        let config = self.semaphore().config;
        let mut budget = self.state().budget();
        let mut overtaking = false;
        let served = self.queue().select(&mut |node| {
            if count <= 0 || overtaking && budget == 0 && !config.is_eager() {
                return Choice::Stop;
            }
            if !node.lone || count < node.threshold.into() {
                overtaking = true;
                return Choice::Pass;
            }
            count -= i128::from(node.demand);
            if overtaking {
                budget = budget.saturating_sub(1);
            } else if node.owns_budget.get() {
                budget = config.bound();
            }
            Choice::Pick
        });
        (served, count)
    }

    /// Grants to every lone waiter that `count` permits can serve, and keeps what fits of the rest.
    pub(super) fn serve_lone(self, count: i128) {
        let (served, left) = self.plan_lone(count);
        for node in served {
            self.spend_budget(node.threshold, Standing::Queued(node));
            self.finish(node, Outcome::Granted);
        }
        let kept = left.min(self.semaphore().config.max().into());
        self.update(|state| state.with_count(kept as i64));
    }
}
