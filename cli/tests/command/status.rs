//! What `status` and `list` show.

use crate::lab::Lab;
use crate::process::{Process, until};
use serde_json::json;
use std::time::UNIX_EPOCH;

tests! {
    the_json_has_these_fields,
    the_tables_show_use_holders_and_waiters,
    command_lines_are_escaped,
    #[cfg(unix)]
    names_of_files_are_escaped,
}

/// One holder, the id of its command, and one waiter.
fn busy(lab: &Lab) -> (Process, u32, Process) {
    lab.create("gpu=2 mem=60G");
    let holder = lab.start("seinpaal run gpu=2 mem=1.5G -- puppet");
    let child = holder.ready();
    until("the pool knows the command", || lab.column("holders", "child") == [child]);
    (holder, child, lab.waiter("gpu=1 --priority 4"))
}

fn the_json_has_these_fields(lab: &Lab) {
    let now = || UNIX_EPOCH.elapsed().unwrap().as_secs();
    let start = now();
    let (holder, child, waiter) = busy(lab);
    let mut status = lab.status();
    for list in ["holders", "waiters"] {
        let entry = status[list][0].as_object_mut().unwrap();
        // The pool's clock may be coarser than ours.
        assert!((start - 1..=now()).contains(&entry.remove("since").unwrap().as_u64().unwrap()));
        assert!(entry.remove("command").unwrap().as_str().unwrap().contains("command-"));
    }
    let (total, held) = (60_u64 << 30, 3_u64 << 29);
    let expected = json!({
        "path": lab.pools().join("machine"),
        "semaphores": [
            { "name": "gpu", "maximum": 2, "held": 2, "available": 0 },
            { "name": "mem", "maximum": total, "held": held, "available": total - held },
        ],
        "holders": [{ "pid": holder.id(), "child": child, "permits": { "gpu": 2, "mem": held } }],
        "waiters": [
            { "pid": waiter.id(), "permits": { "gpu": 1 }, "priority": 4, "stalled": false },
        ],
    });
    assert_eq!(status, expected);
}

fn the_tables_show_use_holders_and_waiters(lab: &Lab) {
    let (holder, child, waiter) = busy(lab);
    let text = lab.run("seinpaal status").ok();
    let usage = "SEMAPHORE  MAXIMUM  HELD  AVAILABLE\n\
                 gpu        2        2     0\n\
                 mem        60G      1.5G  58.5G\n\n";
    assert!(text.starts_with(usage), "{text}");
    let words = text.split_whitespace().collect::<Vec<_>>().join(" ");
    for row in [
        format!("HOLDER CHILD HOLDS FOR COMMAND {} {child} gpu=2 mem=1.5G 0:0", holder.id()),
        format!("WAITER PRIORITY WANTS FOR COMMAND {} 4 gpu=1 0:0", waiter.id()),
    ] {
        assert!(words.contains(&row), "{text}");
    }
}

fn command_lines_are_escaped(lab: &Lab) {
    const HOSTILE: &str = "\x1b[2J\n\r\x7f\u{9b}\u{202e}\u{2066}é";
    lab.create("cpu=1");
    let _holder = lab.holder("cpu=1");
    // It never starts, and a short name leaves room for the argument wherever the tests are built.
    let _waiter = Process::start(lab.command("seinpaal run cpu=1 -- x").arg(HOSTILE));
    until("it waits", || lab.column("waiters", "pid").len() == 1);
    let text = lab.run("seinpaal status").ok();
    assert!(text.contains(r"\u{1b}[2J\n\r\u{7f}\u{9b}\u{202e}\u{2066}é"), "{text}");
    let json = lab.run("seinpaal status --json").ok();
    assert!(json.contains(r"\u001b[2J\n\r\u007f\u009b\u202e\u2066é"), "{json}");
    assert!(lab.column("waiters", "command")[0].as_str().unwrap().contains(HOSTILE));
}

#[cfg(unix)]
fn names_of_files_are_escaped(lab: &Lab) {
    lab.create("cpu=1");
    std::fs::rename(lab.pools().join("machine"), lab.pools().join("a\x1b[2J\nb")).unwrap();
    assert_eq!(lab.run("seinpaal list").ok(), "a\\u{1b}[2J\\nb\n");
    lab.run("seinpaal status --pool lab").fails(125, &[r"a\u{1b}[2J\nb"]);
}
