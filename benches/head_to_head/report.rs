//! What was measured, as Markdown on standard output.

use crate::common::contest::{CPU, Cell, Contestant, LONGEST_WAIT, STALL, TIME};
use crate::common::stats::{figure, percent, quartiles, time};
use crate::common::terminal::{Rounds, print_table};
use crate::common::work::{LONG, SHORT};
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
            [
                name.clone(),
                c.name.into(),
                time(c.time()),
                spread(c.times(), time),
                share(c),
                cpu(c),
                longest_wait(c),
            ]
        })
    });
    print_table(["Cell", "Contestant", "Time", "Spread", "Share", "CPU", "Longest wait"], lines);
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
            format!("{} / {}", longest_wait(ours), longest_wait(peer)),
        ])
    };
    let lines =
        rows.iter().flat_map(|row| row.cells.iter().filter_map(|cell| line(row.title, cell)));
    let header = [
        "Workload",
        "Cell",
        "Ours",
        "Best peer",
        "Its time",
        "Lead (spread)",
        "Share, ours / its",
        "CPU, ours / its",
        "Longest wait, ours / its",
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

pub fn method(options: &Rounds) {
    let (Rounds { rounds, round_ms, .. }, long_rounds) = (options, options.describe_long_ones());
    println!(
        "Times are per operation, over all threads: medians of {rounds} alternating rounds of \
         {round_ms} ms. Lead is the median, round by round, of the best peer's time over ours. \
         Spread is the middle half of the rounds, and means are geometric. CPU is processor time \
         per operation. Short work is {} inside and the same outside, and long work is {}. A \
         hand-off is half a round trip. The cells that count waiters run on one core, where \
         threads can be pinned.\n\n\
         Share is the slowest thread's operations over the mean of all threads, and the longest \
         wait is that of any thread, or at a `RwLock` of any writer. {long_rounds}\n\n\
         Stall is the median thread's longest time between two acquisitions, in rounds of at least \
         600 ms. Passed by is the most acquisitions of others between two of its own. The time of \
         a fed wait is the waiting thread's CPU time. The cells of fed waits and of tasks run half \
         the rounds, and those of stalls and of releases that serve nobody a third.\n",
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
    or_nothing(contestant.median(CPU), time)
}

fn longest_wait(contestant: &Contestant) -> String {
    or_nothing(contestant.median(LONGEST_WAIT), time)
}

pub fn or_nothing<T>(value: Option<T>, write: impl FnOnce(T) -> String) -> String {
    value.map_or(NOTHING.into(), write)
}
