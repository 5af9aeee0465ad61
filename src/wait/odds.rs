//! Whether a gamble is worth another try.

#![forbid(unsafe_code)]

use crate::sys::unchecked::{AtomicU8, Ordering::Relaxed};
use core::cell::Cell;

/// What a loss adds to the doubt. It halves the odds of a try, and takes this many wins to undo.
const LOSS: u8 = 4;
/// At worst, one chance in 512 is taken.
const MOST_DOUBT: u8 = 9 * LOSS;
/// The last try won, so the next is made whatever the doubt.
const ON_A_ROLL: u8 = 1 << 7;

/// The doubt that recent losses have left. Threads update it without agreeing: it is only a hint.
pub(super) struct Odds(AtomicU8);

impl Odds {
    #[expect(clippy::declare_interior_mutable_const)]
    pub(super) const CERTAIN: Self = Self(AtomicU8::new(ON_A_ROLL));
    #[expect(clippy::declare_interior_mutable_const)]
    pub(super) const DOUBTFUL: Self = Self(AtomicU8::new(2 * LOSS));

    /// A bet, if the odds say that this is the time for one.
    pub(super) fn bet(&self) -> Option<Bet<'_>> {
        let odds = self.0.load(Relaxed);
        (odds & ON_A_ROLL != 0 || random().leading_zeros() >= u32::from(odds / LOSS))
            .then_some(Bet { place: self, odds })
    }
}

/// A try that is under way. Those that overlap settle from the same odds, and so count once.
pub(super) struct Bet<'a> {
    place: &'a Odds,
    odds: u8,
}

impl Bet<'_> {
    /// Learns from the outcome, and returns it.
    pub(super) fn settle(self, won: bool) -> bool {
        let doubt = self.odds & !ON_A_ROLL;
        let odds =
            if won { doubt.saturating_sub(1) | ON_A_ROLL } else { MOST_DOUBT.min(doubt + LOSS) };
        // A steady winner writes nothing, and so leaves the cache line where it is.
        if odds != self.odds {
            self.place.0.store(odds, Relaxed);
        }
        won
    }
}

/// Evenly spread high bits, and a different sequence in each thread.
fn random() -> u64 {
    std::thread_local! {
        // Constant and without a destructor, so it works in an allocator and in other destructors.
        static DRAWS: Cell<u64> = const { Cell::new(0) };
    }
    DRAWS.with(|draws| {
        let seed = core::ptr::from_ref(draws).addr() as u64;
        let mix = |bits: u64| (bits ^ bits >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        mix(mix(seed.wrapping_add(draws.replace(draws.get().wrapping_add(1)))))
    })
}
