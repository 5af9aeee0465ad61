//! The bounded buffer: producers wait for room, and consumers wait for items.
//!
//! Every item arrives once, in its producer's order, and the buffer is never over capacity.
//! `Mailbox` is this buffer, ready made.

mod common;

use common::{Say, Var, cobegin, coforall, narrate};
use seinpaal::{Condition, Monitor, Region, Semaphore, ssignal, swait};
use std::collections::VecDeque;

/// `empty` counts free slots, and `full` items. Each end has a mutex of its own, so a producer and
/// a consumer can work at once. The mutex comes second: never sleep while holding it.
fn with_semaphores(line: &Line) {
    let ring = Ring::new(line.capacity);
    let (empty, full) = (Semaphore::new(line.capacity), Semaphore::new(0));
    let (back_mutex, front_mutex) = (Semaphore::new(1), Semaphore::new(1));

    let put = |item| {
        empty.wait().unwrap();
        back_mutex.wait().unwrap();
        ring.push(item);
        (line.say)(Event::Put(item));
        back_mutex.signal();
        full.signal();
    };
    let take = || {
        full.wait().unwrap();
        front_mutex.wait().unwrap();
        (line.say)(Event::Took(ring.pop()));
        front_mutex.signal();
        empty.signal();
    };
    line.run(put, take);
}

/// `swait` takes the slot and the mutex in one step, so there is no order to get wrong.
fn with_swait(line: &Line) {
    let ring = Ring::new(line.capacity);
    let (empty, full) = (Semaphore::new(line.capacity), Semaphore::new(0));
    let mutex = Semaphore::new(1);

    let put = |item| {
        swait([&mutex, &empty]).unwrap().forget();
        ring.push(item);
        (line.say)(Event::Put(item));
        ssignal([&mutex, &full]);
    };
    let take = || {
        swait([&mutex, &full]).unwrap().forget();
        (line.say)(Event::Took(ring.pop()));
        ssignal([&mutex, &empty]);
    };
    line.run(put, take);
}

/// `if` is enough: a Hoare `signal` hands over the monitor, so nobody can get in between.
fn with_a_monitor(line: &Line) {
    let buffer = Monitor::new(VecDeque::new());
    let (not_full, not_empty) = (Condition::new(), Condition::new());

    let put = |item| {
        let mut items = buffer.enter();
        if items.len() == line.capacity {
            not_full.wait(&mut items);
        }
        items.push_back(item);
        (line.say)(Event::Put(item));
        not_empty.signal(&mut items);
    };
    let take = || {
        let mut items = buffer.enter();
        if items.is_empty() {
            not_empty.wait(&mut items);
        }
        (line.say)(Event::Took(items.pop_front().unwrap()));
        not_full.signal(&mut items);
    };
    line.run(put, take);
}

/// Each side says what it waits for, and nobody signals.
fn with_a_region(line: &Line) {
    let buffer = Region::new(VecDeque::new());

    let put = |item| {
        let mut items = buffer.when(|items| items.len() < line.capacity);
        items.push_back(item);
        (line.say)(Event::Put(item));
    };
    let take = || {
        let mut items = buffer.when(|items| !items.is_empty());
        (line.say)(Event::Took(items.pop_front().unwrap()));
    };
    line.run(put, take);
}

/// A circular array that does no synchronization of its own.
struct Ring {
    slots: Vec<Var<Option<Item>>>,
    front: Var<usize>,
    back: Var<usize>,
}

impl Ring {
    fn new(capacity: usize) -> Self {
        let slots = (0..capacity).map(|_| Var::new(None)).collect();
        Self { slots, front: Var::new(0), back: Var::new(0) }
    }

    fn push(&self, item: Item) {
        self.slots[self.back.get()].set(Some(item));
        self.back.set((self.back.get() + 1) % self.slots.len());
    }

    fn pop(&self) -> Item {
        let item = self.slots[self.front.get()].get().unwrap();
        self.front.set((self.front.get() + 1) % self.slots.len());
        item
    }
}

/// The threads on the two sides of a buffer.
pub(crate) struct Line<'a> {
    pub capacity: usize,
    pub producers: usize,
    pub consumers: usize,
    pub items_each: usize,
    pub say: Say<'a, Event>,
}

impl Line<'_> {
    fn run(&self, put: impl Fn(Item) + Sync, take: impl Fn() + Sync) {
        let total = self.producers * self.items_each;
        let producer = |me| (0..self.items_each).for_each(|number| put((me, number)));
        let consumer = |me| (me..total).step_by(self.consumers).for_each(|_| take());
        cobegin(&[&|| coforall(self.producers, producer), &|| coforall(self.consumers, consumer)]);
    }
}

/// Who made it, and how many they made before.
type Item = (usize, usize);

#[derive(Clone, Copy, Debug)]
pub(crate) enum Event {
    Put(Item),
    Took(Item),
}

pub(crate) type Way = fn(&Line);

pub(crate) const WAYS: [(&str, Way); 4] = [
    ("semaphores", with_semaphores),
    ("swait", with_swait),
    ("a Hoare monitor", with_a_monitor),
    ("a region", with_a_region),
];

pub(crate) fn main() {
    let say = &narrate(|event| match event {
        Event::Put((producer, number)) => format!("  in:  item {number} of producer {producer}"),
        Event::Took((producer, number)) => format!("  out: item {number} of producer {producer}"),
    });
    for (name, way) in WAYS {
        println!("With {name}: 1 slot, 1 producer, 1 consumer");
        way(&Line { capacity: 1, producers: 1, consumers: 1, items_each: 2, say });
        println!("With {name}: 3 slots, 2 producers, 2 consumers");
        way(&Line { capacity: 3, producers: 2, consumers: 2, items_each: 3, say });
    }
}
