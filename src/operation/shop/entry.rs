//! Checks the work orders that a caller enters, and puts them on the books.

use crate::operation::controller::Controller;
use crate::operation::dates::{Dates, Moment};
use crate::operation::orders::{Work, WorkOrder};
use crate::operation::quantity::Quantity;
use crate::support::error::{Error, Item, Result};
use crate::support::{limits, text};

/// A work order that has been checked.
#[derive(Clone, Copy, Debug)]
pub(in crate::operation) struct OpenWork {
    pub(in crate::operation) parent: usize,
    pub(in crate::operation) quantity: Quantity,
    /// As it was given; `None` if that was not.
    pub(in crate::operation) due: Option<Moment>,
}

impl Controller {
    /// The work orders that have been released and are not finished, by item and then by date.
    pub fn open_work_orders(&self) -> Vec<Work> {
        let (tree, mut all) = (&self.plan.system().data().tree, Vec::new());
        for (parent, open) in self.shop.iter().flat_map(|shop| shop.open.iter().enumerate()) {
            let work = |(due, quantity): (u64, Quantity)| Work {
                item: tree.name(parent).into(),
                quantity: quantity.units(),
                due,
            };
            all.extend(open.iter().map(work));
        }
        all
    }

    /// As [`assembled`](Self::assembled), for an item that is said to be worked on.
    fn made(&self, item: &str, quantity: f64) -> Result<(usize, Quantity)> {
        let data = self.plan.system().data();
        if text::find(&data.tree.names, item).is_none() && text::find(&data.component_names, item).is_some() {
            let cure = "enter it as a purchase, or make it an assembly in the model";
            return Err(Error::mismatch(
                &Item::Component(item.into()),
                "it has a work order, and it is bought",
                cure,
            ));
        }
        self.assembled(item, quantity)
    }

    pub(in crate::operation) fn open_work(&self, order: &WorkOrder) -> Result<OpenWork> {
        let (parent, quantity) = self.made(&order.item, order.quantity)?;
        let item = self.plan.system().data().made_item(parent);
        let due = order.due.as_ref().map(|due| {
            due.read(self.dates.as_ref(), &item, "the due date of its work order", Dates::first_from)
        });
        Ok(OpenWork { parent, quantity, due: due.transpose()? })
    }

    /// The period in which work counts as finished, which is not before `earliest`. With no date, it has just started.
    fn work_due(&self, work: OpenWork, earliest: u64) -> Result<u64> {
        let due = work
            .due
            .map_or_else(|| self.end_of_work(work.parent, self.period), |due| due.period)
            .max(earliest);
        let (item, field) = (
            self.plan.system().data().made_item(work.parent),
            "the number of periods until its work order is due",
        );
        limits::within(&item, field, (due - self.period) as f64, 0.0, limits::PERIODS.into())?;
        Ok(self.calendar.next_open(due))
    }

    /// Adds an open work order, to end no sooner than `earliest`. What takes no time and is due is as good as finished.
    pub(in crate::operation) fn expect_work(&mut self, work: OpenWork, earliest: u64) -> Result<()> {
        let is_instant = self.plan.system().data().made[work.parent].lead_time == 0;
        let is_finished = is_instant && work.due.is_none_or(|due| due.period <= self.period);
        if is_finished || self.shop.is_none() {
            self.shelf.add(work.parent, work.quantity);
            return Ok(());
        }
        let due = self.work_due(work, earliest)?;
        self.shop.iter_mut().for_each(|shop| shop.open[work.parent].add(due, work.quantity));
        Ok(())
    }

    /// Puts a work order in the place of what is open of its item for the same period.
    pub(in crate::operation) fn replace_work(&mut self, order: &WorkOrder) -> Result<()> {
        let work = self.open_work(order)?;
        let due = self.work_due(work, self.period)?;
        for open in self.shop.iter_mut().map(|shop| &mut shop.open[work.parent]) {
            open.withdraw(due, open.total());
        }
        self.expect_work(work, self.period)
    }

    /// Moves finished units to the shelf, from the earliest work orders.
    pub(in crate::operation) fn finish_work(&mut self, item: &str, quantity: f64) -> Result<()> {
        let (parent, quantity) = self.made(item, quantity)?;
        for open in self.shop.iter_mut().map(|shop| &mut shop.open[parent]) {
            let mut left = quantity;
            for (due, _) in open.clone().iter() {
                left -= open.withdraw(due, left);
            }
        }
        self.shelf.add(parent, quantity);
        Ok(())
    }
}
