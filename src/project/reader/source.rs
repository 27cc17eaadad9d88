//! The text that tables are read from, and the errors that are found in it.

use std::cell::RefCell;
use std::ops::Range;

use toml::Spanned;
use toml::de::{DeValue, Error};

use super::outline::{LARGE_TEXT_BYTES, Outline, bytes_to_parse};
use crate::project::error_list::ErrorList;
use crate::project::text::too_large;
use crate::project::{ConfigError, FileLocation, memory};

/// One file, while it is read.
pub(super) struct Document<'a> {
    file: &'a FileLocation,
    text: &'a str,
    outline: &'a Outline<'a>,
    line_starts: Vec<u32>,
    /// With any of these, the other errors may be false ones.
    syntax_errors: RefCell<ErrorList>,
    errors: RefCell<ErrorList>,
}

/// A document's outline, or one piece of a long list in it.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    document: &'a Document<'a>,
    /// Of a piece: the offset in the document that its start stands for.
    start: Option<usize>,
}

impl<'a> Document<'a> {
    pub(super) fn new(file: &'a FileLocation, text: &'a str, outline: &'a Outline<'a>) -> Self {
        let later = text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        Self {
            file,
            text,
            outline,
            line_starts: std::iter::once(0).chain(later).collect(),
            syntax_errors: RefCell::default(),
            errors: RefCell::default(),
        }
    }

    pub(super) fn source(&'a self) -> Source<'a> {
        Source {
            document: self,
            start: None,
        }
    }

    /// Returns whether the text was TOML at all.
    pub(super) fn finish(&self, errors: &mut Vec<ConfigError>) -> bool {
        let syntax = self.syntax_errors.take();
        let is_toml = syntax.is_empty();
        errors.extend(if is_toml { self.errors.take() } else { syntax }.into_vec());
        is_toml
    }
}

impl Source<'_> {
    pub(super) fn place(&self, offset: usize) -> FileLocation {
        let Document {
            outline,
            line_starts,
            file,
            ..
        } = self.document;
        let offset =
            (self.start).map_or_else(|| outline.offset_in_whole(offset), |start| start + offset);
        file.at(line_starts.partition_point(|start| *start as usize <= offset) as u32)
    }

    pub(super) fn add(&self, error: ConfigError) {
        self.document.errors.borrow_mut().push(error);
    }

    /// Whether a further error would only be counted.
    pub(super) fn is_full(&self) -> bool {
        self.document.errors.borrow().is_full()
    }

    /// Passes on the entries that the outline lacks, of the list with this span.
    pub(super) fn read_rest(
        &self,
        list: Range<usize>,
        read: impl FnMut(Source, &[Spanned<DeValue>]),
    ) {
        if self.start.is_none() {
            self.read_pieces(self.document.outline.pieces(list), read);
        }
    }

    /// For an outline that cannot be read, so that the syntax errors of its lists are found too.
    pub(super) fn check_syntax_of_rest(&self) {
        self.read_pieces(self.document.outline.all_pieces(), |_, _| {});
    }

    fn read_pieces(
        &self,
        pieces: impl Iterator<Item = (usize, String)>,
        mut read: impl FnMut(Source, &[Spanned<DeValue>]),
    ) {
        for (start, piece) in pieces {
            let source = Source {
                start: Some(start),
                ..*self
            };
            let parsed = source.parse(&piece, DeValue::parse, DeValue::parse_recoverable);
            if let Some(entries) = parsed.as_ref().and_then(|list| list.get_ref().as_array()) {
                read(source, entries);
            }
        }
    }

    /// Of a large text only the first error is found, since the parser has no limit on them.
    pub(super) fn parse<'t, T>(
        &self,
        text: &'t str,
        to_first_error: fn(&'t str) -> Result<T, Error>,
        with_all_errors: fn(&'t str) -> (T, Vec<Error>),
    ) -> Option<T> {
        let parsed = if text.len() <= LARGE_TEXT_BYTES {
            let (parsed, errors) = with_all_errors(text);
            if errors.is_empty() {
                Ok(parsed)
            } else {
                Err(errors)
            }
        } else {
            self.require_room(text)?;
            to_first_error(text).map_err(|error| vec![error])
        };
        let errors = parsed.as_ref().err().into_iter().flatten();
        let mut errors: Vec<_> = errors.map(|error| (self.line_of(error), error)).collect();
        // One mistake on a line brings several errors, of which the first is the true one.
        errors.sort_by_key(|(line, _)| *line);
        errors.dedup_by_key(|(line, _)| *line);
        for (line, error) in errors {
            let error = self.syntax_error(line, error);
            self.document.syntax_errors.borrow_mut().push(error);
        }
        parsed.ok()
    }

    fn require_room(&self, text: &str) -> Option<()> {
        let Document { file, outline, .. } = self.document;
        let Err(problem) = memory::require(bytes_to_parse(text)) else {
            return Some(());
        };
        let error = match outline.unclosed {
            // That is why its lists could not be read in pieces.
            Some(offset) => Source { start: Some(0), ..*self }.place(offset).error(
                "not valid TOML (a bracket, brace or quote on or near this line is not closed); close it",
            ),
            None => too_large(file, &problem),
        };
        self.document.syntax_errors.borrow_mut().push(error);
        None
    }

    fn line_of(&self, error: &Error) -> u32 {
        self.place(error.span().map_or(0, |span| span.start)).line
    }

    fn syntax_error(&self, number: u32, error: &Error) -> ConfigError {
        let Document {
            file,
            text,
            line_starts,
            ..
        } = self.document;
        let (place, start) = (file.at(number), line_starts[number as usize - 1]);
        let line = text[start as usize..].lines().next().unwrap_or_default();
        let fix = if line.contains(['“', '”', '‘', '’']) {
            "use straight quotes, not curly ones"
        } else if line.contains('\u{A0}') {
            "replace its non-breaking spaces with plain ones"
        } else if error.message().contains("escape") {
            r"put text that holds `\` in single quotes, like 'C:\Data'"
        } else if error.message().contains("duplicate") {
            "keep only one of them"
        } else {
            "write `key = value`, with text in quotes and commas between a list's entries"
        };
        place.error(format!("not valid TOML ({}); {fix}", error.message()))
    }
}
