//! Bytes as a test file spells them.

use crate::project::{Item, Table};

/// `None` stands for `??`, which matches any byte.
pub(super) type Pattern = Vec<Option<u8>>;

/// Reads whichever of the two keys is there: text, taken as UTF-8, or hexadecimal.
pub(super) fn read_pattern(
    step: &mut Table,
    text_key: &'static str,
    hex_key: &'static str,
) -> Option<Pattern> {
    let text = step.get(text_key, |item| {
        Ok(item.text()?.bytes().map(Some).collect())
    });
    let hex = step.get(hex_key, parse_hex);
    if step.has(text_key) && step.has(hex_key) {
        step.report(
            hex_key,
            format!("a step has `{text_key}` or `{hex_key}`, not both; make two steps"),
        );
    }
    text.or(hex)
}

/// As [`read_pattern`], where `??` makes no sense.
pub(super) fn read_bytes(
    step: &mut Table,
    text_key: &'static str,
    hex_key: &'static str,
) -> Option<Vec<u8>> {
    let bytes: Option<_> = read_pattern(step, text_key, hex_key)?.into_iter().collect();
    if bytes.is_none() {
        step.report(hex_key, "`??` is for expected bytes only; give the byte");
    }
    bytes
}

fn parse_hex(item: Item) -> Result<Pattern, String> {
    let byte = |pair: &[u8]| match pair {
        b"??" => Some(None),
        [high, low] => Some(Some(
            (char::from(*high).to_digit(16)? * 16 + char::from(*low).to_digit(16)?) as u8,
        )),
        _ => None,
    };
    let word = |word: &str| {
        let bytes: Option<Pattern> = word.as_bytes().chunks(2).map(byte).collect();
        bytes.ok_or_else(|| {
            format!("cannot hold \"{word}\"; write two digits for each byte, like \"0A FF ??\"")
        })
    };
    Ok(item
        .text()?
        .split_whitespace()
        .map(word)
        .collect::<Result<Vec<_>, _>>()?
        .concat())
}

/// Whether `bytes` starts with the pattern.
pub(super) fn starts_with(bytes: &[u8], pattern: &Pattern) -> bool {
    let fits = |(byte, wanted): (&u8, &Option<u8>)| wanted.is_none_or(|wanted| wanted == *byte);
    bytes.len() >= pattern.len() && bytes.iter().zip(pattern).all(fits)
}

/// The pattern as bytes that can be shown beside `actual`, which fills in each `??`.
pub(super) fn filled_from(pattern: &Pattern, actual: &[u8]) -> Vec<u8> {
    let fill =
        |(place, wanted): (usize, &Option<u8>)| wanted.or(actual.get(place).copied()).unwrap_or(0);
    pattern.iter().enumerate().map(fill).collect()
}
