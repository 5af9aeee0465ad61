//! Shortest job first: when the printer comes free, it goes to the waiting job with fewest pages.
//!
//! The condition's queue does the scheduling, because each job waits with its length as priority.

mod common;

use common::{Say, coforall, narrate};
use seinpaal::{Condition, Monitor};

/// Each of `jobs` is a number of pages.
pub(crate) fn run(jobs: &[i64], say: Say<Event>) {
    let busy = Monitor::new(false);
    let free = Condition::new();

    let acquire = |pages| {
        let mut busy = busy.enter();
        if *busy {
            say(Event::Waits(pages));
            free.wait_priority(&mut busy, pages);
        }
        *busy = true;
        say(Event::Starts(pages));
    };
    let release = || {
        let mut busy = busy.enter();
        *busy = false;
        free.signal_and_leave(busy);
    };
    coforall(jobs.len(), |job| {
        acquire(jobs[job]);
        say(Event::Printed(jobs[job]));
        release();
    });
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Event {
    Waits(i64),
    Starts(i64),
    Printed(i64),
}

pub(crate) fn main() {
    let say = narrate(|event| match event {
        Event::Waits(pages) => format!("  a job of {pages} pages waits"),
        Event::Starts(pages) => format!("the job of {pages} pages gets the printer"),
        Event::Printed(pages) => {
            std::thread::sleep(std::time::Duration::from_millis(pages.unsigned_abs()));
            format!("the job of {pages} pages is done")
        }
    });
    run(&[40, 25, 3, 60, 12, 7], &say);
}
