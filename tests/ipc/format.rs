//! Files that a release has written must open, whole, in every later one.
//!
//! A fixture has the file's length, and then the offset and value of each word that isn't zero. It is
//! never changed. For a new version of the format, `write_fixtures` makes two more.

use crate::peer::Peer;
use crate::{Folder, free, refusal};
use seinpaal::AcquireError::WouldBlock;
use seinpaal::ipc::{Mailbox, Pool};
use std::fmt::Write;
use std::fs;

/// Offsets from `docs/ipc-format.md`, for tests that watch or spoil a word.
#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
pub mod offsets {
    pub const POOL_LOCK: u64 = 4160;
    pub const FIRST_COUNT: u64 = 4176;
    pub const CHOSEN: u64 = 5200;
    pub const RECEIVERS_LOCK: u64 = 149_824;

    #[cfg(unix)]
    pub fn word(path: &std::path::Path, offset: u64) -> u64 {
        let (file, mut bytes) = (std::fs::File::open(path).unwrap(), [0; 8]);
        std::os::unix::fs::FileExt::read_exact_at(&file, &mut bytes, offset).unwrap();
        u64::from_le_bytes(bytes)
    }
}

const SUPPLIES: [(&str, u64, u64); 4] =
    [("cpu", 6, 6), ("mem", 32 << 30, 32 << 30), ("empty", 8, 8), ("full", 0, 8)];

fn unpack(fixture: &str) -> Folder {
    let mut numbers = fixture.split_whitespace().map(|text| u64::from_str_radix(text, 16).unwrap());
    let mut bytes = vec![0; numbers.next().unwrap() as usize];
    while let Some((offset, word)) = numbers.next().zip(numbers.next()) {
        bytes[offset as usize..][..8].copy_from_slice(&word.to_le_bytes());
    }
    let folder = Folder::new();
    fs::write(folder.file(), bytes).unwrap();
    folder
}

fn pack(folder: &Folder) -> String {
    let bytes = fs::read(folder.file()).unwrap();
    let words = bytes.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word)).enumerate();
    let mut text = format!("{:x}\n", bytes.len());
    for (number, word) in words.filter(|&(_, word)| word != 0) {
        writeln!(text, "{:06x} {word:016x}", 8 * number).unwrap();
    }
    text
}

#[test]
fn a_pool_of_version_1_opens_whole() {
    let folder = unpack(include_str!("fixtures/pool-1.txt"));
    let pool = Pool::create(folder.file(), SUPPLIES).unwrap();
    assert_eq!((free(&pool), pool.waiters()), (vec![6, 32 << 30, 5, 3], 0));
    pool.swait([("cpu", 6), ("full", 3)]).unwrap().forget();
    assert_eq!(free(&Pool::open(folder.file()).unwrap()), [0, 32 << 30, 5, 0]);
}

#[test]
fn a_mailbox_of_version_1_opens_whole() {
    let folder = unpack(include_str!("fixtures/mailbox-1.txt"));
    let mailbox = Mailbox::create(folder.file(), 3, 300).unwrap();
    mailbox.send(b"new").unwrap();
    let messages = [(); 3].map(|()| mailbox.try_recv().unwrap());
    assert_eq!(messages, [&b"third"[..], &[b'4'; 300], b"new"]);
    assert_eq!((refusal(mailbox.try_recv()), mailbox.waiters()), (WouldBlock, 0));
}

#[test]
#[ignore = "it writes new fixtures into the folder that IPC_FIXTURES names"]
fn write_fixtures() {
    let Some(to) = std::env::var_os("IPC_FIXTURES").map(std::path::PathBuf::from) else { return };
    let folder = Folder::new();
    let pool = Pool::create(folder.file(), [("cpu", 8, 8)].iter().chain(&SUPPLIES[1..])).unwrap();
    pool.resize([("cpu", 6)]).unwrap();
    pool.swait([("empty", 3)]).unwrap().forget();
    pool.ssignal([("full", 3)]).unwrap();
    let _peers = (Peer::holding(&pool, "cpu=5 mem=1000 full=1"), Peer::waiting(&pool, "cpu=2"));
    fs::write(to.join("pool-1.txt"), pack(&folder)).unwrap();

    let folder = Folder::new();
    let mailbox = Mailbox::create(folder.file(), 3, 300).unwrap();
    for message in [&b"first"[..], b"second", b"third", &[b'4'; 300]] {
        (mailbox.len() == 2).then(|| mailbox.recv().unwrap());
        mailbox.send(message).unwrap();
    }
    fs::write(to.join("mailbox-1.txt"), pack(&folder)).unwrap();
}
