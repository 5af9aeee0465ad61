//! Named mailboxes.

mod pass;
mod ring;

use super::Error;
use super::desk::Desk;
use super::header::{self, Header, Kind, checksum};
use super::os::File;
use crate::wait::{Deadline, Patience};
use core::fmt;
use ring::{MOST_BYTES, Ring, Shape, Side, Slot};
use std::{format, path::Path, sync::Arc, vec, vec::Vec};

/// A bounded queue of byte messages that processes share by name. Any number may send and receive.
///
/// ```
/// use seinpaal::ipc::Mailbox;
///
/// # let path = std::env::temp_dir().join(format!("seinpaal-mail-{}", std::process::id()));
/// # let name = path.as_path();
/// let jobs = Mailbox::create(name, 64, 4096)?;
/// jobs.send(b"resize photo.jpg")?;
/// assert_eq!(Mailbox::open(name)?.recv()?, b"resize photo.jpg");
/// # Mailbox::remove(name)?;
/// # Ok::<(), seinpaal::ipc::Error>(())
/// ```
///
/// Messages are first in, first out, and stay in the file until they are received. A sender that is
/// killed has sent its whole message or nothing. A receiver that is killed has taken a message or left
/// it, and one that it took is gone with it.
///
/// Threads may share a handle, and a clone is the same handle. The [module](super) says what a name
/// means, and what is promised.
#[derive(Clone)]
pub struct Mailbox(Arc<Ring>);

impl Mailbox {
    /// Makes a mailbox with `slots` for messages of up to `longest` bytes, or opens it if it exists
    /// with the same numbers. Processes that call this at once get one mailbox.
    ///
    /// # Errors
    /// [`Mismatch`](Error::Mismatch) if it exists with other numbers. [`Invalid`](Error::Invalid) if
    /// there are no slots, or they would take over 1 GiB. Otherwise those of [`open`](Self::open).
    pub fn create(name: impl AsRef<Path>, slots: usize, longest: usize) -> Result<Self, Error> {
        let name = name.as_ref();
        let describe = |slots, longest| format!("{slots} slots of {longest} bytes");
        let shape = Shape::new(slots as u64, longest as u64).ok_or_else(|| {
            let asked = describe(slots, longest);
            let limits = format!("at least one slot, and at most {MOST_BYTES} bytes of them");
            Error::invalid(name, format!("a mailbox has {limits}, not {asked}"))
        })?;
        let fill = |words: &_| shape.initialize(words);
        let mailbox =
            Self::adopt(header::open_or_create(name, Kind::Mailbox, shape.file_length(), fill)?)?;
        if mailbox.0.shape == shape {
            return Ok(mailbox);
        }
        let existing = describe(mailbox.capacity(), mailbox.max_message_len());
        Err(Error::Mismatch {
            path: mailbox.path().into(),
            existing,
            requested: describe(slots, longest),
        })
    }

    /// Opens a mailbox that exists.
    ///
    /// # Errors
    /// [`NotFound`](Error::NotFound), [`Foreign`](Error::Foreign), [`Damaged`](Error::Damaged), or
    /// [`Io`](Error::Io).
    pub fn open(name: impl AsRef<Path>) -> Result<Self, Error> {
        Self::adopt(header::open(name.as_ref(), Kind::Mailbox)?)
    }

    fn adopt(file: File) -> Result<Self, Error> {
        let ring = Ring::new(file)?;
        ring.end(Side::Receivers).free().ok_or_else(|| ring.wrong_count())?;
        Ok(Self(Arc::new(ring)))
    }

    /// Removes a mailbox, also a damaged one, and [closes](Self::close) it. The name is free at once.
    ///
    /// # Errors
    /// [`NotFound`](Error::NotFound), [`Io`](Error::Io), or [`Foreign`](Error::Foreign) for a file
    /// that is no mailbox. Then nothing has changed.
    pub fn remove(name: impl AsRef<Path>) -> Result<(), Error> {
        header::remove(name.as_ref(), Kind::Mailbox, |file| {
            let ring = Ring::new(file)?;
            ring.end(Side::Senders).close_by(|id| header::unlink(&ring.file, id))
        })
    }

    /// Waits for a free slot, and puts a copy of `message` in it.
    ///
    /// # Errors
    /// [`Acquire`](Error::Acquire) with `Closed`, [`TooLong`](Error::TooLong), [`Full`](Error::Full) if
    /// too many wait already, or [`Damaged`](Error::Damaged).
    pub fn send(&self, message: &[u8]) -> Result<(), Error> {
        self.put(message, || Patience::Endless)
    }

    /// [`send`](Self::send), if it needn't wait.
    ///
    /// # Errors
    /// `WouldBlock`, or those of `send`.
    pub fn try_send(&self, message: &[u8]) -> Result<(), Error> {
        self.put(message, || Patience::Spent).map_err(Error::of_try)
    }

    /// [`send`](Self::send), with a time limit.
    ///
    /// # Errors
    /// `TimedOut`, or those of `send`.
    pub fn send_timeout(&self, message: &[u8], limit: impl Into<Deadline>) -> Result<(), Error> {
        self.put(message, || limit.into().start())
    }

    /// Waits for a message, and takes it.
    ///
    /// # Errors
    /// [`Acquire`](Error::Acquire) with `Closed`, once it is closed and empty. [`Full`](Error::Full) if
    /// too many wait already. [`Damaged`](Error::Damaged), and if that is only the message, the next
    /// call gets the next one.
    pub fn recv(&self) -> Result<Vec<u8>, Error> {
        self.take_new(|| Patience::Endless)
    }

    /// [`recv`](Self::recv), if it needn't wait.
    ///
    /// # Errors
    /// `WouldBlock`, or those of `recv`.
    pub fn try_recv(&self) -> Result<Vec<u8>, Error> {
        self.take_new(|| Patience::Spent).map_err(Error::of_try)
    }

    /// [`recv`](Self::recv), with a time limit.
    ///
    /// # Errors
    /// `TimedOut`, or those of `recv`.
    pub fn recv_timeout(&self, limit: impl Into<Deadline>) -> Result<Vec<u8>, Error> {
        self.take_new(|| limit.into().start())
    }

    /// [`recv`](Self::recv) into the start of `buffer`, with no allocation. Returns the length.
    ///
    /// # Errors
    /// [`TooLong`](Error::TooLong) if the message doesn't fit, and then it stays in the mailbox.
    /// Otherwise those of `recv`.
    pub fn recv_into(&self, buffer: &mut [u8]) -> Result<usize, Error> {
        self.take_into(buffer, || Patience::Endless)
    }

    /// [`recv_into`](Self::recv_into), if it needn't wait.
    ///
    /// # Errors
    /// `WouldBlock`, or those of `recv_into`.
    pub fn try_recv_into(&self, buffer: &mut [u8]) -> Result<usize, Error> {
        self.take_into(buffer, || Patience::Spent).map_err(Error::of_try)
    }

    /// [`recv_into`](Self::recv_into), with a time limit.
    ///
    /// # Errors
    /// `TimedOut`, or those of `recv_into`.
    pub fn recv_into_timeout(
        &self,
        buffer: &mut [u8],
        limit: impl Into<Deadline>,
    ) -> Result<usize, Error> {
        self.take_into(buffer, || limit.into().start())
    }

    /// Refuses all further sends, from every process and for good. What was sent can still be received.
    ///
    /// # Errors
    /// Only in a forked child that can't open the file again.
    pub fn close(&self) -> Result<(), Error> {
        self.0.end(Side::Senders).close_by(|_| {
            Header::of(&self.0.file).close();
            Ok(())
        })
    }

    /// Whether it has been closed or removed.
    #[must_use]
    pub fn is_closed(&self) -> bool {
        header::settle_removal(&self.0.file);
        !Header::of(&self.0.file).is_open()
    }

    /// How many messages are in it.
    #[must_use]
    pub fn len(&self) -> usize {
        self.0.end(Side::Receivers).free().map_or(0, |messages| messages as usize)
    }

    /// Whether no message is in it.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// How many slots it has.
    #[must_use]
    pub fn capacity(&self) -> usize {
        self.0.shape.slots
    }

    /// The length of the longest message that it takes.
    #[must_use]
    pub fn max_message_len(&self) -> usize {
        self.0.shape.longest
    }

    /// How many calls wait to send or to receive, in all living processes.
    #[must_use]
    pub fn waiters(&self) -> usize {
        let ends = [Side::Senders, Side::Receivers].map(|side| self.0.end(side));
        ends.iter().map(|end| end.line().living(&self.0.file)).sum()
    }

    /// The mailbox's file.
    #[must_use]
    pub fn path(&self) -> &Path {
        self.0.file.path()
    }

    fn put(&self, message: &[u8], patience: impl FnOnce() -> Patience) -> Result<(), Error> {
        if message.len() > self.max_message_len() {
            return Err(self.too_long(message.len(), self.max_message_len()));
        }
        let sum = checksum(message);
        self.0.end(Side::Senders).pass(patience, |slot, number| {
            slot.write(message);
            slot.checksum.set(sum.wrapping_add(number));
            Ok(())
        })
    }

    /// Calls `copy` with the slot and the message's length. Returns the checksum that it should have.
    fn take<T>(
        &self,
        patience: impl FnOnce() -> Patience,
        mut copy: impl FnMut(&Slot<'_>, usize) -> Result<T, Error>,
    ) -> Result<(T, u64), Error> {
        let taken = self.0.end(Side::Receivers).pass(patience, |slot, number| {
            let (length, sum) = (slot.length.get(), slot.checksum.get().wrapping_sub(number));
            let is_sane = length <= self.max_message_len() as u64;
            is_sane.then(|| Ok((copy(&slot, length as usize)?, sum))).transpose()
        })?;
        taken.ok_or_else(|| self.spoilt())
    }

    fn take_new(&self, patience: impl FnOnce() -> Patience) -> Result<Vec<u8>, Error> {
        let (message, sum) = self.take(patience, |slot, length| {
            let mut message = vec![0; length];
            slot.read(&mut message);
            Ok(message)
        })?;
        if checksum(&message) == sum { Ok(message) } else { Err(self.spoilt()) }
    }

    fn take_into(
        &self,
        buffer: &mut [u8],
        patience: impl FnOnce() -> Patience,
    ) -> Result<usize, Error> {
        let room = buffer.len();
        let (length, sum) = self.take(patience, |slot, length| {
            slot.read(buffer.get_mut(..length).ok_or_else(|| self.too_long(length, room))?);
            Ok(length)
        })?;
        if checksum(&buffer[..length]) == sum { Ok(length) } else { Err(self.spoilt()) }
    }

    #[cold]
    fn too_long(&self, length: usize, limit: usize) -> Error {
        Error::TooLong { path: self.path().into(), length, limit }
    }

    #[cold]
    fn spoilt(&self) -> Error {
        Error::damaged(self.path(), "a message was not as it was sent, and has been dropped")
    }
}

impl fmt::Debug for Mailbox {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mailbox")
            .field("path", &self.path())
            .field("len", &self.len())
            .field("capacity", &self.capacity())
            .finish()
    }
}
