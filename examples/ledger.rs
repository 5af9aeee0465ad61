//! Transfers between accounts in a file. After a crash, each has happened wholly or not at all.
//!
//! As in `transfers.rs`, one `swait` locks both accounts. A transfer forces each old and new
//! balance to a log before it writes the account, and commits by forcing one more record. So the
//! accounts file may hold writes that never committed, which a restart must undo. And as only a
//! checkpoint forces that file, it may lack writes that did commit, which a restart must redo.
//!
//! `cargo run --example ledger -- FOLDER` ends in the middle of a transfer. Read the two files,
//! which are text, and run it again.

mod common;

use common::{Say, cobegin};
use seinpaal::{BinarySemaphore, swait};
use std::fs::{self, File};
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::{array, env, fmt::Display, process, sync::Mutex};

pub(crate) const ACCOUNTS: usize = 4;
/// The bytes in a record. So an account lies within one sector, which a disk writes whole.
pub(crate) const RECORD: usize = 64;

pub(crate) struct Ledger<'a> {
    locks: [BinarySemaphore; ACCOUNTS],
    accounts: Mutex<Records<'a>>,
    log: Mutex<Records<'a>>,
    next_id: AtomicI64,
    say: Say<'a, Event>,
}

impl<'a> Ledger<'a> {
    pub(crate) fn transfer(&self, amount: u32, from: usize, to: usize) {
        let _both = swait([&self.locks[from], &self.locks[to]]).expect("two different accounts");
        let (id, before) = (self.next_id.fetch_add(1, Relaxed), self.balances());
        for (account, change) in [(to, i64::from(amount)), (from, -i64::from(amount))] {
            let (old, new) = (before[account], before[account] + change);
            let record = format!("{id} changes {account} from {old} to {new}");
            self.log.lock().unwrap().append(&record);
            self.set(account, new);
        }
        if self.balances()[from] >= 0 {
            self.log.lock().unwrap().append(&format!("{id} commits"));
            (self.say)(Event::Committed(amount, from, to));
        } else {
            // An abort needs no record: a restart undoes whatever didn't commit.
            [from, to].into_iter().for_each(|account| self.set(account, before[account]));
            (self.say)(Event::Aborted(amount, from, to));
        }
    }

    /// Waits until no transfer is half done. Once the accounts are on disk, nothing needs the log.
    pub(crate) fn checkpoint(&self) {
        let _all = swait(self.locks.each_ref()).unwrap();
        self.accounts.lock().unwrap().force();
        let log = self.log.lock().unwrap();
        or_fail(log.file.set_len(0), &log.path);
        log.force();
        (self.say)(Event::Checkpoint(self.balances()));
    }

    /// Writes only values from the log, and keeps the log to the end, so it can crash and restart.
    fn recover(&self) {
        let mut log = self.log.lock().unwrap();
        let (mut records, mut changes, mut committed) = (log.read(), Vec::new(), Vec::new());
        // Each record was forced before the next was begun, so only the last can be torn.
        if records.pop_if(|last| last.is_none()).is_some() {
            (self.say)(Event::Torn);
        }
        for (line, record) in (1..).zip(records) {
            match record.as_deref() {
                Some(&[id]) => committed.push(id),
                Some(&[id, account, old, new]) if (0..ACCOUNTS as i64).contains(&account) => {
                    changes.push((id, account as usize, old, new));
                }
                _ => fail(format!("line {line} is damaged"), &log.path),
            }
        }
        log.force(); // A kill may have left a commit unforced.
        drop(log);
        self.balances(); // Stops at a damaged account, before anything is written.

        // Undo goes first, or an aborted transfer's old balance would overwrite a later commit.
        let (redo, undo): (Vec<_>, _) = changes.iter().partition(|(id, ..)| committed.contains(id));
        for &(id, account, old, _) in undo.into_iter().rev() {
            self.set(account, old);
            (self.say)(Event::Undid(id, account, old));
        }
        for &(id, account, _, new) in redo {
            self.set(account, new);
            (self.say)(Event::Redid(id, account, new));
        }
        self.checkpoint();
    }

    pub(crate) fn open(folder: &Path, say: Say<'a, Event>) -> Self {
        let [accounts, draft, log] = ["accounts", "accounts.new", "log"].map(|n| folder.join(n));
        if !folder.is_dir() {
            or_fail(fs::create_dir(folder).map_err(|why| format!("can't be made: {why}")), folder);
        }
        let mut log = Records::open(log, !accounts.exists(), say);
        or_fail(log.file.try_lock().map_err(|why| format!("is it in use? {why}")), &log.path);
        // The accounts get their name last, so a crash before that leaves a ledger not yet begun.
        if !or_fail(accounts.try_exists(), &accounts) && log.read().is_empty() {
            force_folder(&folder.join(".."), say);
            force_folder(folder, say);
            let mut draft = Records::open(draft, true, say);
            (0..ACCOUNTS).for_each(|account| draft.set(account, 100));
            draft.force();
            or_fail(fs::rename(&draft.path, &accounts), &accounts);
        }
        let accounts = Mutex::new(Records::open(accounts, false, say));
        force_folder(folder, say); // Every time: the run that renamed may have been killed here.
        let locks = array::from_fn(|_| BinarySemaphore::new(true));
        let ledger = Self { locks, accounts, log: Mutex::new(log), next_id: 1.into(), say };
        ledger.recover();
        ledger
    }

    fn set(&self, account: usize, balance: i64) {
        self.accounts.lock().unwrap().set(account, balance);
    }

    fn balances(&self) -> [i64; ACCOUNTS] {
        let mut accounts = self.accounts.lock().unwrap();
        let records = accounts.read();
        array::from_fn(|account| match records.get(account).and_then(Option::as_deref) {
            Some(&[number, balance]) if number == account as i64 => balance,
            _ => fail(format!("line {} is damaged", account + 1), &accounts.path),
        })
    }
}

/// A file of lines, each `RECORD` bytes long and ending in a checksum.
struct Records<'a> {
    file: File,
    path: PathBuf,
    say: Say<'a, Event>,
}

impl<'a> Records<'a> {
    fn open(path: PathBuf, create: bool, say: Say<'a, Event>) -> Self {
        let file = File::options().read(true).write(true).create(create).open(&path);
        Self { file: or_fail(file, &path), path, say }
    }

    /// The numbers in each line, or `None` for a line that isn't whole.
    fn read(&mut self) -> Vec<Option<Vec<i64>>> {
        let mut bytes = Vec::new();
        or_fail(self.file.rewind().and_then(|()| self.file.read_to_end(&mut bytes)), &self.path);
        let numbers = |line: &[u8]| {
            let text = str::from_utf8(line.get(..RECORD - 10)?).ok()?;
            (seal(text).as_bytes() == line).then(|| text.split(' ').flat_map(str::parse).collect())
        };
        bytes.chunks(RECORD).map(numbers).collect()
    }

    fn set(&mut self, account: usize, balance: i64) {
        let place = SeekFrom::Start((account * RECORD) as u64);
        self.write(place, &format!("account {account} holds {balance}"));
    }

    fn append(&mut self, text: &str) {
        self.write(SeekFrom::End(0), text);
        self.force();
    }

    fn write(&mut self, place: SeekFrom, text: &str) {
        or_fail(self.file.seek(place), &self.path);
        or_fail(self.file.write_all(seal(text).as_bytes()), &self.path);
        (self.say)(Event::Wrote(self.path.clone()));
    }

    fn force(&self) {
        or_fail(self.file.sync_all(), &self.path);
        (self.say)(Event::Forced(self.path.clone()));
    }
}

/// Pads `text` to a record, and adds its FNV-1a hash.
fn seal(text: &str) -> String {
    let text = format!("{text:0$}", RECORD - 10);
    let mix = |hash: u32, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    format!("{text} {:08x}\n", text.bytes().fold(0x811c_9dc5, mix))
}

/// Forcing a file doesn't force its name. Only Unix lets a folder be opened for that.
fn force_folder(folder: &Path, say: Say<Event>) {
    if cfg!(unix) {
        or_fail(File::open(folder).and_then(|folder| folder.sync_all()), folder);
    }
    say(Event::Forced(folder.into()));
}

fn or_fail<T>(result: Result<T, impl Display>, path: &Path) -> T {
    result.unwrap_or_else(|error| fail(error, path))
}

/// Exits with the locks held, so no thread builds on a failed write. To the log, it is a crash.
fn fail(error: impl Display, path: &Path) -> ! {
    eprintln!("ledger: {}: {error}", path.display());
    process::exit(1)
}

#[derive(Debug)]
pub(crate) enum Event {
    /// The amount, from and to.
    Committed(u32, usize, usize),
    Aborted(u32, usize, usize),
    /// The transfer, the account and its balance.
    Undid(i64, usize, i64),
    Redid(i64, usize, i64),
    Torn,
    Checkpoint([i64; ACCOUNTS]),
    Wrote(PathBuf),
    Forced(#[allow(dead_code, reason = "the test reads it")] PathBuf),
}

pub(crate) fn main() {
    let arguments: Vec<_> = env::args_os().skip(1).collect();
    let folder = match &arguments[..] {
        [folder] if !folder.is_empty() && !folder.to_string_lossy().starts_with('-') => folder,
        _ => {
            eprintln!("usage: ledger FOLDER, where FOLDER holds the ledger, or is to be made");
            process::exit(2)
        }
    };
    let doomed = Mutex::new(false);
    let say = |event| match event {
        Event::Committed(amount, from, to) => println!("  {amount} from {from} to {to}: done"),
        Event::Aborted(amount, from, to) => println!("  {amount} from {from} to {to}: overdrawn"),
        Event::Undid(id, n, old) => println!("undid transfer {id}: account {n} holds {old}"),
        Event::Redid(id, n, new) => println!("redid transfer {id}: account {n} holds {new}"),
        Event::Torn => println!("ignored the log's torn last record"),
        Event::Checkpoint(all) => {
            println!("checkpoint: {all:?}, in all {}", all.iter().sum::<i64>())
        }
        Event::Wrote(path) if *doomed.lock().unwrap() && path.ends_with("accounts") => {
            println!("crash! 25 has reached account 3, and not left account 0. Run this again.");
            process::exit(0)
        }
        Event::Wrote(_) | Event::Forced(_) => {}
    };
    let ledger = Ledger::open(folder.as_ref(), &say);
    let pay = |amount, from, to| ledger.transfer(amount, from, to);
    cobegin(&[&|| pay(30, 0, 1), &|| pay(45, 1, 0), &|| pay(20, 2, 3), &|| ledger.checkpoint()]);
    cobegin(&[&|| pay(500, 0, 2), &|| pay(15, 0, 1), &|| pay(10, 3, 2)]);
    *doomed.lock().unwrap() = true;
    pay(25, 0, 3);
}
