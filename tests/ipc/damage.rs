//! Something else writes to the file. Each call then gives the right answer, or an error that names it.

use crate::common::within_limit;
use crate::peer::Peer;
use crate::{Folder, Waiting, assert_fails, deeper, free};
use fastrand::Rng;
use seinpaal::ipc::{Error, Mailbox, Pool};
use std::io::{Seek, SeekFrom, Write};
use std::{collections::BTreeSet, fs, path::Path};

pub fn overwrite(path: &Path, offset: usize, bytes: &[u8]) {
    let mut file = fs::File::options().write(true).open(path).unwrap();
    file.seek(SeekFrom::Start(offset as u64)).and_then(|_| file.write_all(bytes)).unwrap();
}

/// Spoils bytes near those that are in use, which are few.
fn damage(path: &Path, rng: &mut Rng) {
    let bytes = fs::read(path).unwrap();
    let blocks = bytes.chunks(64).enumerate().filter(|(_, block)| *block != [0; 64]);
    let start = rng.choice(Vec::from_iter(blocks.map(|(number, _)| 64 * number))).unwrap();
    let at = start + rng.usize(..64);
    let length = rng.choice([1, 8, 100]).unwrap().min(bytes.len() - at);
    match rng.u8(..4) {
        0 => overwrite(path, at, &[bytes[at] ^ 1 << rng.u8(..8)]),
        1 => overwrite(path, at, &vec![0xff; length]),
        _ => overwrite(path, at, &Vec::from_iter((0..length).map(|_| rng.u8(..)))),
    }
}

/// Gives `None` for an error that blames the file.
#[track_caller]
fn unless_blamed<T>(path: &Path, result: Result<T, Error>) -> Option<T> {
    let blames = |error: &Error| {
        matches!(error, Error::Damaged { .. } | Error::Foreign { .. })
            && error.to_string().contains(path.to_str().unwrap())
    };
    result.inspect_err(|error| assert!(blames(error), "{error}")).ok()
}

/// Runs `case` on many seeds. It says whether the damage was reported, and both must happen.
fn for_seeds(count: u64, case: fn(&Folder, &mut Rng) -> bool) {
    let run = |seed| {
        println!("seed {seed}");
        within_limit(move || case(&Folder::new(), &mut Rng::with_seed(seed)))
    };
    assert_eq!(BTreeSet::from_iter((0..count * deeper()).map(run)).len(), 2);
}

fn used_pool(folder: &Folder) -> Pool {
    let pool = Pool::create(folder.file(), [("a", 5, 5), ("b", 2, 9)]).unwrap();
    pool.swait([("a", 1)]).unwrap().forget();
    pool.ssignal([("b", 4)]).unwrap();
    pool
}

#[test]
fn a_damaged_pool_is_refused_or_opens_whole() {
    // A process has died with a lease, and another in the line.
    let original = Folder::new();
    let pool = used_pool(&original);
    let _peers = (Peer::holding(&pool, "a=3 b=1"), Peer::waiting(&pool, "a=2"));
    static BYTES: std::sync::OnceLock<Vec<u8>> = std::sync::OnceLock::new();
    BYTES.set(fs::read(original.file()).unwrap()).unwrap();
    for_seeds(300, |folder, rng| {
        let path = &folder.file();
        fs::write(path, BYTES.get().unwrap()).unwrap();
        damage(path, rng);
        let counted = Pool::open(path).and_then(|pool| {
            drop(pool.swait([("a", 4), ("b", 6)])?);
            Ok((free(&pool), pool.waiters()))
        });
        let counted = unless_blamed(path, counted);
        assert!(counted.as_ref().is_none_or(|counted| *counted == (vec![4, 6], 0)), "{counted:?}");
        counted.is_none()
    });
}

#[test]
fn damage_to_a_pool_in_use_hangs_nobody_and_loses_nothing() {
    for_seeds(120, |folder, rng| {
        let (path, pool) = (&folder.file(), used_pool(folder));
        let lease = pool.swait([("a", 3), ("b", 1)]).unwrap();
        let waiter = Waiting::on(&pool, |pool| pool.swait([("a", 2)]).map(drop));
        damage(path, rng);
        drop((lease, pool));
        let was_served = unless_blamed(path, waiter.end()).is_some();
        let counts = unless_blamed(path, Pool::open(path).and_then(|pool| pool.status()));
        let counts =
            counts.map(|all| Vec::from_iter(all.semaphores.iter().map(|one| one.available)));
        assert!(counts.as_ref().is_none_or(|counts| *counts == [4, 6]), "{counts:?}");
        !was_served || counts.is_none()
    });
}

#[test]
fn no_flipped_bit_of_the_counts_lends_a_permit_twice_or_passes_a_refused_signal() {
    use crate::format::offsets::{CHOSEN, FIRST_COUNT};
    for (offset, bit) in (0..128).map(|bit| (FIRST_COUNT, bit)).chain([(CHOSEN, 0)]) {
        let folder = Folder::new();
        let pool = Pool::create(folder.file(), [("a", 1, 9), ("b", 1, 1)]).unwrap();
        let _lease = pool.swait([("a", 1)]).unwrap();
        assert_fails!(pool.ssignal([("a", 5), ("b", 1)]), Overflow);
        let at = offset as usize + bit / 8;
        overwrite(pool.path(), at, &[fs::read(pool.path()).unwrap()[at] ^ 1 << (bit % 8)]);
        assert!(pool.try_swait([("a", 1)]).is_err(), "bit {bit} at {offset}");
    }
}

#[test]
fn a_damaged_mailbox_never_gives_a_wrong_message_or_hides_a_lost_one() {
    for_seeds(300, |folder, rng| {
        let (path, mailbox) = (&folder.file(), Mailbox::create(folder.file(), 4, 40).unwrap());
        for number in 0..7 {
            mailbox.send(&[number; 40]).unwrap();
            (number < 4).then(|| mailbox.recv().unwrap());
        }
        damage(path, rng);
        let mailbox =
            if rng.bool() { Some(mailbox) } else { unless_blamed(path, Mailbox::open(path)) };
        let Some(mailbox) = mailbox else { return true };
        let is_sent = unless_blamed(path, mailbox.send(&[7; 40])).is_some();
        let received = (4..7 + u8::from(is_sent)).filter_map(|number| {
            unless_blamed(path, mailbox.recv()).map(|message| assert_eq!(message, [number; 40]))
        });
        received.count() < 4
    });
}

#[test]
fn a_file_that_was_cut_short_or_damaged_can_be_removed() {
    let folder = Folder::new();
    let path = folder.file();
    let cut =
        |length| fs::File::options().write(true).open(&path).unwrap().set_len(length).unwrap();
    for length in [64, 5000, 1 << 19, 9 << 20] {
        folder.pool([("a", 1)]);
        cut(length);
        assert_fails!(Pool::open(&path), Damaged, path.display(), "length");
        Pool::remove(&path).unwrap();
        Mailbox::create(&path, 1, 1).unwrap();
        cut(length);
        assert_fails!(Mailbox::open(&path), Damaged, "length");
        Mailbox::remove(&path).unwrap();
    }
    folder.pool([("a", 1)]);
    cut(20);
    assert_fails!(Pool::open(&path), Damaged, "cut short");
}
