//! From text to tokens.

use super::tree::Operator;
use super::{Error, Position};

#[derive(Debug, PartialEq)]
pub(super) struct Token<'a> {
    pub at: Position,
    /// As it was written.
    pub text: &'a str,
    pub kind: TokenKind,
}

#[derive(Debug, PartialEq)]
pub(super) enum TokenKind {
    Number(f64),
    Text(String),
    Word,
    Operator(Operator),
    Open,
    Close,
    Comma,
    End,
}

pub(super) struct Lexer<'a> {
    rest: &'a str,
    at: Position,
}

impl<'a> Lexer<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self {
            rest: text,
            at: Position::START,
        }
    }

    pub(super) fn next_token(&mut self) -> Result<Token<'a>, Error> {
        self.skip_blanks_and_comments();
        let at = self.at;
        let (kind, length) = scan(self.rest).map_err(|message| at.error(message))?;
        let text = self.take(length);
        Ok(Token { at, text, kind })
    }

    /// Call just after the `(` of `TAG(`. Stops before the `)` that closes it.
    ///
    /// A name is not made of tokens: it may hold anything, as long as its parentheses are balanced.
    /// One whose parentheses are not is written as a string.
    pub(super) fn tag_name(&mut self) -> Result<(Position, String), Error> {
        self.skip_blanks();
        let at = self.at;
        let scanned = if self.rest.starts_with('"') {
            string(self.rest)
        } else {
            bare_name(self.rest)
        };
        let (name, length) = scanned.map_err(|message| at.error(message))?;
        if name.is_empty() {
            return Err(at.error("expected a tag's full name, like TAG(Line1.PLC.Level)"));
        }
        self.take(length);
        Ok((at, name))
    }

    fn skip_blanks_and_comments(&mut self) {
        self.skip_blanks();
        while self.rest.starts_with('#') {
            self.take(span(self.rest, |c| !matches!(c, '\n' | '\r')));
            self.skip_blanks();
        }
    }

    fn skip_blanks(&mut self) {
        self.take(span(self.rest, char::is_whitespace));
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        (self.rest, self.at) = (rest, self.at.after(taken));
        taken
    }
}

/// What `text` starts with, and its length in bytes.
type Scanned<T> = Result<(T, usize), String>;

fn scan(text: &str) -> Scanned<TokenKind> {
    let Some(first) = text.chars().next() else {
        return Ok((TokenKind::End, 0));
    };
    match first {
        '(' => Ok((TokenKind::Open, 1)),
        ')' => Ok((TokenKind::Close, 1)),
        ',' => Ok((TokenKind::Comma, 1)),
        '"' => string(text).map(|(string, length)| (TokenKind::Text(string), length)),
        '0'..='9' | '.' => number(text),
        _ if is_in_word(first) => Ok(word(text)),
        _ => symbol(text).ok_or_else(|| stray(first)),
    }
}

/// Two quotes in a row stand for one.
fn string(text: &str) -> Scanned<String> {
    let mut end = 0;
    while text[end..].starts_with('"') {
        let length = text[end + 1..].find('"');
        end += 2 + length.ok_or("unterminated string; expected a closing `\"`")?;
    }
    Ok((text[1..end - 1].replace("\"\"", "\""), end))
}

fn bare_name(text: &str) -> Scanned<String> {
    let mut depth = 0_usize;
    for (index, character) in text.char_indices() {
        match character {
            '(' => depth += 1,
            ')' if depth == 0 => return Ok((text[..index].trim_end().to_owned(), index)),
            ')' => depth -= 1,
            _ => {}
        }
    }
    Err("expected `)` after the tag's name that starts here".to_owned())
}

fn number(text: &str) -> Scanned<TokenKind> {
    let (value, length) = match text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        Some(digits) => {
            let digits = &digits[..span(digits, |c| c.is_ascii_hexdigit())];
            let whole = u64::from_str_radix(digits, 16).ok();
            (whole.map(|whole| whole as f64), digits.len() + 2)
        }
        None => {
            let length = decimal_length(text);
            (text[..length].parse().ok(), length)
        }
    };
    // `1AND 0` is in order, and `12abc` is not.
    let (next, glued) = word(&text[length..]);
    match value {
        Some(value) if value.is_finite() && (glued == 0 || next != TokenKind::Word) => {
            Ok((TokenKind::Number(value), length))
        }
        _ => Err(format!(
            "`{}` is not a number that a Double holds; expected one like 12, 0.5, 1e3 or 0xFF",
            &text[..length + glued]
        )),
    }
}

fn decimal_length(text: &str) -> usize {
    let mantissa = span(text, |c| c.is_ascii_digit() || c == '.');
    let Some(exponent) = text[mantissa..].strip_prefix(['e', 'E']) else {
        return mantissa;
    };
    let digits = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
    text.len() - digits.len() + span(digits, |c| c.is_ascii_digit())
}

fn word(text: &str) -> (TokenKind, usize) {
    let word = &text[..span(text, is_in_word)];
    let mut operators = Operator::SPELLINGS.into_iter();
    let operator = operators.find(|(spelling, _)| spelling.eq_ignore_ascii_case(word));
    let kind = operator.map_or(TokenKind::Word, |(_, operator)| {
        TokenKind::Operator(operator)
    });
    (kind, word.len())
}

fn symbol(text: &str) -> Option<(TokenKind, usize)> {
    let mut operators = Operator::SPELLINGS.into_iter();
    let (spelling, operator) = operators.find(|(spelling, _)| text.starts_with(spelling))?;
    Some((TokenKind::Operator(operator), spelling.len()))
}

fn stray(character: char) -> String {
    let expected = match character {
        '=' => "`==`",
        '&' => "AND",
        '|' => "OR",
        '!' => "NOT or `!=`",
        '^' => "POW(base, exponent)",
        '\'' | '“' | '”' | '‘' | '’' => "straight double quotes around a string",
        _ => "a value or an operator",
    };
    format!("expected {expected}, not {character:?}")
}

fn is_in_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// How many bytes at the start of `text` are characters that `belongs` takes.
fn span(text: &str, belongs: impl Fn(char) -> bool) -> usize {
    text.find(|c| !belongs(c)).unwrap_or(text.len())
}
