//! One construct from another: each module builds a construct from simpler semaphores, and has a
//! small program that runs on it and on the crate's own alike.

#[path = "../common/mod.rs"]
mod common;
pub(crate) mod counting;
pub(crate) mod monitor;
pub(crate) mod region;

use common::narrate;
use seinpaal::{Condition, Monitor, Region, Semaphore};

pub(crate) fn main() {
    let say = &narrate(|event| match event {
        counting::Event::Opens => "  a place is opened".into(),
        counting::Event::Enters(user) => format!("  user {user} takes a place"),
        counting::Event::Leaves(user) => format!("  user {user} gives it back"),
    });
    println!("A counting semaphore from binary ones");
    counting::run(&counting::FromBinary::new(0), 2, 4, say);
    println!("The crate's own");
    counting::run(&Semaphore::new(0), 2, 4, say);

    let say = &narrate(|(user, step)| {
        let step = match step {
            monitor::Step::Enters => "enters",
            monitor::Step::Waits => "waits for the resource",
            monitor::Step::Takes => "takes the resource",
            monitor::Step::Signals => "frees the resource, and signals",
            monitor::Step::Leaves => "leaves",
        };
        format!("  user {user} {step}")
    });
    println!("\nA Hoare monitor from three semaphores");
    monitor::run(&monitor::FromSemaphores::new(), 3, say);
    println!("The crate's own");
    monitor::run(&(Monitor::new(()), Condition::new()), 3, say);

    let say = &narrate(|event| match event {
        region::Event::Takes { units, free } => format!("  {units} taken, {free} free"),
        region::Event::Returns { units, free } => format!("  {units} returned, {free} free"),
    });
    println!("\nA region from three semaphores, guarding a pool of 5");
    region::run(&region::FromSemaphores::new(5), &[3, 4, 2, 5], say);
    println!("The crate's own");
    region::run(&Region::new(5), &[3, 4, 2, 5], say);
}
