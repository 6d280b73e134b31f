//! The ways in which systems say that an item is made or bought.

use super::{Sign, has_word, is_among, key};

/// Headers under which a yes means made, and those under which it means bought.
const MADE_FLAGS: &str = "makeflag ismake ismade manufactured ismanufactured";
const BOUGHT_FLAGS: &str = "buyflag buy bought isbought purchased ispurchased";
/// SAP's headers, under which E is made, F is bought and X is either.
const PROCUREMENT_TYPES: &str = "beskz procurementtype proctype procurement beschaffungsart";

const MADE: &str = "make made manufacture manufactured manufacturing mfg produce produced production prod
    assembled inhouse phantom eigenfertigung fertigung fertigen fertigungsauftrag montage produire fabriquer
    fabrique fabrication fabricar fabricado";
const BOUGHT: &str = "buy bought purchase purchased purchasing external subcontract subcontracted fremdbeschaffung
    fremdbezug einkauf einkaufen kaufen kaufteil zukauf zukaufteil acheter achete achat comprar compra comprado";
/// These mean made unless another word says otherwise, as in `Purchased Assembly`.
const ASSEMBLIES: &str = "assembly subassembly";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::io::import) enum Sourcing {
    Made,
    Bought,
}

/// What a column's shortest values stand for. Whole words mean the same in any column.
#[derive(Clone, Copy, Debug)]
pub(in crate::io::import) enum SourcingCode {
    Flag { yes: Sourcing, no: Sourcing },
    Letters { made: &'static str, bought: &'static str },
}

impl SourcingCode {
    pub(in crate::io::import) fn of(header: &str, mut values: impl Iterator<Item = impl AsRef<str>>) -> Self {
        let header = key(header);
        if is_among(&header, MADE_FLAGS) {
            Self::Flag { yes: Sourcing::Made, no: Sourcing::Bought }
        } else if is_among(&header, BOUGHT_FLAGS) {
            Self::Flag { yes: Sourcing::Bought, no: Sourcing::Made }
        } else if values.any(|value| key(value.as_ref()) == "b") {
            // Beside B for buy, P is a phantom.
            Self::Letters { made: "m p", bought: "b" }
        } else if is_among(&header, PROCUREMENT_TYPES) {
            Self::Letters { made: "m e x", bought: "p f" }
        } else {
            Self::Letters { made: "m", bought: "p" }
        }
    }

    /// An item that may be either, as by the routes `Buy, Manufacture`, is made.
    pub(in crate::io::import) fn read(self, value: &str) -> Option<Sourcing> {
        let says = |words| is_among(&key(value), words) || has_word(value, words);
        match self {
            _ if says(MADE) => Some(Sourcing::Made),
            _ if says(BOUGHT) => Some(Sourcing::Bought),
            _ if says(ASSEMBLIES) => Some(Sourcing::Made),
            Self::Flag { yes, .. } if Sign::Yes.is_shown_by(value) => Some(yes),
            Self::Flag { no, .. } if Sign::No.is_shown_by(value) => Some(no),
            Self::Letters { made, .. } if is_among(&key(value), made) => Some(Sourcing::Made),
            Self::Letters { bought, .. } if is_among(&key(value), bought) => Some(Sourcing::Bought),
            _ => None,
        }
    }
}
