//! What differs between systems. All of the command's `unsafe` is below here.

#[cfg(unix)]
mod unix;
#[cfg(unix)]
pub use unix::{physical_memory, supervise, survive_closed_pipes};

#[cfg(windows)]
mod windows;
#[cfg(windows)]
pub use windows::{physical_memory, supervise, survive_closed_pipes};

use crate::failure::Failure;

fn cannot_wait(error: std::io::Error) -> Failure {
    Failure::new(format!("can't wait for the command: {error}"))
}
