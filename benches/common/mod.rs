//! What the benchmarks share: the harness, the peers and the workloads.

#![allow(dead_code, reason = "each benchmark uses only a part of this module")]

pub mod contest;
pub mod host;
pub mod hot_paths;
pub mod peers;
#[cfg(target_os = "linux")]
pub mod processes;
pub mod repeats;
pub mod round;
pub mod settle;
pub mod stats;
pub mod terminal;
pub mod work;
pub mod worker;
pub mod workloads;
