//! Words that any system or person may use.

use super::Sign::{Filled, Mention, No, Word, Yes};
use super::Topic::*;
use super::{Lexicon, Marker, NOTHING, Sign, Topic};
use crate::io::import::Field::*;
use crate::io::import::Role::{
    self, Bom, Components, Demand, Items, Orders, Products, Purchases, Receipts, Stock,
};

pub(in crate::io::import) const CANCELLED: &str = "a cancelled order";
pub(in crate::io::import) const QUOTATION: &str = "a quotation or a draft";
pub(super) const CREDIT: &str = "a credit note or a return";
pub(super) const NO_SALE: &str = "a movement that is no sale";
pub(super) const NOT_FITTED: &str = "marked as not fitted";
pub(super) const INACTIVE: &str = "not in force";
pub(super) const SUBSTITUTE: &str = "an alternative to another part";

pub(in crate::io::import) const ENDED: &str = "closed or delivered";
pub(in crate::io::import) const UNUSABLE: &str = "not usable";

/// By role: further values that say nothing against a row.
#[rustfmt::skip]
pub(super) const ORDINARY: [(&[Role], &str); 6] = [
    (&[Stock], "ok good available unrestricted unrestricteduse usable released active approved accepted passed instock new normal
        internal reserved allocated nettable frei verfugbar disponible"),
    (&[Purchases, Orders], "approved accepted acknowledged ordered inprogress processing backorder backordered overdue late normal
        standard partiallyreceived partlyreceived partiallydelivered partlydelivered partiallyshipped partiallyfulfilled bestellt"),
    (&[Purchases], "sent issued placed purchase po onorder intransit toreceive toreceiveandbill pendingreceipt notreceived bestellung"),
    (&[Role::WorkOrders], "inprocess started released toclose"),
    (&[Components, Products, Items], "goods consu product storable storableproduct inventory inventoryitem stock stockitem part component
        rawmaterial finishedgood finishedgoods assembly subassembly enabled approved production"),
    (&[Receipts], "received fullyreceived receipt purchase posted"),
];

const fn only(roles: &'static [Role], column: Option<Topic>, sign: Sign, reason: &'static str) -> Marker {
    Marker { roles, column, sign, reason }
}

/// For orders from customers, and for those to suppliers.
pub(super) const fn order(column: Option<Topic>, sign: Sign, reason: &'static str) -> Marker {
    only(&[Demand, Orders, Purchases, Receipts], column, sign, reason)
}

pub(super) const fn sale(column: Option<Topic>, sign: Sign, reason: &'static str) -> Marker {
    only(&[Demand, Orders], column, sign, reason)
}

pub(super) const fn line(column: Option<Topic>, sign: Sign, reason: &'static str) -> Marker {
    only(&[Bom], column, sign, reason)
}

#[rustfmt::skip]
pub(super) const ENGLISH: Lexicon = Lexicon {
    headers: &[
        (Is(Component), "component child componentitem componentpart componentnumber componentno componentid
            componentname childitem childpart childpartnumber componentpartnumber componentsku componentcode"),
        (Is(Product), "product"),
        (Is(Name), "name partnumber partno partnum itemnumber itemno itemcode itemid partid sku item part material
            materialnumber article articlenumber itemname partname productnumber productcode productid productname
            stockcode productsku partcode code id"),
        (Is(Name), "component product componentname"),
        (Is(Component), "mpn manufacturerpartnumber mfrpartnumber mfgpartnumber mfrpartno supplierpartnumber"),
        (WeakName, "id item itemno itemnumber itemid code part component no"),
        (Is(Parent), "parent parentitem parentpart parentpartnumber parentnumber parentno parentid parentname parentsku
            assembly assemblyitem assemblynumber assemblyname productassemblyid finishedgood enditem product"),
        (EndItem, "finishedgood enditem product"),
        (Is(Cost), "unitcost costperunit costeach cost standardcost stdcost purchasecost purchaseprice costprice
            standardprice buyprice"),
        (Is(Reward), "reward listprice sellingprice saleprice salesprice retailprice unitmargin margin unitprofit"),
        (Price, "price"),
        (UnitPrice, "unitprice priceeach priceperunit"),
        (Is(LeadTime), "leadtime averageleadtime avgleadtime purchaseleadtime supplierleadtime replenishmenttime
            planneddeliverytime lead lt"),
        (Is(AssemblyTime), "daystomanufacture manufacturingleadtime manufactureleadtime mfgleadtime mfglt productionleadtime
            assemblyleadtime buildleadtime makeleadtime inhouseproductiontime inhouseproduction daystobuild daystomake
            daystoassemble daystoproduce manufacturingdays productiondays assemblydays builddays assemblytime
            manufacturingtime productiontime buildtime"),
        // "Can be Purchased" and "Is Purchase Item" are true of most items, and so say nothing.
        (Is(MakeOrBuy), "makeorbuy makebuy buyormake buymake makebuycode makeflag ismake ismade manufactured ismanufactured
            buyflag buy bought isbought purchased ispurchased procurementtype procurement replenishmentmethod supplymethod
            supplytype sourcetype sourcing source parttype"),
        (Is(Window), "window timewindow deliverywindow servicetime"),
        (Is(Mean), "mean meandemand demandmean averagedemand avgdemand demand average"),
        (Is(Sd), "sd stddev stdev std standarddeviation demandsd sddemand demandstddev sigma deviation"),
        (Is(MinFillRate), "minfillrate minimumfillrate"),
        (Is(BacklogCost), "backlogcost backordercost"),
        (Is(Level), "level bomlevel lvl indent indentlevel depth"),
        (PerUnit, "qtyper quantityper perassemblyqty qtyperassembly quantityperassembly qtyperunit qtyperparent"),
        (Is(Quantity), "quantity qty qnty usage componentquantity componentqty qtyneeded quantityneeded qtyrequired
            quantityrequired requiredqty requiredquantity orderquantity orderqty quantityordered
            qtyordered quantitysold qtysold unitssold unitsordered unitsshipped quantityshipped qtyshipped
            salesquantity salesqty netitemssold productquantity partquantity units demand extendedqty extendedquantity extqty"),
        (Turnover, "sales"),
        (Is(Date), "date orderdate salesdate saledate requesteddate invoicedate shipdate transactiondate timestamp
            period day week month yearweek calendarweek isoweek weekno weeknumber weekstarting weekcommencing weekbeginning weekstart weekof
            weekending weekended weekenddate weekendingdate kw kalenderwoche"),
        (Is(LeadTimeSd), "leadtimesd leadtimestddev leadtimestdev leadtimestd leadtimestandarddeviation
            leadtimestddeviation leadtimesigma sdleadtime stddevleadtime ltsd ltstddev"),
        (Is(LeadTimeHistory), "leadtimehistory observedleadtimes pastleadtimes"),
        (Is(Supplier), "supplier vendor suppliername vendorname preferredsupplier preferredvendor primarysupplier
            primaryvendor defaultsupplier defaultvendor mainsupplier supplierno vendorno suppliernumber vendornumber
            supplierid vendorid suppliercode vendorcode"),
        // Beside an order multiple, an ERP's "Lot Size" is for production or costing.
        (Is(LotSize), "ordermultiple orderqtymultiple orderquantitymultiple purchasemultiple roundingvalue sizemultiple
            orderincrement lotsize"),
        (Is(MinOrder), "moq minimumorderquantity minimumorderqty minorderquantity minorderqty minimumlotsize minlotsize
            sizeminimum orderminimum minimumorder minpurchaseqty minorder"),
        (Is(ReviewPeriod), "reviewperiod reviewinterval reviewcycle orderinterval"),
        (Is(Ordered), "ordered dateordered ordereddate orderedon podate purchaseorderdate orderdate"),
        (Is(Received), "received datereceived receiveddate receivedon receiptdate actualreceiptdate goodsreceiptdate grdate"),
        // An ERP's "Min Stock" is a reorder point, not a limit on the plan, so the limits have no other headers.
        (Is(BatchQuantity), "basequantity baseqty batchquantity batchqty batchsize parentqty parentquantity outputqty
            outputquantity yieldquantity yieldqty quantityproduced qtyproduced producedquantity"),
        (Is(PriceUnit), "priceunit pricingunit costunit priceqty pricequantity priceper costper per"),
        (Is(Scrap), "scrap scrappct scrappercent scrappercentage scrapfactor scraprate componentscrap waste wastage
            wastagepercent"),
        (Loss, "processloss processlosspercentage processlosspercent yieldloss"),
        (Is(Yield), "yield yieldpercent yieldpct componentyield ausbeute"),
        (Stocked, "maintainstock isstockitem stockitem isstocked stocked isinventoryitem inventoryitem lagerartikel"),
        (Is(Unit), "stockuom baseuom baseunit baseunitofmeasure stockunit uom um unit unitofmeasure unitmeasurecode
            unitofmeasurecode usageunit purchaseuom purchaseunit units"),
        (TimeUnit, "leadtimeunit leadtimeuom ltunit timeunit"),
        (Description, "description desc itemdescription partdescription"),
        (Label, "manufacturer mfr mfg brand datasheet url link email phone line pos position findno findnumber seq
            sequence row index weekday dayofweek quarter weight netweight grossweight mass barcode ean upc gtin title seller
            displayname color colour image"),
        (Document, "order orderno ordernumber orderid orderreference invoice invoiceno invoicenumber documentno
            documentnumber salesorder purchaseorder po pono ponumber"),
        (Customer, "customer customername customerid customerno client"),
        (Place, "store storeid shop location site warehouse bin storagelocation locationcode plant siteid sitename sitecode
            warehouseid warehousename warehousecode plantid plantname plantcode region country channel customer"),
        (Is(Priority), "priority orderpriority salespriority deliverypriority shippingpriority prioritycode prioritylevel prio urgency
            customerpriority shipmentpriority linepriority lprio
            prioritat lieferprioritat dringlichkeit priorite prioridad prioridade priorita prioriteit"),
        (Year, "year yr fiscalyear fy"),
        (Variant, "alternativebom alternatebom altbom bomalternative bomvariant bomversion bomrevision bomno bomnumber
            bomid bomcode bomname"),
        (Default, "isdefault default defaultbom"),
        (Alternatives, "altgroup alternategroup alternativegroup alternativeitemgroup altitemgroup substitutegroup"),
        (Rank, "altgrouprank altrank alternaterank rank priority preference"),
        (Share, "usageprobability"),
        (Preferred, "preferred ispreferred primary isprimary isdefault default main preferredsupplier preferredvendor
            primarysupplier primaryvendor defaultsupplier defaultvendor mainsupplier"),
        (Movement, "transactiontype trantype movementtype entrytype"),
        (Start, "validfrom effectivefrom startdate startingdate effectivestartdate datestart datefrom effectivestart"),
        (Expiry, "validto effectiveto enddate endingdate expirydate effectiveenddate datestop dateend dateto stopdate
            validuntil effectiveend expirationdate"),
        (Currency, "currency curr"),
        (OnHand, "onhand qtyonhand quantityonhand onhandqty onhandquantity actualqty balanceqty instock unrestricted labst
            bestand lagerbestand"),
        (Is(Due), "confirmeddate promiseddate due duedate expectedarrival expecteddate expectedreceiptdate eta deliverydate
            expecteddeliverydate scheduleddate scheduledate requiredby liefertermin"),
        (Open, "openqty openquantity outstandingquantity outstandingqty remainingqty remainingquantity pendingqty"),
        (BaseStock, "basestock basestocklevel orderupto level stocklevel stock"),
        (Discontinued, "discontinued disabled endoflife eol phaseout lifecycle lifecyclestatus partstatus itemstatus"),
        (Delivered, "actualdeliverydate delivered postingdate deliverydate date"),
        (Status, "status state orderstatus linestatus bomstatus type ordertype documenttype doctype linetype itemtype producttype detailedtype
            postatus receiptstatus deliverystatus shipmentstatus condition disposition"),
        (OutOfStock, "outofstock isoutofstock stockout isstockout stockedout oos soldout"),
        (InStock, "instock isinstock available isavailable"),
        (Made, "made madeon datemade forecastmade forecastmadeon vintage asof asofdate origin forecastorigin created
            createdon createdat issued issuedon snapshot snapshotdate rundate cutoff forecastdate"),
        (Forecast, "forecast forecastqty forecastquantity forecastunits demandforecast salesforecast fcst yhat mean"),
        (Range, "lower upper low high yhatlower yhatupper"),
        (Cancelled, "cancelled canceled iscancelled iscanceled cancelledat canceledat cancelledon cancelleddate
            cancellationdate void voided voideddate deletedon deleteddate deletionindicator loekz"),
        (Credit, "isreturn iscreditnote"),
        (Active, "active isactive"),
        (Inactive, "inactive isinactive obsolete"),
        (Fitted, "fitted fit populate populated mounted placed installed"),
        (NotFitted, "donotload donotpopulate donotplace donotfit dnp dnf dni dnm notfitted nopop"),
        (Substitute, "isalternate isalternative issubstitute alternate alternative substitute"),
    ],
    markers: &[
        order(Some(Cancelled), Filled, CANCELLED),
        order(Some(Credit), Yes, CREDIT),
        order(None, Word("cancelled canceled cancel voided"), CANCELLED),
        order(Some(Status), Word("void rejected rejectedbysupervisor deleted"), CANCELLED),
        order(None, Word("quotation quote quotationsent"), QUOTATION),
        order(Some(Status), Word("draft estimate proforma inquiry rfq rfqsent toapprove pendingapproval"), QUOTATION),
        order(None, Word("creditnote creditmemo returnorder salesreturn"), CREDIT),
        order(Some(Status), Word("return credit refund"), CREDIT),
        order(Some(Movement), Word("return credit refund"), CREDIT),
        sale(Some(Movement), Word("purchase receipt transfer adjustment production workorder"), NO_SALE),
        only(&[Orders, Purchases], Some(Status), Word("closed complete completed done delivered fullydelivered fulfilled
            tobill pendingbill pendingbilling billed fullybilled"), ENDED),
        only(&[Orders], Some(Status), Word("shipped fullyshipped dispatched"), ENDED),
        only(&[Purchases], Some(Status), Word("received fullyreceived finished"), ENDED),
        only(&[Receipts], Some(Status), Word("open pending planned scheduled expected ordered onorder intransit"), "not yet received"),
        only(&[Receipts], None, Word("returned reversed reversal"), CREDIT),
        only(&[Stock], None, Mention("damaged damage quarantine quarantined rejected reject rejects expired scrap scrapped blocked hold
            onhold defective inspection qc mrb gesperrt sperrlager ausschuss defekt quarantane quarantaine bloque cuarentena
            danado virtual partners"), UNUSABLE),
        line(Some(NotFitted), Yes, NOT_FITTED),
        line(Some(Fitted), No, NOT_FITTED),
        line(None, Word("dnp dnf dni dnl dnm notfitted nofit donotfit donotpopulate donotplace donotload notpopulated
            notmounted nopop nostuff"), NOT_FITTED),
        line(Some(Active), No, INACTIVE),
        line(Some(Inactive), Yes, INACTIVE),
        line(Some(Status), Word("inactive archived cancelled canceled superseded"), INACTIVE),
        line(Some(Substitute), Yes, SUBSTITUTE),
        line(Some(Status), Word("alternate alternative substitute"), SUBSTITUTE),
    ],
    ordinary: "open closed confirmed released shipped delivered invoiced paid completed complete done fulfilled
        unfulfilled partial sale sales order salesorder purchaseorder invoice active fitted primary",
    names: &[
        (Bom, "bom boms bill billofmaterials structure recipes"),
        (Demand, "demand sales orders order history shipments"),
        (Items, "items item itemmaster articles"),
        (Components, "components component parts materials"),
        (Products, "products product"),
    ],
    yes: "true yes y x 1 t",
    no: "false no n 0 f",
    totals: "total totals grandtotal subtotal sum alllocations allwarehouses allsites",
    money: "price cost amount total tax vat discount revenue profit margin sales freight shipping fee",
    counts: "qty quant",
    kinds: "status state type kind class flag reason variant version alternat bom recipe replace",
    identifiers: "id no num number code key ref sku name address zip city",
    ..NOTHING
};

#[rustfmt::skip]
pub(super) const OTHERS: [Lexicon; 5] = [
    // German
    Lexicon {
        headers: &[
            (Is(Component), "komponente bauteil bauteilname einzelteil"),
            (Is(Product), "produkt"),
            (Is(Name), "artikelnummer artikelnr artnr teilenummer teilenr sachnummer materialnummer artikelcode
                artikel teil produkt"),
            (Is(Parent), "baugruppe erzeugnis oberteil kopfmaterial produkt"),
            (Is(Cost), "einkaufspreis ekpreis einstandspreis stuckkosten standardpreis kosten"),
            (Is(Reward), "verkaufspreis vkpreis deckungsbeitrag"),
            (UnitPrice, "einzelpreis stuckpreis"),
            (Is(LeadTime), "lieferzeit wiederbeschaffungszeit planlieferzeit beschaffungszeit wbz"),
            (Is(AssemblyTime), "eigenfertigungszeit fertigungsdurchlaufzeit durchlaufzeit fertigungszeit produktionszeit montagezeit"),
            (Is(MakeOrBuy), "beschaffungsart beschaffungsmethode routen"),
            (Is(Level), "stufe ebene"),
            (Is(Quantity), "menge anzahl stuckzahl bestellmenge auftragsmenge"),
            (Turnover, "umsatz"),
            (Is(Date), "datum auftragsdatum belegdatum bestelldatum rechnungsdatum"),
            (Is(Supplier), "lieferant"),
            (Is(MinOrder), "mindestbestellmenge"),
            (Is(BatchQuantity), "basismenge"),
            (Is(PriceUnit), "preiseinheit"),
            (Is(Scrap), "ausschuss komponentenausschuss verschnitt"),
            (Is(Unit), "basismengeneinheit mengeneinheit einheit me"),
            (Description, "bezeichnung beschreibung benennung kurztext"),
            (Label, "hersteller unternehmen"),
            (Currency, "wahrung"),
            (Document, "auftrag beleg rechnung auftragsreferenz bestellreferenz"),
            (Customer, "kunde"),
            (Place, "werk lager filiale"),
            (Variant, "stucklistenalternative"),
            (Preferred, "bevorzugt hauptlieferant"),
            (Movement, "bewegungsart"),
            (Status, "belegart auftragsart"),
            (Cancelled, "storniert storno stornodatum"),
            (Start, "gultigab"),
            (Expiry, "gultigbis"),
            (TimeUnit, "zeiteinheit"),
            (Active, "aktiv"),
            (Fitted, "bestuckt"),
        ],
        markers: &[
            order(None, Word("storniert storno abgebrochen abgesagt"), CANCELLED),
            order(None, Word("angebot angebotgesendet angebotsanfrage angebotsanfragegesendet"), QUOTATION),
            order(None, Word("gutschrift retoure"), CREDIT),
            only(&[Orders, Purchases], Some(Status), Word("geliefert erledigt abgeschlossen"), ENDED),
            line(None, Word("nichtbestuckt unbestuckt nichtbestucken"), NOT_FITTED),
        ],
        ordinary: "offen geliefert erledigt abgeschlossen bestatigt bezahlt auftrag verkaufsauftrag rechnung verkauf bestuckt",
        names: &[(Bom, "stuckliste stucklisten"), (Demand, "auftrage verkaufe absatz bedarf"), (Items, "artikel artikelstamm"),
            (Components, "komponenten teile"), (Products, "produkte")],
        yes: "ja j wahr", no: "nein falsch", totals: "summe gesamt gesamtsumme zwischensumme",
        money: "preis betrag kosten umsatz wert rabatt steuer", counts: "menge anzahl", kinds: "typ", identifiers: "nr nummer",
        ..NOTHING
    },
    // French
    Lexicon {
        headers: &[
            (Is(Component), "composant"),
            (Is(Product), "produit"),
            (Is(Name), "codearticle referencearticle referenceinterne nom produit composant"),
            (Is(Parent), "articleparent produitfini compose produit"),
            (Is(Cost), "coutunitaire cout prixdachat prixderevient"),
            (Is(Reward), "prixdevente marge"),
            (UnitPrice, "prixunitaire"),
            (Is(LeadTime), "delaidelivraison delaidapprovisionnement delai"),
            (Is(AssemblyTime), "delaidefabrication delaifabrication delaideproduction delaidassemblage"),
            (Is(Level), "niveau"),
            (Is(Quantity), "quantite qte"),
            (Is(Date), "datedecommande datedelacommande"),
            (Is(Supplier), "fournisseur"),
            (Is(BatchQuantity), "quantitedebase"),
            (Is(Scrap), "rebut tauxderebut"),
            (Is(Unit), "unitedemesure unite udm"),
            (Description, "libelle designation"),
            (Label, "fabricant"),
            (Document, "commande facture"),
            (Status, "statut etat"),
            (Cancelled, "datedannulation"),
            (Is(PriceUnit), "prixpour"),
        ],
        markers: &[
            order(None, Word("annule annulee"), CANCELLED),
            order(None, Word("devis devisenvoye demandedeprix demandedeprixenvoyee"), QUOTATION),
            order(None, Word("avoir"), CREDIT),
            only(&[Orders, Purchases], Some(Status), Word("livre livree recu recue solde soldee"), ENDED),
            line(None, Word("nonmonte noncable"), NOT_FITTED),
        ],
        ordinary: "livre livree confirme confirmee commande bondecommande facture facturee",
        names: &[(Bom, "nomenclature nomenclatures"), (Demand, "ventes commandes"), (Components, "composants"), (Products, "produits")],
        yes: "oui vrai", no: "non faux", money: "prix montant cout remise", counts: "qte", kinds: "statut", identifiers: "numero",
        ..NOTHING
    },
    // Spanish and Portuguese
    Lexicon {
        headers: &[
            (Is(Component), "componente"),
            (Is(Product), "producto produto"),
            (Is(Name), "codigo articulo artigo nombre nome producto produto componente"),
            (Is(Parent), "padre pai producto produto"),
            (Is(Cost), "costounitario costeunitario custounitario costo coste custo preciodecompra"),
            (Is(Reward), "preciodeventa precodevenda"),
            (UnitPrice, "preciounitario precounitario"),
            (Is(LeadTime), "plazodeentrega tiempodeentrega prazodeentrega plazo prazo"),
            (Is(AssemblyTime), "plazodefabricacion tiempodefabricacion plazodeproduccion prazodefabricacao prazodeproducao"),
            (Is(Level), "nivel"),
            (Is(Quantity), "cantidad cant quantidade qtd qtde"),
            (Is(Date), "fecha fechadepedido fechadelaorden"),
            (Is(Supplier), "proveedor fornecedor"),
            (Is(Scrap), "merma"),
            (Is(Unit), "unidaddemedida unidad unidade"),
            (Description, "descripcion descricao"),
            (Label, "fabricante"),
            (Document, "pedido factura"),
            (Customer, "cliente"),
            (Status, "estado situacao tipo"),
        ],
        markers: &[
            order(None, Word("cancelado cancelada anulado anulada"), CANCELLED),
            order(None, Word("presupuesto cotizacion orcamento"), QUOTATION),
            order(None, Word("notadecredito devolucion devolucao"), CREDIT),
        ],
        ordinary: "entregado entregue confirmado pedido factura facturado",
        names: &[(Bom, "escandallo"), (Demand, "ventas vendas pedidos"), (Items, "articulos"), (Components, "componentes"),
            (Products, "productos produtos")],
        yes: "si sim verdadero", no: "nao falso", money: "precio preco importe valor custo", counts: "cantidad", kinds: "estado tipo",
        ..NOTHING
    },
    // Italian and Dutch
    Lexicon {
        headers: &[
            (Is(Name), "codice articolo prodotto onderdeel"),
            (Is(Cost), "inkoopprijs kostprijs"),
            (Is(Reward), "prezzodivendita verkoopprijs"),
            (Is(LeadTime), "tempodiconsegna levertijd"),
            (Is(AssemblyTime), "tempodiproduzione productietijd doorlooptijd"),
            (Is(Level), "livello"),
            (Is(Quantity), "quantita qta aantal hoeveelheid"),
            (Is(Supplier), "fornitore leverancier"),
            (Is(Unit), "unitadimisura eenheid"),
            (Description, "descrizione omschrijving"),
            (Customer, "klant"),
            (Status, "stato"),
        ],
        markers: &[
            order(None, Word("annullato geannuleerd"), CANCELLED),
            order(None, Word("preventivo offerte"), QUOTATION),
            order(None, Word("notadicredito creditnota"), CREDIT),
        ],
        names: &[(Bom, "distinta stuklijst"), (Demand, "vendite ordini verkoop")],
        no: "nee", totals: "totale totaal", money: "prezzo importo prijs bedrag",
        ..NOTHING
    },
    // Chinese and Japanese
    Lexicon {
        headers: &[
            (Is(Component), "子件 子件编码 子品目 子品番"),
            (Is(Name), "物料编码 料号 品番 品目 部品番号 产品 商品"),
            (Is(Parent), "父件 父件编码 母件 親品目 親品番"),
            (Is(Cost), "成本 原価"),
            (UnitPrice, "单价 単価"),
            (Is(LeadTime), "提前期 交期"),
            (Is(AssemblyTime), "生产提前期 制造提前期"),
            (Is(Level), "层级"),
            (Is(Quantity), "用量 数量 員数"),
            (Is(Date), "日期 日付"),
            (Is(Supplier), "供应商 仕入先"),
            (Is(Unit), "单位 単位"),
            (Description, "名称 描述 品名"),
        ],
        markers: &[order(None, Word("已取消 取消 キャンセル"), CANCELLED), line(None, Word("不贴 未実装"), NOT_FITTED)],
        yes: "是", no: "否", totals: "合计 合計", money: "价 価 金额 金額", counts: "数量", identifiers: "号 编码",
        ..NOTHING
    },
];
