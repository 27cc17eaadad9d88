//! A trace as lines to read.

use std::fmt;

use chrono::{DateTime, Local};
use serde_json::Value as Json;

use super::{TagResult, TraceEvent, TraceKind};

/// In one line. The JSON form has them all.
pub(crate) const MAX_SHOWN_BYTES: usize = 256;
const MAX_SHOWN_TAGS: usize = 8;

/// As hexadecimal, and then as text.
pub(crate) fn show_bytes(bytes: &[u8]) -> String {
    let shown = &bytes[..bytes.len().min(MAX_SHOWN_BYTES)];
    let hex: Vec<_> = shown.iter().map(|byte| format!("{byte:02X}")).collect();
    let as_text = |byte: &u8| match byte {
        b'\r' | b'\n' | b'\t' | b' '..=b'~' => byte.escape_ascii().to_string(),
        _ => "·".to_owned(),
    };
    let text: String = shown.iter().map(as_text).collect();
    let more = if shown.len() < bytes.len() {
        format!(" … {} bytes in all", bytes.len())
    } else {
        String::new()
    };
    format!("{}  \"{text}\"{more}", hex.join(" "))
}

/// What a file operation has read or written, or the name that it has given.
fn moved_by<'a>(operation: &str, given: &'a [u8], got: &'a [u8]) -> &'a [u8] {
    match (operation, given) {
        ("WriteFile" | "MoveFile", given) | ("WriteLine", [_, given @ ..]) => given,
        _ => got,
    }
}

fn list(items: impl ExactSizeIterator<Item = String>) -> String {
    let others = items.len().saturating_sub(MAX_SHOWN_TAGS);
    let shown = items.take(MAX_SHOWN_TAGS).collect::<Vec<_>>().join(", ");
    if others > 0 {
        format!("{shown} and {others} more")
    } else {
        shown
    }
}

impl fmt::Display for TraceEvent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = DateTime::from_timestamp_millis(self.time)
            .unwrap_or_default()
            .with_timezone(&Local);
        write!(f, "{} {}", time.format("%H:%M:%S%.3f"), self.what)
    }
}

impl fmt::Display for TraceKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let by = |device| if device { "by the device" } else { "by us" }.to_owned();
        let (label, detail) = match self {
            Self::Started => ("started", String::new()),
            Self::Connected { by_device } => ("connected", by(*by_device)),
            Self::Closed { by_device } => ("closed", by(*by_device)),
            Self::Unreachable { cause } => ("offline", cause.clone()),
            Self::Read { tags } => ("read", list(tags.iter().cloned())),
            Self::Write { tag, value } => ("write", format!("{tag} = {value}")),
            Self::Sent { bytes } => ("sent", show_bytes(bytes)),
            Self::Received { bytes } => ("received", show_bytes(bytes)),
            Self::Handler {
                name,
                line,
                micros,
                result,
                ..
            } => (
                "script",
                format!("{name} (line {line}, {micros} µs): {result}"),
            ),
            Self::FileOperation {
                operation,
                path,
                result,
                given,
                bytes,
            } => {
                let outcome = match moved_by(operation, given, bytes) {
                    moved @ [_, ..] if result == "Success" => show_bytes(moved),
                    _ => result.clone(),
                };
                ("file", format!("{operation} {path}: {outcome}"))
            }
            Self::Log { line } => ("log", line.clone()),
            Self::Timeout => ("timeout", String::new()),
            Self::Done { results } => ("done", list(results.iter().map(TagResult::to_string))),
            Self::Pushed { results } => ("pushed", list(results.iter().map(TagResult::to_string))),
            Self::Dropped { count } => (
                "dropped",
                format!("{count} events, which were not read in time"),
            ),
        };
        f.write_str(crate::events::one_line(&format!("{label:<9} {detail}")).trim_end())
    }
}

impl fmt::Display for TagResult {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.value {
            Json::Null => write!(f, "{} {}", self.tag, self.status),
            value => write!(f, "{} = {value} {}", self.tag, self.status),
        }
    }
}
