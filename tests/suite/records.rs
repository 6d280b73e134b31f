//! Dates in every spelling, the ends of a history, and which receipts give a lead time.

use std::io::{Cursor, Read, Write};

use ato::Demand;
use ato::io::{Import, Importer, Period};

use crate::support::{Folder, assert_refused};
use crate::traps::assert_warned;

fn import(name: &str, content: impl AsRef<[u8]>, configure: impl FnOnce(Importer) -> Importer) -> Import {
    let folder = Folder::new();
    folder.file("components.csv", "name,cost,lead_time (days),supplier\nbase,10,14,Acme\n");
    folder.file(
        "products.csv",
        if name.starts_with("sales") {
            "name,reward\nlamp,30\n"
        } else {
            "name,reward,mean,sd\nlamp,30,5,1\n"
        },
    );
    folder.file("bom.csv", "parent,component,quantity\nlamp,base,1\n");
    folder.file(name, content);
    configure(Importer::new(folder.path())).read()
}

fn sales(header: &str, dates: &[&str], configure: impl FnOnce(Importer) -> Importer) -> Import {
    import(
        "sales.csv",
        dates.iter().fold(format!("{header},product,quantity\n"), |text, date| {
            text + &format!("\"{date}\",lamp,3\n")
        }),
        configure,
    )
}

fn first_date(import: &Import) -> String {
    import.history().unwrap().date(0)
}

#[test]
fn a_date_keeps_its_year_wherever_that_stands() {
    for date in [
        "Mon Mar 23 10:00:00 UTC 2026",
        "Mon Mar 23 23:30:00 +0100 2026",
        "Mar 23 10:00 2026",
        "Mon, 23 Mar 2026 23:30:00 -0800",
        "Mon Mar 23 2026 10:00:00 GMT+0100 (CET)",
        "2026-03-23T23:30:00Z",
        "2026-03-23T23:30:00-08:00[America/Los_Angeles]",
        "23/03/2026 10:00 PM",
    ] {
        assert_eq!(first_date(&sales("date", &[date], |importer| importer)), "2026-03-23", "{date}");
    }
    for date in ["Mar 23 10:00", "Mon Mar 23", "0001-01-01", "9999-12-31"] {
        assert_refused(sales("date", &[date], |importer| importer).system(), &[date, "date"]);
    }
}

#[test]
fn low_week_numbers_are_weeks_under_their_header() {
    for (header, weeks) in
        [("Week", ["202602", "202603"]), ("YearWeek", ["2026-02", "2026-03"]), ("KW", ["02.2026", "03.2026"])]
    {
        let import = sales(header, &weeks, |importer| importer);
        assert_eq!((import.period(), &*first_date(&import)), (Some(Period::Week), "2026-01-05"), "{header}");
    }
    assert_eq!(first_date(&sales("Month", &["202602", "202603"], |importer| importer)), "2026-02-01");
}

#[test]
fn serial_numbers_count_from_their_workbooks_first_day() {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    let sheet = workbook.add_worksheet().write_row(0, 0, ["date", "product", "quantity"]).unwrap();
    sheet.write(1, 0, 44_621).unwrap().write(1, 1, "lamp").unwrap().write(1, 2, 3).unwrap();
    let plain = workbook.save_to_buffer().unwrap();
    let (mut archive, mut changed) =
        (zip::ZipArchive::new(Cursor::new(&plain)).unwrap(), zip::ZipWriter::new(Cursor::new(Vec::new())));
    for index in 0..archive.len() {
        let (mut part, mut text) = (archive.by_index(index).unwrap(), String::new());
        part.read_to_string(&mut text).unwrap();
        changed.start_file(part.name().unwrap(), zip::write::SimpleFileOptions::default()).unwrap();
        changed.write_all(text.replace("<workbookPr ", "<workbookPr date1904=\"1\" ").as_bytes()).unwrap();
    }
    assert_eq!(first_date(&import("sales.xlsx", &plain, |importer| importer)), "2022-03-01");
    assert_eq!(
        first_date(&import("sales.xlsx", changed.finish().unwrap().into_inner(), |importer| importer)),
        "2026-03-02"
    );
}

#[test]
fn odd_ends_and_steps_do_not_pass_for_demand() {
    let weeks = ["2026-01-05", "2026-01-12", "2026-01-19", "2026-01-26", "2026-02-02", "2026-02-09"];
    for stray in ["2016-01-04", "2062-01-09", "1970-01-01"] {
        let import = sales("date", &[&weeks[..], &[stray]].concat(), |importer| importer);
        assert_eq!(*import.system().unwrap().products().next().unwrap().demand(), Demand::history([3; 6]));
        assert_warned(&import, &format!("far from the rest of the demand: {stray}"));
    }
    let cut = sales("date", &["2026-01-05", "2026-01-06", "2026-01-13"], |importer| {
        importer.period(Period::Week).last_date("2026-01-14")
    });
    assert_eq!(cut.history().unwrap().periods(), 1);
    assert_warned(
        &sales("date", &weeks, |importer| importer.period(Period::Month)),
        "the last may lack some",
    );
    assert_refused(
        sales("date", &["2025-03-31", "2025-06-30", "2025-09-30"], |importer| importer).system(),
        &["a quarter apart"],
    );
    assert_warned(
        &sales("date", &["2026-01-05", "2026-01-19", "2026-02-02"], |importer| importer),
        "2 weeks apart",
    );
}

#[test]
fn only_whole_real_deliveries_give_a_lead_time() {
    // Further columns, and the rows of each of five orders from their date of receipt on. The real delivery takes 20 days.
    let cases: [(&str, &[&str]); 9] = [
        ("Receipt Date,Qty", &["03,1", "21,9"]),
        ("Receipt Date,PO,Qty", &["21,P,10", "25,P,-1"]),
        ("Receipt Date,Qty", &["03,1\n,,2025-MM-21,9"]),
        ("Receipt Date,PO Number", &["21,P", "05,P"]),
        ("Receipt Date,Status", &["21,Done", "03,Void", "04,Planned"]),
        ("Receipt Date,Vendor", &["21,ACME", "03,OldCo"]),
        ("Receipt Date,PO,Qty Ordered,Qty Received", &["21,P,10,10", "03,Q,10,2"]),
        ("Receipt Date,PO,Qty Received", &["21,P,10", "03,Q,0"]),
        ("Receipt Date,Actual Arrival", &["05,2025-MM-21"]),
    ];
    for (columns, rows) in cases {
        let mut text =
            format!("Item,Order Date,{columns}\nbase,2024-01-01,2099-12-31\nbase,2024-02-01,1900-01-01\n");
        for month in ["01", "02", "03", "04", "05"] {
            rows.iter()
                .for_each(|row| text += &format!("base,2025-MM-01,2025-MM-{row}\n").replace("MM", month));
        }
        let system = import("receipts.csv", text, |importer| importer.period(Period::Day)).system().unwrap();
        assert_eq!(system.components().next().unwrap().lead_time_history(), Some(&[20; 5][..]), "{columns}");
    }
}

#[test]
fn a_list_of_parts_gives_units_ends_and_working_days() {
    let list = "name,cost,Lead Time (working days),unit,Lifecycle,Pack Size\nbase,10,10,kg,EOL,25\n";
    let import = import("components.csv", list, |importer| importer.period(Period::Day));
    assert_warned(&import, "Pack Size");
    let saved = ato::io::model_to_toml(&import.system().unwrap()).unwrap();
    assert!(saved.contains("lead_time = 14\nunit = \"kg\"\ndiscontinued = true"), "{saved}");
    assert_eq!(ato::io::model_to_toml(&ato::io::parse_model(&saved).unwrap()).unwrap(), saved);
}
