//! On a terminal: its keys, its hang-up, job control, and the word that a job is waiting.

use crate::lab::Lab;
use crate::linux::*;
use crate::process::{Lines, Process, until};
use libc::{SIGCONT, SIGHUP, SIGINT, SIGQUIT, SIGTSTP};
use std::fs::File;
use std::io::Write;
use std::os::fd::{AsRawFd, FromRawFd};
use std::os::unix::fs::OpenOptionsExt;
use std::process::Command;

tests! {
    each_key_signals_the_command_once,
    a_key_reaches_a_command_that_left_the_group,
    ctrl_c_ends_a_shell_loop,
    a_hang_up_reaches_the_command_of_a_session_leader,
    a_job_stops_and_continues_under_a_shell,
    kill_stops_and_continues_both,
    a_job_says_what_it_waits_for,
    a_job_that_need_not_wait_says_nothing,
}

const CTRL_C: u8 = 3;
const CTRL_Z: u8 = 26;
const CTRL_BACKSLASH: u8 = 28;

/// The side that the user is on. Dropping it hangs up.
struct Terminal(File);

impl Terminal {
    /// Starts `command` with a new terminal as its controlling one, and its standard error.
    fn start(mut command: Command) -> (Self, Process) {
        let mut options = File::options();
        let user = options.read(true).write(true).custom_flags(libc::O_NOCTTY);
        let user = user.open("/dev/ptmx").unwrap();
        // SAFETY: the descriptor from `TIOCGPTPEER` is new, and `ioctl` is async-signal-safe.
        unsafe {
            assert_eq!(libc::unlockpt(user.as_raw_fd()), 0);
            let flags = libc::O_RDWR | libc::O_NOCTTY | libc::O_CLOEXEC;
            let program = libc::ioctl(user.as_raw_fd(), libc::TIOCGPTPEER, flags);
            assert_ne!(program, -1);
            command.stderr(File::from_raw_fd(program));
            before_exec(&mut command, || libc::ioctl(2, libc::TIOCSCTTY, 0));
        }
        (Self(user), Process::start(&mut command))
    }

    /// Runs `script` in bash, where `"$@"` is a job.
    fn shell(lab: &Lab, script: &str) -> (Self, Process) {
        std::fs::write(lab.home().join("script"), script).unwrap();
        Self::start(lab.command("bash script seinpaal run cpu=1 -- puppet"))
    }

    fn press(&self, key: u8) {
        (&self.0).write_all(&[key]).unwrap();
    }

    fn screen(self) -> Lines {
        Lines::of(Some(self.0))
    }
}

/// A job on a terminal, whose command reports its signals.
fn catching(lab: &Lab) -> (Terminal, Process) {
    let (terminal, job) = Terminal::start(lab.command("seinpaal run cpu=1 -- puppet"));
    job.ready();
    job.ask("catch");
    (terminal, job)
}

fn wrapper_of(command: u32) -> u32 {
    field(command, "PPid").parse().unwrap()
}

fn each_key_signals_the_command_once(lab: &Lab) {
    let (terminal, job) = catching(lab);
    for (key, signal) in [(CTRL_C, SIGINT), (CTRL_BACKSLASH, SIGQUIT), (CTRL_Z, SIGTSTP)] {
        // With the wrapper held back, a second signal can't merge with the first.
        stop(job.id());
        terminal.press(key);
        expect_signal(&job, signal);
        send(job.id(), SIGCONT);
        expect_signal(&job, SIGCONT);
        expect_no_signal(&job);
        // Continuing discards a pending Ctrl-Z, so try each key on a running wrapper too.
        terminal.press(key);
        expect_signal(&job, signal);
        expect_no_signal(&job);
    }
    job.finish().ok();
}

fn a_key_reaches_a_command_that_left_the_group(lab: &Lab) {
    let (terminal, job) = catching(lab);
    job.ask("leave-group");
    terminal.press(CTRL_C);
    expect_signal(&job, SIGINT);
    expect_no_signal(&job);
}

fn ctrl_c_ends_a_shell_loop(lab: &Lab) {
    lab.create("cpu=1");
    let (terminal, mut shell) = Terminal::shell(lab, r#"for _ in 1 2; do "$@"; done"#);
    shell.ready();
    settle(shell.id());
    terminal.press(CTRL_C);
    assert!(!shell.exit().success());
    assert_eq!(shell.finish().stdout, "");
    assert_eq!(lab.available(), [1]);
}

fn a_hang_up_reaches_the_command_of_a_session_leader(lab: &Lab) {
    let (terminal, job) = catching(lab);
    drop(terminal);
    expect_signal(&job, SIGHUP);
    expect_signal(&job, SIGCONT);
    expect_no_signal(&job);
}

fn a_job_stops_and_continues_under_a_shell(lab: &Lab) {
    lab.create("cpu=1");
    let resume = "echo $?; read; fg >/dev/null\n".repeat(3);
    let (terminal, shell) = Terminal::shell(lab, &format!("set -m; \"$@\"\n{resume}echo $?"));
    let command = shell.ready();
    let wrapper = wrapper_of(command);
    let ways: [&dyn Fn(); 3] =
        [&|| terminal.press(CTRL_Z), &|| send(wrapper, SIGTSTP), &|| send(command, SIGTSTP)];
    for suspend in ways {
        suspend();
        assert_eq!(shell.line(), (128 + SIGTSTP).to_string());
        assert!(is_stopped(wrapper) && is_stopped(command));
        assert_eq!(lab.available(), [0]);
        shell.tell("");
        until("the command continues", || !is_stopped(command));
        settle(wrapper);
    }
    assert_eq!(shell.ask("exit 7"), "7");
}

fn kill_stops_and_continues_both(lab: &Lab) {
    // The shell stays, because the kernel doesn't stop a group that has no parent in its session.
    let (_terminal, shell) = Terminal::shell(lab, r#"set -m; "$@" & wait -f $!"#);
    let command = shell.ready();
    let wrapper = wrapper_of(command);
    for signal in [SIGTSTP, libc::SIGTTIN, libc::SIGTTOU] {
        send(wrapper, signal);
        until("both stop", || is_stopped(wrapper) && is_stopped(command));
        send(wrapper, SIGCONT);
        assert_eq!(shell.ask("echo awake"), "awake");
    }
    shell.finish();
}

fn a_job_says_what_it_waits_for(lab: &Lab) {
    lab.create("cpu=2 mem=4G");
    let holder = lab.holder("mem=3G");
    let (terminal, job) = Terminal::start(lab.command("seinpaal run cpu=1 mem=1.5G -- puppet"));
    let screen = terminal.screen();
    assert_eq!(
        screen.next().unwrap(),
        "seinpaal: waiting for cpu=1 mem=1.5G from pool `machine` (free: mem=1G)"
    );
    holder.finish().ok();
    job.ready();
    job.finish().ok();
    assert_eq!(screen.rest(), "");
}

fn a_job_that_need_not_wait_says_nothing(lab: &Lab) {
    let (terminal, job) = Terminal::start(lab.command("seinpaal run cpu=1 -- puppet"));
    let screen = terminal.screen();
    job.ready();
    job.tell("warn from the command");
    job.finish().ok();
    assert_eq!(screen.rest(), "from the command\n");
}
