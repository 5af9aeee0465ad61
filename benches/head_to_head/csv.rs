//! Every contestant of every cell, as CSV.

use crate::common::contest::{CPU, Cell, Contestant, LONGEST_WAIT, STALL, TIME};
use crate::common::stats::{csv_fields, median, quartiles};
use crate::rows::{Row, named_cells};

const HEADER: &str = "cell,contestant,rounds,time_ns,over_ours,over_ours_q1,over_ours_q3,cpu_ns,\
                      slowest_share,longest_wait_ns,stall_ns,passed_by\n";

pub fn of(rows: &[Row]) -> String {
    let lines = named_cells(rows).flat_map(|(name, cell)| {
        cell.contestants.iter().map(move |contestant| line(&name, cell, contestant))
    });
    HEADER.to_owned() + &String::from_iter(lines)
}

fn line(name: &str, cell: &Cell, contestant: &Contestant) -> String {
    let ours = cell.ours().filter(|ours| ours.name != contestant.name);
    let leads = ours.into_iter().flat_map(|ours| contestant.ratios_to(ours, TIME));
    let (low, high) = quartiles(leads.clone()).unzip();
    let measures = [CPU, |sample| sample.share, LONGEST_WAIT, STALL, |sample| sample.passed];
    let figures = [Some(contestant.time()), median(leads), low, high];
    let fields = csv_fields(figures.into_iter().chain(measures.map(|of| contestant.median(of))));
    format!("{name},{},{},{fields}\n", contestant.name, contestant.samples.len())
}
