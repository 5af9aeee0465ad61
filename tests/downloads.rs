//! The downloads example, run as a process. As in `checksum.rs`, this program holds the example's
//! source, and starts a copy of itself.

mod common;
#[path = "../examples/downloads.rs"]
mod downloads;

use libtest_mimic::{Arguments, Trial};
use std::env;
use std::process::{Command, ExitCode, Termination};

const AS_EXAMPLE: &str = "SEINPAAL_RUN_DOWNLOADS";

fn main() -> ExitCode {
    if env::var_os(AS_EXAMPLE).is_some() {
        return downloads::main().report();
    }
    let trial = |name, test: fn()| {
        Trial::test(name, move || {
            common::within_limit(test);
            Ok(())
        })
    };
    let trials = vec![
        trial("tasks_and_threads_download_every_file", tasks_and_threads_download_every_file),
        trial("a_bad_count_gets_the_usage", a_bad_count_gets_the_usage),
        #[cfg(unix)]
        trial("ctrl_c_stops_those_who_wait", ctrl_c_stops_those_who_wait),
    ];
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

fn downloads(files: &str) -> Command {
    let mut command = Command::new(env::current_exe().unwrap());
    command.arg(files).env(AS_EXAMPLE, "1");
    command
}

fn tasks_and_threads_download_every_file() {
    let output = downloads("9").output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    assert_eq!(["by a task", "by a thread"].map(|by| text.matches(by).count()), [6, 3]);
    assert!(output.status.success());
}

fn a_bad_count_gets_the_usage() {
    let output = downloads("many").output().unwrap();
    assert!(output.status.code() == Some(2) && output.stderr.starts_with(b"usage"));
}

/// Left alone, it would run for longer than the test may.
#[cfg(unix)]
fn ctrl_c_stops_those_who_wait() {
    use std::io::{BufRead, BufReader};
    use std::process::Stdio;

    let mut child = downloads("3000").stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert!(lines.next().unwrap().contains("downloaded"));
    // SAFETY: the call takes only numbers, and the process is our child.
    assert_eq!(unsafe { libc::kill(child.id() as libc::pid_t, libc::SIGINT) }, 0);
    let (finished, stopped): (Vec<_>, Vec<_>) = lines.partition(|line| line.contains("downloaded"));
    // A download that was cut off would have no line here.
    assert_eq!(1 + finished.len() + stopped.len(), 3000);
    assert!(!stopped.is_empty() && stopped.iter().all(|line| line.ends_with("not begun")));
    assert_eq!(child.wait().unwrap().code(), Some(1));
}
