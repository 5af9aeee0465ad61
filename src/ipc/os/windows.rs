//! Windows. There is no fork, and a lock belongs to the process that took it.

use super::{file::new_id, folder::passing_name};
use core::mem::zeroed;
use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::os::windows::{ffi::OsStrExt, fs::OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::{env, fs, io, sync::OnceLock, vec::Vec};
use windows_sys::Win32::Foundation::{ERROR_INVALID_PARAMETER, FILETIME, WAIT_OBJECT_0};
use windows_sys::Win32::Storage::FileSystem as files;
use windows_sys::Win32::System::{IO::OVERLAPPED, Threading as processes};

fn checked(succeeded: i32) -> io::Result<()> {
    if succeeded == 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

pub(super) type Identity = [u32; 3];

pub(super) fn identity(file: &fs::File) -> io::Result<Identity> {
    // SAFETY: the information is made of integers, and the handle is open.
    unsafe {
        let mut about = zeroed();
        checked(files::GetFileInformationByHandle(file.as_raw_handle(), &mut about))?;
        Ok([about.dwVolumeSerialNumber, about.nFileIndexHigh, about.nFileIndexLow])
    }
}

pub(super) fn own_folder() -> Option<PathBuf> {
    let local = env::var_os("LOCALAPPDATA").filter(|path| !path.is_empty()).map(PathBuf::from);
    Some(local.or_else(|| Some(env::home_dir()?.join(r"AppData\Local")))?.join("seinpaal"))
}

pub(super) use fs::create_dir_all as make_private_folder;

/// It inherits the access list of the user's profile.
pub(super) fn is_private(_: &fs::Metadata) -> bool {
    true
}

pub(super) fn create_unnamed<W>(_: &Path, _: W) -> Option<io::Result<()>> {
    None
}

pub(super) fn create_new(path: &Path) -> io::Result<fs::File> {
    fs::File::create_new(path)
}

pub(super) fn name_unless_taken(draft: &Path, path: &Path) -> io::Result<()> {
    let [from, to] =
        [draft, path].map(|path| Vec::from_iter(path.as_os_str().encode_wide().chain([0])));
    // SAFETY: both strings end in a zero, and outlive the call.
    checked(unsafe { files::MoveFileExW(from.as_ptr(), to.as_ptr(), 0) })
}

/// A file that is mapped can't be deleted, but it can be renamed, and go with its last handle.
pub(super) fn unlink(path: &Path) -> io::Result<()> {
    let aside = passing_name(path);
    fs::rename(path, &aside)?;
    let mut options = fs::File::options();
    _ = options
        .access_mode(files::DELETE)
        .custom_flags(files::FILE_FLAG_DELETE_ON_CLOSE)
        .open(aside);
    Ok(())
}

fn at(offset: u64) -> OVERLAPPED {
    // SAFETY: it is made of integers and raw pointers.
    let mut place: OVERLAPPED = unsafe { zeroed() };
    place.Anonymous.Anonymous.Offset = offset as u32;
    place.Anonymous.Anonymous.OffsetHigh = (offset >> 32) as u32;
    place
}

fn lock(file: &fs::File, offset: u64, kind: u32) -> io::Result<()> {
    let flags = kind | files::LOCKFILE_FAIL_IMMEDIATELY;
    // SAFETY: the handle is open and synchronous, so the call is done with the place when it returns.
    checked(unsafe { files::LockFileEx(file.as_raw_handle(), flags, 0, 1, 0, &mut at(offset)) })
}

pub(super) struct Presence(OnceLock<(u64, fs::File)>);

impl Presence {
    pub(super) fn new() -> Self {
        Self(OnceLock::new())
    }

    pub(super) fn join(&self, open: impl FnOnce() -> io::Result<fs::File>) -> io::Result<u64> {
        let (id, file) = (new_id(), open()?);
        lock(&file, id, files::LOCKFILE_EXCLUSIVE_LOCK)?;
        Ok(self.0.get_or_init(|| (id, file)).0)
    }

    #[inline]
    pub(super) fn id(&self) -> u64 {
        self.0.get().map_or(0, |&(id, _)| id)
    }

    pub(super) fn pid(&self) -> u32 {
        std::process::id()
    }

    /// It tries for a shared lock, so that two who look don't see each other.
    pub(super) fn sees(&self, id: u64) -> bool {
        let Some((_, file)) = self.0.get() else { return true };
        // SAFETY: as in `lock`.
        let unlock =
            |()| unsafe { files::UnlockFileEx(file.as_raw_handle(), 0, 1, 0, &mut at(id)) };
        lock(file, id, 0).map(unlock).is_err()
    }
}

/// A child can't inherit a lock, so it is known by its process id and the time of its start.
pub(crate) struct Bequest {
    pub(crate) id: u64,
}

impl Bequest {
    pub(super) fn new(open: impl FnOnce() -> io::Result<fs::File>) -> io::Result<Self> {
        open().map(|_| Self { id: new_id() })
    }

    pub(crate) fn spawn(self, command: &mut Command) -> io::Result<(Child, u64)> {
        let child = command.spawn()?;
        let started = start_time(&child);
        Ok((child, started))
    }
}

fn start_time(process: &impl AsRawHandle) -> u64 {
    let mut times = [FILETIME::default(); 4];
    let [start, end, kernel, user] = &mut times;
    // SAFETY: the handle is open, and the four times are writable.
    unsafe { processes::GetProcessTimes(process.as_raw_handle(), start, end, kernel, user) };
    u64::from(start.dwHighDateTime) << 32 | u64::from(start.dwLowDateTime)
}

/// In doubt, it has not.
pub(crate) fn heir_has_ended(pid: u32, started: u64) -> bool {
    pid != 0 && !heir_lives(|| false, pid, started)
}

pub(super) fn heir_lives(_: impl FnOnce() -> bool, pid: u32, started: u64) -> bool {
    let access = processes::PROCESS_QUERY_LIMITED_INFORMATION | processes::PROCESS_SYNCHRONIZE;
    // SAFETY: the first call takes only numbers, and gives a handle that is ours to close.
    unsafe {
        let handle = processes::OpenProcess(access, 0, pid);
        if handle.is_null() {
            return io::Error::last_os_error().raw_os_error()
                != Some(ERROR_INVALID_PARAMETER as i32);
        }
        let process = OwnedHandle::from_raw_handle(handle);
        start_time(&process) == started
            && processes::WaitForSingleObject(handle, 0) != WAIT_OBJECT_0
    }
}
