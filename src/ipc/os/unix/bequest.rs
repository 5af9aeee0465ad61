//! A sign of life that a command inherits, as an open descriptor.
//!
//! The command's own children inherit it too. So its process id is kept as well, and can show that it
//! has ended before they have, but only to a process that numbers processes in the same way.

use super::{checked, locks};
use crate::ipc::os::file::new_id;
use std::os::{fd::AsRawFd, unix::process::CommandExt};
use std::process::{Child, Command};
use std::{fs, io, sync::Arc};

/// A shell script may use the descriptors below this one as it likes.
const LOWEST_DESCRIPTOR: libc::c_int = 10;

pub(crate) struct Bequest {
    pub(crate) id: u64,
    file: Arc<fs::File>,
}

impl Bequest {
    pub(crate) fn new(open: impl FnOnce() -> io::Result<fs::File>) -> io::Result<Self> {
        let (file, id) = (open()?, new_id());
        locks::take(file.as_raw_fd(), id).map(|()| Self { id, file: Arc::new(file) })
    }

    /// Returns the child, and what [`heir_lives`] needs besides its process id.
    pub(crate) fn spawn(self, command: &mut Command) -> io::Result<(Child, u64)> {
        // The hook stays in the command, and does nothing if that is run again.
        let file = Arc::downgrade(&self.file);
        let keep_open = move || match file.upgrade() {
            // SAFETY: the call takes only numbers. The copy, unlike the original, survives `exec`.
            Some(file) => unsafe {
                checked(libc::fcntl(file.as_raw_fd(), libc::F_DUPFD, LOWEST_DESCRIPTOR)).map(drop)
            },
            None => Ok(()),
        };
        // SAFETY: the hook neither allocates nor locks. It frees nothing, as `self` has the file too.
        unsafe { command.pre_exec(keep_open) };
        command.spawn().map(|child| (child, pid_namespace()))
    }
}

/// Zero if it isn't known.
fn pid_namespace() -> u64 {
    cfg_select! {
        target_os = "macos" => 1,
        _ => {
            use std::os::unix::fs::MetadataExt;
            fs::metadata("/proc/self/ns/pid").map_or(0, |namespace| namespace.ino())
        }
    }
}

pub(crate) fn heir_lives(is_locked: impl FnOnce() -> bool, pid: u32, namespace: u64) -> bool {
    let is_known = || pid as libc::pid_t > 0 && namespace != 0 && namespace == pid_namespace();
    is_locked() && !(is_known() && has_ended(pid as libc::pid_t))
}

/// If the number has gone to a new process, this says no, which is the safe answer.
fn has_ended(pid: libc::pid_t) -> bool {
    // An orphan that nobody reaps still takes signals, but this tells.
    #[cfg(target_os = "linux")]
    // SAFETY: the first call takes only numbers, and gives a descriptor that is ours to close.
    unsafe {
        let fd = libc::syscall(libc::SYS_pidfd_open, pid, 0) as libc::c_int;
        if fd >= 0 {
            let ended = libc::poll(&mut libc::pollfd { fd, events: libc::POLLIN, revents: 0 }, 1, 0);
            libc::close(fd);
            return ended == 1;
        }
    }
    // SAFETY: signal 0 sends nothing.
    checked(unsafe { libc::kill(pid, 0) }).is_err_and(|why| why.raw_os_error() == Some(libc::ESRCH))
}
