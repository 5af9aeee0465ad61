//! Whom to wake.

#![forbid(unsafe_code)]

use super::line::{Standing, Wait, bell};
use super::{Desk, Held, UNBOUNDED, bits};
use crate::ipc::header::Header;
use crate::ipc::os::{self, Word};
use crate::sys::SHUTTLE;

/// So many waiters at the front wake often, to patrol. The others doze.
pub(super) const WATCHERS: usize = if SHUTTLE { 2 } else { 16 };

#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    /// It can be served from what those ahead will leave, or its wait must end in an error.
    Try,
    Watch,
    Wait,
}

/// Judges each waiter, in order.
fn judge<'a>(desk: &'a impl Desk, mut visit: impl FnMut(&'a Wait, Verdict)) {
    let (line, is_closed) = (desk.line(), !Header::of(desk.file()).is_open());
    let mut promised = [0_i64; 64];
    for (place, index) in line.order().enumerate() {
        let wait = &line.waits[index];
        let standing = Standing { wait: Some(index), priority: 0, bound: wait.bound.get() };
        let needs = bits(wait.mask.get() & desk.all()).map(|at| desk.need(index, at));
        let (mut is_met, mut must_end) = (true, is_closed);
        for need in needs.clone() {
            let free = desk.free_for(need);
            must_end |= free.is_none();
            is_met = is_met
                && free.unwrap_or(0).saturating_sub(promised[need.semaphore]) >= need.threshold
                && !line.keeps_back(need.semaphore, standing);
        }
        for need in needs.take_while(|_| is_met) {
            promised[need.semaphore] = promised[need.semaphore].saturating_add(need.demand);
        }
        let otherwise = if place < WATCHERS { Verdict::Watch } else { Verdict::Wait };
        visit(wait, if is_met || must_end { Verdict::Try } else { otherwise });
    }
}

/// Whether a dispatch would wake anybody. It needs no lock, and is then a hint.
pub(super) fn is_owed(desk: &impl Desk) -> bool {
    let mut is_owed = false;
    judge(desk, |wait, verdict| {
        is_owed |= match verdict {
            Verdict::Try => wait.bell.get() != bell::NUDGED,
            Verdict::Watch => wait.bell.get() == bell::DOZING,
            Verdict::Wait => false,
        }
    });
    is_owed
}

/// Returns whether it needs a wake.
fn nudge(wait: &Wait) -> bool {
    if wait.bell.get() == bell::NUDGED {
        return false;
    }
    let before = wait.bell.swap(bell::NUDGED);
    if before == bell::DOZING {
        wait.due.set(os::now());
    }
    before != bell::AWAKE
}

impl<'a, D: Desk> Held<'a, D> {
    /// Nudges those who should try again, and calls `wake` for each bell that somebody sleeps on.
    pub(super) fn dispatch(&self, mut wake: impl FnMut(&'a Word)) {
        // Against a waiter that starts to doze and then looks at its place, and against a mailbox's
        // other side, which changes the count and then looks at `armed`.
        os::fence();
        let mut armed = 0;
        judge(self.desk(), |wait, verdict| {
            let needs_wake = match verdict {
                Verdict::Try => nudge(wait),
                Verdict::Watch => {
                    wait.bell.get() == bell::DOZING
                        && wait.bell.replace(bell::DOZING, bell::AWAKE).is_ok()
                }
                Verdict::Wait => false,
            };
            if needs_wake {
                wake(&wait.bell);
            }
            if wait.bell.get() != bell::NUDGED {
                armed |= wait.mask.get();
            }
        });
        if self.desk().line().armed.get() != armed {
            self.desk().line().armed.set(armed);
        }
    }

    /// Dispatches, and makes the system calls after the unlock, unless there are many.
    #[inline(never)]
    pub(crate) fn dispatch_and_unlock(self) {
        let mut later = [None; 16];
        let mut room = later.iter_mut();
        self.dispatch(|bell| room.next().map_or_else(|| os::wake(bell), |slot| *slot = Some(bell)));
        drop(self);
        later.into_iter().map_while(|bell| bell).for_each(os::wake);
    }

    /// Unlocks after a change that may help those who wait for the counts in `mask`.
    #[inline]
    pub(crate) fn offer(self, mask: u64) {
        if self.desk().line().is_armed(mask) {
            self.dispatch_and_unlock();
        }
    }

    /// After a resize, what their jobs hold may leave these no hope, which only they can tell.
    pub(crate) fn nudge_unbounded(&self) {
        let chosen = self.desk().line().records().filter(|(_, wait)| wait.bound.get() == UNBOUNDED);
        for (_, wait) in chosen.filter(|(_, wait)| !wait.is_aside() && nudge(wait)) {
            os::wake(&wait.bell);
        }
    }
}
