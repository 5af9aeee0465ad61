//! Kills a process in the middle of an operation, at each of its steps in turn.
//!
//! With `IPC_DEEPER` above 1, a new process is killed at every instruction. That is too slow for a build
//! that isn't optimised, so otherwise each check takes a shorter way, which is named below.

use crate::child::is_emulated;
use crate::process::{Traced, pause};
use crate::{Folder, deeper};
use std::collections::BTreeSet;
use std::os::unix::fs::FileExt;
use std::{fs, path::Path};

#[derive(Clone, Copy, PartialEq)]
pub enum Quickly {
    /// Steps once through every instruction, and keeps each state of the file. Once the process is dead,
    /// each is put back and looked at. The look must be repeatable, and no thread may be waiting.
    ByReplay,
    /// Kills a new process before and after each system call.
    BySystemCalls,
    /// The same, also with `IPC_DEEPER`: others see nothing of what it does in between.
    AlwaysBySystemCalls,
}

/// Marks the part of a victim that is stepped through.
pub fn stepped<T>(operation: impl FnOnce() -> T) -> T {
    pause();
    let result = operation();
    pause();
    result
}

/// `arrange` sets the scene, and returns what looks at it after the kill. The states that this sees
/// must be those `expected`, of which the last is that of an operation that was left to finish.
#[track_caller]
pub fn check<Look: FnMut() -> String>(
    way: Quickly,
    arrange: impl Fn(&Path) -> Look,
    victim: impl Fn(&Path),
    expected: &[&str],
) {
    if is_emulated() {
        return eprintln!("not checked: there is no ptrace here");
    }
    stay_on_one_core();
    let by_instructions = deeper() > 1 && way != Quickly::AlwaysBySystemCalls;
    let mut states = Vec::new();
    for steps in 0.. {
        let folder = Folder::new();
        let (path, mut look) = (&folder.file(), arrange(&folder.file()));
        let victim = Traced::fork(|| victim(path));
        if way == Quickly::ByReplay && !by_instructions {
            states = replay(victim, path, look);
            break;
        }
        let was_cut = (0..steps).all(|_| victim.step(!by_instructions));
        drop(victim);
        states.push(look());
        if !was_cut {
            break;
        }
    }
    println!("{} states were looked at", states.len());
    assert_eq!(states.last().map(String::as_str), expected.last().copied());
    let seen = BTreeSet::from_iter(states.iter().map(String::as_str));
    assert_eq!(seen, BTreeSet::from_iter(expected.iter().copied()));
}

fn replay(victim: Traced, path: &Path, mut look: impl FnMut() -> String) -> Vec<String> {
    let file = fs::File::options().read(true).write(true).open(path).unwrap();
    let map = memmap2::MmapRaw::map_raw(&file).unwrap();
    let mut images = vec![fs::read(path).unwrap()];
    while victim.step(false) {
        let last = images.last().unwrap();
        // SAFETY: both are as long as the file. C compares them, since others may write the mapping.
        if unsafe { libc::memcmp(map.as_ptr().cast(), last.as_ptr().cast(), last.len()) } != 0 {
            images.push(fs::read(path).unwrap());
        }
    }
    drop(victim);
    let look_at = |image: &Vec<u8>| {
        file.write_all_at(image, 0).unwrap();
        look()
    };
    images.iter().map(look_at).collect()
}

/// A step is quicker if the victim, which inherits this, needn't wake another core.
fn stay_on_one_core() {
    // SAFETY: zeroes are an empty set, and the size is the set's own.
    unsafe {
        let mut cores = std::mem::zeroed();
        libc::CPU_SET(libc::sched_getcpu() as usize, &mut cores);
        libc::sched_setaffinity(0, size_of_val(&cores), &cores);
    }
}
