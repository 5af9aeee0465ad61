//! `seinpaal status`: tables for people, and JSON for programs.

use crate::amount::{listed, short};
use crate::failure::Failure;
use crate::{escape, output, pools};
use seinpaal::ipc::Status;
use serde_json::{Value, json};
use std::path::Path;
use std::time::{SystemTime, UNIX_EPOCH};

pub fn show(name: &Path, as_json: bool) -> Result<(), Failure> {
    let pool = pools::open(name)?;
    let status = pool.status()?;
    output::print(match as_json {
        true => escape::json(&to_json(pool.path(), &status)) + "\n",
        false => tables(&status),
    })
}

/// Scripts rely on these fields: add to them, but change none.
fn to_json(path: &Path, status: &Status) -> Value {
    let object = |pairs: &[(String, u64)]| pairs.iter().cloned().collect::<Value>();
    let seconds = |time: SystemTime| time.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
    let semaphores = status.semaphores.iter().map(|usage| {
        json!({
            "name": usage.name,
            "maximum": usage.maximum,
            "held": usage.held,
            "available": usage.available,
        })
    });
    let holders = status.holders.iter().map(|holder| {
        json!({
            "pid": holder.pid,
            "child": holder.child,
            "command": holder.command,
            "permits": object(&holder.permits),
            "since": holder.since.map(seconds),
        })
    });
    let waiters = status.waiters.iter().map(|waiter| {
        json!({
            "pid": waiter.pid,
            "command": waiter.command,
            "permits": object(&waiter.claims),
            "since": seconds(waiter.since),
            "priority": waiter.priority,
            "stalled": waiter.is_stalled,
        })
    });
    json!({
        "path": path.to_string_lossy(),
        "semaphores": Value::from_iter(semaphores),
        "holders": Value::from_iter(holders),
        "waiters": Value::from_iter(waiters),
    })
}

fn tables(status: &Status) -> String {
    let semaphores = status.semaphores.iter().map(|usage| {
        [usage.name.clone(), short(usage.maximum), short(usage.held), short(usage.available)]
    });
    let holders = status.holders.iter().map(|holder| {
        [
            holder.pid.to_string(),
            holder.child.map_or("-".into(), |pid| pid.to_string()),
            listed(&holder.permits),
            holder.since.map_or("-".into(), age),
            holder.command.clone(),
        ]
    });
    let waiters = status.waiters.iter().map(|waiter| {
        [
            waiter.pid.to_string() + if waiter.is_stalled { " (stalled)" } else { "" },
            waiter.priority.to_string(),
            listed(&waiter.claims),
            age(waiter.since),
            waiter.command.clone(),
        ]
    });
    let tables = [
        table(["SEMAPHORE", "MAXIMUM", "HELD", "AVAILABLE"], semaphores),
        table(["HOLDER", "CHILD", "HOLDS", "FOR", "COMMAND"], holders),
        table(["WAITER", "PRIORITY", "WANTS", "FOR", "COMMAND"], waiters),
    ];
    tables.into_iter().flatten().collect::<Vec<_>>().join("\n")
}

/// Escapes every cell and lines up the columns. With no rows, there is no table.
fn table<const N: usize>(
    headings: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
) -> Option<String> {
    let mut lines = vec![headings.map(String::from)];
    lines.extend(rows.map(|row| row.map(|cell| escape::text(&cell))));
    let widths: [usize; N] = std::array::from_fn(|column| {
        lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0)
    });
    let padded = lines.iter().map(|line| {
        let cells = line.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  "));
        cells.collect::<String>().trim_end().to_owned() + "\n"
    });
    (lines.len() > 1).then(|| padded.collect())
}

/// `0:05:07`.
fn age(since: SystemTime) -> String {
    let seconds = since.elapsed().unwrap_or_default().as_secs();
    format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}
