//! Busy processes are killed, stopped and forked at random.

use crate::common::until;
use crate::process::{Process, shared_words};
use crate::{Folder, deeper, free};
use fastrand::Rng;
use seinpaal::ipc::{Error, Lease, Mailbox, Pool};
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Duration;

const WORKERS: usize = 6;

/// Makes trouble for workers that call `work` again and again. `before_kill` runs while the victim
/// stands still.
fn storm(work: impl Fn(usize, &mut Rng), mut before_kill: impl FnMut(usize)) {
    let (mut rng, rounds) = (Rng::with_seed(1965), &shared_words(1)[0]);
    let start = |number, seed| {
        Process::fork(|| {
            let mut rng = Rng::with_seed(seed);
            loop {
                work(number, &mut rng);
                rounds.fetch_add(1, SeqCst);
            }
        })
    };
    let mut workers = Vec::from_iter((0..WORKERS).map(|number| start(number, rng.u64(..))));
    for _ in 0..300 * deeper() {
        let goal = rounds.load(SeqCst) + rng.u64(1..40);
        until(|| rounds.load(SeqCst) >= goal);
        let number = rng.usize(..WORKERS);
        workers[number].stop();
        if rng.bool() {
            before_kill(number);
            workers[number].signal(libc::SIGKILL);
            workers[number] = start(number, rng.u64(..));
        } else {
            // One stop in a hundred is long enough for a waiter to be set aside.
            let pause = if rng.u8(..100) == 0 { 300_000 } else { rng.u64(..2_000) };
            std::thread::sleep(Duration::from_micros(pause));
            workers[number].signal(libc::SIGCONT);
        }
    }
    for (number, worker) in workers.iter().enumerate() {
        worker.stop();
        before_kill(number);
    }
}

fn unless_refused<T>(result: Result<T, Error>) -> Option<T> {
    result.inspect_err(|error| assert!(matches!(error, Error::Acquire(_)), "{error}")).ok()
}

#[test]
fn a_pool_never_lends_too_much_and_loses_nothing() {
    let folder = Folder::new();
    let supplies = [("cpu", 5, 5), ("mem", 50, 50), ("x", 3, 1 << 40), ("y", 3, 1 << 40)];
    let pool = Pool::create(folder.file(), supplies).unwrap();
    // What each worker holds of `cpu`, in 8 bits each, so that one read sees them all.
    let held = &shared_words(1)[0];
    let work = |number: usize, rng: &mut Rng| {
        let (cpus, limit) = (rng.u64(1..=5), Duration::from_micros(rng.u64(..500)));
        let claims = [("cpu", cpus), ("mem", 10 * cpus)];
        let lease = match rng.u8(..8) {
            0 => return pool.ssignal([("x", 1), ("y", 1)]).unwrap(),
            1 => {
                let both = unless_refused(pool.try_swait([("x", 1), ("y", 1)]));
                return both.map_or((), Lease::forget);
            }
            2 => pool.swait_timeout(claims, limit),
            3 => Pool::open(folder.file()).unwrap().swait(claims),
            _ => pool.swait(claims),
        };
        let Some(mut lease) = unless_refused(lease).map(Some) else { return };
        let all = held.fetch_add(cpus << (8 * number), SeqCst).to_le_bytes();
        assert!(u64::from(all.iter().sum::<u8>()) + cpus <= 5);
        if rng.u8(..50) == 0 {
            assert!(
                Process::fork(|| drop((lease.take(), pool.try_swait([("mem", 1)])))).succeeds()
            );
        }
        held.fetch_sub(cpus << (8 * number), SeqCst);
    };
    storm(work, |number| _ = held.fetch_and(!(0xff << (8 * number)), SeqCst));
    // A worker's own child may outlive it by a moment.
    until(|| free(&pool)[..2] == [5, 50]);
    assert!(free(&pool)[2] == free(&pool)[3] && pool.waiters() == 0);
}

#[test]
fn a_mailbox_never_tears_or_doubles_a_message() {
    const SENT: u64 = 1;
    const RECEIVED: u64 = 2;
    let folder = Folder::new();
    let mailbox = Mailbox::create(folder.file(), 4, 4096).unwrap();
    let [next, marks @ ..] = shared_words(1 << 26) else { unreachable!() };
    let mark = |number: u64, mark| marks[number as usize].fetch_or(mark, SeqCst);
    let message = |number: u64| number.to_le_bytes().repeat(1 + number as usize % 512);
    let note = |bytes: Vec<u8>| {
        let number = u64::from_le_bytes(*bytes.first_chunk().unwrap());
        assert!(bytes == message(number) && mark(number, RECEIVED) & RECEIVED == 0);
    };
    let work = |worker: usize, _: &mut Rng| {
        if worker.is_multiple_of(2) {
            return note(mailbox.recv().unwrap());
        }
        let number = next.fetch_add(1, SeqCst);
        mailbox.send(&message(number)).unwrap();
        mark(number, SENT);
    };
    let mut dead_receivers = 0;
    storm(work, |worker| dead_receivers += usize::from(worker.is_multiple_of(2)));
    std::iter::from_fn(|| unless_refused(mailbox.try_recv())).for_each(note);
    let marks = &marks[..next.load(SeqCst) as usize];
    let lost = marks.iter().filter(|mark: &&AtomicU64| mark.load(SeqCst) == SENT).count();
    assert!(lost <= dead_receivers && marks.len() > 300, "{lost} of {} were lost", marks.len());
}
