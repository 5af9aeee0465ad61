//! The ways themselves. A new blocking call gets its tests by being listed here.

use super::Limit::{self, Forever, Try, Until};
use super::{Kind, Way};
use crate::common::{modes::Mode, until};
use crate::leak;
use seinpaal::{
    AcquireError, Claim, Condition, Deadline, Event, Mailbox, MonitorGuard, Permit, Permits,
    Region, Request, ssignal, swait, swait_any, swait_any_timeout, swait_timeout, try_swait,
    try_swait_any,
};
use std::fmt;
use std::sync::Mutex;

pub fn ways(mode: Mode) -> Vec<Way> {
    let groups = [
        Table::semaphores,
        Table::sets,
        Table::requests,
        Table::locks,
        Table::conditions,
        Table::mailboxes,
        Table::others,
    ];
    groups.into_iter().flat_map(|group| group(Table(mode))).collect()
}

/// Whether a call succeeded. If not, its error must be the one for its kind of limit.
fn passed<T>(limit: Limit, result: Result<T, AcquireError>) -> bool {
    match (limit, result) {
        (_, Ok(_)) => true,
        (Try, Err(AcquireError::WouldBlock)) | (Until(_), Err(AcquireError::TimedOut)) => false,
        (_, Err(error)) => panic!("{error:?} from a call with {limit:?}"),
    }
}

fn take<const N: usize>(claims: [Claim<'_>; N], limit: Limit) -> bool {
    let result = match limit {
        Forever => swait(claims),
        Try => try_swait(claims),
        Until(deadline) => swait_timeout(claims, deadline),
    };
    passed(limit, result.map(Permits::forget))
}

/// For the types that have no `try_` form, a limit of zero stands in.
fn deadline(limit: Limit) -> Option<Deadline> {
    match limit {
        Forever => None,
        Try => Some(std::time::Duration::ZERO.into()),
        Until(deadline) => Some(deadline),
    }
}

#[derive(Clone, Copy)]
struct Table(Mode);

impl Table {
    fn way<P: fmt::Debug + Sync>(
        self,
        (name, kind): (&'static str, Kind),
        primitive: &'static P,
        waiters: impl Fn(&'static P) -> usize + Sync + 'static,
        pass: impl Fn(&'static P, Limit) -> bool + Sync + 'static,
        open: impl Fn(&'static P) + Sync + 'static,
    ) -> Way {
        Way {
            name,
            kind,
            mode: self.0,
            primitive,
            waiters: leak(move || waiters(primitive)),
            pass: leak(move |limit| pass(primitive, limit)),
            open: leak(move || open(primitive)),
        }
    }

    /// Whoever gets in leaves the guard behind, and `open` drops it.
    fn lock<P: fmt::Debug + Sync, G: Send + 'static>(
        self,
        label: (&'static str, Kind),
        lock: &'static P,
        waiters: impl Fn(&'static P) -> usize + Sync + 'static,
        enter: impl Fn(&'static P, Limit) -> Option<G> + Sync + 'static,
    ) -> Way {
        let slot = leak(Mutex::new(enter(lock, Forever)));
        let keep = |guard| assert!(slot.lock().unwrap().replace(guard).is_none(), "two are inside");
        let take = || slot.lock().unwrap().take();
        let open = move |_| {
            if take().is_none() {
                until(|| take().is_some());
            }
        };
        self.way(
            label,
            lock,
            waiters,
            move |lock, limit| enter(lock, limit).map(keep).is_some(),
            open,
        )
    }

    fn semaphores(self) -> Vec<Way> {
        let counting = |name, kind, n| {
            self.way(
                (name, kind),
                leak(self.0.semaphore(0)),
                |semaphore| semaphore.waiters(),
                move |semaphore, limit| {
                    let result = match limit {
                        Forever => semaphore.acquire_many(n),
                        Try => semaphore.try_acquire_many(n),
                        Until(deadline) => semaphore.acquire_many_timeout(n, deadline),
                    };
                    passed(limit, result.map(Permit::forget))
                },
                move |semaphore| semaphore.add_permits(n),
            )
        };
        let binary = self.way(
            ("BinarySemaphore", Kind::Permit),
            leak(self.0.binary(false)),
            |binary| binary.waiters(),
            |binary, limit| {
                let result = match limit {
                    Forever => binary.wait(),
                    Try => binary.try_acquire().map(Permit::forget),
                    Until(deadline) => binary.acquire_timeout(deadline).map(Permit::forget),
                };
                passed(limit, result)
            },
            |binary| assert!(binary.signal()),
        );
        vec![
            counting("Semaphore, one permit", Kind::Permit, 1),
            counting("Semaphore, three permits", Kind::Permits, 3),
            binary,
        ]
    }

    fn sets(self) -> Vec<Way> {
        let [left, right, lone, gate] = [0; 4].map(|permits| leak(self.0.semaphore(permits)));
        let many = leak([0; 10].map(|permits| self.0.semaphore(permits)));
        let (spare, running) = (leak(self.0.semaphore(2)), leak(Event::new(true)));
        vec![
            self.way(
                ("swait of two", Kind::Permits),
                left,
                |left| left.waiters(),
                move |left, limit| take([Claim::new(left, 1), Claim::new(right, 1)], limit),
                move |left| ssignal([right, left]),
            ),
            self.way(
                ("swait of ten", Kind::Permits),
                &many[0],
                |first| first.waiters(),
                |_, limit| take(many.each_ref().map(|one| Claim::new(one, 1)), limit),
                |_| ssignal(many.each_ref()),
            ),
            self.way(
                ("swait with a threshold and a gate", Kind::Permits),
                spare,
                |spare| spare.waiters(),
                move |spare, limit| {
                    take([Claim::new(spare, 1).at_least(3), Claim::gate(running, 1)], limit)
                },
                |spare| spare.signal(),
            ),
            self.way(
                ("Request", Kind::Permit),
                lone,
                |lone| lone.waiters(),
                |lone, limit| {
                    let request = Request::new([lone]).priority(0);
                    let result = match deadline(limit) {
                        Some(deadline) => request.timeout(deadline).acquire(),
                        None => request.acquire(),
                    };
                    passed(deadline(limit).map_or(Forever, Until), result.map(Permits::forget))
                },
                |lone| ssignal([lone]),
            ),
            self.way(
                ("swait on a gate alone", Kind::Gate),
                gate,
                |gate| gate.waiters(),
                |gate, limit| take([Claim::gate(gate, 1)], limit),
                |gate| gate.signal(),
            ),
        ]
    }

    fn requests(self) -> Vec<Way> {
        let [first, second, cancellable, drained] = [0; 4].map(|n| leak(self.0.semaphore(n)));
        let stop = leak(Event::new(false));
        let timed = |limit| deadline(limit).map_or(Forever, Until);
        vec![
            self.way(
                ("swait_any", Kind::Permits),
                second,
                |second| second.waiters(),
                move |second, limit| {
                    let either = [[first], [second]];
                    let result = match limit {
                        Forever => swait_any(either),
                        Try => try_swait_any(either),
                        Until(deadline) => swait_any_timeout(either, deadline),
                    };
                    passed(limit, result.map(|(_, permits)| permits.forget()))
                },
                |second| second.signal(),
            ),
            self.way(
                ("acquire_unless", Kind::Permit),
                cancellable,
                |pool| pool.waiters(),
                move |pool, limit| {
                    let request =
                        Request::new([pool]).timeout(deadline(limit).unwrap_or(None.into()));
                    passed(timed(limit), request.acquire_unless(stop).map(Permits::forget))
                },
                |pool| pool.signal(),
            ),
            self.way(
                ("wait_until_free", Kind::Gate),
                drained,
                |pool| pool.waiters(),
                move |pool, limit| {
                    let result = match deadline(limit) {
                        Some(deadline) => pool.wait_until_free_timeout(1, deadline),
                        None => pool.wait_until_free(1),
                    };
                    passed(timed(limit), result)
                },
                |pool| pool.signal(),
            ),
        ]
    }

    fn locks(self) -> Vec<Way> {
        let region = leak(Region::new(()).with_waiting(self.0.waiting));
        let read = |lock: &'static seinpaal::RwLock<()>, limit| match limit {
            Forever => Some(lock.read()),
            Try => lock.try_read(),
            Until(deadline) => lock.read_timeout(deadline),
        };
        let written = leak(self.0.rwlock(()));
        let writer = Mutex::new(Some(written.write()));
        vec![
            self.lock(
                ("Monitor's entrance", Kind::Permit),
                leak(self.0.monitor(())),
                |monitor| monitor.waiters(),
                |monitor, limit| match limit {
                    Forever => Some(monitor.enter()),
                    Try => monitor.try_enter(),
                    Until(deadline) => monitor.enter_timeout(deadline),
                },
            ),
            self.lock(
                ("Region's entrance", Kind::Region),
                region,
                |region| region.waiters(),
                |region, limit| match limit {
                    Forever => Some(region.lock()),
                    Try => region.try_when(|()| true),
                    Until(deadline) => region.when_timeout(|()| true, deadline),
                },
            ),
            self.lock(
                ("RwLock, to write", Kind::Other),
                leak(self.0.rwlock(())),
                |lock| lock.waiters(),
                |lock, limit| match limit {
                    Forever => Some(lock.write()),
                    Try => lock.try_write(),
                    Until(deadline) => lock.write_timeout(deadline),
                },
            ),
            self.lock(
                ("RwLock, to read and maybe upgrade", Kind::Other),
                leak(self.0.rwlock(())),
                |lock| lock.waiters(),
                |lock, limit| match limit {
                    Forever => Some(lock.upgradable_read()),
                    Try => lock.try_upgradable_read(),
                    Until(deadline) => lock.upgradable_read_timeout(deadline),
                },
            ),
            self.lock(
                ("RwLock, to read at the cap", Kind::Other),
                leak(self.0.rwlock(()).with_max_readers(1)),
                |lock| lock.waiters(),
                read,
            ),
            self.way(
                ("RwLock, to read after a writer", Kind::Gate),
                written,
                |lock| lock.waiters(),
                move |lock, limit| read(lock, limit).is_some(),
                move |_| drop(writer.lock().unwrap().take()),
            ),
        ]
    }

    fn conditions(self) -> Vec<Way> {
        let way = |name,
                   hands_over: bool,
                   resume: fn(&Condition, MonitorGuard<'_, u32>) -> bool| {
            let tokens = leak(self.0.monitor(0));
            self.way(
                (name, Kind::Other),
                leak(Condition::new()),
                |condition| condition.waiters(&tokens.enter()),
                move |condition, limit| {
                    let mut tokens = tokens.enter();
                    while *tokens == 0 {
                        match deadline(limit) {
                            None => condition.wait(&mut tokens),
                            Some(deadline) if condition.wait_timeout(&mut tokens, deadline) => {}
                            Some(_) => return false,
                        }
                        assert!(*tokens > 0 || !hands_over, "woken for nothing");
                    }
                    *tokens -= 1;
                    true
                },
                move |condition| {
                    let mut tokens = tokens.enter();
                    *tokens += 1;
                    resume(condition, tokens);
                },
            )
        };
        vec![
            way("Condition, signal", true, |condition, mut guard| condition.signal(&mut guard)),
            way("Condition, signal_and_leave", true, Condition::signal_and_leave),
            way("Condition, notify_one", false, |condition, guard| condition.notify_one(&guard)),
        ]
    }

    fn mailboxes(self) -> Vec<Way> {
        let holding = |capacity, messages| {
            let mailbox = leak(Mailbox::new(capacity).with_waiting(self.0.waiting));
            (0..messages).for_each(|_| mailbox.send(0_u8).unwrap());
            mailbox
        };
        let receiving = |name, capacity| {
            self.way(
                (name, Kind::Other),
                holding(capacity, 0),
                |mailbox| mailbox.waiters(),
                |mailbox, limit| {
                    let result = match limit {
                        Forever => mailbox.recv(),
                        Try => mailbox.try_recv(),
                        Until(deadline) => mailbox.recv_timeout(deadline),
                    };
                    passed(limit, result)
                },
                |mailbox| mailbox.try_send(0).unwrap(),
            )
        };
        let sending = self.way(
            ("Mailbox, to send", Kind::Other),
            holding(2, 2),
            |mailbox| mailbox.waiters(),
            |mailbox, limit| {
                let result = match limit {
                    Forever => mailbox.send(0),
                    Try => mailbox.try_send(0),
                    Until(deadline) => mailbox.send_timeout(0, deadline),
                };
                passed(limit, result.map_err(|refused| refused.reason()))
            },
            |mailbox| assert_eq!(mailbox.try_recv(), Ok(0)),
        );
        vec![receiving("Mailbox, to receive", 2), receiving("Mailbox, a large one", 1000), sending]
    }

    fn others(self) -> Vec<Way> {
        let waiting = self.0.waiting;
        vec![
            self.way(
                ("Region::when", Kind::Region),
                leak(Region::new(0_u32).with_waiting(waiting)),
                |region| region.waiters(),
                |region, limit| {
                    let some = |tokens: &u32| *tokens > 0;
                    let inside = match limit {
                        Forever => Some(region.when(some)),
                        Try => region.try_when(some),
                        Until(deadline) => region.when_timeout(some, deadline),
                    };
                    inside.map(|mut tokens| *tokens -= 1).is_some()
                },
                |region| *region.lock() += 1,
            ),
            self.way(
                ("Event", Kind::Gate),
                leak(Event::new(false).with_waiting(waiting)),
                |event| event.waiters(),
                |event, limit| match deadline(limit) {
                    Some(deadline) => event.wait_timeout(deadline),
                    None => {
                        event.wait();
                        true
                    }
                },
                |event| event.set(),
            ),
        ]
    }
}
