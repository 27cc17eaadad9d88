//! Splits CSV text into rows, each by the rule for quotes that it was written with.

use csv::StringRecord;

use super::cells::{Cells, LINE_ENDS, MAX_CELLS, StrayQuotes};
use super::undoubled;

pub(super) struct Line {
    /// Where it starts in the file.
    pub number: u32,
    pub cells: StringRecord,
    /// The columns that hold `""`.
    pub quoted_blanks: Vec<usize>,
    pub quoting: Quoting,
    pub is_comment: bool,
    pub is_heading: bool,
}

/// How the quotes inside a row's cells are written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Quoting {
    /// There are none, or only in cells that are not in quotes.
    Plain,
    Doubled,
    /// As Kepware exports them.
    Undoubled,
    /// Doubled, in a file where others are not.
    Guessed,
    /// The cells cannot be relied on.
    Ambiguous,
}

/// What has to be known of a kind of file to split its rows.
#[derive(Clone, Copy)]
pub(super) struct Format {
    pub is_advanced: bool,
    pub is_heading: fn(&Line) -> bool,
    /// Whether a cell under this title can hold a quote.
    pub holds_text: fn(&str) -> bool,
}

/// Leaves out blank rows. After an error, which continues a sentence about the file, it goes on
/// at the next line.
#[derive(Clone)]
pub(super) struct Lines<'a> {
    rest: &'a str,
    next_number: u32,
    delimiter: char,
    format: Option<Format>,
    /// For each column of the last heading.
    holds_text: Vec<bool>,
}

impl Line {
    pub(super) fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().filter(|cell| !cell.is_empty())
    }
}

impl Iterator for Lines<'_> {
    type Item = Result<Line, String>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let first = self.rest.split_inclusive(LINE_ENDS).next()?;
            let (number, read) = (self.next_number, self.line(first));
            let len = read.as_ref().map_or(first.len(), |(_, len)| *len);
            let (taken, rest) = self.rest.split_at(len);
            self.next_number += taken.matches('\n').count() as u32;
            self.rest = rest;
            match read {
                Some((line, _)) if line.filled().next().is_none() => {}
                Some((line, _)) => return Some(Ok(self.note_heading(line))),
                None if first.matches(self.delimiter).count() > MAX_CELLS => {
                    return Some(Err(format!(
                        "has more than {MAX_CELLS} cells on line {number}; put each record on a line of its own"
                    )));
                }
                None => {
                    return Some(Err(format!(
                        "has a quote on line {number} that is not closed; close it, and write a quote inside a cell as two"
                    )));
                }
            }
        }
    }
}

impl<'a> Lines<'a> {
    /// Without a format no heading is found, and so every quote must be doubled.
    pub(super) fn new(text: &'a str, delimiter: char, format: Option<Format>) -> Self {
        Self {
            rest: text,
            next_number: 1,
            delimiter,
            format,
            holds_text: Vec::new(),
        }
    }

    /// The next row, which starts on the line `first`, and its length.
    fn line(&self, first: &str) -> Option<(Line, usize)> {
        let (start, delimiter) = (first.trim_start(), self.delimiter);
        // Between semicolons, a row whose first cell is empty starts as a comment does.
        let is_lone = || {
            let mut filled = first
                .split(delimiter)
                .filter(|cell| !cell.trim().is_empty());
            filled.nth(1).is_none()
        };
        let is_plain_comment = start.starts_with(';') && (delimiter != ';' || is_lone());
        let (cells, quoting) = if is_plain_comment {
            let whole = || Cells {
                texts: vec![first.trim()].into(),
                len: first.len(),
                ..Cells::default()
            };
            let cells = Cells::split(first, delimiter).unwrap_or_else(whole);
            (cells, Quoting::Plain)
        } else {
            let usual = Cells::split(self.rest, delimiter);
            let unwrapped = usual.as_ref().and_then(|row| self.unwrapped(row));
            unwrapped.or_else(|| self.choose(self.rest, usual))?
        };
        let mut line = Line {
            number: self.next_number,
            cells: cells.texts,
            quoted_blanks: cells.quoted_blanks,
            quoting,
            is_comment: is_plain_comment,
            is_heading: false,
        };
        // A spreadsheet that saves a comment again may put it in quotes.
        if (start.starts_with(';') || start.starts_with("\";")) && line.filled().count() < 2 {
            line.is_comment = true;
        }
        Some((line, cells.len))
    }

    /// Keeps the row as the `usual` rule splits it, unless only undoubled quotes explain it.
    fn choose(&self, text: &str, usual: Option<Cells>) -> Option<(Cells, Quoting)> {
        let width = self.holds_text.len();
        let is_full = |cells: &Cells| cells.texts.len() >= width;
        let by_usual_rule = |cells: Cells| match cells.quotes {
            StrayQuotes::None if cells.has_quote_inside() => (cells, Quoting::Doubled),
            StrayQuotes::Unmatched if width > 0 => (cells, Quoting::Ambiguous),
            _ => (cells, Quoting::Plain),
        };
        let is_certain = |cells: &Cells| {
            cells.quotes == StrayQuotes::None && (is_full(cells) || !cells.has_quote_inside())
        };
        if width == 0 || usual.as_ref().is_some_and(is_certain) {
            return usual.map(by_usual_rule);
        }
        let Some(other) = undoubled::split(text, self.delimiter, &self.holds_text) else {
            return usual.map(by_usual_rule);
        };
        let mut is_ambiguous = other.is_ambiguous;
        if let Some(usual) = usual.filter(|_| !is_full(&other.cells)) {
            match usual.quotes {
                StrayQuotes::None => return Some(by_usual_rule(usual)),
                StrayQuotes::AsText if usual.texts.len() == width => {
                    return Some(by_usual_rule(usual));
                }
                StrayQuotes::AsText => is_ambiguous = true,
                StrayQuotes::Unmatched => {}
            }
        }
        Some(match is_ambiguous {
            true => (other.cells, Quoting::Ambiguous),
            false => (other.cells, Quoting::Undoubled),
        })
    }

    /// A spreadsheet that expects another delimiter takes each row for one cell, and saves those
    /// with a quote inside in quotes. A name holds no quote, so this is no row with just a name.
    fn unwrapped(&self, row: &Cells) -> Option<(Cells, Quoting)> {
        let only = row.texts.get(0).filter(|_| row.texts.len() == 1)?;
        if row.quotes != StrayQuotes::None || !only.contains('"') || only.starts_with(';') {
            return None;
        }
        let (inner, quoting) = self.choose(only, Cells::split(only, self.delimiter))?;
        let len = row.len;
        (inner.len == only.len() && inner.texts.len() > 1)
            .then_some((Cells { len, ..inner }, quoting))
    }

    fn note_heading(&mut self, mut line: Line) -> Line {
        if let Some(format) = self.format.filter(|format| (format.is_heading)(&line)) {
            line.is_heading = true;
            self.holds_text = line.cells.iter().map(format.holds_text).collect();
        }
        line
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The rows that are no comments, as `number: cell|cell`.
    fn rows(text: &str, delimiter: char) -> Result<Vec<String>, String> {
        let show =
            |line: &Line| format!("{}: {}", line.number, Vec::from_iter(&line.cells).join("|"));
        let all: Vec<_> = Lines::new(text, delimiter, None).collect::<Result<_, _>>()?;
        Ok(all
            .iter()
            .filter(|line| !line.is_comment)
            .map(show)
            .collect())
    }

    #[test]
    fn spaces_around_quotes_do_not_count_and_those_inside_do() {
        assert_eq!(
            rows("\"a\", \"b, c\" ,\t\" \"\"d\"\" \", e ", ',').unwrap(),
            ["1: a|b, c| \"d\" |e"]
        );
        assert_eq!(rows("a\t\t \"b\tc\"", '\t').unwrap(), ["1: a||b\tc"]);
    }

    #[test]
    fn a_quote_that_does_not_enclose_its_cell_is_text() {
        assert_eq!(
            rows("5\" pipe,\"Big\" tank", ',').unwrap(),
            ["1: 5\" pipe|\"Big\" tank"]
        );
    }

    #[test]
    fn a_comment_ends_with_its_line_whatever_it_holds() {
        for delimiter in [',', ';', '\t'] {
            let text =
                ";\"open\r\nA,\"1\"\r\n\r\n; \"x\r\n\"; saved, again\",\r\nB,\"2\r\n3\"\r\nC,4";
            let read = rows(&text.replace(',', &delimiter.to_string()), delimiter);
            assert_eq!(read.unwrap(), ["2: A|1", "6: B|2\r\n3", "8: C|4"]);
        }
        assert_eq!(rows("; pipes,\"5 inch\nA,\"1\"", ',').unwrap(), ["2: A|1"]);
        assert_eq!(rows(";A;1", ';').unwrap(), ["1: |A|1"]);
    }

    #[test]
    fn an_open_quote_swallows_no_row_and_a_file_cut_inside_one_is_refused() {
        for text in [
            "A1,K1,Word,\"5 pipe\nA2,K2,Word,x\nA3,K3,Word,12\"\n",
            "A1,\"5 pipe\nA2,\"x\"\n",
            "A1,\"K1",
        ] {
            assert!(rows(text, ',').unwrap_err().contains("line 1 "), "{text}");
        }
        assert_eq!(
            rows("A1,K1,Word,\"two, short\nlines\"\n", ',')
                .unwrap()
                .len(),
            1
        );
    }
}
