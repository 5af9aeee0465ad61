//! Drives the real binary from outside. Each test has a folder of pools to itself.

/// Lists a module's tests. One that is left out is reported as dead code.
macro_rules! tests {
    ($($(#[$gate:meta])* $test:ident,)*) => {
        pub fn tests() -> Vec<libtest_mimic::Trial> {
            let module = module_path!().trim_start_matches("command::");
            vec![$($(#[$gate])* libtest_mimic::Trial::test(
                format!("{module}::{}", stringify!($test)),
                || {
                    $test(&crate::lab::Lab::new());
                    Ok(())
                },
            ),)*]
        }
    };
}

mod lab;
#[cfg(target_os = "linux")]
mod linux;
mod pools;
mod process;
mod puppet;
mod running;
#[cfg(target_os = "linux")]
mod signals;
mod status;
#[cfg(target_os = "linux")]
mod terminal;
mod usage;
mod waiting;

fn main() {
    if std::env::args_os().nth(1).is_some_and(|word| word == puppet::FLAG) {
        return puppet::obey();
    }
    let tests = [
        pools::tests(),
        running::tests(),
        #[cfg(target_os = "linux")]
        signals::tests(),
        status::tests(),
        #[cfg(target_os = "linux")]
        terminal::tests(),
        usage::tests(),
        waiting::tests(),
    ];
    let arguments = libtest_mimic::Arguments::from_args();
    libtest_mimic::run(&arguments, tests.into_iter().flatten().collect()).exit();
}
