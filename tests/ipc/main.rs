//! Pools and mailboxes, between real processes.

#[cfg(target_os = "linux")]
#[allow(dead_code)]
#[path = "../contract/child.rs"]
mod child;
#[path = "../common/mod.rs"]
mod common;
mod damage;
mod files;
#[cfg(target_os = "linux")]
mod fork;
mod format;
mod jobs;
#[cfg(target_os = "linux")]
mod kill_at_each_step;
#[cfg(target_os = "linux")]
mod limits;
mod mailbox;
#[allow(dead_code)]
#[path = "../model/model.rs"]
mod model;
mod peer;
mod pool;
#[cfg(target_os = "linux")]
mod process;
#[cfg(target_os = "linux")]
mod stepping;
#[cfg(target_os = "linux")]
mod stops;
#[cfg(target_os = "linux")]
mod storm;

use seinpaal::AcquireError;
use seinpaal::ipc::{Error, Pool};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::{env, fs, thread};

/// A folder for one test, in memory if that can be, and gone afterwards.
struct Folder(PathBuf);

impl Folder {
    fn new() -> Self {
        let memory = Path::new("/dev/shm");
        Self::under(&if cfg!(unix) && memory.is_dir() { memory.into() } else { env::temp_dir() })
    }

    fn under(parent: &Path) -> Self {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        let name = format!("seinpaal-test-{}-{}", std::process::id(), COUNT.fetch_add(1, Relaxed));
        let folder = Self(parent.join(name));
        _ = fs::remove_dir_all(&folder.0);
        fs::create_dir(&folder.0).unwrap();
        folder
    }

    fn file(&self) -> PathBuf {
        self.0.join("shared")
    }

    fn pool<const N: usize>(&self, semaphores: [(&str, u64); N]) -> Pool {
        Pool::create(self.file(), semaphores).unwrap()
    }

    fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.0).unwrap();
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        _ = fs::remove_dir_all(&self.0);
    }
}

/// Why a request was not met.
#[track_caller]
fn refusal<T>(result: Result<T, Error>) -> AcquireError {
    match result.err().expect("it succeeded") {
        Error::Acquire(error) => error,
        other => panic!("{other}"),
    }
}

/// Asserts that a call failed with this variant, and that its message has each of the words.
macro_rules! assert_fails {
    ($result:expr, $variant:ident $(, $words:expr)*) => {{
        let error = $result.map(drop).expect_err("it succeeded");
        assert!(matches!(error, seinpaal::ipc::Error::$variant { .. }), "{error:?}");
        $(assert!(error.to_string().contains(&$words.to_string()), "{error}");)*
    }};
}
use assert_fails;

fn free(pool: &Pool) -> Vec<u64> {
    pool.status().unwrap().semaphores.iter().map(|usage| usage.available).collect()
}

/// A call on a thread of its own, for which the test waits only so long.
struct Waiting<T>(thread::JoinHandle<T>);

impl<T: Send + 'static> Waiting<T> {
    /// Returns once `waiters` counts it.
    #[track_caller]
    fn start(waiters: impl Fn() -> usize, call: impl FnOnce() -> T + Send + 'static) -> Self {
        let before = waiters();
        let call = Self(thread::spawn(call));
        common::until(|| waiters() > before);
        call
    }

    #[track_caller]
    fn on(pool: &Pool, call: impl FnOnce(Pool) -> T + Send + 'static) -> Self {
        let own = Pool::open(pool.path()).unwrap();
        Self::start(|| pool.waiters(), || call(own))
    }

    #[track_caller]
    fn end(self) -> T {
        common::until(|| self.0.is_finished());
        self.0.join().unwrap()
    }
}

/// How many times as long as usual the long tests run: the value of `IPC_DEEPER`.
fn deeper() -> u64 {
    env::var("IPC_DEEPER").map_or(1, |text| text.parse().expect("IPC_DEEPER is a number"))
}
