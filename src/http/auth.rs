//! Basic authentication against the home's users.

use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode, header};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use parking_lot::Mutex;
use sha2::{Digest, Sha256};
use tokio::time::Instant;
use uuid::Uuid;

use super::{ApiError, Shared, live};
use crate::events::Throttle;
use crate::security::{Accounts, Login, LoginError, Quoted, Role};

/// A password that was right is not hashed again for this long. A change to it still counts at once.
const REMEMBERED_FOR: Duration = Duration::from_secs(60);
const MAX_REMEMBERED: usize = 1_024;

/// The user who sent a request.
#[derive(Clone)]
pub(super) struct Caller {
    /// `None` for a visitor of the demo.
    pub login: Option<Login>,
    pub role: Role,
    pub address: IpAddr,
}

pub(super) struct Authenticator {
    pub accounts: Accounts,
    /// By a salted digest of the credentials, so that no password stays in memory.
    remembered: Mutex<foldhash::HashMap<Vec<u8>, (Login, Instant)>>,
    salt: Uuid,
    log_limit: Throttle,
}

impl Caller {
    pub(super) fn name(&self) -> &str {
        self.login.as_ref().map_or("anonymous", Login::name)
    }

    pub(super) fn require(&self, role: Role) -> Result<(), ApiError> {
        if self.role >= role {
            return Ok(());
        }
        let (name, own) = (self.name(), self.role);
        let message = format!("this needs the role {role}, and \"{name}\" has the role {own}");
        Err(ApiError::new(StatusCode::FORBIDDEN, message))
    }
}

/// As the security log shows it. Only a user's name has quotes, so none can pass for `anonymous`.
impl fmt::Display for Caller {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.login {
            Some(login) => write!(f, "{} from {}", Quoted(login.name()), self.address),
            None => write!(f, "anonymous from {}", self.address),
        }
    }
}

impl FromRequestParts<Arc<Shared>> for Caller {
    type Rejection = ApiError;

    async fn from_request_parts(
        request: &mut Parts,
        shared: &Arc<Shared>,
    ) -> Result<Self, ApiError> {
        let peer = request.extensions.get::<SocketAddr>();
        let peer = peer.ok_or_else(|| ApiError::internal("the caller's address is unknown"))?;
        let (headers, address) = (&request.headers, peer.ip().to_canonical());
        shared.authenticator.accounts.refresh();
        match live::admit(shared, headers, address) {
            Some(verdict) => verdict,
            None => shared.authenticator.identify(headers, address).await,
        }
    }
}

impl Authenticator {
    pub(super) fn new(accounts: Accounts) -> Self {
        Self {
            accounts,
            remembered: Mutex::default(),
            salt: Uuid::new_v4(),
            log_limit: Throttle::default(),
        }
    }

    async fn identify(&self, headers: &HeaderMap, address: IpAddr) -> Result<Caller, ApiError> {
        let credentials = basic_credentials(headers).ok_or_else(|| {
            self.unauthorized("send a user's name and password by Basic authentication")
        })?;
        let digest = Sha256::new_with_prefix(self.salt).chain_update(&credentials);
        let digest = digest.finalize().to_vec();
        let caller = |login: Login| {
            let role = self.accounts.role_of(&login)?;
            Some(Caller {
                login: Some(login),
                role,
                address,
            })
        };
        if let Some(caller) = self.recall(&digest).and_then(caller) {
            return Ok(caller);
        }
        let login = self.log_in(&credentials, address).await?;
        self.remember(digest, login.clone());
        caller(login).ok_or_else(|| self.unauthorized("the user has just been changed; try again"))
    }

    async fn log_in(&self, credentials: &str, address: IpAddr) -> Result<Login, ApiError> {
        let (name, password) = credentials.split_once(':').unwrap_or((credentials, ""));
        match self.accounts.log_in(name, password.into(), address).await {
            Ok(login) => Ok(login),
            Err(LoginError::TooManyAttempts) => Err(ApiError::new(
                StatusCode::TOO_MANY_REQUESTS,
                "too many logins from this address have failed; wait, and try again",
            )),
            Err(LoginError::WrongUserOrPassword) => {
                if self.log_limit.admits() {
                    self.log_limit.report_dropped("HTTP logins");
                    // Without a colon it may be a password, typed in the wrong place.
                    let name = Some(name)
                        .filter(|_| credentials.contains(':'))
                        .unwrap_or_default();
                    tracing::warn!(target: "security", "HTTP login as {name:?} from {address} refused: wrong user or password");
                }
                Err(self.unauthorized("wrong user or password"))
            }
        }
    }

    fn recall(&self, digest: &[u8]) -> Option<Login> {
        let remembered = self.remembered.lock();
        let (login, since) = remembered.get(digest)?;
        (since.elapsed() < REMEMBERED_FOR).then(|| login.clone())
    }

    fn remember(&self, digest: Vec<u8>, login: Login) {
        let mut remembered = self.remembered.lock();
        remembered.retain(|_, (_, since)| since.elapsed() < REMEMBERED_FOR);
        if remembered.len() < MAX_REMEMBERED {
            remembered.insert(digest, (login, Instant::now()));
        }
    }

    fn unauthorized(&self, why: &str) -> ApiError {
        let none_yet =
            "nobody can log in yet; add a user with `tagwright user add NAME --role admin`";
        let message = if self.accounts.is_empty() {
            none_yet
        } else {
            why
        };
        ApiError::new(StatusCode::UNAUTHORIZED, message)
    }
}

/// What the Authorization header holds, if it is of this scheme.
pub(super) fn authorization<'a>(headers: &'a HeaderMap, scheme: &str) -> Option<&'a str> {
    let header = headers.get(header::AUTHORIZATION)?.to_str().ok()?;
    let (given, rest) = header.split_once(' ')?;
    given.eq_ignore_ascii_case(scheme).then_some(rest)
}

/// `name:password`. Browsers send UTF-8, and `kepconfig` Latin-1.
fn basic_credentials(headers: &HeaderMap) -> Option<String> {
    let encoded = authorization(headers, "Basic")?;
    let bytes = BASE64_STANDARD.decode(encoded.trim()).ok()?;
    let latin_1 = |error: std::string::FromUtf8Error| {
        error.as_bytes().iter().copied().map(char::from).collect()
    };
    Some(String::from_utf8(bytes).unwrap_or_else(latin_1))
}
