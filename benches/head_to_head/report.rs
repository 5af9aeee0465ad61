//! The Markdown on standard output.

use std::fmt::Display;

use crate::common::contest::{Cell, Contestant};
use crate::common::stats::{figure, geometric_mean, percent, quartiles, time};
use crate::common::terminal::print_table;
use crate::common::work::{LONG, SHORT};
use crate::rows::{Bar, Goal, Row, named_cells};

const NOTHING: &str = "–";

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
        let (ours, peer) = (cell.ours()?, cell.best_peer()?);
        let leads = peer.ratios_to(ours);
        Some([
            title.into(),
            cell.label.clone(),
            time(ours.time()),
            peer.name.into(),
            time(peer.time()),
            format!("**{}** ({})", figure(cell.lead()?), spread(leads, figure)),
            format!("{} / {}", share(ours), share(peer)),
            format!("{} / {}", cpu(ours), cpu(peer)),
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
    ];
    print_table(header, lines);
}

pub fn summary(rows: &[Row]) {
    let header = ["Workload", "Mean lead", "Worst cell", "Must", "Aim", "Result"];
    print_table(header, rows.iter().filter_map(lead_line));
    let header = ["Workload", "Size", "Our time grows", "The peer's grows", "Goal"];
    print_table(header, rows.iter().flat_map(growth_lines));
}

fn lead_line(row: &Row) -> Option<[String; 6]> {
    let leads: Vec<f64> = row.cells.iter().map(Cell::lead).collect::<Option<_>>()?;
    let (mean, worst) = (geometric_mean(&leads), leads.iter().copied().reduce(f64::min)?);
    let reaches =
        |bar: Bar| bar.mean.is_none_or(|m| mean >= m) && bar.each.is_none_or(|e| worst >= e);
    let [must, aim, result] = match row.goal {
        Goal::Growth { .. } => return None,
        Goal::None => [NOTHING; 3].map(String::from),
        Goal::Lead { must, aim } => {
            let result = match () {
                () if leads.len() < row.full_size => "not all cells run",
                () if reaches(aim) => "reaches the aim",
                () if reaches(must) => "reaches the must",
                () => "**short**",
            };
            [describe(must), describe(aim), result.into()]
        }
    };
    Some([row.title.into(), figure(mean), figure(worst), must, aim, result])
}

/// A line for each step from one size to the next, since a fixed cost hides growth at the start.
fn growth_lines(row: &Row) -> Vec<[String; 5]> {
    let Goal::Growth { sizes, law, cost } = row.goal else { return Vec::new() };
    if row.cells.len() < row.full_size {
        return Vec::new();
    }
    let line = |([small, large], &[from, to]): (&[Cell; 2], &[usize; 2])| {
        let growth = |of: fn(&Cell) -> Option<&Contestant>| {
            or_nothing(of(small).zip(of(large)), |(small, large)| {
                times(large.time() / small.time())
            })
        };
        let goal = format!("{law}: {}", times(cost(to as f64) / cost(from as f64)));
        [
            row.title.into(),
            format!("{from} to {to}"),
            growth(Cell::ours),
            growth(Cell::best_peer),
            goal,
        ]
    };
    row.cells.array_windows().zip(sizes.array_windows()).map(line).collect()
}

pub fn method(rounds: impl Display, round_ms: impl Display) {
    println!(
        "Times are per operation, over all threads: medians of {rounds} alternating rounds of \
         {round_ms} ms. Lead is the median, round by round, of the best peer's time over ours. \
         Spread is the middle half of the rounds, and means are geometric. Share is the slowest \
         thread's operations in a round over the mean of all threads; it is also 0% when a round \
         has fewer time slices than threads. CPU is processor time per operation. Short work is \
         {} inside and the same outside, and long work is {}. A hand-off is half a round trip. \
         The cells that count waiters run on one core, where threads can be pinned.\n",
        time(SHORT.as_nanos() as f64),
        time(LONG.as_nanos() as f64)
    );
}

fn describe(bar: Bar) -> String {
    match (bar.mean, bar.each) {
        (Some(mean), Some(each)) => format!("mean {mean}, each {each}"),
        (Some(mean), None) => format!("mean {mean}"),
        (None, each) => or_nothing(each, |each| each.to_string()),
    }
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

fn times(factor: f64) -> String {
    format!("{}×", figure(factor))
}

fn or_nothing<T>(value: Option<T>, write: impl FnOnce(T) -> String) -> String {
    value.map_or(NOTHING.into(), write)
}
