//! A list of inline tables, such as a device's tags: one a line, each with its comments.

use std::borrow::Cow;
use std::fmt::Write;

use toml_edit::{Array, Item, RawString, TomlError, Value};
use toml_parser::Source;
use toml_parser::lexer::TokenKind;

use super::{Field, Record};

struct Row<'a> {
    /// The lines of comment above it, and its indentation. Empty, or starts with a line break.
    above: String,
    value: &'a str,
    /// The comment at the end of its line.
    beside: String,
}

/// Makes `list`, which holds `old`, hold `new`.
///
/// The rows are handled as plain text: as `toml_edit` values, many tags take gigabytes.
pub(super) fn lay_out(
    list: &mut Array,
    old: &[Field],
    new: &[Field],
    mut patch_row: impl FnMut(&mut Item, &Record, &Record) -> Result<(), TomlError>,
) -> Result<(), TomlError> {
    let mut taken = std::mem::take(list);
    std::mem::swap(list.decor_mut(), taken.decor_mut());
    let written = taken.to_string();
    drop(taken);
    let (mut text, rows, closing) = split_rows(&written);
    let indent = rows.last().and_then(|row| row.above.rsplit_once('\n'));
    let new_line = format!("\n{}", indent.map_or("  ", |(_, indent)| indent));
    let (mut rows, unattached) = drop_removed(rows, new);
    for field in new {
        let kept = origin_of(field).and_then(|at| rows.get_mut(at)?.take().zip(old.get(at)));
        let Some((row, before)) = kept else {
            write!(text, "{new_line}{field},").ok();
            continue;
        };
        let mut value = Cow::from(row.value);
        if let (Field::Table(before), Field::Table(after)) = (before, field)
            && before != after
        {
            let mut parsed = Item::Value(row.value.parse::<Value>()?);
            patch_row(&mut parsed, before, after)?;
            value = parsed.to_string().into();
        }
        let above = Some(&row.above).filter(|above| !above.is_empty());
        write!(text, "{}{value},{}", above.unwrap_or(&new_line), row.beside).ok();
    }
    text.push_str(&unattached);
    text.push_str(if closing.is_empty() { "\n" } else { &closing });
    list.set_trailing(text);
    Ok(())
}

/// `list` is valid, and in its brackets. Also gives the comment beside `[`, and the lines above `]`.
fn split_rows(list: &str) -> (String, Vec<Row<'_>>, String) {
    use TokenKind::*;
    let (mut opening, mut rows) = (String::new(), Vec::<Row>::new());
    // What lies between two values: its first line belongs to the earlier, the rest to the later.
    let mut between = String::new();
    let mut share = |between: &str, earlier: Option<&mut Row>| {
        let (beside, above) = between.split_at(between.find('\n').unwrap_or(between.len()));
        *earlier.map_or(&mut opening, |row| &mut row.beside) = beside.trim_end().to_owned();
        above.to_owned()
    };
    let (mut depth, mut row_start) = (0, None);
    for token in Source::new(list).lex().skip(1) {
        let (start, end) = (token.span().start(), token.span().end());
        match (token.kind(), depth) {
            (RightSquareBracket, 0) => break,
            (Comma, 0) => row_start = None,
            (Whitespace | Comment | Newline, 0) => between.push_str(&list[start..end]),
            (kind, _) => {
                depth += i32::from(matches!(kind, LeftCurlyBracket | LeftSquareBracket));
                depth -= i32::from(matches!(kind, RightCurlyBracket | RightSquareBracket));
                if let Some((row, start)) = rows.last_mut().zip(row_start) {
                    row.value = &list[start..end];
                    continue;
                }
                let above = share(&std::mem::take(&mut between), rows.last_mut());
                row_start = Some(start);
                rows.push(Row {
                    above,
                    value: &list[start..end],
                    beside: String::new(),
                });
            }
        }
    }
    let closing = share(&between, rows.last_mut());
    (opening, rows, closing)
}

/// Comments above a removed row may head those below it, so the next row takes them over.
/// Also gives those that no row follows.
fn drop_removed<'a>(rows: Vec<Row<'a>>, new: &[Field]) -> (Vec<Option<Row<'a>>>, String) {
    let kept: foldhash::HashSet<_> = new.iter().filter_map(origin_of).collect();
    let mut unattached = String::new();
    let rows = rows.into_iter().enumerate().map(|(at, mut row)| {
        if !kept.contains(&at) {
            unattached.push_str(row.above.trim_end());
            return None;
        }
        if !unattached.is_empty() {
            let own = Some(row.above.as_str()).filter(|own| !own.is_empty());
            row.above = std::mem::take(&mut unattached) + own.unwrap_or("\n  ");
        }
        Some(row)
    });
    (rows.collect(), unattached)
}

fn origin_of(field: &Field) -> Option<usize> {
    field.as_table()?.origin()
}

pub(super) fn text_of(raw: Option<&RawString>) -> &str {
    raw.and_then(RawString::as_str).unwrap_or_default()
}
