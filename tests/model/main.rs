//! The semaphores against a sequential model, and that model against Linux's `semop`.
//!
//! Every case comes from a seed, which a failure prints. `MODEL_SCALE=100` runs 100 times as many.

#[path = "../common/mod.rs"]
mod common;
mod generate;
mod linearizable;
mod model;
mod real;
#[cfg(target_os = "linux")]
mod semop;
mod sequential;

use fastrand::Rng;

/// Runs `case` on the first `count` seeds.
fn for_seeds(count: u64, mut case: impl FnMut(&mut Rng)) {
    struct Seed(u64);

    impl Drop for Seed {
        fn drop(&mut self) {
            if std::thread::panicking() {
                eprintln!("the seed was {}", self.0);
            }
        }
    }

    let scale = std::env::var("MODEL_SCALE").map_or(1, |text| text.parse().expect("a number"));
    (0..count * scale).map(Seed).for_each(|seed| case(&mut Rng::with_seed(seed.0)));
}
