//! Bytes and values, as the steps of a test file spell them.

use serde_json::Value as Json;

use crate::driver::TagResult;

pub(super) fn check_step(result: &TagResult) -> String {
    let mut step = format!("tag = {}", quoted(&result.tag));
    // TOML in a test has no NaN or infinity, which a trace gives as text.
    let is_real = ["@Float", "@Double"]
        .iter()
        .any(|real| result.tag.trim_end_matches(" Array").ends_with(real));
    let has_no_literal = is_real && result.value.to_string().contains('"');
    if !result.value.is_null() && !has_no_literal {
        step += &format!(", value = {}", literal(&result.value));
    }
    if result.status != "Good" || result.value.is_null() {
        step += &format!(", status = \"{}\"", result.status);
    }
    step
}

/// `keyword` takes a path, and the file's content beside it.
pub(super) fn file_step(keyword: &str, path: &str, content: &[u8]) -> String {
    format!(
        "{keyword} = {}, {}",
        quoted(path),
        bytes_step("text", "hex", content)
    )
}

pub(super) fn bytes_step(text_key: &str, hex_key: &str, bytes: &[u8]) -> String {
    let is_plain = |byte: &u8| matches!(byte, b'\t' | b'\n' | b'\r' | b' '..=b'~');
    if bytes.iter().all(is_plain) {
        return format!("{text_key} = {}", quoted(&String::from_utf8_lossy(bytes)));
    }
    let hex: Vec<_> = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
    format!("{hex_key} = \"{}\"", hex.join(" "))
}

/// JSON's values are TOML's too, once DEL is escaped. Unlike TOML's own, they stay on one line.
pub(super) fn literal(value: &Json) -> String {
    value.to_string().replace('\u{7F}', "\\u007F")
}

pub(super) fn quoted(text: &str) -> String {
    literal(&Json::from(text))
}
