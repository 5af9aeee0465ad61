//! Waits that can end in more than one way: alternatives, a cancel, and a wait that outlasts close.

use crate::common::{Thread, assert_outcomes, spawn};
use crate::depth::{crowd, pair, throng};
use crate::executor::Task;
use crate::scene::{SOON, Trio, asleep, asleep_timed, in_each_mode, slept};
use crate::tasks::{shared, values};
use seinpaal::AcquireError::{self, Cancelled, Closed, TimedOut};
use seinpaal::checker::start_clock;
use seinpaal::{
    Event, Fairness, Permits, Request, Semaphore, swait_any, swait_any_async, swait_any_timeout,
};
use std::{sync::Arc, time::Duration};

in_each_mode!(
    two_releases_race_for_one_chooser,
    two_releases_race_for_one_choosing_task,
    a_chooser_passes_on_what_it_does_not_take,
    a_close_of_one_alternative_races_a_release_of_the_other,
    a_timed_chooser_takes_one_or_none,
    a_cancel_races_an_arrival,
    a_cancel_races_a_grant,
    a_cancel_beats_the_release_that_follows_it,
    a_cancel_races_a_timeout,
    a_cancel_races_a_close,
    a_granted_waiter_passes_the_cancel_on,
    a_wait_until_free_races_a_close_and_a_release,
);

fn choose(it: &Trio) -> usize {
    let (index, permits) = swait_any([[&it.c, &it.a], [&it.c, &it.b]]).unwrap();
    permits.forget();
    index
}

fn two_releases_race_for_one_chooser(fairness: Fairness) {
    let seen = crowd(move || {
        let it = Trio::new(fairness, &[0, 0, 2]);
        let chooser = asleep(&it, choose);
        let releaser = spawn(&it, |it| it.a.signal());
        it.b.signal();
        let index = chooser.join();
        releaser.join();
        it.assert_left(&[index, 1 - index, 1]);
        index
    });
    assert_outcomes(seen, [0, 1]);
}

/// Each holds one of its locks, and only one of them may take its waker.
fn two_releases_race_for_one_choosing_task(fairness: Fairness) {
    let seen = crowd(move || {
        let both = shared(fairness, [0, 0]);
        let task = Task::queue(swait_any_async(both.clone().map(|each| [each])));
        let releasers = both.each_ref().map(|each| spawn(each, Semaphore::signal));
        let (index, permits) = task.finish().unwrap();
        permits.forget();
        releasers.into_iter().for_each(Thread::join);
        assert_eq!(values(&both), [index as isize, 1 - index as isize]);
        index
    });
    assert_outcomes(seen, [0, 1]);
}

fn a_chooser_passes_on_what_it_does_not_take(fairness: Fairness) {
    let seen = crowd(move || {
        let it = Trio::new(fairness, &[0, 0, 1]);
        let chooser = asleep(&it, choose);
        let next = asleep(&it, |it| it.b.wait().unwrap());
        it.b.signal();
        it.a.signal();
        let index = chooser.join();
        it.b.add_permits(index);
        next.join();
        it.assert_left(&[index, 0, 0]);
        index
    });
    assert_outcomes(seen, [0, 1]);
}

fn a_close_of_one_alternative_races_a_release_of_the_other(fairness: Fairness) {
    let seen = crowd(move || {
        let it = Trio::new(fairness, &[0, 0, 1]);
        let chooser = asleep(&it, choose);
        let closer = spawn(&it, |it| it.a.close());
        let (on_a, on_c) = (it.a.waiters(), it.c.waiters());
        it.b.signal();
        assert_eq!((chooser.join(), on_c), (1, 1));
        closer.join();
        it.assert_left(&[0, 0, 0]);
        on_a
    });
    assert_outcomes(seen, [0, 1]);
}

fn a_timed_chooser_takes_one_or_none(fairness: Fairness) {
    let seen = pair(move || {
        let it = Trio::new(fairness, &[0, 0]);
        let chooser = spawn(&it, |it| {
            let taken = swait_any_timeout([[&it.a], [&it.b]], SOON);
            taken.map(|(index, permits)| (index, permits.forget(), it.data[0].get())).ok()
        });
        it.data[0].bump();
        it.b.signal();
        let taken = chooser.join();
        it.assert_left(&[0, usize::from(taken.is_none())]);
        taken
    });
    assert_outcomes(seen, [None, Some((1, (), 1))]);
}

struct Scene {
    it: Arc<Trio>,
    stop: Event,
}

impl Scene {
    fn new(fairness: Fairness) -> Arc<Self> {
        Arc::new(Self { it: Trio::new(fairness, &[0]), stop: Event::new(false) })
    }

    /// A call that is cancelled sees what was done before the cancel.
    fn finish<const N: usize>(
        &self,
        request: Request<[&Semaphore; N]>,
    ) -> Result<(), AcquireError> {
        let result = request.acquire_unless(&self.stop).map(Permits::forget);
        assert!(result != Err(Cancelled) || self.it.data[0].get() == 1);
        result
    }

    fn take(&self) -> Result<(), AcquireError> {
        self.finish(Request::new([&self.it.a]))
    }

    fn cancel(&self) {
        self.it.data[0].bump();
        self.stop.set();
    }

    #[track_caller]
    fn assert_left(&self, permits: usize) {
        self.it.assert_left(&[permits]);
        assert_eq!(self.stop.waiters(), 0);
    }
}

fn name(result: Result<(), AcquireError>) -> String {
    format!("{result:?}")
}

fn a_cancel_races_an_arrival(fairness: Fairness) {
    let seen = pair(move || {
        let scene = Scene::new(fairness);
        let waiter = spawn(&scene, Scene::take);
        scene.cancel();
        assert_eq!(waiter.join(), Err(Cancelled));
        scene.assert_left(0);
        slept()
    });
    assert_outcomes(seen, [false, true]);
}

/// A set takes its locks before it has a place in the event's queue, and may be cancelled there.
#[test]
fn a_cancel_races_the_first_try_of_a_set() {
    for (permits, uncancelled) in [(0, Err(TimedOut)), (1, Ok(()))] {
        let seen = pair(move || {
            let scene = Scene::new(Fairness::Eager);
            [&scene.it.a, &scene.it.b].into_iter().for_each(|each| each.add_permits(permits));
            let waiter = spawn(&scene, |scene| {
                scene.finish(Request::new([&scene.it.a, &scene.it.b]).timeout(Duration::ZERO))
            });
            scene.cancel();
            name(waiter.join())
        });
        assert_outcomes(seen, [uncancelled, Err(Cancelled)].map(name));
    }
}

fn a_cancel_races_a_grant(fairness: Fairness) {
    let seen = crowd(move || {
        let scene = Scene::new(fairness);
        let waiter = asleep(&scene, Scene::take);
        let canceller = spawn(&scene, Scene::cancel);
        scene.it.a.signal();
        let result = waiter.join();
        canceller.join();
        scene.assert_left(usize::from(result.is_err()));
        name(result)
    });
    assert_outcomes(seen, [Ok(()), Err(Cancelled)].map(name));
}

fn a_cancel_beats_the_release_that_follows_it(fairness: Fairness) {
    let seen = pair(move || {
        let scene = Scene::new(fairness);
        let waiter = spawn(&scene, Scene::take);
        scene.cancel();
        scene.it.a.signal();
        assert_eq!(waiter.join(), Err(Cancelled));
        scene.assert_left(1);
        slept()
    });
    assert_outcomes(seen, [false, true]);
}

fn a_cancel_races_a_timeout(fairness: Fairness) {
    let seen = crowd(move || {
        let scene = Scene::new(fairness);
        let timed = |scene: &Scene| scene.finish(Request::new([&scene.it.a]).timeout(SOON));
        let expiring = asleep_timed(&scene, timed);
        let next = asleep(&scene, Scene::take);
        start_clock();
        scene.cancel();
        assert_eq!(next.join(), Err(Cancelled));
        let result = expiring.join();
        scene.assert_left(0);
        name(result)
    });
    assert_outcomes(seen, [Err(TimedOut), Err(Cancelled)].map(name));
}

fn a_cancel_races_a_close(fairness: Fairness) {
    let seen = crowd(move || {
        let scene = Scene::new(fairness);
        let waiter = asleep(&scene, Scene::take);
        let canceller = spawn(&scene, Scene::cancel);
        scene.it.a.close();
        let result = waiter.join();
        canceller.join();
        scene.assert_left(0);
        name(result)
    });
    assert_outcomes(seen, [Err(Closed), Err(Cancelled)].map(name));
}

/// The event nudges only the first, who may have been granted already.
fn a_granted_waiter_passes_the_cancel_on(fairness: Fairness) {
    let seen = throng(move || {
        let scene = Scene::new(fairness);
        let [first, second] = [(); 2].map(|()| asleep(&scene, Scene::take));
        let canceller = spawn(&scene, Scene::cancel);
        scene.it.a.signal();
        assert_eq!(second.join(), Err(Cancelled));
        let result = first.join();
        canceller.join();
        scene.assert_left(usize::from(result.is_err()));
        name(result)
    });
    assert_outcomes(seen, [Ok(()), Err(Cancelled)].map(name));
}

fn a_wait_until_free_races_a_close_and_a_release(fairness: Fairness) {
    let seen = pair(move || {
        let it = Trio::new(fairness, &[0]);
        let waiter = spawn(&it, |it| it.a.wait_until_free(1).map(|()| it.data[0].get()));
        it.a.close();
        it.data[0].bump();
        it.a.signal();
        assert_eq!(waiter.join(), Ok(1));
        it.assert_left(&[1]);
        slept()
    });
    assert_outcomes(seen, [false, true]);
}
