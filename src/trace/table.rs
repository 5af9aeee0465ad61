//! A fixed table of notes, which any thread can read while others come and go.
//!
//! It allocates nothing, so that a primitive still works inside an allocator, and it can't grow. Threads
//! start far apart in it and take no lock, so they share nothing. Its pages cost no memory until used.

use core::cell::{Cell, UnsafeCell};
use core::mem::MaybeUninit;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicU32, AtomicUsize};

pub(super) const SLOTS: usize = 1 << 16;
/// A note looks at so many slots in a row, and then in so many other places, before it is left out.
const REACH: usize = 64;
const TRIES: usize = 8;

// A slot's state. Zero is vacant.
const TAKEN: u32 = 1;
const WRITTEN: u32 = 2;
const READER: u32 = 4;

pub(super) struct Table<T> {
    states: [AtomicU32; SLOTS],
    notes: [UnsafeCell<MaybeUninit<T>>; SLOTS],
    threads: AtomicUsize,
}

// SAFETY: a note is written only by the thread that has just taken its slot from zero, when nobody reads
// it. Readers only copy it.
unsafe impl<T: Send + Sync> Sync for Table<T> {}

std::thread_local! {
    /// Where this thread looks first.
    static CURSOR: Cell<Option<usize>> = const { Cell::new(None) };
}

impl<T: Copy> Table<T> {
    pub(super) const fn new() -> Self {
        Self {
            states: [const { AtomicU32::new(0) }; SLOTS],
            notes: [const { UnsafeCell::new(MaybeUninit::uninit()) }; SLOTS],
            threads: AtomicUsize::new(0),
        }
    }

    /// Gives the note's slot, unless the table is nearly full.
    #[inline(always)]
    pub(super) fn insert(&self, note: impl FnOnce() -> T) -> Option<usize> {
        let slot = self.take()?;
        // SAFETY: the slot is ours, and no reader comes before `WRITTEN`.
        unsafe { (*self.notes[slot].get()).write(note()) };
        self.states[slot].store(TAKEN | WRITTEN, Release);
        Some(slot)
    }

    fn take(&self) -> Option<usize> {
        // An odd multiple of 32 slots, so that each of 2,048 threads starts in cache lines of its own.
        let home = || self.threads.fetch_add(1, Relaxed).wrapping_mul(32 * 1265) % SLOTS;
        // Acquire: the last reader has finished.
        let take = |&slot: &usize| {
            let state = &self.states[slot];
            state.load(Relaxed) == 0 && state.compare_exchange(0, TAKEN, Acquire, Relaxed).is_ok()
        };
        let near = |start: usize| (start..start + REACH).map(|at| at % SLOTS).find(take);
        let slot = CURSOR.get().and_then(near).or_else(|| (0..TRIES).find_map(|_| near(home())))?;
        CURSOR.set(Some(slot));
        Some(slot)
    }

    /// # Safety
    /// The slot is from `insert`, and is not removed during the borrow.
    #[inline]
    pub(super) unsafe fn get(&self, slot: usize) -> &T {
        // SAFETY: so it has been written, and isn't written again.
        unsafe { (*self.notes[slot].get()).assume_init_ref() }
    }

    /// If it `outwaits_readers`, none of them is using the note when it returns.
    ///
    /// # Safety
    /// The slot is from `insert`, and is removed once.
    #[inline]
    pub(super) unsafe fn remove(&self, slot: usize, outwaits_readers: bool) {
        let state = &self.states[slot];
        if outwaits_readers {
            state.fetch_and(!WRITTEN, Relaxed);
            while state.load(Acquire) != TAKEN {
                std::thread::sleep(core::time::Duration::from_micros(10));
            }
        }
        state.fetch_and(!(TAKEN | WRITTEN), Release);
        // Or a thread that holds two at a time would wander through the whole table.
        CURSOR.set(CURSOR.get().map(|at| if at.wrapping_sub(slot) < REACH { slot } else { at }));
    }

    /// Calls `look` if the slot has a note. It must be quick, and neither allocate nor panic.
    #[inline]
    pub(super) fn read<R>(&self, slot: usize, look: impl FnOnce(&T) -> R) -> Option<R> {
        let join = |state| (state & WRITTEN != 0).then(|| state + READER);
        self.states[slot].try_update(Acquire, Relaxed, join).ok()?;
        // SAFETY: it has been written, and can't be taken again while it has a reader.
        let result = look(unsafe { (*self.notes[slot].get()).assume_init_ref() });
        self.states[slot].fetch_sub(READER, Release);
        Some(result)
    }
}
