//! The words of particular systems, beyond those of plain English.

use super::Sign::Word;
use super::Topic::*;
use super::languages::{CANCELLED, CREDIT, INACTIVE, NO_SALE, NOT_FITTED, QUOTATION, line, order, sale};
use super::{Lexicon, NOTHING};
use crate::io::import::Field::*;

#[rustfmt::skip]
pub(super) const SYSTEMS: [Lexicon; 17] = [
    // Odoo, by label and by field name. A record's own fields are on the first of its rows.
    Lexicon {
        headers: &[
            (Is(Name), "internalreference defaultcode internereferenz referenciainterna"),
            (Is(Product), "orderlinesproduct orderlinesproductinternalreference orderlineproductid"),
            (Is(Quantity), "orderlinesquantity orderlineproductuomqty orderlineproductqty productuomqty"),
            (Is(Date), "dateorder"),
            (Is(Reward), "lstprice"),
            (Is(LeadTime), "deliveryleadtime vendorsdeliveryleadtime selleridsdelay"),
            (Is(AssemblyTime), "producedelay manufleadtime fertigungsvorlaufzeit"),
            (Is(MakeOrBuy), "routes route routeids"),
            (Is(Unit), "uomid"),
            (Customer, "partnerid"),
        ],
        markers: &[sale(Some(Status), Word("sent"), QUOTATION)],
        ordinary: "locked",
        ..NOTHING
    },
    Lexicon {
        signature: "bomlineidsproductqty bomlinesquantity componentsquantity",
        headers: &[
            (Is(Parent), "producttmplid producttmplidid product productinternalreference"),
            (Is(BatchQuantity), "productqty quantity"),
            (Is(Component), "bomlineidsproductid bomlineidsproductidid bomlinescomponent
                bomlinescomponentinternalreference componentscomponent"),
            (Is(Quantity), "bomlineidsproductqty bomlinesquantity componentsquantity"),
            (Is(Unit), "bomlineidsproductuomid bomlinesproductunitofmeasure bomlinesunitofmeasure"),
            (Variant, "reference code id"),
            (Rank, "sequence"),
        ],
        ..NOTHING
    },
    // ERPNext. The columns of a record's lines end in "(Items)".
    Lexicon {
        headers: &[(Is(Cost), "valuationrate lastpurchaserate"), (Is(Reward), "standardsellingrate"),
            (Is(Unit), "defaultunitofmeasure"), (Label, "rate series company")],
        ordinary: "todeliverandbill tobill todeliver submitted",
        ..NOTHING
    },
    Lexicon {
        signature: "qtyitems",
        headers: &[
            (Is(Parent), "item"),
            (Is(BatchQuantity), "quantity"),
            (Is(Component), "itemcodeitems"),
            (Is(Product), "itemcodeitems"),
            (Is(Quantity), "qtyitems"),
            (Is(Unit), "uomitems"),
            (Variant, "id"),
            (Label, "itemcodescrapitems iditems bomnoitems"),
        ],
        ..NOTHING
    },
    // SAP, by label and by field name.
    Lexicon {
        headers: &[
            (Is(Component), "idnrk bomcomponent"),
            (Is(Name), "matnr"),
            (Is(Level), "explosionlevel"),
            (Is(Quantity), "compqty kwmeng"),
            (Is(Cost), "stprs verpr movingprice"),
            (Is(LeadTime), "plifz"),
            (Is(AssemblyTime), "dzeit"),
            (Is(MakeOrBuy), "beskz proctype"),
            (Is(Date), "audat documentdate"),
            (Is(BatchQuantity), "bmeng"),
            (Is(PriceUnit), "peinh"),
            (Is(Scrap), "ausch"),
            (Is(Unit), "componentunit meins bun"),
            (Description, "objectdescription materialdescription maktx"),
            (Variant, "stlal billofmaterialvariant"),
            (Alternatives, "alpgr"),
            (Rank, "alprf"),
            (Share, "ewahr"),
            (Cancelled, "reasonforrejection abgru"),
            (Label, "posnr"),
            (Place, "werks"),
        ],
        ..NOTHING
    },
    // Business Central.
    Lexicon {
        headers: &[(Is(Name), "no"), (Is(Parent), "parentitemno"), (Is(LeadTime), "leadtimecalculation"),
            (Is(Cost), "lastdirectcost"), (Is(Date), "postingdate"), (Variant, "versioncode"),
            (Is(MakeOrBuy), "replenishmentsystem")],
        markers: &[
            sale(Some(Movement), Word("positiveadjmt negativeadjmt consumption output assemblyconsumption assemblyoutput"), NO_SALE),
            order(Some(Status), Word("blanketorder"), QUOTATION),
            line(Some(Status), Word("resource"), "a resource, and no part"),
            line(Some(Status), Word("underdevelopment"), INACTIVE),
        ],
        ordinary: "item productionbom certified salesshipment",
        ..NOTHING
    },
    Lexicon { signature: "productionbomno", headers: &[(Is(Parent), "productionbomno")], ..NOTHING },
    // NetSuite.
    Lexicon {
        headers: &[(Is(Component), "memberitem"), (Is(Quantity), "memberquantity bomquantity"), (Default, "masterdefault"),
            (Variant, "billofmaterials"), (Is(Reward), "baseprice"), (Label, "internalid")],
        markers: &[order(Some(Status), Word("returnauthorization cashrefund"), CREDIT), order(Some(Status), Word("opportunity"), QUOTATION)],
        ordinary: "pendingfulfillment pendingbilling billed cashsale",
        ..NOTHING
    },
    Lexicon { signature: "memberitem", headers: &[(Is(Parent), "name item")], ..NOTHING },
    // InvenTree.
    Lexicon { headers: &[(Is(Name), "ipn partipn componentipn"), (Is(Scrap), "attrition")], ..NOTHING },
    Lexicon {
        signature: "parentpartname",
        headers: &[(Is(Parent), "parentpartname"), (Label, "bomid parentpartid parentpartipn partid")],
        ..NOTHING
    },
    // frePPLe. An operation consumes negative quantities, and produces positive ones.
    Lexicon { headers: &[(Operation, "operation"), (Is(Date), "due")], ordinary: "start end", ..NOTHING },
    // Shopify.
    Lexicon {
        signature: "lineitemquantity",
        headers: &[
            (Is(Product), "lineitemsku lineitemname"),
            (Is(Quantity), "lineitemquantity"),
            (Is(Date), "createdat"),
            (Document, "name"),
            (Status, "financialstatus fulfillmentstatus lineitemfulfillmentstatus"),
            (Label, "id vendor acceptsmarketing paymentmethod risklevel lineitemrequiresshipping billingcountry
                shippingcountry billingprovince shippingprovince"),
        ],
        markers: &[order(Some(Status), Word("expired"), CANCELLED)],
        ordinary: "pending authorized partiallypaid",
        ..NOTHING
    },
    // KiCad, and its KiBoM and KiBot.
    Lexicon {
        headers: &[
            (Designator, "reference references designator designators refs refdes ref referencedesignator refdesignator"),
            (Value, "value val designation"),
            (Footprint, "footprint package"),
            (PerUnit, "quantityperpcb"),
            (NotFitted, "excludefrombom"),
            (Label, "cmpname libpart"),
        ],
        markers: &[line(Some(NotFitted), Word("excludedfrombom"), NOT_FITTED)],
        ..NOTHING
    },
    // JLC. Its lists need no quantity, since they name each place on the board.
    Lexicon { signature: "designator", headers: &[(Value, "comment")], ..NOTHING },
    // Nixtla's statsforecast.
    Lexicon { signature: "ds", headers: &[(Is(Product), "uniqueid"), (Is(Date), "ds"), (Is(Quantity), "y")], ..NOTHING },
    // The M5 forecasting competition.
    Lexicon { headers: &[(Label, "deptid catid"), (Place, "stateid")], ..NOTHING },
];
