//! Lets loom use its threads' stacks again.
//!
//! Loom maps and unmaps a stack for each thread of each execution, which takes most of a model's
//! time and stalls the other cores too. It has no setting for that, so these functions stand in for
//! libc's in the test binaries. Everything but a stack goes straight to the kernel.

use libc::{MAP_FAILED, MAP_STACK, PROT_NONE, c_int, c_long, c_void, off_t, syscall};
use std::cell::Cell;

#[derive(Clone, Copy)]
struct Stack {
    address: *mut c_void,
    length: usize,
    in_use: bool,
    has_guard: bool,
}

thread_local! {
    /// All of a model's threads run on one real thread, which so maps and unmaps all their stacks.
    static STACKS: [Cell<Option<Stack>>; 8] = const { [const { Cell::new(None) }; 8] };
}

/// Replaces the first slot for which `change` has a new value, and returns that value.
fn update(change: impl Fn(Option<Stack>) -> Option<Stack>) -> Option<Stack> {
    let apply = |slot: &Cell<_>| change(slot.get()).inspect(|&new| slot.set(Some(new)));
    STACKS.with(|slots| slots.iter().find_map(apply))
}

/// A stack that is used again is not zeroed, which no user of a stack relies on.
#[unsafe(no_mangle)]
unsafe extern "C" fn mmap(
    hint: *mut c_void,
    length: usize,
    access: c_int,
    flags: c_int,
    file: c_int,
    offset: off_t,
) -> *mut c_void {
    let is_stack = hint.is_null() && flags & MAP_STACK != 0;
    let fits = |stack: &Stack| is_stack && !stack.in_use && stack.length == length;
    if let Some(stack) = update(|slot| Some(Stack { in_use: true, ..slot.filter(fits)? })) {
        return stack.address;
    }
    let [access, flags, file] = [access, flags, file].map(c_long::from);
    // SAFETY: this is the call that the caller asked for.
    let address = unsafe { syscall(libc::SYS_mmap, hint, length, access, flags, file, offset) }
        as *mut c_void;
    if is_stack && address != MAP_FAILED {
        update(|slot| {
            slot.is_none().then_some(Stack { address, length, in_use: true, has_guard: false })
        });
    }
    address
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mprotect(address: *mut c_void, length: usize, access: c_int) -> c_int {
    let guarded =
        |slot: Option<Stack>| slot.filter(|stack| access == PROT_NONE && stack.address == address);
    if update(|slot| guarded(slot).filter(|stack| stack.has_guard)).is_some() {
        return 0;
    }
    update(|slot| Some(Stack { has_guard: true, ..guarded(slot)? }));
    // SAFETY: this is the call that the caller asked for.
    unsafe { syscall(libc::SYS_mprotect, address, length, c_long::from(access)) as c_int }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn munmap(address: *mut c_void, length: usize) -> c_int {
    let is_it = |stack: &Stack| stack.address == address && stack.length == length;
    if update(|slot| Some(Stack { in_use: false, ..slot.filter(is_it)? })).is_some() {
        return 0;
    }
    // SAFETY: this is the call that the caller asked for.
    unsafe { syscall(libc::SYS_munmap, address, length) as c_int }
}
