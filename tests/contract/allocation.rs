//! Untimed calls never allocate, and work where little else does. On Linux, so do timed ones.

use crate::common::modes::Mode;
use crate::common::polled::{Polled, Wakes};
use crate::task::Task;
use crate::ways::{self, Limit::*, Way};
use crate::{each, leak};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::hint::black_box;

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
    /// The bytes that this thread has allocated, less those that it has freed.
    static BYTES: Cell<usize> = const { Cell::new(0) };
    /// What this thread's next allocation does first.
    static ERRAND: Cell<Option<&'static dyn Fn()>> = const { Cell::new(None) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: both methods pass their arguments on to the system's allocator. An errand unwinds only
// in a test that has failed.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        BYTES.set(BYTES.get().wrapping_add(layout.size()));
        ERRAND.take().inspect(|errand| errand());
        // SAFETY: the caller's conditions are the callee's.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        BYTES.set(BYTES.get().wrapping_sub(layout.size()));
        // SAFETY: the caller's conditions are the callee's.
        unsafe { System.dealloc(block, layout) }
    }
}

fn allocations(action: impl FnOnce()) -> usize {
    let before = ALLOCATIONS.get();
    action();
    ALLOCATIONS.get() - before
}

/// Opens the way once its waiter is as deep in its wait as it gets.
fn release<R: Send + 'static>(way: Way, waiter: Task<R>) -> R {
    crate::common::until(|| (way.waiters)() == 1);
    #[cfg(target_os = "linux")]
    if way.mode.waiting != seinpaal::Waiting::Spin {
        waiter.asleep();
    }
    assert_eq!(allocations(way.open), 0);
    waiter.join()
}

#[test]
fn untimed_calls_never_allocate_waiting_or_not() {
    each(ways::all(Mode::all()), |way| {
        let waiter = Task::spawn(move || allocations(|| assert!((way.pass)(Forever))));
        assert_eq!(release(way, waiter), 0);
        let without_waiting = allocations(|| {
            (way.pass)(Try);
            (way.open)();
            assert!((way.pass)(Forever));
        });
        assert_eq!(without_waiting, 0);
    });
}

/// In a new process, so that nothing that is set up once has been set up by another test.
#[cfg(target_os = "linux")]
#[test]
fn timed_waits_never_allocate_not_even_a_threads_first() {
    crate::child::in_own_process(|| {
        each(ways::all(Mode::all().step_by(2)), |way| {
            let wait = move |limit, passes| {
                Task::spawn(move || {
                    allocations(|| assert_eq!((way.pass)(ways::after(limit)), passes))
                })
            };
            assert_eq!(wait(crate::SHORT / 4, false).join(), 0);
            assert_eq!(release(way, wait(crate::HOUR, true)), 0);
        });
    });
}

#[test]
fn a_global_allocator_can_wait_and_release() {
    each(ways::all([Mode::default()]), |way| {
        let waiter = Task::spawn(move || {
            let passes = leak(Cell::new(0));
            ERRAND.set(Some(leak(move || {
                let first = (way.pass)(Forever);
                (way.open)();
                passes.set(u8::from(first) + u8::from((way.pass)(Try)));
            })));
            (allocations(|| drop(black_box(Box::new(1)))), passes.get())
        });
        assert_eq!(release(way, waiter), (1, 2));
    });
}

#[test]
fn a_thread_locals_destructor_can_wait_and_release() {
    struct AtExit(Way);

    impl Drop for AtExit {
        fn drop(&mut self) {
            assert!((self.0.pass)(Forever));
            (self.0.open)();
        }
    }

    thread_local! {
        static AT_EXIT: Cell<Option<AtExit>> = const { Cell::new(None) };
    }

    each(ways::all([Mode::default()]), |way| {
        let waiter = Task::spawn(move || {
            AT_EXIT.set(Some(AtExit(way)));
            // Whatever thread-locals a wait sets up are younger, and so are destroyed first.
            assert!(!(way.pass)(ways::after(crate::SHORT)));
        });
        crate::common::until(|| waiter.has_ended());
        release(way, waiter);
        assert!((way.pass)(Try));
    });
}

#[test]
fn tasks_that_wait_with_arrays_of_claims_never_allocate_nor_does_waking_a_crowd() {
    each(crate::common::modes::FAIRNESS, |fairness| {
        let [a, b] = [0, 0].map(|permits| crate::futures::pool(permits, fairness));
        let event = leak(seinpaal::Event::new(false));
        let task = |number| async move {
            event.wait_async().await;
            match number % 3 {
                0 => drop(a.acquire_async().await),
                1 => drop(seinpaal::swait_async([a, b]).await),
                _ => drop(seinpaal::swait_any_async([[a, a], [a, b]]).await),
            }
        };
        let mut tasks: Vec<_> = (0..100).map(task).map(Polled::new).collect();
        let waker = std::task::Waker::from(std::sync::Arc::new(Wakes::default()));
        let mut poll_all = || {
            tasks.retain_mut(|task| task.poll_with(&waker).is_none());
            tasks.len()
        };
        let whole_life = allocations(|| {
            assert_eq!(poll_all(), 100);
            event.set();
            assert_eq!((poll_all(), a.waiters()), (100, 100));
            seinpaal::ssignal([a, b].map(|pool| seinpaal::Claim::new(pool, 100)));
            assert_eq!(poll_all(), 0);
        });
        assert_eq!(whole_life, 0);
    });
}

/// The first megabyte is the system allocator's, and so is not counted.
#[test]
fn a_mailbox_takes_no_more_than_its_capacity_needs_and_gives_back_what_a_burst_took() {
    const BURST: usize = 100_000;
    each([BURST, usize::MAX], |capacity| {
        let (mailbox, before) = (seinpaal::Mailbox::new(capacity), BYTES.get());
        let held = || BYTES.get().wrapping_sub(before);
        (0..BURST).for_each(|_| mailbox.send([0_u8; 100]).unwrap());
        assert!((100 * BURST..=100 * capacity.min(2 * BURST)).contains(&held()), "{}", held());
        for left in (0..BURST).rev() {
            mailbox.recv().unwrap();
            assert!(held() <= 4 * 100 * left, "{} bytes for {left} messages", held());
        }
        (0..BURST).for_each(|_| mailbox.send([0; 100]).unwrap());
        drop(mailbox);
        assert_eq!(held(), 0);
    });
}

#[test]
fn a_mailboxs_futures_never_allocate() {
    each([0, 1, 1000], |capacity| {
        let mailbox = seinpaal::Mailbox::new(capacity);
        let mut receiver = Polled::new(mailbox.recv_async());
        let mut sender = Polled::new(mailbox.send_async(7_u64));
        let whole_life = allocations(|| {
            let (early, sent) = (receiver.poll(), sender.poll());
            assert_eq!((early, receiver.poll()), (None, Some(Ok(7))));
            assert_eq!(sent.or_else(|| sender.poll()), Some(Ok(())));
        });
        assert_eq!(whole_life, 0);
    });
}
