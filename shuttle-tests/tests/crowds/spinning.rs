//! The locks for N threads, with more of them than loom can take.

use crate::harness::*;
use seinpaal::classic::{Bakery, Dijkstra, EisenbergMcGuire};
use seinpaal::spin::FairTasLock;

const THREADS: usize = 8;

macro_rules! excludes {
    ($test:ident, $lock:ident) => {
        #[test]
        fn $test() {
            explore(&[], || {
                let mut crowd = Crowd::around($lock::<Count, THREADS>::default());
                crowd.spawn(THREADS, |lock, _| lock.seat().unwrap().lock().occupy(1, 1, linger));
                crowd.join();
            });
        }
    };
}

excludes!(fair_tas_excludes, FairTasLock);
excludes!(dijkstra_excludes, Dijkstra);
excludes!(bakery_excludes, Bakery);
excludes!(eisenberg_mcguire_excludes, EisenbergMcGuire);
