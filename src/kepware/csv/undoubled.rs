//! Splits a row as Kepware exports it: text is put in quotes, and the quotes in it are not doubled.
//!
//! Any `",` may then end a cell or belong to it. The heading settles most cases, since it says how
//! many cells there are, and which of them can hold a quote.

use std::cmp::{Ordering, Reverse};

use super::cells::{Cells, LINE_ENDS, cell_end, has_paired_quotes, skip_spaces};

const MAX_LINES: usize = 100;
const MAX_ROW_BYTES: usize = 64 << 10;
const MAX_COLUMNS: usize = 256;
/// A row with more ways to try than this counts as ambiguous.
const MAX_STEPS: usize = 5_000;

pub(super) struct UndoubledRow {
    pub cells: Cells,
    /// Another way to split it is just as likely.
    pub is_ambiguous: bool,
}

/// The most likely way to split the row that starts `text`, if there is any.
///
/// `holds_text` has an entry for each column of the heading.
pub(super) fn split(text: &str, delimiter: char, holds_text: &[bool]) -> Option<UndoubledRow> {
    let mut search = Search {
        text: lines_of_row(text, delimiter, holds_text.len()),
        delimiter,
        holds_text,
        cells: Vec::new(),
        steps: 0,
        best: None,
    };
    search.try_cell(search.text, 0);
    let (_, mut row) = search.best?;
    row.is_ambiguous |= search.steps > MAX_STEPS;
    Some(row)
}

/// A cell may span lines, but never one that is a whole row by itself.
fn lines_of_row(text: &str, delimiter: char, width: usize) -> &str {
    let mut len = 0;
    for line in text.split_inclusive('\n').take(MAX_LINES) {
        if len + line.len() > MAX_ROW_BYTES || (len > 0 && line.split(delimiter).count() >= width) {
            break;
        }
        len += line.len();
    }
    &text[..len]
}

/// The greater is the more likely. The fields are compared in this order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Likelihood {
    columns_filled: usize,
    lines: Reverse<usize>,
    /// What Kepware does not write: text without quotes, a number in them, or spaces around them.
    oddities: Reverse<usize>,
    cells: usize,
}

struct Search<'a> {
    text: &'a str,
    delimiter: char,
    holds_text: &'a [bool],
    /// Those before the one being tried, and whether each is in quotes.
    cells: Vec<(&'a str, bool)>,
    steps: usize,
    best: Option<(Likelihood, UndoubledRow)>,
}

impl<'a> Search<'a> {
    /// Tries each place at which the cell that starts `rest` can end.
    fn try_cell(&mut self, rest: &'a str, oddities: usize) {
        let holds_text = self.holds_text.get(self.cells.len()) == Some(&true);
        let cell = skip_spaces(rest, self.delimiter);
        let Some(inside) = cell.strip_prefix('"') else {
            let (bare, after) = cell.split_at(cell_end(cell, self.delimiter));
            if !bare.contains('"') {
                let is_odd = holds_text && !bare.is_empty();
                self.go_on(
                    (bare.trim_end(), false),
                    after,
                    oddities + usize::from(is_odd),
                );
            }
            return;
        };
        let quotes = inside.match_indices('"');
        for (at, _) in quotes.take(if holds_text { MAX_STEPS } else { 1 }) {
            let (text, closed) = (&inside[..at], &inside[at + 1..]);
            let after = skip_spaces(closed, self.delimiter);
            if after.is_empty() || after.starts_with(self.delimiter) || after.starts_with(LINE_ENDS)
            {
                let has_spaces = cell.len() < rest.len() || after.len() < closed.len();
                let more = usize::from(!holds_text) + usize::from(has_spaces);
                self.go_on((text, true), after, oddities + more);
            }
        }
    }

    fn go_on(&mut self, cell: (&'a str, bool), after: &'a str, oddities: usize) {
        self.steps += 1;
        let column = self.cells.len();
        let is_under_no_heading = column >= self.holds_text.len() && !cell.0.is_empty();
        if is_under_no_heading || column >= MAX_COLUMNS || self.steps > MAX_STEPS {
            return;
        }
        self.cells.push(cell);
        match after.strip_prefix(self.delimiter) {
            Some(rest) => self.try_cell(rest, oddities),
            None => self.end_row(self.text.len() - after.len(), oddities),
        }
        self.cells.pop();
    }

    fn end_row(&mut self, len: usize, oddities: usize) {
        let (width, count) = (self.holds_text.len(), self.cells.len());
        let lines = self.text[..len].matches('\n').count();
        // Where the width of the row is no proof, this may be a quote that someone forgot to close.
        let may_be_open = |(text, _): &(&str, bool)| {
            (count < width || text.contains('\n'))
                && text.contains(self.delimiter)
                && !has_paired_quotes(text)
        };
        if len == 0 || (lines > 0 && count < width) || self.cells.iter().any(may_be_open) {
            return;
        }
        let likelihood = Likelihood {
            columns_filled: count.min(width),
            lines: Reverse(lines),
            oddities: Reverse(oddities),
            cells: count,
        };
        if let Some((best, row)) = &mut self.best {
            let order = likelihood.cmp(best);
            row.is_ambiguous |= order == Ordering::Equal;
            if order != Ordering::Greater {
                return;
            }
        }
        let mut row = UndoubledRow {
            cells: Cells::default(),
            is_ambiguous: false,
        };
        row.cells.len = len;
        for (text, is_quoted) in &self.cells {
            row.cells.push(text, *is_quoted);
        }
        self.best = Some((likelihood, row));
    }
}
