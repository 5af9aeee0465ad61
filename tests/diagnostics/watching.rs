//! The watch.

use crate::common::{until, within_limit};
use crate::{leak, spawn};
use seinpaal::{Semaphore, diagnostics::watch};
use std::time::Duration;

fn deadlock(name: &str) -> &'static Semaphore {
    let semaphore = leak(Semaphore::new(1));
    spawn(name, || drop((semaphore.acquire(), semaphore.acquire())));
    semaphore
}

/// It needs a process of its own, or it would be told of the other tests' deadlocks too.
#[cfg(all(target_os = "linux", not(target_arch = "aarch64")))]
#[test]
fn it_tells_of_each_deadlock_once_and_no_sooner_than_it_should() {
    use crate::{common::LIMIT, deadlock_of};
    use seinpaal::diagnostics::Snapshot;
    use std::{sync::mpsc::channel, time::Instant};

    crate::child::in_own_process(|| {
        const TIME: Duration = Duration::from_millis(40);
        let (tell, told) = channel();
        let threads = |snapshot: &Snapshot| {
            snapshot.deadlocks().iter().map(|it| it.threads().len()).sum::<usize>()
        };
        let watching =
            watch(TIME, move |snapshot| tell.send((threads(snapshot), Instant::now())).unwrap());

        let (began, first) = (Instant::now(), deadlock("first a"));
        let (stuck, when) = told.recv_timeout(LIMIT).unwrap();
        assert!(stuck == 1 && when - began >= TIME);
        // One more behind it is no news, and a second deadlock is.
        spawn("first b", || drop(first.acquire()));
        deadlock_of(&["first a", "first b"]);
        let (began, _second) = (Instant::now(), deadlock("second"));
        let (stuck, when) = told.recv_timeout(LIMIT).unwrap();
        assert!(stuck == 3 && when - began >= TIME);

        // A third shows that the watch has had the time to repeat itself.
        deadlock("third");
        assert_eq!(told.recv_timeout(LIMIT).unwrap().0, 4);
        drop(watching);
        assert_eq!(told.iter().count(), 0);
    });
}

#[test]
fn dropping_it_does_not_wait_for_its_next_look_and_its_own_callback_may_drop_it() {
    within_limit(|| drop(watch(Duration::MAX, |_| ())));
    let slot = leak(std::sync::Mutex::new(None));
    let mut filling = slot.lock().unwrap();
    *filling = Some(watch(Duration::ZERO, |_| drop(slot.lock().unwrap().take())));
    drop(filling);
    let semaphore = deadlock("dropper");
    until(|| slot.lock().unwrap().is_none());
    semaphore.close();
}
