//! A process under test. Every wait has a limit, and nothing of it outlives its handle.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdin, Command, ExitStatus};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(60);

#[track_caller]
pub fn until(what: &str, mut is_so: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_so() {
        assert!(start.elapsed() < PATIENCE, "waited in vain until {what}");
        thread::sleep(Duration::from_millis(2));
    }
}

/// The lines of a stream, as they come.
pub struct Lines(Receiver<String>);

impl Lines {
    pub fn of(stream: Option<impl Read + Send + 'static>) -> Self {
        let (sender, receiver) = mpsc::channel();
        if let Some(stream) = stream {
            let mut lines = BufReader::new(stream).lines().map_while(Result::ok);
            thread::spawn(move || lines.try_for_each(|line| sender.send(line)));
        }
        Self(receiver)
    }

    /// `None` once every writer has gone.
    #[track_caller]
    pub fn next(&self) -> Option<String> {
        let line = self.0.recv_timeout(PATIENCE);
        assert_ne!(line, Err(RecvTimeoutError::Timeout), "neither a line nor the end came");
        line.ok()
    }

    pub fn rest(&self) -> String {
        std::iter::from_fn(|| self.next()).map(|line| line + "\n").collect()
    }
}

#[derive(Debug)]
pub struct Outcome {
    pub status: ExitStatus,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    /// It succeeded and complained of nothing. Returns its output.
    #[track_caller]
    pub fn ok(self) -> String {
        assert!(self.status.success() && self.stderr.is_empty(), "{self:?}");
        self.stdout
    }

    /// It exited with `code`, with no output, and its complaint has each of `parts`.
    #[track_caller]
    pub fn fails(self, code: i32, parts: &[&str]) {
        assert_eq!((self.status.code(), &*self.stdout), (Some(code), ""), "{self:?}");
        for part in parts {
            assert!(self.stderr.contains(part), "no {part:?} in {self:?}");
        }
    }
}

pub struct Process {
    child: Child,
    stdin: Option<ChildStdin>,
    stdout: Lines,
    stderr: Lines,
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        let mut child = command.spawn().unwrap();
        let (stdout, stderr) = (Lines::of(child.stdout.take()), Lines::of(child.stderr.take()));
        Self { stdin: child.stdin.take(), stdout, stderr, child }
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    #[track_caller]
    pub fn line(&self) -> String {
        let Some(line) = self.stdout.next() else { panic!("it ended: {}", self.stderr.rest()) };
        line
    }

    /// Waits for a puppet to start, and returns its id.
    #[track_caller]
    pub fn ready(&self) -> u32 {
        self.line().strip_prefix("ready ").unwrap().parse().unwrap()
    }

    pub fn tell(&self, order: &str) {
        self.stdin.as_ref().unwrap().write_all(format!("{order}\n").as_bytes()).unwrap();
    }

    #[track_caller]
    pub fn ask(&self, order: &str) -> String {
        self.tell(order);
        self.line()
    }

    /// Kills this process, but not its children.
    pub fn kill(&mut self) {
        self.child.kill().unwrap();
        self.exit();
    }

    #[track_caller]
    pub fn exit(&mut self) -> ExitStatus {
        until("it exits", || self.child.try_wait().unwrap().is_some());
        self.child.wait().unwrap()
    }

    /// Ends its input, and waits for it and for all that share its output.
    #[track_caller]
    pub fn finish(mut self) -> Outcome {
        self.stdin = None;
        Outcome { status: self.exit(), stdout: self.stdout.rest(), stderr: self.stderr.rest() }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.stdin = None;
        if let Ok(None) = self.child.try_wait() {
            #[cfg(unix)]
            // SAFETY: it touches no memory. The group is the child's, which is not yet reaped.
            unsafe {
                libc::killpg(self.id() as i32, libc::SIGKILL)
            };
            let _ = self.child.kill();
            let _ = self.child.wait();
        }
        // A puppet that is left holds the output until it has seen the end of its input.
        while self.stdout.0.recv_timeout(PATIENCE).is_ok() {}
    }
}
