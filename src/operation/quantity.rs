//! Amounts of a component in fixed point, so that books balance exactly however long they run.

use std::fmt;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Mul, Sub, SubAssign};

const DECIMALS: usize = 12;
const ONE: i128 = 10_i128.pow(DECIMALS as u32);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Quantity(i128);

impl Quantity {
    pub(crate) const ZERO: Self = Self(0);

    pub(crate) fn whole(units: u64) -> Self {
        Self(i128::from(units) * ONE)
    }

    /// Decimals beyond the twelfth are dropped, so that three times two thirds fits into 2.
    pub(crate) fn of(units: f64) -> Self {
        if units.fract() == 0.0 {
            Self::whole(units as u64)
        } else {
            Self::parse(&units.to_string()).unwrap_or_default()
        }
    }

    /// Reads plain digits with an optional point, up to 10^20.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        if !(1..=20).contains(&whole.len())
            || !whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit())
        {
            return None;
        }
        format!("{whole}{fraction:0<DECIMALS$.DECIMALS$}").parse().ok().map(Self)
    }

    pub(crate) fn units(self) -> f64 {
        match i64::try_from(self.0) {
            Ok(small) if small < 1 << 53 => small as f64 / ONE as f64,
            _ => (self.0 / ONE) as f64 + (self.0 % ONE) as f64 / ONE as f64,
        }
    }

    /// The least multiple of `lot` units that is at least this, which must not be negative.
    pub(crate) fn next_multiple_of(self, lot: u64) -> Self {
        let lot = Self::whole(lot).0;
        Self((self.0 + lot - 1) / lot * lot)
    }

    /// The least number of millionths that is at least this, which must not be negative. A file holds it exactly.
    pub(crate) fn next_millionth(self) -> Self {
        let step = ONE / 1_000_000;
        Self((self.0 + step - 1) / step * step)
    }

    /// How many times `each` fits in.
    pub(crate) fn holds(self, each: Self) -> u64 {
        u64::try_from(self.0.max(0) / each.0).unwrap_or(u64::MAX)
    }

    /// The whole units in the share `part / total` of this.
    pub(crate) fn share(self, part: u64, total: u128) -> Self {
        Self(((self.0 / ONE) as f64 * part as f64 / total as f64) as i128 * ONE).min(self)
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = format!("{}.{:0DECIMALS$}", self.0 / ONE, self.0 % ONE);
        f.write_str(text.trim_end_matches('0').trim_end_matches('.'))
    }
}

impl Add for Quantity {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl Sub for Quantity {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Mul<u64> for Quantity {
    type Output = Self;
    fn mul(self, times: u64) -> Self {
        Self(self.0.saturating_mul(times.into()))
    }
}

impl AddAssign for Quantity {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for Quantity {
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

impl Sum for Quantity {
    fn sum<I: Iterator<Item = Self>>(quantities: I) -> Self {
        quantities.fold(Self::ZERO, Add::add)
    }
}
