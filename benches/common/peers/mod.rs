//! This crate's types and its peers', behind the traits that the workloads are written to.

#[cfg(target_os = "linux")]
pub mod channels;
pub mod hoare;
pub mod mesa;
#[cfg(target_os = "linux")]
pub mod posix;
pub mod semaphores;
#[cfg(target_os = "linux")]
pub mod system_v;
