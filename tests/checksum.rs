//! The checksum example, run as a process on trees that the tests lay out.
//!
//! Cargo doesn't build examples for every way of running tests. So this program holds the
//! example's source, and starts a copy of itself that runs the example's `main`.

#[path = "../examples/checksum.rs"]
mod checksum;
mod common;

use libtest_mimic::{Arguments, Trial};
use sha2::{Digest, Sha256};
use std::path::Path;
use std::process::{Command, ExitCode};
use std::{env, fs};
use tempfile::TempDir;

/// Set in the copy that is to be the example.
const AS_EXAMPLE: &str = "SEINPAAL_RUN_CHECKSUM";
/// The digest of "abc", from FIPS 180.
const ABC: &str = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";

macro_rules! trials {
    ($($(#[$only:meta])? $test:path,)*) => {
        vec![$($(#[$only])? Trial::test(stringify!($test), || {
            common::within_limit($test);
            Ok(())
        })),*]
    };
}

fn main() -> ExitCode {
    if env::var_os(AS_EXAMPLE).is_some() {
        #[cfg(unix)]
        unix::give_up_root_and_descriptors();
        return checksum::main();
    }
    #[cfg(unix)]
    unix::let_all_read_new_files();
    let trials = trials![
        the_current_directory_is_the_default,
        a_deep_and_wide_tree_stays_within_both_budgets,
        a_file_larger_than_the_budget_is_streamed,
        an_unusable_budget_is_refused_with_the_reason,
        a_missing_directory_is_reported,
        a_closed_pipe_ends_the_run_quietly,
        #[cfg(target_os = "linux")]
        unix::odd_names_are_printed_as_sha256sum_prints_them,
        #[cfg(unix)]
        unix::links_and_special_files_are_passed_over,
        #[cfg(unix)]
        unix::what_is_unreadable_is_reported_and_the_rest_go_on,
        #[cfg(target_os = "linux")]
        unix::a_full_disk_is_reported,
    ];
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

/// A directory that holds files with these names, each of them "abc".
fn tree(names: impl IntoIterator<Item: AsRef<Path>>) -> TempDir {
    let tree = TempDir::new().unwrap();
    for name in names {
        let path = tree.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, "abc").unwrap();
    }
    tree
}

/// The example, to be run in `tree`.
fn checksum(tree: &TempDir, arguments: &str) -> Command {
    // On Unix, an emulator that runs this program must run its copy too.
    let runner = env::vars().find(|(name, _)| {
        let target = format!("CARGO_TARGET_{}_", env::consts::ARCH.to_uppercase());
        cfg!(unix) && name.starts_with(&target) && name.ends_with("_RUNNER")
    });
    let mut words: Vec<std::ffi::OsString> =
        runner.iter().flat_map(|(_, runner)| runner.split_whitespace()).map(Into::into).collect();
    words.push(env::current_exe().unwrap().into());
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]).args(arguments.split_whitespace());
    command.env(AS_EXAMPLE, "1").current_dir(tree);
    #[cfg(unix)]
    unix::set_mode(tree.path(), 0o755);
    command
}

struct Run {
    status: i32,
    /// Sorted, with their line ends.
    lines: Vec<Vec<u8>>,
    stderr: String,
}

impl Run {
    fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let mut lines: Vec<_> =
            output.stdout.split_inclusive(|&byte| byte == b'\n').map(Vec::from).collect();
        lines.sort();
        let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
        Self { status: output.status.code().expect("killed by a signal"), lines, stderr }
    }

    #[track_caller]
    fn assert(&self, status: i32, lines: impl IntoIterator<Item = Vec<u8>>) {
        assert_eq!(self.status, status, "{}", self.stderr);
        let mut lines = Vec::from_iter(lines);
        lines.sort();
        let shown = |lines: &[Vec<u8>]| lines.concat().escape_ascii().to_string();
        assert_eq!(shown(&self.lines), shown(&lines));
    }

    #[track_caller]
    fn assert_said(&self, words: &str) {
        assert!(self.stderr.contains(words), "no {words:?} in {:?}", self.stderr);
    }

    /// The most files and bytes in use at once, from a run that had nothing else to say.
    fn peaks(&self) -> (usize, usize) {
        assert!(self.stderr.starts_with("peak use: "), "{}", self.stderr);
        assert_eq!(self.stderr.lines().count(), 1, "{}", self.stderr);
        let numbers: Vec<usize> = self.stderr.split(' ').flat_map(str::parse).collect();
        (numbers[0], numbers[2])
    }
}

/// The line for a file under `.`, whose name needs no escaping, bar the separators of Windows.
fn line(digest: &str, name: &str) -> Vec<u8> {
    let line = format!("{digest}  ./{name}\n");
    if cfg!(windows) { format!(r"\{}", line.replace('/', r"\\")) } else { line }.into()
}

/// Writes a file of `size` bytes with no short period, and returns its line.
fn add_file(tree: &TempDir, name: &str, size: usize) -> Vec<u8> {
    let mut contents = vec![0; size];
    fastrand::Rng::with_seed(size as u64).fill(&mut contents);
    fs::write(tree.path().join(name), &contents).unwrap();
    let digest: String = Sha256::digest(contents).iter().map(|b| format!("{b:02x}")).collect();
    line(&digest, name)
}

fn the_current_directory_is_the_default() {
    let tree = tree(["a", ".hidden", "sub/b"]);
    let empty = add_file(&tree, "empty", 0);
    let lines = [line(ABC, "a"), line(ABC, ".hidden"), line(ABC, "sub/b"), empty];
    Run::of(&mut checksum(&tree, "")).assert(0, lines);
}

/// On Unix the example gets 16 descriptors, fewer than the levels here, and than the threads.
fn a_deep_and_wide_tree_stays_within_both_budgets() {
    let names = Vec::from_iter((0..40).map(|depth| "d/".repeat(depth) + "e/f"));
    let tree = tree(&names);
    let mut lines = Vec::from_iter(names.iter().map(|name| line(ABC, name)));
    lines.extend((0..64).map(|n| add_file(&tree, &format!("f{n}"), 20_000 + n * 1_000)));

    for (files, memory) in [(4, 8_000_000), (8, 100_000)] {
        let arguments = format!("--threads 32 --open-files {files} --memory {memory}");
        let run = Run::of(&mut checksum(&tree, &arguments));
        run.assert(0, lines.clone());
        let peaks = run.peaks();
        assert!((1..=files).contains(&peaks.0) && (83_000..=memory).contains(&peaks.1));
    }
}

fn a_file_larger_than_the_budget_is_streamed() {
    let tree = tree([""; 0]);
    let line = add_file(&tree, "large", 10_007);
    for (memory, bytes) in [("1", 1), ("1kB", 1_000), ("10006", 10_006), ("1MiB", 10_007)] {
        let run = Run::of(&mut checksum(&tree, &format!("--memory {memory}")));
        run.assert(0, [line.clone()]);
        assert_eq!(run.peaks(), (1, bytes));
    }
}

fn an_unusable_budget_is_refused_with_the_reason() {
    let tree = tree(["a"]);
    for option in ["--threads", "--open-files", "--memory"] {
        for (value, reason) in [(0, "no file could ever be read"), (u64::MAX, "the most that")] {
            let run = Run::of(&mut checksum(&tree, &format!("{option} {value}")));
            run.assert(2, []);
            run.assert_said(option);
            run.assert_said(reason);
        }
    }
}

fn a_missing_directory_is_reported() {
    let run = Run::of(&mut checksum(&tree(["a"]), "missing"));
    run.assert(1, []);
    run.assert_said("checksum: missing: ");
    run.assert_said("(os error ");
}

fn a_closed_pipe_ends_the_run_quietly() {
    // More output than a pipe holds, in case another test's child briefly inherits the reader.
    let tree = tree((0..1_000).map(|n| format!("{n:040}")));
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let run = Run::of(checksum(&tree, "--threads 8 --open-files 1").stdout(writer));
    run.assert(1, []);
    assert_eq!(run.peaks().0, 1);
}

#[cfg(unix)]
mod unix {
    use super::*;
    use std::os::unix::fs::{PermissionsExt, symlink};

    /// Root can read any file, so the example runs as nobody. It also gets few descriptors.
    pub fn give_up_root_and_descriptors() {
        const NOBODY: libc::uid_t = 65534;
        let limit = libc::rlimit { rlim_cur: 16, rlim_max: 16 };
        // SAFETY: the only pointer is to a live `rlimit`.
        unsafe {
            assert_eq!(libc::setrlimit(libc::RLIMIT_NOFILE, &limit), 0);
            assert!(libc::geteuid() != 0 || libc::setuid(NOBODY) == 0);
        }
    }

    pub fn let_all_read_new_files() {
        // SAFETY: `umask` has no preconditions.
        unsafe { libc::umask(0o022) };
    }

    pub fn set_mode(path: &Path, mode: u32) {
        fs::set_permissions(path, fs::Permissions::from_mode(mode)).unwrap();
    }

    /// The expected lines are those of GNU coreutils 9.1.
    #[cfg(target_os = "linux")]
    pub fn odd_names_are_printed_as_sha256sum_prints_them() {
        use std::{ffi::OsStr, os::unix::ffi::OsStrExt};

        let cases: [(&[u8], &str, &[u8]); 8] = [
            (b"new\nline", r"\", br"new\nline"),
            (b"return\r", r"\", br"return\r"),
            (br"back\slash", r"\", br"back\\slash"),
            (b"odd\ndirectory/\xff", r"\", b"odd\\ndirectory/\xff"),
            (b"not utf-8 \xfe", "", b"not utf-8 \xfe"),
            (b" tab\t*'\" ", "", b" tab\t*'\" "),
            ("sein\u{e9}".as_bytes(), "", "sein\u{e9}".as_bytes()),
            (b"-", "", b"-"),
        ];
        let tree = tree(cases.map(|(name, ..)| OsStr::from_bytes(name)));
        let lines = cases
            .map(|(_, mark, shown)| [format!("{mark}{ABC}  ./").as_bytes(), shown, b"\n"].concat());
        Run::of(&mut checksum(&tree, "")).assert(0, lines);
    }

    pub fn links_and_special_files_are_passed_over() {
        let tree = tree(["sub/a"]);
        for (target, link) in [("sub/a", "file"), ("sub", "dir"), (".", "loop"), ("no", "broken")] {
            symlink(target, tree.path().join(link)).unwrap();
        }
        // Opening a named pipe would block for ever.
        assert!(Command::new("mkfifo").arg(tree.path().join("pipe")).status().unwrap().success());
        Run::of(&mut checksum(&tree, "")).assert(0, [line(ABC, "sub/a")]);

        let run = Run::of(&mut checksum(&tree, "dir"));
        run.assert(1, []);
        run.assert_said("dir: links are not followed");
    }

    pub fn what_is_unreadable_is_reported_and_the_rest_go_on() {
        for locked in ["secret", "vault"] {
            let tree = tree(["a", "secret", "vault/b", "z"]);
            set_mode(&tree.path().join(locked), 0);
            // With one descriptor, a failure that kept its permits would stall the rest.
            let run = Run::of(&mut checksum(&tree, "--open-files 1"));
            set_mode(&tree.path().join(locked), 0o700);
            let rest = ["a", "secret", "vault/b", "z"].into_iter();
            run.assert(
                1,
                rest.filter(|name| !name.starts_with(locked)).map(|name| line(ABC, name)),
            );
            run.assert_said(&format!("checksum: ./{locked}: Permission denied"));
        }
    }

    #[cfg(target_os = "linux")]
    pub fn a_full_disk_is_reported() {
        let full = fs::File::options().write(true).open("/dev/full").unwrap();
        let run = Run::of(checksum(&tree(["a"]), "").stdout(full));
        run.assert(1, []);
        run.assert_said("standard output: No space left");
    }
}
