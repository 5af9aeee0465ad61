//! A pool at one moment, for people to read.

#![forbid(unsafe_code)]

use super::layout::read_text;
use super::ledger::Ledger;
use super::seats::Row;
use crate::ipc::Error;
use crate::ipc::desk::{Desk, bits};
use crate::ipc::os::Word;
use std::time::{Duration, SystemTime};
use std::{collections::HashMap, string::String, vec::Vec};

/// What [`Pool::status`](super::Pool::status) found.
///
/// Other processes wrote the command lines, so escape them before they reach a terminal. A process id
/// is the one that the process itself sees, which in a container may not be yours.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Status {
    /// In the order in which they were created.
    pub semaphores: Vec<Usage>,
    /// Those who hold any permits.
    pub holders: Vec<Holder>,
    /// From the first in line on.
    pub waiters: Vec<Waiter>,
}

/// One semaphore of a [`Status`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Usage {
    /// Its name.
    pub name: String,
    /// The permits with which it was created, or last resized.
    pub permits: u64,
    /// The most that may be free at once.
    pub maximum: u64,
    /// The permits that are free.
    pub available: u64,
    /// The permits that are leased. Just after a resize, they may be more than the maximum.
    pub held: u64,
}

/// A job, or a handle with all its leases.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Holder {
    /// The process that took the permits.
    pub pid: u32,
    /// The process of a job's command.
    pub child: Option<u32>,
    /// Up to 224 bytes of the job's command line, or else of the process's.
    pub command: String,
    /// How many it holds, by semaphore.
    pub permits: Vec<(String, u64)>,
    /// When a job started. A plain lease doesn't read the clock.
    pub since: Option<SystemTime>,
}

/// A call that waits.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Waiter {
    /// Its process.
    pub pid: u32,
    /// Up to 224 bytes of that process's command line.
    pub command: String,
    /// How many permits it needs to be free, by semaphore.
    pub claims: Vec<(String, u64)>,
    /// A lower number goes first.
    pub priority: i64,
    /// When it joined the line.
    pub since: SystemTime,
    /// It seems to be stopped, and is passed over until it runs again.
    pub is_stalled: bool,
}

fn time(microseconds: &Word) -> SystemTime {
    let time = SystemTime::UNIX_EPOCH.checked_add(Duration::from_micros(microseconds.get()));
    time.unwrap_or(SystemTime::UNIX_EPOCH)
}

impl Ledger {
    pub(super) fn status(&self) -> Result<Status, Error> {
        let holders = self.rows().filter(|row| row.holds_any(self.all));
        Ok(Status {
            semaphores: bits(self.all).map(|at| self.usage(at)).collect::<Result<_, _>>()?,
            holders: holders.map(|row| self.holder(row)).collect(),
            waiters: self.waiters(),
        })
    }

    fn usage(&self, semaphore: usize) -> Result<Usage, Error> {
        let (book, (free, _)) = (self.book(semaphore)?, self.count(semaphore)?);
        Ok(Usage {
            name: self.names.all[semaphore].clone(),
            permits: book.permits as u64,
            maximum: book.maximum as u64,
            available: free.max(0) as u64,
            held: book.stock.saturating_sub(free).max(0) as u64,
        })
    }

    fn amounts(&self, mask: u64, amount: impl Fn(usize) -> i64) -> Vec<(String, u64)> {
        let amounts = bits(mask & self.all).map(|at| (at, amount(at))).filter(|&(_, n)| n > 0);
        amounts.map(|(at, amount)| (self.names.all[at].clone(), amount as u64)).collect()
    }

    fn holder(&self, row: Row<'_>) -> Holder {
        let note = &self.front().notes[row.seat];
        Holder {
            pid: note.pid.get() as u32,
            child: Some(note.child.get() as u32).filter(|&pid| pid != 0),
            command: read_text(&note.command),
            permits: self.amounts(self.all, |semaphore| row.held(semaphore)),
            since: (row.heir.get() != 0).then(|| time(&note.since)),
        }
    }

    fn waiters(&self) -> Vec<Waiter> {
        let handles = self.rows().filter(|row| row.heir.get() == 0);
        let seats: HashMap<_, _> = handles.map(|row| (row.owner.get(), row.seat)).collect();
        let mut records = Vec::from_iter(self.line().records());
        records.sort_by_cached_key(|(_, wait)| wait.rank());
        let waiters = records.into_iter().filter_map(|(index, wait)| {
            let note = &self.front().notes[*seats.get(&wait.owner.get())?];
            Some(Waiter {
                pid: note.pid.get() as u32,
                command: read_text(&note.command),
                claims: self.amounts(wait.mask.get(), |at| self.need(index, at).threshold),
                priority: wait.priority.signed(),
                since: time(&wait.since),
                is_stalled: wait.is_aside(),
            })
        });
        waiters.collect()
    }
}
