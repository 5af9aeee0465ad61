//! Contestants, and the turns that they take at a workload.

use super::repeats::Repeats;
use super::round::{Round, Sample};
use super::stats::median;

/// The name of this crate's contestant.
pub const OURS: &str = "seinpaal";

/// A figure of a round, of which less is better.
pub type Measure = fn(&Sample) -> Option<f64>;
pub const TIME: Measure = |sample| Some(sample.time);
pub const STALL: Measure = |sample| sample.stall;
pub const CPU: Measure = |sample| sample.cpu;
pub const LONGEST_WAIT: Measure = |sample| sample.longest_wait;

/// One implementation of one workload, with what it has measured so far.
pub struct Contestant {
    pub name: &'static str,
    pub samples: Vec<Sample>,
    /// Of [long](Round::long) rounds, whose throughput doesn't count.
    pub long_samples: Vec<Sample>,
    run: Box<dyn Fn(&Round) -> Sample>,
}

impl Contestant {
    pub fn new(name: &'static str, run: impl Fn(&Round) -> Sample + 'static) -> Self {
        Self { name, samples: Vec::new(), long_samples: Vec::new(), run: Box::new(run) }
    }

    pub fn run(&self, round: &Round) -> Sample {
        (self.run)(round)
    }

    pub fn times(&self) -> impl Iterator<Item = f64> + Clone {
        self.samples.iter().map(|sample| sample.time)
    }

    /// The median time per operation.
    pub fn time(&self) -> f64 {
        median(self.times()).expect("the contestant has run")
    }

    /// This one's figure over the other's, round by round, so that the host's drift cancels.
    pub fn ratios_to(&self, other: &Self, measure: Measure) -> impl Iterator<Item = f64> + Clone {
        let rounds = self.samples.iter().zip(&other.samples);
        rounds.filter_map(move |(this, other)| Some(measure(this)? / measure(other)?))
    }

    /// Over the ordinary rounds, or over the long ones for what only they measure.
    pub fn median(&self, measure: impl Fn(&Sample) -> Option<f64>) -> Option<f64> {
        let of = |samples: &[Sample]| median(samples.iter().filter_map(&measure));
        of(&self.samples).or_else(|| of(&self.long_samples))
    }
}

/// Gives each contestant one quiet `round`. Who goes first changes with `turn`.
pub fn take_turns<'a>(
    contestants: impl IntoIterator<Item = &'a mut Contestant>,
    turn: usize,
    round: &Round,
    repeats: &mut Repeats,
) {
    let mut order = Vec::from_iter(contestants);
    fastrand::Rng::with_seed(turn as u64).shuffle(&mut order);
    for contestant in order {
        let sample = repeats.quietest(|| contestant.run(round));
        let Contestant { samples, long_samples, .. } = contestant;
        if round.is_long { long_samples } else { samples }.push(sample);
    }
}

/// One workload at one size, done by this crate and by its peers.
pub struct Cell {
    pub label: String,
    pub contestants: Vec<Contestant>,
}

impl Cell {
    pub fn new(label: impl Into<String>, ours: impl Fn(&Round) -> Sample + 'static) -> Self {
        Self { label: label.into(), contestants: vec![Contestant::new(OURS, ours)] }
    }

    pub fn against(self, peer: &'static str, run: impl Fn(&Round) -> Sample + 'static) -> Self {
        self.against_all([Contestant::new(peer, run)])
    }

    pub fn against_all(mut self, peers: impl IntoIterator<Item = Contestant>) -> Self {
        self.contestants.extend(peers);
        self
    }

    pub fn ours(&self) -> Option<&Contestant> {
        self.contestants.iter().find(|contestant| contestant.name == OURS)
    }

    /// The one over which we have the least lead.
    pub fn best_peer(&self, measure: Measure) -> Option<&Contestant> {
        let peers = self.contestants.iter().filter(|contestant| contestant.name != OURS);
        let figure = |peer: &Contestant| match self.ours() {
            Some(ours) => median(peer.ratios_to(ours, measure)),
            None => peer.median(measure),
        };
        let figures = peers.filter_map(|peer| Some((peer, figure(peer)?)));
        figures.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(peer, _)| peer)
    }

    /// The best peer's figure over ours.
    pub fn lead(&self, measure: Measure) -> Option<f64> {
        median(self.best_peer(measure)?.ratios_to(self.ours()?, measure))
    }

    /// The name that filters match, such as `pool/1-permit-8-threads-short`.
    pub fn name_in(&self, group: &str) -> String {
        let words = self.label.split(|c: char| !c.is_alphanumeric() && c != '_');
        let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
        format!("{group}/{}", words.join("-").to_lowercase())
    }
}

/// "1 thread", "2 threads".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
