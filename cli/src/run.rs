//! `seinpaal run`: waits for the permits, and says why if it doesn't get them.

use crate::args::Request;
use crate::failure::{Failure, GAVE_UP};
use crate::{amount, output, pools, sys};
use seinpaal::AcquireError::{Closed, TimedOut, TooMany};
use seinpaal::ipc::{Error, Lease, Pool, Usage};
use std::io::{self, IsTerminal};
use std::process::Command;
use std::time::Duration;

/// Returns the command's exit code.
pub fn run(request: &Request) -> Result<i32, Failure> {
    let claims = amount::pairs(&request.claims)?;
    let pool = pools::open(&request.pool.name)?;
    let wait = Wait { request, pool: &pool, claims: &claims };
    let lease = wait.acquire().map_err(|error| wait.explain(error))?;
    sys::supervise(lease, Command::new(&request.command[0]).args(&request.command[1..]))
}

struct Wait<'a> {
    request: &'a Request,
    pool: &'a Pool,
    claims: &'a [(&'a str, u64)],
}

impl Wait<'_> {
    fn acquire(&self) -> Result<Lease, Error> {
        let Request { no_wait, timeout, priority, .. } = *self.request;
        let within = |limit: Option<Duration>| {
            self.pool.swait_with_priority(self.claims.iter().copied(), priority, limit)
        };
        let at_once = Some(Duration::ZERO);
        let limit = if no_wait { at_once } else { timeout };
        if limit != at_once && io::stderr().is_terminal() {
            match within(at_once) {
                Err(Error::Acquire(TimedOut)) => output::say(&self.waiting_for()),
                outcome => return outcome,
            }
        }
        within(limit)
    }

    /// Adds the names and numbers that an `AcquireError` lacks.
    fn explain(&self, error: Error) -> Failure {
        match error {
            Error::Acquire(TimedOut) => {
                Failure { code: GAVE_UP, message: format!("gave up {}", self.waiting_for()) }
            }
            Error::Acquire(Closed) => {
                Failure::new(format!("can't take {}: the pool was removed", self.wanted()))
            }
            Error::Acquire(TooMany) => Failure::new(self.too_many()),
            other => other.into(),
        }
    }

    fn wanted(&self) -> String {
        format!("{} from pool `{}`", amount::listed(self.claims), self.request.pool.name.display())
    }

    fn waiting_for(&self) -> String {
        let short = self.claims_above(|usage| usage.available);
        let free: Vec<_> = short.iter().map(|(usage, _)| (&usage.name, usage.available)).collect();
        if free.is_empty() {
            format!("waiting for {}, behind other jobs", self.wanted())
        } else {
            format!("waiting for {} (free: {})", self.wanted(), amount::listed(&free))
        }
    }

    fn too_many(&self) -> String {
        match self.claims_above(|usage| usage.maximum).first() {
            Some((Usage { name, maximum, .. }, permits)) => format!(
                "{name}={} can never be free: pool `{}` has only {name}={}",
                amount::exact(*permits),
                self.request.pool.name.display(),
                amount::exact(*maximum),
            ),
            // It has been resized or removed since.
            None => format!("can't take {}: the pool was too small", self.wanted()),
        }
    }

    /// The semaphores of which more than `bound` is claimed, each with its claim.
    fn claims_above(&self, bound: fn(&Usage) -> u64) -> Vec<(Usage, u64)> {
        let semaphores = self.pool.status().into_iter().flat_map(|status| status.semaphores);
        let claimed = semaphores.filter_map(|usage| {
            let &(_, permits) = self.claims.iter().find(|(name, _)| *name == usage.name)?;
            (permits > bound(&usage)).then_some((usage, permits))
        });
        claimed.collect()
    }
}
