//! The primitive that an error message is about.

#![forbid(unsafe_code)]

use super::Kind;
use core::fmt;

/// Opens a message with `semaphore "pool": `, or with nothing if the primitive has no name.
///
/// `KEPT` is 1 if the back end keeps names. Otherwise it is 0, and an error is no larger for this.
#[derive(Clone, Copy)]
pub(crate) struct Subject<const KEPT: usize>(pub(super) [(Kind, Option<&'static str>); KEPT]);

impl<const KEPT: usize> Subject<KEPT> {
    /// Its kind and its name.
    const fn words(self) -> Option<(&'static str, &'static str)> {
        match self.0.as_slice() {
            [(kind, Some(name))] => Some((kind.noun(), name)),
            _ => None,
        }
    }

    /// For an error's `Debug`, which is what `unwrap` shows.
    pub(crate) fn add_to(self, fields: &mut fmt::DebugStruct<'_, '_>) {
        if let Some((noun, name)) = self.words() {
            fields.field(noun, &name);
        }
    }

    /// Panics with `template`, in which each `#` stands for the next of `numbers`. It is for a
    /// `const fn`, where `panic!` can't format them.
    #[cold]
    #[track_caller]
    pub(crate) const fn refuse(self, template: &str, numbers: &[usize]) -> ! {
        let mut text = Text { bytes: [0; _], length: 0 };
        if let Some((noun, name)) = self.words() {
            text.add(noun);
            text.add(" \"");
            text.add(name.split_at(name.floor_char_boundary(LONGEST_NAME)).0);
            text.add("\": ");
        }
        let (template, mut read, mut quoted) = (template.as_bytes(), 0, 0);
        while read < template.len() {
            if template[read] == b'#' {
                text.add_number(numbers[quoted]);
                quoted += 1;
            } else {
                text.add_byte(template[read]);
            }
            read += 1;
        }
        match str::from_utf8(text.bytes.split_at(text.length).0) {
            Ok(message) => panic!("{}", message),
            Err(_) => unreachable!(),
        }
    }
}

impl<const KEPT: usize> fmt::Display for Subject<KEPT> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.words().map_or(Ok(()), |(noun, name)| write!(f, "{noun} {name:?}: "))
    }
}

/// A `const fn` has no heap, so it cuts a name at this many bytes.
const LONGEST_NAME: usize = 256;

struct Text {
    bytes: [u8; 2 * LONGEST_NAME],
    length: usize,
}

impl Text {
    const fn add_byte(&mut self, byte: u8) {
        self.bytes[self.length] = byte;
        self.length += 1;
    }

    const fn add(&mut self, part: &str) {
        let free = self.bytes.split_at_mut(self.length).1;
        free.split_at_mut(part.len()).0.copy_from_slice(part.as_bytes());
        self.length += part.len();
    }

    const fn add_number(&mut self, number: usize) {
        if number >= 10 {
            self.add_number(number / 10);
        }
        self.add_byte(b'0' + (number % 10) as u8);
    }
}
