//! The Authorization header.

use axum::http::{HeaderMap, header};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;

pub(in crate::http) fn bearer_token(headers: &HeaderMap) -> Option<&str> {
    authorization(headers, "Bearer")
}

/// What the Authorization header holds, if it is of this scheme.
fn authorization<'a>(headers: &'a HeaderMap, scheme: &str) -> Option<&'a str> {
    let header = headers.get(header::AUTHORIZATION)?.to_str().ok()?;
    let (given, rest) = header.split_once(' ')?;
    given.eq_ignore_ascii_case(scheme).then_some(rest)
}

/// `name:password`. Browsers send UTF-8, and `kepconfig` Latin-1.
pub(super) fn basic_credentials(headers: &HeaderMap) -> Option<String> {
    let encoded = authorization(headers, "Basic")?;
    let bytes = BASE64_STANDARD.decode(encoded.trim()).ok()?;
    let latin_1 = |error: std::string::FromUtf8Error| {
        error.as_bytes().iter().copied().map(char::from).collect()
    };
    Some(String::from_utf8(bytes).unwrap_or_else(latin_1))
}
