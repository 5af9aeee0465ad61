//! Wakers are user code: they change, panic, and call back in.

use crate::common::modes::FAIRNESS;
use crate::common::panic_message;
use crate::common::polled::{Polled, Wakes};
use crate::futures::{CROWD, Taking, each_form};
use crate::leak;
use crate::task::Task;
use seinpaal::Fairness::Eager;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::task::{RawWaker, RawWakerVTable, Waker};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Call {
    Clone,
    Wake,
    Drop,
}

type Hook = Box<dyn Fn(Call) + Send + Sync>;

/// A waker that tells `hook` of each call. Only its clones are ever dropped.
pub fn hooked(hook: impl Fn(Call) + Send + Sync + 'static) -> &'static Waker {
    fn tell(hook: *const (), call: Call) -> RawWaker {
        // SAFETY: the data is always a `Hook` that was leaked.
        unsafe { (*hook.cast::<Hook>())(call) };
        RawWaker::new(hook, &VTABLE)
    }
    static VTABLE: RawWakerVTable = RawWakerVTable::new(
        |hook| tell(hook, Call::Clone),
        |hook| _ = tell(hook, Call::Wake),
        |hook| _ = tell(hook, Call::Wake),
        |hook| _ = tell(hook, Call::Drop),
    );
    let hook: &Hook = leak(Box::new(hook) as Hook);
    // SAFETY: the table's functions only call the hook, which is `Sync` and lives for ever.
    leak(unsafe { Waker::new(std::ptr::from_ref(hook).cast(), &VTABLE) })
}

pub fn panics_in(call: Call) -> &'static Waker {
    hooked(move |made| assert!(made != call, "a planned panic in a waker"))
}

#[track_caller]
fn queue_with(waker: &Waker, future: Taking) -> Polled<Taking> {
    let mut polled = Polled::new(future);
    assert!(polled.poll_with(waker).is_none());
    polled
}

#[test]
fn only_the_waker_of_the_latest_poll_is_woken_and_none_is_kept() {
    each_form(&FAIRNESS, |form, pool| {
        let [old, new] = [(); 2].map(|()| Arc::new(Wakes::default()));
        let mut future = queue_with(&old.clone().into(), form.taking(pool, 1));
        assert!(future.poll_with(&new.clone().into()).is_none());
        assert_eq!([&old, &new].map(Arc::strong_count), [1, 2]);
        pool.signal();
        assert_eq!([old.get(), new.get()], [0, 1]);
        assert_eq!(future.poll_with(&old.clone().into()), Some(Ok(())));
        drop(queue_with(&new.clone().into(), form.taking(pool, 1)));
        assert_eq!([&old, &new].map(Arc::strong_count), [1, 1]);
    });
}

/// tokio 5429. `waiters` takes the lock, or waits for it to be released.
#[test]
fn no_waker_is_cloned_woken_or_dropped_under_a_lock() {
    each_form(&FAIRNESS, |form, pool| {
        let calls = leak(Mutex::new(Vec::new()));
        let waker = hooked(move |call| {
            let _ = pool.waiters();
            calls.lock().unwrap().push(call);
        });
        let queue = |_| queue_with(waker, form.taking(pool, 1));
        let mut futures: Vec<_> = (0..2 * CROWD).map(queue).collect();
        futures.iter_mut().for_each(|future| assert!(future.poll_with(waker).is_none()));
        pool.add_permits(CROWD);
        futures.drain(..CROWD / 2).for_each(drop);
        futures.truncate(CROWD + 9);
        pool.close();
        futures.iter_mut().for_each(|future| assert!(future.poll_with(waker).is_some()));
        let count = |call| calls.lock().unwrap().iter().filter(|&&made| made == call).count();
        assert!(count(Call::Wake) >= CROWD);
        assert_eq!(count(Call::Clone), count(Call::Wake) + count(Call::Drop));
    });
}

/// Among them are some whose wakers have yet to be fetched.
#[test]
fn a_waker_can_drop_the_futures_that_the_same_release_woke() {
    each_form(&FAIRNESS, |form, pool| {
        let futures = leak(Mutex::new(Vec::new()));
        let waker = hooked(move |call| {
            if call == Call::Wake {
                let all = std::mem::take(&mut *futures.lock().unwrap());
                drop(all);
            }
        });
        let queue = |_| queue_with(waker, form.taking(pool, 1));
        *futures.lock().unwrap() = (0..CROWD).map(queue).collect();
        let mut last = form.queue(pool, CROWD);
        pool.add_permits(CROWD);
        assert!(last.is_woken() && last.poll() == Some(Ok(())));
        assert_eq!(pool.value(), 0);
    });
}

#[test]
fn a_waker_can_poll_its_future_and_release_again() {
    each_form(&FAIRNESS, |form, pool| {
        let served = leak(AtomicUsize::new(0));
        for _ in 0..10 {
            let slot = leak(Mutex::new(None::<Polled<Taking>>));
            let waker = hooked(move |call| {
                if call == Call::Wake {
                    let mut future = slot.lock().unwrap().take().unwrap();
                    assert_eq!(future.poll(), Some(Ok(())));
                    served.fetch_add(1, SeqCst);
                    pool.signal();
                }
            });
            *slot.lock().unwrap() = Some(queue_with(waker, form.taking(pool, 1)));
        }
        pool.signal();
        assert_eq!((served.load(SeqCst), pool.value()), (10, 1));
    });
}

#[test]
fn a_waker_that_panics_costs_nobody_a_permit_or_a_wake_up() {
    each_form(&FAIRNESS, |form, pool| {
        let queue = |_| queue_with(panics_in(Call::Wake), form.taking(pool, 1));
        let mut hostile: Vec<_> = (0..CROWD).map(queue).collect();
        let mut last = form.queue(pool, 1);
        pool.add_permits(CROWD + 1);
        hostile.iter_mut().for_each(|future| assert_eq!(future.poll(), Some(Ok(()))));
        assert!(last.is_woken() && last.poll() == Some(Ok(())));
        assert_eq!(pool.value(), 0);
    });
}

/// The thread wakes the future as it leaves the queue.
#[test]
fn a_waker_that_panics_does_not_unwind_into_a_waiting_thread() {
    each_form(&[seinpaal::Fairness::Fifo], |form, pool| {
        let other = crate::futures::pool(1, Eager);
        let take = move || seinpaal::swait([pool, other]).map(seinpaal::Permits::forget);
        let thread = Task::queue(|| pool.waiters(), take);
        let mut hostile = queue_with(panics_in(Call::Wake), form.taking(pool, 1));
        pool.add_permits(2);
        assert_eq!((thread.join(), hostile.poll()), (Ok(()), Some(Ok(()))));
    });
}

#[test]
fn a_waker_whose_drop_panics_changes_nothing() {
    each_form(&FAIRNESS, |form, pool| {
        let hostile = panics_in(Call::Drop);
        drop(queue_with(hostile, form.taking(pool, 1)));
        let mut future = queue_with(hostile, form.taking(pool, 1));
        assert!(future.poll().is_none());
        pool.signal();
        assert!(future.is_woken() && future.poll_with(hostile) == Some(Ok(())));
        assert_eq!(pool.value(), 0);
    });
}

#[test]
fn a_waker_whose_clone_panics_unwinds_out_of_the_poll_and_loses_nothing() {
    each_form(&FAIRNESS, |form, pool| {
        let (mut first, second) = (form.queue(pool, 1), form.queue(pool, 1));
        pool.signal();
        assert!(panic_message(|| first.poll_with(panics_in(Call::Clone))).contains("planned"));
        drop(first);
        assert_eq!((second.finish(), pool.value()), (Ok(()), 0));
    });
}
