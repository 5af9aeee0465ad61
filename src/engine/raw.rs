//! The data: a semaphore, a claim on it, and a request that waits. They point at each other.
//!
//! A request has one owner, and a node in the queue of each of its semaphores. It joins and leaves
//! all its queues under all their locks. So whoever finds one of its nodes, under that one lock,
//! may use the request, and every semaphore that it names. The exception is a lone request: its
//! owner may be a future that was leaked, and whose semaphore has moved since. So only the owner
//! follows the pointer in a lone request's claim.

use super::class::Class;
use super::config::{Config, Fairness};
use super::state::{MAX_PERMITS, State};
use crate::sys::atomic::Ordering::{Acquire, Relaxed};
use crate::sys::atomic::{AtomicU32, AtomicU64};
use crate::sys::{cell::Cell, const_fn, futex, unchecked};
use crate::trace::{self, Tag};
use crate::wait::{Kind, Node, Pace, Patience, Queue, Rank, Savings, Task, Tolerance};
use crate::wait::{Waiter, Waiting};
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::{cmp::Ordering, ptr};

/// The semaphore under every blocking type. Its state is last, so that a value can lie beside it.
#[repr(C)]
pub(crate) struct Raw {
    pub(super) guarded: Guarded,
    /// The futex of threads that wait for the lock. It counts the unlocks that woke some.
    pub(super) unlocks: AtomicU32,
    /// The queue's length at the last unlock, as far as it fits, so that `Debug` needs no lock.
    pub(super) recent_waiters: unchecked::AtomicU16,
    pub(super) napping: unchecked::AtomicBool,
    savings: Savings,
    pub(crate) tag: Tag,
    pub(crate) config: Config,
    pub(super) state: AtomicU64,
}

/// Leads to a semaphore, and always to the same one.
pub(crate) trait HasRaw {
    fn raw(&self) -> &Raw;
}

/// What only the lock's holder may touch.
pub(super) struct Guarded {
    pub(super) queue: Queue<Entry>,
    /// The state that the unlock will publish.
    pub(super) draft: Cell<State>,
}

// SAFETY: the fields are used only by the lock's holder, in `lock.rs` and `shortcut.rs`, and the lock
// orders those threads. The queue's nodes are made to be used by whoever holds it.
unsafe impl Sync for Guarded {}
// SAFETY: waiters borrow the semaphore. So whenever it can be moved, its queue holds only the nodes
// of leaked futures, which live for ever, and which any thread may use.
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
            let tag = Tag::new(trace::Kind::Semaphore, permits);
            if permits > MAX_PERMITS {
                tag.subject().refuse(TOO_MANY, &[permits, MAX_PERMITS]);
            }
            Self {
                state: AtomicU64::new(State::idle(permits as i64).0),
                config: Config::DEFAULT,
                guarded: Guarded { queue: Queue::new(), draft: Cell::new(State::idle(0)) },
                unlocks: AtomicU32::new(0),
                napping: unchecked::AtomicBool::new(false),
                recent_waiters: unchecked::AtomicU16::new(0),
                savings: Savings::new(),
                tag,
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
            let (subject, state) = (self.tag.subject(), State(self.state.into_inner()));
            if max > MAX_PERMITS {
                subject.refuse(MAX_TOO_HIGH, &[max, MAX_PERMITS]);
            } else if max < state.available() {
                subject.refuse(MAX_TOO_LOW, &[max, state.available()]);
            }
            Self { state: AtomicU64::new(state.0), config: self.config.with_max(max), ..self }
        }
    }

    pub(crate) const fn of_kind(mut self, kind: trace::Kind) -> Self {
        self.tag.set_kind(kind);
        self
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

    /// Whether nobody was queued lately, and `permits` were free. It writes nothing.
    #[inline]
    pub(crate) fn looks_idle_with(&self, permits: usize) -> bool {
        self.load_relaxed().idly_covers(permits as u64)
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

impl<'a> Need<'a> {
    /// As a guard holds it, which may own its semaphore.
    #[inline]
    pub(crate) fn held(self, is_owned: bool) -> (&'a Tag, u64, bool) {
        (&self.semaphore.tag, self.demand, is_owned)
    }

    /// Whether it could never be met.
    #[inline]
    pub(super) fn is_too_many(&self) -> bool {
        self.threshold > self.semaphore.config.max()
    }
}

/// Sorts `needs` into locking order, and makes one of all that name the same semaphore. A sum
/// that saturates is above every maximum.
pub(crate) fn merge<'s, 'a>(needs: &'s mut [Need<'a>]) -> &'s [Need<'a>] {
    needs.sort_unstable_by_key(|need| need.semaphore.lock_order());
    let mut distinct = 0;
    for index in 0..needs.len() {
        let next = needs[index];
        match needs[..distinct].last_mut() {
            Some(last) if ptr::eq(last.semaphore, next.semaphore) => {
                last.demand = last.demand.saturating_add(next.demand);
                last.threshold = last.threshold.max(next.threshold).max(last.demand);
            }
            _ => {
                needs[distinct] = next;
                distinct += 1;
            }
        }
    }
    &needs[..distinct]
}

/// Who waits.
#[derive(Clone, Copy)]
pub(crate) enum Owner<'a> {
    Thread(&'a Waiter),
    /// With its bell.
    Task(&'a Task, &'a Node<Entry>),
}

/// A request, for as long as it may be queued.
pub(crate) struct Pending<'a> {
    pub(super) owner: Owner<'a>,
    /// Of distinct semaphores, in locking order.
    pub(super) needs: &'a [Need<'a>],
    pub(super) nodes: &'a [Node<Entry>],
    /// The event that cancels it.
    pub(super) stop: Option<&'a Raw>,
    /// Used only in a lone request.
    pub(super) tolerance: Tolerance,
    /// False once it has been ruled out, or has left. Only the owner uses this and the next.
    pub(super) is_open: core::cell::Cell<bool>,
    /// The index of the claim that last stopped it.
    pub(super) stopped_at: core::cell::Cell<usize>,
}

/// Whether `stop` is an event that is set. It is asked under the lock at which a grant is decided.
/// So a `set` that happened before a release is seen by every grant that the release allows.
///
/// Acquire, because a call may end on this answer alone, and the `set` must happen before that.
#[inline]
pub(super) fn is_set(stop: Option<&Raw>) -> bool {
    stop.is_some_and(|event| State(event.state.load(Acquire)).available() > 0)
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
    /// How often a task has been passed over again since it was woken.
    pub(super) passes: Cell<u8>,
    /// A lone task that has stalled is like no other, so that it stays passed. This changes only
    /// while it is out of the queue.
    pub(super) stands_apart: Cell<bool>,
    /// Valid in the first node of a bounded semaphore: the waiter whose bound is being counted.
    pub(super) budget_owner: Cell<Rank>,
    request: Cell<*const Pending<'static>>,
}

impl Entry {
    /// A thread's node for `needs[index]`.
    #[inline]
    pub(crate) fn node(needs: &[Need<'_>], index: usize) -> Node<Self> {
        let Need { threshold, demand, .. } = needs[index];
        Self::of_class(Class::of(false, needs.len() == 1, demand), threshold, demand)
    }

    /// It may join a queue only if `threshold` is at most `MAX_PERMITS`.
    #[inline]
    pub(super) fn of_class(class: Class, threshold: u64, demand: u64) -> Node<Self> {
        Node::new(Self {
            class,
            threshold,
            demand,
            nudged: Cell::new(false),
            hurried: Cell::new(false),
            passes: Cell::new(0),
            stands_apart: Cell::new(false),
            budget_owner: Cell::new((0, 0)),
            request: Cell::new(ptr::null()),
        })
    }

    pub(super) fn is_lone(&self) -> bool {
        self.class.is_lone()
    }

    /// The request of a node that has been adopted.
    #[inline]
    pub(super) fn request(&self) -> &Pending<'_> {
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
    fn is_waiter(&self) -> bool {
        self.class != Class::Bell
    }

    #[inline(always)]
    fn compare(one: &Node<Self>, other: &Node<Self>) -> Ordering {
        if one.is_lone() {
            let key =
                |node: &Node<Self>| (node.priority(), node.stands_apart.get().then(|| node.rank()));
            return key(one).cmp(&key(other));
        }
        compare_sets(one.request(), other.request())
    }
}

fn compare_sets(one: &Pending<'_>, other: &Pending<'_>) -> Ordering {
    let key = |need: &Need<'_>| (need.semaphore.lock_order(), need.threshold);
    one.needs.iter().map(key).cmp(other.needs.iter().map(key))
}

impl<'a> Pending<'a> {
    /// `nodes` are those of `needs`, in the same order.
    #[inline]
    pub(crate) fn new(owner: Owner<'a>, needs: &'a [Need<'a>], nodes: &'a [Node<Entry>]) -> Self {
        let (is_open, stopped_at) = (true.into(), 0.into());
        Self { owner, needs, nodes, stop: None, tolerance: Tolerance::new(), is_open, stopped_at }
    }

    /// Points the nodes at this request, and its owner's bell too, before they join a queue.
    ///
    /// # Safety
    /// The request stays alive and in place until it has left every queue by itself, or its
    /// owner has seen an outcome. The nodes are not used after that.
    #[inline]
    pub(crate) unsafe fn adopt_nodes(&self) {
        let adopt = |node: &Node<Entry>| node.request.set(ptr::from_ref(self).cast());
        self.nodes.iter().for_each(adopt);
        if let Owner::Task(_, bell) = self.owner {
            adopt(bell);
        }
    }

    /// Whether another thread has ended this wait. The caller holds the request's locks.
    #[inline]
    pub(super) fn is_taken_out(&self) -> bool {
        // The owner's outcome is guarded by the lock of its lone request.
        self.nodes.first().is_some_and(|node| node.is_lone())
            && match self.owner {
                Owner::Thread(waiter) => waiter.is_taken_out(),
                Owner::Task(task, _) => task.outcome.get().is_some(),
            }
    }
}
