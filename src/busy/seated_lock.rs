//! The public face that every lock with seats has.

/// Declares the lock `$name`, which runs `$protocol` for `$seats` threads, with an example.
macro_rules! seated_lock {
    (
        $(#[$attribute:meta])*
        pub struct $module:ident::$name:ident<T $(, $n:ident)?>($protocol:ty, $seats:tt);
    ) => {
        $(#[$attribute])*
        ///
        /// # Example
        ///
        /// ```
        #[doc = concat!("use seinpaal::", stringify!($module), "::", stringify!($name), ";")]
        ///
        $(#[doc = concat!("const ", stringify!($n), ": usize = 3;")])?
        #[doc = concat!(
            "static VISITS: ", stringify!($name), "<usize", $(", ", stringify!($n),)? "> = ",
            stringify!($name), "::new(0);"
        )]
        ///
        /// std::thread::scope(|scope| {
        #[doc = concat!("    for _ in 0..", stringify!($seats), " {")]
        ///         let mut seat = VISITS.seat().unwrap();
        ///         scope.spawn(move || *seat.lock() += 1);
        ///     }
        /// });
        #[doc = concat!("assert_eq!(*VISITS.seat().unwrap().lock(), ", stringify!($seats), ");")]
        /// ```
        $(
            ///
            #[doc = concat!("`", stringify!($n), "` is at least 1:")]
            ///
            /// ```compile_fail,E0080
            #[doc = concat!(
                "let lock = seinpaal::", stringify!($module), "::", stringify!($name),
                "::<u8, 0>::new(0);"
            )]
            /// ```
        )?
        pub struct $name<T: ?Sized $(, const $n: usize)?>($crate::busy::Table<$protocol, T, $seats>);

        impl<T $(, const $n: usize)?> $name<T $(, $n)?> {
            $crate::sys::const_fn! {
                /// Makes an unlocked lock around `value`, with every seat free.
                pub fn new(value: T) -> Self {
                    $(const { assert!($n > 0, "a lock needs at least one seat") };)?
                    Self($crate::busy::Table::new(<$protocol>::new(), value))
                }
            }

            /// Takes the data out of the lock.
            pub fn into_inner(self) -> T {
                self.0.into_inner()
            }
        }

        impl<T: ?Sized $(, const $n: usize)?> $name<T $(, $n)?> {
            /// Takes a free seat, or returns `None` if none is left. It never waits.
            ///
            /// It tries each seat once. So as many threads as there are seats always find one each,
            /// but among more threads it can miss a seat that comes free meanwhile.
            #[must_use = "dropping a seat frees it at once"]
            pub fn seat(&self) -> Option<$crate::busy::Seat<'_, T>> {
                self.0.seat()
            }

            /// Reaches the data without locking, since nobody else can.
            pub fn get_mut(&mut self) -> &mut T {
                self.0.get_mut()
            }
        }

        impl<T: Default $(, const $n: usize)?> Default for $name<T $(, $n)?> {
            fn default() -> Self {
                Self::new(T::default())
            }
        }

        impl<T $(, const $n: usize)?> From<T> for $name<T $(, $n)?> {
            fn from(value: T) -> Self {
                Self::new(value)
            }
        }

        impl<T: ?Sized $(, const $n: usize)?> core::fmt::Debug for $name<T $(, $n)?> {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                self.0.describe(stringify!($name), f)
            }
        }
    };
}
pub(crate) use seated_lock;
