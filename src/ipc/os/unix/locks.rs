//! Locks on one byte, that belong to an opening of the file and last until its last descriptor closes.

use super::checked;
use libc::c_int;
use std::{io, os::fd::RawFd};

cfg_select! {
    all(target_pointer_width = "32", not(target_env = "musl"), not(target_arch = "x86_64")) => {
        use libc::flock64 as Lock;

        /// The C library's own takes offsets of 32 bits.
        unsafe fn fcntl(file: RawFd, command: c_int, lock: *mut Lock) -> c_int {
            // SAFETY: the caller's.
            unsafe { libc::syscall(libc::SYS_fcntl64, file, command, lock) }
        }
    }
    _ => {
        use libc::{fcntl, flock as Lock};
    }
}

fn call(file: RawFd, command: c_int, kind: impl Into<c_int>, offset: u64) -> io::Result<Lock> {
    // SAFETY: it is made of integers.
    let mut lock: Lock = unsafe { core::mem::zeroed() };
    (lock.l_type, lock.l_start, lock.l_len) = (kind.into() as _, offset as _, 1);
    // SAFETY: both commands take a pointer to such a lock.
    checked(unsafe { fcntl(file, command, &raw mut lock) }).map(|_| lock)
}

pub(super) fn take(file: RawFd, offset: u64) -> io::Result<()> {
    call(file, libc::F_OFD_SETLK, libc::F_RDLCK, offset).map(drop)
}

/// By another opening. In doubt it is, since only the dead may be robbed.
pub(super) fn is_taken(file: RawFd, offset: u64) -> bool {
    !call(file, libc::F_OFD_GETLK, libc::F_WRLCK, offset)
        .is_ok_and(|lock| c_int::from(lock.l_type) == c_int::from(libc::F_UNLCK))
}
