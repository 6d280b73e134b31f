//! Names in the cells of an exported table, spelled so that they read back as they are.
//!
//! Readers trim cells and split lists at semicolons. What would not survive that is written as JSON.

use crate::bom::AtoSystem;
use crate::support::text;

pub(super) fn component(system: &AtoSystem, name: &str) -> String {
    // A reader may drop a leading apostrophe, as a spreadsheet's mark of text.
    let is_mistakable = |rest: &str| text::find(&system.data().component_names, rest).is_some();
    if is_plain(name) && !name.strip_prefix('\'').is_some_and(is_mistakable) {
        name.into()
    } else {
        quoted(name)
    }
}

/// A list of products in cells of at most `room` characters. No name is cut.
pub(super) fn products(system: &AtoSystem, names: &[&str], room: usize) -> Vec<String> {
    let mut list = names.join("; ");
    let known = &system.data().product_names;
    let splits = |list: &str| system.split_names(list, ';');
    let is_mistakable = |rest: &str| splits(rest).iter().all(|name| text::find(known, name).is_some());
    let reads_back = names.iter().all(|name| is_plain(name))
        && splits(&list) == names
        && !list.strip_prefix('\'').is_some_and(is_mistakable);
    if !(reads_back || names.is_empty()) {
        list = format!("[{}]", names.iter().map(|name| quoted(name)).collect::<Vec<_>>().join(", "));
    }
    if names.len() < 2 || list.encode_utf16().count() <= room {
        return vec![list];
    }
    names.chunks(names.len().div_ceil(2)).flat_map(|half| products(system, half, room)).collect()
}

fn is_plain(name: &str) -> bool {
    let is_padding = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}');
    name.trim_matches(is_padding) == name
        && !name.contains(needs_escape)
        && !["\"", "[\"", "=\""].iter().any(|start| name.starts_with(start))
}

/// Line ends are rewritten on reading, and XML cannot hold the others.
fn needs_escape(c: char) -> bool {
    c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}')
}

fn quoted(name: &str) -> String {
    let escape = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        _ if needs_escape(c) => format!("\\u{:04x}", u32::from(c)),
        _ => c.into(),
    };
    format!("\"{}\"", name.chars().map(escape).collect::<String>())
}
