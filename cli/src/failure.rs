//! Why the command failed, and the exit code that says so.

use crate::{output, sys};
use seinpaal::ipc::Error;
use std::io::ErrorKind;

// The codes of coreutils' `timeout`.
pub const GAVE_UP: i32 = 124;
pub const OWN_ERROR: i32 = 125;
const CANNOT_RUN: i32 = 126;
const NOT_FOUND: i32 = 127;

pub struct Failure {
    pub code: i32,
    pub message: String,
}

impl Failure {
    pub fn new(message: String) -> Self {
        Self { code: OWN_ERROR, message }
    }

    /// Prints the message, and returns the exit code.
    pub fn report(&self) -> i32 {
        sys::survive_closed_pipes();
        output::say(&self.message);
        self.code
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let code = match &error {
            Error::Spawn { source, .. } if source.kind() == ErrorKind::NotFound => NOT_FOUND,
            Error::Spawn { .. } => CANNOT_RUN,
            _ => OWN_ERROR,
        };
        Self { code, message: error.to_string() }
    }
}
