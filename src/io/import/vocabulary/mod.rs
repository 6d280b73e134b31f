//! The words of other systems and languages. They are all data: a new system is an entry in
//! `systems.rs`, and a new language one in `languages.rs`.
//!
//! A list of words is one text with spaces between them, each written as its [`key`].

mod aspects;
mod labels;
mod languages;
pub(super) mod odoo;
mod sourcing;
mod systems;
mod units;

use std::collections::HashMap;
use std::sync::LazyLock;

pub(super) use aspects::{Amount, DateKind, Flag};
pub(super) use labels::{Label, is_period};
pub(super) use languages::{CANCELLED, ENDED, QUOTATION, UNUSABLE};
pub(super) use sourcing::{Sourcing, SourcingCode};
use unicode_normalization::UnicodeNormalization;
pub(super) use units::{
    calendar_days, duration, has_foreign_unit, has_minutes, header_measure, implied_unit, is_scaled,
    period_of, price_unit, split_unit, units_priced,
};

use super::{Field, Role};
use crate::io::grid::{Cell, heading};
pub(super) use crate::support::measure::Measure;
pub(super) use crate::support::text::split_display_name;

/// What a column can be about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Topic {
    /// Something that the settings can name.
    Is(Field),
    /// A quantity that is said to be for one parent.
    PerUnit,
    /// A cost or a reward, whichever the table lacks.
    Price,
    /// A price that is said to be for one unit, and so is no line's total.
    UnitPrice,
    /// Money or units; only its values tell.
    Turnover,
    Description,
    /// A name that may as well be a line number or a kind of part.
    WeakName,
    /// What an electronic part is, and what it fits on.
    Value,
    Footprint,
    Designator,
    /// Something that only identifies or describes a row.
    Label,
    /// An order or invoice, which may have several rows.
    Document,
    /// Where something was sold.
    Place,
    Year,
    /// The share of what goes in that is lost.
    Loss,
    /// Whether an item is kept in stock, and whether a bill of materials is that of a kit.
    Stocked,
    BomType,
    /// The product at the top of a row's tree.
    EndItem,
    /// What consumes and produces items, in a table of signed flows.
    Operation,
    /// Which of a parent's bills of materials a line is in, and whether that is the default one.
    Variant,
    Default,
    /// Lines that stand in for each other, and which comes first: the lowest rank or the largest share.
    Alternatives,
    Rank,
    Share,
    /// Whether a row is that of the part's preferred supplier.
    Preferred,
    /// What kind of movement a row of a ledger is.
    Movement,
    /// When a line comes into force, and when it ceases to be.
    Start,
    Expiry,
    Currency,
    TimeUnit,
    OnHand,
    /// What is left of an order or purchase.
    Open,
    /// The level that a plan orders up to.
    BaseStock,
    /// Whether a part is marked as ended.
    Discontinued,
    Customer,
    /// A date that means a receipt only in a table of receipts.
    Delivered,
    /// Whether a product could not be had in a period of its history, and whether it could.
    OutOfStock,
    InStock,
    /// The date on which a forecast was made, its quantity, and the ends of its range.
    Made,
    Forecast,
    Range,
    /// The columns that markers look at.
    Status,
    Cancelled,
    Credit,
    Active,
    Inactive,
    Fitted,
    NotFitted,
    Substitute,
}

impl From<Field> for Topic {
    fn from(field: Field) -> Self {
        Self::Is(field)
    }
}

/// How a cell says that its row does not count.
#[derive(Clone, Copy, Debug)]
pub(super) enum Sign {
    Yes,
    No,
    /// Anything but a blank or a no, such as a date or a reason.
    Filled,
    Word(&'static str),
    /// One of these among its words, as in `WH/Quarantine`.
    Mention(&'static str),
}

/// Rows of some roles that are left out.
#[derive(Clone, Copy, Debug)]
pub(super) struct Marker {
    pub(super) roles: &'static [Role],
    /// `None` for any column that is not read.
    pub(super) column: Option<Topic>,
    pub(super) sign: Sign,
    pub(super) reason: &'static str,
}

/// The words of one system or language.
pub(super) struct Lexicon {
    /// Headers that only this system writes. If it has any, its words count only beside one of them,
    /// and then before all others.
    signature: &'static str,
    /// By topic: its headers, the most likely first.
    headers: &'static [(Topic, &'static str)],
    markers: &'static [Marker],
    /// Values that say nothing against a row.
    ordinary: &'static str,
    /// By role: the words of a file's name.
    names: &'static [(Role, &'static str)],
    yes: &'static str,
    no: &'static str,
    totals: &'static str,
    /// Parts of headers: those of money, of quantities, and of kinds; and the endings of identifiers.
    money: &'static str,
    counts: &'static str,
    kinds: &'static str,
    identifiers: &'static str,
}

const NOTHING: Lexicon = Lexicon {
    signature: "",
    headers: &[],
    markers: &[],
    ordinary: "",
    names: &[],
    yes: "",
    no: "",
    totals: "",
    money: "",
    counts: "",
    kinds: "",
    identifiers: "",
};

/// The first has the last word.
fn lexicons() -> impl Iterator<Item = &'static Lexicon> {
    [&languages::ENGLISH].into_iter().chain(&systems::SYSTEMS).chain(&languages::OTHERS)
}

/// A text as it is looked up: letters and digits only, in lower case and without accents.
pub(super) fn key(text: &str) -> String {
    if text.is_ascii() { heading(text) } else { heading(&text.nfkd().collect::<String>()).nfc().collect() }
}

pub(super) fn is_among(key: &str, words: &str) -> bool {
    words.split_ascii_whitespace().any(|word| word == key)
}

fn words(list: fn(&Lexicon) -> &'static str) -> impl Iterator<Item = &'static str> {
    lexicons().flat_map(move |lexicon| list(lexicon).split_ascii_whitespace())
}

/// One thing that a header can mean.
#[derive(Clone, Copy)]
pub(super) struct Meaning {
    pub(super) topic: Topic,
    /// The likelier, the lower.
    pub(super) rank: usize,
    /// Empty if it means this in any table.
    pub(super) signature: &'static str,
}

/// Everything that a header with this key can mean.
pub(super) fn meanings(key: &str) -> &'static [Meaning] {
    static BY_KEY: LazyLock<HashMap<&str, Vec<Meaning>>> = LazyLock::new(|| {
        let (mut by_key, mut rank) = (HashMap::<_, Vec<_>>::new(), 0);
        for lexicon in lexicons() {
            for &(topic, words) in lexicon.headers {
                for word in words.split_ascii_whitespace() {
                    rank += 1;
                    let meaning = |topic| Meaning { topic, rank, signature: lexicon.signature };
                    by_key.entry(word).or_default().extend(implied(topic).into_iter().map(meaning));
                }
            }
        }
        by_key
    });
    BY_KEY.get(key).map_or(&[], Vec::as_slice)
}

/// What names an item in a list does so on a line too.
fn implied(topic: Topic) -> Vec<Topic> {
    match topic {
        Topic::Is(Field::Name) => vec![topic, Field::Component.into(), Field::Product.into()],
        Topic::PerUnit | Topic::Turnover => vec![topic, Field::Quantity.into()],
        Topic::UnitPrice => vec![topic, Topic::Price],
        _ => vec![topic],
    }
}

pub(super) fn markers(role: Role) -> impl Iterator<Item = &'static Marker> {
    lexicons()
        .flat_map(|lexicon| lexicon.markers)
        .filter(move |marker| marker.roles.contains(&worded_as(role)))
}

/// A work order is closed, cancelled or drafted in the words of a purchase.
fn worded_as(role: Role) -> Role {
    if role == Role::WorkOrders { Role::Purchases } else { role }
}

impl Sign {
    pub(super) fn is_shown_by(self, text: &str) -> bool {
        let key = &*key(text.trim_end_matches(".0"));
        let is = |list| words(list).any(|word| word == key);
        match self {
            Self::Yes => is(|lexicon| lexicon.yes),
            Self::No => key.bytes().all(|byte| byte == b'0') || is(|lexicon| lexicon.no),
            // A small number may be a quantity, of which only a part is meant.
            Self::Filled if !key.starts_with('0') && matches!(key.parse(), Ok(2..10_000_u32)) => false,
            Self::Filled => !Self::No.is_shown_by(key) && Cell::of_text(text).placeholder().is_none(),
            Self::Mention(words) => has_word(text, words) && !has_word(text, "no not non nicht"),
            Self::Word(words) => is_among(key, words),
        }
    }
}

/// Whether a text says yes or no.
pub(super) fn is_answer(text: &str) -> bool {
    Sign::Yes.is_shown_by(text) || Sign::No.is_shown_by(text)
}

/// Whether a value is known to say nothing against its row.
pub(super) fn is_ordinary(key: &str, role: Role) -> bool {
    let own = languages::ORDINARY.iter().any(|(roles, words)| {
        (roles.contains(&role) || roles.contains(&worded_as(role))) && is_among(key, words)
    });
    own || role != Role::Stock && words(|lexicon| lexicon.ordinary).any(|word| word == key)
}

/// What the parts of an unknown header suggest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Hint {
    Count,
    Kind,
    Money,
    Identifier,
}

pub(super) fn hint(key: &str) -> Option<Hint> {
    let key = key.trim_end_matches(|c: char| c.is_ascii_digit());
    let has = |list| words(list).any(|word| key.contains(word));
    let hints = [
        (has(|lexicon| lexicon.counts), Hint::Count),
        (has(|lexicon| lexicon.kinds), Hint::Kind),
        (has(|lexicon| lexicon.money), Hint::Money),
        (words(|lexicon| lexicon.identifiers).any(|word| key.ends_with(word)), Hint::Identifier),
    ];
    hints.into_iter().find_map(|(applies, hint)| applies.then_some(hint))
}

/// Whether a file's or sheet's name has one of these words.
pub(super) fn has_word(name: &str, words: &str) -> bool {
    name.split(|c: char| !c.is_alphabetic()).any(|word| is_among(&key(word), words))
}

/// The role that a file's or sheet's name suggests.
pub(super) fn role_of_name(name: &str) -> Option<Role> {
    let names = || lexicons().flat_map(|lexicon| lexicon.names);
    [Role::Bom, Role::Demand, Role::Items, Role::Components, Role::Products]
        .into_iter()
        .find(|&role| names().any(|&(named, words)| named == role && has_word(name, words)))
}

/// Whether a file's name says that its dated quantities are not demand, as `PurchaseOrders` does.
pub(super) fn is_no_demand(name: &str) -> bool {
    has_word(name, NOT_DEMAND) || words_of(name).iter().any(|word| is_among(word, NOT_DEMAND))
}

/// The keys of the words in a name such as `Order No.` or `OrderNo`.
fn words_of(name: &str) -> Vec<String> {
    let letters: Vec<char> = name.replace('#', " no").chars().collect();
    let is_joined = |a: &char, b: &char| {
        a.is_alphabetic() && b.is_alphabetic() && !(a.is_lowercase() && b.is_uppercase())
    };
    let words = letters.chunk_by(is_joined).filter(|word| word[0].is_alphabetic());
    words.map(|word| key(&String::from_iter(word))).collect()
}

/// Whether a header's last word is one of these. A long word may end a compound, as in `Kundennummer`.
pub(super) fn ends_in(header: &str, words: &str) -> bool {
    const LONG: usize = 6;
    let last = words_of(header.split(['(', '[']).next().unwrap_or(header)).pop().unwrap_or_default();
    let fits = |word: &str| last == word || (word.len() >= LONG || !word.is_ascii()) && last.ends_with(word);
    words.split_ascii_whitespace().any(fits)
}

/// Whether a header says what its column identifies, as `Drawing No` does.
pub(super) fn is_identifier(header: &str) -> bool {
    hint(&key(header)).is_none_or(|hint| !matches!(hint, Hint::Count | Hint::Kind))
        && lexicons().any(|lexicon| ends_in(header, lexicon.identifiers))
}

const NOT_DEMAND: &str =
    "inventory stock purchaseorder purchaseorders purchaselines openpo openpos supplierorders workorders bestellungen
    purchase purchases purchasing po receipts returns production work
    bestand lagerbestand einkauf retouren achats retours inventaire compras inventario devoluciones";

/// Whether a header gives a tree's quantities for one of the product at its top, and not for one of each parent.
pub(super) fn is_extended(header: &str) -> bool {
    let key = key(header);
    has_part(&key, "extended cumul exploded total gesamt kumul") || key.starts_with("ext")
}

/// The kinds of item that are not kept in stock, and the units in which they are counted.
pub(super) const SERVICES: &str =
    "service services labor labour dienstleistung dienstleistungen prestation servicio servico";
pub(super) const SERVICE_UNITS: &str =
    "h hr hrs hour hours minutes day days stunde stunden tage heure heures jours hora horas";

/// The types of a bill of materials in Odoo: that of a kit, and that of what is made.
pub(super) const KITS: &str = "kit phantom bausatz";
pub(super) const MANUFACTURED: &str = "manufacturethisproduct normal diesesproduktfertigen diesesproduktherstellen fabriquerceproduit fabricaresteproducto";

/// Whether a row's label says that it sums up the others.
pub(super) fn is_total(label: &str) -> bool {
    static TOTALS: LazyLock<Vec<&str>> = LazyLock::new(|| words(|lexicon| lexicon.totals).collect());
    TOTALS.contains(&key(label).trim_end_matches(|c: char| c.is_ascii_digit())) || label.ends_with(" Total")
}

/// What stands in a cell of demand for a period in which the product could not be had.
pub(super) const OUT_OF_STOCK: &str = "oos outofstock stockout soldout nichtlieferbar rupture agotado";

/// The words for an order's priority, from 0 on. An order with none is normal.
pub(super) const PRIORITIES: [&str; 6] = [
    "veryurgent mosturgent extremelyurgent sehrdringend tresurgent muyurgente",
    "urgent critical rush emergency highest veryhigh top expedite asap immediate dringend eilig urgente",
    "high important hoch haute alta hoog",
    "normal medium standard regular routine default mittel normale moyenne media normaal",
    "low noturgent nonurgent niedrig basse baja bassa baixa laag",
    "lowest verylow",
];

/// Parts of the statuses of an order of which some has been delivered.
pub(super) const PARTLY: &str = "partial partly teil partiel parcial";
/// The statuses of work that has not started.
pub(super) const NOT_STARTED: &str = "confirmed planned firmplanned notstarted bestatigt geplant";
/// The kinds of document that record one sale: when it is ordered, and again later.
pub(super) const SALES_ORDERS: &str = "order salesorder auftrag verkaufsauftrag commande pedido";
pub(super) const INVOICES: &str = "invoice salesinvoice shipment salesshipment rechnung facture factura";

/// The statuses of a part that is not to be bought again.
pub(super) const DISCONTINUED: &str =
    "obsolete discontinued eol endoflife ended inactive archived phaseout phasedout phasingout
    nrnd lasttimebuy superseded disabled abgekundigt auslauf obsoleto descatalogado";

/// Parts of headers that give no level of a plan.
pub(super) const NO_LEVEL: &str = "cost price value leadtime";

/// Parts of headers that make a lead time a supplier's.
pub(super) const PURCHASING: &str =
    "purchas supplier vendor deliver plifz liefer sellerids livraison entrega consegna levertijd";

pub(super) fn has_part(key: &str, parts: &str) -> bool {
    parts.split_ascii_whitespace().any(|part| key.contains(part))
}

/// Lists of electronic parts often have no number but a distributor's, under a header with its name.
pub(super) const DISTRIBUTORS: [&str; 6] = ["mouser", "digikey", "farnell", "lcsc", "newark", "jlcpcb"];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_word_is_written_as_its_key() {
        for lexicon in lexicons() {
            let marked = lexicon.markers.iter().filter_map(|marker| match marker.sign {
                Sign::Word(words) | Sign::Mention(words) => Some(words),
                _ => None,
            });
            let lists =
                lexicon.headers.iter().map(|entry| entry.1).chain(lexicon.names.iter().map(|entry| entry.1));
            let Lexicon { signature, ordinary, yes, no, totals, money, counts, kinds, identifiers, .. } =
                *lexicon;
            let lists = lists.chain(marked).chain([
                signature,
                ordinary,
                yes,
                no,
                totals,
                money,
                counts,
                kinds,
                identifiers,
            ]);
            lists.flat_map(str::split_ascii_whitespace).for_each(|word| assert_eq!(key(word), word));
        }
    }
}
