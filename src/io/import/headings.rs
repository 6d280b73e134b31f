//! Which header means what.

use std::collections::BTreeMap;

use super::{Field, Period, Role};
use crate::io::grid::{Cell, heading};

/// Headers that name an item, the most specific first.
const ITEM: [&str; 24] = [
    "name", "partnumber", "partno", "partnum", "itemnumber", "itemno", "itemcode", "itemid", "partid", "sku", "item", "part", "material",
    "materialnumber", "article", "articlenumber", "itemname", "partname", "productnumber", "productcode", "productid", "productname", "code", "id",
];
const MANUFACTURERS: [&str; 6] = ["mpn", "manufacturerpartnumber", "mfrpartnumber", "mfgpartnumber", "mfrpartno", "supplierpartnumber"];
/// Lists of electronic parts often have no number but a distributor's.
const DISTRIBUTORS: [&str; 5] = ["mouser", "digikey", "farnell", "lcsc", "newark"];

/// The usual headers of a field, the most likely first.
fn synonyms(field: Field) -> Vec<&'static str> {
    let with_items = |first: &[&'static str], last: &[&'static str]| [first, &ITEM, last].concat();
    match field {
        Field::Name => with_items(&[], &["component", "product", "componentname"]),
        Field::Component => with_items(
            &["component", "child", "componentitem", "componentpart", "componentnumber", "componentno", "componentid", "componentname", "childitem", "childpart", "childpartnumber", "componentpartnumber"],
            &MANUFACTURERS,
        ),
        Field::Product => with_items(&["product"], &[]),
        Field::Parent => vec![
            "parent", "parentitem", "parentpart", "parentpartnumber", "parentnumber", "parentno", "parentid", "parentname", "parentsku", "assembly",
            "assemblyitem", "assemblynumber", "assemblyname", "finishedgood", "enditem", "product",
        ],
        Field::Cost => vec!["cost", "unitcost", "standardcost", "stdcost", "costperunit", "costeach", "purchasecost", "purchaseprice", "costprice", "standardprice", "buyprice"],
        Field::Reward => vec!["reward", "listprice", "sellingprice", "saleprice", "salesprice", "retailprice", "unitmargin", "margin", "unitprofit"],
        Field::LeadTime => vec!["leadtime", "averageleadtime", "avgleadtime", "purchaseleadtime", "supplierleadtime", "replenishmenttime", "planneddeliverytime", "lead", "lt"],
        Field::Window => vec!["window", "timewindow", "deliverywindow", "servicetime"],
        Field::Mean => vec!["mean", "meandemand", "demandmean", "averagedemand", "avgdemand", "demand", "average"],
        Field::Sd => vec!["sd", "stddev", "stdev", "std", "standarddeviation", "demandsd", "sddemand", "demandstddev", "sigma", "deviation"],
        Field::MinFillRate => vec!["minfillrate", "minimumfillrate"],
        Field::Level => vec!["level", "bomlevel", "lvl", "indent", "indentlevel", "depth"],
        Field::Quantity => vec![
            "quantity", "qtyper", "quantityper", "perassemblyqty", "qtyperassembly", "quantityperassembly", "qtyperunit", "qtyperparent", "qty", "qnty", "usage",
            "orderquantity", "orderqty", "quantityordered", "qtyordered", "quantitysold", "qtysold", "unitssold", "units", "demand", "sales",
        ],
        Field::Date => vec!["date", "orderdate", "salesdate", "saledate", "requesteddate", "invoicedate", "shipdate", "timestamp", "period", "day", "week", "month"],
        // An ERP's "Min Stock" is a reorder point, not a limit on the plan, so only the exact header counts.
        Field::MinStock | Field::MaxStock => Vec::new(),
    }
}

/// A header without its unit of time, and that unit if it has one.
pub(super) fn split_unit(header: &str) -> (String, Option<Period>) {
    const UNITS: [(Period, &[&str]); 3] = [
        (Period::Day, &["calendardays", "days", "daily", "day"]),
        (Period::Week, &["weeks", "weekly", "week", "wks"]),
        (Period::Month, &["months", "monthly", "month"]),
    ];
    let (bare, whole) = (heading(header.split(['(', '[']).next().unwrap_or_default()), heading(header));
    let without = |word: &str| {
        let rest = bare.strip_suffix(word).or_else(|| bare.strip_prefix(word)).filter(|rest| !rest.is_empty());
        rest.map_or(bare.clone(), |rest| ["in", "per"].iter().find_map(|link| rest.strip_suffix(link)).unwrap_or(rest).to_owned())
    };
    let found = UNITS.iter().find_map(|(period, words)| Some((*period, words.iter().find(|word| whole.ends_with(*word) || whole.starts_with(*word))?)));
    match found {
        Some((period, word)) => (without(word), Some(period)),
        None => (["periods", "usd", "eur", "gbp"].iter().map(|word| without(word)).min_by_key(String::len).unwrap_or_default(), None),
    }
}

/// Finds columns by the headers that the settings name, or else by the usual ones.
#[derive(Clone, Copy)]
pub(super) struct Headings<'a>(pub(super) &'a BTreeMap<Field, Vec<String>>);

/// A header row, ready to be searched.
pub(super) struct Header<'a> {
    named: Headings<'a>,
    cells: &'a [Cell],
    bare: Vec<String>,
}

impl<'a> Headings<'a> {
    pub(super) fn of(self, cells: &'a [Cell]) -> Header<'a> {
        Header { named: self, cells, bare: cells.iter().map(|cell| split_unit(&cell.text()).0).collect() }
    }
}

impl Header<'_> {
    /// The columns that the settings name for `field`.
    pub(super) fn named(&self, field: Field) -> Vec<usize> {
        let find = |name: &String| self.cells.iter().position(|cell| cell.text() == *name).or_else(|| self.cells.iter().position(|cell| heading(&cell.text()) == heading(name)));
        self.named.0.get(&field).into_iter().flatten().filter_map(find).collect()
    }

    /// Every column that could hold `field`, the most likely first.
    pub(super) fn candidates(&self, field: Field) -> Vec<usize> {
        let named = self.named(field);
        if !named.is_empty() {
            return named;
        }
        let exact = self.cells.iter().position(|cell| cell.text() == field.name());
        let mut columns: Vec<usize> = exact.into_iter().chain(synonyms(field).into_iter().filter_map(|word| self.with(word))).collect();
        if field == Field::Component {
            columns.extend(self.bare.iter().position(|bare| DISTRIBUTORS.iter().any(|name| bare.contains(name))));
        }
        let taken: Vec<usize> = self.named.0.keys().filter(|other| !field.is_like(**other)).flat_map(|&other| self.named(other)).collect();
        columns.retain(|column| !taken.contains(column));
        columns.dedup();
        columns
    }

    pub(super) fn find(&self, field: Field) -> Option<usize> {
        self.candidates(field).first().copied()
    }

    pub(super) fn has(&self, field: Field) -> bool {
        self.find(field).is_some()
    }

    /// The column with this bare heading.
    pub(super) fn with(&self, word: &str) -> Option<usize> {
        self.bare.iter().position(|bare| bare == word)
    }

    /// How much this row looks like a header.
    pub(super) fn score(&self) -> usize {
        let mut columns: Vec<usize> = Field::ALL.iter().flat_map(|&field| self.candidates(field)).collect();
        columns.sort_unstable();
        columns.dedup();
        columns.len()
    }
}

impl Field {
    /// Whether one header can stand for both, in different tables.
    fn is_like(self, other: Self) -> bool {
        let names_item = |field| matches!(field, Self::Name | Self::Component | Self::Product | Self::Parent);
        self == other || names_item(self) && names_item(other)
    }
}

/// The role that a file's or sheet's name suggests.
pub(super) fn role_of_name(name: &str) -> Option<Role> {
    let words: Vec<String> = name.split(|c: char| !c.is_alphabetic()).map(str::to_lowercase).collect();
    let roles: [(Role, &[&str]); 5] = [
        (Role::Bom, &["bom", "boms", "bill", "billofmaterials", "structure", "recipes"]),
        (Role::Demand, &["demand", "sales", "orders", "order", "history", "shipments"]),
        (Role::Items, &["items", "item", "itemmaster", "articles"]),
        (Role::Components, &["components", "component", "parts", "materials"]),
        (Role::Products, &["products", "product"]),
    ];
    roles.into_iter().find(|(_, hints)| words.iter().any(|word| hints.contains(&word.as_str()))).map(|(role, _)| role)
}

/// Whether a row's label says that it sums up the others.
pub(super) fn is_total(label: &str) -> bool {
    ["total", "totals", "grandtotal", "subtotal", "sum", "summe", "gesamt"].contains(&heading(label).as_str())
}
