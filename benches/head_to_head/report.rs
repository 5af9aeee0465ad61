//! What was measured, as Markdown on standard output.

use std::fmt::Display;

use crate::common::contest::{Cell, Contestant, STALL, TIME};
use crate::common::stats::{figure, percent, quartiles, time};
use crate::common::terminal::print_table;
use crate::common::work::{LONG, SHORT};
use crate::goals::Goal;
use crate::rows::{Row, named_cells};

pub const NOTHING: &str = "–";

pub fn list(rows: &[Row]) {
    for (name, cell) in named_cells(rows) {
        let contestants: Vec<_> = cell.contestants.iter().map(|c| c.name).collect();
        println!("{name:42} {}", contestants.join(" "));
    }
}

/// Every contestant of every cell, the fastest first.
pub fn contestants(rows: &[Row]) {
    let lines = named_cells(rows).flat_map(|(name, cell)| {
        let mut ranked = Vec::from_iter(&cell.contestants);
        ranked.sort_by(|a, b| a.time().total_cmp(&b.time()));
        ranked.into_iter().map(move |c| {
            [name.clone(), c.name.into(), time(c.time()), spread(c.times(), time), share(c), cpu(c)]
        })
    });
    print_table(["Cell", "Contestant", "Time", "Spread", "Share", "CPU"], lines);
}

/// Ours beside the best peer, in each cell that has both.
pub fn cells(rows: &[Row]) {
    let line = |title: &str, cell: &Cell| {
        let (ours, peer) = (cell.ours()?, cell.best_peer(TIME)?);
        let leads = peer.ratios_to(ours, TIME);
        Some([
            title.into(),
            cell.label.clone(),
            time(ours.time()),
            peer.name.into(),
            time(peer.time()),
            format!("**{}** ({})", figure(cell.lead(TIME)?), spread(leads, figure)),
            format!("{} / {}", share(ours), share(peer)),
            format!("{} / {}", cpu(ours), cpu(peer)),
        ])
    };
    let rows = rows.iter().filter(|row| !matches!(row.goal, Goal::LongestWaits));
    let lines = rows.flat_map(|row| row.cells.iter().filter_map(|cell| line(row.title, cell)));
    let header = [
        "Workload",
        "Cell",
        "Ours",
        "Best peer",
        "Its time",
        "Lead (spread)",
        "Share, ours / its",
        "CPU, ours / its",
    ];
    print_table(header, lines);
}

/// Every contestant of the cells that measure stalls.
pub fn stalls(rows: &[Row]) {
    let lines = named_cells(rows).flat_map(|(name, cell)| {
        cell.contestants.iter().filter_map(move |c| {
            let stalls = spread(c.samples.iter().filter_map(STALL), time);
            Some([
                name.clone(),
                c.name.into(),
                format!("{} ({stalls})", time(c.median(STALL)?)),
                format!("{:.0}", c.median(|sample| sample.passed)?),
                time(c.time()),
                share(c),
                cpu(c),
            ])
        })
    });
    print_table(
        ["Cell", "Contestant", "Stall (spread)", "Passed by", "Time", "Share", "CPU"],
        lines,
    );
}

/// Ours beside the peer with the shortest waits, and beside the fastest.
pub fn longest_waits(rows: &[Row]) {
    let line = |title: &str, cell: &Cell| {
        let wait = |c: &Contestant| or_nothing(c.median(STALL), time);
        let named = |peer: &Contestant| format!("{}: {}", peer.name, wait(peer));
        Some([
            title.into(),
            cell.label.clone(),
            wait(cell.ours()?),
            named(cell.best_peer(STALL)?),
            format!("**{}**", figure(cell.lead(STALL)?)),
            named(cell.best_peer(TIME)?),
        ])
    };
    let rows = rows.iter().filter(|row| matches!(row.goal, Goal::LongestWaits));
    let lines = rows.flat_map(|row| row.cells.iter().filter_map(|cell| line(row.title, cell)));
    print_table(["Workload", "Cell", "Ours", "Shortest peer", "Lead", "Fastest peer"], lines);
}

pub fn method(rounds: impl Display, round_ms: impl Display) {
    println!(
        "Times are per operation, over all threads: medians of {rounds} alternating rounds of \
         {round_ms} ms. Lead is the median, round by round, of the best peer's time over ours. \
         Spread is the middle half of the rounds, and means are geometric. Share is the slowest \
         thread's operations in a round over the mean of all threads; it is also 0% when a round \
         has fewer time slices than threads. CPU is processor time per operation. Short work is \
         {} inside and the same outside, and long work is {}. A hand-off is half a round trip. \
         The cells that count waiters run on one core, where threads can be pinned.\n\n\
         Stall is the median thread's longest time between two acquisitions, in rounds of at least \
         600 ms. Passed by is the most acquisitions of others between two of its own. A longest wait \
         is the median thread's, in rounds of at least 300 ms in which each call is timed. The time of \
         a fed wait is the waiting thread's CPU time. The fed cells run half the rounds, and those \
         of stalls, of longest waits and of releases that serve nobody a third.\n",
        time(SHORT.as_nanos() as f64),
        time(LONG.as_nanos() as f64)
    );
}

fn spread(values: impl Iterator<Item = f64> + Clone, write: fn(f64) -> String) -> String {
    or_nothing(quartiles(values), |(low, high)| format!("{}–{}", write(low), write(high)))
}

fn share(contestant: &Contestant) -> String {
    or_nothing(contestant.median(|sample| sample.share), percent)
}

fn cpu(contestant: &Contestant) -> String {
    or_nothing(contestant.median(|sample| sample.cpu), time)
}

pub fn or_nothing<T>(value: Option<T>, write: impl FnOnce(T) -> String) -> String {
    value.map_or(NOTHING.into(), write)
}
