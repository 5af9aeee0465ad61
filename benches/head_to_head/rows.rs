//! What is compared, and the lead that each comparison must reach and aims for.

use std::time::Duration;

use seinpaal::Preference::{Fifo, Readers, Writers};

use crate::common::contest::Cell;
use crate::common::host;
use crate::common::round::Setting;
use crate::common::work::SHORT;
use crate::common::workloads::pool::{self, POOLS, Pool};
use crate::common::workloads::unserved::{self, Shape};
use crate::common::workloads::{
    broadcast, buffer, hand_off, mailbox, philosophers, readers, scaling, stalls, tasks, turns,
    uncontended,
};
use crate::goals::{Bar, Ceiling, Goal, Target};

/// Cells that are judged together.
pub struct Row {
    /// The start of its cells' names.
    pub key: &'static str,
    pub title: &'static str,
    pub setting: Setting,
    /// Its rounds are at least this long.
    pub shortest_window: Duration,
    /// A row whose rounds are slow takes part in only one of so many.
    pub one_round_in: usize,
    /// Whether its shares and longest waits are measured too.
    pub has_long_rounds: bool,
    pub goal: Goal,
    pub cells: Vec<Cell>,
    /// How many cells it has when none is filtered out.
    pub full_size: usize,
}

impl Row {
    fn new(key: &'static str, title: &'static str, cells: impl IntoIterator<Item = Cell>) -> Self {
        let cells = Vec::from_iter(cells);
        Self {
            key,
            title,
            setting: Setting::Free,
            shortest_window: Duration::ZERO,
            one_round_in: 1,
            has_long_rounds: false,
            goal: Goal::None,
            full_size: cells.len(),
            cells,
        }
    }

    fn lead(self, must: Bar, aim: Bar) -> Self {
        Self { goal: Goal::Lead(Target { must, aim }), ..self }
    }

    fn each(self, must: f64, aim: f64) -> Self {
        Self { goal: Goal::Lead(Target::each(must, aim)), ..self }
    }

    fn mean(self, must: f64, aim: f64) -> Self {
        self.lead(Bar { mean: Some(must), each: None }, Bar { mean: Some(aim), each: None })
    }

    fn mean_and_each(self, mean: f64, each: f64, aim: f64) -> Self {
        self.lead(
            Bar { mean: Some(mean), each: Some(each) },
            Bar { mean: Some(aim), each: Some(each) },
        )
    }

    fn contended(
        key: &'static str,
        title: &'static str,
        cells: impl IntoIterator<Item = Cell>,
    ) -> Self {
        Self { has_long_rounds: true, ..Self::new(key, title, cells) }
    }

    /// The pools and the hand-off, in a harder setting.
    fn hard(key: &'static str, title: &'static str, setting: Setting) -> Self {
        let pools = POOLS.into_iter().map(Pool::against_every_peer);
        let cells = pools.chain([hand_off::against_sleeping_peers()]);
        Self { setting, ..Self::contended(key, title, cells).each(0.8, 1.0) }
    }

    fn stalls(key: &'static str, title: &'static str) -> Self {
        Self {
            goal: Goal::Stalls {
                stall: Target::each(0.5, 1.5),
                throughput: Target::each(0.85, 1.1),
            },
            shortest_window: Duration::from_millis(600),
            one_round_in: 3,
            ..Self::new(key, title, [8, 64].map(stalls::cell))
        }
    }

    #[cfg(target_os = "linux")]
    fn fed(key: &'static str, title: &'static str) -> Self {
        let goal = Goal::OverPeer(Ceiling { must: 3.0, aim: 1.5 });
        let cells = crate::common::workloads::fed::cells();
        Self { goal, one_round_in: 2, ..Self::new(key, title, cells) }
    }

    /// Its rounds are long enough to give each of 10,000 tasks several turns.
    fn of_tasks(key: &'static str, title: &'static str, cell: fn((usize, usize)) -> Cell) -> Self {
        let row = Self::contended(key, title, tasks::CROWDS.map(cell));
        Self { shortest_window: Duration::from_millis(100), one_round_in: 2, ..row }
    }

    /// On one core where possible: waking another core costs enough to hide a walk down the queue.
    fn on_one_core(self) -> Self {
        Self {
            setting: if host::CAN_PIN { Setting::PinnedToOneCore } else { Setting::Free },
            ..self
        }
    }

    fn serving_nobody(shape: Shape) -> Self {
        let goal = Goal::OverFirstCell(Ceiling { must: 3.0, aim: 1.0 });
        let cells = [20, 2_000].map(|waiters| shape.cell(waiters));
        let row = Self::new("nobody", "A release that serves nobody", cells);
        Self { goal, one_round_in: 3, ..row.on_one_core() }
    }

    fn flat(key: &'static str, title: &'static str, cell: fn(usize) -> Cell) -> Self {
        const SIZES: [usize; 3] = [10, 100, 1_000];
        let goal = Goal::Growth { sizes: &SIZES, law: "flat", cost: |_| 1.0 };
        Self { goal, ..Self::new(key, title, SIZES.map(cell)).on_one_core() }
    }

    fn n_log_n(key: &'static str, title: &'static str, cell: fn(usize) -> Cell) -> Self {
        const SIZES: [usize; 4] = [2, 10, 100, 1_000];
        let goal = Goal::Growth { sizes: &SIZES, law: "n log n", cost: |n| n * n.log2() };
        Self { goal, ..Self::new(key, title, SIZES.map(cell)) }
    }
}

pub fn all() -> Vec<Row> {
    let mut rows = vec![
        Row::new("uncontended", "Uncontended", uncontended::against_bare_atomics()).each(0.87, 1.0),
        Row::new("uncontended-peers", "Uncontended, against peers", uncontended::against_peers()),
        Row::contended("pool", "Pool", POOLS.map(Pool::against_every_peer))
            .mean_and_each(1.1, 0.9, 1.5),
        Row::stalls("stalls", "Pool, long rounds"),
        Row::contended("fifo", "Pool with `Fifo`", POOLS.map(Pool::fifo)).mean(1.5, 3.0),
        Row::contended(
            "sleeping",
            "Two threads, against sleeping",
            [hand_off::against_sleeping_peers()],
        )
        .each(5.0, 50.0),
        Row::contended("spinning", "Two threads, against spinning", [hand_off::against_spinning()]),
        #[cfg(target_os = "linux")]
        Row::fed("fed", "CPU time of a wait"),
        Row::hard("busy", "Beside two busy threads", Setting::BesideTwoBusyThreads),
        Row::hard("pinned", "Pinned to one core", Setting::PinnedToOneCore),
        Row::new("swait", "Uncontended `swait`", uncontended::swait_of_two()).each(0.67, 1.0),
        Row::contended("philosophers", "Philosophers", [5, 64].map(philosophers::cell))
            .mean(0.9, 1.3),
        Row::new("await", "Uncontended `.await`", [tasks::uncontended()]).each(1.5, 2.5),
        Row::of_tasks("tasks", "Tasks on 4 permits", tasks::eager).each(0.9, 1.3),
        Row::of_tasks("tasks-bounded", "Tasks on `bounded(4)`", tasks::bounded),
        Row::contended("hoare", "Buffer, Hoare", buffer::hoare()).each(1.5, 3.0),
        Row::contended("buffer", "Buffer, Mesa and `Region`", buffer::mesa_and_region())
            .each(1.0, 1.5),
        Row::contended("broadcast", "One slot, with `notify_all`", broadcast::cells())
            .each(0.9, 1.3),
        Row::contended("turns", "Turns in a `Region`", [turns::cell(32)]).each(3.0, 10.0),
        Row::new("tas", "`TasLock` alone", [uncontended::tas_lock()]).each(0.95, 1.0),
        Row::contended("tas", "`TasLock`", [2, 16].map(pool::tas_lock)).each(0.95, 1.2),
        Row::contended("rwlock", "`RwLock`", readers::mixes(Fifo, SHORT))
            .mean_and_each(0.9, 0.7, 1.2),
        Row::contended(
            "rwlock-empty",
            "`RwLock`, empty sections",
            readers::mixes(Fifo, Duration::ZERO),
        ),
        Row::contended("rwlock-writers", "`RwLock`, `Writers`", readers::mixes(Writers, SHORT)),
        Row::contended("rwlock-readers", "`RwLock`, `Readers`", readers::mixes(Readers, SHORT)),
        Row::new("rwlock-alone", "`RwLock` alone", readers::uncontended()),
        Row::contended("mailbox", "`Mailbox`", mailbox::exchanges()).mean_and_each(1.0, 0.7, 1.3),
        Row::new("mailbox-alone", "`Mailbox` alone", [mailbox::uncontended()]),
        Row::serving_nobody(Shape::OneSize),
        Row::serving_nobody(Shape::AllSizes),
        Row::serving_nobody(Shape::RotatingSizes),
        Row::serving_nobody(Shape::Priorities),
        Row::serving_nobody(Shape::LikeSets),
        Row::flat("scaling-unserved", "Waiters that stay asleep", unserved::against_semop),
        Row::flat("scaling-semaphore", "Waiters on a semaphore", scaling::semaphore_waiters),
        Row::flat("scaling-swait", "Waiters in like `swait`s", scaling::swait_waiters),
        Row::flat("scaling-condition", "Waiters on a condition", scaling::condition_waiters),
        Row::n_log_n("scaling-claims", "Claims in one `swait`", scaling::claims),
    ];
    #[cfg(target_os = "linux")]
    rows.extend(between_processes());
    rows.retain(|row| host::CAN_PIN || row.setting != Setting::PinnedToOneCore);
    rows
}

#[cfg(target_os = "linux")]
fn between_processes() -> [Row; 5] {
    use crate::common::workloads::between_processes as ipc;

    let command = Row::new("ipc-command", "The command", [ipc::command()]).each(0.5, 1.0);
    [
        Row::new("ipc-alone", "`ipc::Pool` alone", [ipc::uncontended()]).each(10.0, 40.0),
        Row::contended("ipc-philosophers", "`ipc::Pool`", [5, 64].map(ipc::philosophers))
            .each(1.5, 5.0),
        Row::new("ipc-turns", "`ipc::Pool`, P and V", [ipc::hand_off()]),
        Row::contended("ipc-mailbox", "`ipc::Mailbox`", ipc::exchanges()).each(1.5, 5.0),
        Row { shortest_window: Duration::from_millis(200), ..command },
    ]
}

pub fn named_cells(rows: &[Row]) -> impl Iterator<Item = (String, &Cell)> {
    rows.iter().flat_map(|row| row.cells.iter().map(|cell| (cell.name_in(row.key), cell)))
}
