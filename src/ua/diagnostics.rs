//! The counts behind the Server object's diagnostics summary.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};

use opcua::types::{ServerDiagnosticsSummaryDataType, StatusCode};

use super::quota::Quota;

pub(super) struct Diagnostics {
    pub active_sessions: Arc<AtomicU32>,
    pub sessions_created: Counter,
    pub sessions_timed_out: Counter,
    pub sessions_aborted: Counter,
    pub refused_sessions: RefusalCounts,
    pub refused_requests: RefusalCounts,
    pub subscriptions_created: Counter,
    subscriptions: Quota,
    stopping: AtomicBool,
}

#[derive(Default)]
pub(super) struct Counter(AtomicU32);

#[derive(Default)]
pub(super) struct RefusalCounts {
    all: Counter,
    for_security: Counter,
}

impl Diagnostics {
    pub(super) fn new(subscriptions: Quota) -> Self {
        Self {
            active_sessions: Arc::default(),
            sessions_created: Counter::default(),
            sessions_timed_out: Counter::default(),
            sessions_aborted: Counter::default(),
            refused_sessions: RefusalCounts::default(),
            refused_requests: RefusalCounts::default(),
            subscriptions_created: Counter::default(),
            subscriptions,
            stopping: AtomicBool::new(false),
        }
    }

    pub(super) fn is_stopping(&self) -> bool {
        self.stopping.load(Relaxed)
    }

    pub(super) fn set_stopping(&self) {
        self.stopping.store(true, Relaxed);
    }

    pub(super) fn summary(&self) -> ServerDiagnosticsSummaryDataType {
        let subscriptions = self.subscriptions.used() as u32;
        ServerDiagnosticsSummaryDataType {
            server_view_count: 0,
            current_session_count: self.active_sessions.load(Relaxed),
            cumulated_session_count: self.sessions_created.get(),
            security_rejected_session_count: self.refused_sessions.for_security.get(),
            rejected_session_count: self.refused_sessions.all.get(),
            session_timeout_count: self.sessions_timed_out.get(),
            session_abort_count: self.sessions_aborted.get(),
            current_subscription_count: subscriptions,
            cumulated_subscription_count: self.subscriptions_created.get(),
            // Each subscription keeps an interval of its own.
            publishing_interval_count: subscriptions,
            security_rejected_requests_count: self.refused_requests.for_security.get(),
            rejected_requests_count: self.refused_requests.all.get(),
        }
    }
}

impl Counter {
    /// Returns the new count.
    pub(super) fn count(&self) -> u32 {
        self.0.fetch_add(1, Relaxed).wrapping_add(1)
    }

    fn get(&self) -> u32 {
        self.0.load(Relaxed)
    }
}

impl RefusalCounts {
    pub(super) fn count(&self, status: StatusCode) {
        const FOR_SECURITY: [StatusCode; 10] = [
            StatusCode::BadApplicationSignatureInvalid,
            StatusCode::BadCertificateUriInvalid,
            StatusCode::BadIdentityTokenInvalid,
            StatusCode::BadIdentityTokenRejected,
            StatusCode::BadNonceInvalid,
            StatusCode::BadSecureChannelIdInvalid,
            StatusCode::BadSecurityChecksFailed,
            StatusCode::BadSecurityPolicyRejected,
            StatusCode::BadUserAccessDenied,
            StatusCode::BadUserSignatureInvalid,
        ];
        self.all.count();
        if FOR_SECURITY.contains(&status) {
            self.for_security.count();
        }
    }
}
