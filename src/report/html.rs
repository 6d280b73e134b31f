//! Builds HTML in which text can only ever be text.

use crate::support::text::Table;

/// A page has at most so many rows of a ranked table, folded ones included.
const MOST_RANKED: usize = 300;

/// Markup. The only way to put a string into it is [`Html::text`], which escapes it.
#[derive(Clone, Debug, Default)]
pub(super) struct Html(String);

impl Html {
    pub(super) fn text(text: &str) -> Self {
        let escape = |c: char| match c {
            '&' | '<' | '>' | '"' | '\'' => format!("&#{};", u32::from(c)),
            _ if c.is_control() => c.escape_default().to_string(),
            _ => c.to_string(),
        };
        Self(text.chars().map(escape).collect())
    }

    /// A drawing, whose labels are the library's own words or have been escaped.
    pub(super) fn svg(svg: &str) -> Self {
        Self(svg.into())
    }

    /// `open` is a tag's name, and perhaps its attributes.
    pub(super) fn tag(open: &'static str, content: impl IntoIterator<Item = Self>) -> Self {
        let name = open.split(' ').next().unwrap_or(open);
        let content = content.into_iter().map(|part| part.0).collect::<String>();
        let end_of_line = if matches!(name, "td" | "th" | "span" | "b") { "" } else { "\n" };
        Self(format!("<{open}>{content}</{name}>{end_of_line}"))
    }

    pub(super) fn of(open: &'static str, text: &str) -> Self {
        Self::tag(open, [Self::text(text)])
    }

    /// A cell, `td` or `th`, across so many columns.
    pub(super) fn spanning(
        name: &'static str,
        columns: usize,
        content: impl IntoIterator<Item = Self>,
    ) -> Self {
        Self(Self::tag(name, content).0.replacen('>', &format!(" colspan=\"{columns}\">"), 1))
    }

    /// Its markup, to go into a drawing.
    pub(super) fn into_string(self) -> String {
        self.0
    }

    /// A small chart with a column for each value, up or down from a line at 0.
    pub(super) fn columns(values: &[f64]) -> Self {
        let [top, bottom] = [f64::max, f64::min].map(|pick| values.iter().copied().fold(0.0, pick));
        let y = |value: f64| 1.0 + 98.0 * (top - value) / (top - bottom).max(f64::MIN_POSITIVE);
        let path = |is_short: bool| {
            let own = values.iter().enumerate().filter(|(_, value)| (**value < 0.0) == is_short);
            own.map(|(x, &value)| format!("M{x}.5 {:.0}V{:.0}", y(0.0), y(value))).collect::<String>()
        };
        Self(format!(
            "<svg class=\"columns\" viewBox=\"0 0 {0} 100\" preserveAspectRatio=\"none\" role=\"img\"><title>From {bottom:.0} to {top:.0}</title>\
             <path d=\"{1}\"/><path class=\"short\" d=\"{2}\"/><path class=\"zero\" d=\"M0 {3:.0}H{0}\"/></svg>",
            values.len(),
            path(false),
            path(true),
            y(0.0)
        ))
    }

    /// A bar of one or two parts, each a share of the full width.
    pub(super) fn bar(parts: [f64; 2]) -> Self {
        let [first, second] = parts.map(|share| if share > 0.0 { 100.0 * share.min(1.0) } else { 0.0 });
        Self(format!(
            "<span class=\"bar\"><i style=\"width:{first:.1}%\"></i><i style=\"width:{second:.1}%\"></i></span>"
        ))
    }

    /// A table, with a bar after each row if there are any. Rows past `shown` are folded away.
    pub(super) fn table(table: &Table, bars: &[[f64; 2]], shown: usize) -> Self {
        let cells = |cells: &[String], [text, number]: [&'static str; 2]| {
            cells
                .iter()
                .enumerate()
                .map(|(column, cell)| Self::of(if column < table.text_columns { text } else { number }, cell))
                .collect::<Vec<_>>()
        };
        let part = |rows: std::ops::Range<usize>| {
            let header = cells(&table.header, ["th", "th class=\"n\""])
                .into_iter()
                .chain(bars.first().map(|_| Self::of("th class=\"b\"", "")));
            let bar = |row: usize| bars.get(row).map(|&parts| Self::tag("td", [Self::bar(parts)]));
            let body = rows.map(|row| {
                Self::tag("tr", cells(&table.rows[row], ["td", "td class=\"n\""]).into_iter().chain(bar(row)))
            });
            let head = (!table.header.is_empty()).then(|| Self::tag("thead", [Self::tag("tr", header)]));
            Self::tag(
                if head.is_some() { "table" } else { "table class=\"facts\"" },
                head.into_iter().chain([Self::tag("tbody", body)]),
            )
        };
        let (count, shown) = match table.is_ranked {
            true => (table.rows.len().min(MOST_RANKED), shown.min(Table::SHOWN)),
            false => (table.rows.len(), shown.min(table.rows.len())),
        };
        let left_out = (count < table.rows.len())
            .then(|| Self::of("p class=\"note\"", &Table::left_out(table.rows.len() - count)));
        let rest = (count > shown).then(|| {
            Self::tag(
                "details",
                [Self::of("summary", &format!("{} more", count - shown)), part(shown..count)],
            )
        });
        Self::tag("div class=\"table\"", [part(0..shown)].into_iter().chain(rest).chain(left_out))
    }

    pub(super) fn document(title: &str, body: impl IntoIterator<Item = Self>) -> String {
        let (title, style, body) =
            (Self::of("title", title).0, include_str!("style.css"), Self::tag("main", body).0);
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             {title}<style>\n{style}</style>\n</head>\n<body>\n{body}</body>\n</html>\n"
        )
    }
}

/// A part of a page, with a note below its title.
pub(super) fn section(title: &str, note: &str, content: impl IntoIterator<Item = Html>) -> Html {
    Html::tag(
        "section",
        [Html::of("h2", title), Html::of("p class=\"note\"", note)].into_iter().chain(content),
    )
}
