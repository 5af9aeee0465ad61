//! The settings that a blocking type can have.

use seinpaal::{BinarySemaphore, Fairness, Monitor, Preference, RwLock, Semaphore, Waiting};

pub const FAIRNESS: [Fairness; 3] = [Fairness::Eager, Fairness::Bounded(2), Fairness::Fifo];
pub const WAITING: [Waiting; 3] = [Waiting::Adaptive, Waiting::Block, Waiting::Spin];
pub const PREFERENCES: [Preference; 3] =
    [Preference::Readers, Preference::Writers, Preference::Fifo];

#[derive(Clone, Copy, Debug, Default)]
pub struct Mode {
    pub fairness: Fairness,
    pub waiting: Waiting,
}

impl Mode {
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        WAITING.into_iter().flat_map(|waiting| FAIRNESS.map(|fairness| Self { fairness, waiting }))
    }

    pub fn sleeping() -> impl Iterator<Item = Self> + Clone {
        Self::all().filter(|mode| mode.waiting != Waiting::Spin)
    }

    pub fn semaphore(self, permits: usize) -> Semaphore {
        Semaphore::new(permits).with_fairness(self.fairness).with_waiting(self.waiting)
    }

    pub fn binary(self, available: bool) -> BinarySemaphore {
        BinarySemaphore::new(available).with_fairness(self.fairness).with_waiting(self.waiting)
    }

    pub fn monitor<T>(self, value: T) -> Monitor<T> {
        Monitor::new(value).with_fairness(self.fairness).with_waiting(self.waiting)
    }

    /// A lock has no fairness setting, so each one stands for a preference.
    pub fn rwlock<T>(self, value: T) -> RwLock<T> {
        let preference = match self.fairness {
            Fairness::Eager => Preference::Readers,
            Fairness::Fifo => Preference::Fifo,
            _ => Preference::Writers,
        };
        RwLock::new(value).with_preference(preference).with_waiting(self.waiting)
    }
}
