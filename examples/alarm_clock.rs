//! Hoare's alarm clock: each sleeper names an hour, and is woken at that hour.
//!
//! Sleepers wait with their hour as their priority, so a tick need wake only the first. If his
//! hour has come he wakes the next, and otherwise he goes back to sleep.

mod common;

use common::{Say, cobegin, coforall, narrate};
use seinpaal::{Condition, Monitor, Semaphore};

/// Sleeper `n` wants to be woken at `alarms[n]`.
pub(crate) fn run(alarms: &[i64], say: Say<Event>) {
    let now = Monitor::new(0);
    let bell = Condition::new();
    let in_bed = Semaphore::new(0);

    let sleeper = |me: usize| {
        let alarm = alarms[me];
        let mut now = now.enter();
        say(Event::Sleeps { sleeper: me, alarm });
        in_bed.signal();
        while *now < alarm {
            bell.wait_priority(&mut now, alarm);
        }
        say(Event::Wakes { sleeper: me });
        bell.signal_and_leave(now);
    };
    let clock = || {
        // The night begins when all are in bed.
        in_bed.acquire_many(alarms.len()).unwrap().forget();
        for hour in 1..=alarms.iter().copied().max().unwrap_or(0) {
            let mut now = now.enter();
            *now = hour;
            say(Event::Strikes(hour));
            bell.signal_and_leave(now);
        }
    };
    cobegin(&[&clock, &|| coforall(alarms.len(), sleeper)]);
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Event {
    Sleeps { sleeper: usize, alarm: i64 },
    Strikes(i64),
    Wakes { sleeper: usize },
}

pub(crate) fn main() {
    let say = narrate(|event| match event {
        Event::Sleeps { sleeper, alarm } => format!("sleeper {sleeper} sets the alarm for {alarm}"),
        Event::Strikes(hour) => format!("the clock strikes {hour}"),
        Event::Wakes { sleeper } => format!("  sleeper {sleeper} gets up"),
    });
    run(&[7, 3, 5, 3, 6], &say);
}
