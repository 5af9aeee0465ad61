//! A sign of life that a command inherits, as an open descriptor.
//!
//! A descriptor can be wrong both ways: the command's own children inherit it, and the command may close
//! it. Its process id corrects both, but only for a process that numbers processes in the same way.

use super::{checked, locks};
use crate::ipc::os::file::new_id;
use std::os::{fd::AsRawFd, unix::process::CommandExt};
use std::process::{Child, Command};
use std::{format, fs, io, sync::Arc};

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
        let child = command.spawn()?;
        let birthmark = u64::from(pid_namespace()) << 32 | u64::from(fingerprint(child.id()));
        Ok((child, birthmark))
    }
}

/// Zero if it isn't known.
fn pid_namespace() -> u32 {
    cfg_select! {
        target_os = "macos" => 1,
        _ => {
            use std::os::unix::fs::MetadataExt;
            fs::metadata("/proc/self/ns/pid").map_or(0, |namespace| namespace.ino() as u32)
        }
    }
}

/// Tells a process from others that have had its number, by the boot and the time of its start. Zero
/// if it isn't known.
fn fingerprint(pid: u32) -> u32 {
    let hash = || {
        let status = fs::read(format!("/proc/{pid}/stat")).ok()?;
        let after_name = status.rsplit(|&byte| byte == b')').next()?;
        let start = after_name.split(|&byte| byte == b' ').nth(20)?;
        let boot = fs::read("/proc/sys/kernel/random/boot_id").ok()?;
        Some(twox_hash::XxHash3_64::oneshot(&[&boot, start].concat()) as u32)
    };
    hash().unwrap_or(0)
}

/// The process id, if it means the same here.
fn local(pid: u32, birthmark: u64) -> Option<libc::pid_t> {
    let (pid, namespace) = (pid as libc::pid_t, (birthmark >> 32) as u32);
    (pid > 0 && namespace != 0 && namespace == pid_namespace()).then_some(pid)
}

/// In doubt, it has not.
pub(crate) fn heir_has_ended(pid: u32, birthmark: u64) -> bool {
    local(pid, birthmark).is_some_and(has_ended)
}

pub(crate) fn heir_lives(is_locked: impl FnOnce() -> bool, pid: u32, birthmark: u64) -> bool {
    let is_same = || birthmark as u32 != 0 && birthmark as u32 == fingerprint(pid);
    match local(pid, birthmark) {
        Some(pid) => !has_ended(pid) && (is_locked() || is_same()),
        None => is_locked(),
    }
}

/// If the number has gone to a new process, this says no, which is the safe answer.
fn has_ended(pid: libc::pid_t) -> bool {
    // An orphan that nobody reaps still takes signals, but this tells.
    #[cfg(target_os = "linux")]
    // SAFETY: the first call takes only numbers, and gives a descriptor that is ours to close.
    unsafe {
        let fd = libc::syscall(libc::SYS_pidfd_open, pid, 0) as libc::c_int;
        if fd >= 0 {
            let ended =
                libc::poll(&mut libc::pollfd { fd, events: libc::POLLIN, revents: 0 }, 1, 0);
            libc::close(fd);
            return ended == 1;
        }
    }
    // SAFETY: signal 0 sends nothing.
    checked(unsafe { libc::kill(pid, 0) }).is_err_and(|why| why.raw_os_error() == Some(libc::ESRCH))
}
