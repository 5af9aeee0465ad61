//! The data: a semaphore, a claim on it, and a request that waits. They point at each other.
//!
//! A request has one waiter, and a node in the queue of each of its semaphores. It joins and leaves
//! all its queues under all their locks. So whoever finds one of its nodes, under that one lock,
//! may use the request, and every semaphore that it names.

use super::config::{Config, Fairness};
use super::state::{MAX_PERMITS, State};
use crate::sys::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};
use crate::sys::{cell::Cell, const_fn, futex, prefetch_for_write, refuse, unchecked};
use crate::wait::{Kind, Node, Pace, Patience, Queue, Rank, Savings, Tolerance, Waiter, Waiting};
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::{cmp::Ordering, ops::RangeInclusive, ptr};

/// The semaphore under every blocking type.
pub(crate) struct Raw {
    pub(super) state: AtomicU64,
    pub(crate) config: Config,
    pub(super) guarded: Guarded,
    /// The futex of threads that wait for the lock. It counts the unlocks that woke some.
    pub(super) unlocks: AtomicU32,
    pub(super) napping: unchecked::AtomicBool,
    /// The queue's length at the last unlock, as far as it fits, so that `Debug` needs no lock.
    pub(super) recent_waiters: unchecked::AtomicU16,
    savings: Savings,
}

/// What only the lock's holder may touch.
pub(super) struct Guarded {
    pub(super) queue: Queue<Entry>,
    /// The state that the unlock will publish.
    pub(super) draft: Cell<State>,
}

// SAFETY: the fields are used only in `lock.rs`, by the lock's holder, and the lock orders those
// threads. The queue's nodes are made to be used by whoever holds it.
unsafe impl Sync for Guarded {}
// SAFETY: waiters borrow the semaphore, so the queue is empty whenever it can be moved.
unsafe impl Send for Guarded {}
// No panic leaves it half changed.
impl UnwindSafe for Guarded {}
impl RefUnwindSafe for Guarded {}

const TOO_MANY: &str = "# permits are more than a semaphore can hold: use at most #";
const MAX_TOO_HIGH: &str = "a maximum of # is more than a semaphore can hold: use at most #";
const MAX_TOO_LOW: &str = "a maximum of # is below the # permits that the semaphore has";

impl Raw {
    const_fn! {
        #[track_caller]
        pub(crate) fn new(permits: usize) -> Self {
            if permits > MAX_PERMITS {
                refuse(TOO_MANY, &[permits, MAX_PERMITS]);
            }
            Self {
                state: AtomicU64::new(State::idle(permits as i64).0),
                config: Config::DEFAULT,
                guarded: Guarded { queue: Queue::new(), draft: Cell::new(State::idle(0)) },
                unlocks: AtomicU32::new(0),
                napping: unchecked::AtomicBool::new(false),
                recent_waiters: unchecked::AtomicU16::new(0),
                savings: Savings::new(),
            }
        }
    }

    const_fn! {
        pub(crate) fn binary(available: bool) -> Self {
            Self::new(available as usize).with_max(1)
        }
    }

    const_fn! {
        #[track_caller]
        pub(crate) fn with_max(self, max: usize) -> Self {
            let state = State(self.state.into_inner());
            if max > MAX_PERMITS {
                refuse(MAX_TOO_HIGH, &[max, MAX_PERMITS]);
            } else if max < state.available() {
                refuse(MAX_TOO_LOW, &[max, state.available()]);
            }
            Self { state: AtomicU64::new(state.0), config: self.config.with_max(max), ..self }
        }
    }

    pub(crate) const fn set_fairness(&mut self, fairness: Fairness) {
        self.config = self.config.with_fairness(fairness);
    }

    pub(crate) const fn set_waiting(&mut self, waiting: Waiting) {
        self.config = self.config.with_waiting(waiting);
    }

    /// A plain claim for `permits`.
    #[inline]
    pub(crate) fn need(&self, permits: usize) -> Need<'_> {
        Need { semaphore: self, threshold: permits as u64, demand: permits as u64 }
    }

    #[inline]
    pub(crate) fn pace(&self, patience: Patience) -> Pace<'_> {
        Pace { waiting: self.config.waiting(), savings: &self.savings, patience }
    }

    /// Ranks the semaphores that are alive. Locks are taken in this order.
    #[inline]
    pub(crate) fn lock_order(&self) -> impl Ord + use<> {
        futex::order(&self.unlocks)
    }

    /// A recent state, which may be locked or stale.
    #[inline]
    pub(crate) fn load_relaxed(&self) -> State {
        State(self.state.load(Relaxed))
    }

    /// The same, for a thread that is about to write.
    #[inline]
    pub(super) fn load_relaxed_to_write(&self) -> State {
        prefetch_for_write(&self.state);
        self.load_relaxed()
    }

    pub(crate) fn recent_waiters(&self) -> usize {
        self.recent_waiters.load(Relaxed).into()
    }
}

/// One claim: `demand` permits of one semaphore, once `threshold` are free.
#[derive(Clone, Copy)]
pub(crate) struct Need<'a> {
    pub(crate) semaphore: &'a Raw,
    pub(crate) threshold: u64,
    pub(crate) demand: u64,
}

/// A request, for as long as it may be queued.
pub(crate) struct Pending<'a> {
    pub(crate) waiter: Waiter,
    /// Of distinct semaphores, in locking order.
    pub(super) needs: &'a [Need<'a>],
    pub(super) nodes: &'a [Node<Entry>],
    /// Used only in a lone request.
    pub(super) tolerance: Tolerance,
}

/// A request is *lone* if it has one claim, so that one lock is enough to grant it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Class {
    LoneGate,
    LoneTaker,
    Set,
}

impl Class {
    fn level(self, threshold: u64) -> u64 {
        (self as u64) << 48 | threshold
    }

    /// The levels of the nodes of this class for which `count` permits are enough.
    #[inline]
    pub(super) fn covered_by(self, count: i128) -> RangeInclusive<u64> {
        self.level(1)..=self.level(count.clamp(0, MAX_PERMITS as i128) as u64)
    }
}

/// A request's place in one queue. That queue's lock guards the cells.
pub(crate) struct Entry {
    pub(super) class: Class,
    pub(super) threshold: u64,
    pub(super) demand: u64,
    /// Nudged from this queue: its thread will take this lock, and dispatch.
    pub(super) nudged: Cell<bool>,
    /// Notified in a congested monitor: it may be nudged while a waiter ahead is still waking.
    pub(super) hurried: Cell<bool>,
    /// Valid in the first node of a bounded semaphore: the waiter whose bound is being counted.
    pub(super) budget_owner: Cell<Rank>,
    request: Cell<*const Pending<'static>>,
}

impl Entry {
    /// The node for `needs[index]`, whose threshold is at most `MAX_PERMITS`.
    #[inline]
    pub(crate) fn node(needs: &[Need<'_>], index: usize) -> Node<Self> {
        let Need { threshold, demand, .. } = needs[index];
        Node::new(Self {
            class: match (needs.len(), demand) {
                (1, 0) => Class::LoneGate,
                (1, _) => Class::LoneTaker,
                _ => Class::Set,
            },
            threshold,
            demand,
            nudged: Cell::new(false),
            hurried: Cell::new(false),
            budget_owner: Cell::new((0, 0)),
            request: Cell::new(ptr::null()),
        })
    }

    pub(super) fn is_lone(&self) -> bool {
        self.class != Class::Set
    }

    /// The request of a node that has been adopted.
    pub(crate) fn request(&self) -> &Pending<'_> {
        // SAFETY: the pointer is null, or was set by `Pending::adopt_nodes`, whose caller keeps
        // the request alive for as long as the node can be used.
        unsafe { self.request.get().as_ref() }.expect("a queued node has a request")
    }
}

/// Requests are alike if they have the same thresholds on the same semaphores. So like sets form
/// the same group in each of their queues. Lone ones are also kept apart by priority, which spares
/// a newcomer the walk along its group.
impl Kind for Entry {
    #[inline]
    fn level(&self) -> u64 {
        self.class.level(self.threshold)
    }

    #[inline]
    fn compare(one: &Node<Self>, other: &Node<Self>) -> Ordering {
        if one.is_lone() {
            return one.priority().cmp(&other.priority());
        }
        let key = |need: &Need<'_>| (need.semaphore.lock_order(), need.threshold);
        one.request().needs.iter().map(key).cmp(other.request().needs.iter().map(key))
    }
}

impl<'a> Pending<'a> {
    /// `nodes` are those of `needs`, in the same order.
    #[inline]
    pub(crate) fn new(needs: &'a [Need<'a>], nodes: &'a [Node<Entry>]) -> Self {
        Self { waiter: Waiter::new(), needs, nodes, tolerance: Tolerance::new() }
    }

    /// Points the nodes at this request, before they join a queue.
    ///
    /// # Safety
    /// The request stays alive and in place until it has left every queue by itself, or its
    /// waiter has seen an outcome. The nodes are not used after that.
    #[inline]
    pub(crate) unsafe fn adopt_nodes(&self) {
        self.nodes.iter().for_each(|node| node.request.set(ptr::from_ref(self).cast()));
    }
}
