//! Runs cells under criterion, which compares each contestant with its own last run.

use std::time::Duration;

use criterion::{Criterion, SamplingMode};

use super::contest::Cell;
use super::round::Round;

/// Starting a round takes long enough that criterion may ask for far too few operations.
const SHORTEST_WINDOW: Duration = Duration::from_millis(10);

/// Short runs, since there are many. Criterion's own options override these.
pub fn configuration() -> Criterion {
    Criterion::default()
        .sample_size(20)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
}

pub fn bench(criterion: &mut Criterion, group: &str, cells: impl IntoIterator<Item = Cell>) {
    for cell in cells {
        let mut group = criterion.benchmark_group(cell.name_in(group));
        group.sampling_mode(SamplingMode::Flat);
        for contestant in &cell.contestants {
            // Criterion asks for a number of operations, and a round ends by the clock. So run for
            // as long as that many took last time, and report that many at the rate measured now.
            let mut nanos_each = 0.0;
            group.bench_function(contestant.name, |bencher| {
                bencher.iter_custom(|operations| {
                    let total = |each: f64| Duration::from_secs_f64(each * operations as f64 / 1e9);
                    let window = total(nanos_each).clamp(SHORTEST_WINDOW, Duration::from_secs(1));
                    nanos_each = contestant.run(&Round::lasting(window)).time;
                    total(nanos_each)
                });
            });
        }
    }
}
