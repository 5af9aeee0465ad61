//! Problems in which things must happen in a certain order.

use super::examples::{alarm_clock, bus, precedence, shortest_job};
use crate::record;

pub(crate) fn bus(stops: usize) {
    use bus::Event::{ClosesDoors, DrivesOff, OpensDoors, SellsTickets, Stops};
    let mut events = record(|say| bus::run(stops, say));
    events.retain(|&event| event != SellsTickets);
    assert_eq!(events, [ClosesDoors, DrivesOff, Stops, OpensDoors].repeat(stops));
}

/// Returns the task that started first.
pub(crate) fn precedence() -> char {
    use precedence::Event::{Ends, Starts};
    let events = record(precedence::run);
    let time = |event| events.iter().position(|&seen| seen == event).unwrap();
    for (earlier, later) in [('A', 'C'), ('B', 'C'), ('C', 'E'), ('D', 'E')] {
        assert!(time(Ends(earlier)) < time(Starts(later)), "{later} didn't wait for {earlier}");
    }
    ('A'..='E').min_by_key(|&task| time(Starts(task))).unwrap()
}

/// Each sleeper wakes once, at the very hour, and so in the order of the hours.
pub(crate) fn alarm_clock(alarms: &[i64]) {
    use alarm_clock::Event;
    let (mut now, mut woke_at) = (0, vec![vec![]; alarms.len()]);
    for event in record(|say| alarm_clock::run(alarms, say)) {
        match event {
            Event::Sleeps { .. } => {}
            Event::Strikes(hour) => now = hour,
            Event::Wakes { sleeper } => woke_at[sleeper].push(now),
        }
    }
    assert_eq!(woke_at, Vec::from_iter(alarms.iter().map(|&alarm| [alarm])));
}

/// Returns whether a job ever overtook a longer one that had waited longer.
pub(crate) fn shortest_job(jobs: &[i64]) -> bool {
    use shortest_job::Event;
    let (mut waiting, mut printing, mut printed) = (Vec::new(), None, 0);
    let mut overtook = false;
    for event in record(|say| shortest_job::run(jobs, say)) {
        match event {
            Event::Waits(pages) => waiting.push(pages),
            Event::Starts(pages) => {
                assert_eq!(printing.replace(pages), None, "two jobs on the printer");
                if let Some(place) = (0..waiting.len()).min_by_key(|&place| waiting[place]) {
                    assert_eq!(pages, waiting.remove(place), "not the shortest waiting job");
                    overtook |= place > 0;
                }
            }
            Event::Printed(pages) => {
                assert_eq!(printing.take(), Some(pages));
                printed += 1;
            }
        }
    }
    assert_eq!(printed, jobs.len());
    overtook
}
