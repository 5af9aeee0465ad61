//! A mailbox of no slots: a send succeeds exactly if its message is received.

use crate::common::{Plain, assert_outcomes, spawn};
use crate::depth::{crowd, pair};
use crate::executor::Task;
use crate::scene::{SOON, asleep};
use seinpaal::AcquireError::Closed;
use seinpaal::Mailbox;
use std::sync::Arc;

type Meeting = Mailbox<u8>;

/// Each returns whether it sent or received. Those from `GIVING_UP` on may return without.
const SENDS: [fn(&Meeting) -> bool; 4] = [
    |meeting| meeting.send(1).is_ok(),
    |meeting| Task::new(meeting.send_async(1)).finish().is_ok(),
    |meeting| meeting.send_timeout(1, SOON).is_ok(),
    |meeting| meeting.try_send(1).is_ok(),
];
const RECEIVES: [fn(&Meeting) -> bool; 4] = [
    |meeting| meeting.recv() == Ok(1),
    |meeting| Task::new(meeting.recv_async()).finish() == Ok(1),
    |meeting| meeting.recv_timeout(SOON) == Ok(1),
    |meeting| meeting.try_recv() == Ok(1),
];
const GIVING_UP: usize = 2;

fn meeting() -> Arc<Meeting> {
    Arc::new(Mailbox::new(0))
}

#[test]
fn threads_and_tasks_meet_and_each_sees_what_the_other_did_before() {
    for (send, receive) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
        let seen = pair(move || {
            let it = Arc::new((meeting(), [Plain::default(), Plain::default()]));
            let visit = |(meeting, data): &(Arc<Meeting>, [Plain; 2]), me: usize, way: usize| {
                data[me].bump();
                assert!([SENDS, RECEIVES][me][way](meeting));
                data[1 - me].get()
            };
            let sender = spawn(&it, move |it| visit(it, 0, send));
            (visit(&it, 1, receive), sender.join())
        });
        assert_outcomes(seen, [(1, 1)]);
    }
}

#[test]
fn a_call_that_may_give_up_succeeds_exactly_if_its_partner_does() {
    for way in GIVING_UP..4 {
        for (hasty, patient) in [(SENDS[way], RECEIVES[0]), (RECEIVES[way], SENDS[0])] {
            let seen = pair(move || {
                let meeting = meeting();
                let partner = spawn(&meeting, patient);
                let has_met = hasty(&meeting);
                meeting.close();
                (has_met, partner.join())
            });
            assert_outcomes(seen, [(false, false), (true, true)]);
        }
    }
}

#[test]
fn two_timeouts_that_race_agree() {
    let seen = pair(|| {
        let meeting = meeting();
        let sender = spawn(&meeting, SENDS[GIVING_UP]);
        (RECEIVES[GIVING_UP](&meeting), sender.join(), meeting.waiters())
    });
    assert_outcomes(seen, [(false, false, 0), (true, true, 0)]);
}

#[test]
fn a_close_that_races_a_meeting_fails_both_or_neither() {
    for (send, receive) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
        let seen = crowd(move || {
            let meeting = meeting();
            let parties = [SENDS[send], RECEIVES[receive]].map(|way| spawn(&meeting, way));
            meeting.close();
            parties.map(|party| party.join())
        });
        assert_outcomes(seen, [[false; 2], [true; 2]]);
    }
}

#[test]
fn a_try_finds_a_waiting_sender_or_the_close_that_sent_it_away() {
    let seen = pair(|| {
        let meeting = meeting();
        let sender = Task::queue(meeting.send_async(1));
        let receiver = spawn(&meeting, Meeting::try_recv);
        meeting.close();
        (sender.finish().is_ok(), receiver.join().map_err(|why| why == Closed))
    });
    assert_outcomes(seen, [(true, Ok(1)), (false, Err(true))]);
}

#[test]
fn a_receiving_task_that_is_dropped_leaves_the_message_to_the_next() {
    let seen = pair(|| {
        let meeting = meeting();
        let [dropped, next] = [(); 2].map(|()| Task::queue(meeting.recv_async()));
        let sender = spawn(&meeting, SENDS[0]);
        let had_sender = meeting.waiters() == 3;
        drop(dropped);
        assert_eq!((next.finish(), sender.join()), (Ok(1), true));
        had_sender
    });
    assert_outcomes(seen, [false, true]);
}

#[test]
fn a_sending_task_that_is_dropped_as_it_is_met_has_its_message_dropped_once() {
    let seen = pair(|| {
        let (meeting, message) = (Arc::new(Mailbox::new(0)), Arc::new(()));
        let sender = Task::queue(meeting.send_async(message.clone()));
        let receiver = spawn(&meeting, |meeting| meeting.try_recv().ok());
        drop(sender);
        let received = receiver.join();
        (received.is_some(), Arc::strong_count(&message), meeting.waiters())
    });
    assert_outcomes(seen, [(false, 1, 0), (true, 2, 0)]);
}

#[test]
fn a_task_that_is_not_polled_keeps_no_sender_from_a_thread() {
    let seen = crowd(|| {
        let meeting = meeting();
        let stalled = Task::queue(meeting.recv_async());
        let receivers = [(); 2].map(|()| asleep(&meeting, RECEIVES[0]));
        let senders = [(); 2].map(|()| Task::new(meeting.send_async(1)));
        let polled = senders.map(|mut sender| (sender.poll(), sender));
        let sent =
            polled.map(|(at_once, sender)| at_once.unwrap_or_else(|| sender.finish()).is_ok());
        (sent, receivers.map(|receiver| receiver.join()), stalled.is_woken())
    });
    assert_outcomes(seen, [([true; 2], [true; 2], true)]);
}

#[test]
fn a_sending_thread_wakes_one_task_after_another_until_one_is_polled() {
    let seen = pair(|| {
        let meeting = meeting();
        let stalled = [(); 2].map(|()| Task::queue(meeting.recv_async()));
        let polled = Task::queue(meeting.recv_async());
        let sender = spawn(&meeting, SENDS[0]);
        (polled.finish().ok(), sender.join(), stalled.iter().all(Task::is_woken))
    });
    assert_outcomes(seen, [(Some(1), true, true)]);
}
