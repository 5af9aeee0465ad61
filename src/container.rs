//! What every blocking lock that owns a value, and every guard of one, offers alike.

/// For `$lock<T>`, which has a `new` and keeps its `T` in `value`.
macro_rules! container {
    ($lock:ident) => {
        impl<T> $lock<T> {
            /// Gives up the value.
            pub fn into_inner(self) -> T {
                self.value.into_inner()
            }
        }

        impl<T: ?Sized> $lock<T> {
            /// Borrows the value. That needs no locking, since nobody else can reach it.
            pub fn get_mut(&mut self) -> &mut T {
                // SAFETY: guards and waiters borrow `self`, so there are none.
                self.value.with_mut(|value| unsafe { &mut *value })
            }
        }

        impl<T: Default> Default for $lock<T> {
            fn default() -> Self {
                Self::new(T::default())
            }
        }

        impl<T> From<T> for $lock<T> {
            fn from(value: T) -> Self {
                Self::new(value)
            }
        }
    };
}
pub(crate) use container;

/// For `$guard<'_, T>`, whose field `$lock` is a lock that it holds. While it can be borrowed,
/// nobody else writes to the value, and with `mut`, nobody else reads it either.
macro_rules! guard {
    (mut $guard:ident.$lock:ident) => {
        guard!($guard.$lock);

        impl<T: ?Sized> core::ops::DerefMut for $guard<'_, T> {
            #[inline]
            fn deref_mut(&mut self) -> &mut T {
                // SAFETY: this guard alone holds the lock, and is borrowed mutably.
                self.$lock.value.with_mut(|value| unsafe { &mut *value })
            }
        }
    };
    ($guard:ident.$lock:ident) => {
        guard!($guard);

        impl<T: ?Sized> core::ops::Deref for $guard<'_, T> {
            type Target = T;

            #[inline]
            fn deref(&self) -> &T {
                // SAFETY: the guard holds the lock, and can't give it up while it is borrowed.
                self.$lock.value.with(|value| unsafe { &*value })
            }
        }
    };
    // For a guard that has its own `Deref`.
    ($guard:ident) => {
        // SAFETY: a shared guard gives out only `&T`.
        unsafe impl<T: ?Sized + Sync> Sync for $guard<'_, T> {}

        impl<T: ?Sized + core::fmt::Debug> core::fmt::Debug for $guard<'_, T> {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                T::fmt(self, f)
            }
        }

        impl<T: ?Sized + core::fmt::Display> core::fmt::Display for $guard<'_, T> {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                T::fmt(self, f)
            }
        }
    };
}
pub(crate) use guard;

/// Shows a value in `Debug` output, or that it could not be had without waiting.
pub(crate) struct OrLocked<T>(pub(crate) Option<T>);

impl<T: core::fmt::Debug> core::fmt::Debug for OrLocked<T> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        match &self.0 {
            Some(value) => value.fmt(f),
            None => f.write_str("<locked>"),
        }
    }
}
