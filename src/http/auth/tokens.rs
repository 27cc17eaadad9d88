//! The console's Bearer tokens, which stand in for a password.

use std::collections::VecDeque;
use std::time::Duration;

use parking_lot::Mutex;
use sha2::{Digest, Sha256};
use tokio::time::Instant;
use uuid::Uuid;

use crate::security::Login;

const TOKEN_LIFE: Duration = Duration::from_secs(12 * 3_600);
/// For each user, so that none can sign another out. Past it the oldest goes.
const MAX_TOKENS: usize = 64;

/// Oldest first.
#[derive(Default)]
pub(in crate::http) struct Tokens(Mutex<VecDeque<Grant>>);

struct Grant {
    /// Of the token, so that the time of a comparison tells nothing of it.
    digest: [u8; 32],
    login: Login,
    ends_at: Instant,
}

impl Tokens {
    pub(in crate::http) fn issue(&self, login: Login) -> String {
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

    pub(in crate::http) fn login_of(&self, token: &str) -> Option<Login> {
        let (digest, now) = (digest_of(token), Instant::now());
        let mut grants = self.0.lock();
        grants.retain(|grant| now < grant.ends_at);
        grants
            .iter()
            .find(|grant| grant.digest == digest)
            .map(|grant| grant.login.clone())
    }

    pub(in crate::http) fn revoke(&self, token: &str) {
        let digest = digest_of(token);
        self.0.lock().retain(|grant| grant.digest != digest);
    }
}

fn digest_of(token: &str) -> [u8; 32] {
    Sha256::digest(token).into()
}
