//! Lead times that are learnt from receipts.

use std::collections::{BTreeSet, HashMap, HashSet};

use jiff::civil::Date;

use super::supply::round_up;
use super::usage::loose_key;
use crate::io::import::notes::Verdict;
use crate::io::import::rows::receipts::Receipt;
use crate::io::import::rows::{Items, terms};
use crate::io::import::{Period, TableSummary};
use crate::planning::{Warning, WarningKind};
use crate::support::error::{Error, Item};
use crate::support::limits;

/// The next receipt is later than all of n earlier ones once in n + 1 times, so fewer than this
/// say too little of how late a part can be.
const ENOUGH_RECEIPTS: usize = 5;
/// Each part gets a copy of its supplier's lead times. This many quantiles of them keep every
/// chance to a thousandth.
const MOST_POOLED: usize = 1_000;

/// How much the list of components says of a part's lead time.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Listed {
    Nothing,
    LeadTime,
    History,
}

/// What the receipts make of one part's lead time.
pub(super) struct Choice {
    /// `None` if it keeps what is listed.
    pub(super) history: Option<Vec<u32>>,
    /// The mean of that history in days.
    pub(super) days: Option<f64>,
    /// The part's case, and what was done about it.
    pub(super) note: (String, Verdict),
}

/// Lead times in periods, by part and by supplier.
#[derive(Default)]
pub(super) struct Learnt {
    by_part: HashMap<String, Vec<u32>>,
    by_supplier: HashMap<String, Vec<u32>>,
    /// The days that those receipts took in all, and their number: by part, and by supplier.
    days: [HashMap<String, [f64; 2]>; 2],
    /// By part: who delivered it last, and whether another ever did.
    suppliers: HashMap<String, (Date, String, bool)>,
    /// The parts with a receipt that was refused.
    faulty: HashSet<String>,
    /// The parts with a receipt from another supplier than their present one.
    moved: HashSet<String>,
}

impl Learnt {
    /// `bought` are the model's components. Every receipt is accounted for in `tables` or the errors.
    pub(super) fn new(
        receipts: &[Receipt],
        bought: &HashSet<&str>,
        items: &Items<'_>,
        period: Option<Period>,
        tables: &mut [TableSummary],
    ) -> (Self, Vec<Error>) {
        let (mut learnt, mut errors, mut sound) = (Self::default(), Vec::new(), Vec::new());
        if let (Some(first), None) = (receipts.first(), period) {
            errors.push(tables[first.table].place().locate(Error::Ambiguous {
                problem: "receipts give lead times in days, and nothing says how long a period is".into(),
                cure: "say so with period (--period): day, week or month".into(),
            }));
        }
        let mut was_ambiguous = false;
        for receipt in receipts {
            let result = lead_time(receipt, period.unwrap_or(Period::Day));
            learnt.faulty.extend(result.is_err().then(|| receipt.part.clone()));
            match result {
                Ok((received, days, periods)) => {
                    tables[receipt.table].rows += 1;
                    learnt.note_supplier(receipt, received);
                    sound.push((receipt, days, periods));
                }
                // One setting cures all such rows, and leaving them out would bias the rest.
                Err(error) if matches!(error.cause(), Error::Ambiguous { .. }) => {
                    errors.extend((!std::mem::replace(&mut was_ambiguous, true)).then_some(error));
                }
                Err(error) if bought.contains(&*receipt.part) => errors.push(error),
                Err(_) => tables[receipt.table]
                    .skip(receipt.place.line().unwrap_or(0), "faulty dates, for a part that is not used"),
            }
        }
        for (Receipt { part, supplier, .. }, days, periods) in sound {
            let add = |[sum, count]: &mut [f64; 2]| (*sum, *count) = (*sum + days, *count + 1.0);
            let listed = items.get(part).and_then(|entry| terms::supplier(&entry.terms()).map(str::to_owned));
            let present = listed.or_else(|| Some(learnt.supplier(part)?.0.into()));
            if supplier.is_none() || *supplier == present {
                learnt.by_part.entry(part.clone()).or_default().push(periods);
                add(learnt.days[0].entry(part.clone()).or_default());
            } else {
                learnt.moved.insert(part.clone());
            }
            if let Some(supplier) = supplier.clone().or(present) {
                add(learnt.days[1].entry(supplier.clone()).or_default());
                learnt.by_supplier.entry(supplier).or_default().push(periods);
            }
        }
        learnt.by_supplier.values_mut().for_each(thin);
        (learnt, errors)
    }

    fn note_supplier(&mut self, receipt: &Receipt, received: Date) {
        let Some(supplier) = &receipt.supplier else { return };
        let (last, name, has_others) =
            self.suppliers.entry(receipt.part.clone()).or_insert_with(|| (received, supplier.clone(), false));
        *has_others |= name != supplier;
        if received > *last {
            (*last, *name) = (received, supplier.clone());
        }
    }

    /// Who delivered the part last, and whether another ever did.
    pub(super) fn supplier(&self, part: &str) -> Option<(&str, bool)> {
        self.suppliers.get(part).map(|(_, name, has_others)| (name.as_str(), *has_others))
    }

    pub(super) fn had_other_supplier(&self, part: &str) -> bool {
        self.moved.contains(part)
    }

    pub(super) fn is_faulty(&self, part: &str) -> bool {
        self.faulty.contains(part)
    }

    /// `None` if there are no receipts at all, or neither they nor the list give a lead time.
    pub(super) fn choose(&self, part: &str, supplier: Option<&str>, listed: Listed) -> Option<Choice> {
        let is_enough = |history: &&Vec<u32>| history.len() >= ENOUGH_RECEIPTS;
        let mean =
            |days: &HashMap<String, [f64; 2]>, name: &str| days.get(name).map(|[sum, count]| sum / count);
        let (own, own_days) = (self.by_part.get(part), mean(&self.days[0], part));
        if let Some(own) = own.filter(is_enough) {
            let note = (
                "lead times are learnt from the parts' own receipts".into(),
                Verdict::Done("they are rounded up"),
            );
            return Some(Choice { history: Some(own.clone()), days: own_days, note });
        }
        let pooled = supplier.and_then(|supplier| self.by_supplier.get(supplier)).filter(is_enough);
        let (history, days, done) = match (listed, pooled) {
            _ if self.by_part.is_empty() => return None,
            (Listed::History, _) | (Listed::LeadTime, None) => {
                (None, None, Verdict::Done("they keep their listed lead times"))
            }
            (_, Some(pooled)) => (
                Some(pooled),
                mean(&self.days[1], supplier?),
                Verdict::Done("all the receipts of their suppliers are used"),
            ),
            (Listed::Nothing, None) => (
                Some(own?),
                own_days,
                "those few are used, and may understate how late they come; list a lead time".into(),
            ),
        };
        let note = (format!("parts have fewer than {ENOUGH_RECEIPTS} receipts"), done);
        Some(Choice { history: history.cloned(), days, note })
    }
}

/// A misspelt part would pass for an unused one, and lose its receipts unseen.
pub(super) fn misspelt_parts(
    receipts: &[Receipt],
    bought: &HashSet<&str>,
    items: &Items<'_>,
) -> Option<Warning> {
    let parts = receipts.iter().map(|receipt| receipt.part.as_str());
    let unknown: BTreeSet<&str> =
        parts.filter(|part| !bought.contains(part) && items.get(part).is_none()).collect();
    unknown.first()?;
    let keys: HashSet<String> = bought.iter().map(|name| loose_key(name)).collect();
    Warning::about(
        WarningKind::Assumed,
        unknown.into_iter().filter(|part| keys.contains(&loose_key(part))),
        "receipts are for parts that are in no list, but look like components",
        "they count as other parts unless they are spelled alike",
    )
}

/// The date of the receipt, and the days and the whole periods that it took.
fn lead_time(receipt: &Receipt, period: Period) -> Result<(Date, f64, u32), Error> {
    let [ordered, received] = receipt.dates.clone()?;
    let days = Period::Day.number(received) - Period::Day.number(ordered);
    let periods = round_up(days as f64 / period.days()) as u32;
    if periods > limits::PERIODS {
        let problem = format!("it took {days} days, and the limit is {} periods", limits::PERIODS);
        let item = Item::Component(receipt.part.clone());
        return Err(receipt.place.locate(Error::mismatch(&item, problem, "correct the dates")));
    }
    Ok((received, days as f64, periods))
}

fn thin(history: &mut Vec<u32>) {
    let count = history.len();
    if count > MOST_POOLED {
        history.sort_unstable();
        let middle = |share: usize| ((share as f64 + 0.5) / MOST_POOLED as f64 * count as f64) as usize;
        *history = (0..MOST_POOLED).map(|share| history[middle(share)]).collect();
    }
}
