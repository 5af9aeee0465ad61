//! Readers and writers: a writer is alone, and up to `max_readers` readers may share.
//!
//! `RwLock` is this lock, ready made, with the same choice of who goes first.

mod common;

use common::{Say, Var, cobegin, coforall, narrate};
use seinpaal::{Claim, Semaphore, swait};

/// A reader joins those inside even if a writer waits, so writers can starve.
fn readers_first(library: &Library) {
    let room = Semaphore::new(1);
    let readers = Group::holding(&room);
    let desks = Semaphore::new(library.max_readers);

    let reader = |me| {
        readers.join();
        desks.wait().unwrap();
        library.read(me);
        desks.signal();
        readers.leave();
    };
    let writer = |me| {
        let _room = room.acquire().unwrap();
        library.write(me);
    };
    library.open(reader, writer);
}

/// The first writer to come bars the readers' door, and the last to go opens it. Readers can starve.
fn writers_first(library: &Library) {
    let (room, door) = (Semaphore::new(1), Semaphore::new(1));
    let (readers, writers) = (Group::holding(&room), Group::holding(&door));
    let desks = Semaphore::new(library.max_readers);
    // Lets one reader at a time try the door, so that a writer never queues behind a crowd.
    let porch = Semaphore::new(1);

    let reader = |me| {
        porch.wait().unwrap();
        door.wait().unwrap();
        readers.join();
        door.signal();
        porch.signal();

        desks.wait().unwrap();
        library.read(me);
        desks.signal();
        readers.leave();
    };
    let writer = |me| {
        writers.join();
        room.wait().unwrap();
        library.write(me);
        room.signal();
        writers.leave();
    };
    library.open(reader, writer);
}

/// A semaphore set needs no counters: a gate tests a semaphore without taking from it.
fn with_a_semaphore_set(library: &Library) {
    let desks = Semaphore::new(library.max_readers); // L = RN
    let pen = Semaphore::new(1); // mx = 1

    let reader = |me| {
        let _desk = swait([Claim::new(&desks, 1)]).unwrap(); // Swait(L, 1, 1)
        let _nobody_writes = swait([Claim::gate(&pen, 1)]).unwrap(); // Swait(mx, 1, 0)
        library.read(me);
    };
    let writer = |me| {
        let nobody_reads = Claim::gate(&desks, library.max_readers);
        let _pen = swait([Claim::new(&pen, 1), nobody_reads]).unwrap(); // Swait(mx, 1, 1; L, RN, 0)
        library.write(me);
    };
    library.open(reader, writer);
}

/// Threads that hold one semaphore between them: the first in takes it, the last out gives it back.
struct Group<'a> {
    held: &'a Semaphore,
    mutex: Semaphore,
    members: Var<usize>,
}

impl<'a> Group<'a> {
    fn holding(held: &'a Semaphore) -> Self {
        Self { held, mutex: Semaphore::new(1), members: Var::new(0) }
    }

    fn join(&self) {
        let _mutex = self.mutex.acquire().unwrap();
        self.members.set(self.members.get() + 1);
        if self.members.get() == 1 {
            self.held.wait().unwrap();
        }
    }

    fn leave(&self) {
        let _mutex = self.mutex.acquire().unwrap();
        self.members.set(self.members.get() - 1);
        if self.members.get() == 0 {
            self.held.signal();
        }
    }
}

pub(crate) struct Library<'a> {
    pub readers: usize,
    pub writers: usize,
    pub max_readers: usize,
    pub visits: usize,
    pub say: Say<'a, Event>,
}

impl Library<'_> {
    /// Gives each reader and each writer a thread.
    fn open(&self, reader: impl Fn(usize) + Sync, writer: impl Fn(usize) + Sync) {
        let reader = |me| (0..self.visits).for_each(|_| reader(me));
        let writer = |me| (0..self.visits).for_each(|_| writer(me));
        cobegin(&[&|| coforall(self.readers, reader), &|| coforall(self.writers, writer)]);
    }

    fn read(&self, reader: usize) {
        (self.say)(Event::Reads(reader));
        (self.say)(Event::HasRead(reader));
    }

    fn write(&self, writer: usize) {
        (self.say)(Event::Writes(writer));
        (self.say)(Event::HasWritten(writer));
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Event {
    Reads(usize),
    HasRead(usize),
    Writes(usize),
    HasWritten(usize),
}

pub(crate) type Way = fn(&Library);

pub(crate) const WAYS: [(&str, Way); 3] = [
    ("Readers first", readers_first),
    ("Writers first", writers_first),
    ("A semaphore set", with_a_semaphore_set),
];

pub(crate) fn main() {
    let say = &narrate(|event| match event {
        Event::Reads(reader) => format!("  reader {reader} starts"),
        Event::HasRead(reader) => format!("  reader {reader} is done"),
        Event::Writes(writer) => format!("{:22}writer {writer} starts", ""),
        Event::HasWritten(writer) => format!("{:22}writer {writer} is done", ""),
    });
    for (name, way) in WAYS {
        println!("{name}, with desks for three of the four readers");
        way(&Library { readers: 4, writers: 2, max_readers: 3, visits: 2, say });
    }
}
