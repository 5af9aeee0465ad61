//! The command that the tests run: it says `ready PID`, and then does as its input says.

use std::process::{self, Command};
use std::{env, io};

pub const FLAG: &str = "--puppet";

/// Ends with its input, so that it can't outlive a test.
pub fn obey() {
    println!("ready {}", process::id());
    for line in io::stdin().lines().map(Result::unwrap) {
        match line.split_once(' ').unwrap_or((&line, "")) {
            ("echo", text) => println!("{text}"),
            ("warn", text) => eprintln!("{text}"),
            ("args", _) => println!("{:?}", env::args_os().skip(2).collect::<Vec<_>>()),
            ("env", name) => println!("{}", env::var(name).unwrap_or("unset".into())),
            ("exit", code) => process::exit(code.parse().unwrap()),
            // Ends, and leaves another puppet in the background.
            ("abandon", _) => {
                return drop(Command::new(env::current_exe().unwrap()).arg(FLAG).spawn());
            }
            #[cfg(target_os = "linux")]
            (order, number) => {
                act_on_signals(order, number.parse().unwrap_or(0));
                println!("done");
            }
            #[cfg(not(target_os = "linux"))]
            _ => panic!("unknown order: {line}"),
        }
    }
}

#[cfg(target_os = "linux")]
fn act_on_signals(order: &str, signal: i32) {
    // SAFETY: `report` is async-signal-safe, `action` is plain data, and the rest touch no memory.
    let failed = unsafe {
        match order {
            "catch" => {
                let mut action: libc::sigaction = std::mem::zeroed();
                action.sa_sigaction = report as *const () as usize;
                action.sa_flags = libc::SA_SIGINFO | libc::SA_RESTART;
                libc::sigfillset(&mut action.sa_mask);
                let catch = |signal| libc::sigaction(signal, &action, std::ptr::null_mut());
                crate::linux::catchable().map(catch).sum()
            }
            "leave-group" => libc::setpgid(0, 0),
            "signal-parent" => libc::kill(libc::getppid(), signal),
            "raise" => libc::raise(signal),
            _ => panic!("unknown order: {order}"),
        }
    };
    assert_eq!(failed, 0, "{order}");
}

/// Says `signal N`, and then the value if it came with one.
#[cfg(target_os = "linux")]
extern "C" fn report(signal: i32, info: &libc::siginfo_t, _: *mut libc::c_void) {
    use std::io::Write;
    let mut line = io::Cursor::new([0; 64]);
    // SAFETY: a queued signal has a value, and only the bytes of `line` are written out.
    unsafe {
        let _ = match info.si_code {
            libc::SI_QUEUE => {
                writeln!(line, "signal {signal} {}", info.si_value().sival_ptr.addr())
            }
            _ => writeln!(line, "signal {signal}"),
        };
        libc::write(1, line.get_ref().as_ptr().cast(), line.position() as usize);
    }
}
