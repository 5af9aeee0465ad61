//! Creating and removing, at once and with a death.

use super::{Luck, plain, run};
use crate::harness::{Crowd, explore, one_of, reached, until};
use seinpaal::AcquireError::Closed;
use seinpaal::ipc::{Error, Mailbox, Pool, checker};
use std::sync::Mutex;

fn allow_missing(result: Result<(), Error>) {
    assert!(matches!(result, Ok(()) | Err(Error::NotFound { .. })), "{result:?}");
}

#[test]
fn every_handle_that_is_not_closed_is_of_the_pool_that_has_the_name() {
    explore(&["closed", "died", "open"], || {
        checker::reset();
        let create = || Pool::create("pool", [("a", 9)]).unwrap();
        let mut crowd = Crowd::around(Mutex::new(vec![checker::arrange(create)]));
        crowd.spawn(2, move |handles, _| {
            let pool = create();
            handles.lock().unwrap().push(pool);
        });
        crowd.spawn(2, |_, _| {
            run(one_of(&[Luck::Lives, Luck::Dies]), 90, || allow_missing(Pool::remove("pool")));
        });
        crowd.join();
        let handles = std::mem::take(&mut *crowd.lock().unwrap());
        for pool in handles {
            match plain(pool.try_swait([("a", 1)])) {
                Ok(_lease) => {
                    assert_eq!(Pool::open("pool").unwrap().available("a").unwrap(), 8);
                    reached("open");
                }
                Err(error) => {
                    assert_eq!(error, Closed);
                    reached("closed");
                }
            }
        }
    });
}

#[test]
fn once_the_name_is_gone_every_wait_ends() {
    explore(&["died", "kept", "removed"], || {
        checker::reset();
        let pool = checker::arrange(|| Pool::create("pool", [("a", 0, 1)])).unwrap();
        let mailbox = checker::arrange(|| Mailbox::create("mail", 1, 1)).unwrap();
        let is_pool = one_of(&[true, false]);
        let remove = move || if is_pool { Pool::remove("pool") } else { Mailbox::remove("mail") };
        let mut waiters = Crowd::around((pool, mailbox));
        waiters.spawn(3, move |(pool, mailbox), _| {
            let result =
                if is_pool { pool.swait([("a", 1)]).map(drop) } else { mailbox.recv().map(drop) };
            assert_eq!(plain(result), Err(Closed));
        });
        until(|| waiters.0.waiters() + waiters.1.waiters() > 0);
        let mut remover = Crowd::around(());
        remover.spawn(1, move |(), _| _ = run(Luck::Dies, if is_pool { 90 } else { 50 }, remove));
        remover.join();
        let is_named =
            if is_pool { Pool::open("pool").is_ok() } else { Mailbox::open("mail").is_ok() };
        reached(if is_named { "kept" } else { "removed" });
        if is_named {
            assert!(!waiters.1.is_closed() && waiters.0.available("a").is_ok());
            remove().unwrap();
        }
        waiters.join();
    });
}
