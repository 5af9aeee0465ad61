//! Where everything is in a pool's file. `docs/ipc-format.md` describes it, and it is kept for good.

use crate::ipc::desk::{Line, WAITS};
use crate::ipc::header::Header;
use crate::ipc::os::{Extent, Word, Words};
use crate::sys::SHUTTLE;
use std::{string::String, vec::Vec};

pub(super) const SEMAPHORES: usize = 64;
pub(super) const SEATS: usize = if SHUTTLE { 8 } else { 4096 };
pub(super) const NAME_BYTES: usize = 64;
pub(super) const COMMAND_BYTES: usize = 224;

/// The part whose size is fixed. After it come a row for each seat, and the needs of each wait.
#[repr(C)]
pub(super) struct Front {
    pub(super) header: Header,
    pub(super) names: [[Word; NAME_BYTES / 8]; SEMAPHORES],
    pub(super) lock: Word,
    _spare: Word,
    /// The first three share the lock's cache line.
    pub(super) counts: [Count; SEMAPHORES],
    /// For each semaphore, a bit that says which of its two books is in force.
    pub(super) chosen: Word,
    pub(super) seats: Extent<SEATS>,
    _padding: [Word; 4],
    pub(super) books: [[BookWords; 2]; SEMAPHORES],
    pub(super) line: Line,
    pub(super) notes: [Note; SEATS],
}

// SAFETY: it has only words, and `repr(C)` structures of them.
unsafe impl Words for Front {}

/// A cache of a semaphore's book and the rows.
#[repr(C)]
pub(super) struct Count {
    /// Scrambled, so that damage lends nothing twice. Negative if it was shrunk below what is held.
    pub(super) free: Word,
    pub(super) maximum: Word,
}

pub(super) type BookWords = [Word; 4];

/// Who has a seat.
#[repr(C)]
pub(super) struct Note {
    pub(super) pid: Word,
    /// These three are a job's: when it started, and how its command is known.
    pub(super) since: Word,
    pub(super) child: Word,
    pub(super) birthmark: Word,
    pub(super) command: [Word; COMMAND_BYTES / 8],
}

pub(super) const ROWS_START: usize = size_of::<Front>() / size_of::<Word>();

const _: () = assert!(SHUTTLE || size_of::<Front>() == 1_207_552, "the format has changed");

/// Whole cache lines: three words, and two for each semaphore.
pub(super) const fn row_length(semaphores: usize) -> usize {
    (3 + 2 * semaphores).next_multiple_of(8)
}

pub(super) const fn needs_start(semaphores: usize) -> usize {
    ROWS_START + SEATS * row_length(semaphores)
}

pub(super) const fn file_length(semaphores: usize) -> usize {
    needs_start(semaphores) + WAITS * 2 * semaphores
}

/// Pads it with zeroes.
pub(super) fn write_text(words: &[Word], text: &str) {
    let mut bytes = text.bytes();
    for word in words {
        word.set(u64::from_le_bytes([(); 8].map(|()| bytes.next().unwrap_or(0))));
    }
}

pub(super) fn read_text(words: &[Word]) -> String {
    let bytes = words.iter().flat_map(|word| word.get().to_le_bytes());
    String::from_utf8_lossy(&Vec::from_iter(bytes.take_while(|&byte| byte != 0))).into_owned()
}
