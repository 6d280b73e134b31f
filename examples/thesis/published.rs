//! The thesis's tables.

/// What a table has in one place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cell {
    Number(f64),
    NotAvailable,
    /// Not printed, or not readable.
    Unknown,
}

impl Cell {
    pub(crate) fn number(self) -> Option<f64> {
        if let Self::Number(number) = self { Some(number) } else { None }
    }
}

/// One table. Rows are keyed by their first cell: a budget or a lag.
#[derive(Clone, Debug, Default)]
pub(crate) struct Published {
    header: Vec<&'static str>,
    rows: Vec<(f64, Vec<Cell>)>,
}

impl Published {
    /// The table with this number, such as `A.5`; an empty one if the thesis has none.
    pub(crate) fn table(number: &str) -> Self {
        let mut lines = include_str!("published.txt")
            .lines()
            .skip_while(|line| line.strip_prefix("# ") != Some(number))
            .skip(1);
        let header = lines.next().map_or(Vec::new(), |line| line.split(',').collect());
        let cell = |text: &str| {
            text.parse().map_or(if text == "N/A" { Cell::NotAvailable } else { Cell::Unknown }, Cell::Number)
        };
        let row = |line: &str| {
            let cells: Vec<Cell> = line.split(',').map(cell).collect();
            Some((cells[0].number()?, cells))
        };
        Self { header, rows: lines.map_while(row).collect() }
    }

    pub(crate) fn keys(&self) -> Vec<f64> {
        self.rows.iter().map(|row| row.0).collect()
    }

    pub(crate) fn cell(&self, key: f64, column: &str) -> Cell {
        let (row, column) =
            (self.rows.iter().find(|row| row.0 == key), self.header.iter().position(|name| *name == column));
        row.zip(column).map_or(Cell::Unknown, |(row, column)| row.1[column])
    }
}
