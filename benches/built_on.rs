//! The hot paths of `RwLock`, `Mailbox` and `Event`, beside their peers.

mod common;

use criterion::{Criterion, criterion_group, criterion_main};

use common::hot_paths::{bench, configuration};
use common::workloads::{buffer, event, readers};

fn hot_paths(criterion: &mut Criterion) {
    bench(criterion, "rwlock", readers::cells());
    bench(criterion, "mailbox", buffer::mailbox());
    bench(criterion, "event", event::cells());
}

criterion_group! { name = benches; config = configuration(); targets = hot_paths }
criterion_main!(benches);
