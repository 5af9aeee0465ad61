//! Files and folders.

use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::{env, format, fs, io};

/// The group may have what the umask allows, and others nothing.
const MODE: u32 = 0o660;

pub(crate) type Identity = (u64, u64);

pub(crate) fn identity(file: &fs::File) -> io::Result<Identity> {
    file.metadata().map(|file| (file.dev(), file.ino()))
}

/// It ignores `XDG_STATE_HOME`, which cron doesn't set, so that all of a user's processes agree. Machines
/// that share a home folder can't share memory, so each has its own.
pub(crate) fn own_folder() -> Option<PathBuf> {
    let machine = fs::read("/etc/machine-id").unwrap_or_default();
    let machine = twox_hash::XxHash3_64::oneshot(machine.trim_ascii());
    Some(env::home_dir()?.join(format!(".local/state/seinpaal/{machine:016x}")))
}

pub(crate) fn make_private_folder(path: &Path) -> io::Result<()> {
    fs::DirBuilder::new().recursive(true).mode(0o700).create(path)
}

pub(crate) fn is_private(folder: &fs::Metadata) -> bool {
    // SAFETY: the call takes nothing.
    folder.uid() == unsafe { libc::geteuid() } && folder.mode() & 0o077 == 0
}

/// Writes a file that has no name until it is whole, so that a kill leaves nothing behind. Gives
/// `None` where that can't be done.
#[cfg(target_os = "linux")]
pub(crate) fn create_unnamed(
    path: &Path,
    write: impl FnOnce(&fs::File) -> io::Result<()>,
) -> Option<io::Result<()>> {
    use std::{ffi::CString, os::fd::AsRawFd};

    let mut options = fs::File::options();
    options.read(true).write(true).mode(MODE).custom_flags(libc::O_TMPFILE);
    let file = options.open(path.parent()?).ok()?;
    if let Err(error) = write(&file) {
        return Some(Err(error));
    }
    let from = CString::new(format!("/proc/self/fd/{}", file.as_raw_fd())).ok()?;
    let to = CString::new(path.as_os_str().as_encoded_bytes()).ok()?;
    let (here, follow) = (libc::AT_FDCWD, libc::AT_SYMLINK_FOLLOW);
    // SAFETY: both strings end in a zero, and outlive the call.
    match super::checked(unsafe { libc::linkat(here, from.as_ptr(), here, to.as_ptr(), follow) }) {
        // There is no `/proc`.
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        linked => Some(linked.map(drop)),
    }
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn create_unnamed<W>(_: &Path, _: W) -> Option<io::Result<()>> {
    None
}

pub(crate) fn create_new(path: &Path) -> io::Result<fs::File> {
    fs::File::options().read(true).write(true).create_new(true).mode(MODE).open(path)
}

pub(crate) use fs::{hard_link as name_unless_taken, remove_file as unlink};
