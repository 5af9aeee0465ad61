//! Linux, Android and macOS.

mod bequest;
mod locks;
mod names;
mod presence;

pub(crate) use bequest::{Bequest, heir_has_ended};
pub(super) use {bequest::heir_lives, names::*, presence::Presence};

fn checked(result: libc::c_int) -> std::io::Result<libc::c_int> {
    if result == -1 { Err(std::io::Error::last_os_error()) } else { Ok(result) }
}
