//! Who waits, in what order, and what ends a wait.

use crate::lab::Lab;
use std::time::{Duration, Instant};

tests! {
    a_job_waits_for_everything_and_holds_nothing_meanwhile,
    no_wait_gives_up_at_once,
    a_timeout_gives_up_no_sooner_than_it_says,
    a_timeout_does_not_limit_the_command,
    a_lower_priority_number_goes_first,
    more_than_the_pool_has_is_refused,
    growing_a_pool_starts_a_waiter,
    shrinking_a_pool_spares_holders_and_fails_hopeless_waiters,
    removing_a_pool_spares_holders_and_fails_waiters,
}

fn a_job_waits_for_everything_and_holds_nothing_meanwhile(lab: &Lab) {
    lab.create("cpu=2 gpu=1");
    let (cpu, gpu) = (lab.holder("cpu=1"), lab.holder("gpu=1"));
    let job = lab.waiter("cpu=2 gpu=1");
    cpu.finish().ok();
    assert_eq!(lab.available(), [2, 0]);
    gpu.finish().ok();
    job.ready();
    assert_eq!(lab.available(), [0, 0]);
    // Off a terminal, it has said nothing of its wait.
    assert_eq!(job.finish().ok(), "");
    assert_eq!(lab.available(), [2, 1]);
}

fn no_wait_gives_up_at_once(lab: &Lab) {
    lab.create("cpu=3");
    let _holder = lab.holder("--no-wait cpu=2");
    for flag in ["--no-wait", "--timeout 0"] {
        lab.run(&format!("seinpaal run {flag} cpu=2 -- puppet"))
            .fails(124, &["gave up waiting for cpu=2", "`machine`", "free: cpu=1"]);
    }
}

fn a_timeout_gives_up_no_sooner_than_it_says(lab: &Lab) {
    lab.create("cpu=1");
    let _holder = lab.holder("cpu=1");
    for (time, millis) in [("1", 1000), ("0.25", 250), ("300ms", 300)] {
        let start = Instant::now();
        lab.run(&format!("seinpaal run cpu=1 --timeout {time} -- puppet")).fails(124, &["cpu=1"]);
        assert!(start.elapsed() >= Duration::from_millis(millis), "{time}");
    }
}

fn a_timeout_does_not_limit_the_command(lab: &Lab) {
    lab.create("cpu=1");
    let job = lab.holder("cpu=1 --timeout 1ms");
    lab.run("seinpaal run cpu=1 --timeout 50ms -- puppet").fails(124, &[]);
    let patient =
        ["1h30m", "18000000000000000000"].map(|t| lab.waiter(&format!("cpu=1 --timeout {t}")));
    job.finish().ok();
    for job in patient {
        job.ready();
    }
}

fn a_lower_priority_number_goes_first(lab: &Lab) {
    lab.create("cpu=1");
    let holder = lab.holder("cpu=1");
    let [late, first_plain, urgent, second_plain] =
        ["cpu=1 --priority 5", "cpu=1", "cpu=1 --priority -3", "cpu=1"].map(|r| lab.waiter(r));
    assert_eq!(lab.column("waiters", "priority"), [-3, 0, 0, 5]);
    holder.finish().ok();
    for job in [urgent, first_plain, second_plain, late] {
        job.ready();
        job.finish().ok();
    }
}

fn more_than_the_pool_has_is_refused(lab: &Lab) {
    lab.create("--pool lab cpu=2 mem=4G");
    lab.run("seinpaal run --pool lab cpu=3 -- puppet").fails(125, &["`lab`", "cpu=3", "cpu=2"]);
    lab.run("seinpaal run --pool lab cpu=1 mem=4294967297 -- puppet")
        .fails(125, &["mem=4294967297", "only mem=4G"]);
}

fn growing_a_pool_starts_a_waiter(lab: &Lab) {
    lab.create("gpu=1 mem=1G");
    let _holder = lab.holder("gpu=1");
    let waiter = lab.waiter("gpu=1");
    lab.run("seinpaal resize gpu=2").ok();
    waiter.ready();
    assert_eq!(waiter.ask("env SEINPAAL_GPU"), "1");
    assert_eq!(lab.column("semaphores", "maximum"), [2, 1 << 30]);
}

fn shrinking_a_pool_spares_holders_and_fails_hopeless_waiters(lab: &Lab) {
    lab.create("gpu=2");
    let holder = lab.holder("gpu=2");
    let (large, small) = (lab.waiter("gpu=2"), lab.waiter("gpu=1"));
    lab.run("seinpaal resize gpu=1").ok();
    large.finish().fails(125, &["gpu=2", "only gpu=1"]);
    assert_eq!(lab.column("semaphores", "held"), [2]);
    holder.finish().ok();
    small.ready();
    assert_eq!(lab.available(), [0]);
}

fn removing_a_pool_spares_holders_and_fails_waiters(lab: &Lab) {
    lab.create("gpu=1");
    let holder = lab.holder("gpu=1");
    let waiter = lab.waiter("gpu=1");
    lab.run("seinpaal remove --pool machine").ok();
    waiter.finish().fails(125, &["gpu=1", "`machine`", "removed"]);
    assert_eq!(holder.ask("echo alive"), "alive");
    holder.finish().ok();
}
