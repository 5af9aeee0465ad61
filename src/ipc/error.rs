//! Why a call on a pool or a mailbox can fail.

#![forbid(unsafe_code)]

use crate::AcquireError;
use core::fmt;
use std::path::{Path, PathBuf};
use std::{ffi::OsString, io, string::String, vec::Vec};

/// Why a call on a [`Pool`](super::Pool) or a [`Mailbox`](super::Mailbox) failed.
///
/// Every variant but [`Acquire`](Self::Acquire) and [`Spawn`](Self::Spawn) has the `path` of the file,
/// and its message names that.
#[derive(Debug)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant says what its fields are")]
pub enum Error {
    /// The request was not met. It is `Closed` if the pool was removed.
    Acquire(AcquireError),
    /// There is no such file.
    #[non_exhaustive]
    NotFound { path: PathBuf },
    /// It was to be created as `requested`, and is there already as `existing`.
    #[non_exhaustive]
    Mismatch { path: PathBuf, existing: String, requested: String },
    /// The pool has no semaphore of that `name`, but only the `known` ones.
    #[non_exhaustive]
    UnknownSemaphore { path: PathBuf, name: String, known: Vec<String> },
    /// The permits that were to be `added` would have taken a `semaphore` past its `maximum`.
    #[non_exhaustive]
    Overflow { path: PathBuf, semaphore: String, available: u64, added: u64, maximum: u64 },
    /// This process runs inside a [`Job`](super::Job) that has `held` so much of a `semaphore`'s
    /// `maximum` that the `requested` permits can't be free before the job ends.
    #[non_exhaustive]
    HeldByParent { path: PathBuf, semaphore: String, requested: u64, held: u64, maximum: u64 },
    /// A message's `length` is above the `limit` of the mailbox, or of the buffer to receive it in.
    #[non_exhaustive]
    TooLong { path: PathBuf, length: usize, limit: usize },
    /// A `table`, of holders or of waiters, has reached its `limit`.
    #[non_exhaustive]
    Full { path: PathBuf, table: &'static str, limit: usize },
    /// A name or a number can't be used, for this `reason`.
    #[non_exhaustive]
    Invalid { path: PathBuf, reason: String },
    /// The file is of another kind, or from a later release. It is left as it is.
    #[non_exhaustive]
    Foreign { path: PathBuf, reason: String },
    /// Something else has written to the file.
    #[non_exhaustive]
    Damaged { path: PathBuf, reason: String },
    /// The `program` of a [`Job`](super::Job) could not be started.
    #[non_exhaustive]
    Spawn { program: OsString, source: io::Error },
    /// The system refused an `action` on the file or its folder.
    #[non_exhaustive]
    Io { path: PathBuf, action: &'static str, source: io::Error },
}

impl Error {
    pub(super) fn invalid(path: &Path, reason: impl Into<String>) -> Self {
        Self::Invalid { path: path.into(), reason: reason.into() }
    }

    pub(super) fn foreign(path: &Path, reason: impl Into<String>) -> Self {
        Self::Foreign { path: path.into(), reason: reason.into() }
    }

    pub(super) fn damaged(path: &Path, reason: impl Into<String>) -> Self {
        Self::Damaged { path: path.into(), reason: reason.into() }
    }

    #[cfg(not(seinpaal_shuttle))]
    pub(super) fn io(path: &Path, action: &'static str) -> impl Fn(io::Error) -> Self {
        move |source| Self::Io { path: path.into(), action, source }
    }

    /// Turns the error of a call that had no patience into that of a `try_*`.
    pub(super) fn of_try(self) -> Self {
        if let Self::Acquire(error) = self { error.of_try().into() } else { self }
    }
}

impl From<AcquireError> for Error {
    fn from(error: AcquireError) -> Self {
        Self::Acquire(error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Acquire(error) => error.fmt(f),
            Self::NotFound { path } => {
                write!(f, "{} doesn't exist: create it first", path.display())
            }
            Self::Mismatch { path, existing, requested } => write!(
                f,
                "{} exists with {existing}, and not with {requested}: open it as it is, or remove it",
                path.display()
            ),
            Self::UnknownSemaphore { path, name, known } => {
                write!(
                    f,
                    "{} has no semaphore {name:?}: it has {}",
                    path.display(),
                    known.join(", ")
                )
            }
            Self::Overflow { path, semaphore, available, added, maximum } => write!(
                f,
                "{}: adding {added} permits to the {available} of {semaphore:?} passes its maximum of \
                 {maximum}: signal only what was forgotten, or raise the maximum",
                path.display()
            ),
            Self::HeldByParent { path, semaphore, requested, held, maximum } => write!(
                f,
                "{}: a parent of this process holds {held} of the {maximum} permits of {semaphore:?}, \
                 so a wait for {requested} would never end: ask for fewer, here or in the parent",
                path.display()
            ),
            Self::TooLong { path, length, limit } => {
                write!(f, "{}: a message of {length} bytes doesn't fit in {limit}", path.display())
            }
            Self::Full { path, table, limit } => write!(
                f,
                "{} is full, with {limit} {table}: try again when some have ended",
                path.display()
            ),
            Self::Invalid { path, reason } => write!(f, "can't use {}: {reason}", quoted(path)),
            Self::Foreign { path, reason } => write!(f, "can't open {}: {reason}", path.display()),
            Self::Damaged { path, reason } => write!(f, "{} is damaged: {reason}", path.display()),
            Self::Spawn { program, source } => write!(f, "can't run {program:?}: {source}"),
            Self::Io { path, action, source } => {
                write!(f, "can't {action} {}: {source}", path.display())
            }
        }
    }
}

/// It may be empty.
fn quoted(path: &Path) -> impl fmt::Display {
    fmt::from_fn(move |f| write!(f, "\"{}\"", path.display()))
}

/// The message includes that of the system's error, which is in the variant's `source`.
impl core::error::Error for Error {}

/// Lets `?` work in a function that does I/O. [`io::Error::downcast`] gives the error back, or the
/// [`AcquireError`] that was in it.
impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match &error {
            Error::Acquire(error) => return (*error).into(),
            Error::NotFound { .. } => io::ErrorKind::NotFound,
            Error::Mismatch { .. } => io::ErrorKind::AlreadyExists,
            Error::UnknownSemaphore { .. }
            | Error::Overflow { .. }
            | Error::TooLong { .. }
            | Error::Invalid { .. } => io::ErrorKind::InvalidInput,
            Error::HeldByParent { .. } => io::ErrorKind::Deadlock,
            Error::Full { .. } => io::ErrorKind::QuotaExceeded,
            Error::Foreign { .. } | Error::Damaged { .. } => io::ErrorKind::InvalidData,
            Error::Spawn { source, .. } | Error::Io { source, .. } => source.kind(),
        };
        Self::new(kind, error)
    }
}
