//! The workloads. Each makes the cells that compare it, pads every contestant alike, and checks
//! after each round that its counts add up.

#[cfg(target_os = "linux")]
pub mod between_processes;
pub mod broadcast;
pub mod buffer;
pub mod event;
#[cfg(target_os = "linux")]
pub mod fed;
pub mod hand_off;
pub mod idle;
pub mod mailbox;
pub mod philosophers;
pub mod pool;
pub mod readers;
pub mod scaling;
pub mod stalls;
pub mod tasks;
pub mod turns;
pub mod uncontended;
pub mod unserved;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crossbeam_utils::CachePadded;

use super::contest::Contestant;
use super::peers::mesa::{ParkingLot, ParkingLotRequeue};
use super::peers::semaphores::{Count, Counting};
use super::round::{Round, Sample};

/// A workload that any counting semaphore can do.
pub trait OnSemaphores: Copy + 'static {
    /// `new` makes a semaphore with so many permits.
    fn run<S: Counting>(self, round: &Round, new: impl Fn(usize) -> S) -> Sample;

    fn done_by<S: Counting>(self, name: &'static str) -> Contestant {
        Contestant::new(name, move |round| self.run(round, S::new))
    }

    /// Every peer whose waiters sleep.
    fn sleeping_peers(self) -> Vec<Contestant> {
        vec![
            self.done_by::<std_semaphore::Semaphore>("std-semaphore"),
            self.done_by::<Count<ParkingLot>>("parking_lot"),
            self.done_by::<Count<ParkingLotRequeue>>("parking_lot-requeue"),
            self.done_by::<tokio::sync::Semaphore>("tokio"),
            self.done_by::<async_lock::Semaphore>("async-lock"),
            #[cfg(target_os = "linux")]
            self.done_by::<super::peers::posix::SemT>("sem_t"),
            #[cfg(target_os = "linux")]
            self.done_by::<super::peers::system_v::Set>("semop"),
        ]
    }
}

/// A counter that loses counts unless the contestant keeps other threads away from it.
#[derive(Default)]
struct Guarded(CachePadded<AtomicU64>);

impl Guarded {
    #[inline]
    fn increment(&self) {
        self.0.store(self.get() + 1, Relaxed);
    }

    #[inline]
    fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}
