//! Keeps a web page from another origin from making a change with the browser's saved login.

use axum::extract::Request;
use axum::http::{HeaderMap, StatusCode, header};
use axum::middleware::Next;
use axum::response::Response;

use super::ApiError;

/// No reply allows another origin to read it, so only changes need a guard.
pub(super) async fn refuse_other_origins(
    request: Request,
    next: Next,
) -> Result<Response, ApiError> {
    if !request.method().is_safe() && is_from_another_origin(request.headers()) {
        let message = "a page from another origin cannot make a change; use this server's own pages, or a client that is not a browser";
        return Err(ApiError::new(StatusCode::FORBIDDEN, message));
    }
    Ok(next.run(request).await)
}

/// Only browsers send these headers, and a page can set neither.
pub(super) fn is_from_another_origin(headers: &HeaderMap) -> bool {
    let site = headers.get("sec-fetch-site");
    if site.is_some_and(|site| site != "same-origin" && site != "none") {
        return true;
    }
    let Some(origin) = headers.get(header::ORIGIN) else {
        return false;
    };
    // The scheme is not compared: a proxy in front may have ended the TLS.
    let authority = origin
        .to_str()
        .ok()
        .and_then(|origin| origin.split_once("://"));
    let pair = authority.zip(headers.get(header::HOST));
    !pair.is_some_and(|((_, authority), host)| {
        host.as_bytes().eq_ignore_ascii_case(authority.as_bytes())
    })
}
