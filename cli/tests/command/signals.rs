//! Signals that come from other processes, and what the command inherits.

use crate::lab::Lab;
use crate::linux::*;
use crate::process::{Process, until};
use libc::{SIGCHLD, SIGCONT, SIGHUP, SIGINT, SIGKILL, SIGPIPE, SIGTERM, SIGUSR1, SIGWINCH};
use std::os::unix::process::ExitStatusExt;

tests! {
    every_catchable_signal_is_passed_on_once,
    a_queued_signal_keeps_its_value,
    a_signal_from_the_command_is_not_sent_back,
    a_command_that_a_signal_ends_gives_128_and_its_number,
    a_signal_ends_a_wait,
    a_stopped_waiter_is_passed_over,
    a_command_that_is_stopped_alone_can_be_continued_alone,
    the_command_inherits_the_mask_and_the_ignored_signals,
    closed_streams_stay_closed_and_spoil_no_pool,
}

fn every_catchable_signal_is_passed_on_once(lab: &Lab) {
    let job = lab.holder("cpu=1");
    job.ask("catch");
    for signal in catchable() {
        send(job.id(), signal);
        expect_signal(&job, signal);
    }
    expect_no_signal(&job);
    assert_eq!(job.finish().ok(), "");
}

fn a_queued_signal_keeps_its_value(lab: &Lab) {
    let job = lab.holder("cpu=1");
    job.ask("catch");
    let value = libc::sigval { sival_ptr: std::ptr::without_provenance_mut(77) };
    // SAFETY: the value is never followed as a pointer.
    unsafe { libc::sigqueue(job.id() as i32, libc::SIGRTMIN(), value) };
    assert_eq!(job.line(), format!("signal {} 77", libc::SIGRTMIN()));
}

fn a_signal_from_the_command_is_not_sent_back(lab: &Lab) {
    let job = lab.holder("cpu=1");
    job.ask("catch");
    assert_eq!(job.ask(&format!("signal-parent {SIGTERM}")), "done");
    expect_no_signal(&job);
}

fn a_command_that_a_signal_ends_gives_128_and_its_number(lab: &Lab) {
    lab.create("cpu=1");
    for signal in [SIGHUP, SIGINT, SIGTERM, SIGPIPE, libc::SIGRTMIN()] {
        let mut job = lab.start("seinpaal run cpu=1 -- cat");
        assert_eq!(job.ask("started"), "started");
        send(job.id(), signal);
        assert_eq!(job.exit().code(), Some(128 + signal));
    }
    let mut job = lab.holder("cpu=1");
    job.tell(&format!("raise {SIGKILL}"));
    assert_eq!(job.exit().code(), Some(137));
    assert_eq!(lab.available(), [1]);
}

fn a_signal_ends_a_wait(lab: &Lab) {
    lab.create("cpu=1");
    let _holder = lab.holder("cpu=1");
    for signal in [SIGHUP, SIGINT, SIGTERM, SIGPIPE] {
        let mut waiter = lab.waiter("cpu=1");
        send(waiter.id(), signal);
        assert_eq!(waiter.exit().signal(), Some(signal));
        assert!(lab.column("waiters", "pid").is_empty());
    }
}

fn a_stopped_waiter_is_passed_over(lab: &Lab) {
    lab.create("cpu=1");
    let holder = lab.holder("cpu=1");
    let (first, second) = (lab.waiter("cpu=1"), lab.waiter("cpu=1"));
    // It might be stopped inside the pool's lock, unless it is asleep.
    until("it is stopped in its sleep", || {
        send(first.id(), SIGCONT);
        stop(first.id());
        let call = std::fs::read_to_string(format!("/proc/{}/syscall", first.id())).unwrap();
        [libc::SYS_futex, libc::SYS_restart_syscall]
            .iter()
            .any(|n| call.starts_with(&format!("{n} ")))
    });
    holder.finish().ok();
    second.ready();
    assert_eq!(lab.column("waiters", "stalled"), [true]);
    assert!(lab.run("seinpaal status").ok().contains(&format!("{} (stalled)", first.id())));
    send(first.id(), SIGCONT);
    second.finish().ok();
    first.ready();
}

fn a_command_that_is_stopped_alone_can_be_continued_alone(lab: &Lab) {
    let job = lab.start("seinpaal run cpu=1 -- puppet");
    let command = job.ready();
    stop(command);
    settle(job.id());
    send(command, SIGCONT);
    job.finish().ok();
}

fn the_command_inherits_the_mask_and_the_ignored_signals(lab: &Lab) {
    let seen = |wrapper: &str, ignored: &'static [i32], blocked: &'static [i32]| {
        let mut command = lab.command(&format!("{wrapper}cat"));
        // SAFETY: every call is async-signal-safe, and the set is plain integers.
        unsafe {
            before_exec(&mut command, move || {
                let mut mask = std::mem::zeroed();
                blocked.iter().for_each(|&signal| _ = libc::sigaddset(&mut mask, signal));
                ignored.iter().for_each(|&signal| _ = libc::signal(signal, libc::SIG_IGN));
                libc::sigprocmask(libc::SIG_SETMASK, &mask, std::ptr::null_mut())
            });
        }
        let job = Process::start(command.args(["-", "/proc/self/status"]));
        let status = job.finish().ok();
        let lines =
            status.lines().filter(|line| line.contains("SigBlk") || line.contains("SigIgn"));
        lines.map(String::from).collect::<Vec<_>>()
    };
    let cases: [(&[i32], &[i32]); 3] = [
        (&[], &[]),
        (&[SIGHUP, SIGCHLD, SIGPIPE, SIGWINCH], &[SIGUSR1]),
        (&[SIGINT], &[SIGCHLD, SIGPIPE]),
    ];
    for (ignored, blocked) in cases {
        let unwrapped = seen("", ignored, blocked);
        assert_eq!(unwrapped.len(), 2);
        assert_eq!(seen("seinpaal run cpu=1 -- ", ignored, blocked), unwrapped);
    }
}

fn closed_streams_stay_closed_and_spoil_no_pool(lab: &Lab) {
    lab.create("cpu=1");
    let code = |line: &str| {
        let mut command = lab.command(line);
        // SAFETY: `close` is async-signal-safe.
        unsafe { before_exec(&mut command, || libc::close(0) | libc::close(1) | libc::close(2)) };
        Process::start(&mut command).exit().code()
    };
    for stream in 0..3 {
        let line = format!("seinpaal run cpu=1 -- test -e /proc/self/fd/{stream}");
        assert_eq!(code(&line), Some(1));
    }
    assert_eq!(code("seinpaal run cpu=2 -- true"), Some(125));
    assert_eq!(code("seinpaal status"), Some(0));
    assert_eq!(lab.available(), [1]);
}
