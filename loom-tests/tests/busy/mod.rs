//! Models that every busy-waiting lock is put through.

use crate::common::{Plain, arrange, assert_outcomes, explore, spawn, until};
use loom::thread::{ThreadId, current};
use seinpaal::checker::{Sleep, has_spun};
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

/// One thread's way into a lock: it runs its argument inside.
pub type Door = Box<dyn FnMut(&dyn Fn(&Plain))>;

/// Makes a new lock, and that many doors to it.
pub type Lock = fn(usize) -> Vec<Door>;

/// The [`Lock`] for a type with seats. They are taken before any thread starts.
macro_rules! seated {
    ($lock:ty) => {
        |threads| {
            let lock = std::rc::Rc::new(<$lock>::default());
            let door = |_| -> $crate::busy::Door {
                // SAFETY: the door drops the seat, and then its own count on the lock.
                let seat = unsafe { &*std::rc::Rc::as_ptr(&lock) }.seat().unwrap();
                let mut owned = (seat, lock.clone());
                Box::new(move |inside| {
                    let (seat, _) = std::convert::identity(&mut owned);
                    inside(&seat.lock());
                })
            };
            (0..threads).map(door).collect()
        }
    };
}
pub(crate) use seated;

/// Runs `body(number, door)` in a thread for each door. Number 0 runs in the calling thread.
fn run_all(doors: Vec<Door>, body: impl Fn(usize, &mut Door) + 'static) {
    let shared = Arc::new((body, doors.into_iter().map(RefCell::new).collect::<Vec<_>>()));
    let threads: Vec<_> = (1..shared.1.len())
        .map(|me| spawn(&shared, move |(body, doors)| body(me, &mut doors[me].borrow_mut())))
        .collect();
    (shared.0)(0, &mut shared.1[0].borrow_mut());
    threads.into_iter().for_each(|thread| thread.join());
}

/// Two threads wait by yielding, which orders no memory. More would yield to each other for ever.
fn manner(threads: usize) -> Sleep {
    if threads == 2 { Sleep::Yielding } else { Sleep::Parking }
}

/// Thread `i` enters `entries[i]` times. Loom fails the model if two accesses to the data race, or
/// if a thread never gets in. Each thread must be first in some schedule.
#[track_caller]
pub fn excludes_and_progresses(lock: Lock, entries: &'static [usize], preemptions: usize) {
    let firsts = explore(preemptions, manner(entries.len()), move || {
        let order = Rc::new(RefCell::new(Vec::new()));
        let log = order.clone();
        run_all(lock(entries.len()), move |me, door| {
            for _ in 0..entries[me] {
                door(&|data| {
                    assert_eq!(data.bump(), log.borrow().len(), "an update was lost");
                    log.borrow_mut().push(me);
                });
            }
        });
        assert_eq!(order.borrow().len(), entries.iter().sum());
        order.take()[0]
    });
    assert_outcomes(firsts, 0..entries.len());
}

/// The turns that others take after one thread has begun to spin, and before it gets in. Loom
/// can't see these cells, so they order nothing.
#[derive(Default)]
struct Overtakings {
    waiter: Cell<Option<ThreadId>>,
    count: Cell<usize>,
}

impl Overtakings {
    fn wait(&self, door: &mut Door) {
        self.waiter.set(Some(current().id()));
        door(&|data| {
            data.bump();
            self.waiter.set(None);
        });
    }

    fn note_rival(&self, data: &Plain) {
        data.bump();
        self.count.update(|count| count + usize::from(self.waiter.get().is_some_and(has_spun)));
    }

    fn compete(&self, door: &mut Door, entries: usize) {
        (0..entries).for_each(|_| door(&|data| self.note_rival(data)));
    }
}

/// The most turns that a thread waits for, wherever it arrives among a rival's three entries.
pub fn longest_wait_on_arrival(lock: Lock, preemptions: usize) -> usize {
    let counts = explore(preemptions, manner(2), move || {
        let overtakings = Rc::new(Overtakings::default());
        let tally = overtakings.clone();
        run_all(
            lock(2),
            move |me, door| if me == 0 { tally.compete(door, 3) } else { tally.wait(door) },
        );
        overtakings.count.get()
    });
    *counts.last().expect("a model has an execution")
}

/// The most turns that the last of `threads` waits for, when it finds the first inside and the
/// rest spinning, and each of them enters `entries` times.
pub fn longest_wait_in_line(
    lock: Lock,
    threads: usize,
    entries: usize,
    preemptions: usize,
) -> usize {
    let counts = explore(preemptions, manner(threads), move || {
        let overtakings = Rc::new(Overtakings::default());
        let mut doors = lock(threads);
        let mut holder = doors.remove(0);
        let (doors, started) = (RefCell::new(doors), RefCell::new(Vec::new()));
        holder(&|data| {
            for (mut door, place) in doors.take().into_iter().zip(2..) {
                let tally = overtakings.clone();
                let thread = loom::thread::spawn(move || {
                    if place == threads {
                        tally.wait(&mut door)
                    } else {
                        tally.compete(&mut door, entries)
                    }
                });
                arrange(|| until(|| has_spun(thread.thread().id())));
                started.borrow_mut().push(thread);
            }
            overtakings.note_rival(data);
        });
        overtakings.compete(&mut holder, entries - 1);
        started.take().into_iter().for_each(|thread| thread.join().unwrap());
        overtakings.count.get()
    });
    *counts.last().expect("a model has an execution")
}
