//! A folder of pools, and the command lines that use it.

use crate::process::{Outcome, Process, until};
use crate::puppet;
use serde_json::Value;
use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use tempfile::TempDir;

const SEINPAAL: &str = env!("CARGO_BIN_EXE_seinpaal");

pub struct Lab(TempDir);

impl Lab {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// The working folder of every command, and its home.
    pub fn home(&self) -> &Path {
        self.0.path()
    }

    pub fn pools(&self) -> PathBuf {
        self.home().join("pools")
    }

    /// Splits `line` at spaces. The words `seinpaal` and `puppet` stand for those programs.
    pub fn command(&self, line: &str) -> Command {
        let mut words = line.split(' ').flat_map(|word| match word {
            "seinpaal" => vec![PathBuf::from(SEINPAAL)],
            "puppet" => vec![env::current_exe().unwrap(), puppet::FLAG.into()],
            _ => vec![word.into()],
        });
        let mut command = Command::new(words.next().unwrap());
        command.args(words).current_dir(self.home());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        // The tests may themselves be a job.
        for (name, _) in env::vars_os() {
            if name.to_string_lossy().starts_with("SEINPAAL_") {
                command.env_remove(name);
            }
        }
        command.env("SEINPAAL_DIR", self.pools()).env("HOME", self.home()).env("NO_COLOR", "1");
        #[cfg(target_os = "linux")]
        crate::linux::isolate(&mut command);
        command
    }

    pub fn start(&self, line: &str) -> Process {
        Process::start(&mut self.command(line))
    }

    #[track_caller]
    pub fn run(&self, line: &str) -> Outcome {
        self.start(line).finish()
    }

    /// Makes the default pool.
    #[track_caller]
    pub fn create(&self, sizes: &str) {
        self.run(&format!("seinpaal create {sizes}")).ok();
    }

    /// A job whose puppet has started.
    #[track_caller]
    pub fn holder(&self, request: &str) -> Process {
        let job = self.start(&format!("seinpaal run {request} -- puppet"));
        job.ready();
        job
    }

    /// A job that has joined the default pool's queue.
    #[track_caller]
    pub fn waiter(&self, request: &str) -> Process {
        let job = self.start(&format!("seinpaal run {request} -- puppet"));
        until("it waits", || self.column("waiters", "pid").contains(&job.id().into()));
        job
    }

    /// Of the default pool.
    #[track_caller]
    pub fn status(&self) -> Value {
        serde_json::from_str(&self.run("seinpaal status --json").ok()).unwrap()
    }

    /// One field of each entry in one of the status's lists.
    #[track_caller]
    pub fn column(&self, list: &str, field: &str) -> Vec<Value> {
        self.status()[list].as_array().unwrap().iter().map(|entry| entry[field].clone()).collect()
    }

    #[track_caller]
    pub fn available(&self) -> Vec<Value> {
        self.column("semaphores", "available")
    }
}
