//! The thesis's experiments, for any choice of rows and sample sizes.

use std::ops::RangeInclusive;

use ato::thesis::{ClassicOutcome, ClassicSaa, EvaluationFilter, Filter};
use ato::{AtoSystem, Formulation, Sample, Sharing, catalog};

use super::Fallible;
use super::output::{Comparison, Tolerance};
use super::published::Published;

/// The thesis's number of samples (*M*), and the size of its evaluation sample (*N′*).
pub(crate) const SAMPLES: usize = 100;
pub(crate) const EVALUATION: usize = 5_000;

/// One of the thesis's two systems, and how much of its experiments to run.
#[derive(Clone, Debug)]
pub(crate) struct Study {
    pub(crate) system: AtoSystem,
    pub(crate) name: &'static str,
    pub(crate) budgets: Vec<f64>,
    /// As the tables head their columns.
    pub(crate) filters: Vec<u32>,
    /// The money that one unit of a filter stands for.
    pub(crate) filter_unit: f64,
    /// The size of a sample (*N*).
    pub(crate) realizations: usize,
    pub(crate) samples: usize,
    pub(crate) evaluation: usize,
    pub(crate) appendix: char,
    pub(crate) first_table: usize,
}

/// The samples behind one column of the tables.
pub(crate) struct Column {
    pub(crate) label: String,
    pub(crate) filter: Option<f64>,
    /// Always [`SAMPLES`] of them.
    pub(crate) samples: Vec<Sample>,
    pub(crate) evaluation: Sample,
}

impl Study {
    pub(crate) fn zhang() -> Self {
        Self::new(catalog::zhang(), "Zhang", ('A', 1), (75..=100).step_by(5).collect(), 100.0, 25)
    }

    /// Unless `full`, every fifth budget and smaller samples.
    pub(crate) fn ibm(full: bool) -> Self {
        let study =
            Self::new(catalog::ibm(), "IBM (reconstructed)", ('B', 20), (106..=115).collect(), 1e5, 20);
        if full {
            study
        } else {
            Self {
                budgets: study.budgets.iter().copied().step_by(5).collect(),
                samples: 16,
                evaluation: 2_000,
                ..study
            }
        }
    }

    fn new(
        system: AtoSystem,
        name: &'static str,
        (appendix, first_table): (char, usize),
        filters: Vec<u32>,
        filter_unit: f64,
        realizations: usize,
    ) -> Self {
        let budgets = Published::table(&format!("{appendix}.{first_table}")).keys();
        Self {
            system,
            name,
            budgets,
            filters,
            filter_unit,
            realizations,
            samples: SAMPLES,
            evaluation: EVALUATION,
            appendix,
            first_table,
        }
    }

    /// The number of the system's table that comes this many after its first.
    pub(crate) fn table(&self, offset: usize) -> String {
        format!("{}.{}", self.appendix, self.first_table + offset)
    }

    pub(crate) fn unfiltered(&self) -> Fallible<Column> {
        let samples = (1..=SAMPLES as u64)
            .map(|seed| Sample::draw(&self.system, self.realizations, seed))
            .collect::<Result<_, _>>()?;
        Ok(Column {
            label: "unfiltered".into(),
            filter: None,
            samples,
            evaluation: Sample::draw(&self.system, self.evaluation, 0)?,
        })
    }

    pub(crate) fn filtered(&self, filter: u32) -> Fallible<Column> {
        let budget = f64::from(filter) * self.filter_unit;
        let samples = Filter::new(&Sharing::shared(&self.system), budget)
            .seed(filter.into())
            .samples(SAMPLES, self.realizations)?;
        let samples = samples.available().ok_or("the filter gave up")?;
        let solutions = self
            .saa(&samples, budget)
            .solve_linearised()?
            .feasible()
            .ok_or("a filtered sample is infeasible")?;
        let covered = EvaluationFilter::by_least(solutions.iter().map(|solution| solution.plan()))?;
        let evaluation = covered
            .seed(filter.into())
            .trials(100_000_000)
            .sample(self.evaluation)?
            .available()
            .ok_or("the evaluation filter gave up")?;
        Ok(Column { label: filter.to_string(), filter: Some(budget), samples, evaluation })
    }

    pub(crate) fn saa<'a>(&self, samples: &'a [Sample], budget: f64) -> ClassicSaa<'a> {
        ClassicSaa::new(&self.system, samples).budget(budget).formulation(Formulation::Shared)
    }

    pub(crate) fn run(
        &self,
        column: &Column,
        budget: f64,
        formulation: Formulation,
    ) -> Fallible<ClassicOutcome> {
        Ok(self
            .saa(&column.samples[..self.samples], budget)
            .formulation(formulation)
            .run(&column.evaluation)?)
    }

    /// The true model's UB and LB, then the linearised model's: Tables A.1 to A.4 or B.20 to B.23.
    pub(crate) fn service_tables(&self, columns: &[Column]) -> Fallible<[Comparison; 4]> {
        let table = |offset, title| {
            Comparison::new(
                &self.table(offset),
                &format!("{title}, {}, by filter", self.name),
                "budget",
                Tolerance::Points(1.0),
            )
        };
        let mut tables = [
            table(0, "INLP upper bound"),
            table(1, "INLP lower bound"),
            table(2, "ILP upper bound"),
            table(3, "ILP lower bound"),
        ];
        let least_filter = columns.iter().filter_map(|column| column.filter).fold(f64::INFINITY, f64::min);
        for column in columns {
            for &budget in &self.budgets {
                let mut outcomes = vec![Some(self.run(column, budget, Formulation::Shared)?)];
                if column.filter.is_some() && budget >= least_filter {
                    outcomes.push(
                        self.saa(&column.samples[..self.samples], budget)
                            .run_linearised(&column.evaluation)?
                            .feasible(),
                    );
                }
                for (pair, outcome) in tables.chunks_mut(2).zip(outcomes) {
                    pair[0].set(
                        budget,
                        &column.label,
                        outcome.as_ref().map(|outcome| 100.0 * outcome.upper()),
                    );
                    pair[1].set(
                        budget,
                        &column.label,
                        outcome.as_ref().map(|outcome| 100.0 * outcome.lower()),
                    );
                }
            }
        }
        Ok(tables)
    }

    /// The mean demand by period in a column's samples, and in its evaluation sample.
    pub(crate) fn mean_tables(&self, column: &Column) -> [Comparison; 2] {
        let position = self
            .filters
            .iter()
            .position(|filter| filter.to_string() == column.label)
            .unwrap_or(self.filters.len());
        let title = |kind: &str| format!("mean demand in the {kind}, {}, {}", self.name, column.label);
        [
            means(&self.table(5 + position), &title("samples"), &column.samples),
            means(
                &self.table(6 + self.filters.len() + position),
                &title("evaluation sample"),
                std::slice::from_ref(&column.evaluation),
            ),
        ]
    }

    /// Shared against dedicated stock by the thesis's procedure: Table A.5 or B.24.
    pub(crate) fn commonality_table(&self, column: &Column) -> Fallible<Comparison> {
        let title = format!("shared and dedicated stock by the thesis's procedure, {}", self.name);
        let mut table = Comparison::new(&self.table(4), &title, "budget", Tolerance::Points(1.0));
        for formulation in [Formulation::Shared, Formulation::Dedicated] {
            for &budget in &self.budgets {
                let outcome = self.run(column, budget, formulation)?;
                table.set(budget, &format!("{formulation} UB"), Some(100.0 * outcome.upper()));
                table.set(budget, &format!("{formulation} LB"), Some(100.0 * outcome.lower()));
            }
        }
        Ok(table)
    }

    /// The thesis's LB and UB for a formulation, in percent, where both can be read.
    pub(crate) fn published_bounds(
        &self,
        budget: f64,
        formulation: Formulation,
    ) -> Option<RangeInclusive<f64>> {
        let table = Published::table(&self.table(4));
        let cell = |bound: &str| table.cell(budget, &format!("{formulation} {bound}")).number();
        Some(cell("LB")?..=cell("UB")?)
    }

    /// Where an optimal plan's service level should lie, in percent. The thesis's dedicated solves of
    /// the IBM system stopped short of their optima, so their UB is no limit.
    pub(crate) fn band(&self, budget: f64, formulation: Formulation) -> Option<RangeInclusive<f64>> {
        let above = match (self.appendix, formulation) {
            ('A', _) => 0.5,
            (_, Formulation::Shared) => 1.0,
            _ => f64::INFINITY,
        };
        self.published_bounds(budget, formulation).map(|bounds| bounds.start() - 0.5..=bounds.end() + above)
    }
}

/// The mean demand of samples of one size, against the published table `number`.
pub(crate) fn means(number: &str, title: &str, samples: &[Sample]) -> Comparison {
    let all: Vec<Vec<Vec<f64>>> = samples.iter().map(Sample::means).collect();
    let mut table = Comparison::new(number, title, "lag", Tolerance::Share(0.02));
    for product in 0..all[0][0].len() {
        for lag in 0..all[0].len() {
            table.set(
                lag as f64,
                &format!("P{}", product + 1),
                Some(all.iter().map(|means| means[lag][product]).sum::<f64>() / all.len() as f64),
            );
        }
    }
    table
}
