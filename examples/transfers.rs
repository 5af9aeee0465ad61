//! Transfers between accounts: the total never changes, and an aborted transfer leaves no trace.
//!
//! A transfer locks both accounts in one `swait`, so transfers in opposite directions can't
//! deadlock, and those with no account in common run side by side. It logs each old balance before
//! it writes, and to abort, it plays the log backwards while it still holds the locks.

mod common;

use common::{Say, Var, cobegin, coforall, narrate};
use seinpaal::{BinarySemaphore, swait};

struct Account {
    lock: BinarySemaphore,
    balance: Var<i64>,
}

fn transfer(accounts: &[Account], order: Order, say: Say<Event>) {
    let (from, to) = (&accounts[order.from], &accounts[order.to]);
    // Naming one account twice asks for two permits of one, which fails rather than hangs.
    let Ok(_both) = swait([&from.lock, &to.lock]) else {
        return say(Event::Refused(order));
    };

    let mut undo_log = Vec::new();
    for (account, change) in [(to, order.amount), (from, -order.amount)] {
        undo_log.push((account, account.balance.get()));
        account.balance.set(account.balance.get() + change);
    }
    if from.balance.get() >= 0 {
        say(Event::Committed(order));
    } else {
        for (account, old) in undo_log.into_iter().rev() {
            account.balance.set(old);
        }
        say(Event::Aborted(order));
    }
}

/// Locks every account at once, and so sees no transfer half done.
fn audit(accounts: &[Account], say: Say<Event>) {
    let locks: Vec<_> = accounts.iter().map(|account| &account.lock).collect();
    let _all = swait(locks).unwrap();
    say(Event::Audited(accounts.iter().map(|account| account.balance.get()).collect()));
}

/// Each teller works through a list of orders. An auditor looks meanwhile, and again at the end.
pub(crate) fn run(balances: &[i64], tellers: &[&[Order]], audits: usize, say: Say<Event>) {
    let open = |&balance| Account { lock: BinarySemaphore::new(true), balance: Var::new(balance) };
    let accounts: Vec<_> = balances.iter().map(open).collect();

    let teller = |me: usize| tellers[me].iter().for_each(|&order| transfer(&accounts, order, say));
    let auditor = || (0..audits).for_each(|_| audit(&accounts, say));
    cobegin(&[&auditor, &|| coforall(tellers.len(), teller)]);
    audit(&accounts, say);
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Order {
    pub amount: i64,
    pub from: usize,
    pub to: usize,
}

#[derive(Clone, Debug)]
pub(crate) enum Event {
    Committed(Order),
    Aborted(Order),
    Refused(Order),
    Audited(Vec<i64>),
}

pub(crate) fn main() {
    let say = narrate(|event| {
        let (Order { amount, from, to }, outcome) = match event {
            Event::Committed(order) => (order, "done"),
            Event::Aborted(order) => (order, "overdrawn, so undone"),
            Event::Refused(order) => (order, "refused"),
            Event::Audited(balances) => {
                return format!("audit: {balances:?}, in all {}", balances.iter().sum::<i64>());
            }
        };
        format!("  {amount} from account {from} to account {to}: {outcome}")
    });
    let pay = |amount, from, to| Order { amount, from, to };
    let tellers: [&[Order]; 3] = [
        &[pay(30, 0, 1), pay(500, 0, 2), pay(20, 1, 3)],
        &[pay(45, 1, 0), pay(10, 2, 2), pay(90, 3, 0)],
        &[pay(60, 2, 3), pay(70, 2, 1)],
    ];
    run(&[100; 4], &tellers, 2, &say);
}
