//! Mailboxes, the readers-writer lock and events.

use crate::harness::*;
use crate::tasks::poll_and_drop;
use seinpaal::{AcquireError, Claim, Event, Mailbox, Preference, RwLock, swait};
use seinpaal::{RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard};
use shuttle::future::block_on;

/// A mailbox, with what it took and what it gave. A message is 10 × its sender + its place.
struct Post {
    mailbox: Mailbox<usize>,
    sent: Log,
    received: Log,
}

impl Post {
    fn new() -> Self {
        Self { mailbox: Mailbox::new(below(5)), sent: Log::default(), received: Log::default() }
    }

    fn send(&self, message: usize) -> Result<(), AcquireError> {
        let result = match below(4) {
            0 => self.mailbox.try_send(message),
            1 => self.mailbox.send_timeout(message, one_of(&[SOON, NEVER])),
            2 => block_on(self.mailbox.send_async(message)),
            _ => self.mailbox.send(message),
        };
        noted(result.map(|()| self.sent.push(message)).map_err(|error| {
            let reason = error.reason();
            assert_eq!(error.into_inner(), message);
            reason
        }))
    }

    fn receive(&self) -> Result<usize, AcquireError> {
        let result = match below(5) {
            0 => self.mailbox.try_recv(),
            1 => self.mailbox.recv_timeout(one_of(&[SOON, NEVER])),
            2 => block_on(self.mailbox.recv_async()),
            3 => poll_and_drop(self.mailbox.recv_async()),
            _ => self.mailbox.recv(),
        };
        noted(result.inspect(|&message| self.received.push(message)))
    }

    fn assert_all_delivered_once(&self) {
        let (mut sent, mut received) = (self.sent.entries(), self.received.entries());
        sent.sort_unstable();
        received.sort_unstable();
        assert_eq!((sent, self.mailbox.waiters()), (received, 0));
    }
}

/// Nobody closes, so every receiver depends on a wake-up for its own two messages.
#[test]
fn a_mailbox_delivers_each_message_once_and_in_order() {
    explore(&["timed out", "would block"], || {
        let mut crowd = Crowd::around(Post::new());
        crowd.spawn(5, |post, sender| {
            (0..2).for_each(|place| while post.send(10 * sender + place).is_err() {});
        });
        crowd.spawn(5, |post, _| {
            let next = || std::iter::repeat_with(|| post.receive()).find_map(Result::ok).unwrap();
            let (first, second) = (next(), next());
            assert!(first / 10 != second / 10 || first < second, "{first} came before {second}");
        });
        crowd.join();
        crowd.assert_all_delivered_once();
    });
}

#[test]
fn what_was_sent_before_a_close_is_received() {
    explore(&["closed", "timed out", "would block"], || {
        let mut crowd = Crowd::around(Post::new());
        crowd.spawn(7, |post, sender| _ = post.send(10 * sender));
        crowd.spawn(4, |post, _| while post.receive() != Err(AcquireError::Closed) {});
        dawdle();
        crowd.mailbox.close();
        crowd.join();
        crowd.assert_all_delivered_once();
    });
}

#[test]
fn a_writer_is_alone_under_every_preference() {
    const READERS: usize = 3;
    explore(&["gave up", "shared", "still reads"], || {
        let preference = one_of(&[Preference::Readers, Preference::Writers, Preference::Fifo]);
        let lock = RwLock::new(Count::default()).with_preference(preference);
        let mut crowd = Crowd::around(lock.with_max_readers(READERS));
        crowd.spawn(7, |lock, _| {
            let Some(inside) = lock.read_timeout(one_of(&[SOON, NEVER])) else { return };
            if inside.get() > 0 {
                reached("shared");
            }
            inside.occupy(1, READERS, linger);
        });
        crowd.spawn(4, |lock, _| match lock.write_timeout(one_of(&[SOON, NEVER])) {
            Some(inside) => inside.occupy(READERS, READERS, linger),
            None => reached("gave up"),
        });
        crowd.spawn(3, |lock, _| {
            let Some(inside) = lock.upgradable_read_timeout(one_of(&[SOON, NEVER])) else { return };
            inside.occupy(1, READERS, linger);
            let Ok(inside) = Upgradable::upgrade_timeout(inside, one_of(&[SOON, NEVER])) else {
                return reached("still reads");
            };
            inside.occupy(READERS, READERS, linger);
            RwLockWriteGuard::downgrade(inside).occupy(1, READERS, linger);
        });
        crowd.join();
        assert!(
            crowd.try_upgradable_read().is_some_and(|last| Upgradable::try_upgrade(last).is_ok())
        );
    });
}

#[test]
fn a_brief_set_releases_all_who_wait_on_the_event_alone() {
    explore(&[], || {
        let mut crowd = Crowd::around((Event::new(false), any_semaphore(1), Count::default()));
        crowd.spawn(6, |(event, _, released), _| {
            event.wait();
            released.add(1);
        });
        crowd.spawn(4, |(event, turnstile, _), _| {
            drop(swait([Claim::gate(event, 1), Claim::new(turnstile, 1)]).unwrap());
        });
        let (event, _, released) = &*crowd;
        until(|| event.waiters() == 10);
        event.set();
        event.reset();
        until(|| released.get() == 6);
        event.set();
        crowd.join();
    });
}
