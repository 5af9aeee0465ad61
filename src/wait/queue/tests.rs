use super::*;
use std::vec::Vec;

/// Compares the queue with a sorted list, over random insertions, removals and selections.
#[test]
fn keeps_the_order_of_a_sorted_list() {
    for seed in 0..60 {
        let mut random = fastrand::Rng::with_seed(seed);
        let kinds = [1, 3, 200][seed as usize % 3];
        let nodes: Vec<_> =
            (0..150).map(|id| Node::new((id, random.u8(..kinds))).marked(id < 2)).collect();
        let queue = Queue::new();
        let mut sorted: Vec<(i64, usize)> = Vec::new();
        for _ in 0..600 {
            let node = &nodes[random.usize(..nodes.len())];
            if queue.contains(node) {
                queue.remove(node);
                sorted.retain(|&(_, id)| id != node.0);
            } else {
                let priority = random.i64(-1..=1);
                // SAFETY: the node is in no queue, and `nodes` outlives `queue`.
                unsafe { queue.insert(node, priority, |other| other.1 == node.1) };
                sorted.push((priority, node.0));
                sorted.sort_by_key(|&(priority, _)| priority);
            }
            let shunned = random.u8(..=kinds);
            let mut choose = |node: &Node<(usize, u8)>| {
                if node.1 == shunned { Choice::Pass } else { Choice::Pick }
            };
            let wanted = sorted.iter().map(|&(_, id)| id).filter(|&id| nodes[id].1 != shunned);
            assert!(queue.select(&mut choose).map(|node| node.0).eq(wanted), "seed {seed}");
            assert_eq!(queue.first().map(|node| node.0), sorted.first().map(|&(_, id)| id));
            assert_eq!(queue.len(), sorted.len());
            assert_eq!(queue.has_marked(), sorted.iter().any(|&(_, id)| id < 2));
            assert!(kinds > 3 || queue.leaders().count() <= 3 * usize::from(kinds));
        }
    }
}
