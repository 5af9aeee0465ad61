//! Models of the primitives that sleep.
//!
//! A model returns which way its race went, and asserts the whole set of those outcomes. A lost
//! wake-up shows as a deadlock, and a missing ordering as a race on `Plain` data.

extern crate seinpaal_on_loom as seinpaal;

#[path = "../common/mod.rs"]
mod common;
mod depth;
mod executor;
mod scene;

mod choices;
mod counting;
mod event;
mod fairness;
mod generated;
mod hoare;
mod leaving;
mod limits;
mod mailbox;
mod mailbox_tasks;
mod region;
mod rendezvous;
mod ring;
mod rwlock;
mod sets;
mod tasks;
mod upgrades;
