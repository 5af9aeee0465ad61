//! The start of every file, and a file's life: creating, opening, closing and removing.
//!
//! `docs/ipc-format.md` has the layout, which is kept for good.

use super::Error;
use super::os::{self, File, Purpose, Word, Words};
use crate::AcquireError;
use crate::wait::Patience;
use std::{format, path::Path, time::Duration, vec::Vec};

const VERSION: u64 = 1;
const CLOSED: u64 = u64::from_le_bytes(*b"(closed)");

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Pool,
    Mailbox,
}

impl Kind {
    pub(super) fn magic(self) -> u64 {
        u64::from_le_bytes(if self == Self::Pool { *b"SEINPOOL" } else { *b"SEINMAIL" })
    }

    fn noun(self) -> &'static str {
        if self == Self::Pool { "pool" } else { "mailbox" }
    }
}

#[repr(C)]
pub(super) struct Header {
    magic: Word,
    version: Word,
    /// The two numbers from which the rest of the layout follows.
    shape: [Word; 2],
    /// Of the words above, and of the names of a pool's semaphores.
    checksum: Word,
    closed: Word,
    /// The id of a handle that is about to unlink the file, or has.
    remover: Word,
    _spare: Word,
}

// SAFETY: it has only words.
unsafe impl Words for Header {}

#[inline]
pub(super) fn checksum(bytes: &[u8]) -> u64 {
    twox_hash::XxHash3_64::oneshot(bytes)
}

impl Header {
    /// Only for a file that [`identify`] has accepted.
    #[inline]
    pub(super) fn of(file: &File) -> &Self {
        os::view(file.words()).expect("the length was checked")
    }

    fn sum(&self, names: &[Word]) -> u64 {
        let words = [&self.magic, &self.version].into_iter().chain(&self.shape).chain(names);
        checksum(&Vec::from_iter(words.flat_map(|word| word.get().to_le_bytes())))
    }

    pub(super) fn write(&self, kind: Kind, shape: [u64; 2], names: &[Word]) {
        self.magic.set(kind.magic());
        self.version.set(VERSION);
        self.shape.iter().zip(shape).for_each(|(word, number)| word.set(number));
        self.checksum.set(self.sum(names));
    }

    pub(super) fn shape(&self) -> [u64; 2] {
        self.shape.each_ref().map(Word::get)
    }

    pub(super) fn is_intact(&self, names: &[Word]) -> bool {
        self.checksum.get() == self.sum(names)
    }

    /// If not, [`check_open`] says why.
    #[inline]
    pub(super) fn is_open(&self) -> bool {
        self.closed.get() == 0
    }

    pub(super) fn close(&self) {
        self.closed.set(CLOSED);
    }
}

pub(super) fn check_open(file: &File) -> Result<(), Error> {
    match Header::of(file).closed.get() {
        0 => Ok(()),
        CLOSED => Err(AcquireError::Closed.into()),
        _ => Err(damaged(file, "its header is wrong")),
    }
}

pub(super) fn damaged(file: &File, what: &str) -> Error {
    Error::damaged(file.path(), format!("{what}. Remove it, and create it again"))
}

/// Accepts a file of this kind and of a known version, that has a whole header.
pub(super) fn identify(file: File, kind: Kind) -> Result<File, Error> {
    let magic = file.words().first().map(Word::get);
    let reason = match [Kind::Pool, Kind::Mailbox].into_iter().find(|k| Some(k.magic()) == magic) {
        None => format!("it is not a seinpaal {}", kind.noun()),
        Some(other) if other != kind => format!("it is a {}, not a {}", other.noun(), kind.noun()),
        Some(_) => match os::view::<Header>(file.words()).map(|header| header.version.get()) {
            Some(VERSION) => return Ok(file),
            Some(other) => format!("it has format {other}, and this release reads {VERSION}"),
            None => return Err(Error::damaged(file.path(), "it was cut short. Delete it")),
        },
    };
    Err(Error::foreign(file.path(), reason))
}

pub(super) fn open(name: &Path, kind: Kind) -> Result<File, Error> {
    identify(File::open(&os::resolve(name, Purpose::Find)?)?, kind)
}

/// Opens the file, or else makes it. Of those who make it at once one wins, and all open that.
pub(super) fn open_or_create(
    name: &Path,
    kind: Kind,
    length: usize,
    fill: impl Fn(&[Word]),
) -> Result<File, Error> {
    let path = os::resolve(name, Purpose::Create)?;
    // Another round takes a remover who wins a race, or a file system that doesn't keep what it is given.
    for _ in 0..100 {
        match File::open(&path) {
            Err(Error::NotFound { .. }) => File::create(&path, length, &fill)?,
            opened => return identify(opened?, kind),
        }
    }
    Err(Error::invalid(&path, "it is gone each time that it has been created"))
}

/// Opens a file, and lets `remove` take its lock and call [`unlink`]. One that is too damaged to have
/// a lock is closed and unlinked without it, and its waiters see that at their next patrol.
pub(super) fn remove(
    name: &Path,
    kind: Kind,
    remove: impl FnOnce(File) -> Result<(), Error>,
) -> Result<(), Error> {
    let open = || identify(File::open_target(&os::resolve(name, Purpose::Find)?)?, kind);
    match remove(open()?) {
        Err(Error::Damaged { .. }) => open().and_then(|file| unlink(&file, file.id()?)),
        result => result,
    }
}

/// Unlinks the file and closes it. The unlink is the step that counts: see [`settle_removal`].
///
/// The caller holds the file's first lock, if it has one. Removers go one at a time, so two can't both
/// find it named, and the later unlink a new file that has taken the name.
pub(super) fn unlink(file: &File, id: u64) -> Result<(), Error> {
    let header = Header::of(file);
    let mut before = 0;
    while let Err(other) = header.remover.replace(before, id) {
        before = if file.is_alive(other) { 0 } else { other };
        os::nap(Duration::from_millis(1), Patience::Endless);
    }
    let unlinked = match file.is_named() {
        true => file.unlink(),
        false => Err(Error::NotFound { path: file.path().into() }),
    };
    // It may be gone by a remover that was killed before it could close it.
    if unlinked.is_ok() || before != 0 && !file.is_named() {
        header.close();
    }
    header.remover.set(0);
    unlinked
}

/// Finishes or forgets a removal whose process may have been killed. It needs no lock: from the
/// unlink until the close, the remover holds it, dead or alive.
pub(super) fn settle_removal(file: &File) {
    let header = Header::of(file);
    let remover = header.remover.get();
    if remover != 0 && header.is_open() {
        let is_dead = !file.is_alive(remover);
        if !file.is_named() {
            header.close();
        } else if is_dead {
            _ = header.remover.replace(remover, 0);
        }
    }
}
