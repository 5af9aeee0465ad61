//! A lease that is shared with a command.

#![forbid(unsafe_code)]

use super::layout;
use super::lease::Lease;
use super::ledger::{JOBS_VARIABLE, Ledger, command_line};
use super::seats::Row;
use crate::ipc::desk::{self, Held, Scope, bits};
use crate::ipc::{Error, os};
use crate::wait::Patience;
use core::fmt;
use std::process::{Child, Command, ExitStatus};
use std::string::{String, ToString};
use std::{format, io, sync::Arc, vec::Vec};

/// A command that runs with a lease's permits. See [`Lease::spawn`].
///
/// The permits come back when the command ends, and at the latest when this has been waited for.
/// If it is dropped while the command runs, or this process is killed, the command keeps them until it
/// ends. Like a [`Child`], it neither kills the command nor waits for it when dropped.
pub struct Job {
    child: Child,
    seat: JobSeat,
}

/// Gives the permits back when it is dropped, unless it is left to the command.
struct JobSeat {
    ledger: Arc<Ledger>,
    id: u64,
    heir: u64,
    seat: usize,
    command_runs: bool,
}

impl Lease {
    /// Starts `command`, which holds the permits for as long as it runs, even if this process is
    /// killed. They come back when it ends, even if it leaves a child in the background.
    ///
    /// The command learns which permits it has, of each semaphore whose maximum is at most 64. For
    /// `gpu` it might get `SEINPAAL_GPU=0,1`, and no other job has those numbers meanwhile. The name is
    /// put in upper case, with `_` for all but ASCII letters and digits. `SEINPAAL_DIR` is never set.
    ///
    /// ```
    /// # let folder = std::env::temp_dir().join(format!("seinpaal-job-{}", std::process::id()));
    /// # let name = folder.as_path();
    /// let lab = seinpaal::ipc::Pool::create(name, [("gpu", 2)])?;
    /// let mut train = std::process::Command::new("sh");
    /// train.args(["-c", "echo training on card $SEINPAAL_GPU"]);
    /// # #[cfg(unix)]
    /// assert!(lab.swait([("gpu", 1)])?.spawn(&mut train)?.wait()?.success());
    /// # seinpaal::ipc::Pool::remove(name)?;
    /// # Ok::<(), std::io::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Spawn`](Error::Spawn) if the command can't be started, [`Full`](Error::Full) if there is no
    /// room for one more holder, and `Closed` if the pool was removed. The permits then go back.
    pub fn spawn(mut self, command: &mut Command) -> Result<Job, Error> {
        let ledger = Arc::clone(&self.ledger);
        let bequest = ledger.file.bequest()?;
        let mut seat = self.move_to_new_seat(bequest.id, command).or_else(|_| {
            desk::patrol(&*ledger, ledger.file.id()?, Scope::Everybody, Patience::Endless);
            self.move_to_new_seat(bequest.id, command)
        })?;
        for (semaphore, _) in self.needs.demands(1).filter(|&(_, demand)| demand > 0) {
            let numbers = ledger.row(seat.seat).numbers(semaphore).get();
            match variable(&ledger.names.all[semaphore]) {
                name if name == "SEINPAAL_DIR" => {}
                name if numbers == 0 => _ = command.env_remove(name),
                name => _ = command.env(name, with_commas(bits(numbers))),
            }
        }
        command.env(JOBS_VARIABLE, with_commas(ledger.ancestors.iter().chain([&seat.heir])));
        let failed = |program, source| Error::Spawn { program, source };
        let (child, birthmark) = bequest
            .spawn(command)
            .map_err(|source| failed(command.get_program().into(), source))?;
        seat.command_runs = true;
        // Nobody else writes a living process's note.
        let note = &ledger.front().notes[seat.seat];
        note.birthmark.set(birthmark);
        note.child.set(child.id().into());
        Ok(Job { child, seat })
    }

    fn move_to_new_seat(&mut self, heir: u64, command: &Command) -> Result<JobSeat, Error> {
        let (ledger, id) = (&*self.ledger, self.id);
        let command = command_line([command.get_program()].into_iter().chain(command.get_args()));
        let not_ours = || Error::invalid(ledger.file.path(), "the lease is not this process's");
        let _held = self.is_held().then(|| Held::new(ledger, id)).ok_or_else(not_ours)?;
        let (from, to) = (ledger.own_row(id).ok_or_else(not_ours)?, ledger.new_row(id)?);
        to.add(self.needs.demands(1));
        from.add(self.needs.demands(-1));
        for (semaphore, demand) in self.needs.demands(1) {
            to.numbers(semaphore).set(pick_numbers(ledger, semaphore, demand).unwrap_or(0));
        }
        let note = &ledger.front().notes[to.seat];
        note.since.set(os::now());
        layout::write_text(&note.command, &command);
        // Only from now on can the row outlive this process, and it is whole.
        to.heir.set(heir);
        self.id = 0;
        Ok(JobSeat {
            ledger: Arc::clone(&self.ledger),
            id,
            heir,
            seat: to.seat,
            command_runs: false,
        })
    }
}

/// The lowest that no job has. They are below the maximum, unless signals have added to what is leased.
fn pick_numbers(ledger: &Ledger, semaphore: usize, count: i64) -> Option<u64> {
    ledger.plausible_count(semaphore).filter(|&(_, maximum)| maximum <= 64)?;
    let taken = ledger.rows().fold(0, |taken, row| taken | row.numbers(semaphore).get());
    let picked = bits(!taken).take(count.min(64) as usize).fold(0_u64, |all, bit| all | 1 << bit);
    (i64::from(picked.count_ones()) == count).then_some(picked)
}

fn variable(semaphore: &str) -> String {
    let name = semaphore.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    format!("SEINPAAL_{}", name.to_ascii_uppercase())
}

fn with_commas(numbers: impl Iterator<Item = impl ToString>) -> String {
    Vec::from_iter(numbers.map(|number| number.to_string())).join(",")
}

impl Job {
    /// The command's process: its id, its pipes, and a way to kill it.
    pub fn child(&mut self) -> &mut Child {
        &mut self.child
    }

    /// Waits for the command to end, and gives the permits back.
    ///
    /// # Errors
    /// Those of [`Child::wait`].
    pub fn wait(mut self) -> io::Result<ExitStatus> {
        self.child.wait()
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        self.seat.command_runs = !matches!(self.child.try_wait(), Ok(Some(_)));
    }
}

impl Drop for JobSeat {
    fn drop(&mut self) {
        let ledger = &*self.ledger;
        if self.id != ledger.file.current_id() {
            return;
        }
        let held = Held::new(ledger, self.id);
        let is_ours = |row: &Row<'_>| row.owner.get() == self.id && row.heir.get() == self.heir;
        match Some(ledger.row(self.seat)).filter(is_ours) {
            Some(row) if self.command_runs => row.owner.set(os::NOBODY),
            row => {
                ledger.vacate(row);
                ledger.recount();
                held.offer(ledger.all);
            }
        }
    }
}

impl fmt::Debug for Job {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pool = self.seat.ledger.file.path();
        f.debug_struct("Job").field("pool", &pool).field("pid", &self.child.id()).finish()
    }
}
