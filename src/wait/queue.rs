//! The one queue of waiters. Its nodes live in their owners' frames.
//!
//! Nodes stand in order of (priority, arrival), and "oldest" means first in that order. Nodes that
//! wait for the same thing form a group, whose oldest is its leader. If a leader can't be served,
//! neither can its followers, so only leaders are searched. They form a tree, sorted by level.
//!
//! ```text
//!          B2           the tree of leaders: log n steps to find the oldest in a range of levels
//!        / |  \
//!      A1  B4  C5
//!      |
//!      A3               a group: a ring of like nodes, in order
//! ```
//!
//! A group that is not *armed* keeps its place in the order, but searches pass it over.
//!
//! The queue has no lock, and is not `Sync`: its owner serialises every use of it and its nodes.

use super::tree::{self, Branch, Item, Tree};
use crate::sys::{cell::Cell, const_fn};
use core::ops::{Deref, RangeInclusive};
use core::{cmp::Ordering, iter, ptr};

/// What a node holds. By default, all nodes are alike.
pub(crate) trait Kind: Sized {
    /// What searches go by. It never changes.
    fn level(&self) -> u64 {
        0
    }

    /// Orders the nodes of one level. Those that are equal form a group.
    fn compare(_one: &Node<Self>, _other: &Node<Self>) -> Ordering {
        Ordering::Equal
    }
}

/// A place in the order: priority, then arrival.
pub(crate) type Rank = (i64, u64);

pub(crate) struct Queue<T> {
    leaders: Tree<Node<T>>,
}

pub(crate) struct Node<T> {
    value: T,
    /// The queue that this node is in, or null.
    queue: Cell<*const Queue<T>>,
    rank: Cell<Rank>,
    /// Its neighbours in its group's ring.
    previous: Cell<*const Self>,
    next: Cell<*const Self>,
    /// Valid in a leader, as `branch` is.
    armed: Cell<bool>,
    branch: Cell<Branch<Self>>,
    /// Valid in the tree's root. Kept there, it makes the queue one word.
    tally: Cell<Tally>,
}

#[derive(Clone, Copy, Default)]
struct Tally {
    next_arrival: u64,
    length: usize,
}

impl<T> Node<T> {
    #[inline]
    pub(crate) fn new(value: T) -> Self {
        Self {
            value,
            queue: Cell::new(ptr::null()),
            rank: Cell::new((0, 0)),
            previous: Cell::new(ptr::null()),
            next: Cell::new(ptr::null()),
            armed: Cell::new(true),
            branch: Cell::new(Branch::EMPTY),
            tally: Cell::new(Tally::default()),
        }
    }

    pub(crate) fn into_inner(self) -> T {
        self.value
    }

    pub(crate) fn rank(&self) -> Rank {
        self.rank.get()
    }

    pub(crate) fn priority(&self) -> i64 {
        self.rank.get().0
    }
}

impl<T> Deref for Node<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T: Kind> Item for Node<T> {
    fn branch(&self) -> &Cell<Branch<Self>> {
        &self.branch
    }

    fn level(&self) -> u64 {
        self.value.level()
    }

    fn compare(&self, other: &Self) -> Ordering {
        if ptr::eq(self, other) {
            return Ordering::Equal;
        }
        self.value.level().cmp(&other.value.level()).then_with(|| T::compare(self, other))
    }

    fn is_older_than(&self, other: &Self) -> bool {
        self.rank.get() < other.rank.get()
    }

    fn is_armed(&self) -> bool {
        self.armed.get()
    }
}

impl<T: Kind> Queue<T> {
    const_fn! {
        pub(crate) fn new() -> Self {
            Self { leaders: Tree::new() }
        }
    }

    #[inline]
    fn neighbour(&self, link: &Cell<*const Node<T>>) -> &Node<T> {
        // SAFETY: callers pass a link of a node in this queue. Its ring has no end, and names only
        // such nodes, which `insert`'s caller keeps alive for as long as this borrow can last.
        unsafe { &*link.get() }
    }

    #[inline]
    fn tally(&self) -> Tally {
        self.leaders.root().map_or_else(Tally::default, |root| root.tally.get())
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.tally().length
    }

    #[inline]
    pub(crate) fn first(&self) -> Option<&Node<T>> {
        self.leaders.oldest()
    }

    pub(crate) fn is_first(&self, node: &Node<T>) -> bool {
        self.first().is_some_and(|first| ptr::eq(first, node))
    }

    /// Reads only the node.
    pub(crate) fn contains(&self, node: &Node<T>) -> bool {
        ptr::eq(node.queue.get(), self)
    }

    /// A ring is in order, so only its leader has no older node before it.
    pub(crate) fn leads(&self, node: &Node<T>) -> bool {
        assert!(self.contains(node));
        !self.neighbour(&node.previous).is_older_than(node)
    }

    pub(crate) fn has_armed(&self) -> bool {
        self.oldest_in([0..=u64::MAX]).is_some()
    }

    /// The oldest leader of an armed group whose level is in one of `ranges`.
    #[inline]
    pub(crate) fn oldest_in<const N: usize>(
        &self,
        ranges: [RangeInclusive<u64>; N],
    ) -> Option<&Node<T>> {
        ranges.into_iter().fold(None, |oldest, range| {
            tree::older(oldest, self.leaders.oldest_armed(self.leaders.root(), &range))
        })
    }

    /// The first node and its followers, in order. The queue must not change meanwhile.
    pub(crate) fn first_group(&self) -> impl Iterator<Item = &Node<T>> {
        let first = self.first();
        iter::successors(first, |node| {
            Some(self.neighbour(&node.next)).filter(|next| !self.leads(next))
        })
    }

    /// Puts `node` behind all of smaller or equal priority. A new group is armed.
    ///
    /// # Safety
    /// `node` stays alive and in place until it has been removed, and the borrow of the queue
    /// through which it was removed is no longer used.
    #[inline]
    pub(crate) unsafe fn insert(&self, node: &Node<T>, priority: i64) {
        node.rank.set((priority, self.tally().next_arrival));
        // SAFETY: the caller's.
        unsafe { self.put_back(node) };
    }

    /// [`insert`](Self::insert), at the place in the order that `node` last had.
    ///
    /// # Safety
    /// As for `insert`.
    pub(crate) unsafe fn put_back(&self, node: &Node<T>) {
        assert!(node.queue.replace(self).is_null());
        let Tally { next_arrival, length } = self.tally();
        let join = |leader| {
            let Some(leader) = leader else {
                node.armed.set(true);
                node.previous.set(node);
                node.next.set(node);
                return Some(node);
            };
            Some(self.join_group(leader, node))
        };
        // SAFETY: the leader is `node` or the one that was there, and the caller keeps it alive.
        unsafe { self.leaders.edit(node, join) };
        self.set_tally(next_arrival.max(node.rank.get().1 + 1), length + 1);
    }

    /// Returns the group's new leader.
    fn join_group<'q>(&'q self, leader: &'q Node<T>, node: &'q Node<T>) -> &'q Node<T> {
        let takes_the_lead = node.is_older_than(leader);
        let mut ahead = self.neighbour(&leader.previous);
        while !takes_the_lead && node.is_older_than(ahead) {
            ahead = self.neighbour(&ahead.previous);
        }
        let behind = self.neighbour(&ahead.next);
        node.previous.set(ahead);
        node.next.set(behind);
        ahead.next.set(node);
        behind.previous.set(node);
        node.armed.set(leader.armed.get());
        if takes_the_lead { node } else { leader }
    }

    pub(crate) fn remove(&self, node: &Node<T>) {
        let (leads, Tally { next_arrival, length }) = (self.leads(node), self.tally());
        let (ahead, behind) = (self.neighbour(&node.previous), self.neighbour(&node.next));
        ahead.next.set(behind);
        behind.previous.set(ahead);
        if leads {
            behind.armed.set(node.armed.get());
            // SAFETY: the heir is of the same group, and was inserted.
            unsafe {
                self.leaders.edit(node, |_| Some(behind).filter(|&heir| !ptr::eq(heir, node)))
            };
        }
        node.queue.set(ptr::null());
        self.set_tally(next_arrival, length - 1);
    }

    fn set_tally(&self, next_arrival: u64, length: usize) {
        self.leaders.root().inspect(|root| root.tally.set(Tally { next_arrival, length }));
    }

    #[inline]
    pub(crate) fn pop(&self) -> Option<&Node<T>> {
        self.first().inspect(|first| self.remove(first))
    }

    /// The youngest of the group of `leader`.
    pub(crate) fn last_like(&self, leader: &Node<T>) -> &Node<T> {
        assert!(self.leads(leader));
        self.neighbour(&leader.previous)
    }

    pub(crate) fn set_armed(&self, leader: &Node<T>, armed: bool) {
        assert!(self.leads(leader));
        if leader.armed.replace(armed) != armed {
            // SAFETY: the same leader stays.
            unsafe { self.leaders.edit(leader, |same| same) };
        }
    }
}

#[cfg(all(test, not(loom)))]
mod tests;
