//! The rules that a construct and the crate's own must both obey. Each check returns the events,
//! so that the models can also compare all that the two can do.

use super::examples::constructs::{counting, monitor, region};
use crate::record;

pub(crate) fn counting(
    semaphore: impl counting::Counting,
    places: usize,
    users: usize,
) -> Vec<counting::Event> {
    use counting::Event;
    let events = record(|say| counting::run(&semaphore, places, users, say));
    assert_eq!(events.len(), places + 2 * users);
    let mut free = 0;
    for event in &events {
        free += if matches!(event, Event::Enters(_)) { -1 } else { 1 };
        assert!(free >= 0, "a P without a permit: {events:?}");
    }
    // No permit is lost, or this hangs.
    (0..places).for_each(|_| semaphore.p());
    events
}

/// One thread is inside at a time, a signal hands over to a waiter at once, and the signaller is
/// back before anyone enters.
pub(crate) fn monitor(monitor: impl monitor::Hoare, users: usize) -> Vec<(usize, monitor::Step)> {
    use monitor::Step;
    let events = record(|say| monitor::run(&monitor, users, say));
    let (mut waiting, mut urgent, mut owner) = (vec![], vec![], None);
    let (mut inside, mut handed_over) = (None, false);
    for &(user, step) in &events {
        if inside.is_none() {
            let queue = if handed_over { &mut waiting } else { &mut urgent };
            match queue.iter().position(|&queued| queued == user) {
                Some(place) => _ = queue.remove(place),
                None => assert!(queue.is_empty() && step == Step::Enters, "a queue was jumped"),
            }
            (inside, handed_over) = (Some(user), false);
        }
        assert_eq!(inside, Some(user), "two threads inside");
        match step {
            Step::Enters => {}
            Step::Takes => assert_eq!(owner.replace(user), None, "the resource was busy"),
            Step::Waits => {
                waiting.push(user);
                inside = None;
            }
            Step::Signals => {
                assert_eq!(owner.take(), Some(user));
                if !waiting.is_empty() {
                    urgent.push(user);
                    (inside, handed_over) = (None, true);
                }
            }
            Step::Leaves => inside = None,
        }
    }
    assert_eq!(events.iter().filter(|(_, step)| *step == Step::Takes).count(), users);
    events
}

pub(crate) fn region<R: region::Conditional<i64>>(
    new: fn(i64) -> R,
    size: i64,
    needs: &[i64],
) -> Vec<region::Event> {
    use region::Event;
    let events = record(|say| region::run(&new(size), needs, say));
    assert_eq!(events.len(), 2 * needs.len());
    let mut before = size;
    for &event in &events {
        let (change, after) = match event {
            Event::Takes { units, free } => (-units, free),
            Event::Returns { units, free } => (units, free),
        };
        assert_eq!(after, before + change, "an update was lost");
        assert!(after >= 0, "the action ran with its condition false");
        before = after;
    }
    events
}
