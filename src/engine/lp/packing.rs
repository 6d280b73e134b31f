//! Packing problems: one matrix, solved for many right-hand sides.

/// A positive coefficient, and the column or row that it belongs to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Entry {
    pub(crate) index: usize,
    pub(crate) quantity: f64,
}

/// Maximise `weights·x` over `0 <= x <= upper` and `rows·x <= limit`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Packing {
    pub(crate) weights: Vec<f64>,
    pub(crate) rows: Vec<Vec<Entry>>,
    pub(crate) columns: Vec<Vec<Entry>>,
    /// By row: one over its largest coefficient.
    pub(super) scales: Vec<f64>,
}

impl Packing {
    pub(crate) fn new(weights: Vec<f64>, rows: Vec<Vec<Entry>>) -> Self {
        let mut columns = vec![Vec::new(); weights.len()];
        for (index, row) in rows.iter().enumerate() {
            for entry in row {
                columns[entry.index].push(Entry { index, ..*entry });
            }
        }
        let scales =
            rows.iter().map(|row| 1.0 / row.iter().map(|entry| entry.quantity).fold(0.0, f64::max)).collect();
        Self { weights, rows, columns, scales }
    }

    /// The length of a list of limits: the columns' upper bounds, then the rows' limits.
    pub(crate) fn limits(&self) -> usize {
        self.weights.len() + self.rows.len()
    }

    /// How much of a row these units take.
    #[inline]
    pub(crate) fn load(&self, row: usize, units: &[f64]) -> f64 {
        let take = |entry: &Entry| entry.quantity * units[entry.index];
        // Four sums, so that the additions need not wait for each other.
        let (fours, rest) = self.rows[row].as_chunks::<4>();
        let sums = fours
            .iter()
            .fold([0.0; 4], |sums, four| std::array::from_fn(|lane| sums[lane] + take(&four[lane])));
        rest.iter().fold((sums[0] + sums[1]) + (sums[2] + sums[3]), |sum, entry| sum + take(entry))
    }

    /// What is left of a column's weight after paying the rows' prices. Pricing the column's
    /// upper bound at this makes any row prices dual feasible.
    pub(super) fn surplus(&self, column: usize, row_prices: &[f64]) -> f64 {
        let paid: f64 =
            self.columns[column].iter().map(|entry| entry.quantity * row_prices[entry.index]).sum();
        (self.weights[column] - paid).max(0.0)
    }
}
