//! What to change, from the shape of a deadlock's cycle.

use super::gather::{Holding, Waiter, Want};
use super::reduce::Knot;
use crate::trace::Kind;
use std::collections::BTreeMap;
use std::string::{String, ToString};
use std::{format, vec::Vec};

/// `holdings` are those of the threads in the cycle.
pub(super) fn advice(knot: &Knot, waiters: &[Waiter], holdings: &[&Holding]) -> String {
    let wants =
        || knot.cycle.iter().flat_map(|&index| waiters[index].alternatives.iter().flatten());
    if let Some(Want { label, threshold, .. }) = wants().find(|want| want.can_never_fit()) {
        return format!(
            "ask for less, or give {label} at least {threshold} permits. `Semaphore::bounded` would \
             have refused at once"
        );
    }
    let mut held = BTreeMap::<u64, u64>::new();
    holdings.iter().for_each(|one| *held.entry(one.label.number).or_default() += one.amount);
    let contested: BTreeMap<_, &Want> = wants()
        .filter(|want| held.contains_key(&want.label.number))
        .map(|want| (want.label.number, want))
        .collect();
    let is_by_fairness = knot.cycle.iter().any(|index| knot.kept_back.contains_key(index));
    let labels = Vec::from_iter(contested.values().map(|want| want.label));
    let names = Vec::from_iter(labels.iter().map(ToString::to_string)).join(" and ");
    let all_are = |kinds: &[Kind]| labels.iter().all(|label| kinds.contains(&label.kind));
    match labels[..] {
        [_] if is_by_fairness && all_are(&[Kind::RwLock]) => format!(
            "take no second guard of {names} while one is held, since it waits behind the writer. \
             Pass the first one down, or use `Preference::Readers`"
        ),
        [_] | [_, _] if all_are(&[Kind::RwLock, Kind::Seat]) && knot.cycle.len() == 1 => {
            format!(
                "drop the guard of {names} first, or begin with `upgradable_read` and upgrade that"
            )
        }
        [_] if all_are(&[Kind::Monitor, Kind::Region]) => {
            format!("{names} is not reentrant: pass its guard down, or drop it first")
        }
        [_] if is_by_fairness => format!(
            "take all that is needed of {names} in one call, since its fairness keeps a second behind \
             the first waiter. Or use `Fairness::Eager`"
        ),
        [label] if label.kind == Kind::Semaphore => {
            let least = wants()
                .filter(|want| want.label.number == label.number)
                .map(|want| want.threshold)
                .min();
            format!(
                "take all that is needed of {names} in one `acquire_many`, and hold no permit across \
                 work that takes more, such as a nested parallel loop. A budget of {} would have let \
                 one go on",
                held[&label.number] + least.unwrap_or(0)
            )
        }
        _ if all_are(&[Kind::Semaphore]) => {
            format!("take {names} in one `swait`, or always in the same order")
        }
        _ => format!("take {names} in the same order everywhere, or let go of one before waiting"),
    }
}
