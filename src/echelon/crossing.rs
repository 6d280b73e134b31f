//! Finds how far all levels must shift, in deviations, for something to hold.

use crate::support::watch::Watch;

/// No shift goes further up than this, or further down than one that empties every stage.
const FURTHEST: f64 = 64.0;
const EMPTYING: f64 = -1e4;
/// The halvings that find a shift where trying one costs nothing.
const HALVINGS: usize = 60;
/// Otherwise a search first looks at most so many deviations away, and ends within so many.
const FIRST_REACH: f64 = 0.5;
const FINEST: f64 = 0.002;
/// Each of its steps takes at least this share off the range that is left.
const NARROWING: f64 = 0.15;
/// It usually ends with at most this much service to spare.
pub(crate) const TOLERANCE: f64 = 2e-4;
/// The service that a deviation adds to normal demand near 95%.
const USUAL_SLOPE: f64 = 0.1;

/// The largest shift at which `holds`, which must hold for all lower ones.
pub(crate) fn largest(holds: impl Fn(f64) -> bool, most: f64) -> f64 {
    let [mut low, mut high] = [EMPTYING, most];
    for _ in 0..HALVINGS {
        let middle = (low + high) / 2.0;
        *(if holds(middle) { &mut low } else { &mut high }) = middle;
    }
    low
}

/// A shift, and about how much slack a further deviation would add there.
#[derive(Clone, Copy)]
pub(crate) struct Crossing {
    pub(crate) shift: f64,
    slope: f64,
}

impl Crossing {
    pub(crate) fn near(shift: f64) -> Self {
        Self { shift, slope: USUAL_SLOPE }
    }

    /// The shift that would add so much slack.
    pub(super) fn with_slack(self, slack: f64) -> Self {
        Self { shift: self.shift + slack / self.slope.max(USUAL_SLOPE / 2.0), ..self }
    }
}

/// A shift at which a rising `slack` is from 0 to a `tolerance`, or else the least at which it is above, by the secant method from a `guess`. It is `None` if there
/// is none, and the best guess so far if time runs out.
pub(crate) fn least_shift(
    guess: Crossing,
    tolerance: f64,
    mut slack: impl FnMut(f64) -> f64,
    watch: &Watch<'_>,
) -> Option<Crossing> {
    let (mut last, mut slope, mut reach) = ([guess.shift, slack(guess.shift)], guess.slope, FIRST_REACH);
    let [mut low, mut high] = [f64::NEG_INFINITY, f64::INFINITY];
    loop {
        let [shift, spare] = last;
        *(if spare < 0.0 { &mut low } else { &mut high }) = shift;
        if (0.0..=tolerance).contains(&spare) || high - low <= FINEST || high < EMPTYING {
            return Some(Crossing { shift: high, slope });
        }
        let mut next = shift + ((tolerance / 2.0 - spare) / slope).clamp(-reach, reach);
        if (high - low).is_finite() {
            // Where the slack is in steps, this still narrows the range by a fixed share.
            next = next.clamp(low + NARROWING * (high - low), high - NARROWING * (high - low));
        }
        if watch.is_over() || low > FURTHEST {
            return (low <= FURTHEST).then_some(Crossing { shift: next, slope });
        }
        (last, reach) = ([next, slack(next)], 2.0 * reach);
        let secant = (last[1] - spare) / (next - shift);
        slope = if secant > 0.0 { secant } else { slope / 4.0 };
    }
}
