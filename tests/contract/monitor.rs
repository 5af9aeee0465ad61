//! Monitors and conditions. The value in most is the order of events.

use crate::common::modes::Mode;
use crate::common::{panic_message, until};
use crate::task::{Task, join_all};
use crate::{SHORT, assert_mentions, each, each_mode, leak};
use seinpaal::{Condition, Monitor, MonitorGuard};
use std::time::{Duration, Instant};

type Inside = MonitorGuard<'static, Vec<&'static str>>;

#[derive(Clone, Copy)]
struct Scene {
    monitor: &'static Monitor<Vec<&'static str>>,
    condition: &'static Condition,
}

impl Scene {
    fn new(mode: Mode) -> Self {
        Self { monitor: leak(mode.monitor(Vec::new())), condition: leak(Condition::new()) }
    }

    /// A thread that enters, and runs `body`, which waits on the condition.
    fn waiting<R: Send + 'static>(
        self,
        body: impl FnOnce(Inside) -> R + Send + 'static,
    ) -> Task<R> {
        let waiters = || self.condition.waiters(&self.monitor.enter());
        Task::queue(waiters, move || body(self.monitor.enter()))
    }

    /// A thread that waits on the condition, and then writes `name`.
    fn waiter(self, name: &'static str, priority: i64) -> Task<()> {
        self.waiting(move |mut inside| {
            match priority {
                0 => self.condition.wait(&mut inside),
                _ => self.condition.wait_priority(&mut inside, priority),
            }
            inside.push(name);
        })
    }

    /// A thread at the entrance, which the caller keeps shut.
    fn entrant(self) -> Task<()> {
        Task::queue(|| self.monitor.waiters(), || self.monitor.enter().push("entrant"))
    }

    #[track_caller]
    fn ends_with(self, tasks: impl IntoIterator<Item = Task<()>>, order: &[&str]) {
        join_all(tasks);
        assert_eq!(*self.monitor.try_enter().expect("the monitor is free"), order);
    }
}

#[test]
fn signal_hands_over_at_once_and_the_signaller_goes_before_the_entrance() {
    each_mode(|mode| {
        let scene = Scene::new(mode);
        let waiter = scene.waiter("waiter", 0);
        let mut inside = scene.monitor.enter();
        let entrant = scene.entrant();
        inside.push("signal");
        assert!(scene.condition.signal(&mut inside));
        inside.push("signaller");
        drop(inside);
        scene.ends_with([waiter, entrant], &["signal", "waiter", "signaller", "entrant"]);
    });
}

#[test]
fn the_urgent_queue_is_first_come_first_served() {
    each_mode(|mode| {
        let scene = Scene::new(mode);
        let relay = |name| {
            scene.waiting(move |mut inside| {
                scene.condition.wait(&mut inside);
                assert!(scene.condition.signal(&mut inside));
                inside.push(name);
            })
        };
        let tasks = [relay("second"), relay("third"), scene.waiter("last waiter", 0)];
        let mut inside = scene.monitor.enter();
        let entrant = scene.entrant();
        assert!(scene.condition.signal(&mut inside));
        inside.push("first");
        drop(inside);
        let order = ["last waiter", "first", "second", "third", "entrant"];
        scene.ends_with(tasks.into_iter().chain([entrant]), &order);
    });
}

#[test]
fn a_waiter_that_waits_again_lets_its_signaller_go_before_the_entrance() {
    each_mode(|mode| {
        let scene = Scene::new(mode);
        let waiter = scene.waiting(move |mut inside| {
            scene.condition.wait_while(&mut inside, |order| order.is_empty());
            inside.push("waiter");
        });
        let mut inside = scene.monitor.enter();
        let entrant = scene.entrant();
        assert!(scene.condition.signal(&mut inside));
        inside.push("signaller");
        assert!(scene.condition.signal_and_leave(inside));
        scene.ends_with([waiter, entrant], &["signaller", "waiter", "entrant"]);
    });
}

#[test]
fn signal_and_leave_hands_over_and_does_not_wait() {
    each_mode(|mode| {
        let scene = Scene::new(mode);
        let waiter = scene.waiting(move |mut inside| {
            scene.condition.wait(&mut inside);
            inside
        });
        let inside = scene.monitor.enter();
        let entrant = scene.entrant();
        assert!(scene.condition.signal_and_leave(inside));
        assert!(scene.monitor.try_enter().is_none());
        waiter.join().push("waiter");
        scene.ends_with([entrant], &["waiter", "entrant"]);
    });
}

#[test]
fn a_signal_with_no_waiter_does_nothing_and_is_not_remembered() {
    each_mode(|mode| {
        let Scene { monitor, condition } = Scene::new(mode);
        let mut inside = monitor.enter();
        assert!(!condition.signal(&mut inside) && !condition.notify_one(&inside));
        assert_eq!(condition.notify_all(&inside), 0);
        assert!(!condition.signal_and_leave(inside));
        assert!(!condition.wait_timeout(&mut monitor.try_enter().unwrap(), SHORT));
    });
}

#[test]
fn waiters_resume_in_order_of_priority_and_then_arrival() {
    each_mode(|mode| {
        let resumers: [fn(&Condition, &mut Inside) -> bool; 3] = [
            |condition, inside| condition.signal(inside),
            |condition, inside| condition.notify_one(inside),
            |condition, inside| condition.notify_all(inside) > 0,
        ];
        for resume in resumers {
            let scene = Scene::new(mode);
            let arrivals = [("c", 0), ("e", 7), ("b", -1), ("d", 0), ("f", 7), ("a", i64::MIN)];
            let waiters = arrivals.map(|(name, priority)| scene.waiter(name, priority));
            let mut inside = scene.monitor.enter();
            while resume(scene.condition, &mut inside) {}
            drop(inside);
            scene.ends_with(waiters, &["a", "b", "c", "d", "e", "f"]);
        }
    });
}

#[test]
fn notify_moves_waiters_to_the_entrance_and_mixes_with_signal() {
    each_mode(|mode| {
        let scene @ Scene { monitor, condition } = Scene::new(mode);
        let waiters = ["one", "signalled", "all", "all too"].map(|name| scene.waiter(name, 0));
        let mut inside = monitor.enter();
        let entrant = scene.entrant();
        assert!(condition.notify_one(&inside));
        assert_eq!((condition.waiters(&inside), monitor.waiters()), (3, 2));
        assert!(condition.signal(&mut inside));
        assert_eq!(condition.notify_all(&inside), 2);
        assert_eq!((condition.waiters(&inside), monitor.waiters()), (0, 4));
        drop(inside);
        let order = ["signalled", "entrant", "one", "all", "all too"];
        scene.ends_with(waiters.into_iter().chain([entrant]), &order);
    });
}

#[test]
fn one_long_burst_of_notifications_keeps_its_order() {
    crate::common::within_limit(|| {
        let (log, turn) = (leak(Monitor::new(Vec::new())), leak(Condition::new()));
        let waiters = Vec::from_iter((0..100).map(|number| {
            let wait = move || {
                let mut log = log.enter();
                turn.wait(&mut log);
                log.push(number);
            };
            Task::queue(|| turn.waiters(&log.enter()), wait)
        }));
        assert!((0..100).all(|_| turn.notify_one(&log.enter())));
        join_all(waiters);
        assert!(log.enter().is_sorted());
    });
}

#[test]
fn a_later_waiter_does_not_take_an_earlier_ones_signal() {
    each_mode(|mode| {
        for hands_over in [false, true] {
            let scene @ Scene { monitor, condition } = Scene::new(mode);
            let earlier = scene.waiter("earlier", 0);
            let mut inside = monitor.enter();
            assert!(if hands_over {
                condition.signal(&mut inside)
            } else {
                condition.notify_one(&inside)
            });
            assert!(!condition.wait_timeout(&mut inside, SHORT));
            drop(inside);
            scene.ends_with([earlier], &["earlier"]);
        }
    });
}

#[test]
fn a_wait_that_times_out_returns_inside_and_takes_no_signal() {
    each_mode(|mode| {
        crate::with_time_to_set_up(|time| {
            let Scene { monitor, condition } = Scene::new(mode);
            let waiter = Task::race(
                || condition.waiters(&monitor.enter()),
                move || {
                    let mut inside = monitor.enter();
                    (condition.wait_timeout(&mut inside, time), inside.pop())
                },
            );
            let mut inside = monitor.enter();
            let in_time = condition.waiters(&inside) == 1;
            if in_time {
                until(|| monitor.waiters() == 1);
                assert!(!condition.signal(&mut inside) && !waiter.has_ended());
                inside.push("written after the limit");
            }
            drop(inside);
            let (signalled, seen) = waiter.join();
            assert!(!signalled && (seen.is_some() || !in_time));
            in_time
        });
    });
}

#[test]
fn signal_returns_true_exactly_when_a_waiter_is_told_so() {
    each_mode(|mode| {
        let Scene { monitor, condition } = Scene::new(mode);
        for round in 0..24 {
            let deadline = Instant::now() + SHORT / 4;
            let waiter =
                Task::spawn(move || condition.wait_timeout(&mut monitor.enter(), deadline));
            while Instant::now() < deadline + Duration::from_micros(5 * round) {}
            let signalled = match round % 3 {
                0 => condition.signal(&mut monitor.enter()),
                1 => condition.signal_and_leave(monitor.enter()),
                _ => condition.notify_one(&monitor.enter()),
            };
            assert_eq!(waiter.join(), signalled);
        }
    });
}

#[test]
fn a_condition_with_waiters_refuses_a_second_monitor_and_strands_nobody() {
    let misuses: [fn(&Condition, MonitorGuard<'_, ()>); 9] = [
        |condition, mut guard| condition.wait(&mut guard),
        |condition, mut guard| condition.wait_priority(&mut guard, 1),
        |condition, mut guard| condition.wait_while(&mut guard, |()| true),
        |condition, mut guard| _ = condition.wait_timeout(&mut guard, SHORT),
        |condition, mut guard| _ = condition.signal(&mut guard),
        |condition, guard| _ = condition.signal_and_leave(guard),
        |condition, guard| _ = condition.notify_one(&guard),
        |condition, guard| _ = condition.notify_all(&guard),
        |condition, guard| _ = condition.waiters(&guard),
    ];
    each(misuses.into_iter().enumerate(), |(_, misuse)| {
        let (scene, second) = (Scene::new(Mode::default()), Monitor::new(()));
        let waiter = scene.waiter("waiter", 0);
        let message = panic_message(|| misuse(scene.condition, second.enter()));
        assert_mentions(message, &["another monitor"]);
        assert!(scene.condition.signal_and_leave(scene.monitor.enter()));
        scene.ends_with([waiter], &["waiter"]);
        // With no waiters, it may move on.
        assert!(!scene.condition.wait_timeout(&mut second.try_enter().unwrap(), SHORT));
    });
}

#[test]
fn a_panic_just_after_a_hand_off_resumes_the_signaller_and_poisons_nothing() {
    each_mode(|mode| {
        let scene = Scene::new(mode);
        let waiter = scene.waiting(move |mut inside| {
            let message = panic_message(move || {
                scene.condition.wait(&mut inside);
                inside.push("waiter");
                panic!("in the waiter");
            });
            assert_eq!(message, "in the waiter");
        });
        let mut inside = scene.monitor.enter();
        let entrant = scene.entrant();
        let message = panic_message(move || {
            scene.condition.signal(&mut inside);
            inside.push("signaller");
            panic!("in the signaller");
        });
        assert_eq!(message, "in the signaller");
        scene.ends_with([waiter, entrant], &["waiter", "signaller", "entrant"]);
    });
}

#[test]
fn a_panic_in_wait_whiles_predicate_leaves_by_the_usual_door() {
    each_mode(|mode| {
        let scene = Scene::new(mode);
        let waiter = scene.waiting(move |mut inside| {
            let unmet = |order: &mut Vec<_>| order.is_empty() || panic!("in the predicate");
            panic_message(move || scene.condition.wait_while(&mut inside, unmet));
        });
        let mut inside = scene.monitor.enter();
        inside.push("signaller");
        assert!(scene.condition.signal(&mut inside));
        drop(inside);
        scene.ends_with([waiter], &["signaller"]);
    });
}

#[test]
fn a_forgotten_guard_keeps_the_monitor_shut() {
    each_mode(|mode| {
        let mut monitor = mode.monitor(1);
        std::mem::forget(monitor.enter());
        *monitor.get_mut() += 1;
        let moved = Box::new(monitor);
        assert!(moved.try_enter().is_none() && moved.enter_timeout(SHORT).is_none());
        assert_eq!(moved.into_inner(), 2);
    });
}

#[test]
fn a_timed_wait_while_says_whether_its_predicate_was_met() {
    each_mode(|mode| {
        let (count, raised) = (leak(mode.monitor(0)), leak(Condition::new()));
        let reaches =
            move |goal, limit| raised.wait_timeout_while(&mut count.enter(), limit, |n| *n < goal);
        assert!(reaches(0, std::time::Duration::ZERO) && !reaches(1, crate::SHORT));
        let waiter =
            Task::queue(|| raised.waiters(&count.enter()), move || reaches(2, crate::HOUR));
        for _ in 0..2 {
            let mut count = count.enter();
            *count += 1;
            assert!(raised.signal(&mut count));
        }
        assert!(waiter.join());
    });
}

#[test]
fn a_timed_wait_while_has_one_limit_and_tests_once_more_after_it() {
    each_mode(|mode| {
        let (monitor, told) = (leak(mode.monitor(())), leak(Condition::new()));
        let waiter =
            Task::spawn(|| told.wait_timeout_while(&mut monitor.enter(), crate::SHORT, |()| true));
        crate::common::until(|| {
            told.notify_all(&monitor.enter());
            waiter.has_ended()
        });
        assert!(!waiter.join());
        let (start, limit) = (std::time::Instant::now(), crate::SHORT);
        assert!(told.wait_timeout_while(&mut monitor.enter(), limit, |()| start.elapsed() < limit));
    });
}
