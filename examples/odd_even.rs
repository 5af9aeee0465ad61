//! Odd and even: a producer puts numbers in one slot, and each of two consumers takes only its own
//! kind.

mod common;

use common::{Say, Var, cobegin, coforall, narrate, yield_now};
use seinpaal::{Fairness, Semaphore};

/// The producer looks at the number, and signals the consumer that it is for.
fn with_three_semaphores(numbers: &[usize], say: Say<Event>) {
    let slot = Var::new(0);
    let empty = Semaphore::new(1);
    let ready = [Semaphore::new(0), Semaphore::new(0)]; // Even, odd.

    let producer = || {
        for &number in numbers {
            empty.wait().unwrap();
            slot.set(number);
            say(Event::Put(number));
            ready[number % 2].signal();
        }
    };
    let consumer = |kind: usize| {
        for _ in 0..how_many(numbers, kind) {
            ready[kind].wait().unwrap();
            say(Event::Took { kind, number: slot.get() });
            empty.signal();
        }
    };
    cobegin(&[&producer, &|| coforall(2, consumer)]);
}

/// The consumers look, and one that finds the other's kind puts the signal back. That saves a
/// semaphore, at the price of busy waiting until the other consumer comes.
fn with_two_semaphores(numbers: &[usize], say: Say<Event>) {
    let slot = Var::new(0);
    let empty = Semaphore::new(1);
    // `Fifo`, so that a consumer can't snatch its own signal from the one that waits for it.
    let full = Semaphore::new(0).with_fairness(Fairness::Fifo);

    let producer = || {
        for &number in numbers {
            empty.wait().unwrap();
            slot.set(number);
            say(Event::Put(number));
            full.signal();
        }
    };
    let consumer = |kind: usize| {
        for _ in 0..how_many(numbers, kind) {
            full.wait().unwrap();
            while slot.get() % 2 != kind {
                full.signal();
                yield_now();
                full.wait().unwrap();
            }
            say(Event::Took { kind, number: slot.get() });
            empty.signal();
        }
    };
    cobegin(&[&producer, &|| coforall(2, consumer)]);
}

fn how_many(numbers: &[usize], kind: usize) -> usize {
    numbers.iter().filter(|&number| number % 2 == kind).count()
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Event {
    Put(usize),
    Took { kind: usize, number: usize },
}

pub(crate) type Way = fn(&[usize], Say<Event>);

pub(crate) const WAYS: [(&str, Way); 2] =
    [("three semaphores", with_three_semaphores), ("two semaphores", with_two_semaphores)];

pub(crate) fn main() {
    let say = narrate(|event| match event {
        Event::Put(number) => format!("  the producer puts {number}"),
        Event::Took { kind: 0, number } => format!("    the even consumer takes {number}"),
        Event::Took { number, .. } => format!("    the odd consumer takes {number}"),
    });
    for (name, way) in WAYS {
        println!("With {name}");
        way(&[3, 1, 4, 1, 5, 9, 2, 6], &say);
    }
}
