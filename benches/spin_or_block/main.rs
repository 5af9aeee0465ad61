//! Spin or block? Sweeps the hold time and the threads per core over every way of waiting, and
//! writes CSV and charts: `cargo bench --bench spin_or_block [-- OPTIONS]`.

mod chart;
#[path = "../common/mod.rs"]
mod common;
mod contestants;
mod measures;
mod options;
mod verdict;

use std::error::Error;
use std::fs;
use std::path::Path;
use std::time::Duration;

use common::contest::{Contestant, take_turns};
use common::host::{self, Host};
use common::round::Round;
use common::stats::time;
use common::terminal::{self, Progress};
use common::workloads::pool::Pool;
use options::Options;

/// A window has room for at least this many holds, so that its shares and percentiles mean something.
const HOLDS_PER_WINDOW: u32 = 100;
/// Timing a wait takes two readings of the clock. One wait in this much work keeps that small.
const WORK_PER_TIMED_WAIT: Duration = Duration::from_micros(5);

/// One hold time with one number of threads.
struct Point {
    threads_per_core: usize,
    pool: Pool,
    contestants: Vec<Contestant>,
}

impl Point {
    fn hold_nanos(&self) -> f64 {
        self.pool.inside.as_nanos() as f64
    }

    fn round(&self, window: Duration) -> Round {
        let hold = self.pool.inside;
        // Odd, so that it doesn't fall in step with a contestant's own powers of two.
        let every = WORK_PER_TIMED_WAIT.div_duration_f64(hold) as u64 | 1;
        Round {
            time_waits_every: Some(every),
            ..Round::lasting(window.max(hold * HOLDS_PER_WINDOW))
        }
    }
}

fn main() {
    let options = Options::checked();
    let out = &options.out;
    let csv = out.join("results.csv");
    // Find out now, and not after minutes of measuring. Appending keeps the last results till then.
    let open = || fs::File::options().create(true).append(true).open(&csv);
    if let Err(error) = fs::create_dir_all(out).and_then(|()| open()) {
        terminal::refuse::<Options>(format!("cannot write to {}: {error}", out.display()));
    }

    let host = Host::watch();
    let points = measure(&options);
    verdict::print(&points);
    let machine = host.describe();
    println!("Medians of {} alternating rounds. {machine}", options.rounds);
    match write(&points, &machine, &csv, out) {
        Ok(()) => eprintln!("The CSV and the charts are in {}", out.display()),
        Err(error) => {
            eprintln!("error: cannot write to {}: {error}", out.display());
            std::process::exit(1);
        }
    }
}

fn measure(options: &Options) -> Vec<Point> {
    let mut points = Vec::new();
    for &threads_per_core in &options.threads_per_core {
        for inside in options.holds() {
            let (threads, outside) =
                (threads_per_core * host::cores(), inside.mul_f64(options.outside));
            let pool = Pool { permits: 1, threads, inside, outside };
            points.push(Point { threads_per_core, pool, contestants: contestants::all(pool) });
        }
    }
    let rounds = options.rounds.get().into();
    let window = Duration::from_millis(options.round_ms.get().into());
    let progress = Progress::new(rounds, points.len());
    for turn in 0..rounds {
        progress.begin_round(turn);
        for point in &mut points {
            progress.begin_cell(format!(
                "{} threads hold for {}",
                point.pool.threads,
                time(point.hold_nanos())
            ));
            let round = point.round(window);
            take_turns(&mut point.contestants, turn, |contestant| contestant.run(&round));
        }
    }
    points
}

fn write(points: &[Point], machine: &str, csv: &Path, out: &Path) -> Result<(), Box<dyn Error>> {
    fs::write(csv, measures::csv(points))?;
    for measure in &measures::ALL {
        chart::draw(points, measure, machine, &out.join(format!("{}.svg", measure.name)))?;
    }
    Ok(())
}
