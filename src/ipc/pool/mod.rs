//! Named semaphore sets.
//!
//! | File | Job |
//! |---|---|
//! | `claim`, `needs` | Claims by name, and by number |
//! | `layout` | The file |
//! | `books` | What outlives every process |
//! | `seats` | What each process holds |
//! | `ledger` | The counts, which follow from those two |
//! | `changes` | The operations |
//! | `lease`, `job`, `status` | What they give the user |

mod books;
mod changes;
mod claim;
#[cfg(not(seinpaal_shuttle))]
mod job;
mod layout;
mod lease;
mod ledger;
mod needs;
mod seats;
mod status;

pub use claim::{Claim, Supply};
#[cfg(not(seinpaal_shuttle))]
pub use job::Job;
pub use lease::Lease;
pub use status::{Holder, Status, Usage, Waiter};

use super::Error;
use super::desk::{Desk, Held, Scope, bits};
use super::header::{self, Kind};
use super::os::{self, File};
use crate::wait::{Deadline, Patience};
use core::fmt;
use ledger::Ledger;
use needs::Needs;
use std::{format, path::Path, string::String, sync::Arc, vec::Vec};

/// A set of semaphores that processes share by name. What a process holds comes back when it ends,
/// even if it is killed.
///
/// ```
/// use seinpaal::ipc::Pool;
///
/// # let path = std::env::temp_dir().join(format!("seinpaal-pool-{}", std::process::id()));
/// # let name = path.as_path();
/// let pool = Pool::create(name, [("cpu", 8), ("mem", 32 << 30)])?;
/// let lease = pool.swait([("cpu", 2), ("mem", 4 << 30)])?; // Both or neither.
/// assert_eq!(Pool::open(name)?.available("cpu")?, 6);
/// drop(lease);
/// # Pool::remove(name)?;
/// # Ok::<(), seinpaal::ipc::Error>(())
/// ```
///
/// Threads may share a handle, and a clone is the same handle. The [module](super) says what a name
/// means, and what is promised.
#[derive(Clone)]
pub struct Pool(Arc<Ledger>);

impl Pool {
    /// The largest maximum that a semaphore can have.
    pub const MAX_PERMITS: u64 = ledger::MOST as u64;

    /// Makes a pool of 1 to 64 semaphores, or opens it if it exists with the same ones. Each is
    /// `(name, permits)`, or `(name, permits, maximum)` if signals may add to it. Processes that call
    /// this at once get one pool.
    ///
    /// # Errors
    /// [`Mismatch`](Error::Mismatch) if it exists with other names or numbers. Their order doesn't matter.
    /// [`Invalid`](Error::Invalid) for a bad number, or a semaphore's name that is empty, is over 64
    /// bytes, or has a `=` or a control character. Otherwise those of [`open`](Self::open).
    pub fn create(
        name: impl AsRef<Path>,
        semaphores: impl IntoIterator<Item = impl Into<Supply>>,
    ) -> Result<Self, Error> {
        Self::create_with(name.as_ref(), semaphores.into_iter().map(Into::into).collect())
    }

    fn create_with(name: &Path, requested: Vec<Supply>) -> Result<Self, Error> {
        if !(1..=layout::SEMAPHORES).contains(&requested.len()) {
            let reason = format!("a pool has 1 to 64 semaphores, not {}", requested.len());
            return Err(Error::invalid(name, reason));
        }
        check_supplies(name, &requested)?;
        let (length, fill) = (layout::file_length(requested.len()), ledger::initialize);
        let file =
            header::open_or_create(name, Kind::Pool, length, |words| fill(words, &requested))?;
        let (pool, existing) = Self::adopt(file)?;
        if existing.len() == requested.len() && requested.iter().all(|one| existing.contains(one)) {
            return Ok(pool);
        }
        let [existing, requested] = [existing, requested].map(|supplies| describe(&supplies));
        Err(Error::Mismatch { path: pool.path().into(), existing, requested })
    }

    /// Opens a pool that exists.
    ///
    /// # Errors
    /// [`NotFound`](Error::NotFound), [`Foreign`](Error::Foreign), [`Damaged`](Error::Damaged), or
    /// [`Io`](Error::Io).
    pub fn open(name: impl AsRef<Path>) -> Result<Self, Error> {
        Self::adopt(header::open(name.as_ref(), Kind::Pool)?).map(|(pool, _)| pool)
    }

    /// Checks the file, and rebuilds its caches if they are wrong, as after a power cut.
    fn adopt(file: File) -> Result<(Self, Vec<Supply>), Error> {
        let ledger = Ledger::new(file)?;
        let supply = |semaphore: usize| {
            let (name, book) = (&ledger.names.all[semaphore], ledger.book(semaphore)?);
            Ok((name, book.permits as u64, book.maximum as u64).into())
        };
        let supplies =
            ledger.survey(Scope::InTheWayOf(0), || bits(ledger.all).map(supply).collect())?;
        Ok((Self(Arc::new(ledger)), supplies))
    }

    /// Removes a pool, also a damaged one. Its waits end with `Closed`, as do later calls on its
    /// handles. The name is free at once, and a new pool of that name knows nothing of old leases.
    ///
    /// # Errors
    /// [`NotFound`](Error::NotFound), [`Io`](Error::Io), or [`Foreign`](Error::Foreign) for a file
    /// that is no pool. Then nothing has changed.
    pub fn remove(name: impl AsRef<Path>) -> Result<(), Error> {
        header::remove(name.as_ref(), Kind::Pool, |file| {
            let ledger = Ledger::new(file)?;
            let id = ledger.file.id()?;
            let held = Held::new(&ledger, id);
            header::unlink(&ledger.file, id).map(|()| held.dispatch_and_unlock())
        })
    }

    /// The bare names of the pools that exist, in order.
    ///
    /// # Errors
    /// If their folder can't be read.
    pub fn list() -> Result<Vec<String>, Error> {
        os::list(Kind::Pool.magic())
    }

    /// The pool's file.
    #[must_use]
    pub fn path(&self) -> &Path {
        self.0.file.path()
    }

    /// Swait: waits until every claim can be met, and takes them all in one step. It holds nothing
    /// while it waits. Claims on one semaphore merge: demands add, and the highest threshold stands.
    ///
    /// # Errors
    /// [`Acquire`](Error::Acquire) with `TooMany` for a claim above a maximum, or with `Closed` once
    /// the pool is removed. Also [`UnknownSemaphore`](Error::UnknownSemaphore),
    /// [`HeldByParent`](Error::HeldByParent), [`Full`](Error::Full) and [`Damaged`](Error::Damaged).
    #[inline]
    pub fn swait<'a>(
        &self,
        claims: impl IntoIterator<Item = impl Into<Claim<'a>>>,
    ) -> Result<Lease, Error> {
        self.take(claims, 0, || Patience::Endless)
    }

    /// [`swait`](Self::swait), if it needn't wait. It doesn't fail for permits that the dead hold.
    ///
    /// # Errors
    /// `WouldBlock`, or those of `swait`.
    #[inline]
    pub fn try_swait<'a>(
        &self,
        claims: impl IntoIterator<Item = impl Into<Claim<'a>>>,
    ) -> Result<Lease, Error> {
        self.take(claims, 0, || Patience::Spent).map_err(Error::of_try)
    }

    /// [`swait`](Self::swait), with a time limit.
    ///
    /// # Errors
    /// `TimedOut`, or those of `swait`.
    #[inline]
    pub fn swait_timeout<'a>(
        &self,
        claims: impl IntoIterator<Item = impl Into<Claim<'a>>>,
        limit: impl Into<Deadline>,
    ) -> Result<Lease, Error> {
        self.swait_with_priority(claims, 0, limit)
    }

    /// [`swait_timeout`](Self::swait_timeout), standing ahead of the requests with a higher `priority`
    /// number. The other calls have 0. A `limit` of `None` is no limit.
    ///
    /// # Errors
    /// `TimedOut`, or those of `swait`.
    #[inline]
    pub fn swait_with_priority<'a>(
        &self,
        claims: impl IntoIterator<Item = impl Into<Claim<'a>>>,
        priority: i64,
        limit: impl Into<Deadline>,
    ) -> Result<Lease, Error> {
        self.take(claims, priority, || limit.into().start())
    }

    #[inline(always)]
    fn take<'a>(
        &self,
        claims: impl IntoIterator<Item = impl Into<Claim<'a>>>,
        priority: i64,
        patience: impl FnOnce() -> Patience,
    ) -> Result<Lease, Error> {
        let mut needs = Needs::default();
        for claim in claims.into_iter().map(Into::into) {
            needs.add(self.find(&claim.name)?, claim.threshold, claim.demand);
        }
        let id = self.0.file.id()?;
        if !self.0.take_at_once(id, &needs) {
            self.0.take(id, &needs, priority, patience())?;
        }
        Ok(Lease { ledger: Arc::clone(&self.0), id, needs })
    }

    /// Ssignal: adds the demand of each claim, in one step and for good. Thresholds play no part.
    ///
    /// ```
    /// # let path = std::env::temp_dir().join(format!("seinpaal-line-{}", std::process::id()));
    /// # let name = path.as_path();
    /// let line = seinpaal::ipc::Pool::create(name, [("empty", 8, 8), ("full", 0, 8)])?;
    /// line.swait([("empty", 1)])?.forget();
    /// line.ssignal([("full", 1)])?;
    /// # seinpaal::ipc::Pool::remove(name)?;
    /// # Ok::<(), seinpaal::ipc::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Overflow`](Error::Overflow) if more than a maximum would be free, even if only until a waiter
    /// has run. Also `Closed`, [`UnknownSemaphore`](Error::UnknownSemaphore) and
    /// [`Damaged`](Error::Damaged). Then no semaphore is changed.
    pub fn ssignal<'a>(
        &self,
        claims: impl IntoIterator<Item = impl Into<Claim<'a>>>,
    ) -> Result<(), Error> {
        let mut needs = Needs::default();
        for claim in claims.into_iter().map(Into::into) {
            needs.add(self.find(&claim.name)?, claim.demand, claim.demand);
        }
        self.0.signal(&needs)
    }

    /// Gives some of the semaphores new numbers, in one step, written as for [`create`](Self::create).
    ///
    /// What is free changes by as much as the permits do. Leases stay valid, so after a cut nobody is
    /// served until enough have come back. A waiter whose claim is now above the maximum gets `TooMany`.
    ///
    /// # Errors
    /// [`UnknownSemaphore`](Error::UnknownSemaphore), [`Invalid`](Error::Invalid), `Closed` or
    /// [`Damaged`](Error::Damaged). Then no semaphore is changed.
    pub fn resize(
        &self,
        semaphores: impl IntoIterator<Item = impl Into<Supply>>,
    ) -> Result<(), Error> {
        let supplies = Vec::from_iter(semaphores.into_iter().map(Into::into));
        check_supplies(self.path(), &supplies)?;
        let numbered = supplies.into_iter().map(|supply| Ok((self.find(&supply.name)?, supply)));
        self.0.resize(&numbered.collect::<Result<Vec<_>, Error>>()?)
    }

    /// How many permits of a semaphore are free, with those that the dead held.
    ///
    /// # Errors
    /// [`UnknownSemaphore`](Error::UnknownSemaphore), `Closed` or [`Damaged`](Error::Damaged).
    pub fn available(&self, semaphore: &str) -> Result<u64, Error> {
        let semaphore = self.find(semaphore)?;
        self.0.survey(Scope::InTheWayOf(1 << semaphore), || {
            header::check_open(&self.0.file)?;
            Ok(self.0.count(semaphore)?.0.max(0) as u64)
        })
    }

    /// How many calls wait, in all living processes.
    #[must_use]
    pub fn waiters(&self) -> usize {
        self.0.line().living(&self.0.file)
    }

    /// The use of each semaphore, and who holds and who waits, at one moment.
    ///
    /// # Errors
    /// `Closed` or [`Damaged`](Error::Damaged).
    pub fn status(&self) -> Result<Status, Error> {
        self.0.survey(Scope::Everybody, || header::check_open(&self.0.file).and(self.0.status()))
    }

    #[inline]
    fn find(&self, name: &str) -> Result<usize, Error> {
        self.0.names.find(name).ok_or_else(|| self.unknown(name))
    }

    #[cold]
    fn unknown(&self, name: &str) -> Error {
        let known = self.0.names.all.clone();
        Error::UnknownSemaphore { path: self.path().into(), name: name.into(), known }
    }
}

fn check_supplies(pool: &Path, supplies: &[Supply]) -> Result<(), Error> {
    for (number, Supply { name, permits, maximum }) in supplies.iter().enumerate() {
        let reason = if !ledger::is_valid_name(name) {
            format!(
                "a semaphore's name has 1 to 64 bytes, and no = or control character: not {name:?}"
            )
        } else if supplies[..number].iter().any(|earlier| earlier.name == *name) {
            format!("{name:?} is named twice")
        } else if permits > maximum {
            format!("{name:?} has {permits} permits, which is more than its maximum of {maximum}")
        } else if *maximum > Pool::MAX_PERMITS {
            format!("{name:?} can have at most {} permits, not {maximum}", Pool::MAX_PERMITS)
        } else {
            continue;
        };
        return Err(Error::invalid(pool, reason));
    }
    Ok(())
}

fn describe(supplies: &[Supply]) -> String {
    let each = supplies.iter().map(|Supply { name, permits, maximum }| match permits == maximum {
        true => format!("{name}={permits}"),
        false => format!("{name}={permits} (at most {maximum})"),
    });
    Vec::from_iter(each).join(" ")
}

impl fmt::Debug for Pool {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = &self.0.names.all;
        f.debug_struct("Pool").field("path", &self.path()).field("semaphores", names).finish()
    }
}
