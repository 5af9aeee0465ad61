//! The command line, and its help.

use crate::amount::Amount;
use crate::machine;
use clap::{Args, Parser, Subcommand, ValueHint};
use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

const EXAMPLES: &str = "\
Examples:
  seinpaal run cpu=2 mem=4G -- make
  seinpaal create --pool lab gpu=2 mem=60G
  seinpaal run --pool lab gpu=1 mem=24G --timeout 2h -- python train.py
  seinpaal status --pool lab

The default pool, `machine`, is made on first use from this machine's cores (cpu) and
memory (mem). Pools are kept in $SEINPAAL_DIR, or else in a folder of this user's own.";

const AMOUNTS: &str = "\
Amounts:
  A whole number, or a number with K, M, G, T, P or E. Every unit is a power of 1024, however
  it is spelled: 4G = 4g = 4GB = 4GiB = 4096M, and 1.5G = 1536M.";

const RUNNING: &str = "\
Environment:
  For a semaphore of at most 64 permits, the command is told which it has: SEINPAAL_GPU=0,1.

Exit status:
  The command's own, or 128 + n if signal n ended it
  124  Gave up waiting
  125  An error of seinpaal's own
  126  The command can't be run
  127  The command wasn't found";

/// Runs a command once its cores, memory and GPUs are all free
#[derive(Parser)]
#[command(name = "seinpaal", version, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub action: Action,
}

#[derive(Subcommand)]
pub enum Action {
    /// Wait until all the amounts are free, and hold them while a command runs
    #[command(after_help = format!("{AMOUNTS}\n\n{RUNNING}"))]
    Run(Request),
    /// Show what is in use, who holds it and who waits
    Status {
        #[command(flatten)]
        pool: PoolName,
        /// Print JSON, with exact amounts
        #[arg(long)]
        json: bool,
    },
    /// Make a pool
    #[command(after_help = AMOUNTS)]
    Create {
        #[command(flatten)]
        pool: PoolName,
        /// Its semaphores and their sizes, such as gpu=2 mem=60G
        #[arg(value_name = "NAME=AMOUNT", required = true)]
        sizes: Vec<Amount>,
    },
    /// Change the sizes of a pool's semaphores. Running jobs keep what they hold
    #[command(after_help = AMOUNTS)]
    Resize {
        #[command(flatten)]
        pool: PoolName,
        /// The new sizes, such as gpu=1
        #[arg(value_name = "NAME=AMOUNT", required = true)]
        sizes: Vec<Amount>,
    },
    /// Print the names of the pools
    List,
    /// Remove a pool. Waiting jobs fail, and running jobs go on
    Remove {
        /// The pool's name, or a path with a slash in it
        #[arg(long, value_name = "POOL")]
        pool: PathBuf,
    },
    /// Print a script that completes this command in a shell
    Completions {
        /// The shell that will read it
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub struct PoolName {
    /// The pool's name, or a path with a slash in it
    #[arg(long = "pool", value_name = "POOL", default_value = machine::POOL)]
    pub name: PathBuf,
}

#[derive(Args)]
pub struct Request {
    #[command(flatten)]
    pub pool: PoolName,
    /// Give up after waiting this long: 90 (seconds), 500ms, 10m, 1h30m
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    pub timeout: Option<Duration>,
    /// Give up at once if the command can't start now
    #[arg(long, conflicts_with = "timeout")]
    pub no_wait: bool,
    /// A lower number goes first
    #[arg(long, value_name = "N", default_value_t = 0, allow_negative_numbers = true)]
    pub priority: i64,
    /// What the command needs, such as cpu=2 mem=4G
    #[arg(value_name = "NAME=AMOUNT", required = true, value_parser = parse_claim)]
    pub claims: Vec<Amount>,
    /// The command and its arguments
    #[arg(last = true, required = true, value_hint = ValueHint::CommandName)]
    pub command: Vec<OsString>,
}

/// A word with no `=` is as likely the start of the command as a mistyped amount.
fn parse_claim(word: &str) -> Result<Amount, String> {
    word.parse().map_err(|why| match word.contains('=') {
        true => why,
        false => format!("{why}, and put -- before the command"),
    })
}

fn parse_time(text: &str) -> Result<Duration, &'static str> {
    let time = match text.parse() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => humantime::parse_duration(text).ok(),
    };
    time.ok_or("write a number of seconds, or a time such as 500ms, 10m, 1h30m or 2d")
}
