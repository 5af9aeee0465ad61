//! Cells whose every access loom checks for races.

pub(crate) use loom::cell::UnsafeCell;

/// Loom's `Cell`, whose drop counts as a write. So a thread that touches a waiter's frame
/// without being ordered before the waiter's return is reported as a race.
pub(crate) struct Cell<T: Copy>(loom::cell::Cell<T>);

impl<T: Copy> Cell<T> {
    #[track_caller]
    pub(crate) fn new(value: T) -> Self {
        Self(loom::cell::Cell::new(value))
    }

    #[track_caller]
    pub(crate) fn get(&self) -> T {
        self.0.get()
    }

    #[track_caller]
    pub(crate) fn set(&self, value: T) {
        self.0.set(value);
    }

    #[track_caller]
    pub(crate) fn replace(&self, value: T) -> T {
        self.0.replace(value)
    }
}

impl<T: Copy> Drop for Cell<T> {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.set(self.get());
        }
    }
}
