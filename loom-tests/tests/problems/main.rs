//! The classic problems under loom: the examples' own code, and the known wrong solutions.

extern crate seinpaal_on_loom as seinpaal;

#[path = "../common/mod.rs"]
mod common;
#[path = "../../../tests/problems/invariants/mod.rs"]
mod invariants;
mod machine;
mod solutions;
mod wrong;

use machine::record;
