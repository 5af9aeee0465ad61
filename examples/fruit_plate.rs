//! The fruit plate: the father puts apples, and the mother oranges, on a plate that holds one
//! fruit. The daughter eats only apples, and the son only oranges.
//!
//! With room for one, `room` is the plate's mutex too.

mod common;

use common::{Say, Var, cobegin, narrate};
use seinpaal::Semaphore;

pub(crate) fn run(helpings: usize, say: Say<Event>) {
    let plate = Var::new(None);
    let room = Semaphore::new(1);
    let (apples, oranges) = (Semaphore::new(0), Semaphore::new(0));

    let parent = |name, fruit, served: &Semaphore| {
        for _ in 0..helpings {
            room.wait().unwrap();
            plate.set(Some(fruit));
            say(Event::Puts(name, fruit));
            served.signal();
        }
    };
    let child = |name, served: &Semaphore| {
        for _ in 0..helpings {
            served.wait().unwrap();
            say(Event::Takes(name, plate.get().unwrap()));
            plate.set(None);
            room.signal();
        }
    };
    cobegin(&[
        &|| parent("father", "apple", &apples),
        &|| parent("mother", "orange", &oranges),
        &|| child("daughter", &apples),
        &|| child("son", &oranges),
    ]);
}

/// Who, and which fruit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Event {
    Puts(&'static str, &'static str),
    Takes(&'static str, &'static str),
}

pub(crate) fn main() {
    let say = narrate(|event| match event {
        Event::Puts(parent, fruit) => format!("the {parent} puts an {fruit} on the plate"),
        Event::Takes(child, fruit) => format!("  the {child} takes the {fruit}"),
    });
    run(4, &say);
}
