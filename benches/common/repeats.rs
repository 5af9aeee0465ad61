//! Repeats the rounds from which the host stole time.

use std::fmt;
use std::time::Instant;

use super::host::Host;
use super::round::Sample;

/// Lets one stolen tick pass in a round of half a second, and none in a short one.
const TOLERATED_STEAL: f64 = 0.02;

/// The time for repeats is earned as the run goes, so that the first cells can't use it all.
#[derive(Default)]
pub struct Repeats {
    /// The time for repeats, over that of first tries.
    allowance: f64,
    seconds_left: f64,
    rounds: usize,
    repeats: usize,
    still_disturbed: usize,
}

struct Try {
    sample: Sample,
    steal: f64,
    seconds: f64,
}

impl Try {
    fn of(round: impl Fn() -> Sample) -> Self {
        let (host, began) = (Host::watch(), Instant::now());
        let sample = round();
        Self { sample, steal: host.steal().unwrap_or(0.0), seconds: began.elapsed().as_secs_f64() }
    }
}

impl Repeats {
    pub fn adding_at_most(percent: u16) -> Self {
        Self { allowance: f64::from(percent) / 100.0, ..Self::default() }
    }

    /// Runs `round` until it is undisturbed or the time is used up. Returns the least disturbed.
    pub fn quietest(&mut self, round: impl Fn() -> Sample) -> Sample {
        let mut best = Try::of(&round);
        self.seconds_left += self.allowance * best.seconds;
        while best.steal > TOLERATED_STEAL && self.seconds_left > 0.0 {
            let again = Try::of(&round);
            self.seconds_left -= again.seconds;
            self.repeats += 1;
            if again.steal < best.steal {
                best = again;
            }
        }
        self.rounds += 1;
        self.still_disturbed += usize::from(best.steal > TOLERATED_STEAL);
        best.sample
    }
}

impl fmt::Display for Repeats {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { rounds, repeats, still_disturbed, .. } = self;
        write!(f, "Repeats for stolen time: {repeats}. ")?;
        write!(f, "Rounds that still had some: {still_disturbed} of {rounds}.")
    }
}
