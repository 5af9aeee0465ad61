//! What may be typed, and what a slip is told.

use crate::lab::Lab;
use crate::process::Process;

tests! {
    every_unit_is_binary,
    a_mistyped_amount_says_what_is_valid,
    a_mistyped_semaphore_says_which_there_are,
    a_usage_error_gives_125,
    help_and_version_succeed,
    each_shell_has_completions,
    a_closed_pipe_is_no_failure,
    #[cfg(target_os = "linux")]
    a_full_disk_is_a_failure,
}

fn every_unit_is_binary(lab: &Lab) {
    lab.create("a=4G b=4g c=4GB d=4GiB e=4096M f=4294967296 g=1.5G h=2k i=1T j=0");
    let four = 4_u64 << 30;
    assert_eq!(lab.available(), [four, four, four, four, four, four, 3 << 29, 2048, 1 << 40, 0]);
}

fn a_mistyped_amount_says_what_is_valid(lab: &Lab) {
    for amount in ["1.5", "1.5B", "5e-1", "-1", "4X", "4i", "G", "", "two", "4,5G", "4é"] {
        lab.run(&format!("seinpaal run cpu={amount} -- puppet"))
            .fails(125, &[&format!("cpu={amount}"), "whole number", "1.5G"]);
    }
    for amount in ["15E", "99999999999999999999"] {
        lab.run(&format!("seinpaal create mem={amount}")).fails(125, &["at most"]);
    }
    assert_eq!(lab.run("seinpaal list").ok(), "");
}

fn a_mistyped_semaphore_says_which_there_are(lab: &Lab) {
    lab.create("gpu=1 mem=1G");
    for line in ["seinpaal run gpus=1 -- puppet", "seinpaal resize gpus=1"] {
        lab.run(line).fails(125, &["gpus", "mem", "machine"]);
    }
}

fn a_usage_error_gives_125(lab: &Lab) {
    for (line, hint) in [
        ("seinpaal", "Usage"),
        ("seinpaal stats", "status"),
        ("seinpaal run cpu=1", "<COMMAND>"),
        ("seinpaal run -- make", "NAME=AMOUNT"),
        ("seinpaal run cpu=1 make", "put -- before the command"),
        ("seinpaal run =1 -- make", "NAME=AMOUNT"),
        ("seinpaal run cpu=1 cpu=1 -- make", "`cpu` is given twice"),
        ("seinpaal run cpu=1 --timeout soon -- make", "1h30m"),
        ("seinpaal run cpu=1 --timeout=-1 -- make", "1h30m"),
        ("seinpaal run cpu=1 --timeout 1 --no-wait -- make", "--no-wait"),
        ("seinpaal create lab", "NAME=AMOUNT"),
        ("seinpaal completions csh", "bash"),
    ] {
        lab.run(line).fails(125, &[hint]);
    }
}

fn help_and_version_succeed(lab: &Lab) {
    let version = concat!("seinpaal ", env!("CARGO_PKG_VERSION"), "\n");
    assert_eq!(lab.run("seinpaal --version").ok(), version);
    assert!(lab.run("seinpaal --help").ok().contains("seinpaal run cpu=2 mem=4G -- make"));
    for action in ["run", "create", "resize"] {
        let help = lab.run(&format!("seinpaal {action} --help")).ok();
        assert!(help.contains("4G = 4g = 4GB = 4GiB = 4096M"), "{help}");
    }
}

fn each_shell_has_completions(lab: &Lab) {
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        let script = lab.run(&format!("seinpaal completions {shell}")).ok();
        assert!(script.contains("resize") && script.contains("no-wait"), "{shell}");
    }
    #[cfg(target_os = "linux")]
    {
        let script = r#"source <("$0" completions bash)
            COMP_WORDS=(seinpaal run --pr) COMP_CWORD=2
            _seinpaal seinpaal --pr run
            echo "${COMPREPLY[@]}""#;
        let mut bash = lab.command("bash -c");
        bash.args([script, env!("CARGO_BIN_EXE_seinpaal")]);
        assert_eq!(Process::start(&mut bash).finish().ok(), "--priority\n");
    }
}

fn a_closed_pipe_is_no_failure(lab: &Lab) {
    let closed = || std::io::pipe().unwrap().1;
    for rest in ["status", "status --json", "list", "completions bash", "--help"] {
        Process::start(lab.command(&format!("seinpaal {rest}")).stdout(closed())).finish().ok();
    }
    let mut mistyped = lab.command("seinpaal status --pool none");
    Process::start(mistyped.stderr(closed())).finish().fails(125, &[]);
}

#[cfg(target_os = "linux")]
fn a_full_disk_is_a_failure(lab: &Lab) {
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    let status = Process::start(lab.command("seinpaal status").stdout(full));
    status.finish().fails(125, &["standard output"]);
}
