//! What is measured at each point: a column of the CSV, and a chart.

use crate::Point;
use crate::common::contest::Contestant;
use crate::common::round::Sample;
use crate::common::stats::quartiles;

#[derive(Clone, Copy, PartialEq)]
pub enum Unit {
    PerSecond,
    Nanos,
    Fraction,
}

pub struct Measure {
    pub name: &'static str,
    pub title: &'static str,
    pub unit: Unit,
    read: fn(&Point, &Sample) -> Option<f64>,
}

pub const ALL: [Measure; 6] = [
    Measure {
        name: "throughput",
        title: "Operations per second (higher is better)",
        unit: Unit::PerSecond,
        read: |_, sample| Some(1e9 / sample.time),
    },
    // Throughput spans so many powers of ten that this shows its differences better.
    Measure {
        name: "utilization",
        title: "Part of the time that the lock is held for work (higher is better)",
        unit: Unit::Fraction,
        read: |point, sample| Some(point.hold_nanos() / sample.time),
    },
    Measure {
        name: "cpu",
        title: "CPU time per operation (lower is better)",
        unit: Unit::Nanos,
        read: |_, sample| sample.cpu,
    },
    Measure {
        name: "median_wait",
        title: "Median wait (lower is better)",
        unit: Unit::Nanos,
        read: |_, sample| sample.median_wait,
    },
    Measure {
        name: "p99_wait",
        title: "99th-percentile wait (lower is better)",
        unit: Unit::Nanos,
        read: |_, sample| sample.p99_wait,
    },
    Measure {
        name: "slowest_share",
        title: "The slowest thread's operations over the mean (higher is fairer)",
        unit: Unit::Fraction,
        read: |_, sample| sample.share,
    },
];

impl Measure {
    /// The median of the rounds. `None` where this system can't measure it.
    pub fn of(&self, point: &Point, contestant: &Contestant) -> Option<f64> {
        contestant.median(|sample| (self.read)(point, sample))
    }

    fn column(&self) -> String {
        let suffix = match self.unit {
            Unit::PerSecond => "_per_s",
            Unit::Nanos => "_ns",
            Unit::Fraction => "",
        };
        format!("{}{suffix}", self.name)
    }
}

pub fn csv(points: &[Point]) -> String {
    let columns = ALL.each_ref().map(Measure::column).join(",");
    let mut csv = format!(
        "contestant,threads_per_core,threads,hold_ns,outside_ns,{columns},throughput_q1_per_s,throughput_q3_per_s\n"
    );
    for point in points {
        let (per_core, threads) = (point.threads_per_core, point.pool.threads);
        let (hold, outside) = (point.pool.inside.as_nanos(), point.pool.outside.as_nanos());
        for contestant in &point.contestants {
            let (q1, q3) = quartiles(contestant.times().map(|time| 1e9 / time)).unzip();
            let values = ALL.iter().map(|measure| measure.of(point, contestant)).chain([q1, q3]);
            let values: Vec<_> =
                values.map(|v| v.map_or(String::new(), |v| format!("{v:.3}"))).collect();
            csv += &format!(
                "{},{per_core},{threads},{hold},{outside},{}\n",
                contestant.name,
                values.join(",")
            );
        }
    }
    csv
}
