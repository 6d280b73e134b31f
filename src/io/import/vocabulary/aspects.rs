//! What a column of dates, quantities or flags in the day's tables is about. Systems word these in too many ways to
//! list, so they go by parts of their headers, and the first entry that fits counts. That is a guess, unless the
//! whole header is known too.

use super::{has_part, is_among, key};

/// Words that add nothing to a header, at its start or its end.
const FILLERS: &str =
    "quantity qty qnty units total date line lines orderlines orderline lignesdelacommande lignesdecommande items pcs base is menge datum quantite cantidad
    auftragspositionen bestellpositionen";
/// The rest of the headers that are known to mean what their parts suggest.
const AMOUNTS: &str = "conversionfactor uomconversionfactor perunitofmeasure umrechnungsfaktor reserved reservedstock reserviert
    allocated committed invoiced billed incoming outgoing onorder forecasted projected reorderpoint reorderlevel reorder
    safetystock counted difference opening toinvoice value stockvalue inventoryvalue inventoried weight
    ordered rel tofulfill tofulfil tomanufacture toproduce bestellt bestellte
    open outstanding remaining pending balancedue offen offene rest notreceived notshipped undelivered unshipped
    toreceive todeliver toship tobereceived tobedelivered tobeshipped cancelled canceled storniert
    damaged quarantine quarantined blocked blockedstock rejected expired scrapped onhold qualityinspection inqualityinsp gesperrt
    received rcvd delivered fulfilled geliefert gelieferte erhalten erhaltene orderlinesdeliveryquantity shipped dispatched despatched
    produced manufactured completed finished unrestricted unrestrictedstock labst usable available availablestock freetouse verfugbar
    onhand inventory instock stock currentstock closingstock stockonhand physicalinventory balance bestand lagerbestand";
const DATES: &str = "due promised confirmed committed acknowledged requested required requiredby needby need expected planned scheduled
    schedule estimated eta delivery ship shipby shipment expectedarrival expecteddelivery expectedreceipt plannedreceipt planneddelivery
    promisedreceipt promiseddelivery requestedreceipt requesteddelivery requestedship confirmeddelivery confirmedship estimateddelivery
    revised updatedeta revisedeta reviseddue reviseddelivery newdue originaldue originaldelivery commitment liefertermin wunschtermin liefer erwarteteankunft
    order created createdon createdat creation placed entered confirmation orderdeadline document posting transaction po bestell
    auftrags beleg modified lastmodified updated lastupdated lastupdatedon asof
    expiry expiration expires bestbefore useby mhd verfalls actual actualdelivery actualreceipt actualship received receipt
    delivered shipped closed completed completion start plannedstart actualstart end plannedend finish";
const FLAGS: &str = "damaged quarantined blocked rejected expired scrapped onhold gesperrt unusable usable nettable nonnettable
    received fullyreceived delivered fulfilled closed completed deliverycompleted erledigt geliefert shipped dispatched";

/// Whether a header's key is among `words`, with or without fillers.
fn is_whole(key: &str, words: &str) -> bool {
    /// No known header is longer, and a long one could be stripped in very many ways.
    const LONGEST: usize = 48;
    let rests = |filler| [key.strip_prefix(filler), key.strip_suffix(filler)];
    key.len() <= LONGEST
        && (is_among(key, words)
            || FILLERS.split_ascii_whitespace().flat_map(rests).flatten().any(|rest| is_whole(rest, words)))
}

fn first<T: Copy>(header: &str, entries: &[(T, &str)]) -> Option<T> {
    let key = key(header);
    entries.iter().find(|entry| has_part(&key, entry.1)).map(|entry| entry.0)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::io::import) enum DateKind {
    /// It only records when something was done to the row.
    Noted,
    Placed,
    Expiry,
    /// When it is due: by the word of whoever delivers, by the wish of whoever ordered, by plan, or by a bare `Delivery Date`.
    Confirmed,
    Requested,
    Planned,
    Delivery,
    /// A due date that replaces another, and one that has been replaced.
    Revised,
    Original,
    /// When it came. A bare `Receipt Date` is that only beside a due date.
    Actual,
    Receipt,
}

impl DateKind {
    pub(in crate::io::import) fn is_known(header: &str) -> bool {
        is_whole(&key(header), DATES)
    }

    #[rustfmt::skip]
    pub(in crate::io::import) fn of(header: &str) -> Option<Self> {
        let kind = first(header, &[
            (Self::Noted, "payment discount invoicedue billing statist modif updat lastchang count inventorydate manufactur mfg printed exported asof snapshot lastmove
                geandert"),
            (Self::Expiry, "expir expdate bestbefore useby shelflife sled mhd verfall haltbar dlc peremption caduc scadenza validuntil validto"),
            (Self::Actual, "actual effectivedate tatsachlich"),
            (Self::Confirmed, "confirme confirmdate deliveryconfirm promis commit acknowledg bestatigt zugesagt"),
            (Self::Requested, "request requir reqd need wanted desired asked wunsch souhait"),
            (Self::Planned, "due expect plan schedul estimat termin erwart fallig prevu previst"),
            (Self::Placed, "creat orderdate dateorder orderedon ordereddate podate sodate placed entered entry confirmation approv
                orderdeadline document posting transaction issued bestelldat auftragsdat belegdat commande pedido"),
            (Self::Actual, "received delivered shipped grdate goodsreceipt wareneingang closed complet"),
            (Self::Receipt, "receipt arriv"),
            (Self::Delivery, "deliver ship liefer livraison entrega consegna dispatch deadline"),
        ]);
        let (key, is_due) = (key(header), "due eta deliver promis confirme arriv termin request schedul");
        match kind {
            Some(Self::Actual | Self::Expiry | Self::Placed) => kind,
            _ if has_part(&key, is_due) && has_part(&key, "new updated revised current latest resched neu") => Some(Self::Revised),
            Some(Self::Noted) | None => kind,
            _ if has_part(&key, "orig first previous initial old ursprung") => Some(Self::Original),
            _ => kind,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::io::import) enum Amount {
    /// It changes nothing. Stock on hand includes what is reserved.
    Noted,
    /// The stock units in one unit of the row.
    Factor,
    /// The whole of an order.
    Ordered,
    Open,
    /// What is to come or go. That is what is open in some systems, and what is about to be posted in others.
    ToDo,
    Cancelled,
    Unusable,
    Received,
    /// Done for an order, but only on its way for a purchase.
    Shipped,
    /// Stock without what is unusable; without what is reserved too; and all of it.
    Usable,
    Available,
    OnHand,
}

impl Amount {
    pub(in crate::io::import) fn is_known(header: &str) -> bool {
        is_whole(&key(header), AMOUNTS)
    }

    #[rustfmt::skip]
    pub(in crate::io::import) fn of(header: &str) -> Option<Self> {
        first(header, &[
            (Self::Factor, "conversionfactor perunitofmeasure umrechnung"),
            (Self::Noted, "reserv alloc commit invoiced billed incoming outgoing onorder forecast projected reorder minimum maximum
                safety counted difference opening toinvoice value valuation wert weight"),
            (Self::Ordered, "tofulfil tomanufacture toproduce relqty scheduledq commande bestellt"),
            (Self::Open, "open outstanding remain pending balancedue tobe notreceived notshipped undeliver unshipped
                offen restmenge notdeliver notyet unfulfil unreceiv"),
            (Self::ToDo, "toreceive todeliver toship todispatch zuliefern alivrer arecevoir"),
            (Self::Cancelled, "cancel storn"),
            (Self::Unusable, "damag quarant block reject expir scrap hold inspect defect gesperrt unusable qualit
                unavail notavail nonnet"),
            (Self::Received, "receiv rcvd deliver fulfil geliefert erhalten recu livre recibid"),
            (Self::Shipped, "shipped dispatched despatched versand"),
            (Self::Usable, "unrestricted labst usable verwendbar"),
            (Self::Available, "avail free verfugbar dispon"),
            (Self::OnHand, "onhand inventor instock stockqty stockquantity currentstock closingstock bestand physical balance existencia"),
        ])
    }
}

/// What a yes says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::io::import) enum Flag {
    Usable,
    Unusable,
    Done,
    Shipped,
}

impl Flag {
    pub(in crate::io::import) fn is_known(header: &str) -> bool {
        is_whole(&key(header), FLAGS)
    }

    #[rustfmt::skip]
    pub(in crate::io::import) fn of(header: &str) -> Option<Self> {
        if has_part(&key(header), "nonnettable unavailable notavailable") {
            return Some(Self::Unusable);
        }
        // "Not received" and "Partly shipped" are left to a warning.
        let is_qualified = has_part(&key(header), "not non partial partly unreceived unshipped undeliver incomplet unblock");
        first(header, &[
            (Self::Unusable, "damag quarant block reject expired scrap hold defect gesperrt unusable"),
            (Self::Usable, "usable nettable"),
            (Self::Done, "received delivered fulfilled closed completed erledigt geliefert"),
            (Self::Shipped, "shipped dispatched"),
        ]).filter(|_| !is_qualified)
    }
}
