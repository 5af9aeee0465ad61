//! What waiting between processes costs, and how soon a kill is noticed: `cargo bench --bench ipc_waiting`.

#[cfg(target_os = "linux")]
mod common;

#[cfg(not(target_os = "linux"))]
fn main() {
    eprintln!("this benchmark needs Linux");
}

#[cfg(target_os = "linux")]
fn main() {
    linux::main();
}

#[cfg(target_os = "linux")]
mod linux {
    use std::path::Path;
    use std::sync::OnceLock;
    use std::thread;
    use std::time::{Duration, Instant};

    use seinpaal::ipc::{Mailbox, Pool};

    use crate::common::host::{CpuClock, Host};
    use crate::common::processes::{Child, Shared, until};
    use crate::common::stats::median;
    use crate::common::terminal::print_table;
    use crate::common::workloads::between_processes::with_file;

    const WINDOW: Duration = Duration::from_secs(5);
    const KILLS: usize = 20;

    pub fn main() {
        let host = Host::watch();
        let crowds = [(1, 20), (1, 1_000), (100, 20), (1_000, 20)];
        let pools = crowds.map(|(holders, waiters)| with_file(|file| pool(file, holders, waiters)));
        let lines = [with_file(|file| pool(file, 1, 1))].into_iter().chain(pools);
        let header = [
            "Holders",
            "Waiters",
            "CPU, together",
            "CPU, the most of one",
            "After a kill, median",
            "Longest",
        ];
        print_table(header, lines.chain([with_file(|file| mailbox(file, 1_000))]));
        for ahead in [120, 1_000] {
            let delays = (0..5).map(|_| with_file(|file| behind_the_dead(file, ahead)));
            let longest = delays.max().unwrap().as_millis();
            println!(
                "Behind {ahead} waiters that die with the holder, the longest of 5 was {longest} ms."
            );
        }
        println!("{}", host.describe());
    }

    /// The part of a core that the waiters use together, and the largest part that one of them does.
    fn cpu(waiters: &[Child]) -> [String; 2] {
        let clocks = Vec::from_iter(waiters.iter().map(|waiter| CpuClock::of_process(waiter.0)));
        let read = || Vec::from_iter(clocks.iter().map(|clock| clock.read().unwrap()));
        let before = read();
        thread::sleep(WINDOW);
        let used =
            Vec::from_iter(read().into_iter().zip(before).map(|(after, before)| after - before));
        let parts = [used.iter().sum(), used.into_iter().max().unwrap()];
        parts.map(|time| format!("{:.2}%", 100.0 * time.div_duration_f64(WINDOW)))
    }

    /// Each process keeps its permit, and notes when it got it. The first waiter takes a killed one's.
    fn pool(file: &Path, holders: usize, waiters: usize) -> [String; 6] {
        let pool = Pool::create(file, [("a", holders as u64)]).unwrap();
        let served = Shared::new(holders + waiters + KILLS, OnceLock::<Instant>::new);
        let start = |number: usize| {
            let child = Child::fork(|| {
                let _lease = pool.swait([("a", 1)]).unwrap();
                served[number].get_or_init(Instant::now);
                thread::sleep(Duration::MAX);
            });
            until(|| {
                served[number].get().is_some()
                    || pool.waiters() >= (number + 1).saturating_sub(holders).clamp(1, waiters)
            });
            child
        };
        let mut children = Vec::from_iter((0..holders + waiters).map(start));
        let [together, most] = cpu(&children[holders..]);
        let mut kill = |number: usize| {
            thread::sleep(Duration::from_millis(fastrand::u64(50..100)));
            let killed = Instant::now();
            drop(children.remove(0));
            until(|| served[holders + number].get().is_some());
            children.push(start(holders + waiters + number));
            (*served[holders + number].get().unwrap() - killed).as_secs_f64() * 1e3
        };
        let delays = Vec::from_iter((0..KILLS).map(&mut kill));
        let figures = [median(delays.iter().copied()), delays.into_iter().reduce(f64::max)];
        let [typical, longest] = figures.map(|time| format!("{:.0} ms", time.unwrap()));
        [holders.to_string(), waiters.to_string(), together, most, typical, longest]
    }

    /// The holder and those ahead are threads of one process. Counts from when that has gone.
    fn behind_the_dead(file: &Path, ahead: usize) -> Duration {
        let pool = Pool::create(file, [("a", 1)]).unwrap();
        let wait = || pool.swait([("a", 1)]).unwrap();
        let crowd = Child::fork(|| {
            let _lease = wait();
            thread::scope(|scope| (0..ahead).for_each(|_| drop(scope.spawn(wait))));
        });
        until(|| pool.waiters() == ahead);
        thread::scope(|scope| {
            let last = scope.spawn(|| (wait(), Instant::now()));
            thread::sleep(Duration::from_millis(fastrand::u64(100..600)));
            drop(crowd);
            let gone = Instant::now();
            last.join().unwrap().1 - gone
        })
    }

    fn mailbox(file: &Path, waiters: usize) -> [String; 6] {
        let mailbox = Mailbox::create(file, 1, 1).unwrap();
        let children = Vec::from_iter((0..waiters).map(|_| Child::fork(|| drop(mailbox.recv()))));
        until(|| mailbox.waiters() == waiters);
        let [together, most] = cpu(&children);
        ["a mailbox".into(), waiters.to_string(), together, most, String::new(), String::new()]
    }
}
