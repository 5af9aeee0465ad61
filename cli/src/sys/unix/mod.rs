//! Unix, where the wrapper stands between the command and whoever signals it.

mod receive;
mod relay;
mod signals;
mod start;

pub use relay::supervise;

use std::io;

/// Makes a write to a closed pipe an error. Not for use before a job, which would inherit it.
pub fn survive_closed_pipes() {
    signals::ignore(libc::SIGPIPE);
}

pub fn physical_memory() -> io::Result<u64> {
    let read = |name| {
        // SAFETY: `sysconf` takes any number, and touches no memory of ours.
        u64::try_from(unsafe { libc::sysconf(name) }).map_err(|_| io::Error::last_os_error())
    };
    Ok(read(libc::_SC_PHYS_PAGES)? * read(libc::_SC_PAGESIZE)?)
}
