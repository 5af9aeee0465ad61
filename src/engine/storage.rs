//! Room for the requests of a task, or of a thread with alternatives. It is laid out as their
//! claims are, so arrays of claims need no allocation.

use super::choice::{Choice, Seat};
use super::class::Class;
use super::error::AcquireError;
use super::fast::Receipt;
use super::raw::{Entry, Need, Owner, Pending, merge};
use crate::wait::Node;
use core::{marker::PhantomPinned, mem, ops::Range};

/// An array, or a `Vec`.
pub(crate) trait Slots<T>: AsRef<[T]> + AsMut<[T]> {}

impl<T, S: AsRef<[T]> + AsMut<[T]>> Slots<T> for S {}

/// Lists of claims, of which one is to be taken. They give the same claims each time that they
/// are read, and run no user code.
pub(crate) trait Lists {
    type PerList<T>: Slots<T>;
    type PerClaim<T>: Slots<T>;
    /// As `PerClaim`, but it may be empty if there is only one list.
    type PerSemaphore<T>: Slots<T>;

    fn per_list<T>(&self, make: impl FnMut(usize) -> T) -> Self::PerList<T>;
    /// The claims of all the lists are numbered as one.
    fn per_claim<T>(&self, make: impl FnMut(usize) -> T) -> Self::PerClaim<T>;
    fn per_semaphore<T>(&self, make: impl FnMut(usize) -> T) -> Self::PerSemaphore<T>;

    fn count(&self) -> usize;
    fn needs(&self, list: usize) -> impl ExactSizeIterator<Item = Need<'_>>;
    /// The fast path of the first list.
    fn take_first(&self, priority: i64) -> Option<Receipt>;
}

/// Its lifetimes are erased, because it points into itself, and lies beside the claims.
pub(super) struct Storage<L: Lists> {
    alternatives: Option<L::PerList<Pending<'static>>>,
    /// Where each list lies in `needs` and `nodes`, once it has been merged.
    spans: L::PerList<Range<usize>>,
    needs: L::PerClaim<Need<'static>>,
    nodes: L::PerClaim<Node<Entry>>,
    /// The first `distinct` are the semaphores of all the lists.
    semaphores: L::PerSemaphore<Need<'static>>,
    distinct: usize,
    seats: L::PerSemaphore<Seat>,
    /// Other threads write to it while its owner has a `&mut`.
    _shared: PhantomPinned,
}

impl<L: Lists> Storage<L> {
    /// Fails if every list asks for too many.
    #[inline]
    pub(super) fn new(lists: &L, is_task: bool) -> Result<Self, AcquireError> {
        let mut claims = (0..lists.count()).flat_map(|list| lists.needs(list));
        let mut needs = lists.per_claim(|_| {
            let need = claims.next().expect("there is a claim for each slot");
            // SAFETY: this only erases the lifetime. Past this function, the needs are used only
            // through `link`.
            unsafe { mem::transmute::<Need<'_>, Need<'static>>(need) }
        });
        let mut end = 0;
        let spans = lists.per_list(|list| {
            let start = end;
            end = start + lists.needs(list).len();
            start..start + merge(&mut needs.as_mut()[start..end]).len()
        });
        let merged = |span: &Range<usize>| &needs.as_ref()[span.clone()];
        if spans.as_ref().iter().all(|span| merged(span).iter().any(Need::is_too_many)) {
            return Err(AcquireError::TooMany);
        }
        let is_lone = matches!(spans.as_ref(), [only] if only.len() == 1);
        let nodes = lists.per_claim(|index| {
            let Need { threshold, demand, .. } = needs.as_ref()[index];
            Entry::of_class(Class::of(is_task, is_lone, demand), threshold, demand)
        });
        let mut semaphores = lists.per_semaphore(|index| needs.as_ref()[index]);
        let distinct = if lists.count() > 1 { merge(semaphores.as_mut()).len() } else { 0 };
        Ok(Self {
            alternatives: None,
            spans,
            needs,
            nodes,
            semaphores,
            distinct,
            seats: lists.per_semaphore(|_| Seat::default()),
            _shared: PhantomPinned,
        })
    }

    /// Makes the requests, of which those that ask for too many are ruled out.
    ///
    /// # Safety
    /// `lists` are those of `new`. They, `owner` and `self` stay alive and in place until the
    /// requests have left every queue, and for as long as [`choice`](Self::choice) is used. If
    /// `self` is leaked in a queue, so is `owner`, and so are the semaphores unless it is lone.
    #[inline]
    pub(super) unsafe fn link(&mut self, lists: &L, owner: Owner<'_>) -> Choice<'_> {
        let alternatives = lists.per_list(|list| {
            let span = &self.spans.as_ref()[list];
            let needs = &self.needs.as_ref()[span.clone()];
            let request = Pending::new(owner, needs, &self.nodes.as_ref()[span.clone()]);
            request.is_open.set(!needs.iter().any(Need::is_too_many));
            // SAFETY: this only erases the lifetime, for which the caller answers.
            unsafe { mem::transmute::<Pending<'_>, Pending<'static>>(request) }
        });
        self.alternatives = Some(alternatives);
        // SAFETY: the caller's.
        self.alternatives().iter().for_each(|request| unsafe { request.adopt_nodes() });
        self.choice()
    }

    #[inline]
    fn alternatives(&self) -> &[Pending<'_>] {
        self.alternatives.as_ref().expect("it has been linked").as_ref()
    }

    #[inline]
    pub(super) fn choice(&self) -> Choice<'_> {
        match self.alternatives() {
            [only] => Choice::only(only),
            all => {
                Choice::new(all, &self.semaphores.as_ref()[..self.distinct], self.seats.as_ref())
            }
        }
    }
}
