//! Splits CSV text into rows of cells.
//!
//! The `csv` crate cannot: it takes a quote after a space for text, a quote in a comment for the
//! start of a cell, and does not tell whether a cell was in quotes, or a quote was never closed.

use std::borrow::Cow;

use csv::StringRecord;

use super::writer::needs_guard;

const LINE_ENDS: [char; 2] = ['\r', '\n'];

pub(super) struct Line {
    /// Where it starts in the file.
    pub number: u32,
    pub cells: StringRecord,
    pub is_comment: bool,
}

impl Line {
    pub(super) fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().filter(|cell| !cell.is_empty())
    }
}

/// Leaves out blank rows. After an error, which continues a sentence about the file, it goes on
/// at the next line.
pub(super) fn lines(mut text: &str, delimiter: char) -> impl Iterator<Item = Result<Line, String>> {
    let mut next_number = 1;
    let all = std::iter::from_fn(move || {
        let first = text.split_inclusive(LINE_ENDS).next()?;
        let read = line(next_number, text, first, delimiter);
        let (taken, rest) = text.split_at(read.as_ref().map_or(first.len(), |(_, len)| *len));
        let read = read.map(|(line, _)| line).ok_or_else(|| {
            format!("has a quote on line {next_number} that is not closed; close it, and write a quote inside a cell as two")
        });
        next_number += taken.matches('\n').count() as u32;
        text = rest;
        Some(read)
    });
    all.filter(|line| {
        !line
            .as_ref()
            .is_ok_and(|line| line.filled().next().is_none())
    })
}

/// The row that starts `text` on the line `first`, and its length. `None` for an open quote.
fn line(number: u32, text: &str, first: &str, delimiter: char) -> Option<(Line, usize)> {
    let start = first.trim_start();
    // Between semicolons, a row whose first cell is empty starts as a comment does.
    let is_lone = || {
        first
            .split(delimiter)
            .filter(|cell| !cell.trim().is_empty())
            .count()
            < 2
    };
    let is_plain_comment = start.starts_with(';') && (delimiter != ';' || is_lone());
    let (cells, len) = if is_plain_comment {
        cells(first, delimiter).unwrap_or_else(|| (vec![first.trim()].into(), first.len()))
    } else {
        cells(text, delimiter).map(|(row, len)| (unwrapped(&row, delimiter).unwrap_or(row), len))?
    };
    // A spreadsheet that saves a comment again may put it in quotes.
    let is_comment = is_plain_comment
        || ((start.starts_with(';') || start.starts_with("\";"))
            && cells.iter().filter(|cell| !cell.is_empty()).count() < 2);
    Some((
        Line {
            number,
            cells,
            is_comment,
        },
        len,
    ))
}

/// A spreadsheet that expects another delimiter takes each row for one cell, and saves those with
/// a quote inside in quotes. A name holds no quote, so this is no row with just a name.
fn unwrapped(row: &StringRecord, delimiter: char) -> Option<StringRecord> {
    let only = row
        .get(0)
        .filter(|only| row.len() == 1 && only.contains('"') && !only.starts_with(';'))?;
    let (inner, len) = cells(only, delimiter)?;
    (len == only.len() && inner.len() > 1).then_some(inner)
}

fn cells(text: &str, delimiter: char) -> Option<(StringRecord, usize)> {
    let (mut cells, mut rest) = (StringRecord::new(), text);
    loop {
        let (cell, after) = cell(rest, delimiter)?;
        // An export's guard against formulas is removed.
        let guarded = cell.strip_prefix('\'').filter(|text| needs_guard(text));
        cells.push_field(guarded.unwrap_or(&cell));
        let mut after = after.chars();
        let end = after.next();
        rest = after.as_str();
        if end != Some(delimiter) {
            break;
        }
    }
    // Another stray quote further down may close an open one, and leave whole rows inside the cell.
    let is_row = |text: &str| cells.len() > 3 && text.split(delimiter).count() >= cells.len();
    let swallows_rows = cells.iter().any(|cell| cell.lines().skip(1).any(is_row));
    (!swallows_rows).then(|| (cells, text.len() - rest.len()))
}

/// The cell that starts `text`, and what follows it. Spaces around it count only inside quotes.
fn cell(text: &str, delimiter: char) -> Option<(Cow<'_, str>, &str)> {
    let is_end = |c: char| c == delimiter || LINE_ENDS.contains(&c);
    let text = text.trim_start_matches(|c: char| c.is_whitespace() && !is_end(c));
    let mut closed = 0;
    // Two quotes in a row stand for one.
    while text[closed..].starts_with('"') {
        closed += 2 + text[closed + 1..].find('"')?;
    }
    let end = text[closed..]
        .find(is_end)
        .map_or(text.len(), |at| closed + at);
    let (written, rest) = (text[..end].trim_end(), &text[end..]);
    match closed {
        2.. if written.len() == closed => {
            Some((text[1..closed - 1].replace("\"\"", "\"").into(), rest))
        }
        // Text that only starts with a quote, such as `"5" pipe`, cannot span lines.
        _ => (!written.contains(LINE_ENDS)).then(|| (written.into(), rest)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The rows that are no comments, as `number: cell|cell`.
    fn rows(text: &str, delimiter: char) -> Result<Vec<String>, String> {
        let show =
            |line: &Line| format!("{}: {}", line.number, Vec::from_iter(&line.cells).join("|"));
        let all: Vec<_> = lines(text, delimiter).collect::<Result<_, _>>()?;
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
