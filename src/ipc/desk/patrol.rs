//! Finding the dead and the stopped. No daemon does it: waiters do, and calls that are about to fail.
//!
//! A patrol looks without the lock, and takes it only to mend something. So a waiter that is stopped
//! is almost never stopped inside it.

#![forbid(unsafe_code)]

use super::line::{Wait, bell};
use super::wait::LONGEST_SLEEP;
use super::{Desk, GRACE, Held, dispatch};
use crate::ipc::{header, os};
use crate::wait::Patience;
use std::vec::Vec;

/// Whose signs of life to look at. Each look is a system call.
#[derive(Clone, Copy)]
pub(crate) enum Scope {
    /// Those who hold these semaphores, and the waiters that others may be waiting for.
    InTheWayOf(u64),
    Everybody,
}

/// Ids that have been found dead. They stay so, and may be found outside the lock.
#[derive(Default)]
pub(crate) struct Dead(Vec<u64>);

impl Dead {
    pub(super) fn find(desk: &impl Desk, scope: Scope) -> Self {
        let (mut dead, line, now) = (Self::default(), desk.line(), os::now());
        desk.find_dead_holders(scope, &mut dead);
        let is_dead = |wait: &Wait| {
            Some(wait.owner.get()).filter(|&owner| owner != 0 && !desk.file().is_alive(owner))
        };
        let is_in_the_way = |&(index, wait): &(usize, &Wait)| {
            wait.bell.get() == bell::NUDGED
                || !wait.is_aside() && (line.is_first_anywhere(index) || is_overdue(wait, now))
        };
        // Processes often die together, so one death is a reason to look at every waiter.
        if matches!(scope, Scope::Everybody)
            || !dead.0.is_empty()
            || line.records().filter(is_in_the_way).any(|(_, wait)| is_dead(wait).is_some())
        {
            dead.0.extend(line.records().filter_map(|(_, wait)| is_dead(wait)));
        }
        dead.0.sort_unstable();
        dead
    }

    pub(crate) fn add(&mut self, id: u64) {
        self.0.push(id);
    }

    pub(crate) fn contains(&self, id: u64) -> bool {
        self.0.binary_search(&id).is_ok()
    }
}

/// A time too far ahead means that the clock was set back.
fn is_overdue(wait: &Wait, now: u64) -> bool {
    let [grace, sleep] = [GRACE, LONGEST_SLEEP].map(|time| time.as_micros() as u64);
    !(now.saturating_sub(grace)..now + sleep + grace).contains(&wait.due.get())
}

impl<D: Desk> Held<'_, D> {
    /// Clears away the dead, sets the stopped aside, and rebuilds every cache. It can start from any
    /// state that a kill leaves, also in the middle of this. The caller dispatches.
    pub(super) fn mend(&self, dead: &Dead) {
        let (line, now) = (self.desk().line(), os::now());
        self.desk().mend(dead);
        for (_, wait) in line.records() {
            if dead.contains(wait.owner.get()) {
                wait.owner.set(0);
            } else if is_overdue(wait, now) {
                wait.bell.set(bell::ASIDE);
            }
        }
        line.rebuild();
    }
}

/// Afterwards, nobody in `scope` who was dead before is in the way, unless the lock was given up on.
pub(crate) fn patrol(desk: &impl Desk, id: u64, scope: Scope, patience: Patience) {
    let (file, line) = (desk.file(), desk.line());
    header::settle_removal(file);
    let (dead, owner, now) = (Dead::find(desk, scope), desk.lock_word().get(), os::now());
    let needs_mending = !dead.0.is_empty()
        || owner != 0 && !file.is_alive(owner)
        || line.records().any(|(_, wait)| !wait.is_aside() && is_overdue(wait, now))
        || !desk.is_sound()
        || !line.is_sound(desk.all())
        || dispatch::is_owed(desk);
    if needs_mending && let Some(held) = Held::within(desk, id, patience) {
        held.mend(&dead);
        held.dispatch_and_unlock();
    }
}

/// A waiter's share of the patrols: it makes one unless somebody just has.
pub(super) fn take_turn(desk: &impl Desk, id: u64, now: u64) {
    const MICROSECONDS_APART: u64 = 20_000;
    let (line, last) = (desk.line(), desk.line().patrolled.get());
    if now.abs_diff(last) >= MICROSECONDS_APART && line.patrolled.replace(last, now).is_ok() {
        patrol(desk, id, Scope::InTheWayOf(line.wanted()), Patience::Spent);
        // Whoever rang these may have died before the wake, and they may be in a long sleep.
        let rung = |wait: &Wait| matches!(wait.bell.get(), bell::NUDGED | bell::AWAKE);
        line.records().filter(|(_, wait)| rung(wait)).for_each(|(_, wait)| os::wake(&wait.bell));
        line.patrolled.set(os::now());
    }
}
