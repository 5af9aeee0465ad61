//! What must hold in each classic problem. A check runs an example's own code, and replays the
//! events that it told. The real-thread tests and the loom models share these checks, and each
//! supplies `crate::record`. A check returns what the models need to see that a case was reached.

// Each example brings its own copy of `examples/common`.
#![allow(clippy::duplicate_mod)]

mod delivery;
mod equivalence;
mod exclusion;
mod order;
mod service;

pub(crate) use {delivery::*, equivalence::*, exclusion::*, order::*, service::*};

#[path = "../../../examples"]
pub(crate) mod examples {
    // The models don't call `main`.
    #![cfg_attr(seinpaal_models, allow(dead_code))]

    #[path = "alarm_clock.rs"]
    pub mod alarm_clock;
    #[path = "bank.rs"]
    pub mod bank;
    #[path = "barber.rs"]
    pub mod barber;
    #[path = "bounded_buffer.rs"]
    pub mod bounded_buffer;
    #[path = "bus.rs"]
    pub mod bus;
    #[path = "constructs/main.rs"]
    pub mod constructs;
    #[path = "debate.rs"]
    pub mod debate;
    #[path = "fruit_plate.rs"]
    pub mod fruit_plate;
    #[path = "odd_even.rs"]
    pub mod odd_even;
    #[path = "philosophers.rs"]
    pub mod philosophers;
    #[path = "precedence.rs"]
    pub mod precedence;
    #[path = "readers_writers.rs"]
    pub mod readers_writers;
    #[path = "shortest_job.rs"]
    pub mod shortest_job;
    #[path = "smokers.rs"]
    pub mod smokers;
    #[path = "transfers.rs"]
    pub mod transfers;
}
