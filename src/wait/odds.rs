//! Whether a gamble is worth another try.

#![forbid(unsafe_code)]

use crate::sys::unchecked::{AtomicU8, Ordering::Relaxed};
use core::cell::Cell;

/// What a loss adds to the doubt. It halves the odds of a try, and takes this many wins to undo.
const LOSS: u8 = 4;
/// Less doubt than this is credit: losses use it up, and don't lower the odds. It carries a long
/// run of wins over a moment in which the other thread has lost its core.
const NO_CREDIT: u8 = 22 * LOSS;
/// One win in `1 << SAVING` earns credit.
const SAVING: u32 = 6;
/// At worst, one chance in 512 is taken.
const MOST_DOUBT: u8 = NO_CREDIT + 9 * LOSS;
/// The last try won, so the next is made whatever the doubt.
const ON_A_ROLL: u8 = 1 << 7;

/// The doubt that recent losses have left. Threads update it without agreeing: it is only a hint.
pub(super) struct Odds(AtomicU8);

/// A try that is under way. Those that overlap settle from the same odds, and so count once.
pub(super) struct Bet<'a> {
    place: &'a Odds,
    odds: u8,
}

impl Odds {
    pub(super) const fn new() -> Self {
        Self(AtomicU8::new(NO_CREDIT - 2 * LOSS))
    }

    /// A bet, if the odds say that this is the time for one, or it is `backed`.
    #[inline]
    pub(super) fn bet(&self, backed: bool) -> Option<Bet<'_>> {
        let odds = self.0.load(Relaxed);
        let halvings = odds.saturating_sub(NO_CREDIT) / LOSS;
        (backed || odds & ON_A_ROLL != 0 || one_in_two_to_the(halvings.into()))
            .then_some(Bet { place: self, odds })
    }
}

impl Bet<'_> {
    #[inline]
    pub(super) fn has_credit(&self) -> bool {
        self.odds & !ON_A_ROLL < NO_CREDIT
    }

    /// Learns from the outcome, and returns it.
    #[inline]
    pub(super) fn settle(self, won: bool) -> bool {
        let doubt = self.odds & !ON_A_ROLL;
        let odds = if won {
            let counts = doubt > NO_CREDIT || doubt > 0 && one_in_two_to_the(SAVING);
            (doubt - u8::from(counts)) | ON_A_ROLL
        } else {
            MOST_DOUBT.min(doubt + LOSS)
        };
        // A steady winner writes nothing, and so leaves the cache line where it is.
        if odds != self.odds {
            self.place.0.store(odds, Relaxed);
        }
        won
    }
}

/// True at random, once in 2<sup>`power`</sup> calls.
fn one_in_two_to_the(power: u32) -> bool {
    std::thread_local! {
        // Constant and without a destructor, so it works in an allocator and in other destructors.
        static DRAWS: Cell<u64> = const { Cell::new(0) };
    }
    DRAWS.with(|draws| {
        let seed = core::ptr::from_ref(draws).addr() as u64;
        let mix = |bits: u64| (bits ^ bits >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        mix(mix(seed.wrapping_add(draws.replace(draws.get().wrapping_add(1))))).leading_zeros()
            >= power
    })
}
