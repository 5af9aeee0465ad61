//! What a pool is made of, and what it can be asked for.

#![forbid(unsafe_code)]

use std::{borrow::Cow, string::String};

/// What a [`swait`](super::Pool::swait) asks of one of a pool's semaphores, as a
/// [`Claim`](crate::Claim) does within a process. A pair `(name, demand)` converts to one.
///
/// ```
/// use seinpaal::ipc::Claim;
///
/// // Two cores, while at least four are free and the queue isn't paused.
/// let claims = [Claim::new("cpu", 2).at_least(4), Claim::gate("running", 1)];
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use = "a claim does nothing until it is passed to `swait` or `ssignal`"]
pub struct Claim<'a> {
    pub(super) name: Cow<'a, str>,
    pub(super) threshold: u64,
    pub(super) demand: u64,
}

impl<'a> Claim<'a> {
    /// Claims `demand` permits of the semaphore `name`.
    #[inline]
    pub fn new(name: impl Into<Cow<'a, str>>, demand: u64) -> Self {
        Self { name: name.into(), threshold: demand, demand }
    }

    /// Needs `threshold` permits to be free, and takes none.
    #[inline]
    pub fn gate(name: impl Into<Cow<'a, str>>, threshold: u64) -> Self {
        Self::new(name, 0).at_least(threshold)
    }

    /// Needs at least `threshold` permits to be free. It never lowers what the claim needs.
    #[inline]
    pub fn at_least(self, threshold: u64) -> Self {
        Self { threshold: self.threshold.max(threshold), ..self }
    }
}

impl<'a, S: Into<Cow<'a, str>>> From<(S, u64)> for Claim<'a> {
    #[inline]
    fn from((name, demand): (S, u64)) -> Self {
        Self::new(name, demand)
    }
}

impl<'a, S: AsRef<str>> From<&'a (S, u64)> for Claim<'a> {
    #[inline]
    fn from((name, demand): &'a (S, u64)) -> Self {
        Self::new(name.as_ref(), *demand)
    }
}

impl<'a> From<&'a Claim<'_>> for Claim<'a> {
    #[inline]
    fn from(claim: &'a Claim<'_>) -> Self {
        Self { name: Cow::Borrowed(&claim.name), ..*claim }
    }
}

/// One semaphore of a pool, as [`create`](super::Pool::create) and [`resize`](super::Pool::resize)
/// take it. Write it as `(name, permits, maximum)`, or as `(name, permits)` if those are the same.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Supply {
    pub(super) name: String,
    pub(super) permits: u64,
    pub(super) maximum: u64,
}

impl<S: AsRef<str>> From<(S, u64, u64)> for Supply {
    fn from((name, permits, maximum): (S, u64, u64)) -> Self {
        Self { name: name.as_ref().into(), permits, maximum }
    }
}

impl<S: AsRef<str>> From<(S, u64)> for Supply {
    fn from((name, permits): (S, u64)) -> Self {
        (name, permits, permits).into()
    }
}

impl<S: AsRef<str>> From<&(S, u64, u64)> for Supply {
    fn from((name, permits, maximum): &(S, u64, u64)) -> Self {
        (name, *permits, *maximum).into()
    }
}

impl<S: AsRef<str>> From<&(S, u64)> for Supply {
    fn from((name, permits): &(S, u64)) -> Self {
        (name, *permits).into()
    }
}
