//! A mailbox's futures: polls, drops and a close that race a wake.

use crate::common::{assert_outcomes, spawn};
use crate::depth::{crowd, pair};
use crate::executor::Task;
use crate::mailbox::{drain, mailbox};
use crate::scene::asleep;
use seinpaal::Mailbox;
use std::sync::Arc;

/// Checks `model` for receivers at an empty mailbox, and for senders at a full one.
fn on_both_sides(model: impl Fn(bool)) {
    [false, true].into_iter().for_each(model);
}

/// A mailbox at which that side has to wait, and whose ends are not diverted.
fn shut(sends: bool) -> Arc<Mailbox<u8>> {
    let mailbox = mailbox(Some(1));
    assert!(sends || drain(&mailbox) == [1]);
    mailbox
}

async fn pass(mailbox: &Mailbox<u8>, sends: bool) -> bool {
    if sends { mailbox.send_async(1).await.is_ok() } else { mailbox.recv_async().await == Ok(1) }
}

fn block(mailbox: &Mailbox<u8>, sends: bool) -> bool {
    if sends { mailbox.send(1).is_ok() } else { mailbox.recv() == Ok(1) }
}

#[test]
fn a_first_poll_and_a_new_waker_race_the_other_side() {
    on_both_sides(|sends| {
        let seen = pair(move || {
            let mailbox = shut(sends);
            let partner = spawn(&mailbox, move |mailbox| block(mailbox, !sends));
            let mut task = Task::new(pass(&mailbox, sends));
            let polls = (0..2).take_while(|_| task.poll().is_none()).count();
            assert!((polls < 2 || task.finish()) && partner.join());
            assert_eq!((mailbox.len(), mailbox.waiters()), (usize::from(sends), 0));
            polls
        });
        assert_outcomes(seen, [0, 1, 2]);
    });
}

#[test]
fn a_drop_that_races_a_wake_passes_it_on() {
    on_both_sides(|sends| {
        let seen = pair(move || {
            let mailbox = shut(sends);
            let [dropped, next] = [(); 2].map(|()| Task::queue(pass(&mailbox, sends)));
            let partner = spawn(&mailbox, move |mailbox| block(mailbox, !sends));
            let was_opened = mailbox.is_empty() == sends;
            drop(dropped);
            assert!(next.finish() && partner.join());
            assert_eq!((mailbox.len(), mailbox.waiters()), (usize::from(sends), 0));
            was_opened
        });
        assert_outcomes(seen, [false, true]);
    });
}

#[test]
fn a_task_that_is_woken_in_vain_is_woken_again() {
    on_both_sides(|sends| {
        let seen = pair(move || {
            let mailbox = shut(sends);
            let task = Task::queue(pass(&mailbox, sends));
            let partner = spawn(&mailbox, move |mailbox| {
                assert!(block(mailbox, !sends));
                let overtook =
                    if sends { mailbox.try_send(1).is_ok() } else { mailbox.try_recv().is_ok() };
                overtook && block(mailbox, !sends)
            });
            assert!(task.finish());
            partner.join()
        });
        assert_outcomes(seen, [false, true]);
    });
}

#[test]
fn a_task_that_is_not_polled_holds_up_no_thread_and_no_later_task() {
    on_both_sides(|sends| {
        let seen = crowd(move || {
            let mailbox = shut(sends);
            let stalled = Task::queue(pass(&mailbox, sends));
            let thread = asleep(&mailbox, move |mailbox| block(mailbox, sends));
            let later = Task::queue(pass(&mailbox, sends));
            let partner = spawn(&mailbox, move |mailbox| (0..2).all(|_| block(mailbox, !sends)));
            [later.finish(), thread.join(), partner.join(), stalled.is_woken()]
        });
        assert_outcomes(seen, [[true; 4]]);
    });
}

#[test]
fn a_close_races_a_first_poll_and_a_drop() {
    on_both_sides(|sends| {
        let seen = pair(move || {
            let mailbox = shut(sends);
            let mut tasks = Vec::from_iter((0..3).map(|_| Task::queue(pass(&mailbox, sends))));
            let closer = spawn(&mailbox, Mailbox::close);
            let mut newcomer = Task::new(pass(&mailbox, sends));
            let at_once = newcomer.poll();
            drop(tasks.remove(0));
            closer.join();
            assert!(tasks.iter().all(Task::is_woken) && (at_once.is_some() || newcomer.is_woken()));
            assert!(!tasks.into_iter().any(Task::finish));
            at_once
        });
        assert_outcomes(seen, [None, Some(false)]);
    });
}
