//! The default pool, and the cores and memory that it is made from.

use crate::failure::Failure;
use crate::sys;
use seinpaal::ipc::{Error, Pool};
use std::path::Path;
use std::{fs, io, thread};

pub const POOL: &str = "machine";

pub fn create() -> Result<Pool, Failure> {
    let (cores, memory) = measure().map_err(|error| {
        Failure::new(format!(
            "can't measure this machine: {error}. Use `seinpaal create cpu=N mem=N`"
        ))
    })?;
    match Pool::create(POOL, [("cpu", cores), ("mem", memory)]) {
        // A process with other limits got there first.
        Err(Error::Mismatch { .. }) => Ok(Pool::open(POOL)?),
        created => Ok(created?),
    }
}

fn measure() -> io::Result<(u64, u64)> {
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limit = cgroup_memory(&groups, Path::new("/sys/fs/cgroup")).unwrap_or(u64::MAX);
    Ok((thread::available_parallelism()?.get() as u64, sys::physical_memory()?.min(limit)))
}

/// The lowest limit on the control groups that `groups` lists, or on any above them.
fn cgroup_memory(groups: &str, mount: &Path) -> Option<u64> {
    let limits = groups.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, file) = match controllers {
            "" => (mount.to_owned(), "memory.max"),
            "memory" => (mount.join("memory"), "memory.limit_in_bytes"),
            _ => return None,
        };
        // A container may see its own group as the root, with none of the path below it.
        let folders = Path::new(group.trim_start_matches('/')).ancestors();
        let texts = folders.flat_map(|folder| fs::read_to_string(root.join(folder).join(file)));
        texts.flat_map(|text| text.trim().parse::<u64>()).min()
    });
    limits.min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_limit_above_a_group_counts() {
        let mount = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("a/b/c/memory.max", "max\n"),
            ("a/b/memory.max", "3000\n"),
            ("a/memory.max", "2000\n"),
            ("other/memory.max", "1\n"),
            ("memory/memory.limit_in_bytes", "500\n"),
        ] {
            let file = mount.path().join(file);
            fs::create_dir_all(file.parent().unwrap()).unwrap();
            fs::write(file, limit).unwrap();
        }
        assert_eq!(cgroup_memory("0::/a/b/c\n", mount.path()), Some(2000));
        assert_eq!(cgroup_memory("4:memory:/unseen/x\n0::/a\n", mount.path()), Some(500));
        assert_eq!(cgroup_memory("1:cpu:/other\n0::/\n", mount.path()), None);
    }
}
