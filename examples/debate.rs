//! A debate by mailbox: each of two debaters takes a point from their own box, and posts the answer
//! in the other's. Nothing is lost.
//!
//! Both boxes start full, and still nobody is stuck: each debater takes before posting, and so
//! makes the room that the other needs.

mod common;

use common::{Say, coforall, narrate};
use seinpaal::Mailbox;

pub(crate) fn run(capacity: usize, turns: usize, say: Say<Event>) {
    let boxes = [Mailbox::new(capacity), Mailbox::new(capacity)];
    let post = |to: usize, point| {
        say(Event::Posted { to, point });
        boxes[to].send(point).unwrap();
    };
    for topic in 0..2 * capacity {
        post(topic % 2, Point { topic, round: 0 });
    }

    coforall(2, |me| {
        for _ in 0..turns {
            let point = boxes[me].recv().unwrap();
            say(Event::Read { by: me, point });
            post(1 - me, Point { round: point.round + 1, ..point });
        }
    });

    // A closed mailbox still gives up what was in it.
    for (by, mailbox) in boxes.iter().enumerate() {
        mailbox.close();
        while let Ok(point) = mailbox.recv() {
            say(Event::Read { by, point });
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Point {
    pub topic: usize,
    pub round: usize,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Event {
    Posted { to: usize, point: Point },
    Read { by: usize, point: Point },
}

pub(crate) fn main() {
    const NAMES: [&str; 2] = ["Pro", "Con"];
    let say = narrate(|event| match event {
        Event::Posted { to, point: Point { topic, round } } => {
            format!("round {round} of topic {topic} is posted to {}", NAMES[to])
        }
        Event::Read { by, point: Point { topic, round } } => {
            format!("  {} reads round {round} of topic {topic}", NAMES[by])
        }
    });
    run(2, 4, &say);
}
