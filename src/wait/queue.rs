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
//! A group that is not *armed* keeps its place in the order, but searches pass it over. So does a
//! node that has been *passed*: a search finds its group's *front*, the oldest that has not been.
//!
//! The queue has no lock, and is not `Sync`: its owner serialises every use of it and its nodes.

use super::tree::{self, Among, Branch, Item, Tree};
use crate::sys::{cell::Cell, const_fn};
use core::ops::{Deref, RangeInclusive};
use core::{cmp::Ordering, iter, ptr};

/// What a node holds. By default, all nodes are alike.
pub(crate) trait Kind: Sized {
    /// What searches go by. It never changes.
    fn level(&self) -> u64 {
        0
    }

    /// A node that is no waiter is never first, and doesn't count in the length. It never changes.
    fn is_waiter(&self) -> bool {
        true
    }

    /// Orders the nodes of one level. Those that are equal form a group.
    fn compare(_one: &Node<Self>, _other: &Node<Self>) -> Ordering {
        Ordering::Equal
    }
}

/// A place in the order: priority, then arrival. Only *twins*, the nodes of one waiter, share one.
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
    /// Valid in a leader, as `front` and `branch` are.
    armed: Cell<bool>,
    /// A node of the same group, or null if all have been passed.
    front: Cell<*const Self>,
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
            front: Cell::new(ptr::null()),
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

    /// Of a leader.
    #[inline]
    fn front(&self) -> Option<&Self> {
        // SAFETY: a front is in its leader's queue, whose `insert` keeps it alive, and `remove`
        // replaces it.
        unsafe { self.front.get().as_ref() }
    }
}

/// The older of two nodes of one queue.
#[inline]
pub(crate) fn older<'q, T: Kind>(
    one: Option<&'q Node<T>>,
    other: Option<&'q Node<T>>,
) -> Option<&'q Node<T>> {
    tree::older(one, other)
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

    #[inline(always)]
    fn compare(&self, other: &Self) -> Ordering {
        if ptr::eq(self, other) {
            return Ordering::Equal;
        }
        self.value.level().cmp(&other.value.level()).then_with(|| T::compare(self, other))
    }

    /// Twins lie in one array, which puts them in the same order in every queue.
    fn is_older_than(&self, other: &Self) -> bool {
        (self.rank.get(), ptr::from_ref(self)) < (other.rank.get(), ptr::from_ref(other))
    }

    fn is_waiter(&self) -> bool {
        self.value.is_waiter()
    }

    fn armed(&self) -> Option<&Self> {
        self.front().filter(|_| self.armed.get())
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
    pub(crate) fn is_empty(&self) -> bool {
        self.leaders.root().is_none()
    }

    #[inline]
    pub(crate) fn first(&self) -> Option<&Node<T>> {
        self.leaders.oldest()
    }

    /// Whether any node's level is below `level`.
    #[inline]
    pub(crate) fn has_below(&self, level: u64) -> bool {
        self.leaders.lowest_level() < level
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
        self.check(node);
        !self.neighbour(&node.previous).is_older_than(node)
    }

    /// Panics unless `node` is in this queue.
    #[inline]
    fn check(&self, node: &Node<T>) {
        if !self.contains(node) {
            self.check_after_move(node);
        }
    }

    /// A queue can be moved while it holds nodes whose owners were leaked.
    #[cold]
    fn check_after_move(&self, node: &Node<T>) {
        self.leaders.change_all(self.leaders.root(), &|leader| {
            self.group(Some(leader)).for_each(|own| own.queue.set(self));
        });
        assert!(self.contains(node));
    }

    /// The oldest front of an armed group whose level is in one of `ranges`.
    #[inline(always)]
    pub(crate) fn oldest_in<const N: usize>(
        &self,
        ranges: [RangeInclusive<u64>; N],
    ) -> Option<&Node<T>> {
        self.search(ranges, Among::Armed)
    }

    /// The front of the only group, if there is just one, and it is armed.
    #[inline]
    pub(crate) fn front_of_only_group(&self) -> Option<&Node<T>> {
        self.leaders.only()?.armed()
    }

    /// The oldest waiter whose level is in one of `ranges`, armed or not, passed or not.
    pub(crate) fn first_in<const N: usize>(
        &self,
        ranges: [RangeInclusive<u64>; N],
    ) -> Option<&Node<T>> {
        self.search(ranges, Among::All)
    }

    #[inline(always)]
    fn search<const N: usize>(
        &self,
        ranges: [RangeInclusive<u64>; N],
        among: Among,
    ) -> Option<&Node<T>> {
        let mut oldest = None;
        for range in &ranges {
            oldest = older(oldest, self.leaders.oldest_under(self.leaders.root(), range, among));
        }
        oldest
    }

    /// The next in the group of a node that is in this queue.
    #[inline]
    fn follower(&self, node: &Node<T>) -> Option<&Node<T>> {
        Some(self.neighbour(&node.next)).filter(|next| node.is_older_than(next))
    }

    fn group<'q>(&'q self, leader: Option<&'q Node<T>>) -> impl Iterator<Item = &'q Node<T>> {
        iter::successors(leader, |node| self.follower(node))
    }

    /// The first node and its followers, in order. The queue must not change meanwhile.
    pub(crate) fn first_group(&self) -> impl Iterator<Item = &Node<T>> {
        self.group(self.first())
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

    /// [`insert`](Self::insert), for a further node of the waiter that has `rank`. The two count as
    /// one, until [`count_twin_again`](Self::count_twin_again).
    ///
    /// # Safety
    /// As for `insert`.
    pub(crate) unsafe fn insert_twin(&self, node: &Node<T>, rank: Rank) {
        node.rank.set(rank);
        // SAFETY: the caller's.
        unsafe { self.put_back(node) };
        self.set_tally(self.tally().next_arrival, self.len() - 1);
    }

    /// A node has been removed whose twin stays.
    pub(crate) fn count_twin_again(&self) {
        self.set_tally(self.tally().next_arrival, self.len() + 1);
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
                node.front.set(node);
                node.previous.set(node);
                node.next.set(node);
                return Some(node);
            };
            Some(self.join_group(leader, node))
        };
        // SAFETY: the leader is `node` or the one that was there, and the caller keeps it alive.
        unsafe { self.leaders.edit(node, join) };
        let length = length + usize::from(node.is_waiter());
        self.set_tally(next_arrival.max(node.rank.get().1 + 1), length);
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
        let front = tree::older(leader.front(), Some(node));
        let new_leader = if takes_the_lead { node } else { leader };
        new_leader.armed.set(leader.armed.get());
        new_leader.front.set(tree::link(front));
        new_leader
    }

    pub(crate) fn remove(&self, node: &Node<T>) {
        let (leads, Tally { next_arrival, length }) = (self.leads(node), self.tally());
        let follower = self.follower(node);
        let (ahead, behind) = (self.neighbour(&node.previous), self.neighbour(&node.next));
        ahead.next.set(behind);
        behind.previous.set(ahead);
        // SAFETY: the heir and the front are of the same group, and were inserted.
        unsafe {
            self.leaders.edit(node, |leader| {
                let (leader, heir) = (leader?, if leads { follower? } else { leader? });
                let was_front = ptr::eq(leader.front.get(), node);
                heir.front.set(if was_front { tree::link(follower) } else { leader.front.get() });
                heir.armed.set(leader.armed.get());
                Some(heir)
            });
        }
        node.queue.set(ptr::null());
        self.set_tally(next_arrival, length - usize::from(node.is_waiter()));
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

    /// Arms or disarms the group of `node`.
    pub(crate) fn set_armed(&self, node: &Node<T>, armed: bool) {
        if !self.leads(node) || node.armed.get() != armed {
            self.change_group(node, |leader| leader.armed.set(armed));
        }
    }

    pub(crate) fn arm_all(&self) {
        self.leaders.change_all(self.leaders.root(), &|leader| leader.armed.set(true));
    }

    /// Makes searches pass over `node`, and all ahead of it in its group.
    #[inline(always)]
    pub(crate) fn pass(&self, node: &Node<T>) {
        self.check(node);
        let front = self.follower(node);
        self.change_group(node, move |leader| leader.front.set(tree::link(front)));
    }

    /// Makes searches find `node` again, and all behind it in its group, which it may `arm` too.
    #[inline(always)]
    pub(crate) fn recall(&self, node: &Node<T>, arm: bool) {
        self.change_group(
            node,
            #[inline(always)]
            move |leader| {
                leader.armed.set(leader.armed.get() || arm);
                leader.front.set(tree::link(tree::older(leader.front(), Some(node))));
            },
        );
    }

    /// Passes `change` the leader of `node`.
    #[inline(always)]
    fn change_group(&self, node: &Node<T>, change: impl FnOnce(&Node<T>)) {
        self.check(node);
        // SAFETY: callers make only a node of its group the front.
        unsafe { self.leaders.change_arming(node, change) };
    }
}

#[cfg(all(test, not(loom)))]
mod tests;
