//! Options, progress and tables, for the benchmarks that have their own `main`.

use std::num::NonZeroU16;
use std::path::{Path, PathBuf};
use std::{env, fs, process};

use indicatif::{ProgressBar, ProgressStyle};

/// Parses the command line. Only `cargo bench` passes `--bench`: without it this is
/// `cargo test --all-targets`, which has no time for measurements, and the process ends.
pub fn options<T: clap::Parser>() -> T {
    if !env::args_os()
        .any(|argument| ["--bench", "--help", "-h"].iter().any(|flag| argument == *flag))
    {
        eprintln!("Nothing measured: use `cargo bench`, or pass --bench.");
        process::exit(0);
    }
    T::parse_from(env::args_os().filter(|argument| argument != "--bench"))
}

/// Ends the process as clap does for a bad option.
pub fn refuse<T: clap::CommandFactory>(reason: impl std::fmt::Display) -> ! {
    T::command().error(clap::error::ErrorKind::ValueValidation, reason).exit()
}

/// The options of every benchmark that has its own `main`.
#[derive(clap::Args)]
pub struct Rounds {
    /// The most rounds that each contestant gets
    #[arg(long, default_value = "15")]
    pub rounds: NonZeroU16,
    /// Further rounds of half a second, which find the shares and the longest waits
    #[arg(long, default_value = "3", value_name = "ROUNDS")]
    pub long_rounds: u16,
    /// The timed part of a round, in milliseconds; slow workloads take more
    #[arg(long, default_value = "25", value_name = "MS")]
    pub round_ms: NonZeroU16,
    /// The most that repeating rounds with stolen time may add to the run's time
    #[arg(long, default_value = "20", value_name = "PERCENT")]
    pub repeat_limit: u16,
}

impl Rounds {
    /// The sentence on the long rounds, for a report's method.
    pub fn describe_long_ones(&self) -> String {
        match self.long_rounds {
            0 => "No rounds were run for the shares and the longest waits.".into(),
            count => format!(
                "Shares and longest waits are medians of {count} further rounds of at least half a \
                 second, in which every wait is timed. Where the ordinary rounds are as long, the \
                 shares are theirs."
            ),
        }
    }
}

/// Finds `file` from the root of the repository, and refuses it now, and not after minutes of
/// measuring, if it can't be written. It keeps what it holds until then.
pub fn writable<T: clap::CommandFactory>(file: &Path) -> PathBuf {
    // Cargo starts a benchmark in its package's folder, one below the root.
    let package = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default());
    let file = package.with_file_name("").join(file);
    let open = || fs::File::options().create(true).append(true).open(&file);
    if let Err(error) = file.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| open()) {
        refuse::<T>(format!("cannot write to {}: {error}", file.display()));
    }
    file
}

/// Writes `file`, or ends the process with the reason.
pub fn save(file: &Path, text: &str) {
    if let Err(error) = fs::write(file, text) {
        eprintln!("error: cannot write to {}: {error}", file.display());
        process::exit(1);
    }
}

/// A bar on standard error, or a line per round where that is not a terminal.
pub struct Progress {
    bar: ProgressBar,
    rounds: usize,
}

impl Progress {
    pub fn new(rounds: usize, cells: usize) -> Self {
        let style = ProgressStyle::with_template("{bar:30} {percent:>3}% {elapsed:>3} {wide_msg}");
        let bar = ProgressBar::new((rounds * cells) as u64);
        Self { bar: bar.with_style(style.expect("the template is valid")), rounds }
    }

    pub fn begin_round(&self, turn: usize) {
        if self.bar.is_hidden() {
            eprintln!(
                "round {} of {}, after {} s",
                turn + 1,
                self.rounds,
                self.bar.elapsed().as_secs()
            );
        }
    }

    pub fn begin_cell(&self, name: String) {
        self.bar.set_message(name);
        self.bar.inc(1);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

/// Prints a Markdown table whose columns also line up as plain text.
pub fn print_table<const N: usize>(header: [&str; N], rows: impl IntoIterator<Item = [String; N]>) {
    let mut lines = Vec::from_iter(rows);
    if lines.is_empty() {
        return;
    }
    lines.insert(0, header.map(String::from));
    let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max();
    let widths: [usize; N] = std::array::from_fn(|column| width(column).unwrap_or(0));
    lines.insert(1, widths.map(|width| "-".repeat(width)));
    for line in lines {
        let padded: Vec<_> =
            line.iter().zip(widths).map(|(text, n)| format!("{text:n$}")).collect();
        println!("| {} |", padded.join(" | "));
    }
    println!();
}
