//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use clap::Parser;
use clap::builder::RangedU64ValueParser;

use crate::common::round::Round;
use crate::common::terminal::{self, Rounds};

/// A round takes a hundred holds, so longer ones would take hours.
const LONGEST_HOLD: Duration = Duration::from_millis(100);

/// Compares the three ways of waiting and the spinlocks, at a busy lock and among idle workers.
/// Writes a page with the charts, the table and the advice that follows for this machine.
#[derive(Parser)]
#[command(name = "spin_or_block", bin_name = "cargo bench --bench spin_or_block --")]
pub struct Options {
    /// The shortest hold, with its unit: ns, us or ms
    #[arg(long, default_value = "50ns", value_name = "TIME", value_parser = hold)]
    min_hold: Duration,
    /// The longest hold
    #[arg(long, default_value = "1ms", value_name = "TIME", value_parser = hold)]
    max_hold: Duration,
    /// How many hold times, evenly spaced on a log scale
    #[arg(long, default_value = "7", value_name = "N", value_parser = clap::value_parser!(u16).range(2..=100))]
    holds: u16,
    /// The threads per core to try
    #[arg(long, default_value = "1,2,4,8", value_name = "N,...", value_delimiter = ',')]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(1..=64))]
    pub threads_per_core: Vec<usize>,
    /// The work between holds, as a multiple of the hold
    #[arg(long, default_value = "1", value_name = "RATIO", value_parser = ratio)]
    pub outside: f64,
    #[command(flatten)]
    pub rounds: Rounds,
    /// Where the page, the CSV and the charts go, from the root of the repository
    #[arg(long, default_value = "target/spin_or_block", value_name = "DIR")]
    pub out: PathBuf,
}

impl Options {
    pub fn checked() -> Self {
        let mut options: Self = terminal::options();
        let Self { min_hold, max_hold, .. } = options;
        if min_hold > max_hold {
            terminal::refuse::<Self>(format!(
                "--min-hold ({min_hold:?}) is above --max-hold ({max_hold:?})"
            ));
        }
        options.threads_per_core.sort_unstable();
        options.threads_per_core.dedup();
        options
    }

    pub fn round_of_at_least(&self, window: Duration, sample_waits_every: u64) -> Round {
        let window = window.max(Duration::from_millis(self.rounds.round_ms.get().into()));
        Round { sample_waits_every: Some(sample_waits_every), ..Round::lasting(window) }
    }

    pub fn holds(&self) -> Vec<Duration> {
        let span = self.max_hold.div_duration_f64(self.min_hold);
        let hold =
            |step| self.min_hold.mul_f64(span.powf(f64::from(step) / f64::from(self.holds - 1)));
        let mut holds: Vec<_> = (0..self.holds).map(hold).collect();
        holds.dedup();
        holds
    }
}

fn hold(text: &str) -> Result<Duration, String> {
    let seconds = [("ns", 1e-9), ("us", 1e-6), ("µs", 1e-6), ("ms", 1e-3), ("s", 1.0)]
        .into_iter()
        .find_map(|(unit, size)| Some(text.strip_suffix(unit)?.trim().parse::<f64>().ok()? * size))
        .ok_or("give a number and a unit, such as 50ns, 2.6us or 1ms")?;
    Duration::try_from_secs_f64(seconds)
        .ok()
        .filter(|hold| !hold.is_zero() && *hold <= LONGEST_HOLD)
        .ok_or(format!("give a time from 1ns to {LONGEST_HOLD:?}"))
}

fn ratio(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|ratio| (0.0..=100.0).contains(ratio))
        .ok_or("give a number from 0 to 100")
}
