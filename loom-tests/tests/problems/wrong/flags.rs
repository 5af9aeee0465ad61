//! Attempts at mutual exclusion from loads and stores.
//!
//! They are wrong even on the textbook's machine, whose memory is sequentially consistent. Loom's
//! atomics are weaker, and would fail a right algorithm too. So memory is a `Region` here: a load
//! or a store is one visit, and a busy wait is `when`, which makes an endless one a deadlock.

use super::{fails, note, passes};
use crate::common::assert_outcomes;
use crate::machine::{coforall, outcomes};
use seinpaal::{Region, Semaphore};

#[derive(Default)]
struct Words {
    flag: [bool; 2],
    turn: usize,
    inside: usize,
}

type Memory = Region<Words>;

/// How thread `me` gets in.
type Entry = fn(&Memory, usize);

fn wait_for_your_flag_to_fall(memory: &Memory, me: usize) {
    note(me, "waits for the other's flag");
    drop(memory.when(|words| !words.flag[1 - me]));
}

fn strict_alternation(memory: &Memory, me: usize) {
    note(me, "waits for its turn");
    drop(memory.when(|words| words.turn == me));
}

fn raise_then_wait(memory: &Memory, me: usize) {
    memory.lock().flag[me] = true;
    wait_for_your_flag_to_fall(memory, me);
}

fn wait_then_raise(memory: &Memory, me: usize) {
    wait_for_your_flag_to_fall(memory, me);
    memory.lock().flag[me] = true;
}

fn hyman(memory: &Memory, me: usize) {
    memory.lock().flag[me] = true;
    while memory.lock().turn != me {
        wait_for_your_flag_to_fall(memory, me);
        memory.lock().turn = me;
    }
}

fn peterson(memory: &Memory, me: usize) {
    memory.lock().flag[me] = true;
    memory.lock().turn = 1 - me;
    drop(memory.when(|words| !words.flag[1 - me] || words.turn == me));
}

/// How thread `me` gets out.
type Exit = fn(&mut Words, usize);

const LOWER_MY_FLAG: Exit = |words, me| words.flag[me] = false;
const PASS_THE_TURN: Exit = |words, me| words.turn = 1 - me;

/// Thread `me` enters `entries[me]` times.
fn compete(enter: Entry, exit: Exit, entries: [usize; 2]) {
    let memory = Memory::default();
    coforall(2, |me| {
        for _ in 0..entries[me] {
            enter(&memory, me);
            let inside = {
                let mut words = memory.lock();
                words.inside += 1;
                words.inside
            };
            note(me, "is inside");
            assert!(inside == 1, "both entered");
            let mut words = memory.lock();
            words.inside -= 1;
            exit(&mut words, me);
        }
        note(me, "has stopped");
    });
}

/// The final values of a counter of 5, when one thread adds 1 and another takes 1 away.
fn counter_outcomes(permits: usize) -> std::collections::BTreeSet<i32> {
    outcomes(2, move || {
        let (counter, mutex) = (Region::new(5), Semaphore::new(permits));
        coforall(2, |me| {
            let _mutex = mutex.acquire().unwrap();
            let loaded = *counter.lock();
            *counter.lock() = loaded + [1, -1][me];
        });
        counter.into_inner()
    })
}

#[test]
fn an_unguarded_counter_ends_at_4_5_or_6() {
    // A permit for each thread guards nothing.
    assert_outcomes(counter_outcomes(2), [4, 5, 6]);
    assert_outcomes(counter_outcomes(1), [5]);
}

#[test]
fn strict_alternation_strands_a_thread_when_the_other_stops() {
    passes(2, || compete(strict_alternation, PASS_THE_TURN, [2, 2]));
    let model = || compete(strict_alternation, PASS_THE_TURN, [1, 2]);
    fails(2, model, "deadlock", &["has stopped", "waits for its turn"]);
}

#[test]
fn raising_my_flag_first_lets_both_wait_for_ever() {
    let model = || compete(raise_then_wait, LOWER_MY_FLAG, [1, 1]);
    fails(2, model, "deadlock", &["waits for the other's flag"; 2]);
}

#[test]
fn raising_my_flag_last_lets_both_enter() {
    let model = || compete(wait_then_raise, LOWER_MY_FLAG, [1, 1]);
    fails(2, model, "both entered", &["is inside"; 2]);
}

#[test]
fn hymans_algorithm_lets_both_enter() {
    fails(3, || compete(hyman, LOWER_MY_FLAG, [1, 1]), "both entered", &["is inside"; 2]);
}

#[test]
fn petersons_algorithm_has_none_of_these_faults() {
    passes(3, || compete(peterson, LOWER_MY_FLAG, [1, 1]));
    passes(2, || compete(peterson, LOWER_MY_FLAG, [1, 2]));
}
