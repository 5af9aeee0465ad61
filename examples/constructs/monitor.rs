//! A Hoare monitor with one condition, from three semaphores.
//!
//! One permit passes between them, and whoever has it is inside. The crate's monitor promises one
//! thing more: its queues are first come, first served. Here a thread passes the permit on and
//! then joins a queue, and another can slip ahead of it between the two steps.

use super::common::{Say, Var, coforall};
use seinpaal::{Condition, Monitor, MonitorGuard, Semaphore};

pub(crate) trait Hoare: Sync {
    /// What a thread holds while it is inside.
    type Inside<'a>
    where
        Self: 'a;

    fn enter(&self) -> Self::Inside<'_>;
    fn leave(&self, inside: Self::Inside<'_>);
    fn wait(&self, inside: &mut Self::Inside<'_>);
    fn signal(&self, inside: &mut Self::Inside<'_>);
}

pub(crate) struct FromSemaphores {
    entrance: Semaphore,
    condition: Semaphore,
    waiters: Var<usize>,
    /// Where a signaller stands while the thread that it resumed is inside.
    urgent: Semaphore,
    signallers: Var<usize>,
}

impl FromSemaphores {
    pub(crate) fn new() -> Self {
        let [entrance, condition, urgent] = [1, 0, 0].map(Semaphore::new);
        Self { entrance, condition, waiters: Var::new(0), urgent, signallers: Var::new(0) }
    }
}

impl Hoare for FromSemaphores {
    type Inside<'a> = ();

    fn enter(&self) {
        self.entrance.wait().unwrap();
    }

    /// Signallers go before newcomers.
    fn leave(&self, _: ()) {
        if self.signallers.get() > 0 { self.urgent.signal() } else { self.entrance.signal() }
    }

    fn wait(&self, _: &mut ()) {
        self.waiters.set(self.waiters.get() + 1);
        self.leave(());
        self.condition.wait().unwrap();
        self.waiters.set(self.waiters.get() - 1);
    }

    fn signal(&self, _: &mut ()) {
        if self.waiters.get() > 0 {
            self.signallers.set(self.signallers.get() + 1);
            self.condition.signal();
            self.urgent.wait().unwrap();
            self.signallers.set(self.signallers.get() - 1);
        }
    }
}

impl Hoare for (Monitor<()>, Condition) {
    type Inside<'a> = MonitorGuard<'a, ()>;

    fn enter(&self) -> MonitorGuard<'_, ()> {
        self.0.enter()
    }

    fn leave(&self, inside: MonitorGuard<()>) {
        drop(inside);
    }

    fn wait(&self, inside: &mut MonitorGuard<()>) {
        self.1.wait(inside);
    }

    fn signal(&self, inside: &mut MonitorGuard<()>) {
        self.1.signal(inside);
    }
}

/// Users take turns at one resource. They test with `if`, which only Hoare's rules make safe.
pub(crate) fn run(monitor: &impl Hoare, users: usize, say: Say<(usize, Step)>) {
    let busy = Var::new(false);

    let acquire = |me| {
        let mut inside = monitor.enter();
        say((me, Step::Enters));
        if busy.get() {
            say((me, Step::Waits));
            monitor.wait(&mut inside);
        }
        busy.set(true);
        say((me, Step::Takes));
        say((me, Step::Leaves));
        monitor.leave(inside);
    };
    let release = |me| {
        let mut inside = monitor.enter();
        say((me, Step::Enters));
        busy.set(false);
        say((me, Step::Signals));
        monitor.signal(&mut inside);
        say((me, Step::Leaves));
        monitor.leave(inside);
    };
    coforall(users, |me| {
        acquire(me);
        release(me);
    });
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Step {
    Enters,
    Waits,
    Takes,
    Signals,
    Leaves,
}
