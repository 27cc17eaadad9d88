//! The rows of CSV text, whichever delimiter a spreadsheet has saved it with.

use super::lines::{Line, lines};

const DELIMITERS: [char; 4] = [',', ';', '\t', '|'];
/// How far down the heading is looked for, past titles and comments.
const MAX_ROWS_BEFORE_HEADING: usize = 1_000;

pub(super) struct Sheet {
    pub delimiter: char,
    /// Without blank rows. Comments are kept, since one may be a section's title.
    pub rows: Vec<Line>,
}

impl Sheet {
    /// The delimiter is the one that the file names, or else one that gives a heading.
    pub(super) fn split(
        text: &str,
        is_heading: impl Fn(&Line) -> bool,
    ) -> Result<Option<Self>, String> {
        let finds_heading = |delimiter: &char| {
            let mut top = lines(text, *delimiter).take(MAX_ROWS_BEFORE_HEADING);
            top.any(|line| line.is_ok_and(|line| is_heading(&line)))
        };
        // The one that splits the heading, since a heading of one column fits them all.
        let widest = |delimiter: &char| {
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

/// Excel's `sep=;` on the first line.
fn named_delimiter(text: &str) -> Option<char> {
    let first = text.lines().next()?.trim_start_matches('"');
    let (word, rest) = first.split_at_checked(4)?;
    rest.chars()
        .next()
        .filter(|_| word.eq_ignore_ascii_case("sep="))
}
