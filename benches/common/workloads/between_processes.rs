//! Pools, mailboxes and the command, against what the kernel offers.

use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::LazyLock;

use seinpaal::ipc::{Mailbox, Pool};

use super::Guarded;
use super::philosophers::{checked, eat};
use super::uncontended::{alone, held};
use crate::common::contest::Cell;
use crate::common::peers::channels::{Channel, Pair, PosixQueue};
use crate::common::peers::system_v::Set;
use crate::common::processes::Shared;
use crate::common::round::{Round, Sample};
use crate::common::work::{SHORT, Work, opaque_call};
use crate::common::worker::Worker;

/// Gives `run` a name on the disk, where a user's pools are by default.
pub fn with_file<T>(run: impl FnOnce(&Path) -> T) -> T {
    run(&tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap().path().join("machine"))
}

pub fn uncontended() -> Cell {
    let ours = |round: &Round| {
        with_file(|file| {
            let pool = Pool::create(file, [("cpu", 1), ("mem", 1), ("gpu", 1)]).unwrap();
            let claims = || black_box(&[("cpu", 1), ("mem", 1), ("gpu", 1)]);
            alone(round, pool, |pool| drop(held(pool.swait(claims()).unwrap())))
        })
    };
    Cell::new("`swait` of three", ours).against("semop", |round| {
        alone(round, Set::of(3, 1), |set| {
            set.semop_with_undo([0, 1, 2], -1);
            opaque_call();
            set.semop_with_undo([0, 1, 2], 1);
        })
    })
}

pub fn philosophers(seats: usize) -> Cell {
    let ours = move |round: &Round| {
        with_file(|file| {
            let names = Vec::from_iter((0..seats).map(|fork| format!("fork{fork}")));
            Pool::create(file, names.iter().map(|name| (name, 1))).unwrap();
            let pick_up =
                |pool: &Pool, forks: [usize; 2]| pool.swait(forks.map(|at| (&names[at], 1)));
            let open = || Pool::open(file).unwrap();
            dine(round, seats, open, |pool, forks| pick_up(pool, forks).unwrap(), |_, _| ())
        })
    };
    Cell::new(format!("{seats} processes"), ours).against("semop", move |round| {
        let set = Set::of(seats, 1);
        let change = |forks, by| set.semop_with_undo(forks, by);
        dine(round, seats, || (), |(), forks| change(forks, -1), |forks, ()| change(forks, 1))
    })
}

fn dine<Own, Held>(
    round: &Round,
    seats: usize,
    prepare: impl Fn() -> Own,
    pick_up: impl Fn(&Own, [usize; 2]) -> Held,
    put_down: impl Fn([usize; 2], Held),
) -> Sample {
    let (work, uses) = (Work::lasting(SHORT), Shared::new(seats, Guarded::default));
    let outcome = round.run_processes(seats, prepare, |own, worker| {
        eat(worker, work, &uses, |forks| pick_up(&own, forks), &put_down)
    });
    checked(outcome, &uses)
}

/// Two processes hand a turn back and forth, with P and V.
pub fn hand_off() -> Cell {
    let ours = |round: &Round| {
        with_file(|file| {
            let pool = Pool::create(file, [("0", 1, 1), ("1", 0, 1)]).unwrap();
            let claim = |side: usize| [(["0", "1"][side], 1)];
            let wait = |side| pool.swait(claim(side)).unwrap().forget();
            take_turns(round, wait, |side| pool.ssignal(claim(side)).unwrap())
        })
    };
    Cell::new("hand-off", ours).against("semop", |round| {
        let set = Set::of(2, 0);
        set.semop([0], 1);
        take_turns(round, |side| set.semop([side], -1), |side| set.semop([side], 1))
    })
}

/// The first to see that the round is over still gives the other a turn, in which that sees it too.
fn take_turns(round: &Round, wait: impl Fn(usize), signal: impl Fn(usize)) -> Sample {
    let body = |(), worker: &mut Worker| loop {
        wait(worker.index);
        let goes_on = worker.step();
        signal(1 - worker.index);
        if !goes_on {
            break 0;
        }
    };
    round.run_processes(2, || (), body).0
}

pub fn exchanges() -> [Cell; 4] {
    const SLOTS: usize = 64;
    [(64, 1), (64, 4), (4096, 1), (4096, 4)].map(|(size, each)| {
        let ours = move |round: &Round| {
            with_file(|file| {
                exchange(round, size, each, Mailbox::create(file, SLOTS, size).unwrap())
            })
        };
        Cell::new(format!("{size} bytes, {each} a side"), ours)
            .against("pipe", move |round| exchange(round, size, each, Pair::pipe(SLOTS, size)))
            .against("socket", move |round| exchange(round, size, each, Pair::socket()))
            .against("mq", move |round| exchange(round, size, each, PosixQueue::new(SLOTS, size)))
    })
}

/// An operation is one message. Each sender's last is a zero, which ends one receiver.
fn exchange(round: &Round, size: usize, each: usize, channel: impl Channel) -> Sample {
    let (sample, sent_less_received) = round.run_processes(
        2 * each,
        || vec![1; size],
        |mut message, worker| {
            if worker.index < each {
                let sent = worker.repeat(|worker| worker.wait_for(|| channel.send(&message)));
                channel.send(&vec![0; size]);
                return sent;
            }
            let mut received = 0_u64;
            loop {
                worker.wait_for(|| channel.recv(&mut message));
                if message[size - 1] == 0 {
                    return received.wrapping_neg();
                }
                worker.step();
                received += 1;
            }
        },
    );
    assert_eq!(sent_less_received, 0, "a message was lost or doubled");
    sample.with_operations_per_step(0.5)
}

/// Built before its first round.
static SEINPAAL: LazyLock<PathBuf> = LazyLock::new(|| {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["build", "--quiet", "--release", "--package", "seinpaal-cli"]);
    assert!(cargo.current_dir(env!("CARGO_MANIFEST_DIR")).status().unwrap().success());
    Path::new(env!("CARGO_TARGET_TMPDIR")).with_file_name("release/seinpaal")
});

pub fn command() -> Cell {
    let repeat = |round: &Round, file: &Path, program: &Path, arguments: &[&str]| {
        let run = || {
            let mut command = Command::new(program);
            // Cargo's library path slows every start, and a locale slows flock's.
            command.env_remove("LD_LIBRARY_PATH").env("LC_ALL", "C").stdin(Stdio::null());
            command.env("SEINPAAL_DIR", file.parent().unwrap()).args(arguments);
            assert!(command.status().unwrap().success());
        };
        run();
        // The CPU time is the children's, which isn't counted.
        Sample { cpu: None, ..round.run(1, |worker| worker.repeat(|_| run())).0 }
    };
    let ours = move |round: &Round| {
        with_file(|file| repeat(round, file, &SEINPAAL, &["run", "cpu=1", "--", "true"]))
    };
    Cell::new("`run cpu=1 -- true`", ours).against("flock", move |round| {
        let flock = Path::new("/usr/bin/flock");
        with_file(|file| repeat(round, file, flock, &[file.to_str().unwrap(), "true"]))
    })
}
