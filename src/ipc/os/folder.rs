//! From a name to a path.

#![forbid(unsafe_code)]

use super::system;
use crate::ipc::Error;
use std::path::{self, Path, PathBuf};
use std::{env, ffi::OsStr, format, fs, io, string::String, vec::Vec};

/// Whether a missing folder for bare names is made.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Create,
    Find,
}

/// The path is absolute, so that a handle can find its file again from another directory.
pub(crate) fn resolve(name: &Path, purpose: Purpose) -> Result<PathBuf, Error> {
    let bytes = name.as_os_str().as_encoded_bytes();
    let last = name.file_name().map(OsStr::as_encoded_bytes);
    if !last.is_some_and(|last| bytes.ends_with(last)) || bytes.contains(&0) {
        return Err(Error::invalid(name, "that is no name for a file"));
    }
    let is_bare = !bytes.iter().any(|&byte| path::is_separator(byte.into()));
    let path = if is_bare { folder(purpose)?.join(name) } else { name.into() };
    path::absolute(&path).map_err(Error::io(&path, "find"))
}

fn folder(purpose: Purpose) -> Result<PathBuf, Error> {
    let chosen = env::var_os("SEINPAAL_DIR").filter(|folder| !folder.is_empty());
    let is_ours = chosen.is_none();
    let folder = chosen.map(PathBuf::from).or_else(system::own_folder).ok_or_else(|| {
        Error::invalid("SEINPAAL_DIR".as_ref(), "it must be set, as this user has no home folder")
    })?;
    if purpose == Purpose::Create {
        system::make_private_folder(&folder).map_err(Error::io(&folder, "make the folder"))?;
    }
    if is_ours && fs::metadata(&folder).is_ok_and(|folder| !system::is_private(&folder)) {
        let reason = "the folder must be this user's, and closed to others (mode 700). \
                      To share one, name it in SEINPAAL_DIR";
        return Err(Error::invalid(&folder, reason));
    }
    Ok(folder)
}

/// The bare names of the files that this user can read, and that start with `magic`.
pub(crate) fn list(magic: u64) -> Result<Vec<String>, Error> {
    let folder = folder(Purpose::Find)?;
    let entries = match fs::read_dir(&folder).and_then(Iterator::collect::<io::Result<Vec<_>>>) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Vec::new(),
        entries => entries.map_err(Error::io(&folder, "list"))?,
    };
    let has_magic = |path: &Path| {
        let mut start = [0; 8];
        let read = |mut file| io::Read::read_exact(&mut file, &mut start);
        path.is_file()
            && fs::File::open(path).and_then(read).is_ok()
            && start == magic.to_ne_bytes()
    };
    let mut names: Vec<_> = (entries.into_iter())
        .filter_map(|entry| entry.file_name().into_string().ok())
        .filter(|name| !name.starts_with(PASSING) && has_magic(&folder.join(name)))
        .collect();
    names.sort();
    Ok(names)
}

const PASSING: &str = ".seinpaal-";

/// A new name beside `path`, for a file that is on its way in or out.
pub(super) fn passing_name(path: &Path) -> PathBuf {
    path.with_file_name(format!("{PASSING}{:x}", super::file::new_id()))
}
