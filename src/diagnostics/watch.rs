//! A thread that looks for deadlocks.

use super::{Snapshot, snapshot};
use std::collections::HashMap;
use std::sync::mpsc::{self, RecvTimeoutError::Timeout};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

/// Watches for deadlocks until it is dropped. See [`watch`].
#[derive(Debug)]
#[must_use = "the watch ends at once if this is not kept"]
pub struct Watch {
    /// std's channel, so that the watch's own sleep is in no snapshot.
    stop: mpsc::Sender<()>,
    thread: Option<JoinHandle<()>>,
}

/// Calls `report`, on a thread of its own, once for each deadlock that has stood unchanged for `time`.
/// More threads that get stuck behind one don't change it.
///
/// It looks four times in `time`, but at least once a second and at most once a millisecond. Dropping
/// the [`Watch`] waits for a call of `report` that is under way. A panic in `report` ends the watch.
///
/// # Panics
/// If the thread can't be started.
pub fn watch(time: Duration, mut report: impl FnMut(&Snapshot) + Send + 'static) -> Watch {
    let (stop, stopped) = mpsc::channel();
    let period = (time / 4).clamp(Duration::from_millis(1), Duration::from_secs(1));
    let look = move || {
        // When each cycle was first seen, or `None` once it has been reported.
        let mut cycles = HashMap::new();
        while stopped.recv_timeout(period) == Err(Timeout) {
            let (snapshot, before) = (snapshot(), core::mem::take(&mut cycles));
            for cycle in snapshot.deadlocks.iter().map(|deadlock| &deadlock.cycle) {
                let mut seen = before.get(cycle).copied().unwrap_or_else(|| Some(Instant::now()));
                if seen.take_if(|seen| seen.elapsed() >= time).is_some() {
                    report(&snapshot);
                }
                cycles.insert(cycle.clone(), seen);
            }
        }
    };
    let thread = thread::Builder::new().name("seinpaal watch".into()).spawn(look);
    Watch { stop, thread: Some(thread.expect("no thread could be started for the watch")) }
}

impl Drop for Watch {
    fn drop(&mut self) {
        _ = self.stop.send(());
        // `report` may itself drop the watch.
        let other = self.thread.take().filter(|it| it.thread().id() != thread::current().id());
        _ = other.map(JoinHandle::join);
    }
}
