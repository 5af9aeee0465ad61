//! The `seinpaal` command: runs a job once everything it needs from a pool is free.

// On Unix the entry point is in `sys::unix::start`, which says why.
#![cfg_attr(all(unix, not(test)), no_main)]

mod amount;
mod args;
mod escape;
mod failure;
mod machine;
mod output;
mod pools;
mod run;
mod status;
mod sys;

use args::{Action, Arguments};
use clap::{CommandFactory, Parser};
use failure::Failure;
use std::ffi::OsString;

#[cfg(windows)]
fn main() {
    std::process::exit(exit_code(std::env::args_os()));
}

/// Does what the command line says, and reports any failure.
fn exit_code(words: impl Iterator<Item = OsString>) -> i32 {
    match Arguments::try_parse_from(words) {
        Ok(arguments) => perform(arguments.action).unwrap_or_else(|failure| failure.report()),
        Err(usage) => {
            sys::survive_closed_pipes();
            let _ = usage.print();
            if usage.use_stderr() { failure::OWN_ERROR } else { 0 }
        }
    }
}

fn perform(action: Action) -> Result<i32, Failure> {
    match action {
        Action::Run(request) => return run::run(&request),
        Action::Status { pool, json } => status::show(&pool.name, json),
        Action::Create { pool, sizes } => pools::create(&pool.name, &sizes),
        Action::Resize { pool, sizes } => pools::resize(&pool.name, &sizes),
        Action::List => pools::list(),
        Action::Remove { pool } => pools::remove(&pool),
        Action::Completions { shell } => {
            // Into memory first, because `generate` panics if a write fails.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "seinpaal", &mut script);
            output::print(script)
        }
    }?;
    Ok(0)
}
