//! Making, finding and removing pools.

use crate::lab::Lab;
use std::fs;

tests! {
    the_default_pool_is_made_from_the_machine,
    racing_first_uses_get_one_pool,
    no_other_pool_is_made_by_using_it,
    pools_are_made_listed_and_removed,
    creating_again_needs_the_same_numbers,
    a_name_with_a_slash_is_a_path,
    more_room_for_signals_adds_no_permits,
    the_default_pool_is_removed_only_by_name,
    names_that_would_share_a_variable_are_refused,
    a_foreign_file_is_named_and_left_alone,
}

fn the_default_pool_is_made_from_the_machine(lab: &Lab) {
    let _job = lab.holder("cpu=1 mem=1M");
    assert_eq!(lab.run("seinpaal list").ok(), "machine\n");
    assert_eq!(lab.column("semaphores", "name"), ["cpu", "mem"]);
    let sizes = lab.column("semaphores", "maximum");
    assert_eq!(sizes[0], std::thread::available_parallelism().unwrap().get());
    let memory = sizes[1].as_u64().unwrap();
    assert!((64 << 20..1 << 50).contains(&memory), "{memory}");
    #[cfg(target_os = "linux")]
    {
        let total = fs::read_to_string("/proc/meminfo").unwrap();
        assert!(memory <= total.split_whitespace().nth(1).unwrap().parse::<u64>().unwrap() << 10);
    }
}

fn racing_first_uses_get_one_pool(lab: &Lab) {
    let jobs = [(); 12].map(|()| lab.start("seinpaal run mem=1M -- puppet"));
    for job in &jobs {
        job.ready();
    }
    assert_eq!(lab.column("semaphores", "held"), [0, 12 << 20]);
}

fn no_other_pool_is_made_by_using_it(lab: &Lab) {
    lab.run("seinpaal status --pool lba").fails(125, &["lba", "seinpaal create"]);
    lab.create("--pool lab gpu=1");
    lab.create("--pool build cpu=1");
    for rest in ["run --pool lba gpu=1 -- puppet", "resize --pool lba gpu=2", "remove --pool lba"] {
        lab.run(&format!("seinpaal {rest}")).fails(125, &["lba", "build, lab"]);
    }
    assert_eq!(lab.run("seinpaal list").ok(), "build\nlab\n");
}

fn pools_are_made_listed_and_removed(lab: &Lab) {
    assert_eq!(lab.run("seinpaal list").ok(), "");
    lab.create("--pool lab gpu=2 mem=60G");
    lab.holder("--pool lab gpu=1 mem=24G --timeout 2h").finish().ok();
    assert_eq!(lab.run("seinpaal list").ok(), "lab\n");
    assert_eq!(lab.run("seinpaal remove --pool lab").ok(), "");
    assert_eq!(lab.run("seinpaal list").ok(), "");
}

fn creating_again_needs_the_same_numbers(lab: &Lab) {
    lab.create("gpu=27");
    lab.create("gpu=27");
    lab.run("seinpaal create gpu=38").fails(125, &["27", "38", "seinpaal resize"]);
    assert_eq!(lab.available(), [27]);
}

fn a_name_with_a_slash_is_a_path(lab: &Lab) {
    lab.create("--pool ./here gpu=1");
    assert!(lab.home().join("here").is_file());
    let _job = lab.holder("--pool ./here gpu=1");
    lab.run("seinpaal run --pool ././here --no-wait gpu=1 -- puppet").fails(124, &[]);
    assert_eq!(lab.run("seinpaal list").ok(), "");
}

fn more_room_for_signals_adds_no_permits(lab: &Lab) {
    let pool = seinpaal::ipc::Pool::create(lab.home().join("line"), [("full", 1, 8)]).unwrap();
    lab.run("seinpaal resize --pool ./line full=16").ok();
    let usage = &pool.status().unwrap().semaphores[0];
    assert_eq!((usage.available, usage.maximum), (1, 16));
}

fn the_default_pool_is_removed_only_by_name(lab: &Lab) {
    lab.create("gpu=1");
    lab.run("seinpaal remove").fails(125, &["--pool"]);
    assert_eq!(lab.column("semaphores", "name"), ["gpu"]);
    lab.run("seinpaal remove --pool machine").ok();
    assert_eq!(lab.column("semaphores", "name"), ["cpu", "mem"]);
}

fn names_that_would_share_a_variable_are_refused(lab: &Lab) {
    lab.run("seinpaal create a-b=1 A_b=1").fails(125, &["`a-b`", "`A_b`", "SEINPAAL_A_B"]);
    lab.run("seinpaal create dir=1").fails(125, &["`dir`", "SEINPAAL_DIR"]);
    assert_eq!(lab.run("seinpaal list").ok(), "");
}

fn a_foreign_file_is_named_and_left_alone(lab: &Lab) {
    fs::create_dir(lab.pools()).unwrap();
    let file = lab.pools().join("machine");
    fs::write(&file, "my thesis").unwrap();
    for rest in ["run cpu=1 -- puppet", "status", "create cpu=1", "remove --pool machine"] {
        lab.run(&format!("seinpaal {rest}")).fails(125, &[file.to_str().unwrap()]);
    }
    assert_eq!(fs::read_to_string(file).unwrap(), "my thesis");
}
