//! What the command is given, and how long it holds its permits.

use crate::lab::Lab;
use crate::process::{Process, until};
use std::ffi::OsString;

tests! {
    it_exits_as_its_command_does,
    a_command_that_cannot_start_gives_126_or_127,
    arguments_pass_untouched,
    streams_pass_untouched,
    a_job_learns_which_permits_it_has,
    the_permits_outlast_a_killed_wrapper,
    a_background_child_keeps_no_permits,
    nor_does_it_when_the_wrapper_was_killed,
    an_impossible_nested_run_fails_at_once,
    a_possible_nested_run_waits_its_turn,
}

fn it_exits_as_its_command_does(lab: &Lab) {
    for code in [0, 1, 42, 125, 255] {
        let job = lab.holder("cpu=1");
        job.tell(&format!("exit {code}"));
        let outcome = job.finish();
        assert_eq!((outcome.status.code(), &*outcome.stderr), (Some(code), ""));
    }
}

fn a_command_that_cannot_start_gives_126_or_127(lab: &Lab) {
    lab.create("cpu=1");
    std::fs::write(lab.home().join("notes.txt"), "not a program").unwrap();
    lab.run("seinpaal run cpu=1 -- no-such-program").fails(127, &["no-such-program"]);
    lab.run("seinpaal run cpu=1 -- ./notes.txt").fails(126, &["notes.txt"]);
    assert_eq!(lab.available(), [1]);
}

fn arguments_pass_untouched(lab: &Lab) {
    #[cfg(unix)]
    let not_unicode = std::os::unix::ffi::OsStringExt::from_vec(vec![b'a', 0xff]);
    #[cfg(windows)]
    let not_unicode = std::os::windows::ffi::OsStringExt::from_wide(&[0x61, 0xd800]);
    let words = ["", "a b", "--", "--help", "--pool", "cpu=1", "*", "$HOME", "\"'\\", "é\n"];
    let words: Vec<_> = words.map(OsString::from).into_iter().chain([not_unicode]).collect();
    let job = Process::start(lab.command("seinpaal run cpu=1 -- puppet").args(&words));
    job.ready();
    assert_eq!(job.ask("args"), format!("{words:?}"));
}

fn streams_pass_untouched(lab: &Lab) {
    let job = lab.holder("cpu=1");
    job.tell("echo out\nwarn err");
    let outcome = job.finish();
    assert_eq!((&*outcome.stdout, &*outcome.stderr), ("out\n", "err\n"));
}

fn a_job_learns_which_permits_it_has(lab: &Lab) {
    lab.create("gpu=3 usb-port=64 seat=65");
    let first = lab.holder("gpu=2 usb-port=1 seat=1");
    let second = lab.holder("gpu=1");
    assert_eq!(first.ask("env SEINPAAL_GPU"), "0,1");
    assert_eq!(first.ask("env SEINPAAL_USB_PORT"), "0");
    assert_eq!(first.ask("env SEINPAAL_SEAT"), "unset");
    assert_eq!(second.ask("env SEINPAAL_GPU"), "2");
    assert_eq!(second.ask("env SEINPAAL_USB_PORT"), "unset");
    first.finish().ok();
    assert_eq!(lab.holder("gpu=2").ask("env SEINPAAL_GPU"), "0,1");
}

/// A job that holds the only permit, and whose wrapper is dead.
fn orphan(lab: &Lab) -> Process {
    lab.create("cpu=1");
    let mut job = lab.holder("cpu=1");
    until("the pool knows the command", || lab.column("holders", "child")[0].is_u64());
    job.kill();
    lab.run("seinpaal run cpu=1 --timeout 300ms -- puppet").fails(124, &[]);
    job
}

fn the_permits_outlast_a_killed_wrapper(lab: &Lab) {
    let job = orphan(lab);
    let waiter = lab.waiter("cpu=1");
    assert_eq!(job.ask("echo alive"), "alive");
    job.tell("exit 0");
    waiter.ready();
}

fn a_background_child_keeps_no_permits(lab: &Lab) {
    lab.create("cpu=1");
    let mut job = lab.holder("cpu=1");
    job.tell("abandon");
    job.ready();
    assert!(job.exit().success());
    lab.holder("cpu=1 --no-wait");
    assert_eq!(job.ask("echo alive"), "alive");
}

fn nor_does_it_when_the_wrapper_was_killed(lab: &Lab) {
    let job = orphan(lab);
    job.tell("abandon");
    job.ready();
    lab.holder("cpu=1");
    assert_eq!(job.ask("echo alive"), "alive");
}

fn an_impossible_nested_run_fails_at_once(lab: &Lab) {
    lab.create("cpu=2 mem=1G");
    lab.create("--pool other cpu=1");
    for ancestors in [
        "seinpaal run cpu=2 --",
        "seinpaal run cpu=1 -- seinpaal run cpu=1 --",
        "seinpaal run cpu=2 -- seinpaal run --pool other cpu=1 --",
    ] {
        lab.run(&format!("{ancestors} seinpaal run mem=1M cpu=1 -- puppet")).fails(125, &["cpu"]);
    }
    assert_eq!(lab.available(), [2, 1 << 30]);
}

fn a_possible_nested_run_waits_its_turn(lab: &Lab) {
    lab.create("cpu=2");
    let other = lab.holder("cpu=1");
    let nested = lab.start("seinpaal run cpu=1 -- seinpaal run cpu=1 -- puppet");
    until("the inner run waits", || lab.column("waiters", "pid").len() == 1);
    other.finish().ok();
    nested.ready();
    assert_eq!(lab.available(), [0]);
    nested.finish().ok();
    assert_eq!(lab.available(), [2]);
}
