//! Runs one period on dated books.

use std::collections::{BTreeSet, HashMap};

use jiff::civil::Date;

use super::rows::{Expected, Rows};
use super::{Displaced, Worklist};
use crate::commonality::Plan;
use crate::operation::controller::{Controller, Keeping};
use crate::operation::dates::{Dates, When};
use crate::operation::lots::{Line, Lot};
use crate::operation::{Position, Purchase, WorkOrder};
use crate::planning::{Warning, WarningKind};
use crate::support::error::{Error, Item, Result};

impl Position {
    /// What to buy, build and promise today under `plan`. The position must be [dated](Self::dated).
    ///
    /// It keeps nothing from one day to the next, and needs nothing kept. Once its purchases and work orders are
    /// entered, it buys and releases nothing more. While suppliers are punctual and the plan stays, only a priority moves a promise to a later date.
    pub fn worklist(&self, plan: &Plan) -> Result<Worklist> {
        let mut controller = self.stocked(plan, Keeping::Never)?;
        let lots = controller.enter(self.orders.iter().cloned())?;
        controller.refuse_repeats(&lots)?;
        self.worklist_of_export(plan, &BTreeSet::new())
    }

    /// Likewise for an ERP's export, whose lines may repeat, and which marks some components as `discontinued`.
    pub(crate) fn worklist_of_export(&self, plan: &Plan, discontinued: &BTreeSet<usize>) -> Result<Worklist> {
        let undated = || Error::missing(&Item::Settings, "today's date", "begin with Position::dated");
        let dates = self.dates(plan)?.ok_or_else(undated)?;
        let (for_today, stale) = plan.on_date(dates.today);
        // A forecast's levels change with the date, and that must not move a promise.
        let mut books =
            Controller { reserved_by: Some(plan.clone()), ..self.stocked(&for_today, Keeping::Never)? };
        let mut warnings = Vec::from_iter(stale);
        let purchases = expect(&mut books, &self.purchases, &dates, &mut warnings)?;
        expect_work(&mut books, &self.work_orders, &dates, &mut warnings)?;
        let lots = books.enter(self.orders.iter().cloned())?;

        let run = |lots: Vec<Lot>| Rows::new(books.clone(), lots, &dates, &purchases);
        let rows = run(lots.clone());
        let mut worklist = rows.worklist(&self.on_hand);
        if lots.iter().any(|lot| lot.line.priority != lots[0].line.priority) {
            // Orders go first either by their priority alone, or because they have joined the queue today.
            let equal = |lot: &Lot| Lot {
                line: Line { priority: None, ..(*lot.line).clone() }.into(),
                ..lot.clone()
            };
            let earlier = lots.iter().filter(|lot| lot.line.queued != dates.now()).cloned();
            worklist.displaced =
                displaced(&worklist, [run(lots.iter().map(equal).collect()), run(earlier.collect())]);
        }
        warnings.extend(rows.warnings(&worklist, discontinued));
        Ok(Worklist { warnings, ..worklist })
    }
}

/// Enters the purchases that can be counted on. Nothing is built today from what has not come.
fn expect(
    books: &mut Controller,
    purchases: &[Purchase],
    dates: &Dates,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Expected>> {
    let (system, mut expected) = (books.plan.system().clone(), Vec::new());
    let (mut undated, mut far, mut overdue) = (Vec::new(), Vec::new(), Vec::new());
    for purchase in purchases {
        let (given, part) = (books.purchase_due(purchase)?, system.component(purchase.component)?);
        let date: Option<Date> =
            given.map(|due| due.date.unwrap_or_else(|| dates.date(due.period.min(u32::MAX.into()))));
        // ERPs write a far date for "unknown". No real purchase comes a year after one that is placed today.
        if date > Some(dates.year_after(part.lead_time() + 1)) {
            far.push(part.name());
            continue;
        }
        undated.extend(date.is_none().then_some(part.name()));
        overdue.extend(date.is_some_and(|date| date < dates.today).then_some(part.name()));
        let due = given.map(|due| When::Period(due.period.max(dates.now() + 1)));
        let purchase = books.open_purchase(&Purchase { due, ..purchase.clone() })?;
        expected.push(Expected {
            date: date.unwrap_or_else(|| dates.date(purchase.due)),
            purchase: purchase.clone(),
        });
        books.expect(purchase);
    }
    let next = dates.date(books.calendar.next_open(dates.now() + 1));
    let kinds = [
        (undated, "purchases have no due date", "they are expected when a new one would come"),
        (
            far,
            "purchases are due over a year later than new ones would be",
            "they are left out; give their real dates",
        ),
    ];
    warnings.extend(
        kinds
            .into_iter()
            .filter_map(|(parts, problem, cure)| Warning::about(WarningKind::Assumed, parts, problem, cure)),
    );
    let cure = format!("they are expected on {next}, and nothing is built from them");
    warnings.extend(Warning::about(WarningKind::Worklist, overdue, "purchases are overdue", cure));
    Ok(expected)
}

/// Likewise the work orders. Nothing ships today from what is not finished.
fn expect_work(
    books: &mut Controller,
    orders: &[WorkOrder],
    dates: &Dates,
    warnings: &mut Vec<Warning>,
) -> Result<()> {
    let system = books.plan.system().clone();
    let (mut instant, mut undated, mut far, mut overdue) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    let mut slow = Vec::new();
    for order in orders {
        let work = books.open_work(order)?;
        let (name, lead_time) =
            (system.data().tree.name(work.parent), system.data().made[work.parent].lead_time);
        let date =
            work.due.map(|due| due.date.unwrap_or_else(|| dates.date(due.period.min(u32::MAX.into()))));
        match date {
            Some(date) if date > dates.year_after(lead_time) => {
                far.push(name);
                continue;
            }
            _ if books.shop.is_none() => instant.push(name),
            _ if lead_time == 0 => {}
            None => undated.push(name),
            Some(date) => {
                overdue.extend((date < dates.today).then_some(name));
                let new = books.calendar.finish(dates.now() + 1, lead_time);
                slow.extend(work.due.is_some_and(|due| due.period > new).then_some(name));
            }
        }
        books.expect_work(work, dates.now() + 1)?;
    }
    let next = dates.date(books.calendar.next_open(dates.now() + 1));
    let kinds = [
        (
            instant,
            "items have work orders, and in this model nothing takes time to make",
            "they count as in stock".into(),
        ),
        (undated, "work orders have no due date", "they are expected when new ones would end".into()),
        (
            far,
            "work orders are due over a year later than new ones would be",
            "they are left out; give their real dates".into(),
        ),
        (slow, "work orders are due later than new ones would be", "no new work replaces them, so orders may wait; bring them forward, or cancel them and run it again".into()),
    ];
    let warning =
        |(items, problem, cure): (_, _, String)| Warning::about(WarningKind::Assumed, items, problem, cure);
    warnings.extend(kinds.into_iter().filter_map(warning));
    let cure = format!("they are expected on {next}");
    warnings.extend(Warning::about(WarningKind::Worklist, overdue, "work orders are overdue", cure));
    Ok(())
}

/// The promises that are earlier in one of these other runs.
fn displaced(worklist: &Worklist, others: [Rows<'_>; 2]) -> Vec<Displaced> {
    let mut earliest = HashMap::new();
    for promise in others.iter().flat_map(Rows::promises) {
        let date =
            earliest.entry((promise.order, promise.product, promise.due)).or_insert(promise.date.clone());
        *date = promise.date.min(date.clone());
    }
    let displaced = worklist.promises.iter().filter_map(|promise| {
        let (order, product) = (promise.order.clone(), promise.product.clone());
        let from = earliest
            .get(&(order.clone(), product.clone(), promise.due.clone()))
            .filter(|&from| *from < promise.date)?;
        Some(Displaced { order, product, from: from.clone(), to: promise.date.clone() })
    });
    displaced.collect()
}
