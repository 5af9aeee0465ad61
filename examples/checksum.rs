//! Hashes every regular file under a directory in parallel, within a budget of open files and a
//! budget of memory, and prints what `sha256sum` would.
//!
//! ```text
//! cargo run --release --example checksum -- --threads 32 --open-files 4 --memory 8MB DIR
//! ```
//!
//! A file takes its descriptor and its buffer's bytes in one `swait`, so a thread that waits for
//! memory never sits on a descriptor that a smaller file could use.

use bytesize::ByteSize;
use clap::Parser;
use indicatif::{ProgressBar, ProgressStyle};
use memmap2::MmapMut;
use seinpaal::{Claim, Semaphore, swait};
use sha2::{Digest, Sha256};
use std::fs::File;
use std::io::{self, ErrorKind, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::thread;
use walkdir::{DirEntry, WalkDir};

/// The smallest buffer. A file that calls itself empty, as those in `/proc` do, may not be.
const PAGE: usize = 4 << 10;
/// The buffer of a file that is streamed, because it is larger than the budget.
const CHUNK: usize = 1 << 20;

/// Prints the SHA-256 of every regular file under DIR, as sha256sum would. Follows no links.
#[derive(Parser)]
struct Options {
    /// Threads that hash
    #[arg(long, value_name = "N", default_value = "8", value_parser = count)]
    threads: usize,
    /// Files open at once. The walk holds a directory open besides
    #[arg(long, value_name = "N", default_value = "8", value_parser = count)]
    open_files: usize,
    /// Buffer space in use at once, such as 65536, 8MB or 1GiB
    #[arg(long, value_name = "BYTES", default_value = "64MiB", value_parser = bytes)]
    memory: usize,
    /// Where to start
    #[arg(default_value = ".")]
    dir: PathBuf,
}

fn count(text: &str) -> Result<usize, String> {
    usable(text.parse::<u64>().map_err(|error| error.to_string())?)
}

fn bytes(text: &str) -> Result<usize, String> {
    usable(text.parse::<ByteSize>()?.as_u64())
}

fn usable(amount: u64) -> Result<usize, String> {
    match usize::try_from(amount) {
        Ok(0) => Err("with a budget of zero no file could ever be read: give at least 1".into()),
        Ok(amount) if amount <= Semaphore::MAX_PERMITS => Ok(amount),
        _ => Err(format!("the most that can be counted is {}", Semaphore::MAX_PERMITS)),
    }
}

/// A semaphore, and the most of it that has been seen in use.
struct Budget {
    free: Semaphore,
    peak: AtomicUsize,
}

impl Budget {
    fn new(total: usize) -> Self {
        // Small files may overtake a large one that waits for room, but not for ever.
        Self { free: Semaphore::bounded(total), peak: AtomicUsize::new(0) }
    }

    fn total(&self) -> usize {
        self.free.max_permits()
    }

    fn note_use(&self) {
        self.peak.fetch_max(self.total() - self.free.available_permits(), Relaxed);
    }
}

struct Job {
    files: Budget,
    memory: Budget,
    progress: ProgressBar,
    failed: AtomicBool,
}

impl Job {
    fn hash(&self, path: &Path) -> io::Result<impl AsRef<[u8]>> {
        let bytes = match usize::try_from(path.symlink_metadata()?.len()) {
            Ok(size) if size <= self.memory.total() => size.max(PAGE),
            _ => CHUNK,
        };
        let bytes = bytes.min(self.memory.total());

        // Both or neither. Declared first, so given back last: after the file and the buffer.
        let _held = swait([Claim::new(&self.files.free, 1), Claim::new(&self.memory.free, bytes)])?;
        self.files.note_use();
        self.memory.note_use();

        let mut file = File::open(path)?;
        // Not a `Vec`: the allocator would keep freed buffers for each thread, beyond the budget.
        let mut buffer = MmapMut::map_anon(bytes)?;
        let mut hasher = Sha256::new();
        loop {
            match file.read(&mut buffer) {
                Ok(0) => return Ok(hasher.finalize()),
                Ok(read) => {
                    hasher.update(&buffer[..read]);
                    self.progress.inc(read as u64);
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
    }

    /// Deals with one step of the walk. Fails only if standard output does.
    fn visit(&self, entry: Result<DirEntry, walkdir::Error>) -> io::Result<()> {
        match entry {
            Ok(entry) if entry.file_type().is_file() => match self.hash(entry.path()) {
                Ok(digest) => return self.print(&line(digest.as_ref(), entry.path())),
                Err(error) => self.report(entry.path(), error),
            },
            Ok(entry) if entry.depth() == 0 && entry.path_is_symlink() => {
                self.report(entry.path(), "links are not followed: name the target instead");
            }
            Ok(_) => {}
            Err(error) => match (error.path(), error.io_error()) {
                (Some(path), Some(cause)) => self.report(path, cause),
                _ => self.report("the walk", error),
            },
        }
        Ok(())
    }

    fn print(&self, line: &[u8]) -> io::Result<()> {
        let write = || io::stdout().write_all(line);
        if io::stdout().is_terminal() { self.progress.suspend(write) } else { write() }
    }

    fn report(&self, what: impl AsRef<Path>, why: impl std::fmt::Display) {
        self.failed.store(true, Relaxed);
        if !self.files.free.is_closed() {
            let what = what.as_ref().display();
            let _ = self.progress.suspend(|| writeln!(io::stderr(), "checksum: {what}: {why}"));
        }
    }

    /// Gives up. Closing a budget also sends home the threads that wait for it.
    fn stop(&self, what: &str, error: io::Error) {
        self.failed.store(true, Relaxed);
        // A reader that has seen enough, such as `head`, needs no message.
        if error.kind() != ErrorKind::BrokenPipe {
            self.report(what, error);
        }
        self.files.free.close();
    }
}

/// A line of `sha256sum`: the name's own bytes, and a leading backslash if any had to be escaped.
fn line(digest: &[u8], path: &Path) -> Vec<u8> {
    let name = path.as_os_str().as_encoded_bytes();
    let escaped = name.iter().flat_map(|byte| match byte {
        b'\\' => br"\\",
        b'\n' => br"\n",
        b'\r' => br"\r",
        other => std::slice::from_ref(other),
    });
    let escaped: Vec<u8> = escaped.copied().collect();
    let mark = if escaped == name { "" } else { "\\" };
    let hex: String = digest.iter().map(|byte| format!("{byte:02x}")).collect();
    [mark.as_bytes(), hex.as_bytes(), b"  ", &escaped, b"\n"].concat()
}

pub(crate) fn main() -> ExitCode {
    let options = Options::parse();
    let style = ProgressStyle::with_template("{spinner} {bytes} in {elapsed}, {bytes_per_sec}");
    let job = Job {
        files: Budget::new(options.open_files),
        memory: Budget::new(options.memory),
        // It draws itself only if standard error is a terminal.
        progress: ProgressBar::no_length().with_style(style.expect("a valid template")),
        failed: AtomicBool::new(false),
    };

    // However deep the tree, the walk keeps one directory open.
    let walk = WalkDir::new(&options.dir).follow_root_links(false).max_open(1);
    let walk = Mutex::new(walk.into_iter());
    let next = || walk.lock().unwrap().next().filter(|_| !job.files.free.is_closed());
    let work = || {
        if let Err(error) = std::iter::from_fn(next).try_for_each(|entry| job.visit(entry)) {
            job.stop("standard output", error);
        }
    };
    thread::scope(|scope| {
        let start = |_| thread::Builder::new().spawn_scoped(scope, work).map(drop);
        if let Err(error) = (0..options.threads).try_for_each(start) {
            job.stop("starting the threads", error);
        }
    });

    job.progress.finish_and_clear();
    let _ = writeln!(
        io::stderr(),
        "peak use: {} of {} open files, {} of {} bytes",
        job.files.peak.load(Relaxed),
        job.files.total(),
        job.memory.peak.load(Relaxed),
        job.memory.total(),
    );
    if job.failed.into_inner() { ExitCode::FAILURE } else { ExitCode::SUCCESS }
}
