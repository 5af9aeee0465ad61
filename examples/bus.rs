//! The driver and the conductor: the bus never moves with its doors open.
//!
//! Each semaphore starts at 0 and carries one piece of news from one thread to the other.

mod common;

use common::{Say, cobegin, narrate};
use seinpaal::Semaphore;

/// The bus starts at a stop, with its doors open.
pub(crate) fn run(stops: usize, say: Say<Event>) {
    let (doors_closed, stopped) = (Semaphore::new(0), Semaphore::new(0));

    let driver = || {
        for _ in 0..stops {
            doors_closed.wait().unwrap();
            say(Event::DrivesOff);
            say(Event::Stops);
            stopped.signal();
        }
    };
    let conductor = || {
        for _ in 0..stops {
            say(Event::ClosesDoors);
            doors_closed.signal();
            say(Event::SellsTickets);
            stopped.wait().unwrap();
            say(Event::OpensDoors);
        }
    };
    cobegin(&[&driver, &conductor]);
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Event {
    ClosesDoors,
    DrivesOff,
    SellsTickets,
    Stops,
    OpensDoors,
}

pub(crate) fn main() {
    let say = narrate(|event| match event {
        Event::ClosesDoors => "the conductor closes the doors".into(),
        Event::DrivesOff => "  the driver drives off".into(),
        Event::SellsTickets => "  the conductor sells tickets".into(),
        Event::Stops => "  the driver stops".into(),
        Event::OpensDoors => "the conductor opens the doors".into(),
    });
    run(3, &say);
}
