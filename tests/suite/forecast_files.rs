//! Forecasts and backtests through files and the command.

use ato::forecast::{History, Period};
use ato::io::{DemandModel, Importer};

use crate::command::{ato, json, number};
use crate::support::{Folder, assert_refused};

/// A folder with the seasonal example, and the model's path.
fn example() -> (Folder, String) {
    let folder = Folder::new();
    let model = folder.path().join("bikes").display().to_string();
    assert!(ato(&["init", "--seasonal", &model]).status.success());
    (folder, model)
}

fn warnings(arguments: &[&str]) -> String {
    String::from_utf8(ato(arguments).stderr).unwrap()
}

/// The forecast of P from a table, for the three months after 2025, with every warning.
fn read(table: &str) -> ato::Result<(Vec<f64>, String)> {
    let history = History::new(Period::Month, "2025-01-01", ["P", "Q"].map(|name| (name, [Some(10); 12])))?;
    let folder = Folder::new();
    let table = Importer::new(folder.file("forecast.csv", table)).read_forecast(&history)?;
    let forecast = history.forecast_with(&table, 3)?;
    let warnings =
        table.warnings().iter().cloned().chain(forecast.warnings(None)).map(|warning| warning.to_string());
    Ok((forecast.products()[0].means().to_vec(), warnings.collect()))
}

#[test]
fn a_forecast_is_read_in_any_layout() {
    let tables = [
        "date,product,forecast\n2026-01-01,P,31\n2026-02-01,P,28\n2026-03-01,P,31\n",
        "Month;Item;Actual;Forecast Qty\nJan 2026;P;5;31,0\nFeb 2026;P;6;28\nMar 2026;P;7;31\n",
        "date,P\n2026-01-31,31\n2026-02-28,28\n2026-03-31,31\n",
        "product,2025-12,2026-01,2026-02,2026-03\nP,99,31,28,31\n",
        "period,P\n1,31\n2,28\n3,31\n",
        "date,P\n2026-01-01,90\n2026-04-01,5\n2026-07-01,5\n",
        "made,product,2026-01,2026-02,2026-03\n2025-11-20,P,9,9,31\n2026-01-05,P,31,28,\n",
        "run,date,product,quantity\n2025-11-20,2026-03-01,P,31\n2025-11-20,2026-01-01,P,9\n2025-12-20,2026-01-01,P,31\n2025-12-20,2026-02-01,P,28\n",
    ];
    let weeks = (0..14)
        .map(|week| format!("2026-W{},7\n", week + 1))
        .fold("week,P\n".to_owned(), |table, row| table + &row);
    for table in tables.into_iter().chain([&*weeks]) {
        assert_eq!(read(table).unwrap().0, [31.0, 28.0, 31.0], "{table}");
    }
}

#[test]
fn a_faulty_forecast_is_filled_in_or_refused() {
    let (means, said) = read("date,P,R\n2026-01-01,40,1\n").unwrap();
    assert_eq!(means, [40.0, 10.0, 10.0]);
    for words in ["for some products: Q", "history lacks: R", "ends early: P", "too few earlier forecasts"] {
        assert!(said.contains(words), "{said}");
    }
    assert_refused(read("date,P\n2024-01-01,40\n2024-02-01,4\n"), &["nothing", "2026-01-01"]);
    assert_refused(read("date,P\n2026-01-01,40\n2026-01-01,4\n"), &["line 3", "twice", "made"]);
    assert_refused(read("date,P\n2026-01-01,-4\n"), &["line 2", "-4"]);
}

#[test]
fn earlier_forecasts_give_their_own_errors() {
    let months = || (1..=12).map(|month| format!("2025-{month:02}-01")).chain(["2026-01-01".into()]);
    let rows = months().map(|date| format!("{date},{date},P,12\n{date},{date},Q,12\n"));
    let folder = Folder::new();
    let path = folder.file(
        "forecast.csv",
        rows.fold("forecast_date,date,product,forecast\n".to_owned(), |table, row| table + &row),
    );
    let history =
        History::new(Period::Month, "2025-01-01", ["P", "Q"].map(|name| (name, [Some(10); 12]))).unwrap();
    let forecast = history.forecast_with(&Importer::new(path).read_forecast(&history).unwrap(), 1).unwrap();
    assert_eq!((forecast.products()[0].error(), forecast.warnings(None)), (Some(0.2), Vec::new()));
}

#[test]
fn periods_out_of_stock_are_missing() {
    let tables = [
        "date,P\n2026-01-05,4\n2026-01-12,OOS\n2026-01-19,0\n",
        "date,product,quantity,Out of stock\n2026-01-05,P,4,\n2026-01-12,P,1,yes\n2026-01-19,P,0,no\n",
        "date,product,quantity,in_stock\n2026-01-05,P,4,True\n2026-01-12,P,0,False\n2026-01-19,P,0,True\n",
    ];
    for table in tables {
        let folder = Folder::new();
        folder.file("items.csv", "name,cost,lead_time,reward\nP,1,1,2\n");
        folder.file("demand.csv", table);
        let history = Importer::new(folder.path()).read().history().unwrap();
        assert_eq!(
            (history.units("P").unwrap(), &*history.date(3)),
            (&[Some(4), None, Some(0)][..], "2026-01-26")
        );
    }
}

#[test]
fn a_forecast_needs_a_dated_history() {
    let folder = Folder::new();
    folder.file("items.csv", "name,cost,lead_time,reward\nP,1,1,2\n");
    folder.file("demand.csv", "period,P\n1,4\n2,5\n");
    let forecast =
        |path: &std::path::Path| Importer::new(path).demand_model(DemandModel::Forecast).read().system();
    assert_refused(forecast(folder.path()), &["no dates", "add a column of dates"]);
    assert_refused(
        forecast("examples/models/zhang.toml".as_ref()),
        &["a dated history", "ato init --seasonal"],
    );
}

#[test]
fn the_example_goes_from_a_backtest_to_a_purchase_list() {
    let (folder, model) = example();
    let file = |name: &str| folder.path().join(name).display().to_string();
    let goal =
        ["--target-service", "0.95", "--minimise", "on-hand", "--formulation", "shared", "--effort", "0.2"];
    let on_forecast = [&goal[..], &["--demand-model", "forecast"]].concat();

    let backtest = json(
        &[
            &["backtest", &model, "--periods", "52", "--report", &file("b.html"), "--export", &file("b.csv")],
            &on_forecast[..],
        ]
        .concat(),
    );
    assert!(
        number(&backtest, "service_level") > 0.92
            && number(&backtest, "on_hand_cost") < number(&backtest["steady"], "on_hand_cost")
    );
    let history = backtest["history"].as_array().unwrap();
    assert_eq!(
        (history.len(), &history[51]["date"], &history[0]["stock"][0]["component"]),
        (52, &"2026-02-23".into(), &"Frame".into())
    );
    assert!(std::fs::read_to_string(file("b.html")).unwrap().matches("<svg").count() >= 3);

    let plan = json(&[&["solve", &model, "--export", &file("plan.json")], &on_forecast[..]].concat());
    let frame = &plan["schedule"][0]["stock"][0];
    assert_eq!((&plan["date"], plan.get("recent_service_level")), (&"2026-03-02".into(), None));
    approx::assert_abs_diff_eq!(
        number(frame, "forecast") + number(frame, "safety_stock"),
        number(frame, "level"),
        epsilon = 0.01
    );

    let stock = folder.file("stock.csv", "component,quantity\nFrame,10\n").display().to_string();
    for (today, period) in [("2026-03-02", 0), ("2026-03-17", 2)] {
        let order = ["order", &model, "--plan", &file("plan.json"), "--on-hand", &stock, "--today", today];
        let bought = json(&order)["purchases"]
            .as_array()
            .unwrap()
            .iter()
            .find(|buy| buy["component"] == "Frame")
            .cloned()
            .unwrap();
        assert_eq!(
            number(&bought, "quantity") + 10.0,
            number(&plan["schedule"][period]["stock"][0], "level")
        );
        let levels = [
            "levels",
            &model,
            "--plan",
            &file("plan.json"),
            "--export",
            &file("levels.csv"),
            "--today",
            today,
        ];
        assert_eq!(
            [warnings(&order).contains("stale"), warnings(&levels).contains("stale")],
            [period > 0; 2]
        );
    }
    assert!(json(&[&["solve", &model], &goal[..]].concat())["recent_service_level"].is_f64());
}

#[test]
fn an_exported_forecast_reads_back_as_the_planners_own() {
    let (folder, model) = example();
    let [table, page] = ["f.xlsx", "f.html"].map(|name| folder.path().join(name).display().to_string());
    let own = json(&["forecast", &model, "--horizon", "20", "--export", &table, "--report", &page]);
    let again = json(&["forecast", &model, "--horizon", "20", "--forecast", &table]);
    assert_eq!(own["products"][1]["forecast"], again["products"][1]["forecast"]);
    assert!(number(&own, "error") < number(&own, "naive_error"));
    assert!(!warnings(&["forecast", &model, "--forecast", &table]).contains("not read"));
    let refused = warnings(&["backtest", &model, "--periods", "20", "--budget", "1e5", "--forecast", &table]);
    assert!(refused.contains("add earlier forecasts"), "{refused}");
}

#[test]
fn serial_numbers_can_say_when_a_forecast_was_made() {
    let folder = crate::support::Folder::new();
    let history =
        ato::forecast::History::new(ato::io::Period::Week, "2026-01-05", [("P", vec![Some(5); 8])]).unwrap();
    let table = folder.file("own.csv", "made,date,product,forecast\n46076,46083,P,21\n46083,46083,P,24\n");
    let own = ato::io::Importer::new(table).read_forecast(&history).unwrap();
    assert_eq!(ato::forecast::Forecaster::forecast(&own, "P", &history, 1), Some(vec![24.0]));
}

#[test]
fn flags_end_a_product_and_mark_a_one_off() {
    let (_folder, bikes) = example();
    let forecast =
        |flags: &[&str]| json(&[&["forecast", &bikes], flags].concat())["products"][1]["forecast"].clone();
    let (plain, ended) = (forecast(&[]), forecast(&["--end", "E-bike=2026-03-10"]));
    assert_eq!((&ended[1], ended[2].as_f64()), (&plain[1], Some(0.0)));
    assert_ne!(forecast(&["--one-off", "E-bike=2026-02-23"])[0], plain[0]);
    assert!(
        warnings(&["solve", &bikes, "--budget", "1", "--end", "E-bike=2026-03-10"])
            .contains("add --demand-model forecast")
    );
}
