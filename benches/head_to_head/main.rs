//! This crate against its peers, as Markdown: `cargo bench --bench head_to_head [-- OPTIONS]`.

#[path = "../common/mod.rs"]
mod common;
mod csv;
mod goals;
mod report;
mod rows;
mod summary;

use std::path::PathBuf;
use std::time::Duration;

use clap::Parser;

use common::contest::{Cell, Contestant, OURS, TIME, take_turns};
use common::host::Host;
use common::repeats::Repeats;
use common::round::Round;
use common::terminal::{self, Progress, Rounds};
use goals::Goal;
use rows::Row;

/// After this many rounds, a peer stops if even its best was [`HOPELESS`] times the best peer's
/// median. That leaves the time to those who decide the lead.
const TRIAL_ROUNDS: usize = 4;
const HOPELESS: f64 = 1.5;

/// Measures seinpaal against its peers, and prints the results as Markdown.
#[derive(Parser)]
#[command(name = "head_to_head", bin_name = "cargo bench --bench head_to_head --")]
struct Options {
    /// Run only the cells whose name contains one of these
    filters: Vec<String>,
    #[command(flatten)]
    rounds: Rounds,
    /// Also write every cell's figures here, from the root of the repository
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Run only these contestants, as under perf or strace
    #[arg(long, value_name = "CONTESTANT", value_delimiter = ',')]
    only: Vec<String>,
    /// Give every peer every round, and print them all
    #[arg(long, short)]
    verbose: bool,
    /// Print the cells and their contestants, and measure nothing
    #[arg(long)]
    list: bool,
}

fn main() {
    let options: Options = terminal::options();
    let mut rows = select(&options);
    if options.list {
        return report::list(&rows);
    }
    let csv = options.csv.as_deref().map(terminal::writable::<Options>);
    let host = Host::watch();
    let mut repeats = Repeats::adding_at_most(options.rounds.repeat_limit);
    measure(&mut rows, &options, &mut repeats);
    if options.keeps_all() {
        report::contestants(&rows);
    }
    report::cells(&rows);
    report::stalls(&rows);
    summary::print(&rows);
    report::method(&options.rounds);
    println!("{} {repeats}", host.describe());
    csv.inspect(|file| terminal::save(file, &csv::of(&rows)));
}

impl Options {
    fn keeps_all(&self) -> bool {
        self.verbose || !self.only.is_empty()
    }
}

fn select(options: &Options) -> Vec<Row> {
    let mut rows = rows::all();
    let all: Vec<_> = rows::named_cells(&rows).map(|(name, _)| name).collect();
    if let Some(filter) = options.filters.iter().find(|f| !all.iter().any(|name| name.contains(*f)))
    {
        terminal::refuse::<Options>(format!("no cell's name contains '{filter}': see --list"));
    }
    for row in &mut rows {
        row.cells.retain_mut(|cell| {
            let name = cell.name_in(row.key);
            let (filters, only) = (&options.filters, &options.only);
            cell.contestants.retain(|c| only.is_empty() || only.iter().any(|only| only == c.name));
            (filters.is_empty() || filters.iter().any(|filter| name.contains(filter)))
                && !cell.contestants.is_empty()
        });
    }
    rows.retain(|row| !row.cells.is_empty());
    let contestants = || rows::named_cells(&rows).flat_map(|(_, cell)| &cell.contestants);
    if let Some(name) = options.only.iter().find(|&name| contestants().all(|c| c.name != name)) {
        terminal::refuse::<Options>(format!("'{name}' is in none of these cells: see --list"));
    }
    rows
}

/// Every cell has its first round before any has its second, so that a bad spell on the host
/// costs each cell one round, and no cell all of them.
fn measure(rows: &mut [Row], options: &Options, repeats: &mut Repeats) {
    let Rounds { rounds, long_rounds, round_ms, .. } = options.rounds;
    let (short_turns, window) = (rounds.get().into(), Duration::from_millis(round_ms.get().into()));
    let turns = short_turns + usize::from(long_rounds);
    let progress = Progress::new(turns, rows::named_cells(rows).count());
    for turn in 0..turns {
        progress.begin_round(turn);
        for row in &mut *rows {
            // The peer with the shortest stalls may be a slow one.
            let keeps_all = options.keeps_all() || matches!(row.goal, Goal::Stalls { .. });
            let (round, takes_part) = match turn < short_turns {
                true => (
                    Round::lasting(window.max(row.shortest_window)),
                    turn.is_multiple_of(row.one_round_in),
                ),
                false => (Round::long(), row.has_long_rounds),
            };
            for cell in &mut row.cells {
                progress.begin_cell(cell.name_in(row.key));
                if !takes_part {
                    continue;
                }
                if turn / row.one_round_in >= TRIAL_ROUNDS && !keeps_all {
                    drop_hopeless_peers(cell);
                }
                // Long rounds are for us and the best peer.
                let best = cell.best_peer(TIME).map(|peer| peer.name);
                let runs = |name| keeps_all || !round.is_long || name == OURS || Some(name) == best;
                let contestants = cell.contestants.iter_mut().filter(|c| runs(c.name));
                take_turns(contestants, turn, &Round { setting: row.setting, ..round }, repeats);
            }
        }
    }
}

fn drop_hopeless_peers(cell: &mut Cell) {
    if let Some(best) = cell.best_peer(TIME).map(Contestant::time) {
        cell.contestants.retain(|c| c.name == OURS || c.times().any(|time| time < HOPELESS * best));
    }
}
