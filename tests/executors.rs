//! Tasks and threads share limits, on tokio's multi-thread runtime and on another executor.

mod common;

use common::modes::FAIRNESS;
use common::{until, within_limit};
use futures_executor::block_on;
use seinpaal::{Claim, Event, Fairness, Mailbox, Semaphore, swait, swait_any_async, swait_async};
use std::future::poll_fn;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::task::Poll;
use std::thread;
use std::time::Duration;
use tokio::runtime::{Builder, Runtime};

const PERMITS: usize = 4;

/// Two pools, and an independent count of what is in use of each.
struct Limits {
    pools: [Arc<Semaphore>; 2],
    in_use: [AtomicUsize; 2],
}

impl Limits {
    fn new(fairness: Fairness) -> Arc<Self> {
        let pool = || Arc::new(Semaphore::bounded(PERMITS).with_fairness(fairness));
        Arc::new(Self { pools: [pool(), pool()], in_use: Default::default() })
    }

    async fn occupy(&self, amounts: [usize; 2]) {
        for (in_use, amount) in self.in_use.iter().zip(amounts) {
            assert!(in_use.fetch_add(amount, SeqCst) + amount <= PERMITS);
        }
        yield_now().await;
        self.in_use.iter().zip(amounts).for_each(|(in_use, n)| _ = in_use.fetch_sub(n, SeqCst));
    }

    fn claim(&self, pool: usize, n: usize) -> Claim<'static> {
        Claim::new(self.pools[pool].clone(), n)
    }

    /// The `number`th task's job.
    async fn job(self: Arc<Self>, number: usize) {
        let n = 1 + number % PERMITS;
        match number / PERMITS % 3 {
            0 => {
                let _permit = self.pools[0].acquire_many_async(n).await.unwrap();
                self.occupy([n, 0]).await;
            }
            1 => {
                let _both = swait_async([self.claim(0, 1), self.claim(1, n)]).await.unwrap();
                self.occupy([1, n]).await;
            }
            _ => {
                let either = [[self.claim(0, n)], [self.claim(1, n)]];
                let (index, _permits) = swait_any_async(either).await.unwrap();
                self.occupy([[n, 0], [0, n]][index]).await;
            }
        }
    }

    /// Runs `tasks` while plain threads take from the same pools.
    fn beside_threads(&self, tasks: impl FnOnce()) {
        let visit = |n| {
            let _both = swait([self.claim(0, n), self.claim(1, 1)]).unwrap();
            block_on(self.occupy([n, 1]));
        };
        thread::scope(|scope| {
            (1..=3).for_each(|n| _ = scope.spawn(move || (0..100).for_each(|_| visit(n))));
            tasks();
        });
        assert_eq!(self.pools.each_ref().map(|pool| pool.value()), [PERMITS as isize; 2]);
    }
}

async fn yield_now() {
    let mut has_yielded = false;
    poll_fn(|context| {
        if std::mem::replace(&mut has_yielded, true) {
            return Poll::Ready(());
        }
        context.waker().wake_by_ref();
        Poll::Pending
    })
    .await;
}

fn tokio() -> Runtime {
    Builder::new_multi_thread().worker_threads(3).enable_time().build().unwrap()
}

fn spawn_all<F: Future<Output = ()> + Send + 'static>(tasks: impl Iterator<Item = F>) {
    let runtime = tokio();
    let handles: Vec<_> = tasks.map(|task| runtime.spawn(task)).collect();
    handles.into_iter().for_each(|handle| runtime.block_on(handle).unwrap());
}

#[test]
fn tokios_tasks_share_limits_with_threads() {
    for limits in FAIRNESS.map(Limits::new) {
        within_limit(move || {
            limits.beside_threads(|| spawn_all((0..3000).map(|n| limits.clone().job(n))));
        });
    }
}

#[test]
fn a_local_pools_tasks_share_limits_with_threads() {
    use futures_task::{LocalFutureObj, LocalSpawn};
    for limits in FAIRNESS.map(Limits::new) {
        within_limit(move || {
            let mut pool = futures_executor::LocalPool::new();
            for number in 0..3000 {
                let task = LocalFutureObj::new(Box::new(limits.clone().job(number)));
                pool.spawner().spawn_local_obj(task).unwrap();
            }
            limits.beside_threads(|| pool.run());
        });
    }
}

/// A timeout drops its future at any moment: queued, woken, or granted.
#[test]
fn tokios_timeouts_and_aborts_lose_nothing() {
    for limits in FAIRNESS.map(Limits::new) {
        within_limit(move || {
            let runtime = tokio();
            let task = |number: usize| {
                let (pool, claims) =
                    (limits.pools[0].clone(), [0, 1].map(|at| limits.claim(at, 2)));
                let wait = async move {
                    let _held = match number % 2 {
                        0 => (pool.acquire_owned_async().await.ok(), None),
                        _ => (None, swait_async(claims).await.ok()),
                    };
                    tokio::time::sleep(Duration::from_micros(100)).await;
                };
                let limit = Duration::from_micros(number as u64 * 20);
                runtime.spawn(async move { tokio::time::timeout(limit, wait).await })
            };
            let handles: Vec<_> = (0..1000).map(task).collect();
            handles.iter().step_by(7).for_each(|handle| handle.abort());
            let patient: Vec<_> = (0..50).map(|n| runtime.spawn(limits.clone().job(n))).collect();
            patient.into_iter().for_each(|handle| runtime.block_on(handle).unwrap());
            handles.into_iter().for_each(|handle| drop(runtime.block_on(handle)));
            limits.beside_threads(|| {});
        });
    }
}

#[test]
fn a_thread_starts_ten_thousand_tasks_with_one_event() {
    within_limit(|| {
        static START: Event = Event::new(false);
        thread::scope(|scope| {
            scope.spawn(|| spawn_all((0..10_000).map(|_| START.wait_async())));
            until(|| START.waiters() == 10_000);
            START.set();
            START.reset();
        });
        assert_eq!(START.waiters(), 0);
    });
}

#[test]
fn a_mailbox_carries_messages_from_tasks_to_tasks_that_time_out_and_to_a_thread() {
    for capacity in [0, 1, 64] {
        within_limit(move || {
            let (mailbox, total) =
                (Arc::new(Mailbox::new(capacity)), Arc::new(AtomicUsize::new(0)));
            let thread = thread::spawn({
                let mailbox = mailbox.clone();
                move || mailbox.iter().sum::<usize>()
            });
            let senders_left = Arc::new(AtomicUsize::new(20));
            spawn_all((0..40).map(|number| {
                let (mailbox, total, left) = (mailbox.clone(), total.clone(), senders_left.clone());
                async move {
                    if number % 2 == 0 {
                        for message in 1..=100 {
                            mailbox.send_async(message).await.unwrap();
                        }
                        (left.fetch_sub(1, SeqCst) == 1).then(|| mailbox.close());
                        return;
                    }
                    loop {
                        match tokio::time::timeout(Duration::ZERO, mailbox.recv_async()).await {
                            Ok(Ok(message)) => _ = total.fetch_add(message, SeqCst),
                            Ok(Err(_)) => return,
                            Err(_) => {}
                        }
                    }
                }
            }));
            assert_eq!(thread.join().unwrap() + total.load(SeqCst), 20 * 5050);
        });
    }
}
