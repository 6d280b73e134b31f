//! The day's worklist matches the controller, and an ERP's rule on exported levels orders what it does.

use std::collections::BTreeMap;

use ato::io::{Day, Field, Importer, Period, Worklist};
use ato::operation::{Controller, Order};
use ato::report::{self, Levels, Report};
use ato::{Component, Plan};
use jiff::ToSpan;
use proptest::prelude::*;

use crate::disruptions::{plan_of, workshop};
use crate::oracle::seeded;
use crate::support::{Folder, assert_refused};

fn worklist(plan: &Plan, today: &str, [stock, purchases, orders]: [&str; 3]) -> ato::Result<Worklist> {
    let folder = Folder::new();
    let day = Day::new(Importer::new(folder.file("stock.csv", stock)).period(Period::Day)).today(today);
    day.purchases(folder.file("purchases.csv", purchases)).orders(folder.file("orders.csv", orders)).run(plan)
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn day_after_day_it_is_the_controller(is_dedicated: bool, lot in 1..12_u64, demands in proptest::collection::vec([0..9_u64, 0..6_u64], 12)) {
        // Books do not say which pool holds what, so with several only the purchases of single units match.
        let system = workshop(if is_dedicated { 1 } else { lot }, 1);
        let plan = plan_of(&system, is_dedicated);
        let (mut controller, date) = (Controller::new(&plan), |period: u64| jiff::civil::date(2026, 3, 2) + (period as i64).days());
        let mut stock: BTreeMap<String, f64> = controller.books().map(|(part, books)| (part.name().into(), books.on_hand)).collect();
        let (mut purchases, mut open) = (Vec::<(String, f64, String)>::new(), Vec::<(String, &str, u64, String)>::new());
        for (period, demand) in (0..).zip(demands) {
            let today = date(period).to_string();
            purchases.extract_if(.., |purchase| purchase.2 == today).for_each(|(part, quantity, _)| *stock.get_mut(&part).unwrap() += quantity);
            let lines = || system.products().zip(demand);
            open.extend(lines().map(|(product, units)| (format!("SO-{period}"), product.name(), units, today.clone())));
            let step = controller.step_orders(&lines().map(|(product, units)| Order::new(format!("SO-{period}"), product.id(), units)).collect::<Vec<_>>()).unwrap();

            let tables = [
                stock.iter().fold("component,quantity\n".to_owned(), |text, (part, units)| text + &format!("{part},{units}\n")),
                purchases.iter().fold("component,quantity,due\n".into(), |text, (part, units, due)| text + &format!("{part},{units},{due}\n")),
                open.iter().fold("order,product,quantity,date\n".into(), |text, (id, product, units, date)| text + &format!("{id},{product},{units},{date}\n")),
            ];
            let list = worklist(&plan, &today, tables.each_ref().map(String::as_str)).unwrap();
            prop_assert_eq!(&list.warnings, &[]);
            let bought: Vec<_> = list.purchases.iter().map(|buy| (buy.component.clone(), buy.quantity, buy.due.clone())).collect();
            let ordered = step.orders.iter().map(|order| (system.component(order.component).unwrap().name().to_owned(), order.quantity, date(order.due).to_string()));
            prop_assert_eq!(&bought, &ordered.collect::<Vec<_>>());
            if !is_dedicated {
                let name = |product| system.product(product).unwrap().name();
                let built: BTreeMap<_, _> = list.builds.iter().map(|made| ((&made.order, &*made.product), made.units)).collect();
                prop_assert_eq!(built, step.assembled.iter().map(|made| ((&made.order, name(made.product)), made.units)).collect());
                for promise in controller.promises() {
                    let own = list.promises.iter().find(|own| Some(&own.order) == promise.order.as_ref() && own.product == name(promise.product));
                    prop_assert_eq!(&own.unwrap().date, &date(promise.due).to_string());
                }
            }
            purchases.extend(bought);
            for made in &list.builds {
                open.iter_mut().find(|line| (&line.0, line.1) == (&made.order, &*made.product)).unwrap().2 -= made.units;
                for (part, each) in system.product(system.product_id(&made.product).unwrap()).unwrap().components() {
                    *stock.get_mut(part.name()).unwrap() -= each * made.units as f64;
                }
            }
            prop_assert!(stock.values().all(|&units| units >= 0.0));
        }
    }
}

#[test]
fn an_erps_exports_are_ordinary() {
    let plan = plan_of(&workshop(10, 1), false);
    let stock = "Item Code;Warehouse;Actual Qty\n[F] frame;North;3\nframe;South;1\nbolt;North;90\nglue;North;-2\nmop;North;4\n";
    let purchases = "PO Number,Order Date,Item,Quantity,Received Qty,Expected Arrival,Status\nP-1,2026-02-01,frame,9,5,2026-02-25,Open\nP-2,2026-02-01,glue,5,0,2026-03-03,Cancelled\n";
    let orders = "Order No,Item,Qty,Order Date\n=S1,stool,7,2026-02-27\n<b>S2,bench,1,2026-03-09\n";
    let list = worklist(&plan, "2026-03-02", [stock, purchases, orders]).unwrap();
    let warned = list.warnings.iter().map(ToString::to_string).collect::<String>();
    for part in
        ["overdue: frame", "negative: glue", "does not have: mop", "several rows", "after today: <b>S2"]
    {
        assert!(warned.contains(part), "{part} is not in {warned}");
    }
    assert_eq!(
        list.purchases.iter().map(|buy| (&*buy.component, buy.quantity, buy.cost)).collect::<Vec<_>>(),
        [("frame", 24.0, 216.0), ("glue", 3.5, 7.0)]
    );
    let promised: Vec<_> = list
        .promises
        .iter()
        .map(|promise| (promise.units, &*promise.date, promise.waits_for.as_deref()))
        .collect();
    assert_eq!(
        (list.builds[0].units, promised),
        (4, vec![(7, "2026-03-03", Some("frame")), (1, "2026-03-06", Some("frame"))])
    );
    assert_eq!(
        (&*list.chase[0].purchases[0], &*list.chase[0].due, list.chase[0].reward_held_up),
        ("P-1", "2026-02-25", 9.0)
    );
    assert_eq!((&*list.excess[0].component, list.excess[0].quantity), ("bolt", 23.0));

    let folder = Folder::new();
    report::export_worklist(&list, folder.path().join("day.xlsx")).unwrap();
    report::export_worklist(&list, folder.path().join("day.csv")).unwrap();
    assert!(std::fs::read_to_string(folder.path().join("day.csv")).unwrap().contains("\"'=S1\""));
    assert!(!Report::of_worklist(&list).html().contains("<b>"));

    let with = |tables| worklist(&plan, "2026-03-02", tables);
    assert_refused(with(["Item,Qty\nmop,4\n", purchases, orders]), &["stock.csv", "none of its components"]);
    assert_refused(
        with([stock, "Item,Qty,Order Date\nframe,4,2026-02-01\n", orders]),
        &["purchases.csv", "column due"],
    );
    assert_refused(
        with([stock, purchases, "order,product,quantity,date\nS,stool,1.5,2026-03-02\n"]),
        &["line 2", "whole"],
    );
}

#[test]
fn only_what_is_open_counts() {
    let plan = plan_of(&workshop(1, 1), false);
    let (stock, no_purchases, no_orders) =
        ("Item,Qty\n[F] frame,0\n", "Item,Qty,Due\n", "Order,Item,Qty,Date\n");
    let frames =
        |list: &Worklist| list.purchases.iter().find(|buy| buy.component == "frame").unwrap().quantity;
    let level = frames(&worklist(&plan, "2026-03-02", [stock, no_purchases, no_orders]).unwrap());
    // A table's further columns and cells, the frames that it leaves open, and its warning.
    let purchases = [
        ("Due,Status", "2026-03-03,Closed", 0.0, ""),
        ("Due,Status", "2026-03-03,Shipped", 8.0, ""),
        ("Due,Qty Shipped", "2026-03-03,3", 8.0, "Qty Shipped"),
        ("Due,% Received", "2026-03-03,50", 8.0, "% Received"),
        ("Due,Open Qty,Qty Received", "2026-03-03,5,3", 5.0, ""),
        ("Due,Qty Received", ",8", 0.0, ""),
        ("Due,UoM", "2026-03-03,Crate", 8.0, "frame (Crate)"),
        ("Due,UoM", "2026-03-03,Pack of 2", 16.0, ""),
        ("Due,UoM", "2026-03-03,Each", 8.0, ""),
        ("Due", "2099-12-31", 0.0, "over a year later"),
    ];
    let orders = [
        ("Status", "Delivered", 0.0, ""),
        ("Qty Shipped", "3", 5.0, ""),
        ("% Delivered", "50", 8.0, "% Delivered"),
    ];
    let check = |tables: [&str; 3], bought: f64, warning: &str| {
        let list = worklist(&plan, "2026-03-02", tables).unwrap();
        let warned: String = list.warnings.iter().map(ToString::to_string).collect();
        assert_eq!(frames(&list), bought, "{tables:?}");
        assert!(warned.contains(warning) && warned.is_empty() == warning.is_empty(), "{tables:?}: {warned}");
    };
    for (header, cells, open, warning) in purchases {
        check([stock, &format!("Item,Qty,{header}\nframe,8,{cells}\n"), no_orders], level - open, warning);
    }
    for (header, cells, open, warning) in orders {
        let orders = format!("Order,Item,Qty,Date,{header}\nS,stool,8,2026-03-02,{cells}\n");
        check([stock, no_purchases, &orders], level + open, warning);
    }
    assert_refused(
        worklist(&plan, "2026-03-02", ["Item,Qty\n", no_purchases, no_orders]),
        &["none of its components"],
    );

    let folder = Folder::new();
    let importer = Importer::new(folder.file("stock.csv", stock)).column(Field::Quantity, "Open Qty");
    let table = "Item,Open Qty,Qty Received,Due\nframe,5,3,2026-03-03\nframe,-1,0,2026-03-03\n";
    let day = Day::new(importer.ignore_returns(true)).purchases(folder.file("purchases.csv", table));
    assert_eq!(frames(&day.today("2026-03-02").run(&plan).unwrap()), level - 5.0);
}

#[test]
fn a_new_lead_time_keeps_the_spread_of_a_history() {
    let mut builder = workshop(1, 1).edit();
    builder.change_component("frame", |part| part.lead_time_history([1, 3, 8])).unwrap();
    let system = builder.build().unwrap();
    let changed = |change: fn(Component) -> Component| {
        let mut builder = system.edit();
        builder.change_component("frame", change).unwrap();
        let system = builder.build().unwrap();
        let frame = system.components().find(|part| part.name() == "frame").unwrap();
        (frame.lead_time(), frame.lead_time_history().map(<[u32]>::to_vec))
    };
    assert_eq!(changed(|part| part.lead_time(6)), (6, Some(vec![3, 5, 10])));
    assert_eq!(changed(|part| part.lot_size(2)), (4, Some(vec![1, 3, 8])));
    assert_eq!(changed(|part| part.lead_time_sd(1.0)), (4, None));
}

/// By component: the numbers in its exported row.
fn exported(plan: &Plan, levels: &Levels, version: Option<u32>) -> (Vec<Vec<f64>>, Vec<String>) {
    let folder = Folder::new();
    let path = folder.path().join("levels.csv");
    let lost = version
        .map_or_else(
            || report::export_levels(plan, levels, &path),
            |version| report::export_levels_for(plan, levels, version, &path),
        )
        .unwrap();
    let text = std::fs::read_to_string(folder.path().join("levels.csv")).unwrap();
    (
        text.lines()
            .skip(1)
            .map(|row| row.split(',').filter_map(|cell| cell.parse().ok()).collect())
            .collect(),
        lost,
    )
}

#[test]
fn each_erps_rule_orders_what_the_controller_does() {
    type Rule<'a> = &'a dyn Fn(&[f64], f64) -> f64;
    let in_lots: fn(f64, f64) -> f64 =
        |units, lot| if lot > 0.0 { (units / lot).ceil() * lot } else { units };
    let erpnext = Levels::ErpNext { warehouse: "Stores".into() };
    // ERPNext rounds a request up in a whole unit of measure. In any other, a second request follows the first.
    let at_or_below = |row: &[f64], projected: f64| {
        let request =
            |projected: f64| if projected <= row[0] + 1e-9 { row[1].max(row[0] - projected) } else { 0.0 };
        if row[1] >= 1.0 {
            request(projected).ceil()
        } else {
            request(projected) + request(projected + request(projected))
        }
    };
    let rounding_down = |row: &[f64], forecast: f64| {
        let wanted = row[1] - forecast;
        if forecast < row[0] { wanted - if row[2] > 0.0 { wanted % row[2] } else { 0.0 } } else { 0.0 }
    };
    // The planner sets version 19's multiple, as the warning asks. Only bolts have a level of 28.
    let by_packaging = |row: &[f64], forecast: f64| {
        if forecast < row[0] {
            in_lots(row[1] - forecast, if row[0] == 28.0 { 40.0 } else { 0.0 })
        } else {
            0.0
        }
    };
    let below = |lot: usize| {
        move |row: &[f64], forecast: f64| {
            if forecast < row[0] { in_lots(row[1] - forecast, row[lot]) } else { 0.0 }
        }
    };
    let odoo = Levels::Odoo { location: None };
    let rules: [(&Levels, Option<u32>, Rule<'_>); 7] = [
        (&odoo, None, &by_packaging),
        (&odoo, Some(16), &below(2)),
        (&odoo, Some(17), &below(2)),
        (&odoo, Some(18), &rounding_down),
        (&odoo, Some(19), &by_packaging),
        (&Levels::Plain, None, &below(3)),
        (&erpnext, None, &at_or_below),
    ];
    let system = workshop(40, 1);
    let plan = plan_of(&system, false);
    for (levels, version, rule) in rules {
        let (rows, mut controller, mut forecasts) =
            (exported(&plan, levels, version).0, Controller::new(&plan), [23.0, 28.0, 3.0]);
        for period in 0..60_u64 {
            let demand = [period * period % 7, 2 * (period % 3)];
            let [stools, benches] = demand.map(|units| units as f64);
            let mut ordered = [0.0; 3];
            controller
                .step(&demand)
                .unwrap()
                .orders
                .iter()
                .for_each(|order| ordered[order.component.index()] = order.quantity);
            for (part, used) in
                [stools + 2.0 * benches, 4.0 * stools + 2.0 * benches, 0.5 * benches].into_iter().enumerate()
            {
                let by_rule = rule(&rows[part], forecasts[part] - used);
                assert!((by_rule - ordered[part]).abs() < 1e-9, "{levels:?} {version:?} in period {period}");
                forecasts[part] += ordered[part] - used;
            }
        }
    }
    assert_eq!(exported(&plan, &odoo, Some(19)).0[1].len(), 2);
    assert!(exported(&plan, &odoo, None).1.concat().contains("bolt: Odoo 19 rounds"));
    assert_refused(report::export_levels_for(&plan, &odoo, 15, "levels.csv"), &["16, 17, 18 or 19"]);
    let lost = exported(&plan_of(&workshop(40, 2), true), &erpnext, None).1.concat();
    assert!(
        [
            "frame, bolt: pools are added up",
            "glue: the rule has no review",
            "bolt: a request",
            "other warehouses"
        ]
        .iter()
        .all(|part| lost.contains(part)),
        "{lost}"
    );
}

#[test]
fn priorities_and_sites_are_read_as_erps_write_them() {
    let plan = plan_of(&workshop(1, 1), false);
    let product = plan.system().products().next().unwrap();
    let run = |header: &str, sites: [&str; 2], [old, new]: [&str; 2]| {
        let row = |(at, (part, each)): (usize, (ato::bom::ComponentInfo<'_>, f64))| {
            format!("{},{each},{}\n", part.name(), sites[at.min(1)])
        };
        let stock = format!("component,quantity,{header}\n")
            + &product.components().enumerate().map(row).collect::<String>();
        let name = product.name();
        let orders = format!(
            "order,product,quantity,date,Customer Priority\nold,{name},1,2026-03-01,{old}\nnew,{name},1,2026-03-02,{new}\n"
        );
        worklist(&plan, "2026-03-02", [&stock, "component,quantity,due\n", &orders]).unwrap().builds.remove(0)
    };
    for pair in [
        ["0 - Normal", "1 - Urgent"],
        ["2 - Low", "1 - High"],
        ["Urgent", "Very Urgent"],
        ["", "High priority"],
    ] {
        assert_eq!(run("Site", ["N", "N"], pair).order, "new", "{pair:?}");
    }
    for (header, sites, is_split) in [
        ("Site ID", ["North", "South"], true),
        ("Warehouse", ["EU/Berlin", "EU/Madrid"], true),
        ("Warehouse Name", ["North", "NORTH"], false),
        ("Location", ["A-01-01", "A-02-03"], false),
        ("Location", ["WH/Stock/Shelf 1", "WH/Input"], false),
    ] {
        assert_eq!(!run(header, sites, ["", ""]).sites.is_empty(), is_split, "{sites:?}");
    }
}
