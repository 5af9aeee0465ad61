//! A call that can't be served at once: it tries, joins the line, sleeps, and tries again.

#![forbid(unsafe_code)]

use super::dispatch::WATCHERS;
use super::line::{Line, Standing, WAITS, Wait, bell};
use super::patrol::{self, Scope};
use super::{Desk, Held, Need};
use crate::AcquireError::TimedOut;
use crate::ipc::{Error, os};
use crate::wait::Patience;
use core::time::Duration;

/// With the 20 ms between patrols, a death is found within 50 ms.
const SHORT_SLEEP: Duration = Duration::from_millis(30);
pub(super) const LONGEST_SLEEP: Duration = Duration::from_secs(1);

/// All who doze wake 2,000 times a second together, or less. In a line of up to 128 that is soon enough
/// to find a death within 100 ms, even if all the watchers die too.
fn doze(line: &Line) -> Duration {
    Duration::from_micros(500 * line.length().max(128) as u64).min(LONGEST_SLEEP)
}

pub(crate) struct Request<'a> {
    pub(crate) needs: &'a [Need],
    /// The semaphores of the needs.
    pub(crate) mask: u64,
    pub(crate) priority: i64,
    /// See [`Standing::bound`].
    pub(crate) bound: u64,
}

/// Calls `attempt` under the lock, whenever it may succeed, until it gives a value or an error.
pub(crate) fn wait<D: Desk, T>(
    desk: &D,
    id: u64,
    request: &Request<'_>,
    patience: Patience,
    mut attempt: impl FnMut(Standing) -> Result<Option<T>, Error>,
) -> Result<T, Error> {
    let (mut place, mut has_patrolled) = (Place { line: desk.line(), id, record: None }, false);
    loop {
        let is_last = os::is_past(patience);
        let held = Held::within(desk, id, patience).ok_or(TimedOut)?;
        let wait = place.resume();
        let standing = Standing { wait, priority: request.priority, bound: request.bound };
        let outcome = match attempt(standing) {
            Ok(Some(value)) => Ok(value),
            Ok(None) if is_last => Err(TimedOut.into()),
            Ok(None) => match place.stand(desk, request) {
                Ok(()) => {
                    held.dispatch_and_unlock();
                    place.sleep(desk, patience);
                    has_patrolled = false;
                    continue;
                }
                Err(error) => Err(error),
            },
            Err(error) => Err(error),
        };
        // It doesn't fail for the sake of somebody who is dead.
        let suspects = match outcome {
            Err(Error::Acquire(TimedOut)) => Some(Scope::InTheWayOf(request.mask)),
            Err(Error::Full { .. } | Error::HeldByParent { .. } | Error::Damaged { .. }) => {
                Some(Scope::Everybody)
            }
            _ => None,
        };
        if let Some(scope) = suspects.filter(|_| !has_patrolled) {
            drop(held);
            patrol::patrol(desk, id, scope, patience);
            has_patrolled = true;
        } else {
            if let Some((index, _)) = place.record.take() {
                desk.line().remove(index);
                held.offer(desk.all());
            }
            return outcome;
        }
    }
}

/// A call's place in the line.
struct Place<'a> {
    line: &'a Line,
    id: u64,
    /// The number of its record, and its ticket.
    record: Option<(usize, u64)>,
}

impl<'a> Place<'a> {
    /// `None` also if the record was damaged, and so may be somebody else's by now.
    fn own(&self) -> Option<(usize, &'a Wait)> {
        let (index, ticket) = self.record?;
        let wait = &self.line.waits[index];
        (wait.owner.get() == self.id && wait.ticket.get() == ticket).then_some((index, wait))
    }

    /// Under the lock: returns to the order if it was set aside, and gives the record's number.
    fn resume(&mut self) -> Option<usize> {
        let Some((index, wait)) = self.own() else {
            self.record = None;
            return None;
        };
        if wait.is_aside() {
            wait.due.set(os::now());
            wait.bell.set(bell::NUDGED);
            self.line.insert(index);
        }
        Some(index)
    }

    /// Under the lock: joins the line, or makes ready for another nudge. It writes its request each
    /// time, or damage to that could have it nudged in vain for ever.
    fn stand(&mut self, desk: &impl Desk, request: &Request<'_>) -> Result<(), Error> {
        let full =
            || Error::Full { path: desk.file().path().into(), table: "waiters", limit: WAITS };
        let known = self.record.map(|(index, _)| index);
        let index = known.or_else(|| self.line.claim()).ok_or_else(full)?;
        let (wait, now) = (&self.line.waits[index], os::now());
        request.needs.iter().for_each(|&need| desk.record_need(index, need));
        wait.mask.set(request.mask);
        wait.bound.set(request.bound);
        wait.due.set(now);
        wait.bell.set(bell::AWAKE);
        if known.is_none() {
            let ticket = self.line.tickets.get();
            self.line.tickets.add(1);
            wait.priority.set(request.priority as u64);
            wait.ticket.set(ticket);
            wait.since.set(now);
            wait.owner.set(self.id);
            self.line.insert(index);
            self.record = Some((index, ticket));
        }
        self.line.armed.set(self.line.armed.get() | request.mask);
        Ok(())
    }

    /// Returns when it is nudged or set aside, or its time is up.
    fn sleep(&self, desk: &impl Desk, patience: Patience) {
        let Some((index, wait)) = self.own() else { return };
        let is_watcher = || self.line.order().take(WATCHERS).any(|watcher| watcher == index);
        // Most waits are short, and one that has never dozed costs nobody a wake to move it up.
        let mut may_doze = false;
        while let state @ (bell::AWAKE | bell::ASLEEP | bell::DOZING) = wait.bell.get()
            && !os::is_past(patience)
            && self.own().is_some()
        {
            let dozes = may_doze && !is_watcher();
            let (next, period) =
                if dozes { (bell::DOZING, doze(self.line)) } else { (bell::ASLEEP, SHORT_SLEEP) };
            let now = os::now();
            wait.due.set(now + period.as_micros() as u64);
            patrol::take_turn(desk, self.id, now);
            if wait.bell.replace(state, next).is_ok() {
                // Either this sees that it has moved up, or the dispatch after the move sees it doze.
                os::fence();
                if !(dozes && is_watcher()) {
                    os::sleep(&wait.bell, next, period, patience);
                }
                may_doze = true;
            }
        }
    }
}

/// A call that gives up on the lock can't leave the line, so it leaves a record like a dead waiter's.
impl Drop for Place<'_> {
    fn drop(&mut self) {
        if let Some((_, wait)) = self.own().filter(|_| !os::has_died()) {
            wait.owner.set(os::NOBODY);
        }
    }
}
