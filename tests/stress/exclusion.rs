//! Threads compete, by untimed, timed and `try_` calls, and no update is lost.

use crate::{Plain, STEPS, bump, dawdle, moment, race, rounds};
use fastrand::Rng;
use seinpaal::{Claim, Region, Request, swait, swait_timeout, try_swait};
use seinpaal::{RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard};
use std::array;

/// Four threads try `visit` again and again. Returns how often it got in.
fn visits(visit: impl Fn(&mut Rng) -> Option<()> + Sync) -> usize {
    race(4, |_, rng| (0..STEPS).filter_map(|_| visit(rng)).count())
}

#[test]
fn a_semaphore_excludes() {
    rounds(|mode| {
        let (semaphore, data) = (mode.semaphore(3), Plain::default());
        let entered = visits(|rng| {
            let permits = rng.usize(2..=3);
            let permit = match rng.u8(..4) {
                0 => semaphore.try_acquire_many(permits),
                1 => semaphore.acquire_many_timeout(permits, moment(rng)),
                _ => semaphore.acquire_many(permits),
            };
            permit.ok().map(|_held| data.bump())
        });
        assert_eq!((data.get(), semaphore.value()), (entered, 3));
    });
}

#[test]
fn a_binary_semaphore_excludes() {
    rounds(|mode| {
        let (lock, data) = (mode.binary(true), Plain::default());
        let entered = visits(|rng| match rng.u8(..4) {
            0 => lock.try_acquire().ok().map(|_held| data.bump()),
            1 => lock.acquire_timeout(moment(rng)).ok().map(|_held| data.bump()),
            _ => lock.wait().ok().map(|()| {
                data.bump();
                assert!(lock.signal());
            }),
        });
        assert_eq!(data.get(), entered);
    });
}

#[test]
fn overlapping_swaits_exclude() {
    rounds(|mode| {
        let forks: [_; 3] = array::from_fn(|_| (mode.semaphore(1), Plain::default()));
        let entered = visits(|rng| {
            let first = rng.usize(..3);
            let pair = [&forks[first], &forks[(first + rng.usize(1..3)) % 3]];
            let claims = pair.map(|(fork, _)| fork);
            let both = match rng.u8(..5) {
                0 => try_swait(claims),
                1 => swait_timeout(claims, moment(rng)),
                2 => Request::new(claims).priority(rng.i64(-1..=1)).acquire(),
                _ => swait(claims),
            };
            both.ok().map(|_held| pair.iter().for_each(|(_, data)| data.bump()))
        });
        assert_eq!(forks.iter().map(|(_, data)| data.get()).sum::<usize>(), 2 * entered);
        assert!(forks.iter().all(|(fork, _)| fork.value() == 1));
    });
}

#[test]
fn wide_swaits_and_lone_waiters_exclude() {
    rounds(|mode| {
        let forks: [_; 12] = array::from_fn(|_| (mode.semaphore(1), Plain::default()));
        let taken = race(4, |_, rng| {
            let mut step = || {
                let mut chosen: Vec<_> = forks.iter().collect();
                rng.shuffle(&mut chosen);
                chosen.truncate([1, 2, 8, 9, 12][rng.usize(..5)]);
                let _held = swait(chosen.iter().map(|(fork, _)| fork).collect::<Vec<_>>()).unwrap();
                chosen.iter().for_each(|(_, data)| data.bump());
                chosen.len()
            };
            (0..STEPS / 4).map(|_| step()).sum()
        });
        assert_eq!(forks.iter().map(|(_, data)| data.get()).sum::<usize>(), taken);
    });
}

#[test]
fn a_gate_keeps_readers_from_a_writer() {
    rounds(|mode| {
        let (places, no_writer, data) = (mode.semaphore(3), mode.semaphore(1), Plain::default());
        let written = visits(|rng| {
            if rng.bool() {
                let _writing = swait([Claim::new(&no_writer, 1), Claim::gate(&places, 3)]).unwrap();
                data.bump();
                return Some(());
            }
            let _reading = swait([Claim::new(&places, 1), Claim::gate(&no_writer, 1)]).unwrap();
            let before = data.get();
            dawdle();
            assert_eq!(data.get(), before);
            None
        });
        assert_eq!(data.get(), written);
    });
}

#[test]
fn a_monitor_excludes() {
    rounds(|mode| {
        let monitor = mode.monitor(0);
        let entered = visits(|rng| {
            let inside = match rng.u8(..4) {
                0 => monitor.try_enter(),
                1 => monitor.enter_timeout(moment(rng)),
                _ => Some(monitor.enter()),
            };
            inside.map(|mut count| bump(&mut count))
        });
        assert_eq!(monitor.into_inner(), entered);
    });
}

#[test]
fn a_region_excludes_and_its_predicate_holds() {
    rounds(|mode| {
        let region = Region::new(0).with_waiting(mode.waiting);
        let entered = visits(|rng| {
            let parity = rng.usize(..2);
            let wanted = |count: &usize| count % 2 == parity;
            let inside = match rng.u8(..3) {
                0 => region.try_when(wanted),
                1 => region.when_timeout(wanted, moment(rng)),
                _ => return Some(region.lock()).map(|mut count| bump(&mut count)),
            };
            inside.map(|mut count| {
                assert!(wanted(&count));
                bump(&mut count);
            })
        });
        assert_eq!(region.into_inner(), entered);
    });
}

#[test]
fn a_writer_excludes_readers_and_writers() {
    rounds(|mode| {
        for lock in [mode.rwlock([0, 0]), mode.rwlock([0, 0]).with_max_readers(2)] {
            let written = visits(|rng| {
                let writing = match rng.u8(..10) {
                    0 => lock.try_write(),
                    1 => lock.write_timeout(moment(rng)),
                    2 => Some(lock.write()),
                    6 => Upgradable::try_upgrade(lock.try_upgradable_read()?).ok(),
                    7 => {
                        let reading = lock.upgradable_read_timeout(moment(rng))?;
                        Upgradable::upgrade_timeout(reading, moment(rng)).ok()
                    }
                    8 => {
                        let reading = lock.upgradable_read();
                        let before = *reading;
                        Some(Upgradable::upgrade(reading))
                            .inspect(|pair| assert_eq!(**pair, before))
                    }
                    way => {
                        let pair = match way {
                            3 => lock.try_read()?,
                            4 => lock.read_timeout(moment(rng))?,
                            _ => lock.read(),
                        };
                        let first = pair[0];
                        dawdle();
                        assert_eq!(first, pair[1]);
                        None
                    }
                };
                let mut pair = writing?;
                pair.iter_mut().for_each(bump);
                let written = *pair;
                rng.bool().then(|| assert_eq!(*RwLockWriteGuard::downgrade(pair), written));
                Some(())
            });
            assert_eq!(lock.into_inner(), [written; 2]);
        }
    });
}
