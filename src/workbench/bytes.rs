//! Bytes as a test file spells them.

use crate::driver::{MAX_SHOWN_BYTES, show_bytes};
use crate::project::{Item, Table};

/// Shown before a difference that lies far into a message.
const LEAD_BYTES: usize = 16;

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
    bytes.len() >= pattern.len()
        && pattern
            .iter()
            .zip(bytes)
            .all(|(wanted, byte)| fits(*wanted, *byte))
}

/// Both, from shortly before the first byte that differs. It continues "the profile sent".
pub(super) fn difference(pattern: &Pattern, actual: &[u8]) -> String {
    let same = pattern
        .iter()
        .zip(actual)
        .take_while(|(wanted, byte)| fits(**wanted, **byte))
        .count();
    let start = if same < MAX_SHOWN_BYTES {
        0
    } else {
        same - LEAD_BYTES
    };
    let skipped = if start > 0 { "… " } else { "" };
    let actual: Pattern = actual[start..].iter().copied().map(Some).collect();
    let [expected, actual] = [&pattern[start..], &actual].map(show_pattern);
    format!(
        "other bytes, from byte {same} on\n  expected  {skipped}{expected}\n  actual    {skipped}{actual}"
    )
}

fn show_pattern(pattern: &[Option<u8>]) -> String {
    if pattern.is_empty() {
        return "nothing".to_owned();
    }
    let bytes: Vec<_> = pattern.iter().map(|wanted| wanted.unwrap_or(0)).collect();
    let mut shown = show_bytes(&bytes);
    for (place, wanted) in pattern.iter().enumerate().take(MAX_SHOWN_BYTES) {
        if wanted.is_none() {
            shown.replace_range(3 * place..3 * place + 2, "??");
        }
    }
    shown
}

fn fits(wanted: Option<u8>, byte: u8) -> bool {
    wanted.is_none_or(|wanted| wanted == byte)
}
