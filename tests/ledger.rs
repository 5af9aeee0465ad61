//! The ledger example, run as a process and killed. As in `downloads.rs`, this program holds the
//! example's source, and starts a copy of itself.
//!
//! The child prints each event, and can stop at any of them to await its kill. A kill loses no
//! write, so the child also keeps a copy of what it has forced, from which a power cut is made up.

mod common;
#[path = "../examples/ledger.rs"]
mod ledger;

use fastrand::Rng;
use ledger::{ACCOUNTS, Event, Ledger, RECORD};
use libtest_mimic::{Arguments, Trial};
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::{self, Child, Command, ExitCode, Output, Stdio};
use std::sync::Mutex;
use std::{env, fs, thread};
use tempfile::TempDir;

const ROLE: &str = "SEINPAAL_RUN_LEDGER";
const OPENING: [i64; ACCOUNTS] = [100; ACCOUNTS];
/// An overdrawn transfer between two commits on its accounts, a checkpoint, and one more commit.
const SCRIPT: &str = "30 0 1,500 1 0,7 0 1,checkpoint,11 1 2";

fn main() -> ExitCode {
    match env::var(ROLE).as_deref() {
        Ok("example") => ledger::main(),
        Ok(_) => child(),
        Err(_) => return libtest_mimic::run(&Arguments::from_args(), trials()).exit_code(),
    }
    ExitCode::SUCCESS
}

fn trials() -> Vec<Trial> {
    macro_rules! trials {
        ($($test:ident),* $(,)?) => {
            vec![$(Trial::test(stringify!($test), || {
                common::within_limit($test);
                Ok(())
            })),*]
        };
    }
    trials![
        half_a_transfer_is_undone,
        a_lost_commit_is_redone,
        a_torn_commit_is_no_commit,
        each_force_is_in_its_place,
        a_crash_at_any_step_is_survived,
        a_crash_at_any_step_of_recovery_is_survived,
        random_crashes_among_tellers_are_survived,
        a_second_run_tells_what_it_recovered,
        bad_arguments_get_the_usage,
        damage_is_named_and_left_alone,
        a_ledger_in_use_is_refused,
    ]
}

/// Takes a folder, a prefix, a count, and a script for each teller. The thread that prints that
/// many lines with the prefix stops there, while the others run on.
fn child() {
    let arguments: Vec<_> = env::args().skip(1).collect();
    let [root, prefix, count, tellers @ ..] = &arguments[..] else { panic!("too few arguments") };
    let (root, left) = (Path::new(root), Mutex::new(count.parse::<i64>().unwrap()));
    let tell = |line: String| {
        let mut left = left.lock().unwrap();
        println!("{line}");
        *left -= i64::from(line.starts_with(prefix));
        if *left == 0 && line.starts_with(prefix) {
            drop(left);
            loop {
                thread::park();
            }
        }
    };
    let say = |event| {
        if let Event::Forced(path) = &event {
            note_forced(root, path);
        }
        tell(format!("{event:?}"));
    };
    // However the test ends, its end of the pipe closes, and no child is left behind.
    thread::spawn(|| {
        let _ = io::stdin().read(&mut [0]);
        process::exit(3)
    });
    let ledger = Ledger::open(&root.join("ledger"), &say);
    let teller = |script: &str| {
        for step in script.split(',') {
            let [amount, from, to] = numbers(step)[..] else {
                ledger.checkpoint();
                continue;
            };
            tell(format!("Begun({step})"));
            ledger.transfer(amount as u32, from as usize, to as usize);
        }
    };
    thread::scope(|scope| tellers.iter().for_each(|script| drop(scope.spawn(|| teller(script)))));
    tell("Finished".into());
}

/// Keeps a file's forced bytes in `NAME.forced`, and marks a forced name with `NAME.named`.
fn note_forced(root: &Path, path: &Path) {
    if path.is_dir() {
        for entry in fs::read_dir(path).unwrap() {
            let name = entry.unwrap().file_name().into_string().unwrap();
            if ["ledger", "accounts", "log"].contains(&&*name) {
                fs::write(root.join(name + ".named"), "").unwrap();
            }
        }
    } else {
        // The stem, because `accounts.new` takes its bytes along when it is renamed.
        let copy = root.join(path.file_stem().unwrap());
        fs::copy(path, &copy).unwrap();
        fs::rename(&copy, copy.with_extension("forced")).unwrap();
    }
}

fn numbers(text: &str) -> Vec<i64> {
    text.split(|c: char| c != '-' && !c.is_ascii_digit()).flat_map(str::parse).collect()
}

fn count(lines: &[String], prefix: &str) -> usize {
    lines.iter().filter(|line| line.starts_with(prefix)).count()
}

/// A ledger's folder, and what may be found in it after a recovery.
struct Bank {
    root: TempDir,
    /// The balances after every transfer that was acknowledged.
    balances: [i64; ACCOUNTS],
    /// The transfers that were begun and not answered. Each may have happened, or not.
    in_doubt: Vec<Vec<i64>>,
    history: Vec<String>,
}

impl Bank {
    fn new() -> Self {
        let root = TempDir::new().unwrap();
        Self { root, balances: OPENING, in_doubt: Vec::new(), history: Vec::new() }
    }

    fn file(&self, name: &str) -> PathBuf {
        self.root.path().join("ledger").join(name)
    }

    fn start(&self, prefix: &str, count: usize, tellers: &[&str]) -> Child {
        let mut command = Command::new(env::current_exe().unwrap());
        command.env(ROLE, "child").arg(self.root.path());
        command.args([prefix, &count.to_string()]).args(tellers);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap()
    }

    /// Kills a child that has stopped at its `count`th line with `prefix`, unless it finishes first.
    fn kill_at(&mut self, prefix: &str, count: usize, tellers: &[&str]) -> Vec<String> {
        self.kill(self.start(prefix, count, tellers), prefix, count)
    }

    /// Kills `child` on reading its `seen`th line with `prefix`. Returns all that it printed.
    fn kill(&mut self, mut child: Child, prefix: &str, seen: usize) -> Vec<String> {
        let mut lines = Vec::new();
        for line in BufReader::new(child.stdout.take().unwrap()).lines() {
            lines.push(line.unwrap());
            if count(&lines, prefix) == seen {
                child.kill().unwrap();
            }
        }
        child.wait().unwrap();
        self.history.extend_from_slice(&lines);
        let finished = count(&lines, "Finished") == 1;
        assert!(finished || count(&lines, prefix) >= seen, "it failed: {:#?}", self.history);

        // A run's first checkpoint ends its recovery.
        let recovered = lines.iter().find(|line| line.starts_with("Checkpoint"));
        recovered.inspect(|line| self.check(&numbers(line)));
        for line in &lines {
            let order = numbers(line);
            match line.split('(').next().unwrap() {
                "Begun" => self.in_doubt.push(order),
                "Checkpoint" => assert_eq!(order.iter().sum::<i64>(), OPENING.iter().sum()),
                outcome @ ("Committed" | "Aborted") => {
                    self.in_doubt.remove(self.in_doubt.iter().position(|o| *o == order).unwrap());
                    if outcome == "Committed" {
                        self.balances = pay(self.balances, &order);
                    }
                }
                _ => {}
            }
        }
        lines
    }

    /// `found` must show every acknowledged transfer, and of those in doubt, only whole ones.
    fn check(&mut self, found: &[i64]) {
        let mut possible = vec![self.balances];
        for order in self.in_doubt.drain(..) {
            possible.extend(possible.clone().into_iter().map(|balances| pay(balances, &order)));
        }
        possible.retain(|balances| balances.iter().all(|&balance| balance >= 0));
        self.balances = found.try_into().unwrap();
        let is_possible = possible.contains(&self.balances);
        assert!(is_possible, "{found:?} is none of {possible:?}, after {:#?}", self.history);
    }

    fn recover(&mut self) -> Vec<String> {
        let lines = self.kill_at("Finished", 1, &[]);
        assert_eq!(self.in_file(), self.balances);
        assert_eq!(fs::read(self.file("log")).unwrap(), b"");
        lines
    }

    fn in_file(&self) -> Vec<i64> {
        let text = fs::read_to_string(self.file("accounts")).unwrap();
        text.lines().map(|line| numbers(line)[1]).collect()
    }

    /// Cuts the power for one file. Each write that wasn't forced is lost if `is_lost` says so.
    fn lose(&mut self, name: &str, mut is_lost: impl FnMut() -> bool) {
        self.history.push(format!("power cut for {name}"));
        let (root, file) = (self.root.path(), self.file(name));
        let copy = root.join(format!("{name}.forced"));
        let Ok(mut bytes) = fs::read(&file) else { return };
        let forced = fs::read(&copy).unwrap_or_default();
        let is_named = ["ledger", name].iter().all(|n| root.join(format!("{n}.named")).exists());
        if !is_named && is_lost() {
            let _ = fs::remove_file(copy);
            return fs::remove_file(file).unwrap();
        }
        if bytes.len() == forced.len() {
            let records = bytes.chunks_mut(RECORD).zip(forced.chunks(RECORD));
            records.filter(|_| is_lost()).for_each(|(now, old)| now.copy_from_slice(old));
        } else if is_lost() {
            bytes = forced;
        }
        fs::write(file, &bytes).unwrap();
        fs::write(copy, &bytes).unwrap();
    }

    fn edit(&self, name: &str, change: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = fs::read(self.file(name)).unwrap();
        change(&mut bytes);
        fs::write(self.file(name), bytes).unwrap();
    }

    fn example(&self) -> Output {
        example(&[self.root.path().join("ledger").to_str().unwrap()])
    }
}

fn pay(mut balances: [i64; ACCOUNTS], order: &[i64]) -> [i64; ACCOUNTS] {
    balances[order[1] as usize] -= order[0];
    balances[order[2] as usize] += order[0];
    balances
}

fn example(arguments: &[&str]) -> Output {
    let mut command = Command::new(env::current_exe().unwrap());
    command.env(ROLE, "example").args(arguments).output().unwrap()
}

/// Creation makes four writes. A transfer then writes log, account, log, account, and its commit.
const FIRST_CREDIT: usize = ACCOUNTS + 2;
const FIRST_COMMIT: usize = ACCOUNTS + 5;

fn half_a_transfer_is_undone() {
    let mut bank = Bank::new();
    bank.kill_at("Wrote", FIRST_CREDIT, &[SCRIPT]);
    assert_eq!(bank.in_file(), [100, 130, 100, 100]);
    assert_eq!(count(&bank.recover(), "Undid"), 1);
    assert_eq!(bank.balances, OPENING);
}

fn a_lost_commit_is_redone() {
    let mut bank = Bank::new();
    assert_eq!(count(&bank.kill_at("Committed", 2, &[SCRIPT]), "Aborted"), 1);
    bank.lose("accounts", || true);
    assert_eq!(bank.in_file(), OPENING);
    assert_eq!(count(&bank.recover(), "Redid"), 4);
    assert_eq!(bank.balances, [63, 137, 100, 100]);
}

fn a_torn_commit_is_no_commit() {
    for kept in [1, 10, RECORD - 5, RECORD - 1] {
        // The file may have grown by the whole record, though not all of its bytes arrived.
        for length in [kept, RECORD] {
            let mut bank = Bank::new();
            bank.kill_at("Wrote", FIRST_COMMIT, &[SCRIPT]);
            bank.edit("log", |log| {
                assert!(log[2 * RECORD..].starts_with(b"1 commits"));
                log.truncate(2 * RECORD + kept);
                log.resize(2 * RECORD + length, 0);
            });
            let lines = bank.recover();
            assert_eq!(["Torn", "Undid", "Redid"].map(|event| count(&lines, event)), [1, 2, 0]);
            assert_eq!(bank.balances, OPENING);
        }
    }
}

/// Some forces guard against reorderings that `Bank::lose` doesn't make.
fn each_force_is_in_its_place() {
    let lines = Bank::new().kill_at("Finished", 1, &["30 0 1"]);
    let steps = lines.iter().filter_map(|line| {
        let (event, path) = line.strip_suffix("\")")?.split_once('(')?;
        Some(format!("{event} {}", path.rsplit(['/', '\\']).next()?))
    });
    let expected = [
        "Forced .., Forced ledger",
        &["Wrote accounts.new"; ACCOUNTS].join(", "),
        "Forced accounts.new, Forced ledger",
        "Forced log, Forced accounts, Forced log",
        &["Wrote log, Forced log, Wrote accounts"; 2].join(", "),
        "Wrote log, Forced log",
    ];
    assert_eq!(Vec::from_iter(steps).join(", "), expected.join(", "));
}

/// Kills each run of `tellers` on a `prepared` bank one step later than the last, with no loss and
/// with each file's. Returns the lines at which it killed.
fn crash_at_each_step(prepared: fn() -> Bank, tellers: &[&str]) -> Vec<String> {
    let mut stops = Vec::new();
    while count(&stops, "Finished") == 0 {
        let stop = [None, Some("accounts"), Some("log")].map(|lost| {
            let mut bank = prepared();
            let mut lines = bank.kill_at("", stops.len() + 1, tellers);
            lost.inspect(|name| bank.lose(name, || true));
            bank.recover();
            lines.pop().unwrap()
        });
        stops.push(stop[0].clone());
    }
    stops
}

fn a_crash_at_any_step_is_survived() {
    let stops = crash_at_each_step(Bank::new, &[SCRIPT]);
    assert!(stops.iter().any(|line| line.starts_with("Wrote") && line.contains("accounts.new")));
    assert_eq!(["Committed", "Aborted", "Checkpoint"].map(|event| count(&stops, event)), [3, 1, 2]);
}

fn a_crash_at_any_step_of_recovery_is_survived() {
    let prepared = || {
        let mut bank = Bank::new();
        bank.kill_at("Wrote", FIRST_COMMIT + 5, &["30 0 1,7 1 2"]);
        bank.edit("log", |log| log.truncate(log.len() - 1));
        // Account 0 loses a committed write, and the others keep uncommitted ones.
        let mut is_first = true;
        bank.lose("accounts", || std::mem::take(&mut is_first));
        assert_eq!(bank.in_file(), [100, 123, 107, 100]);
        bank
    };
    let stops = crash_at_each_step(prepared, &[]);
    assert_eq!(["Torn", "Undid", "Redid"].map(|event| count(&stops, event)), [1, 2, 2]);
}

/// One ledger lives through every crash. The seed fixes the plan, but not how the threads mingle.
fn random_crashes_among_tellers_are_survived() {
    let seed = env::var("LEDGER_SEED").map_or(1, |seed| seed.parse().expect("a number"));
    let (mut rng, mut bank) = (Rng::with_seed(seed), Bank::new());
    let step = |rng: &mut Rng| {
        let (from, offset) = (rng.usize(..ACCOUNTS), rng.usize(1..ACCOUNTS));
        let order = format!("{} {from} {}", rng.u32(1..120), (from + offset) % ACCOUNTS);
        if rng.usize(..8) == 0 { "checkpoint".into() } else { order }
    };
    let mut acknowledged = 0;
    for round in 0..40 {
        bank.history = vec![format!("seed {seed}, round {round}")];
        let scripts = [(); 3].map(|()| [(); 8].map(|()| step(&mut rng)).join(","));
        let tellers = scripts.each_ref().map(String::as_str);
        let seen = rng.usize(1..120);
        // A child that never stops is killed wherever it has got to, even within a system call.
        let stop = if rng.bool() { seen } else { i32::MAX as usize };
        acknowledged += count(&bank.kill(bank.start("", stop, &tellers), "", seen), "Committed");
        for _ in 0..rng.usize(..3) {
            bank.lose("accounts", || rng.bool());
            bank.lose("log", || rng.bool());
            if bank.file("accounts").exists() && rng.bool() {
                // The start of one more record, after the last whole one.
                bank.edit("log", |log| {
                    log.truncate(log.len() / RECORD * RECORD);
                    log.extend(&b"99 changes 0 from 100 to 70"[..rng.usize(1..28)]);
                });
            }
            bank.kill_at("", rng.usize(1..12), &[]);
        }
    }
    bank.recover();
    assert!(acknowledged > 0);
}

fn a_second_run_tells_what_it_recovered() {
    let bank = Bank::new();
    let [first, second] = [(); 2].map(|()| {
        let output = bank.example();
        assert!(output.status.success());
        assert_eq!(bank.in_file().iter().sum::<i64>(), 425);
        String::from_utf8(output.stdout).unwrap()
    });
    assert!(first.starts_with("checkpoint: [100, 100, 100, 100]") && first.contains("overdrawn"));
    let (recovery, rest) = second.split_once("checkpoint: ").unwrap();
    assert!(recovery.contains("undid") && recovery.contains("redid"));
    assert!(rest.starts_with("[100, 100, 90, 110], in all 400"));
}

fn bad_arguments_get_the_usage() {
    for arguments in [&[][..], &[""], &["--help"], &["one", "two"]] {
        let output = example(arguments);
        assert!(output.status.code() == Some(2) && output.stderr.starts_with(b"usage"));
    }
}

fn assert_refused(bank: &Bank, message: &str) {
    let files = || ["accounts", "log"].map(|name| fs::read(bank.file(name)).ok());
    let (before, output) = (files(), bank.example());
    let error = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.code() == Some(1) && error.contains(message), "{error:?}");
    assert_eq!(files(), before);
}

fn damage_is_named_and_left_alone() {
    let refused = |message: &str, damage: &dyn Fn(&Bank)| {
        let mut bank = Bank::new();
        bank.kill_at("Committed", 1, &[SCRIPT]);
        damage(&bank);
        assert_refused(&bank, message);
    };
    for name in ["accounts", "log"] {
        refused(&format!("{name}: line 2 is damaged"), &|bank| {
            bank.edit(name, |file| file[RECORD + 17] ^= 1)
        });
        refused(&format!("{name}: "), &|bank| fs::remove_file(bank.file(name)).unwrap());
    }
    refused("line 4 is damaged", &|bank| bank.edit("accounts", |file| file.truncate(3 * RECORD)));
}

fn a_ledger_in_use_is_refused() {
    let bank = Bank::new();
    let mut holder = bank.start("Finished", 1, &[]);
    let mut lines = BufReader::new(holder.stdout.take().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap() == "Finished"));
    assert_refused(&bank, "in use");
    // This closes its input first, which ends it.
    holder.wait().unwrap();
}
