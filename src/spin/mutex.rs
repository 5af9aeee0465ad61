//! The public face of a raw lock around data.
//!
//! An alias of `lock_api::Mutex` would not do: its `new` needs a constant, which loom can't give.

/// Declares the lock `$name` over `$raw`, and its guard.
macro_rules! mutex {
    ($(#[$attribute:meta])* pub struct $name:ident<T>($raw:ident) -> $guard:ident;) => {
        $(#[$attribute])*
        pub struct $name<T: ?Sized>(lock_api::Mutex<$raw, T>);

        #[doc = concat!("Holds a [`", stringify!($name), "`] until dropped, and derefs to its data.")]
        pub type $guard<'a, T> = lock_api::MutexGuard<'a, $raw, T>;

        impl<T> $name<T> {
            $crate::sys::const_fn! {
                /// Makes an unlocked lock around `value`.
                pub fn new(value: T) -> Self {
                    Self(lock_api::Mutex::from_raw($raw::new(), value))
                }
            }

            /// Takes the data out of the lock.
            pub fn into_inner(self) -> T {
                self.0.into_inner()
            }
        }

        impl<T: ?Sized> $name<T> {
            /// Spins until it has the lock: for ever, if this thread holds it already.
            #[inline]
            pub fn lock(&self) -> $guard<'_, T> {
                self.0.lock()
            }

            /// Takes the lock, or returns `None` if it is held. It never fails spuriously.
            #[inline]
            #[must_use = "dropping the guard unlocks at once"]
            pub fn try_lock(&self) -> Option<$guard<'_, T>> {
                self.0.try_lock()
            }

            /// Whether the lock was held a moment ago. The answer orders no memory.
            #[inline]
            #[must_use]
            pub fn is_locked(&self) -> bool {
                self.0.is_locked()
            }

            /// Reaches the data without locking, since nobody else can.
            pub fn get_mut(&mut self) -> &mut T {
                self.0.get_mut()
            }
        }

        impl<T: Default> Default for $name<T> {
            fn default() -> Self {
                Self::new(T::default())
            }
        }

        impl<T> From<T> for $name<T> {
            fn from(value: T) -> Self {
                Self::new(value)
            }
        }

        impl<T: ?Sized + core::fmt::Debug> core::fmt::Debug for $name<T> {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                let mut lock = f.debug_struct(stringify!($name));
                match self.try_lock() {
                    Some(guard) => lock.field("data", &guard).finish(),
                    None => lock.field("data", &format_args!("<locked>")).finish(),
                }
            }
        }

        impl Default for $raw {
            fn default() -> Self {
                Self::new()
            }
        }

        impl core::fmt::Debug for $raw {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                let locked = lock_api::RawMutex::is_locked(self);
                f.debug_struct(stringify!($raw)).field("locked", &locked).finish()
            }
        }
    };
}
pub(super) use mutex;
