//! From CSV text, however a spreadsheet has saved it, to rows of clean cells.

use csv::{ReaderBuilder, StringRecord};

use super::writer::needs_guard;

const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// How far down the heading is looked for, past titles and comments.
const MAX_ROWS_BEFORE_HEADING: usize = 1_000;

pub(super) struct Sheet {
    pub delimiter: u8,
    /// Without blank rows and comments, but for those that may be a section's title.
    pub rows: Vec<Line>,
}

pub(super) struct Line {
    /// Where it starts in the file.
    pub number: u32,
    pub cells: StringRecord,
    pub is_comment: bool,
}

impl Sheet {
    /// The delimiter is the one that the file names, or else one that gives a heading.
    pub(super) fn split(
        text: &str,
        is_heading: impl Fn(&Line) -> bool,
    ) -> Result<Option<Self>, String> {
        let finds_heading = |delimiter: &u8| {
            let mut top = lines(text, *delimiter).take(MAX_ROWS_BEFORE_HEADING);
            top.any(|line| line.is_ok_and(|line| is_heading(&line)))
        };
        // The one that splits the heading, since a heading of one column fits them all.
        let widest = |delimiter: &u8| {
            let heading = lines(text, *delimiter)
                .flatten()
                .find(|line| is_heading(line));
            heading.map(|heading| heading.filled().count())
        };
        let candidates = named_delimiter(text).map_or(DELIMITERS.to_vec(), |named| vec![named]);
        let Some(delimiter) = candidates
            .into_iter()
            .rev()
            .filter(finds_heading)
            .max_by_key(widest)
        else {
            return Ok(None);
        };
        let rows = lines(text, delimiter).collect::<Result<_, _>>()?;
        Ok(Some(Self { delimiter, rows }))
    }
}

impl Line {
    pub(super) fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().filter(|cell| !cell.is_empty())
    }
}

/// Excel's `sep=;` on the first line.
fn named_delimiter(text: &str) -> Option<u8> {
    let first = text.lines().next()?.trim_start_matches('"').as_bytes();
    let (word, rest) = first.split_at_checked(4)?;
    rest.first()
        .copied()
        .filter(|named| word.eq_ignore_ascii_case(b"sep=") && named.is_ascii())
}

fn lines(text: &str, delimiter: u8) -> impl Iterator<Item = Result<Line, String>> {
    let mut builder = ReaderBuilder::new();
    let mut reader = builder
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(text.as_bytes());
    let (mut record, mut start, mut number) = (StringRecord::new(), 0, 1);
    let breaks = |text: &str| text.bytes().filter(|byte| *byte == b'\n').count() as u32;
    let all = std::iter::from_fn(move || {
        reader
            .read_record(&mut record)
            .ok()
            .filter(|found| *found)?;
        let end = reader.position().byte() as usize;
        let span = text.get(std::mem::replace(&mut start, end)..end)?;
        let raw = span.trim_start_matches(['\r', '\n']);
        let own_number = number + breaks(&span[..span.len() - raw.len()]);
        number += breaks(span);
        Some(line(own_number, raw, &record, delimiter))
    });
    all.filter(|line| {
        !line
            .as_ref()
            .is_ok_and(|line| line.filled().next().is_none())
    })
}

fn line(number: u32, raw: &str, record: &StringRecord, delimiter: u8) -> Result<Line, String> {
    // A quote that is not closed would swallow the rows below it without a trace.
    // Another stray quote further down may close it, and leave whole rows inside the cell.
    let is_row =
        |text: &str| record.len() > 3 && text.split(char::from(delimiter)).count() >= record.len();
    let is_swallowing = |cell: &str| {
        cell.trim_end().contains('\n')
            && (!is_quoted(cell, raw) || cell.lines().skip(1).any(is_row))
    };
    if record.iter().any(is_swallowing) {
        return Err(format!(
            "has a quote on line {number} that is not closed; close it, and write a quote inside a cell as two"
        ));
    }
    let cells: StringRecord = record.iter().map(|cell| clean(cell, raw)).collect();
    let mut filled = cells.iter().filter(|cell| !cell.is_empty());
    let is_lone = filled.nth(1).is_none();
    let is_comment = match raw.trim_start().as_bytes() {
        [b';', ..] => delimiter != b';' || is_lone,
        // A comment that a spreadsheet has saved again.
        [b'"', b';', ..] => is_lone,
        _ => false,
    };
    Ok(Line {
        number,
        cells,
        is_comment,
    })
}

/// Spaces around a cell count only inside quotes. An export's guard against formulas is removed.
fn clean<'a>(cell: &'a str, raw: &str) -> &'a str {
    let trimmed = cell.trim();
    let unquoted = || trimmed.strip_prefix('"')?.strip_suffix('"');
    let cell = if trimmed.len() == cell.len() || is_quoted(cell, raw) {
        cell
    } else {
        unquoted().unwrap_or(trimmed)
    };
    cell.strip_prefix('\'')
        .filter(|rest| needs_guard(rest))
        .unwrap_or(cell)
}

fn is_quoted(cell: &str, raw: &str) -> bool {
    raw.contains(&format!("\"{}\"", cell.replace('"', "\"\"")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_stray_quotes_do_not_swallow_the_rows_between_them() {
        let stray = "A1,K1,Word,\"5 pipe\nA2,K2,Word,x\nA3,K3,Word,12\"\n";
        assert!(lines(stray, b',').next().unwrap().is_err());
        assert!(lines("A1,K1,Word,\"two, short\nlines\"\n", b',').all(|line| line.is_ok()));
    }
}
