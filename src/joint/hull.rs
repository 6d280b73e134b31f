//! Divides a budget among options whose rewards have been made concave.

/// A reward, and the money that it takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Point {
    pub(crate) spend: f64,
    pub(crate) value: f64,
}

/// The corners of the least concave, rising function above points that come by rising spend.
#[derive(Clone, Debug, Default)]
pub(crate) struct Hull(pub(crate) Vec<Point>);

impl Hull {
    pub(crate) fn push(&mut self, point: Point) {
        if self.0.last().is_some_and(|last| point.value <= last.value) {
            return;
        }
        while let Some(&last) = self.0.last() {
            let hidden = match self.0[..] {
                _ if point.spend <= last.spend => true,
                [.., before, _] => slope(before, last) <= slope(last, point),
                _ => false,
            };
            if !hidden {
                break;
            }
            self.0.pop();
        }
        self.0.push(point);
    }
}

fn slope(from: Point, to: Point) -> f64 {
    (to.value - from.value) / (to.spend - from.spend)
}

#[derive(Clone, Debug)]
pub(crate) struct Division {
    /// What each hull gets. At most one lies between corners.
    pub(crate) shares: Vec<Point>,
    pub(crate) value: f64,
}

/// The best division; `None` if the budget does not cover the first corners.
pub(crate) fn divide(hulls: &[Hull], budget: f64) -> Option<Division> {
    let mut shares: Vec<Point> = hulls.iter().map(|hull| hull.0.first().copied()).collect::<Option<_>>()?;
    let mut left = budget - shares.iter().map(|share| share.spend).sum::<f64>();
    if left < 0.0 {
        return None;
    }
    let mut steps: Vec<(f64, usize, Point)> = Vec::new();
    for (index, hull) in hulls.iter().enumerate() {
        steps.extend(hull.0.windows(2).map(|pair| (slope(pair[0], pair[1]), index, pair[1])));
    }
    steps.sort_by(|a, b| b.0.total_cmp(&a.0));
    for (slope, index, corner) in steps {
        let share = &mut shares[index];
        if corner.spend - share.spend > left {
            *share = Point { spend: share.spend + left, value: share.value + slope * left };
            break;
        }
        left -= corner.spend - share.spend;
        *share = corner;
    }
    Some(Division { value: shares.iter().map(|share| share.value).sum(), shares })
}
