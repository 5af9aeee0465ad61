//! The bank: a customer waits for a seat, draws a ticket from the one machine, and sits until the
//! one clerk calls that number. Each ticket is served once, in order.

mod common;

use common::{Say, Var, cobegin, coforall, narrate};
use seinpaal::Semaphore;

pub(crate) fn run(seats: usize, customers: usize, say: Say<Event>) {
    let seats = Semaphore::new(seats);
    let (next_ticket, machine) = (Var::new(0), Semaphore::new(1));
    let (drawn, finished) = (Semaphore::new(0), Semaphore::new(0));
    // One for each ticket, so that a call wakes its holder and nobody else.
    let called: Vec<_> = (0..customers).map(|_| Semaphore::new(0)).collect();

    let customer = |customer| {
        seats.wait().unwrap();

        machine.wait().unwrap();
        let ticket = next_ticket.get();
        next_ticket.set(ticket + 1);
        say(Event::Draws { customer, ticket });
        machine.signal();
        drawn.signal();

        called[ticket].wait().unwrap();
        say(Event::Served { customer, ticket });
        seats.signal();
        finished.signal();
    };
    let clerk = || {
        for (ticket, holder) in called.iter().enumerate() {
            drawn.wait().unwrap();
            say(Event::Calls { ticket });
            holder.signal();
            finished.wait().unwrap();
        }
    };
    cobegin(&[&clerk, &|| coforall(customers, customer)]);
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Event {
    Draws { customer: usize, ticket: usize },
    Calls { ticket: usize },
    Served { customer: usize, ticket: usize },
}

pub(crate) fn main() {
    let say = narrate(|event| match event {
        Event::Draws { customer, ticket } => format!("customer {customer} draws ticket {ticket}"),
        Event::Calls { ticket } => format!("    the clerk calls ticket {ticket}"),
        Event::Served { customer, ticket } => {
            format!("    customer {customer} hands in ticket {ticket}, and is served")
        }
    });
    println!("Ten seats, and fourteen customers");
    run(10, 14, &say);
}
