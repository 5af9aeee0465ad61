//! P and Swait for a task: the first poll joins, each later one retries, and a drop withdraws.
//!
//! Models: `tasks` in `loom-tests/tests/blocking`.

use super::choice::Choice;
use super::class::Class;
use super::error::AcquireError;
use super::fast::{self, Receipt};
use super::lock::{Locks, shortcut_or_else};
use super::raw::{Entry, HasRaw, Need, Owner};
use super::release::{Excess, release};
use super::shortcut::retry_alone;
use super::steps;
use super::storage::{Lists, Storage};
use crate::sys::abandoned;
use crate::trace::{self, Site};
use crate::wait::{ENDED, Node, Outcome, Retried, Task};
use core::task::{Poll, Waker, ready};
use core::{cell::Cell, iter, pin::Pin};

/// What every future of the crate is made of.
pub(crate) struct Wait<L: Lists> {
    /// Dropped before the claims, which may own the semaphores.
    queued: Option<Queued<L>>,
    /// `None` once it has ended.
    lists: Option<L>,
    pub(crate) priority: i64,
    site: Site,
}

// SAFETY: it adds to `L` only a waker, and requests that any holder of their locks may use.
unsafe impl<L: Lists + Send> Send for Wait<L> {}
// SAFETY: a shared reference gives access to nothing but `L`.
unsafe impl<L: Lists + Sync> Sync for Wait<L> {}

struct Queued<L: Lists> {
    storage: Storage<L>,
    task: Task,
    bell: Node<Entry>,
    /// False once it has left its queues.
    is_waiting: Cell<bool>,
    noted: Cell<trace::Wait>,
}

/// The index of the list that was taken.
type Polled = Poll<Result<usize, AcquireError>>;

impl<S: HasRaw> Wait<Lone<S>> {
    #[inline]
    #[track_caller]
    pub(crate) fn lone(semaphore: S, threshold: usize, demand: usize) -> Self {
        Self {
            queued: None,
            lists: Some(Lone { semaphore, threshold, demand }),
            priority: 0,
            site: Site::here(),
        }
    }
}

impl<L: Lists> Wait<L> {
    /// If the future is leaked, a release on one of its semaphores still looks at the others. So
    /// they must live for ever.
    #[inline]
    #[track_caller]
    pub(crate) fn several(lists: L) -> Self
    where
        L: 'static,
    {
        Self { queued: None, lists: Some(lists), priority: 0, site: Site::here() }
    }

    /// Gives the lists back, with the index of the one that was taken.
    #[inline(always)]
    #[track_caller]
    pub(crate) fn poll(
        self: Pin<&mut Self>,
        waker: &Waker,
    ) -> Poll<Result<(L, usize, Receipt), AcquireError>> {
        // SAFETY: `queued` is never moved, and `lists` only while nothing points to it.
        let this = unsafe { self.get_unchecked_mut() };
        this.site.polled();
        if this.queued.is_none() {
            let lists = this.lists.take().expect(ENDED);
            match lists.take_first(this.priority) {
                Some(receipt) => return Poll::Ready(Ok((lists, 0, receipt))),
                None => this.lists = Some(lists),
            }
        }
        let lists = this.lists.as_ref().expect(ENDED);
        let taken = ready!(match &this.queued {
            Some(queued) => queued.retry(waker),
            // SAFETY: both are pinned with us, so that if we are leaked, they are too. The
            // constructors see to the semaphores.
            None => unsafe { join(&mut this.queued, lists, this.priority, waker) },
        });
        this.queued = None;
        // A waker may have called the crate.
        this.site.polled();
        let lists = this.lists.take().expect(ENDED);
        Poll::Ready(taken.map(|index| (lists, index, Receipt::NONE)))
    }

    pub(crate) fn is_queued(&self) -> bool {
        self.queued.is_some()
    }
}

/// The first poll, once the fast path has declined.
///
/// # Safety
/// `slot` and `lists` meet the terms of [`Storage::link`].
#[cold]
#[inline(never)]
unsafe fn join<L: Lists>(
    slot: &mut Option<Queued<L>>,
    lists: &L,
    priority: i64,
    waker: &Waker,
) -> Polled {
    // The clone is user code, so it comes first.
    let (task, bell) = (Task::new(waker.clone()), Entry::of_class(Class::Bell, 0, 0));
    let storage = Storage::new(lists, true)?;
    // Others will point to the task and the bell, so they are never borrowed as `&mut`.
    let queued = slot.insert(Queued {
        storage,
        task,
        bell,
        is_waiting: Cell::new(false),
        noted: Cell::default(),
    });
    // SAFETY: the caller's, and dropping `Queued` takes it out of its queues.
    let choice = unsafe { queued.storage.link(lists, Owner::Task(&queued.task, &queued.bell)) };
    queued.is_waiting.set(true);
    queued.noted.set(trace::Wait::of_future(choice.wants()));
    polled(&choice, steps::join(&choice, priority, false), &queued.is_waiting)
}

impl<L: Lists> Queued<L> {
    #[inline(never)]
    fn retry(&self, waker: &Waker) -> Polled {
        let choice = self.storage.choice();
        let step = || match (choice.semaphores(), choice.first().nodes) {
            ([need], [node]) if node.is_lone() => {
                let otherwise = |locks: &Locks<'_>| steps::retry_under(&choice, locks, false);
                shortcut_or_else(need, || retry_alone(need.semaphore, node), otherwise)
                    .unwrap_or_else(|retried| retried)
            }
            _ => steps::retry(&choice, false),
        };
        let outcome = match self.task.with_next_waker(Some(waker.clone()), step) {
            Retried::Queued => None,
            Retried::Left(outcome) => Some(outcome),
            Retried::TakenOut => self.task.outcome.get(),
        };
        polled(&choice, outcome, &self.is_waiting)
    }
}

#[inline]
fn polled(choice: &Choice<'_>, outcome: Option<Outcome>, is_waiting: &Cell<bool>) -> Polled {
    let Some(outcome) = outcome else { return Poll::Pending };
    is_waiting.set(false);
    Poll::Ready(AcquireError::unless_granted(outcome).map(|()| choice.chosen.get()))
}

/// Passes on whatever it had been given: a wake-up, or permits.
fn withdraw(choice: &Choice<'_>, task: &Task) {
    task.with_next_waker(None, || steps::withdraw(choice));
    if task.outcome.get() == Some(Outcome::Granted) {
        let _ = release(choice.semaphores(), Excess::Discard);
    }
}

impl<L: Lists> Drop for Queued<L> {
    #[inline(never)]
    fn drop(&mut self) {
        if self.is_waiting.get() && !abandoned() {
            withdraw(&self.storage.choice(), &self.task);
        }
    }
}

/// One claim on the semaphore that `S` leads to.
pub(crate) struct Lone<S> {
    pub(crate) semaphore: S,
    threshold: usize,
    pub(crate) demand: usize,
}

impl<S: HasRaw> Lone<S> {
    #[inline]
    fn need(&self) -> Need<'_> {
        Need { threshold: self.threshold as u64, ..self.semaphore.raw().need(self.demand) }
    }
}

impl<S: HasRaw> Lists for Lone<S> {
    type PerList<T> = [T; 1];
    type PerClaim<T> = [T; 1];
    type PerSemaphore<T> = [T; 0];

    fn per_list<T>(&self, mut make: impl FnMut(usize) -> T) -> [T; 1] {
        [make(0)]
    }

    fn per_claim<T>(&self, mut make: impl FnMut(usize) -> T) -> [T; 1] {
        [make(0)]
    }

    fn per_semaphore<T>(&self, _: impl FnMut(usize) -> T) -> [T; 0] {
        []
    }

    fn count(&self) -> usize {
        1
    }

    fn needs(&self, _: usize) -> impl ExactSizeIterator<Item = Need<'_>> {
        iter::once(self.need())
    }

    #[inline(always)]
    fn take_first(&self, priority: i64) -> Option<Receipt> {
        fast::take(self.need(), priority)
    }
}
