//! From the notes, which are read one by one while threads run, to a picture that can be trusted.

use super::reduce::{self, Knot};
use crate::trace::recorded::{self, Note, Place, Role, Site, Thread};
use crate::trace::{Kind, Label, Look, Supply, WayOut};
use std::collections::{BTreeMap, HashMap};
use std::time::{Duration, Instant};
use std::vec::Vec;

/// The number of its thread, and its own among that thread's waits.
pub(super) type WaitId = (u64, u64);

#[derive(Clone, Debug)]
pub(super) struct Waiter {
    pub(super) id: WaitId,
    pub(super) thread: Thread,
    pub(super) site: Site,
    pub(super) waited: Duration,
    pub(super) way_out: WayOut,
    pub(super) alternatives: Vec<Vec<Want>>,
    /// Nothing but permits can end it, and all of it has been seen.
    pub(super) may_be_stuck: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Want {
    pub(super) label: Label,
    pub(super) threshold: u64,
    pub(super) supply: Supply,
    pub(super) look: Option<Look>,
}

impl Want {
    pub(super) fn is_too_large(&self) -> bool {
        self.threshold as i64 > self.supply.total
    }

    /// It takes more than a budget has, that nobody has ever signalled.
    pub(super) fn can_never_fit(&self) -> bool {
        self.is_too_large() && self.supply.is_fixed && self.look.is_some_and(|look| look.takes)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Holding {
    pub(super) thread: Thread,
    pub(super) site: Site,
    pub(super) label: Label,
    pub(super) amount: u64,
    pub(super) is_owned: bool,
}

impl Holding {
    /// The thread that must go on for it to come back, if that is known.
    pub(super) fn keeper(&self) -> Option<u64> {
        (!self.is_owned && !self.site.is_future).then_some(self.thread.number)
    }
}

/// A thread holds the same throughout a wait. So if it is in one wait before the guards are read and
/// after, those of its guards that were seen are really held, and all such threads were waiting at once.
pub(super) fn gather() -> (Vec<Waiter>, Vec<Holding>, Vec<Knot>) {
    let (before, holdings) = read();
    if reduce::knots(&before, &holdings).is_empty() {
        return (before, holdings, Vec::new());
    }
    let ((_, holdings), (mut waiters, _)) = (read(), read());
    let before: HashMap<_, _> = before.iter().map(|waiter| (waiter.id, waiter)).collect();
    waiters.iter_mut().for_each(|waiter| keep_what_stood(waiter, before.get(&waiter.id).copied()));
    let knots = reduce::knots(&waiters, &holdings);
    (waiters, holdings, knots)
}

/// Of two looks at a wait, takes whatever gives it more hope.
fn keep_what_stood(now: &mut Waiter, before: Option<&Waiter>) {
    let is_same = |before: &&Waiter| {
        before.may_be_stuck && before.alternatives.len() == now.alternatives.len()
    };
    let Some(before) = before.filter(is_same) else { return now.may_be_stuck = false };
    let pairs = now.alternatives.iter_mut().flatten().zip(before.alternatives.iter().flatten());
    for (now, before) in pairs {
        now.supply.total = now.supply.total.max(before.supply.total);
        now.supply.is_fixed &= before.supply.is_fixed;
        now.supply.awaits_signals |= before.supply.awaits_signals;
        if let Some(look) = &mut now.look {
            look.keeps_turn &= before.look.is_some_and(|look| look.keeps_turn);
        }
    }
}

/// The waiters come longest first.
fn read() -> (Vec<Waiter>, Vec<Holding>) {
    let (mut waits, mut holdings) = (BTreeMap::<WaitId, Vec<_>>::new(), Vec::new());
    for (note @ Note { thread, site, label, amount, .. }, place) in recorded::all() {
        match note.role {
            Role::Holds { is_owned } => {
                holdings.push(Holding { thread, site, label, amount, is_owned })
            }
            Role::Waits(wait) => {
                waits.entry((thread.number, wait.number)).or_default().push((note, wait, place))
            }
        }
    }
    holdings
        .sort_by_key(|holding| (holding.label.number, holding.thread.number, holding.site.line));
    let now = Instant::now();
    let mut waiters =
        Vec::from_iter(waits.into_iter().filter_map(|(id, claims)| waiter(id, claims, now)));
    waiters.sort_by_key(|waiter| core::cmp::Reverse(waiter.waited));
    (waiters, holdings)
}

type Claim = (Note, recorded::Waits, Place);

/// Gives `None` for a thread that has yet to join its queues, or has left them.
fn waiter(id: WaitId, mut claims: Vec<Claim>, now: Instant) -> Option<Waiter> {
    claims.sort_by_key(|(note, ..)| note.index);
    let (Note { thread, site, label, .. }, wait, _) = claims[0];
    let is_whole = claims.len() == wait.claims;
    // A wait on a condition has two stages: for a signal, and then for the monitor.
    if label.kind == Kind::Condition && is_whole {
        claims.remove(usize::from(!matches!(claims[1].2, Place::Queued(_))));
    }
    let want = |&(note, wait, place): &Claim| {
        let (look, supply) = match place {
            Place::NotQueued => return None,
            Place::Unknown => (None, wait.supply),
            Place::Queued(look) => (Some(look), look.supply),
        };
        Some(Want { label: note.label, threshold: note.amount, supply, look })
    };
    let lists = claims.chunk_by(|one, next| one.1.alternative == next.1.alternative);
    let alternatives: Vec<Vec<_>> =
        lists.filter_map(|list| list.iter().map(want).collect()).collect();
    let stays = |want: &Want| want.look.is_some_and(|look| !look.is_ending);
    let may_be_stuck =
        is_whole && wait.way_out == WayOut::None && alternatives.iter().flatten().all(stays);
    let (waited, way_out) = (now.saturating_duration_since(wait.since), wait.way_out);
    (!alternatives.is_empty()).then_some(Waiter {
        id,
        thread,
        site,
        waited,
        way_out,
        alternatives,
        may_be_stuck,
    })
}
