//! The resource allocation graph.

use super::Snapshot;
use super::report::who;
use crate::trace::recorded::{Site, Thread};
use crate::trace::{Kind, Label};
use std::collections::{BTreeMap, HashSet};
use std::string::{String, ToString};
use std::{format, vec::Vec};

const STUCK: &str = ", color=firebrick, fontcolor=firebrick, penwidth=2";

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n"))
}

#[derive(Default)]
struct Graph {
    nodes: BTreeMap<String, String>,
    edges: Vec<String>,
}

impl Graph {
    /// A future isn't its thread. Those from one line of one thread are drawn as one.
    fn party(&mut self, thread: &Thread, site: Site, style: &str) -> String {
        let future = if site.is_future { site.line.to_string() } else { String::new() };
        let (id, label) =
            (quoted(&format!("t{} {future}", thread.number)), quoted(&who(thread, site)));
        self.nodes.entry(id.clone()).or_insert_with(|| format!("label={label}{style}"));
        id
    }

    fn resource(&mut self, label: Label) -> String {
        let id = format!("r{}", label.number);
        self.nodes.insert(id.clone(), format!("label={}, shape=box", quoted(&label.to_string())));
        id
    }

    fn edge(
        &mut self,
        [from, to]: [&str; 2],
        verb: &str,
        (label, amount): (Label, u64),
        site: Site,
        style: &str,
    ) {
        let amount = match (label.kind, amount) {
            (Kind::Semaphore, _) => format!(" {amount}"),
            (Kind::RwLock, 1) => " (read)".into(),
            (Kind::RwLock, _) => " (write)".into(),
            _ => String::new(),
        };
        let text =
            quoted(&format!(" {verb}{amount} \n {}:{} ", site.line.file(), site.line.line()));
        self.edges.push(format!("  {from} -> {to} [label={text}{style}];\n"));
    }
}

impl Snapshot {
    /// The resource allocation graph, in Graphviz's language: `dot -Tsvg` draws it.
    ///
    /// A dashed arrow leads from a waiter to what it wants, and a solid one from what is held to its
    /// holder. Deadlocks are red.
    #[must_use]
    pub fn to_dot(&self) -> String {
        let (mut graph, stuck, mut stuck_threads) =
            (Graph::default(), self.stuck(), HashSet::new());
        for (index, waiter) in self.waiters.iter().enumerate() {
            let style = if stuck.contains(&index) { STUCK } else { "" };
            stuck_threads.extend(stuck.contains(&index).then_some(Some(waiter.thread.number)));
            let from = graph.party(&waiter.thread, waiter.site, style);
            let verb = if waiter.alternatives.len() > 1 { "may take" } else { "wants" };
            for want in waiter.alternatives.iter().flatten() {
                let (to, style) = (graph.resource(want.label), format!(", style=dashed{style}"));
                graph.edge([&from, &to], verb, (want.label, want.threshold), waiter.site, &style);
            }
        }
        for holding in &self.holdings {
            let style = if stuck_threads.contains(&holding.keeper()) { STUCK } else { "" };
            let (from, to) =
                (graph.resource(holding.label), graph.party(&holding.thread, holding.site, ""));
            graph.edge([&from, &to], "holds", (holding.label, holding.amount), holding.site, style);
        }
        let nodes =
            String::from_iter(graph.nodes.iter().map(|(id, looks)| format!("  {id} [{looks}];\n")));
        let fonts = "  node [fontname=sans];\n  edge [fontname=sans, fontsize=10];\n";
        format!("digraph seinpaal {{\n{fonts}{nodes}{}}}\n", graph.edges.concat())
    }
}
