//! The semaphores' hot paths, beside their peers.

mod common;

use criterion::{Criterion, criterion_group, criterion_main};

use common::hot_paths::{bench, configuration};
use common::workloads::pool::{POOLS, Pool};
use common::workloads::{hand_off, philosophers, tasks, uncontended};

fn hot_paths(criterion: &mut Criterion) {
    bench(criterion, "uncontended", uncontended::against_bare_atomics());
    bench(criterion, "uncontended-peers", uncontended::against_peers());
    bench(criterion, "swait", uncontended::swait_of_two());
    bench(criterion, "request", uncontended::requests());
    bench(criterion, "pool", POOLS.map(Pool::against_every_peer));
    bench(criterion, "fifo", POOLS.map(Pool::fifo));
    bench(criterion, "contended", [hand_off::against_sleeping_peers(), philosophers::cell(5)]);
    bench(criterion, "tasks", [tasks::uncontended(), tasks::eager((64, 1))]);
}

criterion_group! { name = benches; config = configuration(); targets = hot_paths }
criterion_main!(benches);
