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
    /// The same. It opens files or starts a command, which takes too many instructions to kill it at each,
    /// so with `IPC_DEEPER` it is killed at each that changes the file or takes its name away.
    BySystemCallsAndThenChanges,
    /// Also with `IPC_DEEPER`: others see nothing of what it does in between.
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
    let mut states = Vec::new();
    for steps in 0.. {
        let folder = Folder::new();
        let (path, mut look) = (&folder.file(), arrange(&folder.file()));
        let victim = Traced::fork(|| victim(path));
        if way == Quickly::ByReplay && deeper() == 1 {
            states = replay(victim, path, look);
            break;
        }
        let was_cut = if way == Quickly::BySystemCallsAndThenChanges && deeper() > 1 {
            changes(&victim, path).take(steps).count() == steps
        } else {
            (0..steps).all(|_| victim.step(deeper() == 1 || way == Quickly::AlwaysBySystemCalls))
        };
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

/// Steps until the file changes, and gives what it then holds: nothing, once its name is gone.
fn changes(victim: &Traced, path: &Path) -> impl Iterator<Item = Vec<u8>> {
    let file = fs::File::open(path).unwrap();
    let map = memmap2::MmapOptions::new().map_raw_read_only(&file).unwrap();
    let mut last = fs::read(path).unwrap();
    std::iter::from_fn(move || {
        loop {
            victim.step(false).then_some(())?;
            // SAFETY: the copy is no longer than the file. C compares them, since others may write that.
            let differs =
                unsafe { libc::memcmp(map.as_ptr().cast(), last.as_ptr().cast(), last.len()) != 0 };
            if differs || path.exists() == last.is_empty() {
                last = fs::read(path).unwrap_or_default();
                return Some(last.clone());
            }
        }
    })
}

fn replay(victim: Traced, path: &Path, mut look: impl FnMut() -> String) -> Vec<String> {
    let mut images = vec![fs::read(path).unwrap()];
    images.extend(changes(&victim, path));
    drop(victim);
    let file = fs::File::options().write(true).open(path).unwrap();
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
