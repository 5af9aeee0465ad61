//! A process is killed in the middle of each operation, and must leave the state before it or after it.
//! This is iceoryx 2193: a death inside the lock, with the data half changed.
//!
//! With `IPC_DEEPER` above 1, it is killed at every instruction. Otherwise only at each one that
//! changes the file, since the others leave what the last of those did.

use crate::child::is_emulated;
use crate::common::until;
use crate::format::offsets::{CHOSEN, word};
use crate::process::{Process, Traced, pause};
use crate::{Folder, Waiting, deeper, free, refusal};
use memmap2::MmapOptions;
use seinpaal::ipc::{Error, Lease, Mailbox, Pool};
use std::{collections::BTreeSet, fs, path::Path, thread};

#[derive(Clone, Copy, PartialEq)]
enum Step {
    Instruction,
    Change,
    SystemCall,
}

/// The blocks of a file that an operation may write: those that aren't all zeroes before it or after.
#[derive(Default)]
struct Blocks(BTreeSet<usize>);

const BLOCK: usize = 1024;

impl Blocks {
    fn add(&mut self, path: &Path) {
        let bytes = fs::read(path).unwrap_or_default();
        let used = bytes.chunks_exact(BLOCK).enumerate().filter(|(_, block)| **block != [0; BLOCK]);
        self.0.extend(used.map(|(number, _)| number));
    }

    /// Returns a call that says whether they have changed since it was last made.
    fn watch(&self, path: &Path) -> impl FnMut() -> bool {
        let map = MmapOptions::new().map_raw_read_only(&fs::File::open(path).unwrap()).unwrap();
        let whole = (0..map.len()).step_by(BLOCK).filter(|at| at + BLOCK > map.len());
        let starts = self.0.iter().map(|number| number * BLOCK).chain(whole);
        let mut copies = Vec::from_iter(starts.map(|at| (at, vec![0; BLOCK.min(map.len() - at)])));
        move || {
            let mut has_changed = false;
            for (start, copy) in &mut copies {
                // SAFETY: the block is inside the mapping. C reads it, since others may write it.
                unsafe {
                    let (now, before) = (map.as_ptr().add(*start).cast(), copy.as_mut_ptr().cast());
                    has_changed |= libc::memcmp(now, before, copy.len()) != 0;
                    libc::memcpy(before, now, copy.len());
                }
            }
            has_changed
        }
    }
}

/// Runs `victim` for so many steps, and kills it. Returns whether it had not got to its end.
fn kill_after(
    steps: usize,
    step: Step,
    blocks: &Blocks,
    path: &Path,
    victim: impl FnOnce(),
) -> bool {
    let victim = Traced::fork(victim);
    if step != Step::Change {
        return (0..steps).all(|_| victim.step(step == Step::SystemCall));
    }
    let mut has_changed = blocks.watch(path);
    has_changed();
    let instructions = std::iter::from_fn(|| victim.step(false).then(&mut has_changed));
    instructions.filter(|&has_changed| has_changed).take(steps).count() == steps
}

/// `arrange` sets the scene, and returns what looks at it after the kill. The states that this sees
/// must be those `expected`, of which the last is that of an operation that was left to finish.
#[track_caller]
fn check<Look: FnOnce() -> String>(
    step: Step,
    arrange: impl Fn(&Path) -> Look,
    victim: impl Fn(&Path),
    expected: &[&str],
) {
    if is_emulated() {
        return eprintln!("not checked: there is no ptrace here");
    }
    stay_on_one_core();
    let step = if step == Step::Change && deeper() > 1 { Step::Instruction } else { step };
    let (rehearsal, mut blocks) = (Folder::new(), Blocks::default());
    let (path, look) = (&rehearsal.file(), arrange(&rehearsal.file()));
    blocks.add(path);
    kill_after(usize::MAX, Step::SystemCall, &blocks, path, || victim(path));
    blocks.add(path);
    assert_eq!(Some(&&*look()), expected.last());

    let mut seen = BTreeSet::new();
    for steps in 0.. {
        let folder = Folder::new();
        let (path, look) = (&folder.file(), arrange(&folder.file()));
        let was_cut = kill_after(steps, step, &blocks, path, || victim(path));
        let state = look();
        assert!(expected.contains(&&*state), "a kill after {steps} steps left {state}");
        seen.insert(state);
        if !was_cut {
            println!("killed at each of {steps} steps");
            break;
        }
    }
    assert_eq!(seen.len(), expected.len(), "{seen:?}");
}

/// A step is several times as quick if the victim, which inherits this, needn't wake another core.
fn stay_on_one_core() {
    // SAFETY: zeroes are an empty set, and the size is the set's own.
    unsafe {
        let mut cores = std::mem::zeroed();
        libc::CPU_SET(libc::sched_getcpu() as usize, &mut cores);
        libc::sched_setaffinity(0, size_of_val(&cores), &cores);
    }
}

fn stepped<T>(operation: impl FnOnce() -> T) -> T {
    pause();
    let result = operation();
    pause();
    result
}

/// The test's own process holds one of `a`, which no repair may take away.
fn pool_and_lease(path: &Path) -> (Pool, Lease) {
    let pool = Pool::create(path, [("a", 10, 10), ("b", 20, 20), ("c", 5, 30)]).unwrap();
    let lease = pool.swait([("a", 1)]).unwrap();
    (pool, lease)
}

/// What is free must also be what can be taken, and nobody else is left.
fn counts(pool: &Pool) -> String {
    let status = pool.status().unwrap();
    let all = Vec::from_iter(status.semaphores.iter().map(|one| (&one.name, one.available)));
    assert!(status.holders.len() == 1 && status.waiters.is_empty(), "{status:?}");
    let lease = pool.try_swait(&all).unwrap();
    assert_eq!(free(pool), [0; 3]);
    drop(lease);
    format!("{:?}", free(pool))
}

fn plain_pool(path: &Path) -> impl FnOnce() -> String + use<> {
    let (pool, lease) = pool_and_lease(path);
    move || (counts(&pool), lease).0
}

const THREE: [(&str, u64); 3] = [("a", 2), ("b", 3), ("c", 4)];
const UNTOUCHED: &str = "[9, 20, 5]";

fn holding_three(path: &Path) -> (Pool, Lease) {
    let pool = Pool::open(path).unwrap();
    let lease = pool.swait(THREE).unwrap();
    (pool, lease)
}

#[test]
fn a_first_swait_and_closing_the_handle() {
    let victim = |path: &Path| {
        let pool = Pool::open(path).unwrap();
        stepped(move || drop(pool.swait(THREE).unwrap()));
    };
    check(Step::Change, plain_pool, victim, &[UNTOUCHED]);
}

#[test]
fn a_drop_and_a_later_swait() {
    let victim = |path: &Path| {
        let (pool, lease) = holding_three(path);
        let _lease = stepped(|| (drop(lease), pool.swait(THREE).unwrap()));
    };
    check(Step::Change, plain_pool, victim, &[UNTOUCHED]);
}

#[test]
fn a_drop_that_passes_the_maximum() {
    let victim = |path: &Path| {
        let (pool, lease) = holding_three(path);
        pool.ssignal([("a", 3), ("b", 2)]).unwrap();
        stepped(|| drop(lease));
    };
    check(Step::Change, plain_pool, victim, &["[10, 20, 5]"]);
}

#[test]
fn forget() {
    let victim = |path: &Path| {
        let (_pool, lease) = holding_three(path);
        stepped(|| lease.forget());
    };
    check(Step::Change, plain_pool, victim, &[UNTOUCHED, "[7, 17, 1]"]);
}

fn signaller(path: &Path) {
    let pool = Pool::open(path).unwrap();
    stepped(|| pool.ssignal([("a", 1), ("c", 7)]).unwrap());
}

#[test]
fn ssignal() {
    check(Step::Change, plain_pool, signaller, &[UNTOUCHED, "[10, 20, 12]"]);
}

#[test]
fn resize() {
    let victim = |path: &Path| {
        let pool = Pool::open(path).unwrap();
        stepped(|| pool.resize([("a", 3), ("b", 40)]).unwrap());
    };
    check(Step::Change, plain_pool, victim, &[UNTOUCHED, "[2, 40, 5]"]);
}

/// Nobody but the waiter is there to notice the death.
#[test]
fn a_drop_that_wakes_a_waiter() {
    let arrange = |path: &Path| {
        let (pool, lease) = pool_and_lease(path);
        let own = pool.clone();
        let waiter = thread::spawn(move || {
            until(|| own.available("b").unwrap() < 20);
            own.swait([("b", 20)]).map(drop)
        });
        move || (Waiting(waiter).end().unwrap(), counts(&pool), lease).1
    };
    let victim = |path: &Path| {
        let (pool, lease) = holding_three(path);
        until(|| pool.waiters() == 1);
        stepped(|| drop(lease));
    };
    check(Step::Change, arrange, victim, &[UNTOUCHED]);
}

/// It is served as soon as it waits.
#[test]
fn joining_the_line_and_leaving_it() {
    let arrange = |path: &Path| {
        let (pool, lease) = pool_and_lease(path);
        let own = pool.clone();
        let (stop, stopped) = std::sync::mpsc::channel::<()>();
        let server = thread::spawn(move || {
            until(|| own.waiters() == 1 || stopped.try_recv().is_ok());
            own.ssignal([("c", 1)]).unwrap();
        });
        move || (stop.send(()), Waiting(server).end(), counts(&pool), lease).2
    };
    let victim = |path: &Path| {
        let (pool, lease) = holding_three(path);
        drop(lease);
        let _lease = stepped(|| pool.swait([("b", 1), ("c", 6)]).unwrap());
    };
    check(Step::Change, arrange, victim, &["[9, 20, 6]"]);
}

/// One process has died with a lease, and another between a signal's commit and its counts.
#[test]
fn the_repair() {
    // Opening a handle would repair the pool, so the victim inherits one.
    let handle = std::cell::RefCell::new(None);
    let arrange = |path: &Path| {
        let look = plain_pool(path);
        handle.replace(Pool::open(path).ok());
        let holder = Process::fork(|| drop((holding_three(path), pause())));
        holder.next_stop();
        let (signaller, before) = (Traced::fork(|| signaller(path)), word(path, CHOSEN));
        while word(path, CHOSEN) == before {
            assert!(signaller.step(false));
        }
        look
    };
    let victim = |_: &Path| {
        let pool = handle.take().unwrap();
        assert_eq!(pool.waiters(), 0);
        let _lease = stepped(|| pool.try_swait([("b", 20)]).unwrap());
    };
    check(Step::Change, arrange, victim, &["[10, 20, 12]"]);
}

#[test]
fn starting_a_job() {
    let arrange = |path: &Path| {
        let (pool, lease) = pool_and_lease(path);
        move || (until(|| pool.status().unwrap().holders.len() == 1), counts(&pool), lease).1
    };
    let victim = |path: &Path| {
        let (_pool, lease) = holding_three(path);
        let mut command = std::process::Command::new("/bin/true");
        stepped(|| lease.spawn(&mut command).unwrap().wait().unwrap());
    };
    check(Step::SystemCall, arrange, victim, &[UNTOUCHED]);
}

/// Until the file has its name, nobody else can see it, so only the system calls count.
#[test]
fn create() {
    let arrange = |path: &Path| {
        let path = path.to_owned();
        move || {
            let files = fs::read_dir(path.parent().unwrap()).unwrap().count();
            format!("{files} files, {}", plain_pool(&path)())
        }
    };
    let victim = |path: &Path| drop(stepped(|| pool_and_lease(path)));
    check(Step::SystemCall, arrange, victim, &["0 files, [9, 20, 5]", "1 files, [9, 20, 5]"]);
}

#[test]
fn remove() {
    let arrange = |path: &Path| {
        let (pool, lease) = pool_and_lease(path);
        let waiter = Waiting::on(&pool, |pool| pool.swait([("a", 10)]).map(drop));
        move || {
            let is_named = pool.path().exists();
            is_named.then(|| drop(lease));
            format!("{is_named} {:?}", waiter.end().map_err(|error| refusal::<()>(Err(error))))
        }
    };
    let victim = |path: &Path| stepped(|| Pool::remove(path).unwrap());
    check(Step::SystemCall, arrange, victim, &["true Ok(())", "false Err(Closed)"]);
}

/// The ring has gone round once, so a slot has an old message in it.
fn mailbox_of_one(path: &Path) -> impl FnOnce() -> String + use<> {
    let mailbox = Mailbox::create(path, 3, 100).unwrap();
    for letter in *b"wxyz" {
        mailbox.send(&[letter; 100]).unwrap();
        (letter != b'z').then(|| mailbox.recv().unwrap());
    }
    move || {
        let is_open = mailbox.try_send(&[b'!'; 100]).is_ok();
        let next = || match mailbox.try_recv() {
            Err(Error::Acquire(_)) => None,
            message => message
                .map(|bytes| (assert_eq!(bytes, [bytes[0]; 100]), Some(bytes[0] as char)).1)
                .unwrap(),
        };
        assert_eq!(is_open, !mailbox.is_closed());
        std::iter::from_fn(next).collect()
    }
}

#[test]
fn send() {
    let victim = |path: &Path| {
        let mailbox = Mailbox::open(path).unwrap();
        stepped(|| mailbox.send(&[b'a'; 100]).unwrap());
    };
    check(Step::Change, mailbox_of_one, victim, &["z!", "za!"]);
}

#[test]
fn recv() {
    let victim = |path: &Path| {
        let mailbox = Mailbox::open(path).unwrap();
        stepped(|| mailbox.recv_into(&mut [0; 100]).unwrap());
    };
    check(Step::Change, mailbox_of_one, victim, &["z!", "!"]);
}

#[test]
fn close() {
    let victim = |path: &Path| {
        let mailbox = Mailbox::open(path).unwrap();
        stepped(|| mailbox.close().unwrap());
    };
    check(Step::Change, mailbox_of_one, victim, &["z!", "z"]);
}

/// If the message is there, the receiver must get it with no help.
#[test]
fn a_send_that_wakes_a_receiver() {
    let arrange = |path: &Path| {
        let mailbox = Mailbox::create(path, 1, 1).unwrap();
        let own = mailbox.clone();
        let receiver = Waiting::start(|| mailbox.waiters(), move || own.recv().ok());
        move || {
            until(|| mailbox.is_empty());
            mailbox.close().unwrap();
            format!("{:?}", receiver.end())
        }
    };
    let victim = |path: &Path| {
        let mailbox = Mailbox::open(path).unwrap();
        stepped(|| mailbox.send(&[7]).unwrap());
    };
    check(Step::Change, arrange, victim, &["None", "Some([7])"]);
}
