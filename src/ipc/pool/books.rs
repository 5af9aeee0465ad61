//! What a pool must remember when every process is gone: each semaphore's *book*.
//!
//! There are two copies of each. A change writes those that are not in force, and then puts them all
//! in force with one store. So it happens whole or not at all, and leaves nothing to redo.

#![forbid(unsafe_code)]

use super::layout::{BookWords, Front};
use crate::ipc::desk::bits;
use crate::ipc::header::checksum;
use crate::ipc::os::Word;

#[derive(Clone, Copy)]
pub(super) struct Book {
    /// The permits that exist, free or leased.
    pub(super) stock: i64,
    /// As it was created or last resized.
    pub(super) permits: i64,
    pub(super) maximum: i64,
}

impl Book {
    fn to_words(self, semaphore: usize) -> [u64; 4] {
        let numbers = [self.stock, self.permits, self.maximum, semaphore as i64];
        let sum = checksum(numbers.map(i64::to_le_bytes).as_flattened());
        [self.stock as u64, self.permits as u64, self.maximum as u64, sum]
    }
}

impl Front {
    fn copy(&self, semaphore: usize, chosen: u64) -> &BookWords {
        &self.books[semaphore][(chosen >> semaphore & 1) as usize]
    }

    /// `None` if it is damaged.
    pub(super) fn book(&self, semaphore: usize) -> Option<Book> {
        let words = self.copy(semaphore, self.chosen.get()).each_ref().map(Word::get);
        let [stock, permits, maximum, _] = words.map(|word| word as i64);
        Some(Book { stock, permits, maximum }).filter(|book| book.to_words(semaphore) == words)
    }

    /// Under the lock: replaces the books of these semaphores, in one step.
    pub(super) fn replace_books(&self, books: impl IntoIterator<Item = (usize, Book)>) {
        let (before, mut mask) = (self.chosen.get(), 0);
        for (semaphore, book) in books {
            let draft = self.copy(semaphore, !before);
            draft.iter().zip(book.to_words(semaphore)).for_each(|(word, value)| word.set(value));
            mask |= 1 << semaphore;
        }
        self.chosen.set(before ^ mask);
        // So that damage to `chosen` can't bring an old book back unnoticed.
        bits(mask).for_each(|semaphore| self.copy(semaphore, before)[3].set(0));
    }
}
