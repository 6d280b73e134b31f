//! The headers that mean something only in Odoo's exports: by label, in some languages, and by field name.

use crate::io::import::{Field, Role};

/// Odoo puts the name of what it exports in the file's name, in brackets.
pub(in crate::io::import) const MODELS: [(&str, Option<Role>); 8] = [
    ("product.product", Some(Role::Items)),
    ("product.template", Some(Role::Items)),
    (PRICE_LIST, Some(Role::Components)),
    ("mrp.bom", Some(Role::Bom)),
    ("sale.order", Some(Role::Demand)),
    ("sale.order.line", Some(Role::Demand)),
    ("purchase.order", None),
    ("stock.quant", None),
];
pub(in crate::io::import) const PRICE_LIST: &str = "product.supplierinfo";

/// What stands before the slash in the headers of a record's lines: of vendors, and of others.
pub(in crate::io::import) const VENDOR_LINES: &str =
    "vendors sellerids variantsellerids lieferanten fournisseurs proveedores";
pub(in crate::io::import) const LINES: &str =
    "bomlines bomlineids orderlines orderline stucklistenpositionen auftragspositionen
    lignesdenomenclature lignesdelacommande lignesdecommande bestellpositionen lineasdelistademateriales lineasdelpedido";

pub(in crate::io::import) const REFERENCE: &str =
    "internalreference defaultcode internereferenz referenceinterne referenciainterna";
pub(in crate::io::import) const NAME: &str = "name nom nombre";
pub(in crate::io::import) const TEMPLATE: &str =
    "producttemplate producttmplid produktvorlage modeledeproduit plantilladeproducto";
pub(in crate::io::import) const PRODUCT: &str = "product produkt produit producto";
pub(in crate::io::import) const VARIANT: &str =
    "productvariant productid produktvariante variantedeproduit variantedeproducto";
/// A variant's own attributes, and those that a line is for.
pub(in crate::io::import) const ATTRIBUTES: &str =
    "variantvalues attributevalues producttemplatevariantvalueids
    producttemplateattributevalueids variantenwerte attributwerte";
pub(in crate::io::import) const CONDITIONS: &str =
    "applyonvariants bomproducttemplateattributevalueids aufvariantenanwenden
    appliquerauxvariantes aplicarenvariantes";
pub(in crate::io::import) const BOM_TYPE: &str =
    "bomtype type stucklistentyp typedenomenclature tipodelistademateriales";
pub(in crate::io::import) const SEQUENCE: &str = "sequence sequenz reihenfolge secuencia";

/// The codes of an order's states that other systems use otherwise, with their labels.
pub(in crate::io::import) const STATES: [(&str, &str); 2] = [("sent", "Quotation Sent"), ("done", "Locked")];

/// A vendor's terms. The unit is that of the purchase, and the quantity the least at that price.
pub(in crate::io::import) const TERMS: [(Field, &str); 5] = [
    (Field::Supplier, "vendor partnerid lieferant fournisseur proveedor"),
    (
        Field::LeadTime,
        "leadtime deliveryleadtime delay vorlaufzeit liefervorlaufzeit lieferzeit delai delaidelivraison plazodeentrega tiempodeentrega",
    ),
    (Field::MinOrder, "quantity minqty menge quantite cantidad"),
    (Field::LotSize, "unit unitofmeasure productuomid productuom einheit unite unidad"),
    (Field::Cost, "price unitprice preis einzelpreis stuckpreis prix prixunitaire precio preciounitario"),
];

/// The columns of reordering rules, the best first.
pub(in crate::io::import) const RULE_ID: &str = "externalid externeid idexterne idexterno id";
pub(in crate::io::import) const LOCATION: &str =
    "location locationid lagerort standort emplacement ubicacion";
pub(in crate::io::import) const RULE_UNIT: &str =
    "unit unitofmeasure productuom productuomname uom einheit unite unidad";
