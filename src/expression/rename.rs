//! Changes the tags that an expression names, and leaves its strings, comments and layout alone.

use std::ops::Range;

use super::lexer::{Lexer, TokenKind};

/// `new_name` gives `None` for a tag that stays. What follows an error in the text stays too.
pub(crate) fn rename_tags(text: &str, new_name: impl Fn(&str) -> Option<String>) -> String {
    let (mut lexer, mut renamed, mut done) = (Lexer::new(text), String::new(), 0);
    while let Some((span, name)) = next_reference(&mut lexer, text) {
        if let Some(name) = new_name(&name) {
            renamed.extend([&text[done..span.start], &spelling(name)]);
            done = span.end;
        }
    }
    renamed + &text[done..]
}

/// The next tag's name, and where it is written in `text`.
fn next_reference(lexer: &mut Lexer, text: &str) -> Option<(Range<usize>, String)> {
    let offset = |part: &str| part.as_ptr().addr() - text.as_ptr().addr();
    let mut follows_keyword = false;
    loop {
        let token = lexer
            .next_token()
            .ok()
            .filter(|token| token.kind != TokenKind::End)?;
        if follows_keyword && token.kind == TokenKind::Open {
            let (_, name) = lexer.tag_name().ok()?;
            let close = lexer
                .next_token()
                .ok()
                .filter(|token| token.kind == TokenKind::Close)?;
            let written = text[offset(token.text) + 1..offset(close.text)].trim();
            return Some((offset(written)..offset(written) + written.len(), name));
        }
        follows_keyword = ["TAG", "QUALITY"]
            .iter()
            .any(|word| word.eq_ignore_ascii_case(token.text));
    }
}

/// In quotes only if it would not be read back without them.
fn spelling(name: String) -> String {
    match Lexer::new(&format!("{name})")).tag_name() {
        Ok((_, read)) if read == name => name,
        _ => format!("\"{}\"", name.replace('"', "\"\"")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_names_change() {
        let to = |new: &'static str| move |name: &str| (name == "A.B").then(|| new.to_owned());
        for (before, new, after) in [
            (
                "tag( A.B )+QUALITY (\"A.B\")*TAG(A.BC)",
                "Ü.(x)",
                "tag( Ü.(x) )+QUALITY (Ü.(x))*TAG(A.BC)",
            ),
            (
                "\"TAG(A.B)\" # TAG(A.B)\n+ TAG(A.B)",
                "C.D",
                "\"TAG(A.B)\" # TAG(A.B)\n+ TAG(C.D)",
            ),
            ("TAG(A.B)", "1) Tank.Level ", "TAG(\"1) Tank.Level \")"),
            ("TAG(A.B) ? TAG(A.B", "C.D", "TAG(C.D) ? TAG(A.B"),
        ] {
            assert_eq!(rename_tags(before, to(new)), after);
        }
    }
}
