//! The flags that choose columns and rows, and which tables each of them is for.

use std::cell::LazyCell;
use std::path::Path;

use ato::io::Importer;

use crate::Failure;
use crate::arguments::{Arguments, Model};

pub(crate) fn pair<'a>(flag: &str, text: &'a str, form: &str) -> Result<(&'a str, &'a str), Failure> {
    text.split_once('=').ok_or_else(|| Failure::Input(format!("{flag} is {text:?}; write it as {form}")))
}

/// Tells whether a table at these paths has a header. They are read only if that is asked.
pub(crate) fn has_header<'a>(arguments: &'a Arguments, paths: Vec<&'a Path>) -> impl Fn(&str) -> bool {
    let plain = |text: &str| text.trim().to_lowercase();
    let headers = LazyCell::new(move || {
        let all = paths.iter().flat_map(|path| Importer::new(path).dialect(arguments.dialect()).headers());
        all.map(|header| plain(&header)).collect::<Vec<_>>()
    });
    move |header| headers.contains(&plain(header))
}

/// The model's flags, with only those choices whose headers pass.
pub(crate) fn only(model: &Model, passes: impl Fn(&str) -> bool) -> Model {
    let mut model = model.clone();
    model.column.retain(|text| passes(text.split_once('=').map_or(text, |pair| pair.1)));
    for rules in [&mut model.keep, &mut model.drop] {
        rules.retain(|text| passes(text.split_once('=').map_or(text, |pair| pair.0)));
    }
    model.ignore.retain(|name| passes(name));
    model
}

/// Adds the model's choices to an importer.
pub(crate) fn selecting(mut importer: Importer, model: &Model) -> Result<Importer, Failure> {
    for text in &model.column {
        let (field, header) = pair("--column", text, "FIELD=HEADER")?;
        importer = importer.column(field.parse()?, header);
    }
    for text in &model.keep {
        let (header, value) = pair("--keep", text, "COLUMN=VALUE")?;
        importer = importer.keep_rows(header, value);
    }
    for text in &model.drop {
        let (header, value) = pair("--drop", text, "COLUMN=VALUE")?;
        importer = importer.drop_rows(header, value);
    }
    Ok(model.ignore.iter().fold(importer, Importer::ignore))
}
