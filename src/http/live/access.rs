//! The two ways in besides a password: the console's tokens, and the demo's open door.

use std::collections::VecDeque;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::extract::State;
use axum::http::uri::Authority;
use axum::http::{HeaderMap, StatusCode, header};
use parking_lot::Mutex;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use tokio::time::Instant;
use uuid::Uuid;

use crate::http::auth::{Caller, authorization};
use crate::http::origin::is_from_another_origin;
use crate::http::{ApiError, Shared};
use crate::security::{Login, Role};

const TOKEN_LIFE: Duration = Duration::from_secs(12 * 3_600);
/// For each user, so that none can sign another out. Past it the oldest goes.
const MAX_TOKENS: usize = 64;

/// `None` leaves the request to Basic authentication.
pub(in crate::http) fn admit(
    shared: &Shared,
    headers: &HeaderMap,
    address: IpAddr,
) -> Option<Result<Caller, ApiError>> {
    let accounts = &shared.authenticator.accounts;
    // Some clients always send a password. Once the demo has users, it is checked.
    let names_a_user = headers.contains_key(header::AUTHORIZATION) && !accounts.is_empty();
    if shared.plant.is_demo && !names_a_user && is_local(headers, address) {
        return Some(Ok(Caller {
            login: None,
            role: Role::Admin,
            address,
        }));
    }
    let login = shared.live.tokens.login_of(bearer_token(headers)?);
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

/// The caller's role as it is now, for a request that goes on.
pub(super) fn present_role(shared: &Shared, caller: &Caller) -> Option<Role> {
    let accounts = &shared.authenticator.accounts;
    accounts.refresh();
    caller
        .login
        .as_ref()
        .map_or(Some(caller.role), |login| accounts.role_of(login))
}

pub(super) async fn show(caller: Caller) -> Json<Value> {
    Json(json!({ "user": caller.login.as_ref().map(Login::name), "role": caller.role.to_string() }))
}

pub(super) async fn open(
    State(shared): State<Arc<Shared>>,
    caller: Caller,
    headers: HeaderMap,
) -> Result<Json<Value>, ApiError> {
    if bearer_token(&headers).is_some() {
        return Err(ApiError::bad_request(
            "a token cannot renew itself; send the password",
        ));
    }
    let token = caller
        .login
        .clone()
        .map(|login| shared.live.tokens.issue(login));
    tracing::info!(target: "security", "login of {caller} accepted: {}, to the console", caller.role);
    let mut session = show(caller).await;
    session["token"] = json!(token);
    Ok(session)
}

pub(super) async fn close(State(shared): State<Arc<Shared>>, headers: HeaderMap) -> Json<Value> {
    if let Some(token) = bearer_token(&headers) {
        shared.live.tokens.revoke(token);
    }
    Json(json!({}))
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

fn bearer_token(headers: &HeaderMap) -> Option<&str> {
    authorization(headers, "Bearer")
}

/// Oldest first.
#[derive(Default)]
pub(super) struct Tokens(Mutex<VecDeque<Grant>>);

struct Grant {
    /// Of the token, so that the time of a comparison tells nothing of it.
    digest: [u8; 32],
    login: Login,
    ends_at: Instant,
}

impl Tokens {
    fn issue(&self, login: Login) -> String {
        let token = Uuid::new_v4().simple().to_string();
        let mut grants = self.0.lock();
        let is_own = |grant: &Grant| grant.login.name() == login.name();
        if grants.iter().filter(|grant| is_own(grant)).count() >= MAX_TOKENS
            && let Some(oldest) = grants.iter().position(is_own)
        {
            grants.remove(oldest);
        }
        grants.push_back(Grant {
            digest: digest_of(&token),
            login,
            ends_at: Instant::now() + TOKEN_LIFE,
        });
        token
    }

    fn login_of(&self, token: &str) -> Option<Login> {
        let (digest, now) = (digest_of(token), Instant::now());
        let mut grants = self.0.lock();
        grants.retain(|grant| now < grant.ends_at);
        grants
            .iter()
            .find(|grant| grant.digest == digest)
            .map(|grant| grant.login.clone())
    }

    fn revoke(&self, token: &str) {
        let digest = digest_of(token);
        self.0.lock().retain(|grant| grant.digest != digest);
    }
}

fn digest_of(token: &str) -> [u8; 32] {
    Sha256::digest(token).into()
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
