//! Cells whose every access loom checks for races.

pub(crate) use loom::cell::UnsafeCell;

/// A cell whose drop counts as a write. So a thread that touches a waiter's frame without being
/// ordered before the waiter's return is reported as a race.
pub(crate) struct Cell<T> {
    value: core::cell::Cell<T>,
    accesses: loom::cell::Cell<()>,
}

impl<T> Cell<T> {
    #[track_caller]
    pub(crate) fn new(value: T) -> Self {
        Self { value: value.into(), accesses: loom::cell::Cell::new(()) }
    }

    #[track_caller]
    pub(crate) fn get(&self) -> T
    where
        T: Copy,
    {
        self.accesses.get();
        self.value.get()
    }

    #[track_caller]
    pub(crate) fn set(&self, value: T) {
        self.replace(value);
    }

    #[track_caller]
    pub(crate) fn replace(&self, value: T) -> T {
        self.accesses.set(());
        self.value.replace(value)
    }
}

impl<T> Drop for Cell<T> {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.accesses.set(());
        }
    }
}
