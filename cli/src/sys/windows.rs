//! Windows, where the console sends Ctrl-C to the command itself.

use super::cannot_wait;
use crate::failure::{Failure, OWN_ERROR};
use seinpaal::ipc::Lease;
use std::io;
use std::process::Command;
use windows_sys::Win32::System::Console::{CTRL_BREAK_EVENT, CTRL_C_EVENT, SetConsoleCtrlHandler};
use windows_sys::Win32::System::SystemInformation::{GlobalMemoryStatusEx, MEMORYSTATUSEX};
use windows_sys::core::BOOL;

/// Runs the command to its end, and returns its exit code.
pub fn supervise(lease: Lease, command: &mut Command) -> Result<i32, Failure> {
    extern "system" fn outlive(event: u32) -> BOOL {
        matches!(event, CTRL_C_EVENT | CTRL_BREAK_EVENT).into()
    }
    // A handler, because the command would inherit the flag that ignores Ctrl-C.
    // SAFETY: the handler touches nothing, so it may run on any thread at any time.
    unsafe { SetConsoleCtrlHandler(Some(outlive), true.into()) };
    let status = lease.spawn(command)?.wait().map_err(cannot_wait)?;
    Ok(status.code().unwrap_or(OWN_ERROR))
}

/// A write to a closed pipe is only ever an error here.
pub fn survive_closed_pipes() {}

pub fn physical_memory() -> io::Result<u64> {
    let mut memory =
        MEMORYSTATUSEX { dwLength: size_of::<MEMORYSTATUSEX>() as u32, ..Default::default() };
    // SAFETY: `memory` is writable, and gives its own length.
    match unsafe { GlobalMemoryStatusEx(&mut memory) } {
        0 => Err(io::Error::last_os_error()),
        _ => Ok(memory.ullTotalPhys),
    }
}
