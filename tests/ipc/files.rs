//! Names, creating and removing.

use crate::common::within_limit;
use crate::peer::{self, Peer};
use crate::{Folder, assert_fails, free};
use seinpaal::AcquireError::Closed;
use seinpaal::ipc::{Error, Mailbox, Pool};
use std::{fs, path::Path, thread};

#[test]
fn creating_again_opens_the_pool_or_gives_both_sets_of_numbers() {
    let folder = Folder::under(&std::env::temp_dir());
    let _lease = folder.pool([("cpu", 8), ("mem", 32)]).swait([("cpu", 1)]).unwrap();
    assert_eq!(free(&folder.pool([("mem", 32), ("cpu", 8)])), [7, 32]);
    let path = folder.file().display().to_string();
    let other = Pool::create(folder.file(), [("cpu", 4), ("mem", 32)]);
    assert_fails!(other, Mismatch, path, "cpu=8 mem=32", "cpu=4 mem=32");
    assert_fails!(Pool::create(folder.file(), [("cpu", 8)]), Mismatch);
    assert_eq!(folder.names(), ["shared"]);
}

#[test]
fn bad_numbers_and_names_make_no_file() {
    let folder = Folder::new();
    let create = |supplies: &[(&str, u64, u64)]| Pool::create(folder.file(), supplies);
    assert_fails!(create(&[]), Invalid, "1 to 64", "not 0");
    assert_fails!(
        Pool::create(folder.file(), (0..65).map(|n| (n.to_string(), 1))),
        Invalid,
        "not 65"
    );
    assert_fails!(create(&[("a", 1, 1), ("a", 1, 1)]), Invalid, "\"a\" is named twice");
    assert_fails!(create(&[("a", 2, 1)]), Invalid, "2 permits", "maximum of 1");
    assert_fails!(create(&[("a", 1, u64::MAX)]), Invalid, Pool::MAX_PERMITS);
    for name in ["", "a=b", "a\nb", "a\0", &"x".repeat(65)] {
        assert_fails!(create(&[(name, 1, 1)]), Invalid, format!("{name:?}"));
    }
    for name in ["", ".", "..", "/", "a/", "a/.", "a\0b"] {
        assert_fails!(Pool::create(name, [("a", 1)]), Invalid, "no name");
    }
    assert_fails!(Pool::create(folder.0.join("no/folder"), [("a", 1)]), Io, "create", "folder");
    assert_fails!(Pool::open(folder.file()), NotFound, folder.file().display());
    assert!(folder.names().is_empty());
}

#[test]
fn a_foreign_file_is_named_and_left_as_it_is() {
    let folder = Folder::new();
    let file = folder.file();
    let assert_refused = |file: &Path, reason: &str| {
        assert_fails!(Pool::open(file), Foreign, file.display(), reason);
        assert_fails!(Pool::create(file, [("a", 1)]), Foreign, reason);
        assert_fails!(Pool::remove(file), Foreign, reason);
    };
    for (bytes, reason) in
        [(&b""[..], "empty"), (b"hi", "not a seinpaal pool"), (&[7; 9000], "not a")]
    {
        fs::write(&file, bytes).unwrap();
        assert_refused(&file, reason);
        assert_eq!(fs::read(&file).unwrap(), bytes);
    }
    assert_refused(&folder.0, "not a plain file");

    let [mail, pool] = ["mail", "pool"].map(|name| folder.0.join(name));
    drop((Mailbox::create(&mail, 1, 1).unwrap(), Pool::create(&pool, [("a", 1)]).unwrap()));
    assert_refused(&mail, "it is a mailbox, not a pool");
    assert_fails!(Mailbox::open(&pool), Foreign, "it is a pool, not a mailbox");
    crate::damage::overwrite(&pool, 8, &[2]);
    assert_refused(&pool, "format 2, and this release reads 1");
}

#[cfg(unix)]
#[test]
fn links_are_followed() {
    let folder = Folder::new();
    let link = folder.0.join("link");
    std::os::unix::fs::symlink(folder.file(), &link).unwrap();
    assert_fails!(Pool::create(&link, [("a", 1)]), Io, link.display());
    let _lease = folder.pool([("a", 1)]).swait([("a", 1)]).unwrap();
    assert_eq!(free(&Pool::create(&link, [("a", 1)]).unwrap()), [0]);
    Pool::remove(&link).unwrap();
    assert_eq!(folder.names(), ["link"]);
}

#[test]
fn a_bare_name_is_a_file_in_the_chosen_folder() {
    let folder = Folder::new();
    let chosen = folder.0.join("new").join("pools");
    let start = |name| Peer::start(peer::command(name).env("SEINPAAL_DIR", &chosen));
    assert_eq!(start("lab").talk.ask("list"), "");
    start("lab").talk.order("create a=1");
    start("build").talk.order("create a=1");
    assert_eq!(free(&Pool::open(chosen.join("lab")).unwrap()), [1]);
    fs::write(chosen.join("notes"), "no pool").unwrap();
    Mailbox::create(chosen.join("mail"), 1, 1).unwrap();
    assert_eq!(start("lab").talk.ask("list"), "build lab");
}

/// systemd 2039: logging out empties `/dev/shm` and the runtime folder.
#[cfg(unix)]
#[test]
fn by_default_a_pool_is_private_and_outlives_a_logout() {
    use std::os::unix::fs::PermissionsExt;
    let (home, runtime) = (Folder::under(&std::env::temp_dir()), Folder::new());
    let log_in = || {
        let mut command = peer::command("lab");
        command.env("HOME", &home.0).env("XDG_RUNTIME_DIR", &runtime.0).env("TMPDIR", &runtime.0);
        Peer::start(command.env_remove("SEINPAAL_DIR"))
    };
    log_in().talk.order("create a=5; swait a=2; forget");
    fs::remove_dir_all(&runtime.0).unwrap();
    let path = std::path::PathBuf::from(log_in().talk.ask("path"));
    assert!(path.starts_with(home.0.join(".local/state/seinpaal")), "{path:?}");
    assert_eq!(free(&Pool::open(&path).unwrap()), [3]);

    let folder = path.parent().unwrap();
    assert_eq!(fs::metadata(folder).unwrap().permissions().mode() & 0o777, 0o700);
    assert_eq!(fs::metadata(&path).unwrap().permissions().mode() & 0o007, 0);
    fs::set_permissions(folder, fs::Permissions::from_mode(0o755)).unwrap();
    assert!(log_in().talk.ask("path").contains("closed to others"));
}

#[test]
fn processes_that_create_at_once_get_one_pool() {
    let folder = Folder::new();
    let mut peers = [(); 4].map(|()| Peer::on(folder.file()));
    for _ in 0..20 {
        for line in ["create a=9", "swait a=1", "forget"] {
            peers.iter_mut().for_each(|peer| peer.talk.tell(line));
        }
        assert!(peers.iter().all(|peer| [(); 3].map(|()| peer.talk.hear()) == ["ok"; 3]));
        assert_eq!(free(&Pool::open(folder.file()).unwrap()), [5]);
        Pool::remove(folder.file()).unwrap();
    }
    assert!(folder.names().is_empty());
}

/// iceoryx2 1578.
#[test]
fn racing_creators_and_removers_leave_one_pool() {
    within_limit(|| {
        let folder = Folder::new();
        let create = || Vec::from_iter((0..4).map(|_| folder.pool([("a", 9)])));
        let remove = || {
            for result in (0..8).map(|_| Pool::remove(folder.file())) {
                assert!(matches!(result, Ok(()) | Err(Error::NotFound { .. })), "{result:?}");
            }
        };
        for _ in 0..25 * crate::deeper().min(20) {
            let handles = thread::scope(|scope| {
                let creators = [(); 2].map(|()| {
                    scope.spawn(remove);
                    scope.spawn(create)
                });
                creators.map(|creator| creator.join().unwrap()).concat()
            });
            for pool in handles {
                match pool.try_swait([("a", 1)]) {
                    Ok(_lease) => assert_eq!(free(&Pool::open(folder.file()).unwrap()), [8]),
                    refused => assert_eq!(crate::refusal(refused), Closed),
                }
            }
        }
    });
}
