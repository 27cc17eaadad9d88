//! Basic authentication against the home's users.

use std::net::IpAddr;
use std::time::Duration;

use axum::http::{HeaderMap, StatusCode};
use parking_lot::Mutex;
use sha2::{Digest, Sha256};
use tokio::time::Instant;
use uuid::Uuid;

use super::caller::Caller;
use super::header::basic_credentials;
use crate::events::Throttle;
use crate::http::ApiError;
use crate::security::{Accounts, Login, LoginError};

/// A password that was right is not hashed again for this long. A change to it still counts at once.
const REMEMBERED_FOR: Duration = Duration::from_secs(60);
const MAX_REMEMBERED: usize = 1_024;

pub(in crate::http) struct Authenticator {
    pub accounts: Accounts,
    /// By a salted digest of the credentials, so that no password stays in memory.
    remembered: Mutex<foldhash::HashMap<Vec<u8>, (Login, Instant)>>,
    salt: Uuid,
    log_limit: Throttle,
}

impl Authenticator {
    pub(in crate::http) fn new(accounts: Accounts) -> Self {
        Self {
            accounts,
            remembered: Mutex::default(),
            salt: Uuid::new_v4(),
            log_limit: Throttle::default(),
        }
    }

    pub(super) async fn identify(
        &self,
        headers: &HeaderMap,
        address: IpAddr,
    ) -> Result<Caller, ApiError> {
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
