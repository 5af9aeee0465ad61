//! Two jobs take a printer and a scanner in opposite orders, and the watch says so.
//!
//! `cargo run --features diagnostics --example deadlock` prints the report. With `-- --dot`, it prints the
//! graph, for `dot -Tsvg`.

use seinpaal::{Semaphore, diagnostics};
use std::{env, process, sync::Barrier, thread, time::Duration};

static PRINTER: Semaphore = Semaphore::bounded(1).with_name("printer");
static SCANNER: Semaphore = Semaphore::bounded(1).with_name("scanner");
/// Makes the unlucky schedule a certain one.
static BOTH_HAVE_ONE: Barrier = Barrier::new(2);

fn copy() {
    let _scanner = SCANNER.acquire();
    BOTH_HAVE_ONE.wait();
    let _printer = PRINTER.acquire();
}

fn fax() {
    let _printer = PRINTER.acquire();
    BOTH_HAVE_ONE.wait();
    let _scanner = SCANNER.acquire();
}

fn main() {
    let as_graph = env::args().any(|argument| argument == "--dot");
    let _watch = diagnostics::watch(Duration::from_secs(1), move |snapshot| {
        println!("{}", if as_graph { snapshot.to_dot() } else { snapshot.to_string() });
        process::exit(0);
    });
    thread::scope(|scope| {
        for (name, job) in [("copy", copy as fn()), ("fax", fax)] {
            thread::Builder::new().name(name.into()).spawn_scoped(scope, job).unwrap();
        }
    });
}
