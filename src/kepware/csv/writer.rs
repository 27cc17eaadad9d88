//! Writes CSV in which no cell runs as a formula.

use serde_json::Value as Json;

use crate::kepware::Property;
use crate::kepware::property::ValueType;
use crate::store::Record;

#[derive(Default)]
pub(super) struct Writer(String);

pub(super) enum Cell {
    /// A number or one of our own words.
    Plain(String),
    /// A user's text. Always in quotes, so that it keeps its spaces and starts no comment.
    Text(String),
}

impl Writer {
    pub(super) fn row(&mut self, cells: impl IntoIterator<Item = Cell>) {
        let (mut width, mut widest_line) = (0, 0);
        for (index, cell) in cells.into_iter().enumerate() {
            width = index + 1;
            self.0.push_str(if index == 0 { "" } else { "," });
            match cell {
                Cell::Plain(text) => self.0.push_str(&text),
                Cell::Text(text) if text.is_empty() => {}
                Cell::Text(text) => {
                    let further_lines = text.lines().skip(1).map(|line| line.split(',').count());
                    widest_line = further_lines.fold(widest_line, usize::max);
                    let guard = if needs_guard(&text) { "'" } else { "" };
                    self.0
                        .extend(["\"", guard, &text.replace('"', "\"\""), "\""]);
                }
            }
        }
        // An import takes a line in a cell that is as wide as its row for a row after an open quote.
        self.0.extend((width..=widest_line).map(|_| ','));
        self.0.push_str("\r\n");
    }

    pub(super) fn words(&mut self, words: &[&str]) {
        self.row(words.iter().map(|word| Cell::word(word)));
    }

    /// Without a byte-order mark, Excel takes a file to be in the computer's code page.
    pub(super) fn finish(mut self) -> Vec<u8> {
        if !self.0.is_ascii() {
            self.0.insert(0, '\u{FEFF}');
        }
        self.0.into_bytes()
    }
}

impl Cell {
    pub(super) fn word(word: &str) -> Self {
        Self::Plain(word.to_owned())
    }

    /// Blank for what a scaling or a trigger that is off does not use.
    pub(super) fn of(property: &Property, keys: &Record) -> Self {
        if property.is_unused(keys) {
            return Self::word(if property.key == "trigger.when" {
                "Always"
            } else {
                ""
            });
        }
        match (property.value_type, property.read(keys)) {
            (ValueType::Access, access) => Self::word(if access == 0 { "RO" } else { "R/W" }),
            (
                ValueType::Choice(..)
                | ValueType::Switch(_)
                | ValueType::DataType(_)
                | ValueType::Fixed(_),
                value,
            ) => Self::Plain(property.label_of(&value)),
            (ValueType::Flag(_), flag) => Self::word(if flag == true { "1" } else { "0" }),
            (ValueType::End(_), end) => Self::Plain(unmistakable(&end)),
            // A blank would come back as the default.
            (ValueType::Scalar(Some(_)), Json::String(text)) if text.is_empty() => {
                Self::word("\"\"")
            }
            (_, Json::String(text)) => Self::Text(text),
            (_, Json::Null) => Self::word(""),
            (_, other) => Self::Plain(other.to_string()),
        }
    }
}

/// `1.234` could be taken for thousands once a spreadsheet has changed the delimiter.
fn unmistakable(number: &Json) -> String {
    let text = number.to_string();
    let has_three_decimals = text
        .rsplit_once('.')
        .is_some_and(|(_, end)| end.len() == 3 && !end.contains('e'));
    if has_three_decimals { text + "0" } else { text }
}

/// Whether a spreadsheet could run it, or the apostrophes before it could be taken for a guard.
pub(super) fn needs_guard(text: &str) -> bool {
    let text = text.trim_start_matches('\'');
    text.starts_with(['\t', '\r', '\n'])
        || text
            .trim_start()
            .starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}
