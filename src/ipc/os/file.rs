//! A mapped file, and this handle's sign of life in it.
//!
//! A handle has a random *id*, and holds a lock on the byte at that offset, far past the file's end.
//! The system drops the lock when the process ends, however it ends. An id is never used again, so
//! one that was found dead stays dead.

use super::{Word, folder, system};
use crate::AcquireError;
use crate::ipc::Error;
use core::hash::BuildHasher;
use core::ops::Range;
use memmap2::MmapRaw;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::{fs, hash::RandomState, process, time::SystemTime, vec};

const IDS: Range<u64> = 1 << 61..1 << 62;

/// A forked child has its parent's random keys, but not its process id and time.
pub(super) fn new_id() -> u64 {
    IDS.start + RandomState::new().hash_one((process::id(), SystemTime::now())) % IDS.start
}

pub(crate) struct File {
    path: PathBuf,
    map: MmapRaw,
    identity: system::Identity,
    presence: system::Presence,
}

fn words(map: &MmapRaw) -> &[Word] {
    // SAFETY: the mapping is aligned to a page, and lasts as long as the borrow. Any bytes are valid
    // atomics, and others may change them.
    unsafe { core::slice::from_raw_parts(map.as_ptr().cast(), map.len() / size_of::<Word>()) }
}

impl File {
    pub(crate) fn open(path: &Path) -> Result<Self, Error> {
        let failed = |error: io::Error| match error.kind() {
            ErrorKind::NotFound => Error::NotFound { path: path.into() },
            _ => Error::io(path, "open")(error),
        };
        // Opening a pipe or a device could wait, or have effects.
        if !fs::metadata(path).map_err(failed)?.is_file() {
            return Err(Error::foreign(path, "it is not a plain file"));
        }
        let file = fs::File::options().read(true).write(true).open(path).map_err(failed)?;
        if file.metadata().map_err(failed)?.len() == 0 {
            return Err(Error::foreign(path, "it is empty"));
        }
        let identity = system::identity(&file).map_err(failed)?;
        let map = MmapRaw::map_raw(&file).map_err(Error::io(path, "map"))?;
        let opened = Self { path: path.into(), map, identity, presence: system::Presence::new() };
        opened.join().map_err(|error| match error.kind() {
            ErrorKind::NotFound => failed(error),
            _ => Error::io(path, "lock")(error),
        })?;
        Ok(opened)
    }

    /// Gives `path` to a whole new file of `length` words, unless it is taken. Nobody sees a part.
    pub(crate) fn create(path: &Path, length: usize, fill: impl Fn(&[Word])) -> Result<(), Error> {
        // A page that was only a hole could turn out, on a full disk, not to be there.
        let write = |mut file: &fs::File| {
            let (zeroes, bytes) = (vec![0; 1 << 16], length * size_of::<Word>());
            for written in (0..bytes).step_by(zeroes.len()) {
                file.write_all(&zeroes[..zeroes.len().min(bytes - written)])?;
            }
            let map = MmapRaw::map_raw(file)?;
            fill(words(&map));
            map.flush().and_then(|()| file.sync_all())
        };
        let with_passing_name = || {
            let draft = folder::passing_name(path);
            let written = system::create_new(&draft).and_then(|file| write(&file));
            let result = written.and_then(|()| system::name_unless_taken(&draft, path));
            _ = fs::remove_file(draft);
            result
        };
        match system::create_unnamed(path, write).unwrap_or_else(with_passing_name) {
            // A link that leads nowhere takes the name, and would never open.
            Err(error) if error.kind() == ErrorKind::AlreadyExists && !path.is_symlink() => Ok(()),
            result => result.map_err(Error::io(path, "create")),
        }
    }

    /// Opens what `path` leads to, under the name that [`unlink`](Self::unlink) should take away.
    pub(crate) fn open_target(path: &Path) -> Result<Self, Error> {
        let target = path.is_symlink().then(|| fs::canonicalize(path).ok()).flatten();
        Self::open(target.as_deref().unwrap_or(path))
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    #[inline]
    pub(crate) fn words(&self) -> &[Word] {
        words(&self.map)
    }

    /// Zero in a forked child that has not used the handle yet.
    #[inline]
    pub(crate) fn current_id(&self) -> u64 {
        self.presence.id()
    }

    #[inline]
    pub(crate) fn id(&self) -> Result<u64, Error> {
        match self.current_id() {
            0 => self.join_after_fork(),
            id => Ok(id),
        }
    }

    #[cold]
    fn join_after_fork(&self) -> Result<u64, Error> {
        self.join().map_err(|error| self.reopening_failed(error))
    }

    fn join(&self) -> io::Result<u64> {
        self.presence.join(|| self.reopen())
    }

    /// The mapping keeps its own opening alive, also in a forked child, so a lock needs another.
    fn reopen(&self) -> io::Result<fs::File> {
        let file = fs::File::open(&self.path)?;
        (system::identity(&file)? == self.identity)
            .then_some(file)
            .ok_or(ErrorKind::NotFound.into())
    }

    fn reopening_failed(&self, error: io::Error) -> Error {
        match error.kind() {
            ErrorKind::NotFound => AcquireError::Closed.into(),
            _ => Error::io(&self.path, "open")(error),
        }
    }

    /// The process id that goes with [`id`](Self::id), for people to read.
    pub(crate) fn pid(&self) -> u32 {
        self.presence.pid()
    }

    /// An opening doesn't see its own lock.
    pub(crate) fn is_alive(&self, id: u64) -> bool {
        IDS.contains(&id) && (id == self.current_id() || self.presence.sees(id))
    }

    /// A sign of life for a command to inherit.
    pub(crate) fn bequest(&self) -> Result<system::Bequest, Error> {
        system::Bequest::new(|| self.reopen()).map_err(|error| self.reopening_failed(error))
    }

    /// Whether the command that got a bequest still runs. `pid` is 0 until it has started.
    pub(crate) fn heir_lives(&self, id: u64, pid: u32, birthmark: u64) -> bool {
        system::heir_lives(|| self.is_alive(id), pid, birthmark)
    }

    /// Whether its path still leads to it. In doubt, it does.
    pub(crate) fn is_named(&self) -> bool {
        !self.reopen().is_err_and(|error| error.kind() == ErrorKind::NotFound)
    }

    pub(crate) fn unlink(&self) -> Result<(), Error> {
        system::unlink(&self.path).map_err(Error::io(&self.path, "remove"))
    }
}
