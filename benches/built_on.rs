//! The hot paths of `RwLock`, `Mailbox` and `Event`, beside their peers.

mod common;

use criterion::{Criterion, criterion_group, criterion_main};
use seinpaal::Preference;

use common::hot_paths::{bench, configuration};
use common::work::SHORT;
use common::workloads::{event, mailbox, readers};

fn hot_paths(criterion: &mut Criterion) {
    bench(criterion, "rwlock", readers::uncontended());
    bench(criterion, "rwlock", [readers::mix(8, 10, Preference::Fifo, SHORT)]);
    bench(criterion, "mailbox", [mailbox::uncontended(), mailbox::awaited()]);
    bench(criterion, "mailbox", [0, 64].map(|slots| mailbox::between(4, slots)));
    bench(criterion, "event", event::cells());
}

criterion_group! { name = benches; config = configuration(); targets = hot_paths }
criterion_main!(benches);
