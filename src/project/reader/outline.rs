//! Lets a large TOML text be parsed in pieces. Parsed whole, it takes forty times its length.

use std::borrow::Cow;
use std::ops::Range;

use toml_parser::Source;
use toml_parser::lexer::TokenKind;

/// A shorter text is parsed whole, and whatever it holds, that takes little memory.
pub(crate) const LARGE_TEXT_BYTES: usize = 256 << 10;
const PIECE_BYTES: usize = 32 << 10;

/// A text in which each list of inline tables, such as a device's tags, has only its first entry.
pub(crate) struct Outline<'a> {
    whole: &'a str,
    pub text: Cow<'a, str>,
    /// In the order of the text.
    cuts: Vec<Cut>,
    /// Where a bracket or brace opens that is never closed.
    pub(super) unclosed: Option<usize>,
    /// How many entries are in the pieces.
    pub(super) cut_entries: usize,
}

/// The entries of one list after its first.
struct Cut {
    /// Where the list's `]` is in the outline.
    at: usize,
    /// Where each piece starts in the whole text, and then where the last one ends.
    offsets: Vec<usize>,
}

impl<'a> Outline<'a> {
    pub(crate) fn of(whole: &'a str) -> Self {
        let mut outline = Self {
            whole,
            text: whole.into(),
            cuts: Vec::new(),
            unclosed: None,
            cut_entries: 0,
        };
        if whole.len() > LARGE_TEXT_BYTES {
            outline.find_cuts();
            outline.text = outline.with_marks(|_| String::new()).into();
        }
        outline
    }

    /// The outline, with `mark(index)` in the place of each cut.
    pub(crate) fn with_marks(&self, mark: impl Fn(usize) -> String) -> String {
        let (mut text, mut from) = (String::new(), 0);
        for (index, cut) in self.cuts.iter().enumerate() {
            text.extend([&self.whole[from..cut.range().start], &mark(index)]);
            from = cut.range().end;
        }
        text + &self.whole[from..]
    }

    /// What a cut has left out.
    pub(crate) fn cut_text(&self, index: usize) -> Option<&'a str> {
        Some(&self.whole[self.cuts.get(index)?.range()])
    }

    /// The other entries of the list with this span in the outline. Each piece is a TOML list,
    /// and comes with the offset in the whole text that its start stands for.
    pub(crate) fn pieces(&self, list: Range<usize>) -> impl Iterator<Item = (usize, String)> {
        let found = self.cuts.binary_search_by_key(&list.end, |cut| cut.at + 1);
        self.pieces_of(found.map_or(&[], |index| &self.cuts[index..=index]))
    }

    pub(super) fn all_pieces(&self) -> impl Iterator<Item = (usize, String)> {
        self.pieces_of(&self.cuts)
    }

    fn pieces_of(&self, cuts: &[Cut]) -> impl Iterator<Item = (usize, String)> {
        let piece = |ends: &[usize]| (ends[0] - 1, format!("[{}]", &self.whole[ends[0]..ends[1]]));
        cuts.iter()
            .flat_map(|cut| cut.offsets.windows(2))
            .map(piece)
    }

    pub(super) fn offset_in_whole(&self, offset: usize) -> usize {
        let before = self.cuts.partition_point(|cut| cut.at <= offset);
        let last = self.cuts[..before].last();
        last.map_or(offset, |cut| cut.range().end + (offset - cut.at))
    }

    fn find_cuts(&mut self) {
        use TokenKind::*;
        // The outermost two that are open, and the starts of the pieces of the outer one.
        let (mut depth, mut opened, mut offsets) = (0_usize, [0; 2], Vec::new());
        let (mut previous, mut is_list, mut holds_tables) = (Eof, false, false);
        let mut removed = 0;
        for token in Source::new(self.whole).lex() {
            let (kind, at) = (token.kind(), token.span().start());
            match (kind, depth) {
                (Whitespace | Comment | Newline, _) => continue,
                (LeftSquareBracket | LeftCurlyBracket, _) => {
                    if depth == 0 {
                        is_list = kind == LeftSquareBracket && previous == Equals;
                        holds_tables = false;
                        offsets.clear();
                    } else if depth == 1 && previous == LeftSquareBracket {
                        holds_tables = is_list && kind == LeftCurlyBracket;
                    }
                    opened.iter_mut().skip(depth).for_each(|open| *open = at);
                    depth += 1;
                }
                (Comma, 1) if holds_tables => {
                    self.cut_entries += 1;
                    if offsets.last().is_none_or(|last| at - last >= PIECE_BYTES) {
                        offsets.push(at + 1);
                    }
                }
                (RightSquareBracket, 1) if !offsets.is_empty() => {
                    offsets.push(at);
                    let cut = Cut {
                        at: offsets[0] - removed,
                        offsets: std::mem::take(&mut offsets),
                    };
                    removed += cut.range().len();
                    self.cuts.push(cut);
                    depth = 0;
                }
                (RightSquareBracket | RightCurlyBracket, _) => depth = depth.saturating_sub(1),
                _ => {}
            }
            previous = kind;
        }
        self.unclosed = (depth > 0).then_some(opened[1]);
    }
}

impl Cut {
    fn range(&self) -> Range<usize> {
        self.offsets[0]..self.offsets[self.offsets.len() - 1]
    }
}

/// About how much memory the `toml` crate takes to parse a text. 0 unless the text is large.
pub(crate) fn bytes_to_parse(text: &str) -> usize {
    use TokenKind::*;
    if text.len() <= LARGE_TEXT_BYTES {
        return 0;
    }
    // It keeps each token twice, and makes a map for each table.
    let (mut bytes, mut previous, mut in_heading) = (text.len().saturating_mul(7), Newline, false);
    for kind in Source::new(text).lex().map(|token| token.kind()) {
        let starts_heading = kind == LeftSquareBracket && previous == Newline;
        in_heading = starts_heading || (in_heading && kind != Newline);
        let made = match kind {
            _ if starts_heading => 400,
            LeftCurlyBracket => 400,
            Dot | LeftSquareBracket if !in_heading => 400,
            Equals | Comma => 150,
            _ => 0,
        };
        bytes = bytes.saturating_add(48 + made);
        previous = kind;
    }
    bytes
}
