//! The busy-waiting types beside the `spin` crate's mutex, alone and under contention.

#![allow(missing_docs)]

use criterion::{Criterion, criterion_group, criterion_main};
use crossbeam_utils::CachePadded;
use seinpaal::classic::{Bakery, Dekker, Dijkstra, EisenbergMcGuire, Peterson};
use seinpaal::spin::{FairTasLock, SpinSemaphore, SwapLock, TasLock};
use std::hint::black_box;
use std::sync::Barrier;
use std::thread;
use std::time::{Duration, Instant};

/// Seats at the locks that take a number: enough for the largest crowd.
const SEATS: usize = 8;

/// A chain of `steps` dependent multiplications, which the compiler can't shorten.
#[inline(never)]
fn work(steps: u32) {
    black_box((0..steps).fold(black_box(1_u64), |x, _| (x ^ (x >> 29)).wrapping_mul(0x9E37_79B9)));
}

/// Shares `visits` among `threads`, and returns the time from the first start to the last finish.
/// Each thread calls `prepare` untimed, for the closure that makes one visit.
fn time<V: FnMut()>(threads: usize, visits: u64, prepare: impl Fn() -> V + Sync) -> Duration {
    let ready = Barrier::new(threads);
    let run = &|first: u64| {
        let mut visit = prepare();
        ready.wait();
        let start = Instant::now();
        (first..visits).step_by(threads).for_each(|_| visit());
        (start, Instant::now())
    };
    thread::scope(|scope| {
        let threads: Vec<_> = (0..).take(threads).map(|n| scope.spawn(move || run(n))).collect();
        let spans = threads.into_iter().map(|thread| thread.join().unwrap());
        let (start, end) = spans.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap();
        end - start
    })
}

/// Times every lock that has room for `threads`, with `steps` of work inside and again outside.
fn compare(criterion: &mut Criterion, name: &str, threads: usize, steps: u32) {
    let mut group = criterion.benchmark_group(format!("spin/{name}"));
    group.sample_size(20).warm_up_time(Duration::from_millis(200));
    group.measurement_time(Duration::from_secs(1));

    /// `$door` is what each thread keeps, and `$enter` gives it a guard.
    macro_rules! bench {
        ($name:expr, $new:expr, |$lock:ident| $door:expr, $enter:ident) => {{
            let $lock = &CachePadded::new($new);
            let prepare = || {
                #[allow(unused_mut)]
                let mut door = $door;
                move || {
                    let guard = door.$enter();
                    if steps > 0 {
                        work(steps);
                        drop(guard);
                        work(steps);
                    }
                }
            };
            group.bench_function($name, |b| b.iter_custom(|visits| time(threads, visits, prepare)));
        }};
    }
    macro_rules! seated {
        ($name:ident $(, $seats:ident)?) => {
            bench!(stringify!($name), $name::<_ $(, $seats)?>::new(()), |l| l.seat().unwrap(), lock)
        };
    }

    bench!("spin crate", spin::mutex::SpinMutex::<()>::new(()), |lock| lock, lock);
    bench!(
        "spin crate, Yield",
        spin::mutex::SpinMutex::<(), spin::Yield>::new(()),
        |lock| lock,
        lock
    );
    bench!("TasLock", TasLock::new(()), |lock| lock, lock);
    bench!("SwapLock", SwapLock::new(()), |lock| lock, lock);
    bench!("SpinSemaphore", SpinSemaphore::new(1), |semaphore| semaphore, acquire);
    seated!(FairTasLock, SEATS);
    seated!(Dijkstra, SEATS);
    seated!(Bakery, SEATS);
    seated!(EisenbergMcGuire, SEATS);
    if threads <= 2 {
        seated!(Peterson);
        seated!(Dekker);
    }
    group.finish();
}

fn locks(criterion: &mut Criterion) {
    compare(criterion, "uncontended", 1, 0);
    compare(criterion, "2 threads", 2, 48);
    compare(criterion, "8 threads", SEATS, 48);
}

criterion_group!(benches, locks);
criterion_main!(benches);
