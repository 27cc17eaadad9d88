//! Periodic work: ending the sessions of users who have lost access, and the daily warnings.

use std::sync::Arc;
use std::time::Duration;

use tokio::task::spawn_blocking;
use tokio::time::{Instant, sleep};

use super::context::ServerContext;
use super::identity::Identity;
use crate::security::{Pki, TrustError};

/// How often the files of users and certificates are looked at.
const MAINTENANCE_PERIOD: Duration = Duration::from_millis(500);
const REMINDER_PERIOD: Duration = Duration::from_secs(24 * 3_600);

/// Follows changes to the users and the trust list, and repeats the certificate warnings.
pub(super) async fn run_maintenance(shared: &Arc<ServerContext>) {
    let _users_watch = shared.accounts.watch();
    let mut next_reminder = Instant::now();
    let mut trust_revision = shared.pki.revision();
    loop {
        if Instant::now() >= next_reminder {
            shared.application.warn_about_certificate(&shared.settings);
            next_reminder += REMINDER_PERIOD;
        }
        let files = shared.clone();
        let refresh = move || {
            files.accounts.refresh();
            files.pki.refresh();
            let revision = files.pki.revision();
            if revision != trust_revision {
                files
                    .sessions
                    .end_sessions_of(|identity| is_revoked(identity, &files.pki));
            }
            revision
        };
        trust_revision = spawn_blocking(refresh).await.unwrap_or(trust_revision);
        shared
            .sessions
            .end_sessions_of(|identity| shared.role_of(identity).is_none());
        shared.audit.report_omissions();
        sleep(MAINTENANCE_PERIOD).await;
    }
}

/// Blocks on the disk.
fn is_revoked(identity: &Identity, pki: &Pki) -> bool {
    let Identity::User(login) = identity else {
        return false;
    };
    let validity = login
        .certificate()
        .map(|used| pki.check_dates_and_revocation(used));
    matches!(validity, Some(Err(TrustError::Revoked(_))))
}
