//! This crate against its peers, as Markdown: `cargo bench --bench head_to_head [-- OPTIONS]`.

#[path = "../common/mod.rs"]
mod common;
mod goals;
mod repeats;
mod report;
mod rows;
mod summary;

use std::num::{NonZeroU16, NonZeroU32};
use std::time::Duration;

use clap::Parser;

use common::contest::{Cell, Contestant, OURS, TIME, take_turns};
use common::host::Host;
use common::round::Round;
use common::terminal::{self, Progress};
use goals::Goal;
use repeats::Repeats;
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
    /// Rounds for each contestant in each cell; the slow rows get a third or half
    #[arg(long, default_value = "15")]
    rounds: NonZeroU16,
    /// The timed part of a round, in milliseconds; `stalls` and `fed` take more if they need it
    #[arg(long, default_value = "25", value_name = "MS")]
    round_ms: NonZeroU32,
    /// The most that repeating rounds with stolen time may add to the run's time
    #[arg(long, default_value = "20", value_name = "PERCENT")]
    repeat_limit: u16,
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
    let host = Host::watch();
    let mut repeats = Repeats::adding_at_most(options.repeat_limit);
    measure(&mut rows, &options, &mut repeats);
    if options.verbose || !options.only.is_empty() {
        report::contestants(&rows);
    }
    report::cells(&rows);
    report::stalls(&rows);
    report::longest_waits(&rows);
    summary::print(&rows);
    report::method(options.rounds, options.round_ms);
    println!("{} {repeats}", host.describe());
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
    let rounds = options.rounds.get().into();
    let window = Duration::from_millis(options.round_ms.get().into());
    let progress = Progress::new(rounds, rows::named_cells(rows).count());
    let keep_all = options.verbose || !options.only.is_empty();
    for turn in 0..rounds {
        progress.begin_round(turn);
        for row in &mut *rows {
            let window = window.max(row.shortest_window);
            // The peer with the shortest stalls may be a slow one.
            let finds_longest_waits = matches!(row.goal, Goal::LongestWaits);
            let keep_all =
                keep_all || finds_longest_waits || matches!(row.goal, Goal::Stalls { .. });
            let round =
                Round { setting: row.setting, finds_longest_waits, ..Round::lasting(window) };
            for cell in &mut row.cells {
                progress.begin_cell(cell.name_in(row.key));
                if !turn.is_multiple_of(row.one_round_in) {
                    continue;
                }
                if turn / row.one_round_in >= TRIAL_ROUNDS && !keep_all {
                    drop_hopeless_peers(cell);
                }
                take_turns(&mut cell.contestants, turn, |c| repeats.quietest(|| c.run(&round)));
            }
        }
    }
}

fn drop_hopeless_peers(cell: &mut Cell) {
    if let Some(best) = cell.best_peer(TIME).map(Contestant::time) {
        cell.contestants.retain(|c| c.name == OURS || c.times().any(|time| time < HOPELESS * best));
    }
}
