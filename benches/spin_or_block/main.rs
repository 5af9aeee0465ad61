//! Spin or block? Measures every way of waiting, and writes a page, CSV and charts:
//! `cargo bench --bench spin_or_block [-- OPTIONS]`.

mod advice;
mod chart;
#[path = "../common/mod.rs"]
mod common;
mod contestants;
mod measures;
mod options;
mod page;
mod sweep;

use common::contest::take_turns;
use common::host::Host;
use common::repeats::Repeats;
use common::round::Round;
use common::stats::time;
use common::terminal::{self, Progress, Rounds, save};
use options::Options;
use sweep::Sweep;

fn main() {
    let options = Options::checked();
    let page = terminal::writable::<Options>(&options.out.join("index.html"));
    let mut sweeps = [Sweep::busy(&options), Sweep::idle(&options)];
    let (host, mut repeats) = (Host::watch(), Repeats::adding_at_most(options.rounds.repeat_limit));
    measure(&mut sweeps, &options.rounds, &mut repeats);
    let machine = host.describe();
    let method = format!(
        "Figures are medians of {} alternating rounds, and ratios are taken round by round. {} \
         {machine} {repeats}",
        options.rounds.rounds,
        options.rounds.describe_long_ones()
    );

    let [busy, idle] = &sweeps;
    let sections = [(busy, advice::when_busy(busy)), (idle, advice::when_idle(idle))];
    let sections = sections.map(|(sweep, advice)| {
        println!("## {}\n\n- {}\n", sweep.title, advice.join("\n- "));
        save(&page.with_file_name(format!("{}.csv", sweep.name)), &measures::csv(sweep));
        let chart = |measure: &measures::Measure| {
            let svg = chart::draw(sweep, measure, &machine)?;
            save(&page.with_file_name(format!("{}_{}.svg", sweep.name, measure.name)), &svg);
            Some(svg)
        };
        page::section(sweep, &advice, sweep.measures.iter().filter_map(chart))
    });
    save(&page, &page::whole(&method, &sections));
    println!("{method}");
    eprintln!("Open {}. The CSV and the charts are beside it.", page.display());
}

fn measure(sweeps: &mut [Sweep], rounds: &Rounds, repeats: &mut Repeats) {
    let short_turns = rounds.rounds.get().into();
    let turns = short_turns + usize::from(rounds.long_rounds);
    let mut points = Vec::from_iter(sweeps.iter_mut().flat_map(|sweep| &mut sweep.points));
    let progress = Progress::new(turns, points.len());
    for turn in 0..turns {
        progress.begin_round(turn);
        for point in &mut points {
            progress.begin_cell(format!("{}, {}", point.crowd, time(point.span_nanos())));
            let round = match turn < short_turns {
                true => point.round,
                false => {
                    Round { window: Round::long().window.max(point.round.window), ..Round::long() }
                }
            };
            take_turns(&mut point.contestants, turn, &round, repeats);
        }
    }
}
