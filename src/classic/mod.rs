//! The classic mutual exclusion algorithms, made of loads, stores and fences alone.
//!
//! Each serves a fixed number of threads. A thread takes a [`Seat`], which is its number in the
//! algorithm, and locks through that. Only taking a seat uses an atomic read-modify-write.
//!
//! | Lock | Threads | Entries by others while one thread waits |
//! |---|---|---|
//! | [`Peterson`] | 2 | at most 1 |
//! | [`Dekker`] | 2 | no bound, but it gets in |
//! | [`Dijkstra`] | `N` | no bound, and it can starve |
//! | [`Bakery`] | `N` | at most `N - 1`, first come, first served |
//! | [`EisenbergMcGuire`] | `N` | at most `N - 1`, in the order of the seats |
//!
//! The textbook's versions assume that all threads see all writes in one order, which neither Rust
//! nor today's processors promise. These have the fences that they need in Rust's memory model.
//! They are for study and comparison: the locks of [`spin`](crate::spin) are faster, and its advice
//! on when not to spin holds here too. Nothing poisons, and nothing needs `std` or an allocator.

mod bakery;
mod dekker;
mod dijkstra;
mod eisenberg_mcguire;
mod memory;
mod peterson;

pub use crate::busy::{Seat, SeatGuard};
pub use bakery::Bakery;
pub use dekker::Dekker;
pub use dijkstra::Dijkstra;
pub use eisenberg_mcguire::EisenbergMcGuire;
pub use peterson::Peterson;
