//! A request while it waits: one waiter, and a node in the queue of each of its semaphores.
//!
//! The request joins and leaves all its queues under all their locks. So whoever finds one of its
//! nodes, under that one lock, may use the whole request, and every semaphore that it names.

use super::lock::Held;
use super::raw::Terms;
use crate::sys::{cell::Cell, unchecked::AtomicUsize};
use crate::wait::{Node, Outcome, Waiter};
use core::ptr;

/// A request's place in one queue. That queue's lock guards the cells.
pub(crate) struct Entry {
    pub(super) threshold: u64,
    pub(super) demand: u64,
    /// Whether this is the request's only claim, so that one lock is enough to grant it.
    pub(super) lone: bool,
    /// Nudged from this queue: the waiter will lock it, and dispatch.
    pub(super) awake: Cell<bool>,
    /// Whether the budget is refilled when this node leaves as the first.
    pub(super) owns_budget: Cell<bool>,
    /// Notified in a busy monitor: it may be nudged while a waiter ahead of it is still waking.
    pub(super) in_a_hurry: Cell<bool>,
    request: Cell<*const Pending<'static>>,
}

/// The cells are written under all of the request's locks, and read under any.
pub(crate) struct Pending<'a> {
    pub(crate) waiter: Waiter,
    pub(super) terms: &'a [Terms<'a>],
    pub(super) nodes: &'a [Node<Entry>],
    /// How often it was nudged, and found the permits gone.
    pub(super) losses: Cell<u8>,
    /// Which claim stopped its last attempt, and so is the one to check first. Only a hint.
    pub(super) blocker: AtomicUsize,
}

impl Entry {
    /// The node for `terms[index]`. It is marked if the request is a lone gate.
    #[inline]
    pub(crate) fn node(terms: &[Terms<'_>], index: usize) -> Node<Self> {
        Node::new(Self {
            threshold: terms[index].threshold,
            demand: terms[index].demand,
            lone: terms.len() == 1,
            awake: Cell::new(false),
            owns_budget: Cell::new(false),
            in_a_hurry: Cell::new(false),
            request: Cell::new(ptr::null()),
        })
        .marked(terms.len() == 1 && terms[index].demand == 0)
    }

    /// The request of a node that was found in a queue.
    pub(crate) fn request(&self) -> &Pending<'_> {
        // SAFETY: the pointer is null, or was set by `Pending::adopt_nodes`, whose caller keeps
        // the request alive for as long as the node can be used.
        unsafe { self.request.get().as_ref() }.expect("a queued node has a request")
    }

    /// Whether it waits for a single permit, and nothing else.
    pub(super) fn is_unit(&self) -> bool {
        self.lone && self.threshold == 1 && self.demand == 1
    }

    /// Whether both requests make the same claims. `self` and `other` are for one semaphore.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        let claim =
            |terms: &Terms<'_>| (ptr::from_ref(terms.semaphore), terms.threshold, terms.demand);
        (self.threshold, self.demand, self.lone) == (other.threshold, other.demand, other.lone)
            && (self.lone
                || self.request().terms.iter().map(claim).eq(other
                    .request()
                    .terms
                    .iter()
                    .map(claim)))
    }
}

impl<'a> Pending<'a> {
    /// `nodes` are those of `terms`, in the same order.
    #[inline]
    pub(crate) fn new(terms: &'a [Terms<'a>], nodes: &'a [Node<Entry>]) -> Self {
        Self {
            waiter: Waiter::new(),
            terms,
            nodes,
            losses: Cell::new(0),
            blocker: AtomicUsize::new(0),
        }
    }

    /// Points the nodes at this request, before they join a queue.
    ///
    /// # Safety
    /// The request stays alive and in place until it has left every queue by itself, or its
    /// waiter has seen an outcome. The nodes are not used after that.
    pub(crate) unsafe fn adopt_nodes(&self) {
        self.nodes.iter().for_each(|node| node.request.set(ptr::from_ref(self).cast()));
    }
}

impl<'l> Held<'l> {
    /// Puts an adopted node, which is in no queue, in this one.
    pub(super) fn insert(self, node: &Node<Entry>, priority: i64) {
        assert!(!node.request.get().is_null());
        // SAFETY: the request was adopted, and borrows the node. It leaves only under this lock,
        // or by an outcome, which is sent after the lock has been released.
        unsafe { self.queue().insert(node, priority, |leader| leader.is_like(node)) };
    }

    /// Takes a lone request out of the queue, and ends its wait.
    pub(super) fn finish(self, node: &'l Node<Entry>, outcome: Outcome) {
        assert!(node.lone);
        self.dequeue(node);
        // SAFETY: we took the request out of its only queue. It sees that under the lock, and
        // waits for the outcome. Our references to it end with `'l`, before that is sent.
        unsafe { self.wakeups().finish(&node.request().waiter, outcome) };
    }
}
