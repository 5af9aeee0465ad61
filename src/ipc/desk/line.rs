//! The waiters, in order of (priority, arrival), and the bound on overtaking the first.
//!
//! The records are the truth. `order`, `wanted` and each semaphore's `first` are made from them.
//! Only the lock's holder changes the line, but a waiter writes its own `bell` and `due` without it.

#![forbid(unsafe_code)]

use super::bits;
use crate::ipc::os::{Extent, File, Word};
use crate::sys::SHUTTLE;
use std::vec::Vec;

pub(crate) const WAITS: usize = if SHUTTLE { 8 } else { 2048 };

/// The states of a waiter's bell, on which it sleeps.
pub(super) mod bell {
    pub(crate) const AWAKE: u64 = 1;
    /// It wakes soon by itself, to patrol.
    pub(crate) const ASLEEP: u64 = 2;
    /// It is far back in the line, and sleeps long.
    pub(crate) const DOZING: u64 = 3;
    /// It is to try again.
    pub(crate) const NUDGED: u64 = 4;
    /// It seems to be stopped, and is out of the order until it runs again.
    pub(crate) const ASIDE: u64 = 5;
}

#[repr(C)]
pub(crate) struct Wait {
    /// Zero if the record is vacant.
    pub(crate) owner: Word,
    pub(super) bell: Word,
    /// When it will next show that it runs.
    pub(super) due: Word,
    pub(crate) priority: Word,
    pub(super) ticket: Word,
    /// The semaphores that it claims.
    pub(crate) mask: Word,
    pub(crate) since: Word,
    /// See [`Standing::bound`].
    pub(super) bound: Word,
}

type Rank = (i64, u64);

impl Wait {
    pub(crate) fn rank(&self) -> Rank {
        (self.priority.signed(), self.ticket.get())
    }

    pub(crate) fn is_aside(&self) -> bool {
        self.bell.get() == bell::ASIDE
    }
}

/// Whose turn it is at one semaphore.
#[repr(C)]
struct Turn {
    first: Word,
    overtaken: Word,
    /// The rank of the waiter for whom that is counted. Those who step ahead of it share the count,
    /// or it could be overtaken without end.
    priority: Word,
    ticket: Word,
}

#[repr(C)]
pub(crate) struct Line {
    /// The semaphores that somebody who isn't nudged may be waiting for.
    pub(super) armed: Word,
    _armed_has_its_own_cache_line: [Word; 7],
    /// The semaphores that somebody in the order claims.
    wanted: Word,
    length: Word,
    pub(super) tickets: Word,
    extent: Extent<WAITS>,
    /// When a waiter's patrol last began or ended.
    pub(super) patrolled: Word,
    _spare: [Word; 3],
    turns: [Turn; 64],
    order: [Word; WAITS],
    pub(super) waits: [Wait; WAITS],
}

/// Where a request stands, which decides whether serving it overtakes anybody.
#[derive(Clone, Copy)]
pub(crate) struct Standing {
    /// Its record, once it has joined.
    pub(super) wait: Option<usize>,
    pub(super) priority: i64,
    /// It is kept back for a first waiter that has been overtaken this often.
    pub(super) bound: u64,
}

impl Standing {
    #[inline]
    pub(crate) fn newcomer(bound: u64) -> Self {
        Self { wait: None, priority: 0, bound }
    }
}

impl Line {
    pub(crate) fn initialize(&self) {
        self.extent.clear();
    }

    #[inline]
    pub(crate) fn wanted(&self) -> u64 {
        self.wanted.get()
    }

    #[inline]
    pub(crate) fn is_armed(&self, mask: u64) -> bool {
        self.armed.get() & mask != 0
    }

    /// The records that are in use, with their numbers.
    pub(crate) fn records(&self) -> impl Iterator<Item = (usize, &Wait)> {
        self.waits[..self.extent.get()].iter().enumerate().filter(|(_, wait)| wait.owner.get() != 0)
    }

    /// How many waiters are alive. It needs no lock.
    pub(crate) fn living(&self, file: &File) -> usize {
        // A forked child must join before it can see who lives. If it can't, it counts them all.
        _ = file.id();
        self.records().filter(|(_, wait)| file.is_alive(wait.owner.get())).count()
    }

    pub(super) fn length(&self) -> usize {
        self.length.get().min(WAITS as u64) as usize
    }

    fn places(&self) -> &[Word] {
        &self.order[..self.length()]
    }

    /// The numbers of the waiters' records, from the first on.
    pub(super) fn order(&self) -> impl Iterator<Item = usize> {
        self.places().iter().map(|place| place.get() as usize % WAITS)
    }

    fn first(&self, semaphore: usize) -> usize {
        self.turns[semaphore].first.get() as usize % WAITS
    }

    pub(super) fn is_first_anywhere(&self, index: usize) -> bool {
        bits(self.waits[index].mask.get()).any(|semaphore| self.first(semaphore) == index)
    }

    /// For a semaphore that is wanted.
    fn overtakes(&self, semaphore: usize, standing: Standing) -> bool {
        match standing.wait {
            Some(index) => self.first(semaphore) != index,
            None => self.waits[self.first(semaphore)].priority.signed() <= standing.priority,
        }
    }

    /// Whether a semaphore that is wanted is kept for a waiter ahead.
    pub(super) fn keeps_back(&self, semaphore: usize, standing: Standing) -> bool {
        self.turns[semaphore].overtaken.get() >= standing.bound
            && self.overtakes(semaphore, standing)
    }

    /// Whether fairness lets a request be served now. If so, it must be.
    #[inline]
    pub(crate) fn admit(&self, mask: u64, standing: Standing) -> bool {
        let contested = bits(mask & self.wanted.get());
        if contested.clone().any(|semaphore| self.keeps_back(semaphore, standing)) {
            return false;
        }
        let overtaken = contested.filter(|&semaphore| self.overtakes(semaphore, standing));
        overtaken.for_each(|semaphore| self.turns[semaphore].overtaken.add(1));
        true
    }

    /// The number of a vacant record, for the caller to fill.
    pub(super) fn claim(&self) -> Option<usize> {
        self.extent.claim(|index| self.waits[index].owner.get() == 0)
    }

    /// Puts a record that is not in the order into it.
    pub(super) fn insert(&self, index: usize) {
        let (rank, mut place) = (self.waits[index].rank(), self.length().min(WAITS - 1));
        self.length.set(place as u64 + 1);
        while let Some(ahead) = place.checked_sub(1).map(|place| self.order[place].get())
            && self.waits[ahead as usize % WAITS].rank() > rank
        {
            self.order[place].set(ahead);
            place -= 1;
        }
        self.order[place].set(index as u64);
        self.elect(self.waits[index].mask.get());
    }

    /// Takes a record out of the order, and vacates it.
    pub(super) fn remove(&self, index: usize) {
        let places = self.places();
        if let Some(place) = places.iter().position(|place| place.get() == index as u64) {
            places[place..].windows(2).for_each(|pair| pair[0].set(pair[1].get()));
            self.length.set(places.len() as u64 - 1);
        }
        self.elect(self.waits[index].mask.get());
        self.waits[index].owner.set(0);
        self.extent.shrink(|index| self.waits[index].owner.get() == 0);
    }

    /// Calls `found` with each semaphore of `mask` and its first waiter. Returns those that have one.
    fn find_firsts(&self, mask: u64, mut found: impl FnMut(usize, usize)) -> u64 {
        let (mut order, mut sought) = (self.order(), mask);
        while sought != 0
            && let Some(index) = order.next()
        {
            let claimed = self.waits[index].mask.get() & sought;
            bits(claimed).for_each(|semaphore| found(semaphore, index));
            sought &= !claimed;
        }
        mask & !sought
    }

    /// Brings the turns of these semaphores up to date with the order.
    fn elect(&self, mask: u64) {
        let were_wanted = self.wanted.get();
        let wanted = self.find_firsts(mask, |semaphore, index| {
            let (turn, rank) = (&self.turns[semaphore], self.waits[index].rank());
            let counted_for = (turn.priority.signed(), turn.ticket.get());
            if were_wanted & 1 << semaphore == 0 || rank > counted_for {
                turn.overtaken.set(0);
                turn.priority.set(rank.0 as u64);
                turn.ticket.set(rank.1);
            }
            turn.first.set(index as u64);
        });
        self.wanted.set(were_wanted & !mask | wanted);
    }

    fn true_order(&self) -> Vec<usize> {
        let standing = self.records().filter(|(_, wait)| !wait.is_aside());
        let mut ranked = Vec::from_iter(standing.map(|(index, wait)| (wait.rank(), index)));
        ranked.sort_unstable();
        ranked.into_iter().map(|(_, index)| index).collect()
    }

    /// Whether the caches agree with the records.
    pub(super) fn is_sound(&self, all: u64) -> bool {
        let mut firsts_agree = true;
        let wanted = self.find_firsts(all, |at, index| firsts_agree &= self.first(at) == index);
        firsts_agree && wanted == self.wanted.get() && self.order().eq(self.true_order())
    }

    pub(super) fn rebuild(&self) {
        self.extent.shrink(|index| self.waits[index].owner.get() == 0);
        let order = self.true_order();
        self.order.iter().zip(&order).for_each(|(place, &index)| place.set(index as u64));
        self.length.set(order.len() as u64);
        self.elect(u64::MAX);
    }
}
