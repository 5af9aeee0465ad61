//! What is measured at each point: a column of the CSV and of the table, and a chart.

use crate::common::contest::{self, Contestant};
use crate::common::host;
use crate::common::stats::{csv_fields, percent, quartiles, time};
use crate::sweep::Sweep;

#[derive(Clone, Copy, PartialEq)]
pub enum Unit {
    Nanos,
    Fraction,
}

pub struct Measure {
    pub name: &'static str,
    pub title: &'static str,
    pub unit: Unit,
    pub better: &'static str,
    read: contest::Measure,
}

const fn nanos(name: &'static str, title: &'static str, read: contest::Measure) -> Measure {
    Measure { name, title, unit: Unit::Nanos, better: "lower", read }
}

const fn fraction(name: &'static str, title: &'static str, read: contest::Measure) -> Measure {
    Measure { name, title, unit: Unit::Fraction, better: "higher", read }
}

const CPU: Measure = nanos("cpu", "CPU time per operation", contest::CPU);
const MEDIAN_WAIT: Measure = nanos("median_wait", "Median wait", |sample| sample.median_wait);
const LONGEST_WAIT: Measure = nanos("longest_wait", "Longest wait", contest::LONGEST_WAIT);

pub const WHEN_BUSY: [Measure; 8] = [
    // The time per operation spans so many powers of ten that this shows its differences better.
    fraction("held", "Part of the time that the lock is held for work", |sample| sample.held),
    Measure {
        name: "cores_used",
        title: "Part of all cores' time that is used",
        unit: Unit::Fraction,
        better: "lower",
        read: |sample| Some(sample.cpu? / sample.time / host::cores() as f64),
    },
    LONGEST_WAIT,
    nanos("time", "Time per operation", contest::TIME),
    CPU,
    MEDIAN_WAIT,
    nanos("p99_wait", "99th-percentile wait", |sample| sample.p99_wait),
    fraction("slowest_share", "The slowest thread's share", |sample| sample.share),
];

pub const WHEN_IDLE: [Measure; 3] = [CPU, MEDIAN_WAIT, LONGEST_WAIT];

impl Measure {
    /// The median of the rounds. `None` where this system can't measure it.
    pub fn of(&self, contestant: &Contestant) -> Option<f64> {
        contestant.median(self.read)
    }

    pub fn text(&self, contestant: &Contestant) -> String {
        self.of(contestant)
            .map_or("–".into(), if self.unit == Unit::Nanos { time } else { percent })
    }

    fn column(&self) -> String {
        format!("{}{}", self.name, if self.unit == Unit::Nanos { "_ns" } else { "" })
    }
}

pub fn csv(sweep: &Sweep) -> String {
    let snake = |words: &str| words.to_lowercase().replace(' ', "_");
    let (span, cost) = (snake(sweep.axis), snake(sweep.cost));
    let columns = Vec::from_iter(sweep.measures.iter().map(Measure::column)).join(",");
    let mut csv = format!("contestant,threads,{span}_ns,{columns},{cost}_q1_ns,{cost}_q3_ns\n");
    for point in &sweep.points {
        for contestant in &point.contestants {
            let (q1, q3) = quartiles(contestant.times()).unzip();
            let values = sweep.measures.iter().map(|measure| measure.of(contestant));
            let (name, values) = (contestant.name, csv_fields(values.chain([q1, q3])));
            csv += &format!("{name},{},{},{values}\n", point.threads, point.span.as_nanos());
        }
    }
    csv
}
