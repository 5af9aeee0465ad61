//! The back end that ships.

#[cfg(feature = "std")]
pub(crate) mod futex;
pub(crate) mod spin;

pub(crate) use core::sync::atomic;

/// Whether a model checker runs the threads. It has no clock, and gains nothing from spinning.
#[cfg(feature = "std")]
pub(crate) const MODELLED: bool = false;

/// Whether a model checker has given up on this execution, so that guards must not unlock.
#[inline(always)]
pub(crate) fn abandoned() -> bool {
    false
}

/// Declares a function that is `const`, except under a model checker, whose types are not.
macro_rules! const_fn {
    ($(#[$attribute:meta])* $visibility:vis fn $($rest:tt)*) => {
        $(#[$attribute])* $visibility const fn $($rest)*
    };
}
pub(crate) use const_fn;

pub(crate) mod cell {
    #[cfg(feature = "std")]
    pub(crate) use core::cell::Cell;

    /// [`core::cell::UnsafeCell`] with loom's interface, which sees each access.
    #[repr(transparent)]
    pub(crate) struct UnsafeCell<T: ?Sized>(core::cell::UnsafeCell<T>);

    impl<T> UnsafeCell<T> {
        pub(crate) const fn new(value: T) -> Self {
            Self(core::cell::UnsafeCell::new(value))
        }

        pub(crate) fn into_inner(self) -> T {
            self.0.into_inner()
        }
    }

    impl<T: ?Sized> UnsafeCell<T> {
        #[inline(always)]
        pub(crate) fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
            read(self.0.get())
        }

        #[inline(always)]
        pub(crate) fn with_mut<R>(&self, write: impl FnOnce(*mut T) -> R) -> R {
            write(self.0.get())
        }
    }
}
