//! The back end for loom. When a model deadlocks, it prints who waits for what, at the user's lines,
//! in place of loom's dump of its threads. `recorded` says what each item is for.
//!
//! All of a model's threads take turns on one real thread, which owns the notes.

#![forbid(unsafe_code)]

use super::{Kind, Label, Supply, Want, WayOut, subject};
use core::cell::RefCell;
use core::panic::Location;
use loom::thread::ThreadId;
use std::string::{String, ToString};
use std::{boxed::Box, eprintln, format, panic, sync::Once, vec::Vec};

pub(crate) type Subject = subject::Subject<1>;

#[derive(Clone, Copy)]
pub(crate) struct Tag(Label);

impl Tag {
    pub(crate) const fn new(kind: Kind, _: usize) -> Self {
        Self(Label { kind, name: None, number: 0 })
    }

    pub(crate) const fn set_kind(&mut self, kind: Kind) {
        self.0.kind = kind;
    }

    pub(crate) const fn set_name(&mut self, name: Option<&'static str>) {
        self.0.name = name;
    }

    pub(crate) const fn name(&self) -> Option<&'static str> {
        self.0.name
    }

    pub(crate) const fn subject(&self) -> Subject {
        subject::Subject([(self.0.kind, self.0.name)])
    }

    pub(crate) fn grow(&self, _: u64, _: i64) {}

    pub(crate) fn consume(&self, _: u64) {}

    pub(crate) fn repay(&self, _: u64) {}

    pub(crate) fn supply(&self) -> Supply {
        Supply::default()
    }
}

/// A modelled thread's latest call, and what it waits for there: alternatives, labels and thresholds.
struct Call {
    thread: ThreadId,
    site: Site,
    wants: Vec<(usize, Label, u64)>,
}

std::thread_local! {
    static CALLS: RefCell<Vec<Call>> = const { RefCell::new(Vec::new()) };
}

#[track_caller]
pub(crate) fn called() {
    Site::here().polled();
}

#[derive(Clone, Copy)]
pub(crate) struct Site(&'static Location<'static>);

impl Site {
    #[track_caller]
    pub(crate) fn here() -> Self {
        Self(Location::caller())
    }

    pub(crate) fn polled(self) {
        static HOOKED: Once = Once::new();
        if !std::thread::panicking() {
            HOOKED.call_once(report_deadlocks);
            let thread = loom::thread::current().id();
            CALLS.with_borrow_mut(|calls| {
                match calls.iter_mut().find(|call| call.thread == thread) {
                    Some(call) => call.site = self,
                    // Each execution's threads are new, so the oldest is from one that is over.
                    None => {
                        calls.drain(..calls.len().saturating_sub(loom::MAX_THREADS - 1));
                        calls.push(Call { thread, site: self, wants: Vec::new() });
                    }
                }
            });
        }
    }
}

#[derive(Default)]
pub(crate) struct Wait(Option<ThreadId>);

impl Wait {
    pub(crate) fn of_future<'a>(wants: impl Iterator<Item = Want<'a>>) -> Self {
        let wait = Self((!std::thread::panicking()).then(|| loom::thread::current().id()));
        wait.set(wants.map(|want| (want.alternative, want.tag.0, want.threshold)).collect());
        wait
    }

    pub(crate) fn during<'a, R>(
        way_out: Option<WayOut>,
        wants: impl Iterator<Item = Want<'a>>,
        block: impl FnOnce() -> R,
    ) -> R {
        let _wait = way_out.map(|_| Self::of_future(wants));
        block()
    }

    fn set(&self, wants: Vec<(usize, Label, u64)>) {
        CALLS.with_borrow_mut(|calls| {
            calls.iter_mut().find(|call| Some(call.thread) == self.0).map(|call| call.wants = wants)
        });
    }
}

impl Drop for Wait {
    fn drop(&mut self) {
        self.set(Vec::new());
    }
}

/// The panic itself goes on unchanged, so that a test can expect it.
fn report_deadlocks() {
    let otherwise = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        let is_deadlock =
            panic.payload_as_str().is_some_and(|text| text.starts_with("deadlock; threads"));
        match is_deadlock.then(waits).filter(|waits| !waits.is_empty()) {
            _ if crate::sys::is_probing() => {}
            Some(waits) => eprintln!(
                "deadlock: in one schedule, every thread that is left waits for ever\n{waits}"
            ),
            None => otherwise(panic),
        }
    }));
}

fn waits() -> String {
    let line = |call: &Call| {
        let alternatives = call.wants.chunk_by(|one, next| one.0 == next.0).map(|claims| {
            let claims =
                claims.iter().map(|&(_, label, threshold)| label.amount(threshold).to_string());
            Vec::from_iter(claims).join(" and ")
        });
        let number = format!("{:?}", call.thread).replace(|c: char| !c.is_ascii_digit(), "");
        let wants = Vec::from_iter(alternatives).join(", or ");
        format!("  thread {number} waits for {wants}, at {}\n", call.site.0)
    };
    let mut lines =
        Vec::from_iter(CALLS.take().iter().filter(|call| !call.wants.is_empty()).map(line));
    lines.sort();
    lines.concat()
}
