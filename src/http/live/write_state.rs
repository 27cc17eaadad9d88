//! What is kept from one write request to the next.

use std::collections::VecDeque;

use axum::http::StatusCode;
use parking_lot::Mutex;
use sha2::{Digest, Sha256};

use crate::http::ApiError;
use crate::http::auth::Caller;
use crate::hub::{User, WriteLog};

const KEYS_REMEMBERED: usize = 4_096;

pub(super) struct WriteState {
    /// Digests of the latest idempotency keys, so that a request which comes twice acts once.
    keys: Mutex<VecDeque<[u8; 32]>>,
    log: WriteLog,
}

impl Default for WriteState {
    fn default() -> Self {
        Self {
            keys: Mutex::default(),
            log: WriteLog::new("failed writes over HTTP"),
        }
    }
}

impl WriteState {
    pub(super) fn claim_key(&self, caller: &Caller, key: &[u8]) -> Result<(), ApiError> {
        let digest = Sha256::new_with_prefix(Sha256::digest(caller.name())).chain_update(key);
        let digest = digest.finalize().into();
        let mut keys = self.keys.lock();
        if keys.contains(&digest) {
            let message = "a request with this Idempotency-Key has come before, so this one was not carried out; give each request a key of its own";
            return Err(ApiError::new(StatusCode::CONFLICT, message));
        }
        keys.truncate(KEYS_REMEMBERED - 1);
        keys.push_front(digest);
        Ok(())
    }

    pub(super) fn user(&self, caller: &Caller) -> User<'_> {
        User {
            label: format!("{caller}, over HTTP"),
            role: Some(caller.role),
            log: &self.log,
        }
    }
}
