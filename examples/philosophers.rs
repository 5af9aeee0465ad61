//! The dining philosophers: a fork lies between each two diners, and it takes both to eat.
//!
//! Neighbours never eat together. If all pick up their left fork first, all may wait for ever for
//! the right one. Each solution breaks that circle in its own way.

mod common;

use common::{Say, coforall, narrate};
use seinpaal::{Condition, Monitor, MonitorGuard, Semaphore, swait};

/// With four seats for five diners, somebody at the table can always have both forks.
fn with_a_seat_too_few(table: &Table) {
    let forks = table.forks();
    let seats = Semaphore::new(table.diners - 1);
    table.each_meal(|me| {
        let _seat = seats.acquire().unwrap();
        let _left = forks[me].acquire().unwrap();
        let _right = forks[table.right_of(me)].acquire().unwrap();
        table.eat(me);
    });
}

/// Odd diners start on the left and even ones on the right, so two neighbours reach for the same
/// fork first, and the loser waits with empty hands.
fn in_odd_and_even_order(table: &Table) {
    let forks = table.forks();
    table.each_meal(|me| {
        let (left, right) = (&forks[me], &forks[table.right_of(me)]);
        let (first, second) = if me % 2 == 1 { (left, right) } else { (right, left) };
        let _first = first.acquire().unwrap();
        let _second = second.acquire().unwrap();
        table.eat(me);
    });
}

/// Both forks or neither: nobody holds one while waiting for the other.
fn with_swait(table: &Table) {
    let forks = table.forks();
    table.each_meal(|me| {
        let _both = swait([&forks[me], &forks[table.right_of(me)]]).unwrap();
        table.eat(me);
    });
}

/// No forks, only states. Whoever stops eating sees whether a neighbour can start.
fn with_a_monitor(table: &Table) {
    #[derive(Clone, PartialEq)]
    enum State {
        Thinking,
        Hungry,
        Eating,
    }
    use State::{Eating, Hungry, Thinking};

    let states = Monitor::new(vec![Thinking; table.diners]);
    let may_eat: Vec<_> = (0..table.diners).map(|_| Condition::new()).collect();

    let serve = |diner: usize, states: &mut MonitorGuard<Vec<State>>| {
        let (left, right) = (table.left_of(diner), table.right_of(diner));
        if states[diner] == Hungry && states[left] != Eating && states[right] != Eating {
            states[diner] = Eating;
            may_eat[diner].signal(states);
        }
    };
    let pick_up = |me: usize| {
        let mut states = states.enter();
        states[me] = Hungry;
        serve(me, &mut states);
        if states[me] != Eating {
            may_eat[me].wait(&mut states);
        }
    };
    let put_down = |me: usize| {
        let mut states = states.enter();
        states[me] = Thinking;
        serve(table.left_of(me), &mut states);
        serve(table.right_of(me), &mut states);
    };
    table.each_meal(|me| {
        pick_up(me);
        table.eat(me);
        put_down(me);
    });
}

/// A diner needs a bowl as well. Bowls are seats in disguise, so long as one diner goes without.
pub(crate) fn with_bowls(table: &Table, bowls: usize) {
    let forks = table.forks();
    let bowls = Semaphore::new(bowls.min(table.diners - 1));
    table.each_meal(|me| {
        let _bowl = bowls.acquire().unwrap();
        let _left = forks[me].acquire().unwrap();
        let _right = forks[table.right_of(me)].acquire().unwrap();
        table.eat(me);
    });
}

pub(crate) struct Table<'a> {
    pub diners: usize,
    pub meals: usize,
    pub say: Say<'a, Event>,
}

impl Table<'_> {
    /// Fork `n` lies to the left of diner `n`.
    fn forks(&self) -> Vec<Semaphore> {
        (0..self.diners).map(|_| Semaphore::new(1)).collect()
    }

    fn left_of(&self, diner: usize) -> usize {
        (diner + self.diners - 1) % self.diners
    }

    fn right_of(&self, diner: usize) -> usize {
        (diner + 1) % self.diners
    }

    /// Gives each diner a thread, which calls `dine` for every meal.
    fn each_meal(&self, dine: impl Fn(usize) + Sync) {
        coforall(self.diners, |me| (0..self.meals).for_each(|_| dine(me)));
    }

    fn eat(&self, diner: usize) {
        (self.say)(Event::Eats(diner));
        (self.say)(Event::Thinks(diner));
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Event {
    Eats(usize),
    Thinks(usize),
}

pub(crate) type Way = fn(&Table);

pub(crate) const WAYS: [(&str, Way); 4] = [
    ("With four seats", with_a_seat_too_few),
    ("In odd and even order", in_odd_and_even_order),
    ("With swait", with_swait),
    ("With a monitor", with_a_monitor),
];

pub(crate) fn main() {
    // A column for each diner.
    let say = &narrate(|event| match event {
        Event::Eats(diner) => format!("  {}{diner} eats", " ".repeat(10 * diner)),
        Event::Thinks(diner) => format!("  {}{diner} thinks", " ".repeat(10 * diner)),
    });
    for (name, way) in WAYS {
        println!("{name}");
        way(&Table { diners: 5, meals: 2, say });
    }
    println!("With seven diners and two bowls");
    with_bowls(&Table { diners: 7, meals: 1, say }, 2);
}
