//! Asks for a cache line in the state that a write needs.
//!
//! A read and then a compare-exchange fetch a contended line twice: once shared, and once to own it.

/// Only a hint, and nothing where the processor has none.
#[inline(always)]
pub(crate) fn prefetch_for_write<T>(word: &T) {
    cfg_select! {
        all(target_arch = "x86_64", not(miri)) => {
            // SAFETY: a prefetch reads and writes nothing, and can't fault on any address.
            unsafe { core::arch::asm!("prefetchw [{}]", in(reg) word, options(nostack, preserves_flags, readonly)) }
        }
        _ => {
            let _ = word;
        }
    }
}
