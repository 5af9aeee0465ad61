//! The sleeping barber: he sleeps until a customer comes, and a customer who finds every seat in
//! the waiting room taken goes away. Everyone who arrives is either served or turned away.

mod common;

use common::{Say, Var, cobegin, coforall, narrate};
use seinpaal::Semaphore;
use std::{thread, time::Duration};

pub(crate) fn run(seats: usize, customers: usize, say: Say<Event>) {
    let (free_seats, mutex) = (Var::new(seats), Semaphore::new(1));
    let waiting = Semaphore::new(0);
    // The four steps of a haircut, which barber and customer take in turn.
    let [called, in_chair, cut, chair_free] = [0; 4].map(Semaphore::new);

    let barber = || {
        // He sleeps here, until a customer comes or the shop closes.
        while waiting.wait().is_ok() {
            called.signal();
            in_chair.wait().unwrap();
            say(Event::BarberCuts);
            cut.signal();
            chair_free.wait().unwrap();
        }
    };
    let customer = |me| {
        say(Event::Arrives(me));
        {
            let _mutex = mutex.acquire().unwrap();
            if free_seats.get() == 0 {
                return say(Event::TurnedAway(me));
            }
            free_seats.set(free_seats.get() - 1);
            say(Event::Sits(me));
        }
        waiting.signal();
        called.wait().unwrap();
        {
            let _mutex = mutex.acquire().unwrap();
            free_seats.set(free_seats.get() + 1);
            say(Event::TakesChair(me));
        }
        in_chair.signal();
        cut.wait().unwrap();
        say(Event::Served(me));
        chair_free.signal();
    };
    let day = || {
        coforall(customers, customer);
        waiting.close();
    };
    cobegin(&[&day, &barber]);
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Event {
    Arrives(usize),
    TurnedAway(usize),
    Sits(usize),
    TakesChair(usize),
    BarberCuts,
    Served(usize),
}

pub(crate) fn main() {
    let narrator = narrate(|event| match event {
        Event::Arrives(who) => format!("customer {who} arrives"),
        Event::TurnedAway(who) => format!("customer {who} finds no seat, and goes away"),
        Event::Sits(who) => format!("customer {who} sits down to wait"),
        Event::TakesChair(who) => format!("    customer {who} moves to the barber's chair"),
        Event::BarberCuts => "    the barber cuts".into(),
        Event::Served(who) => format!("    customer {who} leaves with short hair"),
    });
    // Customers come faster than the barber works.
    let say = |event| {
        match event {
            Event::Arrives(who) => thread::sleep(Duration::from_millis(10 * who as u64)),
            Event::BarberCuts => thread::sleep(Duration::from_millis(25)),
            _ => {}
        }
        narrator(event);
    };
    println!("A waiting room with two seats");
    run(2, 8, &say);
}
