//! A route requires a login by taking a [`Caller`].

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::uri::Authority;
use axum::http::{HeaderMap, StatusCode, header};

use super::caller::Caller;
use super::header::bearer_token;
use crate::http::origin::is_from_another_origin;
use crate::http::{ApiError, AppState};
use crate::security::Role;

impl FromRequestParts<Arc<AppState>> for Caller {
    type Rejection = ApiError;

    async fn from_request_parts(
        request: &mut Parts,
        state: &Arc<AppState>,
    ) -> Result<Self, ApiError> {
        let peer = request.extensions.get::<SocketAddr>();
        let peer = peer.ok_or_else(|| ApiError::internal("the caller's address is unknown"))?;
        let (headers, address) = (&request.headers, peer.ip().to_canonical());
        state.authenticator.accounts.refresh();
        match without_password(state, headers, address) {
            Some(result) => result,
            None => state.authenticator.identify(headers, address).await,
        }
    }
}

/// A visitor of the demo, or the owner of a token. `None` leaves the request to Basic authentication.
fn without_password(
    state: &AppState,
    headers: &HeaderMap,
    address: IpAddr,
) -> Option<Result<Caller, ApiError>> {
    let accounts = &state.authenticator.accounts;
    // Some clients always send a password. Once the demo has users, it is checked.
    let names_a_user = headers.contains_key(header::AUTHORIZATION) && !accounts.is_empty();
    if state.backend.is_demo && !names_a_user && is_local(headers, address) {
        return Some(Ok(Caller {
            login: None,
            role: Role::Admin,
            address,
        }));
    }
    let login = state.tokens.login_of(bearer_token(headers)?);
    let role = login.as_ref().and_then(|login| accounts.role_of(login));
    let ended = || {
        ApiError::new(
            StatusCode::UNAUTHORIZED,
            "the session has ended; sign in again",
        )
    };
    Some(
        role.map(|role| Caller {
            login,
            role,
            address,
        })
        .ok_or_else(ended),
    )
}

/// A page of any site can make a browser call loopback, and by DNS rebinding even as its own
/// origin. But then the Host header has that site's name.
fn is_local(headers: &HeaderMap, peer: IpAddr) -> bool {
    let host = headers
        .get(header::HOST)
        .and_then(|host| Authority::try_from(host.as_bytes()).ok());
    let names_loopback = host.is_some_and(|host| {
        let name = host.host().trim_matches(['[', ']']);
        name.eq_ignore_ascii_case("localhost")
            || name.parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
    });
    peer.is_loopback() && names_loopback && !is_from_another_origin(headers)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_this_computer_calling_itself_by_its_own_name_is_local() {
        let cases = [
            ("127.0.0.1", "127.0.0.1:57412", true),
            ("127.0.0.1", "LocalHost:57412", true),
            ("::1", "[::1]:57412", true),
            ("192.0.2.1", "127.0.0.1:57412", false),
            ("127.0.0.1", "rebound.example:57412", false),
            ("127.0.0.1", "localhost.example", false),
            ("127.0.0.1", "127.0.0.1.example", false),
            ("127.0.0.1", "", false),
        ];
        for (peer, host, expected) in cases {
            let headers = HeaderMap::from_iter([(header::HOST, host.parse().unwrap())]);
            assert_eq!(
                is_local(&headers, peer.parse().unwrap()),
                expected,
                "{host} from {peer}"
            );
        }
    }
}
