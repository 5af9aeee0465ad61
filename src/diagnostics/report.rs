//! The report, for a person in a hurry.

use super::advice::advice;
use super::gather::{Holding, Waiter, Want};
use super::reduce::Knot;
use super::{Deadlock, Snapshot};
use crate::trace::recorded::{Site, Thread};
use crate::trace::{Kind, WayOut};
use core::fmt::{self, Display, Formatter, Write};
use std::collections::{HashMap, HashSet};
use std::string::{String, ToString};
use std::{format, vec::Vec};

pub(super) fn name(thread: &Thread) -> String {
    if thread.name().is_empty() { format!("#{}", thread.number) } else { thread.name().into() }
}

pub(super) fn who(thread: &Thread, site: Site) -> String {
    let future = if site.is_future { "a future on " } else { "" };
    match thread.name() {
        "" => format!("{future}thread #{}", thread.number),
        name => format!("{future}thread {name:?}"),
    }
}

impl Display for Want {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.label.amount(self.threshold))?;
        match self.look.filter(|_| self.label.kind == Kind::Semaphore) {
            Some(look) => write!(f, " ({} free)", look.free),
            None => Ok(()),
        }
    }
}

impl Display for Waiter {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let list =
            |wants: &Vec<Want>| Vec::from_iter(wants.iter().map(Want::to_string)).join(" and ");
        let wants = Vec::from_iter(self.alternatives.iter().map(list)).join(", or ");
        let way_out = match self.way_out {
            WayOut::TimeLimit => ", with a time limit",
            WayOut::Cancelling if !self.site.is_future => ", unless it is cancelled",
            _ => "",
        };
        let (who, line) = (who(&self.thread, self.site), self.site.line);
        writeln!(f, "  {who} has waited {:.1?} at {line}{way_out}", self.waited)?;
        writeln!(f, "    for {wants}")?;
        let semaphores =
            self.alternatives.iter().flatten().filter(|want| want.label.kind == Kind::Semaphore);
        for Want { label, supply, .. } in semaphores.filter(|want| want.is_too_large()) {
            match supply.total {
                total if total > 0 && !supply.awaits_signals => {
                    writeln!(f, "    That is more than exists: {label} has {total} in all.")
                }
                _ => {
                    writeln!(f, "    Only a signal on {label} can end that: too few permits exist.")
                }
            }?;
        }
        Ok(())
    }
}

impl Holding {
    fn what(&self) -> impl Display {
        let owned = if self.is_owned { ", under an owned guard" } else { "" };
        fmt::from_fn(move |f| {
            write!(f, "{}, taken at {}{owned}", self.label.amount(self.amount), self.site.line)
        })
    }
}

pub(super) fn deadlocks(waiters: &[Waiter], holdings: &[Holding], knots: &[Knot]) -> Vec<Deadlock> {
    let mut kept = HashMap::<_, Vec<_>>::new();
    holdings.iter().for_each(|holding| kept.entry(holding.keeper()).or_default().push(holding));
    let held_by =
        |index: usize| kept.get(&Some(waiters[index].thread.number)).into_iter().flatten();
    let describe = |knot: &Knot| -> Result<String, fmt::Error> {
        let mut text = String::new();
        for (heading, members) in [("Deadlock:", &knot.cycle), ("Stuck behind it:", &knot.behind)] {
            if !members.is_empty() {
                writeln!(text, "{heading}")?;
            }
            for &index in members {
                write!(text, "{}", waiters[index])?;
                if let Some(first) = knot.kept_back.get(&index).map(|&first| &waiters[first]) {
                    writeln!(
                        text,
                        "    behind {}, whose turn it is",
                        who(&first.thread, first.site)
                    )?;
                }
                held_by(index)
                    .try_for_each(|held| writeln!(text, "    and holds {}", held.what()))?;
            }
        }
        let held = Vec::from_iter(knot.cycle.iter().flat_map(|&index| held_by(index)).copied());
        writeln!(text, "To mend it, {}.", advice(knot, waiters, &held))?;
        writeln!(
            text,
            "(A borrowed guard counts as its taker's. It may have been passed to another thread unseen.)"
        )?;
        Ok(text)
    };
    let deadlock = |knot: &Knot| {
        let members = [&knot.cycle[..], &knot.behind].concat();
        let mut cycle = Vec::from_iter(knot.cycle.iter().map(|&index| waiters[index].id));
        cycle.sort_unstable();
        let threads = members.iter().map(|&index| name(&waiters[index].thread)).collect();
        Deadlock {
            members,
            cycle,
            threads,
            report: describe(knot).expect("a string takes any text"),
        }
    };
    knots.iter().map(deadlock).collect()
}

impl Display for Deadlock {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(self.report.trim_end())
    }
}

impl Snapshot {
    /// The indices of the waiters that are in a deadlock.
    pub(super) fn stuck(&self) -> HashSet<usize> {
        self.deadlocks.iter().flat_map(|deadlock| &deadlock.members).copied().collect()
    }
}

impl Display for Snapshot {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let stuck = self.stuck();
        let shown: HashSet<_> =
            stuck.iter().map(|&index| Some(self.waiters[index].thread.number)).collect();
        let others = self.waiters.iter().enumerate().filter(|(index, _)| !stuck.contains(index));
        let waiting = String::from_iter(others.map(|(_, waiter)| waiter.to_string()));
        let held = self.holdings.iter().filter(|holding| !shown.contains(&holding.keeper()));
        let held = String::from_iter(
            held.map(|one| format!("  {} holds {}\n", who(&one.thread, one.site), one.what())),
        );

        let mut parts = Vec::from_iter(self.deadlocks.iter().map(Deadlock::to_string));
        if self.waiters.is_empty() {
            parts.push("Nobody waits.".into());
        } else if !waiting.is_empty() {
            parts.push(format!("Waiting, and not known to be stuck:\n{}", waiting.trim_end()));
        }
        if !held.is_empty() {
            parts.push(format!(
                "Held:\n{held}(A guard may have been passed to another thread unseen.)"
            ));
        }
        if self.is_partial {
            parts.push(
                "Some waits or guards may be missing: there have been too many at once.".into(),
            );
        }
        f.write_str(&parts.join("\n\n"))
    }
}
