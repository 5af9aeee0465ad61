//! What follows from the figures, in sentences. Each says where it holds, or is left out.

use crate::common::contest::{CPU, LONGEST_WAIT, Measure, TIME};
use crate::common::stats::{figure, median, percent, quantile, time};
use crate::contestants::{ADAPTIVE, BLOCK, FAIR, SPIN, TAS};
use crate::sweep::{Point, Sweep};

/// A smaller ratio than this is no reason to choose.
const CLEAR: f64 = 1.25;
/// The same for the longest waits, which vary more.
const CLEAR_IN_TAILS: f64 = 4.0;

/// The figure of `one` over that of `other`: round by round, if the ordinary rounds measure it.
fn ratio(point: &Point, one: &str, other: &str, measure: Measure) -> Option<f64> {
    let (one, other) = (point.contestant(one)?, point.contestant(other)?);
    median(one.ratios_to(other, measure))
        .or_else(|| Some(one.median(measure)? / other.median(measure)?))
}

/// Whether `one`'s figure is clearly above `other`'s in three rounds of four.
fn exceeds(point: &Point, one: &str, other: &str, measure: Measure) -> bool {
    let pair = point.contestant(one).zip(point.contestant(other));
    pair.and_then(|(one, other)| quantile(one.ratios_to(other, measure), 0.25)) > Some(CLEAR)
}

/// Adaptive's time over that of the better of the other two ways.
fn lag(point: &Point) -> Option<f64> {
    let time = |name| point.contestant(name)?.median(TIME);
    ratio(point, ADAPTIVE, if time(SPIN)? < time(BLOCK)? { SPIN } else { BLOCK }, TIME)
}

/// "1.30 to 4.00", or one figure if they are written alike.
fn range(values: impl Iterator<Item = f64> + Clone, write: fn(f64) -> String) -> Option<String> {
    let (low, high) = (write(values.clone().reduce(f64::min)?), write(values.reduce(f64::max)?));
    Some(if low == high { low } else { format!("{low} to {high}") })
}

/// The points at which one comparison is clear.
struct Finding<'a> {
    sweep: &'a Sweep,
    points: Vec<&'a Point>,
}

impl<'a> Finding<'a> {
    fn of(sweep: &'a Sweep, holds: impl Fn(&Point) -> bool) -> Self {
        Self { sweep, points: sweep.points.iter().filter(|point| holds(point)).collect() }
    }

    /// Where `one` takes clearly longer than `other`.
    fn slower(sweep: &'a Sweep, one: &str, other: &str) -> Self {
        Self::of(sweep, |point| exceeds(point, one, other, TIME))
    }

    /// The figures of `one` over those of `other`. `None` if there is no such point.
    fn times(&self, one: &str, other: &str, measure: Measure) -> Option<String> {
        range(self.points.iter().filter_map(|point| ratio(point, one, other, measure)), figure)
    }

    /// What `one` spends, as a clause. It is empty where CPU time can't be read.
    fn cpu(&self, one: &str, other: &str) -> String {
        let times = self.times(one, other, CPU);
        times.map_or(String::new(), |times| format!(", and uses {times} times the CPU time"))
    }

    /// "Hold time: 50 ns to 1 µs (1 thread per core); 1 ms (2 threads per core)".
    fn places(&self) -> String {
        let is_found = |point: &Point| self.points.iter().any(|&found| std::ptr::eq(found, point));
        let panel = |points: &[Point]| {
            let runs = points.split(|point| !is_found(point));
            let runs = Vec::from_iter(
                runs.filter_map(|run| range(run.iter().map(Point::span_nanos), time)),
            );
            (!runs.is_empty()).then(|| format!("{} ({})", runs.join(", "), points[0].crowd))
        };
        let panels = Vec::from_iter(self.sweep.panels().filter_map(panel));
        format!("{}: {}", self.sweep.axis, panels.join("; "))
    }
}

/// Whether the default keeps up.
fn verdict(sweep: &Sweep) -> Option<String> {
    let behind = Finding::of(sweep, |point| lag(point) > Some(CLEAR)).points.len();
    let (all, worst) = (sweep.points.len(), sweep.points.iter().filter_map(lag).reduce(f64::max)?);
    Some(format!(
        "`{ADAPTIVE}`'s {} is within {} of the better of `{SPIN}` and `{BLOCK}` at {} of {all} \
         points. Its worst ratio is {}.",
        sweep.cost,
        percent(CLEAR - 1.0),
        all - behind,
        figure(worst)
    ))
}

/// Where `rival` is clearly faster than the default.
fn faster(sweep: &Sweep, rival: &str) -> Option<String> {
    let found = Finding::slower(sweep, ADAPTIVE, rival);
    let (times, cpu) = (found.times(ADAPTIVE, rival, TIME)?, found.cpu(rival, ADAPTIVE));
    Some(format!(
        "For speed, `{rival}` pays: it is {times} times as fast as the default{cpu}. {}.",
        found.places()
    ))
}

/// Where `rival` is clearly slower than the default.
fn slower(sweep: &Sweep, rival: &str) -> Option<String> {
    let found = Finding::slower(sweep, rival, ADAPTIVE);
    let (times, cpu) = (found.times(rival, ADAPTIVE, TIME)?, found.cpu(rival, ADAPTIVE));
    Some(format!(
        "Avoid `{rival}` where it takes {times} times as long as the default{cpu}. {}.",
        found.places()
    ))
}

/// Where `thrifty` is as fast as `lavish`, for clearly less CPU time.
fn cheaper(sweep: &Sweep, thrifty: &str, lavish: &str) -> Option<String> {
    let found = Finding::of(sweep, |point| {
        let is_as_fast = ratio(point, thrifty, lavish, TIME).is_some_and(|ratio| ratio <= CLEAR);
        is_as_fast && exceeds(point, lavish, thrifty, CPU)
    });
    let times = found.times(lavish, thrifty, CPU)?;
    Some(format!(
        "To save CPU time, prefer `{thrifty}` to `{lavish}`, which uses {times} times as much \
         and is not clearly faster. {}.",
        found.places()
    ))
}

/// Where `rival` leaves a thread waiting far longer than the default does.
fn less_fair(sweep: &Sweep, rival: &str) -> Option<String> {
    let found = Finding::of(sweep, |point| {
        ratio(point, rival, ADAPTIVE, LONGEST_WAIT) > Some(CLEAR_IN_TAILS)
    });
    let times = found.times(rival, ADAPTIVE, LONGEST_WAIT)?;
    Some(format!(
        "If every thread must get on, avoid `{rival}`, whose longest wait is {times} times the \
         default's. {}.",
        found.places()
    ))
}

fn on_the_ways_of_waiting(sweep: &Sweep) -> impl Iterator<Item = Option<String>> {
    let speed = [SPIN, BLOCK].map(|rival| [faster(sweep, rival), slower(sweep, rival)]);
    let cost = [cheaper(sweep, ADAPTIVE, SPIN), cheaper(sweep, BLOCK, ADAPTIVE)];
    [verdict(sweep)].into_iter().chain(speed.into_iter().flatten()).chain(cost)
}

pub fn when_busy(sweep: &Sweep) -> Vec<String> {
    let on_spinlocks = [faster(sweep, TAS), less_fair(sweep, TAS), slower(sweep, FAIR)];
    on_the_ways_of_waiting(sweep).chain(on_spinlocks).flatten().collect()
}

pub fn when_idle(sweep: &Sweep) -> Vec<String> {
    on_the_ways_of_waiting(sweep).flatten().collect()
}
