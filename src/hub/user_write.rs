//! Writing as a user, for every protocol: each value is authorised, validated, queued and logged.

use std::fmt::Display;

use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::authorization::{Writer, authorize_write, validate_value};
use super::handles::Tag;
use super::pending_writes::PendingWrites;
use super::write::{Write, enqueue};
use super::write_log::WriteLog;
use crate::security::Role;
use crate::tag::{Status, TagType};

pub(crate) struct User<'a> {
    /// Who and from where, as the security log shows it.
    pub label: String,
    /// `None` for a user who has been removed.
    pub role: Option<Role>,
    pub log: &'a WriteLog,
}

/// One value to write, as a protocol received it.
pub(crate) trait ClientWrite {
    /// The protocol's result of a write.
    type Code: Copy + Display + PartialEq + From<Status>;

    /// For the log: the tag, as the client named it.
    fn target(&self) -> impl Display;

    /// For the log: the value, as the client sent it.
    fn value(&self) -> impl Display;

    /// Called only once the write is authorised. The hub validates the result.
    fn decode(&self, tag: Tag, tag_type: TagType) -> Result<Write, WriteError<Self::Code>>;
}

/// Why a write was not queued.
pub(crate) struct WriteError<Code> {
    code: Code,
    /// For the log.
    reason: Option<String>,
}

/// The checked writes of one request. Call [`UserWrites::queue`] and then [`UserWrites::finish`].
#[must_use]
pub(crate) struct UserWrites<'a, W: ClientWrite> {
    user: User<'a>,
    requested: &'a [W],
    /// For each that was requested; `None` for one that is in `accepted`.
    errors: Vec<Option<WriteError<W::Code>>>,
    accepted: Vec<Write>,
    pending: Option<PendingWrites>,
}

impl<'a> User<'a> {
    /// Checks the writes. `tags` has, for each, the tag that it names or why there is none.
    pub(crate) fn write<W: ClientWrite>(
        self,
        requested: &'a [W],
        tags: impl IntoIterator<Item = Result<Tag, WriteError<W::Code>>>,
    ) -> UserWrites<'a, W> {
        let mut accepted = Vec::with_capacity(requested.len());
        let check = |(request, tag): (&W, Result<Tag, _>)| {
            let write = tag.and_then(|tag| self.check(request, tag));
            write.map(|write| accepted.push(write)).err()
        };
        UserWrites {
            errors: requested.iter().zip(tags).map(check).collect(),
            user: self,
            requested,
            accepted,
            pending: None,
        }
    }

    /// Logs the writes of a request that ended before its tags were known. Returns their results.
    pub(crate) fn reject<W: ClientWrite>(
        &self,
        requested: &[W],
        error: &WriteError<W::Code>,
    ) -> Vec<W::Code> {
        requested
            .iter()
            .map(|request| self.log(request, error.code, error.reason.as_deref()))
            .collect()
    }

    fn check<W: ClientWrite>(&self, request: &W, tag: Tag) -> Result<Write, WriteError<W::Code>> {
        let tag_type = authorize_write(Writer::User(self.role), &tag)?;
        let validate = |write: Write| {
            Ok(Write {
                value: validate_value(&write, tag_type)?,
                ..write
            })
        };
        request
            .decode(tag, tag_type)
            .and_then(validate)
            .map_err(|error| {
                let needed = || format!("the tag needs {}", tag_type.describe_values());
                WriteError::new(error.code, error.reason.unwrap_or_else(needed))
            })
    }

    fn log<W: ClientWrite>(&self, request: &W, code: W::Code, reason: Option<&str>) -> W::Code {
        // A user with write access may have moved a machine, even with a write that failed.
        if Writer::User(self.role).has_write_access() || self.log.admits_rejection() {
            let (value, target) = (request.value(), request.target());
            WriteLog::write_line(&self.label, &target, &value, code, reason);
        }
        code
    }
}

impl<W: ClientWrite> UserWrites<'_, W> {
    /// Queues the accepted writes before it returns, so each provider gets them in the order of
    /// the calls. One that has not begun by the deadline is BadTimeout, and is never sent.
    pub(crate) fn queue(&mut self, deadline: Instant) -> PendingWrites {
        let queue = || {
            let writes = self
                .accepted
                .iter()
                .map(|write| (write, Ok(write.value.clone())));
            enqueue(writes, Some(deadline))
        };
        self.pending.get_or_insert_with(queue).clone()
    }

    /// Waits for the results, logs them, and returns one for each requested write.
    ///
    /// On cancellation, a write that has begun is still waited for. The others are withdrawn, and
    /// get the code from `why_cancelled`, as do all if they were never queued.
    pub(crate) async fn finish(
        self,
        cancelled: &CancellationToken,
        why_cancelled: impl Fn() -> W::Code,
    ) -> Vec<W::Code> {
        let mut statuses = Vec::new();
        if let Some(pending) = &self.pending {
            statuses = match cancelled.run_until_cancelled(pending.results()).await {
                Some(statuses) => statuses,
                None => {
                    pending.withdraw();
                    pending.results().await
                }
            };
        }
        let mut statuses = statuses.into_iter();
        let conclude = |(request, error): (&W, &Option<WriteError<W::Code>>)| match error {
            Some(error) => self.user.log(request, error.code, error.reason.as_deref()),
            None => {
                let status = statuses
                    .next()
                    .filter(|status| *status != Status::RequestCancelledByClient);
                self.user.log(
                    request,
                    status.map_or_else(&why_cancelled, W::Code::from),
                    None,
                )
            }
        };
        self.requested
            .iter()
            .zip(&self.errors)
            .map(conclude)
            .collect()
    }
}

impl<Code: From<Status> + PartialEq> WriteError<Code> {
    pub(crate) fn new(code: Code, reason: impl Into<String>) -> Self {
        Self {
            code,
            reason: Some(reason.into()),
        }
    }

    /// With the usual reason for the code. For a value that does not decode, that is the type needed.
    pub(crate) fn of(code: Code) -> Self {
        let usual = USUAL_REASONS
            .iter()
            .find(|(status, _)| code == Code::from(*status));
        Self {
            reason: usual.map(|(_, reason)| (*reason).to_owned()),
            code,
        }
    }
}

impl<Code: From<Status> + PartialEq> From<Status> for WriteError<Code> {
    fn from(status: Status) -> Self {
        Self::of(status.into())
    }
}

const USUAL_REASONS: [(Status, &str); 4] = [
    (
        Status::UserAccessDenied,
        "writing needs the role operator or admin",
    ),
    (Status::NodeIdUnknown, "there is no such tag"),
    (
        Status::ConfigurationError,
        "the tag or its channel has a configuration error",
    ),
    (Status::NotWritable, "it is read-only"),
];
