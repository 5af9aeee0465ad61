//! Precedence: C runs after A and B, and E after C and D.
//!
//! ```text
//! A ─┬─> C ─┬─> E
//! B ─┘   D ─┘
//! ```
//!
//! Each arrow is a semaphore that starts at 0: V at its tail, and P at its head.

mod common;

use common::{Say, cobegin, narrate};
use seinpaal::Semaphore;

pub(crate) fn run(say: Say<Event>) {
    let [a_done, b_done, c_done, d_done] = [0; 4].map(Semaphore::new);
    let work = |task| {
        say(Event::Starts(task));
        say(Event::Ends(task));
    };

    let a = || {
        work('A');
        a_done.signal();
    };
    let b = || {
        work('B');
        b_done.signal();
    };
    let c = || {
        a_done.wait().unwrap();
        b_done.wait().unwrap();
        work('C');
        c_done.signal();
    };
    let d = || {
        work('D');
        d_done.signal();
    };
    let e = || {
        c_done.wait().unwrap();
        d_done.wait().unwrap();
        work('E');
    };
    // Started backwards, to show that the semaphores alone make the order.
    cobegin(&[&e, &d, &c, &b, &a]);
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Event {
    Starts(char),
    Ends(char),
}

pub(crate) fn main() {
    run(&narrate(|event| match event {
        Event::Starts(task) => format!("{task} starts"),
        Event::Ends(task) => format!("{task} ends"),
    }));
}
