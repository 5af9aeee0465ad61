//! Problems in which everything sent must reach the right thread, once.

use super::examples::{bounded_buffer, debate, fruit_plate, odd_even, smokers};
use crate::record;
use std::collections::VecDeque;

/// Returns the most items that the buffer held.
pub(crate) fn bounded_buffer(
    way: bounded_buffer::Way,
    [capacity, producers, consumers, items_each]: [usize; 4],
) -> usize {
    use bounded_buffer::{Event, Line};
    let (mut buffer, mut most) = (VecDeque::new(), 0);
    let mut delivered = vec![0; producers];
    for event in record(|say| way(&Line { capacity, producers, consumers, items_each, say })) {
        match event {
            Event::Put(item) => buffer.push_back(item),
            Event::Took(item @ (producer, number)) => {
                assert_eq!(Some(item), buffer.pop_front(), "not the oldest item");
                assert_eq!(number, delivered[producer], "out of its producer's order");
                delivered[producer] += 1;
            }
        }
        most = most.max(buffer.len());
    }
    assert!(most <= capacity, "{most} items in {capacity} slots");
    assert_eq!(delivered, vec![items_each; producers]);
    most
}

pub(crate) fn odd_even(way: odd_even::Way, numbers: &[usize]) {
    use odd_even::Event::{Put, Took};
    let expected = numbers.iter().flat_map(|&n| [Put(n), Took { kind: n % 2, number: n }]);
    assert_eq!(record(|say| way(numbers, say)), Vec::from_iter(expected));
}

/// Returns whether an apple came first.
pub(crate) fn fruit_plate(helpings: usize) -> bool {
    use fruit_plate::Event::{Puts, Takes};
    let apple = [Puts("father", "apple"), Takes("daughter", "apple")];
    let orange = [Puts("mother", "orange"), Takes("son", "orange")];
    let events = record(|say| fruit_plate::run(helpings, say));
    let count = |helping: [_; 2]| events.chunks(2).filter(|&pair| pair == helping).count();
    let counts = [count(apple), count(orange), events.len()];
    assert_eq!(counts, [helpings, helpings, 4 * helpings], "{events:?}");
    events.starts_with(&apple)
}

pub(crate) fn smokers(picks: &[usize]) {
    use smokers::Event::{LaysOutAllBut, OwnerSmokes};
    let expected = picks.iter().flat_map(|&thing| [LaysOutAllBut(thing), OwnerSmokes(thing)]);
    assert_eq!(record(|say| smokers::run(picks, say)), Vec::from_iter(expected));
}

pub(crate) fn debate(capacity: usize, turns: usize) {
    use debate::Event;
    let (mut posted, mut read) = ([vec![], vec![]], [vec![], vec![]]);
    let mut next_round = vec![0; 2 * capacity];
    for event in record(|say| debate::run(capacity, turns, say)) {
        match event {
            Event::Posted { to, point } => {
                assert_eq!(point.round, next_round[point.topic], "a round skipped or repeated");
                assert_eq!(to, (point.topic + point.round) % 2, "posted to the wrong debater");
                next_round[point.topic] += 1;
                posted[to].push(point);
            }
            Event::Read { by, point } => read[by].push(point),
        }
    }
    assert_eq!(read, posted);
    assert_eq!(read.map(|points| points.len()), [capacity + turns; 2]);
}
