//! The words in which an import is set up.

use crate::support::named::named;

named! {
    /// What a column can hold.
    #[derive(PartialOrd, Ord)]
    pub enum Field {
        /// An item's name or number, in a list of components, products or items.
        Name = "name",
        /// An item's unit cost. That of a made item includes its parts.
        Cost = "cost",
        /// A component's lead time, or that of a made item with no [`AssemblyTime`](Self::AssemblyTime).
        LeadTime = "lead_time",
        /// An item's least stock, in units.
        MinStock = "min_stock",
        /// An item's most stock, in units.
        MaxStock = "max_stock",
        /// A product's reward for one unit.
        Reward = "reward",
        /// A product's window.
        Window = "window",
        /// A product's mean demand, in units per period.
        Mean = "mean",
        /// The standard deviation of that demand.
        Sd = "sd",
        /// A product's least fill rate.
        MinFillRate = "min_fill_rate",
        /// What a line of a bill of materials belongs to.
        Parent = "parent",
        /// The part on a line of a bill of materials.
        Component = "component",
        /// The depth of a line in an indented bill of materials.
        Level = "level",
        /// The quantity on a line of a bill of materials or of an order.
        Quantity = "quantity",
        /// The date of an order, or of a row of demand.
        Date = "date",
        /// The product on an order line.
        Product = "product",
        /// The standard deviation of a component's lead time.
        LeadTimeSd = "lead_time_sd",
        /// A component's observed lead times, as a list in one cell.
        LeadTimeHistory = "lead_time_history",
        /// Who supplies a component, or delivered a receipt.
        Supplier = "supplier",
        /// What a component's orders are multiples of, in units.
        LotSize = "lot_size",
        /// A component's least order, in units.
        MinOrder = "min_order",
        /// The time from one chance to order a component to the next.
        ReviewPeriod = "review_period",
        /// The date on which a receipt was ordered.
        Ordered = "ordered",
        /// The date on which it came.
        Received = "received",
        /// How many of its parent the quantities of a bill of materials make.
        BatchQuantity = "batch_quantity",
        /// How many units a cost or reward is for.
        PriceUnit = "price_unit",
        /// What is lost on top of a line's quantity, as a share of it.
        Scrap = "scrap",
        /// The unit of a line's quantity, or that in which an item is priced and stocked.
        Unit = "unit",
        /// The date on which a purchase is expected, or that a customer asked for.
        Due = "due",
        /// How urgent an open order is: a word such as Urgent or Low, or a number of which 1 comes first.
        Priority = "priority",
        /// The lead time of a sub-assembly or a product, from the start of its assembly to the end.
        AssemblyTime = "assembly_time",
        /// Whether an item with parts is made or bought, in words such as Make and Buy.
        MakeOrBuy = "make_or_buy",
        /// What is taken off a row of the day's tables: of stock what is unusable, and otherwise what is done or cancelled.
        Deducted = "deducted",
        /// The share of a line's quantity, or of an item, that is left after losses.
        Yield = "yield",
        /// What one unit of a product costs for each of the model's periods that it is late.
        BacklogCost = "backlog_cost",
    }
    parse "the field";
}

impl Field {
    /// What only says how to read another field.
    pub(super) const OF_MEASURE: [Self; 6] =
        [Self::BatchQuantity, Self::PriceUnit, Self::Scrap, Self::Yield, Self::Deducted, Self::Unit];
    pub(super) const OF_COMPONENTS: [Self; 4] = [Self::Cost, Self::LeadTime, Self::MinStock, Self::MaxStock];
    pub(super) const OF_MADE: [Self; 5] =
        [Self::AssemblyTime, Self::Cost, Self::LeadTime, Self::MinStock, Self::MaxStock];
    pub(super) const OF_PRODUCTS: [Self; 6] =
        [Self::Reward, Self::Window, Self::Mean, Self::Sd, Self::MinFillRate, Self::BacklogCost];
    /// A supplier's terms, which only a list of components or items gives.
    pub(super) const OF_TERMS: [Self; 6] = [
        Self::LeadTimeSd,
        Self::LeadTimeHistory,
        Self::Supplier,
        Self::LotSize,
        Self::MinOrder,
        Self::ReviewPeriod,
    ];

    pub(super) fn is_time(self) -> bool {
        matches!(self, Self::LeadTime | Self::AssemblyTime | Self::Window)
    }

    /// Whether it is one number about an item, and so can have a default.
    pub(super) fn is_number(self) -> bool {
        Self::OF_COMPONENTS.contains(&self)
            || Self::OF_PRODUCTS.contains(&self)
            || matches!(self, Self::LeadTimeSd | Self::LotSize | Self::MinOrder | Self::ReviewPeriod)
    }
}

named! {
    /// What a table is for.
    #[derive(PartialOrd, Ord)]
    pub enum Role {
        /// Parts that are bought, with their costs and lead times.
        Components = "components",
        /// What is sold, with its rewards.
        Products = "products",
        /// One list of both. Those with demand are the products.
        Items = "items",
        /// Past demand.
        Demand = "demand",
        /// A bill of materials.
        Bom = "bom",
        /// When parts were ordered and received, from which their lead times are learnt.
        Receipts = "receipts",
        /// Today's stock on hand.
        Stock = "stock",
        /// Today's open purchases.
        Purchases = "purchases",
        /// Today's open orders.
        Orders = "orders",
        /// Today's open work orders.
        WorkOrders = "work_orders",
    }
}

impl Role {
    pub(super) const OF_MODEL: [Self; 6] =
        [Self::Components, Self::Products, Self::Items, Self::Demand, Self::Bom, Self::Receipts];
    pub(super) const OF_DAY: [Self; 4] = [Self::Stock, Self::Purchases, Self::Orders, Self::WorkOrders];

    pub(super) fn is_list(self) -> bool {
        matches!(self, Self::Components | Self::Products | Self::Items)
    }
}
