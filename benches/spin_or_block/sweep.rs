//! The two sweeps: a lock that is always wanted, and workers that are mostly idle.

use std::time::Duration;

use crate::common::contest::{Contestant, counted};
use crate::common::host;
use crate::common::round::Round;
use crate::common::stats::percent;
use crate::common::workloads::idle::Idle;
use crate::common::workloads::pool::Pool;
use crate::contestants;
use crate::measures::{self, Measure};
use crate::options::Options;

/// A window has room for at least this many holds or jobs, so that its percentiles mean something.
const HOLDS_PER_WINDOW: u32 = 100;
const JOBS_PER_WINDOW: u32 = 20;
/// Timing a wait takes two readings of the clock. One wait in this much work keeps that small.
const WORK_PER_TIMED_WAIT: Duration = Duration::from_micros(5);

const GAPS_IN_MICROS: [u64; 6] = [2, 10, 30, 100, 1_000, 10_000];

pub struct Sweep {
    /// The start of its files' names.
    pub name: &'static str,
    pub title: &'static str,
    pub description: String,
    /// What a point's span is.
    pub axis: &'static str,
    /// What a contestant's time is.
    pub cost: &'static str,
    pub measures: &'static [Measure],
    pub points: Vec<Point>,
}

pub struct Point {
    /// Points that have the same share a panel.
    pub crowd: String,
    pub threads: usize,
    pub span: Duration,
    pub round: Round,
    pub contestants: Vec<Contestant>,
}

impl Point {
    pub fn span_nanos(&self) -> f64 {
        self.span.as_nanos() as f64
    }

    pub fn contestant(&self, name: &str) -> Option<&Contestant> {
        self.contestants.iter().find(|contestant| contestant.name == name)
    }
}

impl Sweep {
    pub fn panels(&self) -> impl Iterator<Item = &[Point]> {
        self.points.chunk_by(|a, b| a.threads == b.threads)
    }

    pub fn busy(options: &Options) -> Self {
        let point = |per_core: usize, hold: Duration| {
            let (threads, outside) = (per_core * host::cores(), hold.mul_f64(options.outside));
            // Odd, so that it doesn't fall in step with a contestant's own powers of two.
            let every = WORK_PER_TIMED_WAIT.div_duration_f64(hold) as u64 | 1;
            Point {
                crowd: format!("{} per core", counted(per_core, "thread")),
                threads,
                span: hold,
                round: options.round_of_at_least(hold * HOLDS_PER_WINDOW, every),
                contestants: contestants::when_busy(Pool {
                    permits: 1,
                    threads,
                    inside: hold,
                    outside,
                }),
            }
        };
        let panel = |&per_core| options.holds().into_iter().map(move |hold| point(per_core, hold));
        Self {
            name: "busy",
            title: "A lock that is always wanted",
            description: format!(
                "Each thread takes the one permit, works, gives it back, and works for {} of that time.",
                percent(options.outside)
            ),
            axis: "Hold time",
            cost: "time per operation",
            measures: &measures::WHEN_BUSY,
            points: options.threads_per_core.iter().flat_map(panel).collect(),
        }
    }

    pub fn idle(options: &Options) -> Self {
        let point = |workers: usize, gap: Duration| Point {
            crowd: counted(workers, "worker"),
            threads: workers,
            span: gap,
            round: options.round_of_at_least(gap * JOBS_PER_WINDOW, 1),
            contestants: contestants::when_idle(Idle { workers, gap }),
        };
        let panel = |workers| GAPS_IN_MICROS.map(|gap| point(workers, Duration::from_micros(gap)));
        Self {
            name: "idle",
            title: "Workers that are mostly idle",
            description:
                "Workers wait on a semaphore for jobs that take no time. A wait runs from \
                          a job's signal to its start, and only the workers' CPU time counts. The \
                          thread that signals spins for up to 300 µs before each job, so at \
                          shorter gaps it keeps a core busy."
                    .into(),
            axis: "Time between jobs",
            cost: "median wait",
            measures: &measures::WHEN_IDLE,
            points: [1, 4 * host::cores()].into_iter().flat_map(panel).collect(),
        }
    }
}
