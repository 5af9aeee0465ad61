//! From claims by name to needs by number, without allocating for a few.

#![forbid(unsafe_code)]

use crate::ipc::desk::Need;
use std::{string::String, vec::Vec};

/// The names of a pool's semaphores, in a hash table that is at most half full.
pub(super) struct Names {
    pub(super) all: Vec<String>,
    /// A key, the name's length, and its number. A length of 0 is a vacancy.
    table: [(u64, u8, u8); 128],
}

/// Of names that are equally long, up to 8 bytes, no two have the same key.
#[inline]
fn key(name: &str) -> u64 {
    name.bytes().fold(0, |key, byte| key.rotate_left(8) ^ u64::from(byte))
}

#[inline]
fn home(key: u64) -> usize {
    (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 57) as usize
}

impl Names {
    /// There are at most 64, each of 1 to 64 bytes.
    pub(super) fn new(all: Vec<String>) -> Self {
        let mut table = [(0, 0, 0); 128];
        for (number, name) in all.iter().enumerate() {
            let mut slots = (home(key(name))..).map(|slot| slot % 128);
            let slot = slots.find(|&slot| table[slot].1 == 0).expect("half are vacant");
            table[slot] = (key(name), name.len() as u8, number as u8);
        }
        Self { all, table }
    }

    #[inline]
    pub(super) fn find(&self, name: &str) -> Option<usize> {
        let sought = key(name);
        let mut slot = home(sought);
        loop {
            let (key, length, number) = self.table[slot % 128];
            if length == 0 {
                return None;
            }
            let is_alike = key == sought && usize::from(length) == name.len();
            if is_alike && (length <= 8 || self.all[usize::from(number)] == name) {
                return Some(number.into());
            }
            slot += 1;
        }
    }
}

const FEW: usize = 4;

/// One need for each semaphore that a request claims.
#[derive(Default)]
pub(super) struct Needs {
    pub(super) mask: u64,
    length: usize,
    few: [Need; FEW],
    /// All of them, once they are more than a few.
    many: Vec<Need>,
}

impl Needs {
    /// Amounts saturate, far above any maximum. A claim for nothing is left out.
    #[inline]
    pub(super) fn add(&mut self, semaphore: usize, threshold: u64, demand: u64) {
        let [threshold, demand] = [threshold, demand].map(|n| n.min(i64::MAX as u64) as i64);
        if threshold == 0 {
            return;
        } else if self.length < FEW && self.mask & 1 << semaphore == 0 {
            self.few[self.length] = Need { semaphore, threshold, demand };
            self.length += 1;
        } else {
            self.merge_or_spill(semaphore, threshold, demand);
        }
        self.mask |= 1 << semaphore;
    }

    /// It takes no `Need`, or the fast path would build one in memory and stall on copying it.
    #[cold]
    fn merge_or_spill(&mut self, semaphore: usize, threshold: i64, demand: i64) {
        let all = self.few.get_mut(..self.length).unwrap_or(&mut self.many);
        if let Some(sum) = all.iter_mut().find(|sum| sum.semaphore == semaphore) {
            sum.demand = sum.demand.saturating_add(demand);
            sum.threshold = sum.threshold.max(threshold).max(sum.demand);
            return;
        }
        if self.many.is_empty() {
            self.many.extend(self.few);
        }
        self.many.push(Need { semaphore, threshold, demand });
        self.length += 1;
    }

    #[inline]
    pub(super) fn all(&self) -> &[Need] {
        self.few.get(..self.length).unwrap_or(&self.many)
    }
}
