//! What is compared, and the lead that each comparison must reach and aims for.

use crate::common::contest::Cell;
use crate::common::host;
use crate::common::round::Setting;
use crate::common::workloads::pool::{self, POOLS, Pool};
use crate::common::workloads::{
    buffer, hand_off, philosophers, readers, scaling, turns, uncontended,
};

/// Cells that are judged together.
pub struct Row {
    /// The start of its cells' names.
    pub key: &'static str,
    pub title: &'static str,
    pub setting: Setting,
    pub goal: Goal,
    pub cells: Vec<Cell>,
    /// How many cells it has when none is filtered out.
    pub full_size: usize,
}

#[derive(Clone, Copy)]
pub enum Goal {
    None,
    Lead {
        must: Bar,
        aim: Bar,
    },
    /// The time should grow no faster than `cost` of a cell's size, which is what `law` says.
    Growth {
        sizes: &'static [usize],
        law: &'static str,
        cost: fn(f64) -> f64,
    },
}

/// The least lead for the geometric mean of a row, and for each of its cells.
#[derive(Clone, Copy)]
pub struct Bar {
    pub mean: Option<f64>,
    pub each: Option<f64>,
}

impl Row {
    fn new(key: &'static str, title: &'static str, cells: impl IntoIterator<Item = Cell>) -> Self {
        let cells = Vec::from_iter(cells);
        Self { key, title, setting: Setting::Free, goal: Goal::None, full_size: cells.len(), cells }
    }

    fn lead(self, must: Bar, aim: Bar) -> Self {
        Self { goal: Goal::Lead { must, aim }, ..self }
    }

    fn each(self, must: f64, aim: f64) -> Self {
        self.lead(Bar { mean: None, each: Some(must) }, Bar { mean: None, each: Some(aim) })
    }

    fn mean(self, must: f64, aim: f64) -> Self {
        self.lead(Bar { mean: Some(must), each: None }, Bar { mean: Some(aim), each: None })
    }

    /// The pools and the hand-off, in a harder setting.
    fn hard(key: &'static str, title: &'static str, setting: Setting) -> Self {
        let pools = POOLS.into_iter().map(Pool::against_every_peer);
        let cells = pools.chain([hand_off::against_sleeping_peers()]);
        Self { setting, ..Self::new(key, title, cells).each(0.8, 1.0) }
    }

    /// On one core where possible: waking another core costs enough to hide a walk down the queue.
    fn flat(key: &'static str, title: &'static str, cell: fn(usize) -> Cell) -> Self {
        const SIZES: [usize; 3] = [10, 100, 1_000];
        let goal = Goal::Growth { sizes: &SIZES, law: "flat", cost: |_| 1.0 };
        let setting = if host::CAN_PIN { Setting::PinnedToOneCore } else { Setting::Free };
        Self { goal, setting, ..Self::new(key, title, SIZES.map(cell)) }
    }

    fn n_log_n(key: &'static str, title: &'static str, cell: fn(usize) -> Cell) -> Self {
        const SIZES: [usize; 4] = [2, 10, 100, 1_000];
        let goal = Goal::Growth { sizes: &SIZES, law: "n log n", cost: |n| n * n.log2() };
        Self { goal, ..Self::new(key, title, SIZES.map(cell)) }
    }
}

pub fn all() -> Vec<Row> {
    let mut rows = vec![
        Row::new("uncontended", "Uncontended", [uncontended::against_bare_atomics()])
            .each(0.87, 1.0),
        Row::new("uncontended-peers", "Uncontended, against peers", [uncontended::against_peers()]),
        Row::new("pool", "Pool", POOLS.map(Pool::against_every_peer)).lead(
            Bar { mean: Some(1.3), each: Some(0.9) },
            Bar { mean: Some(1.5), each: Some(1.0) },
        ),
        Row::new("fifo", "Pool with `Fifo`", POOLS.map(Pool::fifo)).mean(1.5, 3.0),
        Row::new("sleeping", "Two threads, against sleeping", [hand_off::against_sleeping_peers()])
            .each(5.0, 50.0),
        Row::new("spinning", "Two threads, against spinning", [hand_off::against_spinning()]),
        Row::hard("busy", "Beside two busy threads", Setting::BesideTwoBusyThreads),
        Row::hard("pinned", "Pinned to one core", Setting::PinnedToOneCore),
        Row::new("swait", "Uncontended `swait`", [uncontended::swait_of_two()]).each(0.67, 1.0),
        Row::new("philosophers", "Philosophers", [5, 64].map(philosophers::cell)).mean(1.25, 1.8),
        Row::new("hoare", "Buffer, Hoare", buffer::hoare()).each(1.2, 3.0),
        Row::new("buffer", "Buffer, Mesa and `Region`", buffer::mesa_and_region()).each(1.0, 1.5),
        Row::new("turns", "Turns in a `Region`", [turns::cell(32)]).each(3.0, 10.0),
        Row::new("tas", "`TasLock` alone", [uncontended::tas_lock()]).each(0.95, 1.0),
        Row::new("tas", "`TasLock`, 2 threads", [pool::tas_lock(2)]).each(0.95, 1.2),
        Row::new("tas", "`TasLock`, 16 threads", [pool::tas_lock(16)]).each(2.0, 3.0),
        Row::new("rwlock", "`RwLock`", readers::cells()),
        Row::new("mailbox", "`Mailbox`", buffer::mailbox()),
        Row::flat("scaling-unserved", "Waiters that stay asleep", scaling::unserved_waiters),
        Row::flat("scaling-semaphore", "Waiters on a semaphore", scaling::semaphore_waiters),
        Row::flat("scaling-swait", "Waiters in like `swait`s", scaling::swait_waiters),
        Row::flat("scaling-condition", "Waiters on a condition", scaling::condition_waiters),
        Row::n_log_n("scaling-claims", "Claims in one `swait`", scaling::claims),
    ];
    rows.retain(|row| host::CAN_PIN || row.setting != Setting::PinnedToOneCore);
    rows
}

pub fn named_cells(rows: &[Row]) -> impl Iterator<Item = (String, &Cell)> {
    rows.iter().flat_map(|row| row.cells.iter().map(|cell| (cell.name_in(row.key), cell)))
}
