//! Spares a caller's forecaster the same question twice.

use std::collections::HashMap;
use std::sync::OnceLock;

use crate::forecast::{Forecaster, History};

/// Every period's plan learns from all earlier forecasts, and each of those is asked for once. All must be of one length.
pub(super) struct Remembered<'a> {
    forecaster: &'a dyn Forecaster,
    /// By product, and then by the periods that were known.
    answers: HashMap<&'a str, Vec<Answer>>,
}

type Answer = OnceLock<Option<Vec<f64>>>;

impl<'a> Remembered<'a> {
    pub(super) fn new(forecaster: &'a dyn Forecaster, history: &'a History) -> Self {
        let unasked = |(name, _)| (name, vec![Answer::new(); history.periods() + 1]);
        Self { forecaster, answers: history.products().map(unasked).collect() }
    }
}

impl Forecaster for Remembered<'_> {
    fn forecast(&self, product: &str, past: &History, periods: usize) -> Option<Vec<f64>> {
        // No lock is held while it answers, since it may itself wait for work that asks here.
        let answer = &self.answers.get(product)?[past.periods()];
        if answer.get().is_none() {
            _ = answer.set(self.forecaster.forecast(product, past, periods));
        }
        answer.get()?.clone()
    }
}
