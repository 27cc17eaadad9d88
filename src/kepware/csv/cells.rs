//! Splits one row into cells by the usual rule, in which a quote inside a cell is written twice.
//!
//! The `csv` crate cannot: it takes a quote after a space for text, a quote in a comment for the
//! start of a cell, and does not tell whether a cell was in quotes, or a quote was never closed.

use csv::StringRecord;

use super::writer::needs_guard;

/// Far more than a spreadsheet has columns.
pub(super) const MAX_CELLS: usize = 100_000;
pub(super) const LINE_ENDS: [char; 2] = ['\r', '\n'];

#[derive(Clone, Default)]
pub(super) struct Cells {
    pub texts: StringRecord,
    /// The columns that hold `""`.
    pub quoted_blanks: Vec<usize>,
    /// How many bytes of the file the row takes.
    pub len: usize,
    pub quotes: StrayQuotes,
}

/// Whether a cell breaks the rule. Of a row, the worst of its cells.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum StrayQuotes {
    #[default]
    None,
    /// In a cell that is not in quotes, such as `5" pipe` or `"Big" tank`.
    AsText,
    /// A cell starts with a quote, and it is not clear where that one closes.
    Unmatched,
}

impl Cells {
    /// The row that starts `text`. `None` for a quote that is not closed, or too many cells.
    pub(super) fn split(text: &str, delimiter: char) -> Option<Self> {
        let (mut cells, mut rest) = (Self::default(), text);
        loop {
            let (cell, after) = cell(rest, delimiter)?;
            match cell {
                Cell::Quoted(text) => cells.push(&text, true),
                Cell::Bare(text) => {
                    cells.quotes = cells.quotes.max(stray_quotes(text, delimiter));
                    cells.push(text, false);
                }
            }
            let mut after = after.chars();
            let end = after.next();
            rest = after.as_str();
            if end != Some(delimiter) {
                break;
            }
            if cells.texts.len() > MAX_CELLS {
                return None;
            }
        }
        cells.len = text.len() - rest.len();
        // Another stray quote further down may close an open one, and leave whole rows inside the cell.
        let width = cells.texts.len();
        let is_row = |text: &str| width > 3 && text.split(delimiter).count() >= width;
        let swallows_rows = (cells.texts.iter()).any(|cell| cell.lines().skip(1).any(is_row));
        (!swallows_rows).then_some(cells)
    }

    pub(super) fn push(&mut self, text: &str, is_quoted: bool) {
        if is_quoted && text.is_empty() {
            self.quoted_blanks.push(self.texts.len());
        }
        // An export's guard against formulas is removed.
        let guarded = text.strip_prefix('\'').filter(|text| needs_guard(text));
        self.texts.push_field(guarded.unwrap_or(text));
    }

    pub(super) fn has_quote_inside(&self) -> bool {
        self.texts.as_slice().contains('"')
    }
}

enum Cell<'a> {
    Quoted(String),
    Bare(&'a str),
}

/// The cell that starts `text`, and what follows it. Spaces around it count only inside quotes.
fn cell(text: &str, delimiter: char) -> Option<(Cell<'_>, &str)> {
    let text = skip_spaces(text, delimiter);
    let mut closed = 0;
    // Two quotes in a row stand for one.
    while text[closed..].starts_with('"') {
        closed += 2 + text[closed + 1..].find('"')?;
    }
    let end = closed + cell_end(&text[closed..], delimiter);
    let (written, rest) = (text[..end].trim_end(), &text[end..]);
    match closed {
        2.. if written.len() == closed => {
            let inside = text[1..closed - 1].replace("\"\"", "\"");
            Some((Cell::Quoted(inside), rest))
        }
        // Text that only starts with a quote, such as `"5" pipe`, cannot span lines.
        _ => (!written.contains(LINE_ENDS)).then_some((Cell::Bare(written), rest)),
    }
}

fn stray_quotes(bare: &str, delimiter: char) -> StrayQuotes {
    let is_sentence =
        || has_paired_quotes(bare) && !bare.ends_with('"') && !bare.contains(delimiter);
    match bare.find('"') {
        None => StrayQuotes::None,
        Some(0) if !is_sentence() => StrayQuotes::Unmatched,
        Some(_) => StrayQuotes::AsText,
    }
}

pub(super) fn has_paired_quotes(text: &str) -> bool {
    text.matches('"').count().is_multiple_of(2)
}

pub(super) fn skip_spaces(text: &str, delimiter: char) -> &str {
    text.trim_start_matches(|c: char| c.is_whitespace() && !is_cell_end(c, delimiter))
}

/// Where the next delimiter or line end is.
pub(super) fn cell_end(text: &str, delimiter: char) -> usize {
    text.find(|c| is_cell_end(c, delimiter))
        .unwrap_or(text.len())
}

fn is_cell_end(c: char, delimiter: char) -> bool {
    c == delimiter || LINE_ENDS.contains(&c)
}
