//! A peer's text, made safe for the log.

use std::fmt::{self, Display, Write};

const MAX_QUOTED_BYTES: usize = 300;

/// Shows what a peer sent in quotes, escaped and cut short, so that it cannot pose as
/// our own words.
pub(crate) struct Quoted<T>(pub T);

impl<T: Display> Display for Quoted<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut start = LimitedText(String::new());
        let ellipsis = write!(start, "{}", self.0).map_or("…", |()| "");
        write!(f, "{:?}{ellipsis}", start.0)
    }
}

/// Fails once it is full, which also stops the formatting of a huge value.
struct LimitedText(String);

impl Write for LimitedText {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let kept = text.floor_char_boundary(MAX_QUOTED_BYTES - self.0.len());
        self.0.push_str(&text[..kept]);
        if kept == text.len() {
            Ok(())
        } else {
            Err(fmt::Error)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_peers_text_is_escaped_and_cut_at_a_character() {
        assert_eq!(Quoted("a\"\nb").to_string(), r#""a\"\nb""#);
        assert_eq!(
            Quoted(format!("x{}", "é".repeat(999))).to_string(),
            format!("\"x{}\"…", "é".repeat(149))
        );
    }
}
