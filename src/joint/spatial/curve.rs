//! Piecewise linear bounds on a block's reward, as functions of what is spent on it.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Piece {
    pub(super) start: f64,
    pub(super) value: f64,
    pub(super) slope: f64,
}

impl Piece {
    fn at(&self, spend: f64) -> f64 {
        self.value + self.slope * (spend - self.start)
    }

    fn from(&self, start: f64) -> Self {
        Self { start, value: self.at(start), slope: self.slope }
    }
}

/// Each piece holds up to the start of the next. Before the first, nothing can be bought.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Curve(pub(super) Vec<Piece>);

impl Curve {
    pub(super) fn flat(start: f64, value: f64) -> Self {
        Self(vec![Piece { start, value, slope: 0.0 }])
    }

    fn position(&self, spend: f64) -> Option<usize> {
        self.0.partition_point(|piece| piece.start <= spend).checked_sub(1)
    }

    pub(super) fn at(&self, spend: f64) -> f64 {
        self.position(spend).map_or(f64::NEG_INFINITY, |position| self.0[position].at(spend))
    }

    /// The pieces that hold from `least` to `most`, the first cut to begin at `least`.
    pub(super) fn between(&self, least: f64, most: f64) -> impl Iterator<Item = Piece> {
        let pieces = self.0[self.position(least).unwrap_or(0)..].iter();
        pieces
            .map(move |piece| piece.from(piece.start.max(least)))
            .take_while(move |piece| piece.start <= most)
    }

    pub(super) fn max(&self, other: &Self) -> Self {
        self.combine(other, 1.0)
    }

    pub(super) fn min(&self, other: &Self) -> Self {
        self.combine(other, -1.0)
    }

    /// Follows whichever curve is higher after multiplying by `sign`.
    fn combine(&self, other: &Self, sign: f64) -> Self {
        let curves = [&self.0[..], &other.0[..]];
        let mut pieces = Vec::with_capacity(curves[0].len().max(curves[1].len()) + 2);
        let (mut passed, mut last) = ([0, 0], None);
        let next = |passed: [usize; 2], side: usize| {
            curves[side].get(passed[side]).map_or(f64::INFINITY, |piece| piece.start)
        };
        loop {
            let start = next(passed, 0).min(next(passed, 1));
            if start == f64::INFINITY {
                return Self(pieces);
            }
            for side in 0..2 {
                while next(passed, side) <= start {
                    passed[side] += 1;
                }
            }
            let end = next(passed, 0).min(next(passed, 1));
            let mut follow = |side: usize, start: f64| {
                if last.replace((side, passed[side])) != Some((side, passed[side])) {
                    pieces.push(curves[side][passed[side] - 1].from(start));
                }
            };
            if passed.contains(&0) {
                if sign > 0.0 {
                    follow(usize::from(passed[0] == 0), start);
                }
                continue;
            }
            let (a, b) = (curves[0][passed[0] - 1], curves[1][passed[1] - 1]);
            let (lead, gain) = (sign * (a.at(start) - b.at(start)), sign * (a.slope - b.slope));
            let leader = usize::from(lead < 0.0);
            let overtaken = if leader == 0 { gain < 0.0 } else { gain > 0.0 };
            let crossing = if overtaken { start - lead / gain } else { f64::INFINITY };
            if crossing > start {
                follow(leader, start);
            }
            if crossing < end {
                follow(1 - leader, crossing);
            }
        }
    }
}
