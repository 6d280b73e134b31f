//! However a table was saved, it gives the model that the clean file does, or a reason why not.

use ato::Demand;
use ato::io::{self, DateOrder, DecimalMark, Dialect, Importer};
use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};

use crate::import::{BOM, COMPONENTS, PRODUCTS, SOLD, clean, import, laws, read};
use crate::support::{Folder, assert_refused};

#[test]
fn encodings() {
    let wide = |text: &str, mark: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("{mark}{text}").encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    type Encoder<'a> = &'a dyn Fn(&str) -> Vec<u8>;
    let encoders: [Encoder<'_>; 6] = [
        &|text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        &|text| text.replace('\n', "\r").into(),
        &|text| wide(text, "\u{feff}", u16::to_le_bytes),
        &|text| wide(text, "\u{feff}", u16::to_be_bytes),
        &|text| wide(&text.replace(',', "\t"), "", u16::to_le_bytes),
        &|text| encoding_rs::WINDOWS_1252.encode(text).0.into(),
    ];
    for encode in encoders {
        let folder = Folder::new();
        [COMPONENTS, PRODUCTS, BOM].iter().for_each(|(name, text)| _ = folder.file(name, encode(text)));
        assert_eq!(io::read_model(folder.path()).unwrap(), clean());
    }
}

#[test]
fn a_guessed_code_page_is_named_and_can_be_set() {
    let folder = Folder::new();
    folder.file(
        "items.csv",
        encoding_rs::WINDOWS_1251.encode("name,cost,lead_time,reward,mean\nЯ,1,1,1,1\n").0,
    );
    assert!(Importer::new(folder.path()).read().warnings()[0].to_string().contains("set encoding"));
    let system = Importer::new(folder.path())
        .dialect(Dialect::new().encoding("windows-1251"))
        .read()
        .system()
        .unwrap();
    assert!(system.product_id("Я").is_ok());
}

#[test]
fn separators_numbers_and_clutter() {
    for components in [
        "name;cost;lead_time\n007;1250,5;3\nCâble;0,25;1\nGlue;8;0\n",
        "sep=;\nname;cost;lead_time\n007;1.250,50 €;3\nCâble;0,25 €;1\nGlue;8,000 €;0\n",
        "name\tcost\tlead_time\n007\t1 250,5\t3\nCâble\t,25\t1\nGlue\t8\t0\n",
        "name|cost|lead_time\n007|CHF 1'250.50|3.0\nCâble|2.5e-1|1\nGlue|8|0\n",
        "Lead Time,NAME,Unit Cost\n3,007,\"$1,250.50\"\n1,Câble,$0.25\n0,Glue,$8.000\n",
        "Parts list, March\nExported by: Ada\n\n,,\nname,cost,lead_time\n\n007,1250.5,3\n,,\nCâble,0.25,1\nname,cost,lead_time\nGlue,8,0\nTotal,1258.75,\n",
        " name , cost , lead_time ,\n =\"007\" , \"1,250.5\" , 3 ,\n\u{a0}Câble\u{a0}, 0.25 , 1 ,\n\"Glue\" , 8 , 0 ,",
    ] {
        assert_eq!(
            read(&[("components.csv", components), PRODUCTS, BOM]).as_ref(),
            Ok(&clean()),
            "{components}"
        );
    }
}

#[test]
fn an_ambiguous_number_names_its_setting() {
    let cost = |components: &str, dialect: Dialect| {
        let system =
            import(&[("components.csv", components), PRODUCTS, BOM], |importer| importer.dialect(dialect))
                .system()?;
        ato::Result::Ok(system.components().next().unwrap().cost())
    };
    let (quoted, european) = (
        "name,cost,lead_time\n007,\"1,234\",3\nCâble,1,1\nGlue,8,0\n",
        "name;cost;lead_time\n007;1.234;3\nCâble;1;1\nGlue;8;0\n",
    );
    assert_refused(
        cost(quoted, Dialect::new()),
        &["line 2, column \"cost\"", "1234", "1.234", "decimal_mark"],
    );
    assert_refused(cost(european, Dialect::new()), &["decimal_mark"]);
    assert_eq!(cost(quoted, Dialect::new().decimal_mark(DecimalMark::Point)), Ok(1234.0));
    assert_eq!(cost(european, Dialect::new().decimal_mark(DecimalMark::Comma)), Ok(1234.0));
    assert_eq!(cost(&european.replace(';', ","), Dialect::new()), Ok(1.234));
    assert_refused(
        cost("name,cost,lead_time\n007,1,5,3\nCâble,1,1\nGlue,8,0\n", Dialect::new()),
        &["line 2", "4 cells"],
    );
    assert_refused(
        cost("name,cost,lead_time\n007,1,3\n\"Câble,1,1\nGlue,8,0\n", Dialect::new()),
        &["line 3", "closing quote"],
    );
    assert!(
        ["12,34,5", "1.2.3", "--1", "", "e", ".", "1 2", "inf"]
            .iter()
            .all(|text| Dialect::new().number(text).is_err())
    );
}

fn history([first, second]: [&str; 2], dialect: Dialect) -> ato::Result<Demand> {
    let demand = format!("date;product;quantity\n{first};Lamp;1\n{second};Lamp;2\n");
    import(&[COMPONENTS, SOLD, BOM, ("demand.csv", &demand)], |importer| importer.dialect(dialect))
        .system()
        .map(|system| laws(&system).remove(0))
}

#[test]
fn dates() {
    for dates in [
        ["2025-04-11", "2025-04-13"],
        ["2025/4/11 08:30", "2025-04-13T23:59:59.5+02:00"],
        ["11/04/2025", "13/04/2025"],
        ["4/11/25", "4/13/25 9:00 AM"],
        ["10.04.2025", "12.04.2025"],
        ["11-Apr-25", "13 April 2025"],
        ["Friday, April 11th, 2025", "Apr 13, 2025"],
        ["20250411", "20250413"],
        ["45758", "45760"],
        ["2025年4月11日", "13. Apr. 2025"],
        ["2025-W15", "2025W17"],
        ["2024-12", "Feb 2025"],
    ] {
        assert_eq!(history(dates, Dialect::new()), Ok(Demand::history([1, 0, 2])), "{dates:?}");
    }
    let unclear = ["03/04/2025", "05/04/2025"];
    assert_refused(history(unclear, Dialect::new()), &["line 2", "2025-04-03", "2025-03-04", "date_order"]);
    assert_eq!(
        history(unclear, Dialect::new().date_order(DateOrder::DayFirst)),
        Ok(Demand::history([1, 0, 2]))
    );
    assert_refused(history(["13/04/2025", "04/14/2025"], Dialect::new()), &["line 3", "day first"]);
}

#[test]
fn a_workbook_with_real_dates_and_padded_numbers() {
    let (folder, mut workbook) = (Folder::new(), Workbook::new());
    for (name, text) in [
        ("Parts", COMPONENTS.1),
        ("Products", SOLD.1),
        ("BOM", BOM.1),
        ("Orders", "Date,Item,Qty\n11,Lamp,1\n13,Lamp,2\n"),
    ] {
        let sheet = workbook.add_worksheet().set_name(name).unwrap().write(0, 1, "Quarterly export").unwrap();
        for (row, line) in (2..).zip(text.lines()) {
            for (column, cell) in (1..).zip(line.split(',')) {
                match cell.parse::<f64>() {
                    Ok(day) if name == "Orders" && column == 1 => sheet.write_with_format(
                        row,
                        column,
                        ExcelDateTime::from_ymd(2025, 4, day as u8).unwrap(),
                        &Format::new().set_num_format("dd/mm/yyyy"),
                    ),
                    Ok(number) if cell == "007" => {
                        sheet.write_with_format(row, column, number, &Format::new().set_num_format("000"))
                    }
                    Ok(number) => sheet.write(row, column, number),
                    Err(_) => sheet.write(row, column, cell),
                }
                .unwrap();
            }
        }
    }
    let path = folder.path().join("plan.xlsx");
    workbook.save(&path).unwrap();
    let orders = ("demand.csv", "date,product,quantity\n2025-04-11,Lamp,1\n2025-04-13,Lamp,2\n");
    assert_eq!(io::read_model(&path).unwrap(), read(&[COMPONENTS, SOLD, BOM, orders]).unwrap());

    workbook
        .worksheet_from_name("Parts")
        .unwrap()
        .write(4, 2, "ask")
        .unwrap()
        .write(1_000_000, 16_000, "stray")
        .unwrap();
    workbook.save(&path).unwrap();
    assert_refused(io::read_model(&path), &["plan.xlsx, sheet \"Parts\", row 5, column \"cost\""]);
}

#[test]
fn stock_and_scenario_tables_are_read_alike() {
    let (system, folder) = (clean(), Folder::new());
    let levels = |text: &str| {
        io::read_plan(&system, folder.file("stock.csv", text))
            .map(|plan| plan.pools().map(ato::Pool::level).collect::<Vec<_>>())
    };
    for text in [
        "007,1200\nCâble,5\nGlue,0\n",
        "\u{feff}Stock today\n\nPart Number;On Hand\nGlue;0\n007;1 200\nCâble;5,0\n",
        "Teil\tMenge\n007\t1200\nCâble\t5\nGlue\t0",
    ] {
        assert_eq!(levels(text), Ok(vec![1200, 5, 0]), "{text}");
    }
    assert_refused(levels("007;1,200\nCâble;5\nGlue;0\n"), &["line 1", "decimal_mark"]);
    assert_refused(
        levels("007,1\nCable,5\n"),
        &["line 2", "did you mean \"Câble\"", "\"Glue\": the stock level is missing"],
    );
    let scenarios = (0..4).fold("Sample A\nRealization;Lag;Lamp;Fan\n".to_owned(), |text, lag| {
        text + &format!("1;{lag};1.200,0; 7 \n")
    });
    assert_eq!(
        Dialect::new().read_scenarios(&system, folder.file("sample.csv", scenarios)),
        ato::Sample::new(&system, [[[1200, 7]; 4]])
    );
}
