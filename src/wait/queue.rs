//! The one queue of waiting threads. Its nodes live on their threads' stacks.
//!
//! Nodes stand in order of (priority, arrival). Nodes that wait for the same thing form a group,
//! and only its oldest, the leader, stands in the line. If a leader can't be served, neither can
//! its followers, so a walk along the line costs nothing for them. When a leader goes, the next
//! of its group enters the line at its own place.
//!
//! ```text
//! head -> A1 <-> B2 <-> C5      the line: a ring of leaders
//!         |      |
//!         A3     B4             a group: a ring of like nodes, oldest first
//!         |
//!         A6
//! ```
//!
//! The queue has no lock, and is not `Sync`: its owner serialises every use of it and its nodes.

use crate::sys::{cell::Cell, const_fn};
use core::{iter, ops::Deref, ptr};

/// How many leaders a newcomer compares itself with, so that joining takes bounded time.
const GROUPS_SEARCHED: usize = 64;

/// Null, or a node that is in the queue or has just been removed from it.
type Link<T> = Cell<*const Node<T>>;

pub(crate) struct Queue<T> {
    head: Link<T>,
}

pub(crate) struct Node<T> {
    value: T,
    /// The queue counts such nodes, so that its owner need not look for them in vain.
    marked: bool,
    /// The queue that this node is in, or null.
    queue: Cell<*const Queue<T>>,
    /// Priority, then arrival.
    rank: Cell<(i64, u64)>,
    /// Valid in the head. Kept here, it makes the queue one word.
    tally: Cell<Tally>,
    /// Null in a follower.
    line: Ring<T>,
    group: Ring<T>,
    /// Chains nodes during [`Queue::select`].
    scratch: Link<T>,
}

#[derive(Clone, Copy, Default)]
struct Tally {
    arrivals: u64,
    length: u32,
    marked: u32,
}

struct Ring<T> {
    previous: Link<T>,
    next: Link<T>,
}

/// What [`Queue::select`] does with a node.
pub(crate) enum Choice {
    Pick,
    /// Leaves the node, and the rest of its group.
    Pass,
    Stop,
}

impl<T> Node<T> {
    #[inline]
    pub(crate) fn new(value: T) -> Self {
        let ring = || Ring { previous: Cell::new(ptr::null()), next: Cell::new(ptr::null()) };
        Self {
            value,
            marked: false,
            queue: Cell::new(ptr::null()),
            rank: Cell::new((0, 0)),
            tally: Cell::new(Tally::default()),
            line: ring(),
            group: ring(),
            scratch: Cell::new(ptr::null()),
        }
    }

    #[inline]
    pub(crate) fn marked(self, marked: bool) -> Self {
        Self { marked, ..self }
    }

    pub(crate) fn into_inner(self) -> T {
        self.value
    }

    pub(crate) fn priority(&self) -> i64 {
        self.rank.get().0
    }

    fn precedes(&self, other: &Self) -> bool {
        self.rank.get() < other.rank.get()
    }

    fn leads(&self) -> bool {
        !self.line.next.get().is_null()
    }
}

impl<T> Deref for Node<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T> Queue<T> {
    const_fn! {
        pub(crate) fn new() -> Self {
            Self { head: Cell::new(ptr::null()) }
        }
    }

    #[inline]
    fn follow(&self, link: &Link<T>) -> Option<&Node<T>> {
        // SAFETY: links name only inserted nodes, which `insert`'s caller keeps alive for as long
        // as this borrow of the queue can last.
        unsafe { link.get().as_ref() }
    }

    fn neighbour(&self, link: &Link<T>) -> &Node<T> {
        self.follow(link).expect("a ring has no end")
    }

    #[inline]
    pub(crate) fn first(&self) -> Option<&Node<T>> {
        self.follow(&self.head)
    }

    /// The latest of the nodes that are like `leader`.
    pub(crate) fn last_like(&self, leader: &Node<T>) -> &Node<T> {
        debug_assert!(self.contains(leader));
        self.neighbour(&leader.group.previous)
    }

    pub(crate) fn len(&self) -> usize {
        self.first().map_or(0, |head| head.tally.get().length as usize)
    }

    pub(crate) fn has_marked(&self) -> bool {
        self.first().is_some_and(|head| head.tally.get().marked > 0)
    }

    pub(crate) fn is_first(&self, node: &Node<T>) -> bool {
        ptr::eq(self.head.get(), node)
    }

    pub(crate) fn contains(&self, node: &Node<T>) -> bool {
        ptr::eq(node.queue.get(), self)
    }

    /// The leader behind `leader`, or the first if that is `None`.
    pub(crate) fn behind(&self, leader: Option<&Node<T>>) -> Option<&Node<T>> {
        let Some(leader) = leader else { return self.first() };
        debug_assert!(self.contains(leader));
        Some(self.neighbour(&leader.line.next)).filter(|next| !self.is_first(next))
    }

    /// The leader ahead of `leader`.
    pub(crate) fn ahead(&self, leader: &Node<T>) -> Option<&Node<T>> {
        debug_assert!(self.contains(leader));
        (!self.is_first(leader)).then(|| self.neighbour(&leader.line.previous))
    }

    pub(crate) fn leaders(&self) -> impl Iterator<Item = &Node<T>> {
        iter::successors(self.first(), |leader| self.behind(Some(leader)))
    }

    fn leaders_from_last(&self) -> impl Iterator<Item = &Node<T>> {
        let last = self.first().map(|head| self.neighbour(&head.line.previous));
        iter::successors(last, |leader| self.ahead(leader))
    }

    /// Puts `node` behind all of smaller or equal priority, in the group of a leader that is
    /// `alike`, if there is one.
    ///
    /// # Safety
    /// `node` is in no queue. It stays alive and in place until it has been removed, and the
    /// borrow of the queue through which it was removed is no longer used.
    pub(crate) unsafe fn insert(&self, node: &Node<T>, priority: i64, alike: impl Fn(&T) -> bool) {
        self.link(node, priority, GROUPS_SEARCHED, alike);
    }

    /// Puts `node` last, as a leader.
    ///
    /// # Safety
    /// As for [`insert`](Self::insert).
    pub(crate) unsafe fn push(&self, node: &Node<T>) {
        self.link(node, i64::MAX, 0, |_| false);
    }

    #[inline]
    fn link(&self, node: &Node<T>, priority: i64, searched: usize, alike: impl Fn(&T) -> bool) {
        debug_assert!(node.queue.get().is_null());
        node.queue.set(self);
        node.group.close(node);
        let Some(head) = self.first() else {
            node.rank.set((priority, 0));
            node.tally.set(Tally::default().with(node));
            node.line.close(node);
            return self.head.set(node);
        };
        node.rank.set((priority, head.tally.replace(head.tally.get().with(node)).arrivals));
        let mut recent = self.leaders_from_last().take(searched);
        if let Some(leader) = recent.find(|leader| leader.priority() == priority && alike(leader)) {
            node.line.next.set(ptr::null());
            self.link_after(self.neighbour(&leader.group.previous), node, |node| &node.group);
        } else if let Some(ahead) = self.leaders_from_last().find(|leader| leader.precedes(node)) {
            self.link_after(ahead, node, |node| &node.line);
        } else {
            self.link_after(self.neighbour(&head.line.previous), node, |node| &node.line);
            node.tally.set(head.tally.get());
            self.head.set(node);
        }
    }

    pub(crate) fn remove(&self, node: &Node<T>) {
        assert!(self.contains(node));
        let tally = &self.neighbour(&self.head).tally;
        tally.set(tally.get().without(node));
        let heir = self.follower_after(node);
        self.unlink(node, |node| &node.group);
        if node.leads() {
            if let Some(heir) = heir {
                let mut ahead = node;
                while let Some(next) = self.behind(Some(ahead)).filter(|next| next.precedes(heir)) {
                    ahead = next;
                }
                self.link_after(ahead, heir, |node| &node.line);
            }
            if self.is_first(node) {
                let next = self.behind(Some(node));
                next.inspect(|next| next.tally.set(node.tally.get()));
                self.head.set(next.map_or(ptr::null(), ptr::from_ref));
            }
            self.unlink(node, |node| &node.line);
        }
        node.queue.set(ptr::null());
    }

    #[inline]
    pub(crate) fn pop(&self) -> Option<&Node<T>> {
        self.first().inspect(|head| self.remove(head))
    }

    /// Offers the nodes to `choose` in order, followers included, and yields those that it picked.
    /// The queue is unchanged. Each may be removed as it is yielded.
    pub(crate) fn select<'q>(
        &'q self,
        choose: &mut dyn FnMut(&Node<T>) -> Choice,
    ) -> impl Iterator<Item = &'q Node<T>> + use<'q, T> {
        let picked: Link<T> = Cell::new(ptr::null());
        let mut last_picked = &picked;
        // The followers whose turn has come, in order: at most one of each group.
        let followers: Link<T> = Cell::new(ptr::null());
        let mut leader = self.first();
        loop {
            let node = match self.follow(&followers) {
                Some(follower) if leader.is_none_or(|leader| follower.precedes(leader)) => {
                    followers.set(follower.scratch.get());
                    follower
                }
                _ => {
                    let Some(node) = leader else { break };
                    leader = self.behind(leader);
                    node
                }
            };
            match choose(node) {
                Choice::Pick => {}
                Choice::Pass => continue,
                Choice::Stop => break,
            }
            last_picked.set(node);
            last_picked = &node.scratch;
            if let Some(next) = self.follower_after(node) {
                let mut place = &followers;
                while let Some(ahead) = self.follow(place).filter(|ahead| ahead.precedes(next)) {
                    place = &ahead.scratch;
                }
                next.scratch.set(place.replace(next));
            }
        }
        last_picked.set(ptr::null());
        iter::successors(self.follow(&picked), |node| self.follow(&node.scratch))
    }

    fn follower_after(&self, node: &Node<T>) -> Option<&Node<T>> {
        Some(self.neighbour(&node.group.next)).filter(|next| !next.leads())
    }

    fn link_after(&self, ahead: &Node<T>, node: &Node<T>, ring: impl Fn(&Node<T>) -> &Ring<T>) {
        let next = self.neighbour(&ring(ahead).next);
        ring(node).previous.set(ahead);
        ring(node).next.set(next);
        ring(next).previous.set(node);
        ring(ahead).next.set(node);
    }

    fn unlink(&self, node: &Node<T>, ring: impl Fn(&Node<T>) -> &Ring<T>) {
        let Ring { previous, next } = ring(node);
        ring(self.neighbour(previous)).next.set(next.get());
        ring(self.neighbour(next)).previous.set(previous.get());
    }
}

impl Tally {
    fn with<T>(self, node: &Node<T>) -> Self {
        let marked = self.marked + u32::from(node.marked);
        Self { arrivals: self.arrivals + 1, length: self.length + 1, marked }
    }

    fn without<T>(self, node: &Node<T>) -> Self {
        Self { length: self.length - 1, marked: self.marked - u32::from(node.marked), ..self }
    }
}

impl<T> Ring<T> {
    /// Makes a ring of one.
    fn close(&self, node: &Node<T>) {
        self.previous.set(node);
        self.next.set(node);
    }
}

#[cfg(all(test, not(loom)))]
mod tests;
