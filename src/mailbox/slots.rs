//! The memory that holds a mailbox's messages.
//!
//! A mailbox is made in a `const fn`, and so gets its memory at the first send. That may be made
//! inside the global allocator, so up to a megabyte comes from the system's.

use crate::sys::{MODELLED, cell::UnsafeCell};
use core::alloc::{GlobalAlloc, Layout};
use core::{mem::MaybeUninit, ptr::NonNull};
use std::alloc::{self, System};

type Slot<T> = UnsafeCell<MaybeUninit<T>>;

const MEGABYTE: usize = 1 << 20;

/// How many slots a mailbox starts with, and keeps. A model can afford few messages.
pub(super) const fn fewest<T>(capacity: usize) -> usize {
    let most = match MEGABYTE.checked_div(size_of::<T>()) {
        _ if MODELLED => 2,
        Some(0) => 1,
        Some(most) => most,
        None => usize::MAX,
    };
    if capacity < most { capacity } else { most }
}

/// Room for a few small messages, in the mailbox itself.
#[repr(align(16))]
pub(super) struct Inline(core::cell::UnsafeCell<MaybeUninit<[u8; 48]>>);

impl Inline {
    pub(super) const fn new() -> Self {
        Self(core::cell::UnsafeCell::new(MaybeUninit::uninit()))
    }

    /// A checker's cells have state, which only `allocate` sets up.
    #[inline(always)]
    pub(super) const fn fits<T>(capacity: usize) -> bool {
        let size = if size_of::<T>() == 0 { 1 } else { size_of::<T>() };
        !MODELLED && align_of::<T>() <= align_of::<Self>() && capacity <= size_of::<Self>() / size
    }
}

/// An array of slots. It knows neither the type of its messages, nor which slots hold one.
#[derive(Clone, Copy)]
pub(super) struct Slots {
    start: NonNull<u8>,
    count: usize,
}

impl Slots {
    /// No slots, or those that will be found [`within`](Self::within) the mailbox.
    pub(super) const fn unallocated<T>(capacity: usize) -> Self {
        let count = if Inline::fits::<T>(capacity) { capacity } else { 0 };
        Self { start: NonNull::dangling(), count }
    }

    /// The address is not kept, since a mailbox may move.
    #[inline]
    pub(super) fn within(self, inline: &Inline) -> Self {
        Self { start: NonNull::from(&inline.0).cast(), ..self }
    }

    /// Returns `None` if there is no such memory.
    pub(super) fn allocate<T>(count: usize) -> Option<Self> {
        let layout = Layout::array::<Slot<T>>(count).ok()?;
        let start = match layout.size() {
            0 => NonNull::<Slot<T>>::dangling().cast(),
            // SAFETY: the size is not zero.
            1..=MEGABYTE => NonNull::new(unsafe { System.alloc(layout) })?,
            // SAFETY: likewise.
            _ => NonNull::new(unsafe { alloc::alloc(layout) })?,
        };
        // A checker's cells have state.
        for index in (0..count).take_while(|_| MODELLED) {
            // SAFETY: the slot is inside the new array.
            unsafe { start.cast().add(index).write(Slot::<T>::new(MaybeUninit::uninit())) };
        }
        Some(Self { start, count })
    }

    /// # Safety
    /// It has no slots or was allocated for `T`, and no copy of it is used again.
    pub(super) unsafe fn free<T>(self) {
        let layout = Layout::array::<Slot<T>>(self.count).expect("it was allocated");
        match layout.size() {
            0 => {}
            // SAFETY: `allocate` chose the same allocator, for the same layout.
            1..=MEGABYTE => unsafe { System.dealloc(self.start.as_ptr(), layout) },
            // SAFETY: likewise.
            _ => unsafe { alloc::dealloc(self.start.as_ptr(), layout) },
        }
    }

    #[inline]
    pub(super) fn count(self) -> usize {
        self.count
    }

    /// Where a message is to be put or taken. A checker counts this as the write.
    ///
    /// # Safety
    /// It was made for `T`, and the slot exists, and is the caller's alone.
    #[inline]
    pub(super) unsafe fn slot<T>(self, index: usize) -> *mut T {
        // SAFETY: the caller's.
        unsafe { self.start.cast::<Slot<T>>().add(index).as_ref().with_mut(<*mut _>::cast) }
    }
}
