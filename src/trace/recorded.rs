//! The back end for `diagnostics`: a note for each claim of each guard and each wait, in one table.
//!
//! A guard is noted after its permits are taken, and a total is raised before they are added. So a
//! reader may think that more can be had than really can, but never less.

use super::table::{SLOTS, Table};
use super::{Kind, Label, Look, Probe, Supply, Want, WayOut, forks, subject};
use core::cell::Cell;
use core::panic::Location;
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicI64, AtomicU64};
use std::time::Instant;

pub(crate) type Subject = subject::Subject<1>;

static NOTES: Table<Note> = Table::new();
static HAS_OVERFLOWED: AtomicBool = AtomicBool::new(false);

/// Numbers primitives, from 1.
static PRIMITIVES: AtomicU64 = AtomicU64::new(1);
static THREADS: AtomicU64 = AtomicU64::new(1);

/// What is known of one primitive. Its atomics order nothing: a reader that needs to has its lock.
pub(crate) struct Tag {
    kind: Kind,
    name: Option<&'static str>,
    /// Given at first use. An address would not do: a leaked guard's note outlives the primitive.
    number: AtomicU64,
    permits: i64,
    /// What has been added to those, less what was removed or taken for good.
    growth: AtomicI64,
    /// Of the permits that were taken with no guard, those that no signal has brought back.
    owed: AtomicU64,
    was_consumed: AtomicBool,
}

impl Tag {
    pub(crate) const fn new(kind: Kind, permits: usize) -> Self {
        let (number, growth, owed) = (AtomicU64::new(0), AtomicI64::new(0), AtomicU64::new(0));
        let (permits, was_consumed) = (permits as i64, AtomicBool::new(false));
        Self { kind, name: None, number, permits, growth, owed, was_consumed }
    }

    pub(crate) const fn set_kind(&mut self, kind: Kind) {
        self.kind = kind;
    }

    pub(crate) const fn set_name(&mut self, name: Option<&'static str>) {
        self.name = name;
    }

    pub(crate) const fn name(&self) -> Option<&'static str> {
        self.name
    }

    pub(crate) const fn subject(&self) -> Subject {
        subject::Subject([(self.kind, self.name)])
    }

    /// Permits are about to be added, or with a `sign` of -1, have been removed or refused. It wraps,
    /// since a saturating call may offer any number, and what doesn't fit is then taken off again.
    #[inline]
    pub(crate) fn grow(&self, permits: u64, sign: i64) {
        self.growth.fetch_add(sign.wrapping_mul(permits as i64), Relaxed);
    }

    /// Permits have been taken with no guard, for a signal to bring back.
    #[inline]
    pub(crate) fn consume(&self, permits: u64) {
        if permits > 0 {
            self.was_consumed.store(true, Relaxed);
            self.owed.fetch_add(permits, Relaxed);
            self.grow(permits, -1);
        }
    }

    /// Permits have been added.
    #[inline]
    pub(crate) fn repay(&self, permits: u64) {
        _ = self
            .owed
            .try_update(Relaxed, Relaxed, |owed| (owed > 0).then(|| owed.saturating_sub(permits)));
    }

    pub(crate) fn supply(&self) -> Supply {
        let (growth, was_consumed) = (self.growth.load(Relaxed), self.was_consumed.load(Relaxed));
        // One that began empty and is consumed counts events, of which more may always come.
        let counts_events = self.kind == Kind::Event || was_consumed && self.permits == 0;
        Supply {
            total: self.permits.wrapping_add(growth),
            awaits_signals: counts_events || self.owed.load(Relaxed) > 0,
            is_fixed: self.permits > 0 && growth == 0 && !was_consumed && !counts_events,
        }
    }

    #[inline]
    fn label(&self) -> Label {
        let number = match self.number.load(Relaxed) {
            0 => self.take_number(),
            number => number,
        };
        Label { kind: self.kind, name: self.name, number }
    }

    #[cold]
    fn take_number(&self) -> u64 {
        let new = PRIMITIVES.fetch_add(1, Relaxed);
        self.number.compare_exchange(0, new, Relaxed, Relaxed).err().unwrap_or(new)
    }
}

/// A thread. Its name is copied, since a note may outlive it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Thread {
    pub(crate) number: u64,
    name: [u8; 40],
}

impl Thread {
    #[inline]
    fn current() -> Self {
        if THREAD.get().number == 0 {
            Self::introduce();
        }
        THREAD.get()
    }

    #[cold]
    fn introduce() {
        // First, since a panic's hook or allocator may call the crate.
        let number = THREADS.fetch_add(1, Relaxed);
        THREAD.set(Self { number, name: [0; 40] });
        // It panics late in a thread's exit, and nothing may unwind while a node is queued.
        let (current, mut name) = (std::panic::catch_unwind(std::thread::current).ok(), [0; 40]);
        let whole = current.as_ref().and_then(|thread| thread.name()).unwrap_or_default();
        let cut = &whole[..whole.floor_char_boundary(name.len())];
        name[..cut.len()].copy_from_slice(cut.as_bytes());
        THREAD.set(Self { number, name });
    }

    pub(crate) fn name(&self) -> &str {
        str::from_utf8(&self.name).unwrap_or_default().trim_end_matches('\0')
    }
}

/// The user's line, and whether the call there made a future.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Site {
    pub(crate) line: &'static Location<'static>,
    pub(crate) is_future: bool,
}

std::thread_local! {
    static THREAD: Cell<Thread> = const { Cell::new(Thread { number: 0, name: [0; 40] }) };
    /// Of this thread's latest call or poll.
    static SITE: Cell<Site> = const { Cell::new(Site { line: Location::caller(), is_future: false }) };
    static WAITS: Cell<u64> = const { Cell::new(0) };
}

#[inline]
#[track_caller]
pub(crate) fn called() {
    SITE.set(Site { line: Location::caller(), is_future: false });
}

impl Site {
    /// For a future to keep.
    #[inline]
    #[track_caller]
    pub(crate) fn here() -> Self {
        Self { line: Location::caller(), is_future: true }
    }

    #[inline]
    pub(crate) fn polled(self) {
        SITE.set(self);
    }
}

/// One claim of a guard or a wait.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Note {
    pub(crate) thread: Thread,
    pub(crate) site: Site,
    pub(crate) label: Label,
    pub(crate) amount: u64,
    /// Its place among the claims.
    pub(crate) index: usize,
    pub(crate) role: Role,
    /// The slot of the note before it in the same guard or wait.
    next: Option<u32>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Role {
    Holds { is_owned: bool },
    Waits(Waits),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Waits {
    /// Among its thread's waits.
    pub(crate) number: u64,
    pub(crate) since: Instant,
    pub(crate) way_out: WayOut,
    pub(crate) alternative: usize,
    /// Of the whole wait.
    pub(crate) claims: usize,
    /// As it was when the wait began.
    pub(crate) supply: Supply,
    /// A forked child has the notes of its parent's threads, but not the threads.
    process: u32,
    probe: Option<Erased>,
}

#[derive(Clone, Copy, Debug)]
struct Erased(*const dyn Probe, usize);

// SAFETY: a probe is made to be used from another thread, and only `all` follows the pointer.
unsafe impl Send for Erased {}
// SAFETY: as above.
unsafe impl Sync for Erased {}

/// Where a claim that waits stands now.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Place {
    /// It waits for no permits, or is a future's, whose semaphore may be gone if it was leaked.
    Unknown,
    NotQueued,
    Queued(Look),
}

/// Every note, each as it was at some moment.
pub(crate) fn all() -> impl Iterator<Item = (Note, Place)> {
    let process = forks::checked_generation();
    let read = move |note: &Note| match note.role {
        Role::Waits(waits) if waits.process != process => None,
        Role::Waits(Waits { probe: Some(Erased(probe, claim)), .. }) => {
            // SAFETY: `Wait::during` borrows the probe until this note's readers have finished.
            let look = unsafe { &*probe }.look(claim);
            Some((*note, look.map_or(Place::NotQueued, Place::Queued)))
        }
        _ => Some((*note, Place::Unknown)),
    };
    (0..SLOTS).filter_map(move |slot| NOTES.read(slot, read).flatten())
}

/// Whether a note has ever been left out for lack of room.
pub(crate) fn has_overflowed() -> bool {
    HAS_OVERFLOWED.load(Relaxed)
}

/// Notes that are in the table until this is dropped. It has the slot of the last.
#[derive(Default)]
struct Chain(Option<u32>);

impl Chain {
    /// `note` is given the slot to point to.
    #[inline(always)]
    fn push(&mut self, note: impl FnOnce(Option<u32>) -> Note) {
        match NOTES.insert(|| note(self.0)) {
            Some(slot) => self.0 = Some(slot as u32),
            None => HAS_OVERFLOWED.store(true, Relaxed),
        }
    }

    fn notes(&self) -> impl Iterator<Item = &Note> {
        // SAFETY: the slots are this chain's, until it is dropped.
        let note = |slot: u32| unsafe { NOTES.get(slot as usize) };
        core::iter::successors(self.0.map(note), move |last| last.next.map(note))
    }
}

impl Drop for Chain {
    #[inline]
    fn drop(&mut self) {
        while let Some(slot) = self.0 {
            // SAFETY: the slot is this chain's, and is forgotten here.
            unsafe {
                let note = NOTES.get(slot as usize);
                let has_probe = matches!(note.role, Role::Waits(Waits { probe: Some(_), .. }));
                self.0 = note.next;
                NOTES.remove(slot as usize, has_probe);
            }
        }
    }
}

/// The calls come first, so that the fields can go straight to their slot.
#[inline(always)]
fn note(tag: &Tag, amount: u64, index: usize, role: Role, next: Option<u32>) -> Note {
    let label = tag.label();
    Note { thread: Thread::current(), site: SITE.get(), label, amount, index, role, next }
}

/// A guard's notes.
#[derive(Default)]
pub(crate) struct Hold(Chain);

impl Hold {
    /// This thread's latest call has taken so much of each, under a guard that owns it or borrows it.
    #[inline]
    pub(crate) fn new<'a>(claims: impl IntoIterator<Item = (&'a Tag, u64, bool)>) -> Self {
        let mut chain = Chain::default();
        for (index, (tag, amount, is_owned)) in claims.into_iter().enumerate() {
            if amount > 0 {
                chain.push(|next| note(tag, amount, index, Role::Holds { is_owned }, next));
            }
        }
        Self(chain)
    }

    /// Taken by the same call, but with new amounts, from each claim's index and old amount.
    pub(crate) fn changed(&self, change: impl Fn(usize, u64) -> u64) -> Self {
        let mut chain = Chain::default();
        let notes =
            self.0.notes().map(|old| Note { amount: change(old.index, old.amount), ..*old });
        notes
            .filter(|note| note.amount > 0)
            .for_each(|note| chain.push(|next| Note { next, ..note }));
        Self(chain)
    }

    #[inline]
    pub(crate) fn end(&mut self) {
        *self = Self::default();
    }
}

/// A wait's notes.
#[derive(Default)]
pub(crate) struct Wait(Chain);

impl Wait {
    pub(crate) fn of_future<'a>(wants: impl Iterator<Item = Want<'a, Tag>> + Clone) -> Self {
        Self::new(WayOut::Cancelling, wants.map(|want| Want { probe: None, ..want }))
    }

    /// Notes this thread's wait while `block` runs, if there is a `way_out` or it is known to have none.
    #[inline]
    pub(crate) fn during<'a, R>(
        way_out: Option<WayOut>,
        wants: impl Iterator<Item = Want<'a, Tag>> + Clone,
        block: impl FnOnce() -> R,
    ) -> R {
        let (site, _wait) = (SITE.get(), way_out.map(|way_out| Self::new(way_out, wants)));
        let result = block();
        // A waker or a predicate may have called the crate.
        SITE.set(site);
        result
    }

    /// If it has probes, it must be dropped within `'a`.
    fn new<'a>(way_out: WayOut, wants: impl Iterator<Item = Want<'a, Tag>> + Clone) -> Self {
        let (number, since) = (WAITS.replace(WAITS.get() + 1), Instant::now());
        let (claims, process) = (wants.clone().count(), forks::generation());
        let mut chain = Chain::default();
        for (index, Want { tag, threshold, alternative, probe }) in wants.enumerate() {
            let probe = probe.map(|(probe, claim)| {
                // SAFETY: this only erases the lifetime, which the caller sees to.
                Erased(
                    unsafe { core::mem::transmute::<&dyn Probe, *const dyn Probe>(probe) },
                    claim,
                )
            });
            let supply = tag.supply();
            let waits =
                Waits { number, since, way_out, alternative, claims, supply, process, probe };
            chain.push(|next| note(tag, threshold, index, Role::Waits(waits), next));
        }
        Self(chain)
    }
}
