//! Scenarios of 8 to 16 threads, on schedules that shuttle draws from a fixed seed.
//!
//! `SHUTTLE_DEEPER=n` runs n times as many schedules, and `SHUTTLE_RANDOM_SEED` draws others.

extern crate seinpaal_on_shuttle as seinpaal;

mod built_on;
mod harness;
mod ipc;
mod monitors;
mod semaphores;
mod sets;
mod spinning;
mod tasks;
