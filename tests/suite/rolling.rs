//! Random factories that are run for many periods by the day's worklist alone, with books that are kept apart from it.

use std::collections::BTreeMap;

use ato::forecast::{Backtest, DemandModel, History, Period};
use ato::operation::{Calendar, Controller, Order, Position, Purchase, WorkOrder, Worklist};
use ato::{Assembly, AtoSystem, Component, Demand, Formulation, Plan, Product, Saa, Sharing, SystemBuilder};
use jiff::ToSpan;
use jiff::civil::{Date, date};
use proptest::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::oracle::seeded;

const START: Date = date(2026, 3, 2);
const MODULE: &str = "module";

/// A builder with some parts on various terms, and their number.
fn with_parts(random: &mut ChaCha8Rng) -> (SystemBuilder, u32) {
    let (mut builder, parts) = (AtoSystem::builder(), random.random_range(2..5));
    for part in 0..parts {
        let mut component = Component::new(format!("C{part}"))
            .cost(1.0 + f64::from(part))
            .lead_time(random.random_range(0..6));
        component = match random.random_range(0..8) {
            0 => component.lot_size(random.random_range(2..30)),
            1 => component.min_order(random.random_range(2..40)),
            2 => component.unit("kg"),
            _ => component,
        };
        builder.component(component.review_period([1, 1, 1, 2, 3, 7][random.random_range(0..6)]));
    }
    (builder, parts)
}

/// Up to four parts and four products, some of which contain a sub-assembly of the first two parts.
fn system(random: &mut ChaCha8Rng) -> AtoSystem {
    let (mut builder, parts) = with_parts(random);
    builder.assembly(Assembly::new(MODULE).uses("C0", 1).uses("C1", 2));
    for index in 0..random.random_range(1..5) {
        let product =
            Product::new(format!("P{index}")).demand(Demand::poisson(random.random_range(0.2..9.0)));
        let mut product = match random.random_range(0..6) {
            0 => product.rewards([3.0, 2.0, 1.0]),
            1 => product.rewards([1.0, 2.0]),
            _ => product.reward(random.random_range(1..4).into()).window(random.random_range(0..4)),
        };
        if random.random_bool(0.3) {
            product = product.uses(MODULE, 1);
        }
        let first = random.random_range(0..parts);
        for part in 0..parts {
            if part == first || random.random_bool(0.5) {
                product = product.uses(format!("C{part}"), [1.0, 1.0, 2.0, 0.25][random.random_range(0..4)]);
            }
        }
        builder.product(product);
    }
    builder.build().unwrap()
}

/// By made item: its parts, each with its quantity.
type Bill = BTreeMap<String, Vec<(String, f64)>>;

/// Two sub-assemblies and up to three products. Each can go into those after it, and most take time to make. If it
/// `splits` made items, a unit may take a fraction of one.
fn system_with_levels(random: &mut ChaCha8Rng, splits: bool) -> (AtoSystem, Bill) {
    let ((mut builder, parts), mut bill) = (with_parts(random), Bill::new());
    let products = (0..random.random_range(1..4)).map(|index| format!("P{index}"));
    for name in ["A0".into(), "A1".into()].into_iter().chain(products) {
        let first = format!("C{}", random.random_range(0..parts));
        let mut lines = Vec::new();
        for part in (0..parts).map(|part| format!("C{part}")).chain(bill.keys().cloned()) {
            if part == first || random.random_bool(0.45) {
                let least = if splits || !bill.contains_key(&part) { 0.25 } else { 1.0 };
                lines.push((part, [1.0, 1.0, 1.0, 2.0, least][random.random_range(0..5)]));
            }
        }
        let lead_time = random.random_range(u32::from(name == "A0")..4);
        if name.starts_with('A') {
            let assembly = Assembly::new(&name).lead_time(lead_time);
            builder.assembly(lines.iter().fold(assembly, |own, (part, each)| own.uses(part.as_str(), *each)));
        } else {
            let product = Product::new(&name)
                .lead_time(lead_time)
                .demand(Demand::poisson(random.random_range(0.2..9.0)));
            let product = match random.random_range(0..6) {
                0 => product.rewards([1.0, 2.0]),
                _ => product.reward(random.random_range(1..4).into()).window(random.random_range(0..4)),
            };
            builder.product(lines.iter().fold(product, |own, (part, each)| own.uses(part.as_str(), *each)));
        }
        bill.insert(name, lines);
    }
    (builder.build().unwrap(), bill)
}

/// A made item costs what its parts do.
fn cost(system: &AtoSystem, bill: &Bill, item: &str) -> f64 {
    match bill.get(item) {
        Some(parts) => parts.iter().map(|(part, each)| each * cost(system, bill, part)).sum(),
        None => system.component(system.component_id(item).unwrap()).unwrap().cost(),
    }
}

/// With stock of about half the items.
fn plan_with_levels(system: &AtoSystem, bill: &Bill, random: &mut ChaCha8Rng) -> Plan {
    let mut level = |most: u64| random.random_range(0..most) * random.random_range(0..2);
    let empty = Plan::empty(Sharing::shared(system));
    let plan = Plan::new(Sharing::shared(system), Vec::from_iter(empty.pools().map(|_| level(200)))).unwrap();
    bill.keys().fold(plan, |plan, item| plan.with_made_level(item, level(40)).unwrap())
}

/// Sales up to the start, which rise and fall.
fn history(system: &AtoSystem, period: Period, random: &mut ChaCha8Rng) -> History {
    let mut sales = |mean: f64| {
        (0..28)
            .map(|at| {
                Some((mean * (1.5 + (f64::from(at) / 3.0).sin()) * random.random_range(0.5..1.5)) as u64 + 1)
            })
            .collect::<Vec<_>>()
    };
    let products: Vec<_> =
        system.products().map(|product| (product.name(), sales(product.mean_demand()))).collect();
    History::new(period, &(START - (28 * days(period)).days()).to_string(), products).unwrap()
}

fn days(period: Period) -> i64 {
    if period == Period::Week { 7 } else { 1 }
}

/// In any formulation, with levels from nothing to plenty.
fn plan(system: &AtoSystem, random: &mut ChaCha8Rng) -> Plan {
    let sharing = match random.random_range(0..3) {
        0 => Sharing::shared(system),
        1 => Sharing::dedicated(system),
        _ => Sharing::grouped(system, [system.products().map(|product| product.id()).take(2)]).unwrap(),
    };
    let empty = Plan::empty(sharing.clone());
    Plan::new(
        sharing,
        empty
            .pools()
            .map(|pool| (pool.pipeline_stock() * [0.0, 0.5, 1.0, 1.4][random.random_range(0..4)]) as u64),
    )
    .unwrap()
}

#[derive(Clone)]
struct OpenOrder {
    product: String,
    units: u64,
    placed: Date,
    due: Option<Date>,
    priority: Option<u32>,
}

/// What an ERP would hold. It does only what the worklists say, and its suppliers are punctual.
struct BookKeeper {
    system: AtoSystem,
    period: Period,
    calendar: Calendar,
    today: Date,
    /// Parts, the sub-assembly and finished goods.
    stock: BTreeMap<String, f64>,
    /// Work orders too.
    purchases: Vec<(String, f64, Date)>,
    orders: BTreeMap<String, OpenOrder>,
}

impl BookKeeper {
    fn position(&self) -> Position {
        let mut books = Position::dated(self.period, self.today.to_string()).calendar(self.calendar.clone());
        for (item, &quantity) in &self.stock {
            books = match self.system.component_id(item) {
                Ok(part) => books.on_hand(part, quantity),
                Err(_) => books.assembled(item, quantity),
            };
        }
        for (part, quantity, due) in &self.purchases {
            books = match self.system.component_id(part) {
                Ok(part) => books.open_purchase(Purchase::new("", part, *quantity).due_on(due.to_string())),
                Err(_) => books.work_order(WorkOrder::new(part, *quantity).due_on(due.to_string())),
            };
        }
        for (id, open) in &self.orders {
            let order = Order::new(id, self.system.product_id(&open.product).unwrap(), open.units)
                .placed_on(open.placed.to_string());
            let order = open.due.into_iter().fold(order, |order, due| order.due_on(due.to_string()));
            books = books.open_order(open.priority.into_iter().fold(order, Order::priority));
        }
        books
    }

    fn order(&mut self, product: &str, units: u64) -> &mut OpenOrder {
        let order =
            OpenOrder { product: product.into(), units, placed: self.today, due: None, priority: None };
        let id = (0..)
            .map(|line| format!("{}/{line}", self.today))
            .find(|id| !self.orders.contains_key(id))
            .unwrap();
        self.orders.entry(id).or_insert(order)
    }

    fn take_orders(&mut self, random: &mut ChaCha8Rng, has_due_dates: bool, has_priorities: bool) {
        let (system, period, today) = (self.system.clone(), self.period, self.today);
        for product in system.products().flat_map(|product| [product; 2]) {
            let most = product.mean_demand() * if random.random_bool(0.1) { 8.0 } else { 1.5 };
            let order = self.order(product.name(), random.random_range(0..=most as u64));
            order.placed -= random.random_range(0..days(period)).days();
            order.due = (has_due_dates && random.random_bool(0.4))
                .then(|| today + random.random_range(-2..12 * days(period)).days());
            order.priority = (has_priorities && random.random_bool(0.4)).then(|| random.random_range(1..4));
        }
        self.orders.retain(|_, open| open.units > 0);
    }

    /// `promised` has each order's last date.
    fn assert_no_promise_slips(&self, list: &Worklist, promised: &mut BTreeMap<String, String>) {
        assert_eq!(list.promises.len(), self.orders.len());
        for promise in &list.promises {
            let before = promised.insert(promise.order.clone(), promise.date.clone());
            let is_told = list.displaced.iter().any(|moved| moved.order == promise.order);
            let holds = is_told || before.as_ref().is_none_or(|before| *before >= promise.date);
            assert!(promise.date >= list.today && holds, "{promise:?} was {before:?} on {}", list.today);
        }
    }

    /// Starts the work and the builds. Each takes its own bought parts, and the picks have the made ones.
    fn release(&mut self, list: &Worklist, bill: &Bill) {
        let mut made_parts = BTreeMap::<&str, f64>::new();
        let builds = list.builds.iter().map(|made| (&made.product, made.units as f64));
        for (item, units) in list.work_orders.iter().map(|work| (&work.item, work.quantity)).chain(builds) {
            for (part, each) in &bill[item] {
                *self.stock.entry(part.clone()).or_default() -= each * units;
                if bill.contains_key(part) {
                    *made_parts.entry(part).or_default() += each * units;
                }
            }
        }
        for made in &list.shipments {
            *self.stock.entry(made.product.clone()).or_default() -= made.units as f64;
            *made_parts.entry(&made.product).or_default() += made.units as f64;
        }
        assert_eq!(made_parts, list.picks.iter().map(|pick| (&*pick.item, pick.quantity)).collect());
        for work in &list.work_orders {
            match work.due == work.start {
                true => *self.stock.entry(work.item.clone()).or_default() += work.quantity,
                false => self.purchases.push((work.item.clone(), work.quantity, work.due.parse().unwrap())),
            }
        }
        self.close_orders(list);
    }

    fn buy(&mut self, list: &Worklist) {
        self.purchases.extend(
            list.purchases.iter().map(|buy| (buy.component.clone(), buy.quantity, buy.due.parse().unwrap())),
        );
    }

    /// Takes out what was picked, and the parts of all that was built without it.
    fn build(&mut self, list: &Worklist) {
        let mut change = |item: &str, units: f64| *self.stock.entry(item.into()).or_default() += units;
        for made in &list.builds {
            let product = self.system.product(self.system.product_id(&made.product).unwrap()).unwrap();
            product.components().for_each(|(part, each)| change(part.name(), -each * made.units as f64));
        }
        for pick in &list.picks {
            change(&pick.item, -pick.quantity);
            [("C0", 1.0), ("C1", 2.0)]
                .iter()
                .filter(|_| pick.item == MODULE)
                .for_each(|(part, each)| change(part, each * pick.quantity));
        }
        self.close_orders(list);
    }

    fn close_orders(&mut self, list: &Worklist) {
        assert!(self.stock.values().all(|&units| units >= 0.0), "{:?}", self.stock);
        for made in list.builds.iter().chain(&list.shipments) {
            let open = self.orders.get_mut(&made.order).unwrap();
            open.units = open.units.checked_sub(made.units).unwrap();
        }
        self.orders.retain(|_, open| open.units > 0);
    }

    fn advance(&mut self) {
        self.today += days(self.period).days();
        for (part, quantity, _) in self.purchases.extract_if(.., |purchase| purchase.2 <= self.today) {
            *self.stock.entry(part).or_default() += quantity;
        }
    }

    /// What a part would have over its level, if every open order were built at once and nothing was on the shelf.
    fn surplus(&self, part: &str, plan: &Plan) -> f64 {
        let coming: f64 =
            self.purchases.iter().filter(|purchase| purchase.0 == part).map(|purchase| purchase.1).sum();
        let need = |open: &OpenOrder| {
            let product = self.system.product(self.system.product_id(&open.product).unwrap()).unwrap();
            product
                .components()
                .filter(|(own, _)| own.name() == part)
                .map(|(_, each)| each * open.units as f64)
                .sum::<f64>()
        };
        let level = plan.level(self.system.component_id(part).unwrap()).unwrap() as f64;
        self.stock.get(part).unwrap_or(&0.0) + coming - self.orders.values().map(need).sum::<f64>() - level
    }
}

fn assert_sums_add_up(list: &Worklist) {
    for buy in list.purchases.iter().chain(&list.later_purchases) {
        let needed = buy.level - buy.in_made_stock + buy.required - buy.required_later - buy.consumed;
        assert!(
            (needed - buy.on_hand - buy.on_order + buy.too_late + buy.rounding - buy.quantity).abs() < 1e-9,
            "{buy:?}"
        );
        assert!(
            (0.0..=buy.on_order).contains(&buy.too_late) && buy.rounding >= 0.0 && buy.delivery <= buy.due,
            "{buy:?}"
        );
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn nothing_is_bought_twice_and_no_promise_slips(seed: u64, is_weekly: bool, is_forecast: bool, has_due_dates: bool, has_priorities: bool) {
        let (random, period) = (&mut ChaCha8Rng::seed_from_u64(seed), if is_weekly { Period::Week } else { Period::Day });
        let mut system = system(random);
        if is_forecast {
            let history = history(&system, period, random);
            system = history.forecast(history.horizon(&system)).unwrap().apply(&system).unwrap();
        }
        let plan = plan(&system, random);
        let items = system.components().map(|part| (part.name(), 80)).chain([(MODULE, 9), ("P0", 5)]);
        let stock = items.map(|(name, most)| (name.into(), f64::from(random.random_range(0..most) * random.random_range(0..2)))).collect();
        let calendar = if !is_weekly && random.random_bool(0.5) { Calendar::new().closed_on(5).closed_on(6).working_lead_times(random.random()) } else { Calendar::new() };
        let mut books = BookKeeper { system: system.clone(), period, calendar, today: START, stock, purchases: Vec::new(), orders: BTreeMap::new() };
        let mut promised = BTreeMap::<String, String>::new();
        for _ in 0..24 {
            books.take_orders(random, has_due_dates, has_priorities);
            let list = books.position().worklist(&plan).unwrap();
            assert_sums_add_up(&list);
            books.assert_no_promise_slips(&list, &mut promised);
            prop_assert!(has_priorities || list.displaced.is_empty());

            books.buy(&list);
            let again = books.position().worklist(&plan).unwrap();
            prop_assert_eq!(&again.purchases, &[]);
            prop_assert_eq!(&again.builds, &list.builds);
            // Under steady levels, a part that was bought is left with less than one lot over its level and its orders.
            for buy in list.purchases.iter().filter(|buy| !is_forecast && buy.too_late == 0.0) {
                let part = system.component(system.component_id(&buy.component).unwrap()).unwrap();
                prop_assert!(books.surplus(&buy.component, &plan) < (part.lot_size() + part.min_order()) as f64, "{buy:?}");
            }
            prop_assert!(list.purchases.iter().all(|buy| buy.too_late == 0.0), "{:?}", list.purchases);
            books.build(&list);
            prop_assert!(list.promises.iter().all(|promise| promise.date > list.today || !books.orders.contains_key(&promise.order)));
            books.advance();
        }
    }

    #[test]
    fn no_work_is_released_twice_and_no_promise_slips(seed: u64, is_weekly: bool, is_forecast: bool, has_due_dates: bool, has_priorities: bool) {
        let (random, period) = (&mut ChaCha8Rng::seed_from_u64(seed), if is_weekly { Period::Week } else { Period::Day });
        let (mut system, bill) = system_with_levels(random, !has_due_dates);
        if is_forecast {
            let history = history(&system, period, random);
            system = history.forecast(history.horizon(&system)).unwrap().apply(&system).unwrap();
        }
        let plan = plan_with_levels(&system, &bill, random);
        let items = system.components().map(|part| part.name()).chain(bill.keys().map(String::as_str));
        let stock = items.map(|name| (name.into(), f64::from(random.random_range(0..80) * random.random_range(0..2)))).collect();
        let calendar = if !is_weekly && random.random_bool(0.5) { Calendar::new().closed_on(5).closed_on(6).working_lead_times(random.random()) } else { Calendar::new() };
        let mut books = BookKeeper { system, period, calendar, today: START, stock, purchases: Vec::new(), orders: BTreeMap::new() };
        let mut promised = BTreeMap::new();
        for _ in 0..24 {
            books.take_orders(random, has_due_dates, has_priorities);
            let list = books.position().worklist(&plan).unwrap();
            assert_sums_add_up(&list);
            books.assert_no_promise_slips(&list, &mut promised);
            prop_assert!(has_priorities || list.displaced.is_empty());

            books.buy(&list);
            books.release(&list, &bill);
            prop_assert!(list.promises.iter().all(|promise| promise.date > list.today || !books.orders.contains_key(&promise.order)));
            let again = books.position().worklist(&plan).unwrap();
            prop_assert_eq!((&again.purchases, &again.work_orders), (&Vec::new(), &Vec::new()), "on {}", list.today);
            books.assert_no_promise_slips(&again, &mut promised);
            books.advance();
        }
    }

    /// A new one remembers when each refill was called for, and that must not move a promise either.
    #[test]
    fn a_controller_keeps_its_promises_through_all_levels(seed: u64, has_due_dates: bool, is_taken_over: bool) {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let (system, bill) = system_with_levels(random, !has_due_dates);
        let plan = plan_with_levels(&system, &bill, random);
        let books = Position::new(9).work_order(WorkOrder::new("A0", 7.0).due(10)).assembled("P0", random.random_range(0..60).into());
        let mut controller = if is_taken_over || has_due_dates { Controller::start(&plan, &books).unwrap() } else { Controller::new(&plan) };
        controller.await_receipts(false);
        let mut promised = BTreeMap::new();
        for _ in 0..24 {
            let now = controller.period();
            let orders = system.products().map(|product| {
                let order = Order::new(format!("{now}/{}", product.name()), product.id(), random.random_range(1..15));
                if has_due_dates && random.random_bool(0.4) { order.due(now + random.random_range(0..12)) } else { order }
            });
            let step = controller.step_orders(&Vec::from_iter(orders)).unwrap();
            prop_assert_eq!(&step.moved.iter().find(|moved| moved.to > moved.from), &None);
            prop_assert!(controller.books().all(|(_, books)| books.on_hand >= books.committed && books.committed >= 0.0));
            if random.random_bool(0.2) {
                prop_assert_eq!(controller.apply([]).unwrap().into_iter().find(|moved| moved.to > moved.from), None);
            }
            for promise in controller.promises() {
                let before = promised.insert(promise.order.clone(), promise.due);
                prop_assert!(promise.due > now && before.is_none_or(|before| before >= promise.due), "{promise:?} was {before:?} in {now}");
            }
            #[cfg(feature = "serde")]
            {
                let mut restored = ato::io::parse_controller(&system, &ato::io::to_json(&controller).unwrap()).unwrap();
                let demand = vec![5; system.products().len()];
                prop_assert_eq!(restored.promises(), controller.promises());
                prop_assert_eq!(restored.step(&demand).unwrap(), controller.clone().step(&demand).unwrap());
            }
        }
    }

    /// A program that takes over the books is told to buy what the worklist says, and so buys nothing twice either.
    #[test]
    fn a_controllers_first_step_is_the_worklist(seed: u64) {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let system = system(random);
        let (plan, mut books) = (plan(&system, random), Position::dated(Period::Week, START.to_string()));
        for part in system.components() {
            let purchase = Purchase::new("PO", part.id(), random.random_range(0..40).into()).due_on((START + random.random_range(1..99).days()).to_string());
            books = books.on_hand(part.id(), random.random_range(0..40).into()).open_purchase(purchase);
        }
        let orders: Vec<Order> = system.products().map(|product| Order::new("SO", product.id(), random.random_range(1..30))).collect();
        let list = orders.iter().cloned().fold(books.clone(), Position::open_order).worklist(&plan).unwrap();
        let mut controller = Controller::start(&plan, &books).unwrap();
        let step = controller.step_orders(&orders).unwrap();
        let bought = step.orders.iter().map(|order| (system.component(order.component).unwrap().name(), order.quantity));
        prop_assert_eq!(Vec::from_iter(bought), Vec::from_iter(list.purchases.iter().map(|buy| (&*buy.component, buy.quantity))));
        let mut dates: BTreeMap<_, _> = controller.promises().into_iter().map(|promise| (promise.product, promise.due)).collect();
        for (&product, &due) in &dates {
            let name = system.product(product).unwrap().name();
            prop_assert_eq!(Some(list.promises.iter().find(|own| own.product == name).unwrap().date.clone()), controller.date(due));
        }
        // Its own books keep those promises.
        controller.await_receipts(false);
        while !dates.is_empty() {
            controller.apply([]).unwrap();
            controller.step_orders(&[]).unwrap();
            let later: BTreeMap<_, _> = controller.promises().into_iter().map(|promise| (promise.product, promise.due)).collect();
            prop_assert!(later.iter().all(|(product, due)| *due <= dates[product]), "{later:?} after {dates:?}");
            dates = later;
        }
    }
}

proptest! {
    #![proptest_config(seeded(4))]

    #[test]
    fn a_backtest_makes_what_the_worklists_would(seed: u64, is_forecast: bool) {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let (system, bill) = system_with_levels(random, false);
        let history = history(&system, Period::Week, random);
        let model = if is_forecast { DemandModel::Forecast } else { DemandModel::Resampled };
        let outcome = Backtest::new(Saa::new(&system).effort(0.1), &history, 18).demand_model(model).least_budget(0.8).unwrap();
        let periods: Vec<_> = outcome.periods().collect();
        let parts = system.components().map(|part| (part.name().into(), periods[0].plan.level(part.id()).unwrap() as f64));
        let stock = parts.chain(periods[0].plan.made_stock().map(|made| (made.item.into(), made.level as f64))).collect();
        let today = periods[0].date.parse().unwrap();
        let mut books = BookKeeper { system: system.clone(), period: Period::Week, calendar: Calendar::new(), today, stock, purchases: Vec::new(), orders: BTreeMap::new() };
        for pair in periods.windows(2) {
            books.advance();
            system.products().zip(pair[0].demand).filter(|(_, units)| **units > 0).for_each(|(product, &units)| _ = books.order(product.name(), units));
            let list = books.position().worklist(pair[1].plan).unwrap();
            books.buy(&list);
            books.release(&list, &bill);
            let on_hand: f64 = books.stock.iter().map(|(item, units)| cost(&system, &bill, item) * units).sum();
            prop_assert!((on_hand - pair[0].on_hand_cost).abs() < 1e-6);
        }
    }

    #[test]
    fn a_backtest_buys_what_the_worklists_would(seed: u64, is_dedicated: bool, is_forecast: bool) {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let system = system(random);
        let history = history(&system, Period::Week, random);
        let saa = Saa::new(&system).formulation(if is_dedicated { Formulation::Dedicated } else { Formulation::Shared }).effort(0.2);
        let model = if is_forecast { DemandModel::Forecast } else { DemandModel::Resampled };
        let outcome = Backtest::new(saa, &history, 14).demand_model(model).least_budget(0.8).unwrap();
        let periods: Vec<_> = outcome.periods().collect();
        let stock = system.components().map(|part| (part.name().into(), periods[0].plan.level(part.id()).unwrap() as f64)).collect();
        let today = periods[0].date.parse().unwrap();
        let mut books = BookKeeper { system: system.clone(), period: Period::Week, calendar: Calendar::new(), today, stock, purchases: Vec::new(), orders: BTreeMap::new() };
        for pair in periods.windows(2) {
            // A period's demand is seen at the start of the next, and is bought for under that one's plan.
            books.advance();
            system.products().zip(pair[0].demand).filter(|(_, units)| **units > 0).for_each(|(product, &units)| _ = books.order(product.name(), units));
            let list = books.position().worklist(pair[1].plan).unwrap();
            let bought = pair[0].purchases.iter().map(|order| (system.component(order.component).unwrap().name(), order.quantity));
            prop_assert_eq!(Vec::from_iter(bought), Vec::from_iter(list.purchases.iter().map(|buy| (&*buy.component, buy.quantity))));
            books.buy(&list);
            books.build(&list);
            let on_hand: f64 = system.components().map(|part| part.cost() * books.stock[part.name()]).sum();
            prop_assert!((on_hand - pair[0].on_hand_cost).abs() < 1e-6);
        }
    }
}
