//! The two ends of a ring, and where their words lie.
//!
//! Each end has a word that counts the messages that have passed it. A sender makes the tail `BUSY`,
//! fills a slot, and stores the new count, which also frees the end. A receiver does the same at the
//! head.
//!
//! Every store to a word is Release, and every claim of an end and reading of a count is Acquire.
//! So each use of an end follows the last, a receiver sees the messages that the tail counts, and a
//! sender reuses a slot only after the head has counted it.
//!
//! A call can return while others still see its end `BUSY`. So claims are also SeqCst, and whoever is
//! about to report on the ring first lets it [`settle`](End::settle). Then a send that came before,
//! in any order that a program can observe, is never missed.

use super::slots::{Inline, Slots};
use crate::sys::atomic::AtomicU64;
use crate::sys::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::sys::{cell::Cell, const_fn, futex, unchecked};
use crate::wait::Stall;

/// A thread is using this end. Nobody else writes to the word, and it will wake nobody.
const BUSY: u64 = 1;
/// Only the holder of the mailbox's lock may use this end.
pub(super) const DIVERTED: u64 = 1 << 1;
/// For good. Only the tail has it, and is then `DIVERTED` too.
pub(super) const CLOSED: u64 = 1 << 2;
/// The count is in the bits above. At a billion messages a second, it lasts for 73 years.
pub(super) const ONE: u64 = 1 << 3;

pub(super) const TAIL: usize = 0;
pub(super) const HEAD: usize = 1;

/// Why an end can't be claimed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Obstacle {
    /// The ring is full, for a sender, or empty, for a receiver.
    Unready,
    /// The same, for good.
    Closed,
    Busy,
    /// The call is for the whole ring.
    Diverted,
}

pub(super) struct Ends {
    lines: [Line; 2],
    small: Small,
}

/// Each end has a cache line, so that senders and receivers don't slow each other.
#[repr(align(64))]
struct Line {
    word: AtomicU64,
    /// A count that this end may reach, as of its last look at the other. It is exact for whoever
    /// has the end, and a hint for the rest.
    limit: unchecked::AtomicU64,
    /// The slots, and the one that this end uses next. For whoever has the end.
    cursor: Cell<(Slots, usize)>,
    capacity: usize,
}

/// With only a few slots, each side must see all that the other does. So such a ring has its words
/// and its messages in one cache line.
#[repr(align(64))]
struct Small {
    words: [AtomicU64; 2],
    slots: Inline,
}

impl Line {
    const_fn! {
        fn new<T>(capacity: usize) -> Self {
            Self {
                word: AtomicU64::new(DIVERTED),
                limit: unchecked::AtomicU64::new(0),
                cursor: Cell::new((Slots::unallocated::<T>(capacity), 0)),
                capacity,
            }
        }
    }
}

impl Ends {
    const_fn! {
        pub(super) fn new<T>(capacity: usize) -> Self {
            let words = [AtomicU64::new(DIVERTED), AtomicU64::new(DIVERTED)];
            Self {
                lines: [Line::new::<T>(capacity), Line::new::<T>(capacity)],
                small: Small { words, slots: Inline::new() },
            }
        }
    }

    /// The tail and the head of a ring that was made for `T`. It reads only the line of `reader`.
    #[inline(always)]
    pub(super) fn both<T>(&self, reader: usize) -> [End<'_>; 2] {
        let capacity = self.lines[reader].capacity;
        let inline = Inline::fits::<T>(capacity).then_some(&self.small.slots);
        let end = |which: usize| {
            let line = &self.lines[which];
            let word = if inline.is_some() { &self.small.words[which] } else { &line.word };
            End { word, capacity, line, inline }
        };
        [end(TAIL), end(HEAD)]
    }
}

#[derive(Clone, Copy)]
pub(super) struct End<'a> {
    pub(super) word: &'a AtomicU64,
    pub(super) capacity: usize,
    line: &'a Line,
    inline: Option<&'a Inline>,
}

impl End<'_> {
    #[inline]
    pub(super) fn count(self) -> u64 {
        self.word.load(Acquire) / ONE
    }

    /// Whether a message is known to fit, without a look at the other end.
    #[inline]
    pub(super) fn is_within_limit(self, word: u64) -> bool {
        word / ONE < self.line.limit.load(Relaxed)
    }

    /// Makes the end `BUSY`, if it still holds `word`.
    #[inline]
    pub(super) fn claim(self, word: u64) -> Result<(), Obstacle> {
        if word & (BUSY | DIVERTED) != 0 {
            return Err(if word & DIVERTED != 0 { Obstacle::Diverted } else { Obstacle::Busy });
        }
        let claimed = self.word.compare_exchange(word, word | BUSY, SeqCst, Relaxed);
        claimed.map(drop).map_err(|_| Obstacle::Busy)
    }

    /// Keeps a claim if its message is within the limit. `limit` finds a fresher one.
    #[inline]
    pub(super) fn confirm(self, word: u64, limit: impl FnOnce() -> u64) -> Result<(), Obstacle> {
        if !self.is_within_limit(word) {
            let limit = limit();
            if word / ONE >= limit {
                self.word.store(word, Release);
                return Err(Obstacle::Diverted);
            }
            self.line.limit.store(limit, Relaxed);
        }
        Ok(())
    }

    /// Waits, without writing, until a use of this end that is under way has ended.
    #[inline]
    pub(super) fn settle(self) {
        let (word, mut stall) = (self.word.load(SeqCst), Stall::new());
        while word & BUSY != 0 && self.word.load(Relaxed) == word {
            self.pause(word, &mut stall);
        }
    }

    #[cold]
    fn pause(self, busy_word: u64, stall: &mut Stall) {
        if !stall.spin() {
            futex::nap(self.word, busy_word, stall.nap());
        }
    }

    /// Keeps all others off this end, for the holder of the lock. Returns the word.
    #[inline]
    pub(super) fn seize(self) -> u64 {
        let mut stall = Stall::new();
        loop {
            let word = self.word.load(Relaxed);
            match self.claim(word) {
                Ok(()) => return word | BUSY,
                // The lock orders us after its last holder, who alone has used the end.
                Err(Obstacle::Diverted) => return word,
                Err(_) if word & BUSY != 0 => self.pause(word, &mut stall),
                Err(_) => {}
            }
        }
    }

    /// This and the next two are for whoever has the end.
    #[inline]
    pub(super) fn slots(self) -> Slots {
        let (slots, _) = self.line.cursor.get();
        self.inline.map_or(slots, |inline| slots.within(inline))
    }

    /// Returns the index of the next slot, and moves on.
    #[inline]
    pub(super) fn advance(self) -> usize {
        let (slots, index) = self.line.cursor.get();
        self.line.cursor.set((slots, if index + 1 == slots.count() { 0 } else { index + 1 }));
        index
    }

    pub(super) fn move_to(self, slots: Slots, index: usize) {
        self.line.cursor.set((slots, index));
        self.line.limit.store(0, Relaxed);
    }
}
