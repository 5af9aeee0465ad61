//! How long a snapshot takes: `cargo bench --bench snapshots --features diagnostics`.

use std::sync::Barrier;
use std::thread;
use std::time::{Duration, Instant};

use seinpaal::Semaphore;
use seinpaal::diagnostics::snapshot;

/// Each thread holds a permit of its own. It waits for the next thread's, or for a signal.
fn median(waiters: usize, is_deadlock: bool) -> Duration {
    let held = Vec::from_iter((0..waiters).map(|_| Semaphore::new(1)));
    let (signal, all_hold) = (Semaphore::new(0), Barrier::new(waiters));
    let awaited = |thread: usize| if is_deadlock { &held[(thread + 1) % waiters] } else { &signal };
    let wait =
        |thread: usize| drop((held[thread].acquire(), all_hold.wait(), awaited(thread).acquire()));
    thread::scope(|scope| {
        (0..waiters).for_each(|thread| drop(scope.spawn(move || wait(thread))));
        while held.iter().chain([&signal]).map(Semaphore::waiters).sum::<usize>() < waiters {
            thread::sleep(Duration::from_millis(1));
        }
        let time = |_| {
            let start = Instant::now();
            assert_eq!(snapshot().deadlocks().len(), usize::from(is_deadlock));
            start.elapsed()
        };
        let mut times = Vec::from_iter((0..51).map(time));
        held.iter().chain([&signal]).for_each(Semaphore::close);
        *times.select_nth_unstable(25).1
    })
}

fn main() {
    for (title, is_deadlock) in [("Waiting for a signal", false), ("In one cycle", true)] {
        let [few, many] = [20, 1_000].map(|waiters| median(waiters, is_deadlock));
        let ratio = many.div_duration_f64(few);
        println!(
            "{title}: {few:.1?} with 20 waiters, and {many:.1?} with 1,000, which is {ratio:.0} times as long"
        );
    }
}
