//! Whether `Adaptive` keeps up with the better of `Spin` and `Block`.

use crate::Point;
use crate::common::contest::{Contestant, TIME};
use crate::common::stats::{figure, median, percent, quartiles, time};
use crate::common::terminal::print_table;
use crate::contestants::{ADAPTIVE, BLOCK, SPIN};

/// How much longer than the better of the two `Adaptive` may take.
const TOLERANCE: f64 = 0.25;

struct Comparison<'a> {
    point: &'a Point,
    adaptive: &'a Contestant,
    better: &'a Contestant,
}

impl<'a> Comparison<'a> {
    fn at(point: &'a Point) -> Self {
        let find = |name| point.contestants.iter().find(|c| c.name == name).expect("all three run");
        let [adaptive, spin, block] = [ADAPTIVE, SPIN, BLOCK].map(find);
        Self { point, adaptive, better: if spin.time() < block.time() { spin } else { block } }
    }

    fn ratio(&self) -> f64 {
        median(self.adaptive.ratios_to(self.better, TIME)).expect("both have run")
    }

    fn line(&self) -> [String; 6] {
        let ratios = self.adaptive.ratios_to(self.better, TIME);
        let (low, high) = quartiles(ratios).expect("both have run");
        [
            self.point.threads_per_core.to_string(),
            time(self.point.hold_nanos()),
            time(self.adaptive.time()),
            format!("`{}`", self.better.name),
            time(self.better.time()),
            format!("{} ({}–{})", figure(self.ratio()), figure(low), figure(high)),
        ]
    }
}

pub fn print(points: &[Point]) {
    let all: Vec<_> = points.iter().map(Comparison::at).collect();
    let mut shown: Vec<_> = all.iter().filter(|at| at.ratio() > 1.0 + TOLERANCE).collect();
    let (tolerance, count) = (percent(TOLERANCE), all.len());
    let (how, which) = match shown.len() {
        0 => ("at most", format!("every one of {count} points. The worst is")),
        behind => ("over", format!("{behind} of {count} points")),
    };
    println!(
        "`Adaptive` takes {how} {tolerance} longer than the better of `Spin` and `Block` at {which}:\n"
    );
    if shown.is_empty() {
        shown.extend(all.iter().max_by(|a, b| a.ratio().total_cmp(&b.ratio())));
    }
    let header =
        ["Threads per core", "Hold", "`Adaptive`", "The better", "Its time", "Ratio (spread)"];
    print_table(header, shown.into_iter().map(Comparison::line));
}
