//! Tables as the bytes of a CSV file or a workbook, with text kept as text.

use rust_xlsxwriter::{Format, Workbook, XlsxError};

pub(crate) use super::text::Value;

#[derive(Clone, Debug)]
pub(crate) struct OutputSheet {
    pub(crate) name: &'static str,
    pub(crate) header: Vec<String>,
    pub(crate) rows: Vec<Vec<Value>>,
}

/// A byte-order mark is added only where a spreadsheet would otherwise garble the text.
pub(crate) fn csv(sheet: &OutputSheet) -> Result<Vec<u8>, String> {
    let cell = |value: &Value| match value {
        Value::Text(text)
            if text.starts_with(['\t', '\r'])
                || text.trim_start().starts_with(['=', '+', '-', '@', '\'']) =>
        {
            format!("'{text}")
        }
        Value::Text(text) => text.clone(),
        Value::Number(number) => crate::support::text::significant(*number, 15).to_string(),
    };
    // Quoting all text keeps a spreadsheet that splits at semicolons from finding a formula inside.
    let mut writer = csv::WriterBuilder::new()
        .quote_style(csv::QuoteStyle::NonNumeric)
        .from_writer(format!("{}\n", sheet.header.join(",")).into_bytes());
    sheet
        .rows
        .iter()
        .try_for_each(|row| writer.write_record(row.iter().map(cell)))
        .map_err(|error| error.to_string())?;
    let bytes = writer.into_inner().map_err(|error| error.to_string())?;
    Ok(if bytes.is_ascii() { bytes } else { ["\u{feff}".as_bytes(), &bytes].concat() })
}

pub(crate) fn xlsx(sheets: &[OutputSheet]) -> Result<Vec<u8>, String> {
    let write = || -> Result<Vec<u8>, XlsxError> {
        let (mut workbook, bold) = (Workbook::new(), Format::new().set_bold());
        for sheet in sheets {
            let page = workbook.add_worksheet().set_name(sheet.name)?;
            page.write_row_with_format(0, 0, &sheet.header, &bold)?.set_freeze_panes(1, 0)?;
            for (row, values) in (1..).zip(&sheet.rows) {
                for (column, value) in (0..).zip(values) {
                    match value {
                        Value::Text(text) => page.write_string(row, column, text)?,
                        Value::Number(number) => page.write_number(row, column, *number)?,
                    };
                }
            }
            page.set_autofit_max_width(320).autofit();
        }
        workbook.save_to_buffer()
    };
    write().map_err(|error| format!("{error}; export to CSV instead"))
}
