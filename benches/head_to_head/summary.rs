//! Each row against its goal, as Markdown on standard output.

use crate::common::contest::{Cell, Contestant, Measure, STALL, TIME};
use crate::common::stats::{figure, geometric_mean, median, time};
use crate::common::terminal::print_table;
use crate::goals::{Bar, Ceiling, Goal, Target};
use crate::report::{NOTHING, or_nothing};
use crate::rows::Row;

pub fn print(rows: &[Row]) {
    let header = ["Workload", "Mean lead", "Worst cell", "Must", "Aim", "Result"];
    print_table(header, rows.iter().flat_map(lead_lines).flatten());
    let header = ["Workload", "Cell", "Ours", "Over", "Ratio", "At most", "Aim", "Result"];
    print_table(header, rows.iter().flat_map(ceiling_lines).flatten());
    let header = ["Workload", "Size", "Our time grows", "The peer's grows", "Goal"];
    print_table(header, rows.iter().flat_map(growth_lines));
}

fn lead_lines(row: &Row) -> Vec<Option<[String; 6]>> {
    match row.goal {
        Goal::None => vec![lead_line(row, "", TIME, None)],
        Goal::Lead(target) => vec![lead_line(row, "", TIME, Some(target))],
        Goal::Stalls { stall, throughput } => vec![
            lead_line(row, ": longest stall", STALL, Some(stall)),
            lead_line(row, ": throughput", TIME, Some(throughput)),
        ],
        Goal::OverPeer(_) | Goal::OverFirstCell(_) | Goal::Growth { .. } => Vec::new(),
    }
}

fn lead_line(
    row: &Row,
    suffix: &str,
    measure: Measure,
    target: Option<Target>,
) -> Option<[String; 6]> {
    let leads: Vec<f64> = row.cells.iter().map(|cell| cell.lead(measure)).collect::<Option<_>>()?;
    let (mean, worst) = (geometric_mean(&leads), leads.iter().copied().reduce(f64::min)?);
    let reaches =
        |bar: Bar| bar.mean.is_none_or(|m| mean >= m) && bar.each.is_none_or(|e| worst >= e);
    let [must, aim, result] = match target {
        None => [NOTHING; 3].map(String::from),
        Some(Target { must, aim }) => {
            let complete = leads.len() == row.full_size;
            let result =
                if complete { verdict(reaches(must), reaches(aim)) } else { "not all cells run" };
            [describe(must), describe(aim), result.into()]
        }
    };
    Some([format!("{}{suffix}", row.title), figure(mean), figure(worst), must, aim, result])
}

fn ceiling_lines(row: &Row) -> Vec<Option<[String; 8]>> {
    let line = |cell: &Cell, base: &Contestant, base_name: &str, Ceiling { must, aim }| {
        let ours = cell.ours()?;
        let ratio = median(ours.ratios_to(base, TIME))?;
        Some([
            row.title.into(),
            cell.label.clone(),
            time(ours.time()),
            format!("{base_name}: {}", time(base.time())),
            format!("**{}**", figure(ratio)),
            must.to_string(),
            aim.to_string(),
            verdict(ratio <= must, ratio <= aim).into(),
        ])
    };
    match (row.goal, &row.cells[..]) {
        (Goal::OverPeer(ceiling), cells) => cells
            .iter()
            .map(|cell| cell.best_peer(TIME).and_then(|peer| line(cell, peer, peer.name, ceiling)))
            .collect(),
        (Goal::OverFirstCell(ceiling), [first, second]) => {
            vec![first.ours().and_then(|base| line(second, base, &first.label, ceiling))]
        }
        _ => Vec::new(),
    }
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
            growth(|cell| cell.best_peer(TIME)),
            goal,
        ]
    };
    row.cells.array_windows().zip(sizes.array_windows()).map(line).collect()
}

fn verdict(reaches_must: bool, reaches_aim: bool) -> &'static str {
    match (reaches_must, reaches_aim) {
        (_, true) => "reaches the aim",
        (true, false) => "reaches the must",
        (false, false) => "**short**",
    }
}

fn describe(bar: Bar) -> String {
    match (bar.mean, bar.each) {
        (Some(mean), Some(each)) => format!("mean {mean}, each {each}"),
        (Some(mean), None) => format!("mean {mean}"),
        (None, each) => or_nothing(each, |each| each.to_string()),
    }
}

fn times(factor: f64) -> String {
    format!("{}×", figure(factor))
}
