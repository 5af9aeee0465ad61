//! Problems in which one server works through a waiting room.

use super::examples::{bank, barber};
use crate::record;

/// Returns how many customers were turned away.
pub(crate) fn barber(seats: usize, customers: usize) -> usize {
    use barber::Event;
    let (mut arrived, mut served, mut turned_away) = (vec![], vec![], vec![]);
    // Who is in the chair, and how many cuts they have had.
    let (mut seated, mut chair) = (0, None);
    for event in record(|say| barber::run(seats, customers, say)) {
        match event {
            Event::Arrives(who) => arrived.push(who),
            Event::TurnedAway(who) => {
                assert_eq!(seated, seats, "turned away from a free seat");
                turned_away.push(who);
            }
            Event::Sits(_) => {
                seated += 1;
                assert!(seated <= seats, "{seated} customers on {seats} seats");
            }
            Event::TakesChair(who) => {
                seated -= 1;
                assert_eq!(chair.replace((who, 0)), None, "two customers in the chair");
            }
            Event::BarberCuts => chair.as_mut().expect("the barber cuts thin air").1 += 1,
            Event::Served(who) => {
                assert_eq!(chair.take(), Some((who, 1)), "not one haircut");
                served.push(who);
            }
        }
    }
    for mut everyone in [arrived, [&served[..], &turned_away[..]].concat()] {
        everyone.sort();
        assert_eq!(everyone, Vec::from_iter(0..customers));
    }
    turned_away.len()
}

/// Returns the most customers that held a ticket at once.
pub(crate) fn bank(seats: usize, customers: usize) -> usize {
    use bank::Event;
    let (mut holders, mut at_counter, mut served, mut most) = (Vec::new(), None, 0, 0);
    for event in record(|say| bank::run(seats, customers, say)) {
        match event {
            Event::Draws { customer, ticket } => {
                assert_eq!(ticket, holders.len(), "a ticket skipped or repeated");
                holders.push(customer);
            }
            Event::Calls { ticket } => {
                assert!(ticket < holders.len(), "nobody holds ticket {ticket}");
                assert_eq!(at_counter.replace(ticket), None, "the clerk is still busy");
            }
            Event::Served { customer, ticket } => {
                assert_eq!(at_counter.take(), Some(ticket), "that ticket was not called");
                assert_eq!((ticket, customer), (served, holders[served]), "served out of turn");
                served += 1;
            }
        }
        most = most.max(holders.len() - served);
    }
    assert!(most <= seats, "{most} customers on {seats} seats");
    assert_eq!(served, customers);
    most
}
