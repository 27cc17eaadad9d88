//! The rows of CSV text, whichever delimiter a spreadsheet has saved it with.

use std::cell::OnceCell;

use super::lines::{Format, Line, Lines, Quoting};

const DELIMITERS: [char; 4] = [',', ';', '\t', '|'];
/// How far down the heading is looked for, past titles and comments.
const MAX_ROWS_BEFORE_HEADING: usize = 1_000;

/// The rows are split as they are read, since a large file has millions.
pub(super) struct Sheet<'a> {
    text: &'a str,
    pub delimiter: char,
    pub format: Format,
    has_undoubled_quotes: OnceCell<bool>,
}

impl<'a> Sheet<'a> {
    /// The format is that of the first heading. The delimiter is the one that the file names, or
    /// else the one that splits the heading, since a heading of one column fits them all.
    pub(super) fn detect(text: &'a str, formats: &[Format]) -> Option<Self> {
        let heading_with = |delimiter: char| {
            let top = Lines::new(text, delimiter, None).take(MAX_ROWS_BEFORE_HEADING);
            top.flatten().find_map(|line| {
                let format = formats.iter().find(|format| (format.is_heading)(&line))?;
                Some((line.filled().count(), delimiter, *format))
            })
        };
        let candidates = named_delimiter(text).map_or(DELIMITERS.to_vec(), |named| vec![named]);
        let headings = candidates.into_iter().rev().filter_map(heading_with);
        let (_, delimiter, format) = headings.max_by_key(|(width, ..)| *width)?;
        Some(Self {
            text,
            delimiter,
            format,
            has_undoubled_quotes: OnceCell::new(),
        })
    }

    /// Without blank rows. Comments are kept, since one may be a section's title.
    pub(super) fn rows(&self) -> impl Iterator<Item = Result<Line, String>> + Clone {
        self.lines().map(|line| line.map(|line| self.settle(line)))
    }

    fn lines(&self) -> Lines<'a> {
        Lines::new(self.text, self.delimiter, Some(self.format))
    }

    /// In a file whose quotes are not doubled, `""` may be two quotes, or a row added by hand.
    fn settle(&self, mut line: Line) -> Line {
        let search = || {
            let mut lines = self.lines().map_while(Result::ok);
            lines.any(|line| line.quoting == Quoting::Undoubled)
        };
        if line.quoting == Quoting::Doubled && *self.has_undoubled_quotes.get_or_init(search) {
            line.quoting = Quoting::Guessed;
            line.cells = line.cells.iter().map(with_empty_strings).collect();
        }
        line
    }
}

/// Quotes that touch no word were not doubled: they are an empty string, as in `TAG(A) == ""`.
fn with_empty_strings(cell: &str) -> String {
    let touches_word = |(at, _): (usize, &str)| {
        at == 0
            || cell[..at].ends_with(char::is_alphanumeric)
            || cell[at + 1..].starts_with(char::is_alphanumeric)
    };
    if cell.match_indices('"').any(touches_word) {
        return cell.to_owned();
    }
    cell.replace('"', "\"\"")
}

/// Excel's `sep=;` on the first line.
fn named_delimiter(text: &str) -> Option<char> {
    let first = text.lines().next()?.trim_start_matches('"');
    let (word, rest) = first.split_at_checked(4)?;
    rest.chars()
        .next()
        .filter(|_| word.eq_ignore_ascii_case("sep="))
}
