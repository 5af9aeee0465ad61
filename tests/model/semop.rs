//! The model against an independent semaphore set: Linux's, where threshold t and demand d are the
//! operation -t followed by +(t - d). It has no close, debt or fairness to compare.

use crate::model::{Answer, Counter, Model, Op, Term};
use crate::{for_seeds, generate};
use seinpaal::{AcquireError, Fairness};
use std::io::Error;

const SEMAPHORES: usize = 3;
/// Linux's `SEMVMX`.
const MAX: i64 = 32_767;

/// A private set, which would outlive the process if the drop didn't remove it.
struct Set(libc::c_int);

impl Set {
    fn new() -> Self {
        // SAFETY: the call takes no pointers.
        let id = unsafe { libc::semget(libc::IPC_PRIVATE, SEMAPHORES as i32, 0o600) };
        assert!(id >= 0, "semget: {}", Error::last_os_error());
        Self(id)
    }

    fn control(&self, semaphore: usize, command: libc::c_int, value: i64) -> i64 {
        // SAFETY: our commands take an integer or nothing.
        unsafe { libc::semctl(self.0, semaphore as i32, command, value as libc::c_long) }.into()
    }

    /// Makes all of `changes` in order, or none. A change of 0 would mean something else.
    fn change(&self, changes: impl IntoIterator<Item = (usize, i64)>) -> Answer {
        let sem_flg = libc::IPC_NOWAIT as i16;
        let mut operations: Vec<_> = changes
            .into_iter()
            .filter(|&(_, change)| change != 0)
            .map(|(at, change)| libc::sembuf { sem_num: at as u16, sem_op: change as i16, sem_flg })
            .collect();
        let (first, length) = (operations.as_mut_ptr(), operations.len());
        // SAFETY: the pointer and the length are a vector's.
        if length == 0 || unsafe { libc::semop(self.0, first, length) } == 0 {
            return Answer::Done;
        }
        match Error::last_os_error().raw_os_error() {
            Some(libc::EAGAIN) => Answer::Failed(AcquireError::WouldBlock),
            Some(libc::ERANGE) => Answer::Overflow,
            error => panic!("semop: error {error:?}"),
        }
    }

    /// Thresholds hold of the count before the call, so on a semaphore that is named again, the
    /// demand is put off until the end.
    fn try_swait(&self, terms: &[Term]) -> Answer {
        let (mut changes, mut put_off) = (Vec::new(), Vec::new());
        for (index, &Term { semaphore, threshold, demand }) in terms.iter().enumerate() {
            if terms[index + 1..].iter().any(|later| later.semaphore == semaphore) {
                changes.extend([(semaphore, -threshold), (semaphore, threshold)]);
                put_off.push((semaphore, -demand));
            } else {
                changes.extend([(semaphore, -threshold), (semaphore, threshold - demand)]);
            }
        }
        self.change(changes.into_iter().chain(put_off))
    }
}

impl Drop for Set {
    fn drop(&mut self) {
        self.control(0, libc::IPC_RMID, 0);
    }
}

#[test]
fn the_model_agrees_with_linux() {
    let set = Set::new();
    let mut answers = std::collections::HashSet::new();
    for_seeds(500, |rng| {
        let counts = [(); SEMAPHORES].map(|()| rng.choice([0, 1, 3, MAX - 2]).unwrap());
        let mut model = Model::new(counts.map(|n| Counter::new(n, MAX, Fairness::Eager)).into());
        assert!((0..SEMAPHORES).all(|at| set.control(at, libc::SETVAL, counts[at]) == 0));
        for _ in 0..40 {
            let terms = generate::terms(rng, SEMAPHORES);
            let (answer, op) = if rng.bool() {
                let answer = set.try_swait(&terms);
                (
                    if answer == Answer::Done { Answer::Took(0) } else { answer },
                    Op::Try(vec![terms]),
                )
            } else {
                (set.change(terms.iter().map(|t| (t.semaphore, t.demand))), Op::Signal(terms))
            };
            assert_eq!(model.call(0, &op), Some(answer), "{op:?}");
            for (at, counter) in model.counters.iter().enumerate() {
                assert_eq!(counter.count, set.control(at, libc::GETVAL, 0), "{op:?}");
            }
            answers.insert(answer);
        }
    });
    assert_eq!(answers.len(), 4, "successes, refusals and overflows were not all seen");
}
