//! Full tables, a full disk, and a folder that can't be written.

use crate::child::{in_own_process, is_emulated};
use crate::common::until;
use crate::process::{Process, pause};
use crate::{Folder, assert_fails, free};
use seinpaal::ipc::{Mailbox, Pool};
use std::os::unix::{ffi::OsStrExt, fs::PermissionsExt};
use std::{ffi::CString, fs, thread};

fn set_limit(resource: u32, most: libc::rlim_t) -> bool {
    let limit = libc::rlimit { rlim_cur: most, rlim_max: most };
    // SAFETY: the call only reads `limit`.
    unsafe { libc::setrlimit(resource as _, &limit) == 0 }
}

#[test]
fn a_full_table_of_holders_refuses_at_once_and_has_room_when_they_die() {
    let folder = Folder::new();
    let pool = folder.pool([("a", 5000)]);
    // Opening checks every seat, so it is quicker to open them all first.
    let hold_512 = || {
        let handles = Vec::from_iter((0..512).map(|_| Pool::open(folder.file()).unwrap()));
        pause();
        let _leases = Vec::from_iter(handles.iter().map(|own| own.swait([("a", 1)]).unwrap()));
        pause();
    };
    let crowd = [(); 8].map(|()| {
        let process = Process::fork(hold_512);
        process.next_stop();
        process
    });
    for process in &crowd {
        process.signal(libc::SIGCONT);
        process.next_stop();
    }
    assert_fails!(pool.swait([("a", 5000)]), Full, pool.path().display(), "4096 holders");
    assert_eq!(free(&pool), [5000 - 4096]);
    drop(crowd);
    assert!(pool.try_swait([("a", 1)]).is_ok());
    assert_eq!(free(&pool), [5000]);
}

#[test]
fn a_full_table_of_waiters_refuses_at_once_and_all_of_them_are_served() {
    if is_emulated() {
        return eprintln!("not checked: an emulator is too slow to start so many threads");
    }
    in_own_process(|| {
        let folder = Folder::new();
        let pool = Pool::create(folder.file(), [("a", 0, 5000)]).unwrap();
        let start = |_| {
            let (pool, builder) = (pool.clone(), thread::Builder::new().stack_size(1 << 17));
            builder.spawn(move || pool.swait([("a", 1)]).unwrap().forget()).unwrap()
        };
        // All at once, they would starve the other tests of a build that isn't optimised.
        let batch = if crate::deeper() > 1 { 2048 } else { 16 };
        let mut waiters = Vec::new();
        while waiters.len() < 2048 {
            waiters.extend((0..batch).map(start));
            until(|| pool.waiters() == waiters.len());
        }
        assert_fails!(pool.swait([("a", 1)]), Full, "2048 waiters");
        for left in (0..2048).step_by(batch).rev() {
            pool.ssignal([("a", batch as u64)]).unwrap();
            until(|| pool.waiters() == left);
        }
        waiters.into_iter().for_each(|waiter| waiter.join().unwrap());
        assert_eq!(free(&pool), [0]);
    });
}

#[test]
fn a_file_that_cannot_grow_is_not_created() {
    let folder = Folder::new();
    let child = Process::fork(|| {
        // SAFETY: the call takes only numbers.
        unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
        assert!(set_limit(libc::RLIMIT_FSIZE as _, 100_000));
        assert_fails!(
            Pool::create(folder.file(), [("a", 1)]),
            Io,
            folder.file().display(),
            "too large"
        );
    });
    assert!(child.succeeds() && folder.names().is_empty());
}

/// In a forked child: makes `folder` a disk of 3 MB, which only that child sees.
fn mount_small_disk(folder: &Folder) -> bool {
    let target = CString::new(folder.0.as_os_str().as_bytes()).unwrap();
    let (tmpfs, options) = (c"tmpfs".as_ptr(), c"size=3m".as_ptr().cast());
    // SAFETY: the strings end in a zero, and outlive the calls.
    unsafe {
        let (user, group) = (libc::geteuid(), libc::getegid());
        libc::unshare(libc::CLONE_NEWUSER | libc::CLONE_NEWNS) == 0
            && fs::write("/proc/self/setgroups", "deny").is_ok()
            && fs::write("/proc/self/uid_map", format!("0 {user} 1")).is_ok()
            && fs::write("/proc/self/gid_map", format!("0 {group} 1")).is_ok()
            && libc::mount(tmpfs, target.as_ptr(), tmpfs, 0, options) == 0
    }
}

#[test]
fn a_full_disk_refuses_a_new_pool_and_harms_no_old_one() {
    let folder = Folder::new();
    if !Process::fork(|| assert!(mount_small_disk(&folder))).succeeds() {
        return crate::process::lacks_namespaces();
    }
    let child = Process::fork(|| {
        assert!(mount_small_disk(&folder));
        let pool = folder.pool([("a", 500)]);
        let mailbox = Mailbox::create(folder.0.join("mail"), 50, 9000).unwrap();
        assert!(fs::write(folder.0.join("filler"), vec![1; 3 << 20]).is_err());
        assert_fails!(Pool::create(folder.0.join("new"), [("a", 1)]), Io, "new", "No space left");
        assert_fails!(Mailbox::create(folder.0.join("new"), 1, 1), Io, "No space left");
        assert_eq!(folder.names().len(), 3);
        // These reach pages that nothing has touched yet.
        let lease = |_| Pool::open(folder.file()).unwrap().swait([("a", 1)]).unwrap();
        let _leases = Vec::from_iter((0..500).map(lease));
        (0..50).for_each(|_| mailbox.send(&[1; 9000]).unwrap());
        assert_eq!((free(&pool), mailbox.len()), (vec![0], 50));
    });
    assert!(child.succeeds());
}

#[test]
fn a_read_only_folder_refuses_creating_and_removing_and_its_pool_still_works() {
    let folder = Folder::new();
    let set_mode =
        |path: &_, mode| fs::set_permissions(path, fs::Permissions::from_mode(mode)).unwrap();
    let (pool, locked) = (folder.pool([("a", 2)]), folder.0.join("locked"));
    Pool::create(&locked, [("a", 1)]).unwrap();
    set_mode(&folder.file(), 0o666);
    set_mode(&locked, 0o444);
    set_mode(&folder.0, 0o555);
    let child = Process::fork(|| {
        // SAFETY: the call takes only a number. It fails, and needn't work, unless this is root.
        unsafe { libc::setuid(65_534) };
        assert_fails!(
            Pool::create(folder.0.join("new"), [("a", 1)]),
            Io,
            "create",
            "new",
            "denied"
        );
        assert_fails!(Pool::open(&locked), Io, "open", "locked", "denied");
        assert_fails!(Pool::remove(folder.file()), Io, "remove", "denied");
        folder.pool([("a", 2)]).swait([("a", 1)]).unwrap().forget();
    });
    let succeeded = child.succeeds();
    set_mode(&folder.0, 0o755);
    assert!(succeeded && free(&pool) == [1]);
}
