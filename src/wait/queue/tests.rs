use super::*;
use std::collections::HashMap;
use std::vec::Vec;

struct Wish {
    id: usize,
    level: u64,
    flavour: bool,
}

impl Kind for Wish {
    fn level(&self) -> u64 {
        self.level
    }

    fn compare(one: &Node<Self>, other: &Node<Self>) -> Ordering {
        one.flavour.cmp(&other.flavour)
    }
}

/// The most levels that an AVL tree of so many items can have.
fn deepest(items: usize) -> u32 {
    (1.4405 * (items as f64 + 2.0).log2()) as u32
}

/// Compares the queue with a sorted list, over random changes and searches.
#[test]
fn agrees_with_a_sorted_list() {
    for seed in 0..60 {
        let mut random = fastrand::Rng::with_seed(seed);
        let levels = [1, 3, 200][seed as usize % 3];
        let wish = |id| Node::new(Wish { id, level: random.u64(..levels), flavour: random.bool() });
        let nodes: Vec<_> = (0..150).map(wish).collect();
        let group = |id: usize| (nodes[id].level, nodes[id].flavour);
        let (queue, mut sorted, mut armed) = (Queue::new(), Vec::<usize>::new(), HashMap::new());
        let mut passed = std::vec![false; nodes.len()];
        for _ in 0..600 {
            let node = &nodes[random.usize(..nodes.len())];
            let like = sorted.iter().copied().find(|&id| group(id) == group(node.id));
            let step = if queue.contains(node) { random.u8(1..8) } else { 0 };
            match step {
                0 => {
                    // SAFETY: `nodes` outlives `queue`.
                    unsafe { queue.insert(node, random.i64(-1..=1)) };
                    sorted.push(node.id);
                    sorted.sort_by_key(|&id| nodes[id].priority());
                    *armed.entry(group(node.id)).or_default() |= like.is_none();
                }
                1 => {
                    armed.insert(group(node.id), random.bool());
                    queue.set_armed(node, armed[&group(node.id)]);
                }
                2 => queue.pass(node),
                3 => queue.recall(node, false),
                4 if like != Some(node.id) => {
                    assert!(!queue.leads(node));
                    queue.remove(node);
                    // SAFETY: as above.
                    unsafe { queue.put_back(node) };
                }
                _ => {
                    queue.remove(node);
                    sorted.retain(|&id| id != node.id);
                }
            }
            if step != 1 && queue.contains(node) {
                for &id in sorted.iter().filter(|&&id| group(id) == group(node.id)) {
                    passed[id] = match step {
                        2 => nodes[id].rank() <= node.rank(),
                        _ => passed[id] && nodes[id].rank() < node.rank(),
                    };
                }
            }
            let ranges = [(); 2].map(|()| random.u64(..levels)..=random.u64(..levels));
            let in_range =
                |id: &usize| ranges.iter().any(|range| range.contains(&nodes[*id].level));
            let mut found = sorted.iter().copied().filter(in_range);
            assert_eq!(queue.first_in(ranges.clone()).map(|node| node.id), found.clone().next());
            let oldest = found.find(|&id| armed[&group(id)] && !passed[id]);
            assert_eq!(queue.oldest_in(ranges).map(|node| node.id), oldest, "seed {seed}");
            let like_first = sorted.iter().copied().filter(|&id| group(id) == group(sorted[0]));
            assert!(queue.first_group().map(|node| node.id).eq(like_first));
            assert_eq!(queue.len(), sorted.len());
            assert!(queue.leaders.depth(queue.leaders.root()) <= deepest(sorted.len()));
        }
    }
}

#[test]
fn a_search_takes_log_n_steps_for_any_order_of_arrival() {
    let orders: [fn(u64) -> u64; 4] =
        [|n| n, |n| 2_000 - n, |n| if n % 2 == 0 { n } else { 4_000 - n }, |n| n % 65];
    for (order, groups) in orders.into_iter().zip([2_000, 2_000, 2_000, 65]) {
        let wish = |id| Node::new(Wish { id, level: order(id as u64), flavour: false });
        let (nodes, queue) = (Vec::from_iter((0..2_000).map(wish)), Queue::new());
        // SAFETY: `nodes` is not dropped while `queue` is in use.
        nodes.iter().for_each(|node| unsafe { queue.insert(node, 0) });
        assert_eq!(nodes.iter().filter(|node| queue.leads(node)).count(), groups);
        for id in 0..nodes.len() {
            if id % 100 == 0 {
                let left = groups.min(queue.len());
                assert!(queue.leaders.depth(queue.leaders.root()) <= deepest(left));
            }
            assert_eq!(queue.pop().map(|node| node.id), Some(id));
        }
    }
}
