//! The system as shuttle sees it: files in memory, and processes that can die or stop before any
//! access to a [`Word`]. Each thread is a process of its own.
//!
//! Until a process dies or stops, no sleep ends by itself, so that a lost wake-up is a deadlock and
//! no patrol can hide it. From then on, every sleep lets its time pass.

use super::Word;
use crate::ipc::Error;
use crate::wait::Patience;
use core::cell::{Cell, RefCell};
use core::future::poll_fn;
use core::sync::atomic::{AtomicU64, Ordering::Relaxed};
use core::task::{Poll, Waker};
use shuttle::rand::{Rng, thread_rng};
use shuttle::thread;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::{boxed::Box, string::String, sync::Arc, time::Duration, vec::Vec};

#[derive(Default)]
struct World {
    files: BTreeMap<PathBuf, Arc<[Word]>>,
    ids: u64,
    /// The ids that are alive, with their processes.
    living: BTreeMap<u64, usize>,
    /// What becomes of a process, after so many more steps.
    fates: BTreeMap<usize, (usize, checker::Fate)>,
    dead: BTreeSet<usize>,
    sleepers: Vec<(*const Word, Waker)>,
    time_passes: bool,
    clock: u64,
}

std::thread_local! {
    /// Belongs to the real thread, on which all of a scenario's threads take turns.
    static WORLD: RefCell<World> = RefCell::default();
    static IS_ARRANGING: Cell<bool> = const { Cell::new(false) };
}

fn me() -> usize {
    thread::current().id().into()
}

/// A process that has died unwinds without letting another run, and changes nothing as it does.
pub(crate) fn has_died() -> bool {
    std::thread::panicking()
}

pub(super) fn step() {
    if has_died() || IS_ARRANGING.get() {
        return;
    }
    thread::sleep(Duration::ZERO);
    let me = me();
    let fate = WORLD.with_borrow_mut(|world| match world.fates.get_mut(&me)? {
        (0, _) => world.fates.remove(&me),
        (steps, _) => {
            *steps -= 1;
            None
        }
    });
    let Some((_, fate)) = fate else { return };
    WORLD.with_borrow_mut(|world| world.time_passes = true);
    wake_where(|_| true);
    match fate {
        checker::Fate::Stops(until) => until(),
        checker::Fate::Dies => checker::die(),
    }
}

/// What the scenarios need besides the public API.
pub mod checker {
    use super::*;

    /// What happens to a process.
    #[allow(missing_debug_implementations)]
    pub enum Fate {
        /// It is killed.
        Dies,
        /// It stands still until this returns.
        Stops(Box<dyn FnOnce()>),
    }

    /// Call it at the start of each execution.
    pub fn reset() {
        WORLD.take();
        IS_ARRANGING.set(false);
    }

    /// Runs the part of a scenario that only sets the scene, with no other thread in between.
    pub fn arrange<R>(scene: impl FnOnce() -> R) -> R {
        IS_ARRANGING.set(true);
        let result = scene();
        IS_ARRANGING.set(false);
        result
    }

    /// Runs `body` as a process that meets its `fate` after so many `steps`, if it takes that many.
    /// Gives `None` if it died.
    pub fn process<R>(steps: usize, fate: Fate, body: impl FnOnce() -> R) -> Option<R> {
        let me = me();
        WORLD.with_borrow_mut(|world| world.fates.insert(me, (steps, fate)));
        let result = std::panic::catch_unwind(core::panic::AssertUnwindSafe(body));
        WORLD.with_borrow_mut(|world| world.fates.remove(&me));
        match result {
            Err(panic) if !WORLD.with_borrow(|world| world.dead.contains(&me)) => {
                std::panic::resume_unwind(panic)
            }
            result => result.ok(),
        }
    }

    /// Kills the calling [`process`].
    pub fn die() -> ! {
        let me = me();
        WORLD.with_borrow_mut(|world| {
            world.living.retain(|_, process| *process != me);
            world.dead.insert(me);
            world.time_passes = true;
        });
        wake_where(|_| true);
        std::panic::resume_unwind(Box::new(()))
    }
}

pub(crate) fn now() -> u64 {
    WORLD.with_borrow(|world| world.clock)
}

pub(crate) fn is_past(patience: Patience) -> bool {
    match patience {
        Patience::Spent => true,
        Patience::Until(_) => !has_died() && thread_rng().gen_ratio(1, 4),
        Patience::Overtime | Patience::Endless => false,
    }
}

/// Only a call with a limit gives up on a lock, so a `try_` call is exact.
pub(crate) fn nap(_: Duration, patience: Patience) -> Duration {
    thread::yield_now();
    let gives_up = matches!(patience, Patience::Until(_))
        && WORLD.with_borrow(|world| world.time_passes)
        && thread_rng().gen_ratio(1, 4);
    if gives_up { Duration::from_secs(1) } else { Duration::ZERO }
}

pub(crate) fn sleep(word: &Word, expected: u64, period: Duration, patience: Patience) {
    if word.get() != expected {
        return;
    }
    let time_passes = WORLD.with_borrow_mut(|world| {
        world.clock += if world.time_passes { period.as_micros().min(30_000) as u64 } else { 0 };
        world.time_passes
    });
    if time_passes || patience != Patience::Endless || thread_rng().gen_ratio(1, 8) {
        return thread::yield_now();
    }
    let mut has_slept = false;
    shuttle::future::block_on(poll_fn(|context| {
        let is_over =
            WORLD.with_borrow(|world| world.time_passes) || word.0.load(Relaxed) != expected;
        if core::mem::replace(&mut has_slept, true) || is_over {
            return Poll::Ready(());
        }
        WORLD.with_borrow_mut(|world| world.sleepers.push((word, context.waker().clone())));
        Poll::Pending
    }));
}

pub(crate) fn wake(word: &Word) {
    step();
    wake_where(|awaited| core::ptr::eq(awaited, word));
}

fn wake_where(chosen: impl Fn(*const Word) -> bool) {
    if !has_died() {
        let woken = WORLD.with_borrow_mut(|world| {
            Vec::from_iter(world.sleepers.extract_if(.., |(word, _)| chosen(*word)))
        });
        woken.into_iter().for_each(|(_, waker)| waker.wake());
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Create,
    Find,
}

pub(crate) fn resolve(name: &Path, _: Purpose) -> Result<PathBuf, Error> {
    Ok(name.into())
}

pub(crate) fn list(_: u64) -> Result<Vec<String>, Error> {
    unimplemented!("the model has no folders")
}

pub(crate) fn heir_has_ended(_: u32, _: u64) -> bool {
    unimplemented!("the model starts no commands")
}

pub(crate) struct File {
    path: PathBuf,
    words: Arc<[Word]>,
    id: u64,
}

impl File {
    pub(crate) fn open(path: &Path) -> Result<Self, Error> {
        step();
        let me = me();
        WORLD.with_borrow_mut(|world| {
            let words = world.files.get(path).ok_or(Error::NotFound { path: path.into() })?.clone();
            world.ids += 1;
            let id = world.ids + super::NOBODY;
            world.living.insert(id, me);
            Ok(Self { path: path.into(), words, id })
        })
    }

    pub(crate) fn open_target(path: &Path) -> Result<Self, Error> {
        Self::open(path)
    }

    pub(crate) fn create(path: &Path, length: usize, fill: impl Fn(&[Word])) -> Result<(), Error> {
        step();
        let words: Arc<[Word]> = (0..length).map(|_| Word(AtomicU64::new(0))).collect();
        let was_arranging = IS_ARRANGING.replace(true);
        fill(&words);
        IS_ARRANGING.set(was_arranging);
        WORLD.with_borrow_mut(|world| _ = world.files.entry(path.into()).or_insert(words));
        Ok(())
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn words(&self) -> &[Word] {
        &self.words
    }

    /// A process that has died is like a forked child: its leases and handles do nothing.
    pub(crate) fn current_id(&self) -> u64 {
        if has_died() { 0 } else { self.id }
    }

    pub(crate) fn id(&self) -> Result<u64, Error> {
        Ok(self.id)
    }

    pub(crate) fn pid(&self) -> u32 {
        me() as u32
    }

    pub(crate) fn is_alive(&self, id: u64) -> bool {
        step();
        WORLD.with_borrow(|world| world.living.contains_key(&id))
    }

    pub(crate) fn heir_lives(&self, _: u64, _: u32, _: u64) -> bool {
        unimplemented!("the model starts no commands")
    }

    pub(crate) fn is_named(&self) -> bool {
        step();
        let is_this = |words: &Arc<[Word]>| Arc::ptr_eq(words, &self.words);
        WORLD.with_borrow(|world| world.files.get(&self.path).is_some_and(is_this))
    }

    pub(crate) fn unlink(&self) -> Result<(), Error> {
        step();
        WORLD.with_borrow_mut(|world| world.files.remove(&self.path));
        Ok(())
    }
}

impl Drop for File {
    fn drop(&mut self) {
        WORLD.with_borrow_mut(|world| world.living.remove(&self.id));
    }
}
