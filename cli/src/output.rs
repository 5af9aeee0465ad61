//! The standard streams, without the panics of `println!`.

use crate::failure::Failure;
use crate::{escape, sys};
use std::io::{self, ErrorKind, Write};

/// Writes the result. A reader that has seen enough, such as `head`, is no failure.
pub fn print(text: impl AsRef<[u8]>) -> Result<(), Failure> {
    sys::survive_closed_pipes();
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text.as_ref()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::new(format!("can't write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Writes a line to standard error, in one piece because other jobs may share the stream.
pub fn say(message: &str) {
    let _ = io::stderr().write_all(format!("seinpaal: {}\n", escape::text(message)).as_bytes());
}
