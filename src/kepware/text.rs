//! From the bytes of a file to import, or of a request, to text.

use super::Notes;
use crate::project::{self, FileLocation, memory};

/// Takes what the project's own files may be in, and also Windows-1252, which is what Excel and
/// Windows PowerShell write by default. The error continues a sentence about the file.
pub(crate) fn decode(bytes: &[u8], notes: &mut Notes) -> Result<String, String> {
    const BINARY: &str = "is not text; in Kepware, save a project (.opf, .sopf) as JSON, and in Excel, save a workbook as CSV";
    // Other encodings are decoded into a buffer for the worst case, which is then copied.
    let copies = if str::from_utf8(bytes).is_ok() { 1 } else { 6 };
    memory::require(bytes.len().saturating_mul(copies))
        .map_err(|problem| format!("{problem}; split it, or give the process more memory"))?;
    let text = match project::decode(bytes, &FileLocation::file("")) {
        Ok(text) => text,
        Err(error)
            if encoding_rs::Encoding::for_bom(bytes).is_some()
                || bytes.starts_with(&[0, 0, 0xFE, 0xFF]) =>
        {
            return Err(match error.place.line {
                0 => error.message,
                line => format!("is damaged at line {line}: {}", error.message),
            });
        }
        Err(error) if is_mostly_utf_8(bytes) => {
            let line = error.place.line;
            return Err(format!(
                "is UTF-8, except for a character on line {line}; type that one again, and save the file"
            ));
        }
        Err(error) => {
            notes.corrected.push(format!(
                "line {} is not UTF-8, so the file is read as Windows-1252; if its accents come out wrong, save it as UTF-8",
                error.place.line
            ));
            let (text, _) = encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes);
            if text.contains('\n') {
                text.into_owned()
            } else {
                text.replace('\r', "\n")
            }
        }
    };
    // The first line of neither format holds such a character, and that of a binary file soon does.
    let first_line = text.trim_start().lines().next().unwrap_or_default();
    let is_binary = |c: char| c < ' ' && !c.is_ascii_whitespace();
    if first_line.chars().take(256).any(is_binary) {
        return Err(BINARY.to_owned());
    }
    Ok(text)
}

/// Reading such a file as Windows-1252 would garble every accent in it.
fn is_mostly_utf_8(bytes: &[u8]) -> bool {
    let accents = |text: &str| text.chars().filter(|c| !c.is_ascii()).count();
    let valid: usize = bytes
        .utf8_chunks()
        .map(|chunk| accents(chunk.valid()))
        .sum();
    valid
        > bytes
            .utf8_chunks()
            .filter(|chunk| !chunk.invalid().is_empty())
            .count()
}
