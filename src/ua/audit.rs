//! The security log: every login, write and refusal, with who, from where and how it ended.

use std::net::SocketAddr;

use opcua::types::StatusCode;
use tracing::{info, warn};

use super::identity::Identity;
use crate::events::Throttle;
use crate::hub::WriteLog;
use crate::security::Quoted;

/// Each kind of line has its own limit, so that a flood of one cannot hide another.
pub(super) struct AuditLog {
    refusals: Throttle,
    logins: Throttle,
    refused_logins: Throttle,
    pub writes: WriteLog,
}

impl Default for AuditLog {
    fn default() -> Self {
        Self {
            refusals: Throttle::default(),
            logins: Throttle::default(),
            refused_logins: Throttle::default(),
            writes: WriteLog::new("failed OPC UA writes"),
        }
    }
}

/// Why a peer is refused. The peer gets the status; the reason, with its fix, is for the log.
#[derive(Debug, thiserror::Error)]
#[error("{status}: {reason}")]
pub(super) struct ClientRefusal {
    pub status: StatusCode,
    pub reason: String,
}

impl ClientRefusal {
    pub(super) fn new(status: StatusCode, reason: impl Into<String>) -> Self {
        Self {
            status,
            reason: reason.into(),
        }
    }

    /// `key` is the limit's name in the settings.
    pub(super) fn limit_exceeded(status: StatusCode, key: &str, limit: usize) -> Self {
        Self::new(
            status,
            format!(
                "the limit of {limit} is reached; raise `{key}` under [opcua.limits] \
                 in config/server.toml"
            ),
        )
    }
}

impl From<opcua::types::Error> for ClientRefusal {
    fn from(error: opcua::types::Error) -> Self {
        Self::new(
            error.status(),
            format!("its message is not valid: {}", Quoted(&error)),
        )
    }
}

impl AuditLog {
    /// Logs the refusal of `what`, such as "connection", and returns its status.
    pub(super) fn refuse(
        &self,
        what: &str,
        peer: SocketAddr,
        refusal: &ClientRefusal,
    ) -> StatusCode {
        if self.refusals.admits() {
            warn!(target: "security", "{what} from {peer} refused with {refusal}");
        }
        refusal.status
    }

    /// A user's login is never left out: checking its proof sets the pace.
    pub(super) fn login(&self, user: &Identity, peer: SocketAddr, details: &str) {
        if *user != Identity::Anonymous || self.logins.admits() {
            let user = user.label();
            info!(target: "security", "login of {user} from {peer} accepted: {details}");
        }
    }

    pub(super) fn refused_login(&self, user: &str, peer: SocketAddr, refusal: &ClientRefusal) {
        if self.refused_logins.admits() {
            warn!(target: "security", "login of {user} from {peer} refused with {refusal}");
        }
    }

    /// For a request that was refused before its values were looked at.
    pub(super) fn refused_write(&self, user: &str, peer: SocketAddr, status: StatusCode) {
        if self.writes.admits_rejection() {
            warn!(target: "security", "write by {user} from {peer} refused as a whole: {status}");
        }
    }

    pub(super) fn report_omissions(&self) {
        self.refusals.report_dropped("OPC UA refusals");
        self.logins.report_dropped("anonymous OPC UA logins");
        self.refused_logins.report_dropped("refused OPC UA logins");
        self.writes.report_dropped();
    }
}
