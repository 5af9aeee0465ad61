//! The hot paths of monitors and regions, beside std's and parking_lot's Mutex and Condvar.

mod common;

use criterion::{Criterion, criterion_group, criterion_main};

use common::hot_paths::{bench, configuration};
use common::workloads::{broadcast, buffer, pool, turns, uncontended};

fn hot_paths(criterion: &mut Criterion) {
    bench(criterion, "monitor", [uncontended::monitor(), pool::monitor(2), pool::monitor(8)]);
    bench(criterion, "condition", uncontended::conditions());
    bench(criterion, "region", [uncontended::region(), turns::cell(32)]);
    bench(criterion, "buffer", buffer::hoare().into_iter().chain(buffer::mesa_and_region()));
    bench(criterion, "broadcast", broadcast::cells());
}

criterion_group! { name = benches; config = configuration(); targets = hot_paths }
criterion_main!(benches);
