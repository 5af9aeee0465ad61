//! Problems in which certain threads must never be at work together.

use super::examples::{philosophers, readers_writers, transfers};
use crate::record;

/// Returns the most diners that ate at once.
pub(crate) fn philosophers(
    way: impl FnOnce(&philosophers::Table),
    diners: usize,
    meals: usize,
) -> usize {
    use philosophers::{Event, Table};
    let (mut eating, mut eaten, mut most) = (vec![false; diners], vec![0; diners], 0);
    for event in record(|say| way(&Table { diners, meals, say })) {
        match event {
            Event::Eats(diner) => {
                let beside = [1, diners - 1].map(|step| eating[(diner + step) % diners]);
                assert_eq!(beside, [false; 2], "diner {diner} eats beside a neighbour");
                eating[diner] = true;
                eaten[diner] += 1;
            }
            Event::Thinks(diner) => eating[diner] = false,
        }
        most = most.max(eating.iter().filter(|&&eats| eats).count());
    }
    assert_eq!(eaten, vec![meals; diners]);
    most
}

pub(crate) fn philosophers_with_bowls(diners: usize, bowls: usize, meals: usize) {
    let most = philosophers(|table| philosophers::with_bowls(table, bowls), diners, meals);
    assert!(most <= bowls, "{most} diners ate from {bowls} bowls");
}

/// Returns the most readers that read at once.
pub(crate) fn readers_writers(
    way: readers_writers::Way,
    [readers, writers, max_readers, visits]: [usize; 4],
) -> usize {
    use readers_writers::{Event, Library};
    let events = record(|say| way(&Library { readers, writers, max_readers, visits, say }));
    assert_eq!(events.len(), 2 * (readers + writers) * visits);
    let (mut reading, mut writing, mut most) = (0, 0, 0);
    for event in events {
        match event {
            Event::Reads(_) => reading += 1,
            Event::HasRead(_) => reading -= 1,
            Event::Writes(_) => writing += 1,
            Event::HasWritten(_) => writing -= 1,
        }
        assert!(writing == 0 || writing + reading == 1, "a writer is not alone");
        most = most.max(reading);
    }
    assert!(most <= max_readers, "{most} readers, with room for {max_readers}");
    most
}

/// Every audit must show what the committed transfers alone, one after another, would leave. That
/// keeps the total constant too. Returns how many transfers were aborted.
pub(crate) fn transfers(opening: &[i64], tellers: &[&[transfers::Order]], audits: usize) -> usize {
    use transfers::Event;
    let events = record(|say| transfers::run(opening, tellers, audits, say));
    assert_eq!(events.len(), tellers.concat().len() + audits + 1);
    let (mut balances, mut aborted) = (opening.to_vec(), 0);
    for event in events {
        match event {
            Event::Committed(order) => {
                balances[order.from] -= order.amount;
                balances[order.to] += order.amount;
                assert!(balances[order.from] >= 0, "{order:?} overdrew the account");
            }
            Event::Aborted(order) => {
                assert!(balances[order.from] < order.amount, "{order:?} was covered");
                aborted += 1;
            }
            Event::Refused(order) => assert_eq!(order.from, order.to),
            Event::Audited(seen) => assert_eq!(seen, balances, "the audit disagrees"),
        }
    }
    aborted
}
