//! The small inputs in `tests/data/day-cases`, `order-cases`, `forecast-cases` and `table-cases`, each through the command.

use std::process::Command;

use serde_json::Value;

use crate::support::Folder;

/// Whether the command's output, or the model that it saved, is as the case expects.
fn is_right(case: &Value, output: &Value, saved: Option<&ato::AtoSystem>) -> bool {
    let total = |list: &str, key: &str, name: &str, amount: &str| -> f64 {
        output[list]
            .as_array()
            .into_iter()
            .flatten()
            .filter(|row| row[key] == name)
            .filter_map(|row| row[amount].as_f64())
            .sum()
    };
    let each = |key: &str, holds: &dyn Fn(&str, &Value) -> Option<bool>| {
        case[key].as_object().into_iter().flatten().all(|(name, right)| holds(name, right) == Some(true))
    };
    let part = |name: &str| saved?.components().find(|part| part.name() == name);
    let counts = |key: &str, count: Option<usize>| {
        case[key].as_u64().is_none_or(|right| count == Some(right as usize))
    };
    each("buy", &|name, right| Some(total("purchases", "component", name, "quantity") == right.as_f64()?))
        && each("buy_within", &|name, right| {
            Some((right[0].as_f64()?..=right[1].as_f64()?).contains(&total(
                "purchases",
                "component",
                name,
                "quantity",
            )))
        })
        && each("within", &|key, right| {
            Some((right[0].as_f64()?..=right[1].as_f64()?).contains(&output[key].as_f64()?))
        })
        && each("forecast", &|name, right| {
            let own = output["products"].as_array()?.iter().find(|row| row["product"] == name)?;
            Some(
                (right[1].as_f64()?..=right[2].as_f64()?)
                    .contains(&own["forecast"][right[0].as_u64()? as usize].as_f64()?),
            )
        })
        && each("build", &|name, right| Some(total("builds", "order", name, "units") == right.as_f64()?))
        && each("promise", &|name, right| {
            Some(output["promises"].as_array()?.iter().find(|row| row["order"] == name)?["date"] == *right)
        })
        && each("reschedule", &|name, right| {
            Some(
                output["reschedule"]
                    .as_array()?
                    .iter()
                    .any(|row| row["component"] == name && row["action"] == *right),
            )
        })
        && each("lot_size", &|name, right| Some(part(name)?.lot_size() == right.as_u64()?))
        && each("min_order", &|name, right| Some(part(name)?.min_order() == right.as_u64()?))
        && each("lead_times", &|name, right| {
            let listed = [part(name)?.lead_time()];
            Some(
                part(name)?.lead_time_history().unwrap_or(&listed).iter().all(|&periods| right[0] == periods),
            )
        })
        && each("demand", &|name, right| {
            let history = ato::Demand::history(right.as_array()?.iter().filter_map(Value::as_u64));
            Some(*saved?.products().find(|product| product.name() == name)?.demand() == history)
        })
        && counts("components", saved.map(|system| system.components().len()))
        && counts("products", saved.map(|system| system.products().len()))
}

#[test]
fn every_case_gives_what_it_should() {
    ["tests/data/day-cases", "tests/data/order-cases", "tests/data/forecast-cases", "tests/data/table-cases"]
        .into_iter()
        .for_each(run_cases);
}

fn run_cases(cases_folder: &str) {
    let cases: Value =
        serde_json::from_slice(&std::fs::read(format!("{cases_folder}/expected.json")).unwrap()).unwrap();
    let mut wrong = Vec::new();
    for (name, case) in cases.as_object().unwrap() {
        let (folder, mut command) = (Folder::new(), Command::new(env!("CARGO_BIN_EXE_ato")));
        let saved = folder.path().join("saved.toml");
        command
            .current_dir(format!("{cases_folder}/{name}"))
            .args(case["args"].as_array().unwrap().iter().filter_map(Value::as_str));
        if case["args"][0] == "check" {
            command.arg("--save").arg(&saved);
        }
        let output = command.arg("--json").output().unwrap();
        let (printed, warned) = (
            serde_json::from_slice(&output.stdout).unwrap_or_default(),
            String::from_utf8_lossy(&output.stderr),
        );
        let has_result = case.as_object().unwrap().keys().any(|key| key != "args" && key != "or_names");
        let is_named = case["or_names"].as_str().is_some_and(|word| warned.contains(word));
        if !(is_named
            || has_result
                && output.status.success()
                && is_right(case, &printed, ato::io::read_model(&saved).ok().as_ref()))
        {
            wrong.push(format!("{name}: {warned} {}", printed["purchases"]));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
