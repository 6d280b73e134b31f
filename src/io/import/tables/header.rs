//! Which header means what.

use std::collections::BTreeMap;

use super::{Field, Period, Role};
use crate::io::grid::{CURRENCY_SIGNS, Cell, heading};

/// Headers that name an item, the most specific first.
const ITEM: [&str; 24] = [
    "name",
    "partnumber",
    "partno",
    "partnum",
    "itemnumber",
    "itemno",
    "itemcode",
    "itemid",
    "partid",
    "sku",
    "item",
    "part",
    "material",
    "materialnumber",
    "article",
    "articlenumber",
    "itemname",
    "partname",
    "productnumber",
    "productcode",
    "productid",
    "productname",
    "code",
    "id",
];
const MANUFACTURERS: [&str; 6] =
    ["mpn", "manufacturerpartnumber", "mfrpartnumber", "mfgpartnumber", "mfrpartno", "supplierpartnumber"];
/// Lists of electronic parts often have no number but a distributor's.
const DISTRIBUTORS: [&str; 5] = ["mouser", "digikey", "farnell", "lcsc", "newark"];

/// The usual headers of a field, the most likely first.
fn synonyms(field: Field) -> Vec<&'static str> {
    let with_items = |first: &[&'static str], last: &[&'static str]| [first, &ITEM, last].concat();
    match field {
        Field::Name => with_items(&[], &["component", "product", "componentname"]),
        Field::Component => with_items(
            &[
                "component",
                "child",
                "componentitem",
                "componentpart",
                "componentnumber",
                "componentno",
                "componentid",
                "componentname",
                "childitem",
                "childpart",
                "childpartnumber",
                "componentpartnumber",
            ],
            &MANUFACTURERS,
        ),
        Field::Product => with_items(&["product"], &[]),
        Field::Parent => vec![
            "parent",
            "parentitem",
            "parentpart",
            "parentpartnumber",
            "parentnumber",
            "parentno",
            "parentid",
            "parentname",
            "parentsku",
            "assembly",
            "assemblyitem",
            "assemblynumber",
            "assemblyname",
            "finishedgood",
            "enditem",
            "product",
        ],
        Field::Cost => vec![
            "unitcost",
            "costperunit",
            "costeach",
            "cost",
            "standardcost",
            "stdcost",
            "purchasecost",
            "purchaseprice",
            "costprice",
            "standardprice",
            "buyprice",
        ],
        Field::Reward => vec![
            "reward",
            "listprice",
            "sellingprice",
            "saleprice",
            "salesprice",
            "retailprice",
            "unitmargin",
            "margin",
            "unitprofit",
        ],
        Field::LeadTime => vec![
            "leadtime",
            "averageleadtime",
            "avgleadtime",
            "purchaseleadtime",
            "supplierleadtime",
            "replenishmenttime",
            "planneddeliverytime",
            "lead",
            "lt",
        ],
        Field::Window => vec!["window", "timewindow", "deliverywindow", "servicetime"],
        Field::Mean => {
            vec!["mean", "meandemand", "demandmean", "averagedemand", "avgdemand", "demand", "average"]
        }
        Field::Sd => vec![
            "sd",
            "stddev",
            "stdev",
            "std",
            "standarddeviation",
            "demandsd",
            "sddemand",
            "demandstddev",
            "sigma",
            "deviation",
        ],
        Field::MinFillRate => vec!["minfillrate", "minimumfillrate"],
        Field::Level => vec!["level", "bomlevel", "lvl", "indent", "indentlevel", "depth"],
        Field::Quantity => vec![
            "qtyper",
            "quantityper",
            "perassemblyqty",
            "qtyperassembly",
            "quantityperassembly",
            "qtyperunit",
            "qtyperparent",
            "quantity",
            "qty",
            "qnty",
            "usage",
            "orderquantity",
            "orderqty",
            "quantityordered",
            "qtyordered",
            "quantitysold",
            "qtysold",
            "unitssold",
            "unitsordered",
            "unitsshipped",
            "quantityshipped",
            "qtyshipped",
            "salesquantity",
            "salesqty",
            "units",
            "demand",
            "sales",
        ],
        Field::Date => vec![
            "date",
            "orderdate",
            "salesdate",
            "saledate",
            "requesteddate",
            "invoicedate",
            "shipdate",
            "timestamp",
            "period",
            "day",
            "week",
            "month",
        ],
        Field::LeadTimeSd => vec![
            "leadtimesd",
            "leadtimestddev",
            "leadtimestdev",
            "leadtimestd",
            "leadtimestandarddeviation",
            "leadtimestddeviation",
            "leadtimesigma",
            "sdleadtime",
            "stddevleadtime",
            "ltsd",
            "ltstddev",
        ],
        Field::LeadTimeHistory => vec!["leadtimehistory", "observedleadtimes", "pastleadtimes"],
        Field::Supplier => vec![
            "supplier",
            "vendor",
            "suppliername",
            "vendorname",
            "preferredsupplier",
            "preferredvendor",
            "primarysupplier",
            "primaryvendor",
            "defaultsupplier",
            "defaultvendor",
            "mainsupplier",
            "supplierno",
            "vendorno",
            "suppliernumber",
            "vendornumber",
            "supplierid",
            "vendorid",
            "suppliercode",
            "vendorcode",
        ],
        // Beside an order multiple, an ERP's "Lot Size" is for production or costing.
        Field::LotSize => vec![
            "ordermultiple",
            "orderqtymultiple",
            "orderquantitymultiple",
            "purchasemultiple",
            "roundingvalue",
            "lotsize",
        ],
        Field::MinOrder => vec![
            "moq",
            "minimumorderquantity",
            "minimumorderqty",
            "minorderquantity",
            "minorderqty",
            "minimumlotsize",
            "minlotsize",
            "minorder",
        ],
        Field::ReviewPeriod => vec!["reviewperiod", "reviewinterval", "reviewcycle", "orderinterval"],
        Field::Ordered => vec![
            "ordered",
            "dateordered",
            "ordereddate",
            "orderedon",
            "podate",
            "purchaseorderdate",
            "orderdate",
        ],
        Field::Received => vec![
            "received",
            "datereceived",
            "receiveddate",
            "receivedon",
            "receiptdate",
            "actualreceiptdate",
            "goodsreceiptdate",
            "grdate",
        ],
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
    let short = [
        (Period::Day, &["d"][..]),
        (Period::Week, &["w", "wk"]),
        (Period::Month, &["m", "mo", "mth", "mths"]),
    ];
    if let Some((period, _)) =
        short.iter().find(|(_, words)| whole.strip_prefix(&bare).is_some_and(|unit| words.contains(&unit)))
    {
        return (bare, Some(*period));
    }
    let without = |word: &str| {
        let rest =
            bare.strip_suffix(word).or_else(|| bare.strip_prefix(word)).filter(|rest| !rest.is_empty());
        rest.map_or(bare.clone(), |rest| {
            ["in", "per"].iter().find_map(|link| rest.strip_suffix(link)).unwrap_or(rest).to_owned()
        })
    };
    let found = UNITS.iter().find_map(|(period, words)| {
        Some((*period, words.iter().find(|word| whole.ends_with(*word) || whole.starts_with(*word))?))
    });
    match found {
        Some((period, word)) => (without(word), Some(period)),
        None => (
            ["periods", "usd", "eur", "gbp"]
                .iter()
                .map(|word| without(word))
                .min_by_key(String::len)
                .unwrap_or_default(),
            None,
        ),
    }
}

/// Whether a header's brackets give a unit that is not converted, such as hours or "per 100".
pub(super) fn has_foreign_unit(header: &str) -> bool {
    const UNITS: [&str; 13] = [
        "h",
        "hr",
        "hrs",
        "hour",
        "hours",
        "minutes",
        "yr",
        "year",
        "years",
        "yearly",
        "annual",
        "quarter",
        "quarterly",
    ];
    let unit = header
        .split_once(['(', '['])
        .map_or(String::new(), |parts| parts.1.to_lowercase().replace('/', " per "));
    let words: Vec<&str> =
        unit.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    words.iter().any(|word| UNITS.contains(word))
        || words.windows(2).any(|pair| pair[0] == "per" && pair[1].parse().is_ok_and(|count: u32| count != 1))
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
        let find = |name: &String| {
            self.cells
                .iter()
                .position(|cell| cell.text() == *name)
                .or_else(|| self.cells.iter().position(|cell| heading(&cell.text()) == heading(name)))
        };
        self.named.0.get(&field).into_iter().flatten().filter_map(find).collect()
    }

    /// Every column that could hold `field`, the most likely first.
    pub(super) fn candidates(&self, field: Field) -> Vec<usize> {
        let named = self.named(field);
        if !named.is_empty() {
            return named;
        }
        let exact = self.cells.iter().position(|cell| cell.text() == field.name());
        let mut columns: Vec<usize> =
            exact.into_iter().chain(synonyms(field).into_iter().filter_map(|word| self.with(word))).collect();
        if field == Field::Component {
            columns.extend(
                self.bare.iter().position(|bare| DISTRIBUTORS.iter().any(|name| bare.contains(name))),
            );
        }
        let taken: Vec<usize> = self
            .named
            .0
            .keys()
            .filter(|other| !field.is_like(**other))
            .flat_map(|&other| self.named(other))
            .collect();
        let is_share = |column: usize| {
            matches!(field, Field::Cost | Field::Reward) && self.cells[column].text().contains('%')
        };
        // "Min Order ($)" is no quantity, and "Lead Time SD (%)" no time.
        let is_other_measure = |column: usize| {
            let text = self.cells[column].text().to_lowercase();
            Field::OF_TERMS.contains(&field)
                && (text.contains(|c| c == '%' || CURRENCY_SIGNS.contains(c))
                    || ["usd", "eur", "gbp", "value)", "amount)"].iter().any(|word| text.contains(word)))
        };
        columns.retain(|&column| !taken.contains(&column) && !is_share(column) && !is_other_measure(column));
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

    /// The columns with the same bare heading as this one.
    pub(super) fn like(&self, column: usize) -> impl Iterator<Item = usize> {
        (0..self.bare.len()).filter(move |&other| self.bare[other] == self.bare[column])
    }

    pub(super) fn ending_in(&self, word: &str) -> impl Iterator<Item = usize> {
        (0..self.bare.len()).filter(move |&column| self.bare[column].ends_with(word))
    }

    pub(super) fn year(&self) -> Option<usize> {
        ["year", "yr", "fiscalyear", "fy"].iter().find_map(|word| self.with(word))
    }

    /// The column that names the product at the top of each row's tree.
    pub(super) fn end_item(&self) -> Option<usize> {
        ["finishedgood", "enditem", "product"].iter().find_map(|word| self.with(word))
    }

    /// How much this row looks like a header.
    pub(super) fn score(&self) -> usize {
        // A title may name a supplier or a date of order, so those alone make no header.
        let counts = |field: &Field| match field {
            Field::Ordered | Field::Received => self.has(Field::Ordered) && self.has(Field::Received),
            _ => !Field::OF_TERMS.contains(field),
        };
        let mut columns: Vec<usize> =
            Field::ALL.into_iter().filter(counts).flat_map(|field| self.candidates(field)).collect();
        columns.sort_unstable();
        columns.dedup();
        columns.len()
    }
}

impl Field {
    /// Whether one header can stand for both, in different tables.
    fn is_like(self, other: Self) -> bool {
        let names_item = |field| matches!(field, Self::Name | Self::Component | Self::Product | Self::Parent);
        let is_date = |field| matches!(field, Self::Date | Self::Ordered | Self::Received);
        self == other || names_item(self) && names_item(other) || is_date(self) && is_date(other)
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
    roles
        .into_iter()
        .find(|(_, hints)| words.iter().any(|word| hints.contains(&word.as_str())))
        .map(|(role, _)| role)
}

/// Whether a file's or sheet's name says that its dated quantities are not demand.
pub(super) fn is_not_demand(name: &str) -> bool {
    const WORDS: [&str; 10] = [
        "inventory",
        "stock",
        "purchase",
        "purchases",
        "purchasing",
        "po",
        "receipts",
        "returns",
        "production",
        "work",
    ];
    name.split(|c: char| !c.is_alphabetic()).any(|word| WORDS.contains(&word.to_lowercase().as_str()))
}

/// Whether a row's label says that it sums up the others.
pub(super) fn is_total(label: &str) -> bool {
    ["total", "totals", "grandtotal", "subtotal", "sum", "summe", "gesamt"]
        .contains(&heading(label).trim_end_matches(|c: char| c.is_ascii_digit()))
        || label.ends_with(" Total")
}
