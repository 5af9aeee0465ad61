//! The cigarette smokers: a cigarette takes tobacco, paper and matches. Each of three smokers owns
//! one of these, and an agent lays out two. The smoker who owns the third must be the one to smoke.
//!
//! With P and V alone, two smokers can each grab one thing and wait for ever, and the cure takes
//! three helper threads. With `swait`, nobody takes one thing without the other.

mod common;

use common::{Say, cobegin, coforall, narrate};
use seinpaal::{Semaphore, ssignal, swait};

const THINGS: [&str; 3] = ["tobacco", "paper", "matches"];

/// In each round, the agent lays out all but the thing that `picks` names.
pub(crate) fn run(picks: &[usize], say: Say<Event>) {
    let table = THINGS.map(|_| Semaphore::new(0));
    let all_but = |thing: usize| [&table[(thing + 1) % 3], &table[(thing + 2) % 3]];
    let smoked = Semaphore::new(0);

    let agent = || {
        for &thing in picks {
            say(Event::LaysOutAllBut(thing));
            ssignal(all_but(thing));
            smoked.wait().unwrap();
        }
        table.iter().for_each(Semaphore::close);
    };
    let smoker = |mine| {
        while let Ok(things) = swait(all_but(mine)) {
            things.forget(); // They go up in smoke, not back on the table.
            say(Event::OwnerSmokes(mine));
            smoked.signal();
        }
    };
    cobegin(&[&agent, &|| coforall(3, smoker)]);
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Event {
    LaysOutAllBut(usize),
    OwnerSmokes(usize),
}

pub(crate) fn main() {
    let say = narrate(|event| match event {
        Event::LaysOutAllBut(thing) => {
            let [one, other] = [1, 2].map(|step| THINGS[(thing + step) % 3]);
            format!("the agent lays out {one} and {other}")
        }
        Event::OwnerSmokes(thing) => format!("  the smoker with the {} smokes", THINGS[thing]),
    });
    run(&[2, 0, 0, 1, 2, 1], &say);
}
