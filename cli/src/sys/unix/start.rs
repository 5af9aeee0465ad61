//! The entry point. Rust's own ignores `SIGPIPE` and reopens closed standard streams before `main`
//! can see how they were, and the command is to get both as the wrapper did.

use std::ffi::{CStr, OsStr, c_char, c_int};
use std::os::unix::ffi::OsStrExt;

/// # Safety
///
/// `argv` must point to `argc` C strings, as it does when the C runtime calls this.
#[cfg_attr(not(test), unsafe(no_mangle))]
#[cfg_attr(test, expect(dead_code))]
unsafe extern "C" fn main(argc: c_int, argv: *const *const c_char) -> c_int {
    if !reserve_standard_streams() {
        return crate::failure::OWN_ERROR;
    }
    // Without Rust's entry point, `env::args_os` is empty under some C libraries.
    let words = (0..argc as usize).map(|index| {
        // SAFETY: `index` is below `argc`.
        OsStr::from_bytes(unsafe { CStr::from_ptr(*argv.add(index)) }.to_bytes()).to_owned()
    });
    std::process::exit(crate::exit_code(words))
}

/// Fills each closed stream until `exec`. Otherwise a pool's file could take its number, and a
/// message would be written into the pool.
fn reserve_standard_streams() -> bool {
    // SAFETY: `F_GETFD` only asks, and the path is a C string. `open` takes the lowest free number.
    (0..3).all(|stream| unsafe {
        libc::fcntl(stream, libc::F_GETFD) != -1
            || libc::open(c"/dev/null".as_ptr(), libc::O_RDWR | libc::O_CLOEXEC) == stream
    })
}
