//! An AVL tree of linked items, in which each subtree knows its oldest item.
//!
//! So the oldest of a range of levels is found in log n steps, whatever the order of arrival.

use crate::sys::{cell::Cell, const_fn};
use core::{cmp::Ordering, ops::RangeInclusive, ptr};

pub(super) trait Item: Sized {
    fn branch(&self) -> &Cell<Branch<Self>>;
    fn level(&self) -> u64;
    /// The order of the tree, which sorts by level first.
    fn compare(&self, other: &Self) -> Ordering;
    fn is_older_than(&self, other: &Self) -> bool;
    /// Whether it can be the oldest of [`Among::All`].
    fn is_waiter(&self) -> bool;
    /// What stands for it in [`Among::Armed`]: itself, or an item that lives as long as it says so.
    fn armed(&self) -> Option<&Self>;
}

/// Which items a search looks at.
#[derive(Clone, Copy)]
pub(super) enum Among {
    All,
    Armed,
}

/// What an item knows of the subtree that it tops. Each pointer is null, or names an item in it,
/// or what stands for one.
pub(super) struct Branch<I> {
    children: [*const I; 2],
    oldest: *const I,
    oldest_armed: *const I,
    /// The lowest and the highest.
    levels: [u64; 2],
    height: u8,
}

impl<I> Branch<I> {
    pub(super) const EMPTY: Self = Self {
        children: [ptr::null(); 2],
        oldest: ptr::null(),
        oldest_armed: ptr::null(),
        levels: [u64::MAX, 0],
        height: 0,
    };
}

impl<I> Copy for Branch<I> {}

impl<I> Clone for Branch<I> {
    fn clone(&self) -> Self {
        *self
    }
}

pub(super) struct Tree<I> {
    root: Cell<*const I>,
}

#[inline]
pub(super) fn link<I>(item: Option<&I>) -> *const I {
    item.map_or(ptr::null(), ptr::from_ref)
}

fn branch<I: Item>(top: Option<&I>) -> Branch<I> {
    top.map_or(Branch::EMPTY, |top| top.branch().get())
}

#[inline]
fn candidate<I: Item>(item: &I, among: Among) -> Option<&I> {
    match among {
        Among::All => item.is_waiter().then_some(item),
        Among::Armed => item.armed(),
    }
}

#[inline]
pub(super) fn older<'t, I: Item>(one: Option<&'t I>, other: Option<&'t I>) -> Option<&'t I> {
    match (one, other) {
        (Some(one), Some(other)) if other.is_older_than(one) => Some(other),
        _ => one.or(other),
    }
}

impl<I: Item> Tree<I> {
    const_fn! {
        pub(super) fn new() -> Self {
            Self { root: Cell::new(ptr::null()) }
        }
    }

    #[inline]
    fn follow(&self, link: *const I) -> Option<&I> {
        // SAFETY: links name only items of the tree and what stands for them, which `edit`'s caller
        // keeps alive.
        unsafe { link.as_ref() }
    }

    fn children(&self, top: &I) -> [Option<&I>; 2] {
        top.branch().get().children.map(|child| self.follow(child))
    }

    #[inline]
    pub(super) fn root(&self) -> Option<&I> {
        self.follow(self.root.get())
    }

    /// The root, if there is no other item.
    #[inline]
    pub(super) fn only(&self) -> Option<&I> {
        self.root().filter(|root| root.branch().get().height == 1)
    }

    #[inline]
    pub(super) fn oldest(&self) -> Option<&I> {
        self.follow(branch(self.root()).oldest)
    }

    /// The lowest level of any item, or `u64::MAX` if there is none.
    #[inline]
    pub(super) fn lowest_level(&self) -> u64 {
        branch(self.root()).levels[0]
    }

    /// The oldest item under `top` with one of `levels`.
    #[inline(always)]
    pub(super) fn oldest_under<'t>(
        &'t self,
        top: Option<&'t I>,
        levels: &RangeInclusive<u64>,
        among: Among,
    ) -> Option<&'t I> {
        let Branch { levels: [lowest, highest], oldest, oldest_armed, .. } = branch(top);
        if highest < *levels.start() || lowest > *levels.end() {
            None
        } else if levels.contains(&lowest) && levels.contains(&highest) {
            self.follow(if matches!(among, Among::All) { oldest } else { oldest_armed })
        } else {
            self.oldest_by_parts(top?, levels, among)
        }
    }

    fn oldest_by_parts<'t>(
        &'t self,
        top: &'t I,
        levels: &RangeInclusive<u64>,
        among: Among,
    ) -> Option<&'t I> {
        let [left, right] = self.children(top).map(|child| self.oldest_under(child, levels, among));
        let own = levels.contains(&top.level()).then(|| candidate(top, among)).flatten();
        older(older(left, right), own)
    }

    /// Passes `change` each item under `top`. It may change their arming, and nothing else.
    pub(super) fn change_all<'t>(&'t self, top: Option<&'t I>, change: &dyn Fn(&'t I)) {
        if let Some(top) = top {
            change(top);
            self.children(top).into_iter().for_each(|child| self.change_all(child, change));
            self.attach(top, self.children(top));
        }
    }

    /// Passes `change` the item that compares equal to `like`. It may change its arming alone.
    ///
    /// # Safety
    /// There is such an item. What stands for it afterwards meets the terms of [`edit`](Self::edit).
    #[inline(always)]
    pub(super) unsafe fn change_arming(&self, like: &I, change: impl FnOnce(&I)) {
        if let Some(only) = self.only() {
            change(only);
            only.branch().set(Branch { oldest_armed: link(only.armed()), ..only.branch().get() });
        } else {
            self.edited(self.root(), like, move |item| item.inspect(move |item| change(item)));
        }
    }

    /// Passes `change` the item that compares equal to `like`, if any, and puts its result in that
    /// place. An item's age may change only here.
    ///
    /// # Safety
    /// The result compares equal to `like`, and is in no other tree. It stays alive and in place
    /// until it has been taken out, and no reference to it from this tree is used any more. So does
    /// what stands for it, until the next edit of this item.
    #[inline(always)]
    pub(super) unsafe fn edit<'t>(
        &'t self,
        like: &I,
        change: impl FnOnce(Option<&'t I>) -> Option<&'t I>,
    ) {
        let root = self.root();
        // Most trees have one item at most, and need no search.
        self.root.set(link(match root {
            Some(top) if branch(root).height > 1 || like.compare(top).is_ne() => {
                self.edited(root, like, change)
            }
            _ => change(root).map(|new| self.attach(new, [None; 2])),
        }));
    }

    fn edited<'t>(
        &'t self,
        top: Option<&'t I>,
        like: &I,
        change: impl FnOnce(Option<&'t I>) -> Option<&'t I>,
    ) -> Option<&'t I> {
        let Some(top) = top else { return change(None).map(|new| self.attach(new, [None; 2])) };
        let mut children = self.children(top);
        let order = like.compare(top);
        if order.is_ne() {
            let side = usize::from(order.is_gt());
            children[side] = self.edited(children[side], like, change);
            return Some(self.balance(top, children));
        }
        match (change(Some(top)), children) {
            (Some(new), _) => Some(self.attach(new, children)),
            (None, [left, None]) => left,
            (None, [left, Some(right)]) => {
                let mut next = right;
                while let [Some(smaller), _] = self.children(next) {
                    next = smaller;
                }
                let rest = self.edited(Some(right), next, nothing);
                Some(self.balance(next, [left, rest]))
            }
        }
    }

    /// [`attach`](Self::attach), with the rotations that `children` need if their heights differ
    /// by two. Returns the new top.
    fn balance<'t>(&'t self, top: &'t I, children: [Option<&'t I>; 2]) -> &'t I {
        let height = |top| branch(top).height;
        let tall = usize::from(height(children[1]) > height(children[0]));
        let short = 1 - tall;
        let attach = |top, on_tall_side, on_short_side| {
            let children = [on_tall_side, on_short_side];
            self.attach(top, [children[tall], children[short]])
        };
        let Some(child) = children[tall].filter(|&c| height(Some(c)) > height(children[short]) + 1)
        else {
            return self.attach(top, children);
        };
        let (outer, inner) = (self.children(child)[tall], self.children(child)[short]);
        match inner.filter(|_| height(inner) > height(outer)) {
            None => attach(child, outer, Some(attach(top, inner, children[short]))),
            Some(inner) => {
                let below = self.children(inner);
                let child = attach(child, outer, below[tall]);
                attach(inner, Some(child), Some(attach(top, below[short], children[short])))
            }
        }
    }

    #[inline(always)]
    fn attach<'t>(&'t self, top: &'t I, children: [Option<&'t I>; 2]) -> &'t I {
        let [left, right] = children.map(branch);
        let oldest =
            |own, left, right| link(older(own, older(self.follow(left), self.follow(right))));
        let armed = candidate(top, Among::Armed);
        top.branch().set(Branch {
            children: children.map(link),
            oldest: oldest(candidate(top, Among::All), left.oldest, right.oldest),
            oldest_armed: oldest(armed, left.oldest_armed, right.oldest_armed),
            levels: [left.levels[0].min(top.level()), right.levels[1].max(top.level())],
            height: left.height.max(right.height) + 1,
        });
        top
    }

    /// The most items on a path from the root, counted afresh.
    #[cfg(all(test, not(loom)))]
    pub(super) fn depth(&self, top: Option<&I>) -> u32 {
        let below = |top| self.children(top).map(|child| self.depth(child));
        top.map(below).map_or(0, |[left, right]| left.max(right) + 1)
    }
}

/// The change that takes an item out. A closure in `edited` would make its type endless.
fn nothing<I>(_: Option<&I>) -> Option<&I> {
    None
}
