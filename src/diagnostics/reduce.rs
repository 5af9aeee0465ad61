//! The textbook's reduction, and the cycles in what it leaves.
//!
//! A waiter that is served goes on, and in the end gives back all that it holds. So does everybody who
//! isn't stuck. What can be had of a semaphore is then its total, less what the stuck hold.

use super::gather::{Holding, Waiter, Want};
use crate::wait::Rank;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::{vec, vec::Vec};

/// One deadlock. Waiters are indices.
pub(super) struct Knot {
    pub(super) cycle: Vec<usize>,
    /// Those that wait for the cycle, and that it doesn't wait for.
    pub(super) behind: Vec<usize>,
    /// The waiters that fairness keeps back, each with the one that it is kept for.
    pub(super) kept_back: BTreeMap<usize, usize>,
}

/// The stuck at one semaphore.
#[derive(Default)]
struct Resource {
    held: i64,
    holders: Vec<usize>,
    waiters: BTreeSet<(Rank, usize)>,
    turn_keepers: BTreeSet<(Rank, usize)>,
}

#[derive(Clone, Copy)]
enum Obstacle {
    /// The holders of the semaphore with this number.
    Holders(u64),
    Turn(usize),
    /// Its own size.
    Size,
}

struct Reduction<'a> {
    waiters: &'a [Waiter],
    holdings: Vec<Vec<&'a Holding>>,
    is_stuck: Vec<bool>,
    resources: BTreeMap<u64, Resource>,
}

fn rank(want: &Want) -> Rank {
    want.look.map_or_else(Rank::default, |look| look.rank)
}

impl<'a> Reduction<'a> {
    fn new(waiters: &'a [Waiter], holdings: &'a [Holding]) -> Self {
        let is_stuck = Vec::from_iter(waiters.iter().map(|waiter| waiter.may_be_stuck));
        let (mut resources, mut by_thread) = (BTreeMap::<_, Resource>::new(), HashMap::new());
        for (index, waiter) in waiters.iter().enumerate().filter(|(_, waiter)| waiter.may_be_stuck)
        {
            by_thread.insert(waiter.thread.number, index);
            for want in waiter.alternatives.iter().flatten() {
                let resource = resources.entry(want.label.number).or_default();
                resource.waiters.insert((rank(want), index));
                if want.look.is_some_and(|look| look.keeps_turn) {
                    resource.turn_keepers.insert((rank(want), index));
                }
            }
        }
        let mut held = vec![Vec::new(); waiters.len()];
        for holding in holdings {
            if let Some(&index) = holding.keeper().and_then(|thread| by_thread.get(&thread))
                && let Some(resource) = resources.get_mut(&holding.label.number)
            {
                resource.held = resource.held.saturating_add_unsigned(holding.amount);
                resource.holders.push(index);
                held[index].push(holding);
            }
        }
        Self { waiters, holdings: held, is_stuck, resources }
    }

    /// What only a signal can meet is taken to be met.
    fn obstacle(&self, want: &Want) -> Option<Obstacle> {
        let resource = &self.resources[&want.label.number];
        let lacks = want.threshold as i64 > want.supply.total.saturating_sub(resource.held);
        let ahead = resource.turn_keepers.first().filter(|&&(first, _)| first < rank(want));
        match ahead {
            _ if want.threshold == 0 => None,
            _ if want.can_never_fit() => Some(Obstacle::Size),
            _ if lacks && !want.supply.awaits_signals && !want.is_too_large() => {
                Some(Obstacle::Holders(want.label.number))
            }
            ahead => ahead.map(|&(_, first)| Obstacle::Turn(first)),
        }
    }

    fn can_be_served(&self, index: usize) -> bool {
        let is_met = |list: &Vec<Want>| list.iter().all(|want| self.obstacle(want).is_none());
        self.waiters[index].alternatives.iter().any(is_met)
    }

    /// Looks again only at the semaphores where something has changed.
    fn run(&mut self) {
        let mut changed = BTreeSet::from_iter(self.resources.keys().copied());
        while let Some(number) = changed.pop_first() {
            for (_, index) in self.resources[&number].waiters.clone() {
                if self.is_stuck[index] && self.can_be_served(index) {
                    self.serve(index, &mut changed);
                }
            }
        }
    }

    fn serve(&mut self, index: usize, changed: &mut BTreeSet<u64>) {
        self.is_stuck[index] = false;
        for want in self.waiters[index].alternatives.iter().flatten() {
            self.resources.entry(want.label.number).and_modify(|resource| {
                resource.waiters.remove(&(rank(want), index));
                changed.extend(
                    resource.turn_keepers.remove(&(rank(want), index)).then_some(want.label.number),
                );
            });
        }
        for holding in &self.holdings[index] {
            let give_back = |resource: &mut Resource| resource.held -= holding.amount as i64;
            self.resources.entry(holding.label.number).and_modify(give_back);
            changed.insert(holding.label.number);
        }
    }

    fn obstacles(&self, index: usize) -> impl Iterator<Item = Obstacle> {
        let wants = self.waiters[index].alternatives.iter().flatten();
        wants.filter(move |_| self.is_stuck[index]).filter_map(|want| self.obstacle(want))
    }

    /// Who waits for whom among the stuck. The waiters come first, and then the semaphores.
    fn graph(&self) -> Vec<Vec<usize>> {
        let nodes: HashMap<_, _> = self.resources.keys().zip(self.waiters.len()..).collect();
        let node = |waiter, obstacle| match obstacle {
            Obstacle::Holders(number) => nodes[&number],
            Obstacle::Turn(first) => first,
            Obstacle::Size => waiter,
        };
        let waiters = (0..self.waiters.len())
            .map(|index| self.obstacles(index).map(|it| node(index, it)).collect());
        let holders = self.resources.values().map(|resource| {
            resource.holders.iter().copied().filter(|&index| self.is_stuck[index]).collect()
        });
        waiters.chain(holders).collect()
    }
}

/// Takes away the nodes that nothing points to, for as long as there are any. Returns them in that order.
fn peel(graph: &[Vec<usize>]) -> Vec<usize> {
    let mut arrows_in = vec![0; graph.len()];
    graph.iter().flatten().for_each(|&to| arrows_in[to] += 1);
    let (mut peeled, mut done) =
        (Vec::from_iter((0..graph.len()).filter(|&at| arrows_in[at] == 0)), 0);
    while let Some(&node) = peeled.get(done) {
        for &to in &graph[node] {
            arrows_in[to] -= 1;
            peeled.extend((arrows_in[to] == 0).then_some(to));
        }
        done += 1;
    }
    peeled
}

/// Gives each node that is not `peeled` the number of its connected part.
fn parts(graph: &[Vec<usize>], peeled: &[usize]) -> Vec<Option<usize>> {
    let mut neighbours = Vec::from_iter(graph.iter().cloned().map(Some));
    peeled.iter().for_each(|&node| neighbours[node] = None);
    for (from, arrows) in graph.iter().enumerate() {
        for &to in if neighbours[from].is_some() { &arrows[..] } else { &[] } {
            neighbours[to].get_or_insert_default().push(from);
        }
    }
    let mut parts = vec![None; graph.len()];
    for start in 0..graph.len() {
        let mut open = vec![start];
        while let Some(node) = open.pop() {
            if let Some(next) = neighbours[node].take() {
                parts[node] = Some(start);
                open.extend(next);
            }
        }
    }
    parts
}

pub(super) fn knots(waiters: &[Waiter], holdings: &[Holding]) -> Vec<Knot> {
    let mut reduction = Reduction::new(waiters, holdings);
    reduction.run();
    let graph = reduction.graph();
    let peeled = peel(&graph);
    let in_cycle = parts(&graph, &peeled);
    // Every stuck node points to another, so each that was peeled leads to a cycle.
    let mut part = in_cycle.clone();
    peeled.iter().rev().for_each(|&node| part[node] = graph[node].first().and_then(|&to| part[to]));

    let mut knots = BTreeMap::new();
    for index in (0..waiters.len()).filter(|&index| reduction.is_stuck[index]) {
        let new = || Knot { cycle: Vec::new(), behind: Vec::new(), kept_back: BTreeMap::new() };
        let knot = knots.entry(part[index]).or_insert_with(new);
        if in_cycle[index].is_some() { &mut knot.cycle } else { &mut knot.behind }.push(index);
        for obstacle in reduction.obstacles(index) {
            if let Obstacle::Turn(first) = obstacle {
                knot.kept_back.insert(index, first);
            }
        }
    }
    knots.into_values().collect()
}
