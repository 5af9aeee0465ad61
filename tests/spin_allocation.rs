//! The busy-waiting types never allocate, waiting or not.

mod common;

use seinpaal::classic::{Bakery, Dekker, Dijkstra, EisenbergMcGuire, Peterson};
use seinpaal::spin::{FairTasLock, SpinSemaphore, SwapLock, TasLock};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::Barrier;
use std::thread;

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

/// Counts each thread's allocations, under a lock of ours: one that allocated would deadlock.
struct Counting(TasLock<System>);

#[global_allocator]
static ALLOCATOR: Counting = Counting(TasLock::new(System));

// SAFETY: both methods only pass their arguments on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's conditions are the callee's.
        unsafe { self.0.lock().alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's conditions are the callee's.
        unsafe { self.0.lock().dealloc(block, layout) }
    }
}

/// The allocations of two threads that each run `visit` on `lock` many times.
fn allocations<L: Sync>(lock: L, visit: impl Fn(&L) + Sync) -> usize {
    let start = Barrier::new(2);
    let count = || {
        start.wait();
        let before = ALLOCATIONS.get();
        (0..50).for_each(|_| visit(&lock));
        ALLOCATIONS.get() - before
    };
    thread::scope(|scope| {
        let other = scope.spawn(count);
        count() + other.join().unwrap()
    })
}

/// Holds a guard for long enough that the other thread goes from pausing to yielding.
fn linger<G>(_guard: G) {
    thread::sleep(std::time::Duration::from_micros(50));
}

#[test]
fn nothing_allocates() {
    common::within_limit(|| {
        assert_eq!(allocations((), |()| drop(std::hint::black_box(Box::new(1)))), 100);
        let counts = [
            allocations(TasLock::new(()), |lock| linger(lock.lock())),
            allocations(SwapLock::new(()), |lock| linger(lock.lock())),
            allocations(SpinSemaphore::new(1), |semaphore| linger(semaphore.acquire())),
            allocations(FairTasLock::<_, 2>::new(()), |lock| linger(lock.seat().unwrap().lock())),
            allocations(Peterson::new(()), |lock| linger(lock.seat().unwrap().lock())),
            allocations(Dekker::new(()), |lock| linger(lock.seat().unwrap().lock())),
            allocations(Dijkstra::<_, 2>::new(()), |lock| linger(lock.seat().unwrap().lock())),
            allocations(Bakery::<_, 2>::new(()), |lock| linger(lock.seat().unwrap().lock())),
            allocations(EisenbergMcGuire::<_, 2>::new(()), |lock| {
                linger(lock.seat().unwrap().lock())
            }),
        ];
        assert_eq!(counts, [0; 9]);
    });
}
