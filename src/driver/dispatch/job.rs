//! One read of a bulk or one write of a tag, and how it ended.

use std::cell::RefCell;
use std::rc::Rc;

use tokio::time::Instant;

use super::Point;
use super::entries::Entries;
use super::writes::WriteGroup;
use crate::hub::QueuedWrite;
use crate::script::{Pending, Reply, Script, ScriptError, TagSpec};
use crate::tag::{Sample, Status, Timestamp, Value};

pub(in crate::driver) struct Job<T> {
    pub(super) entries: Rc<Entries<T>>,
    pub(super) kind: JobKind,
    pub(super) taken_at: Instant,
    pub(super) has_begun: bool,
    /// The profile's last, for its pushed tags and for the log.
    pub(super) reply: RefCell<Option<Reply>>,
}

pub(super) enum JobKind {
    Read {
        is_awaited: bool,
    },
    /// Devices take whole arrays, so the rest of one is read just before a part is written.
    ReadBeforeWrite(WriteGroup),
    Write {
        group: WriteGroup,
        /// The whole array, for a write of part of it.
        rest: Option<Value>,
        /// For the device, once the job has begun.
        raw: Option<Value>,
    },
}

impl<T> Job<T> {
    pub(super) fn new(entries: Rc<Entries<T>>, kind: JobKind) -> Self {
        Self {
            entries,
            kind,
            taken_at: Instant::now(),
            has_begun: false,
            reply: RefCell::default(),
        }
    }

    /// Never empty. A write has one.
    pub(in crate::driver) fn points(&self) -> &[Rc<Point<T>>] {
        &self.entries.points
    }

    pub(in crate::driver) fn is_write(&self) -> bool {
        matches!(self.kind, JobKind::Write { .. })
    }

    /// Whether a client waits for it, as none does for a poll.
    pub(in crate::driver) fn is_awaited(&self) -> bool {
        !matches!(self.kind, JobKind::Read { is_awaited: false })
    }

    /// What to write, unscaled; `None` for a read.
    pub(in crate::driver) fn value(&self) -> Option<&Value> {
        match &self.kind {
            JobKind::Write { raw, .. } => raw.as_ref(),
            _ => None,
        }
    }

    /// For a write: the source time that its client gave, if any.
    pub(in crate::driver) fn source_time(&self) -> Option<Timestamp> {
        match &self.kind {
            JobKind::Write { group, .. } => group.last()?.source_time,
            _ => None,
        }
    }

    /// For a write: when its client stops waiting.
    pub(in crate::driver) fn deadline(&self) -> Option<Instant> {
        match &self.kind {
            JobKind::Write { group, .. } => group.last().map(QueuedWrite::deadline),
            _ => None,
        }
    }

    /// Whether it is a write that the server has answered Bad while the device's thread hung.
    pub(in crate::driver) fn is_given_up(&self) -> bool {
        matches!(&self.kind, JobKind::Write { group, .. } if group.iter().any(QueuedWrite::is_answered))
    }

    pub(in crate::driver) fn attach_reply(&self, reply: Reply) {
        self.reply.replace(Some(reply));
    }

    /// Whether the profile's last reply asks for the connection to be closed.
    pub(in crate::driver) fn closes_connection(&self) -> bool {
        (self.reply.borrow().as_ref()).is_some_and(|reply| reply.closes_connection)
    }

    /// The writes that it is for, if any.
    pub(super) fn into_writes(self) -> WriteGroup {
        match self.kind {
            JobKind::Write { group, .. } | JobKind::ReadBeforeWrite(group) => group,
            JobKind::Read { .. } => WriteGroup::new(),
        }
    }

    /// The job as a profile is told of it.
    pub(in crate::driver) fn pending(&self, script: &Script) -> Pending<'_> {
        let spec = |point: &Rc<Point<T>>| TagSpec {
            // The point may have been made for a read-only tag with the same address.
            read_only: point.spec.read_only && !self.is_write(),
            ..point.spec.clone()
        };
        let make = || script.batch(self.points().iter().map(spec).collect());
        Pending {
            batch: self.entries.batch.get_or_init(make),
            write: self.value(),
        }
    }
}

#[derive(Debug, PartialEq)]
pub(in crate::driver) enum JobResult {
    /// One sample for each point, unscaled.
    Read(Vec<Sample>),
    Written(Status),
    Failed(Failure),
}

impl JobResult {
    /// The status, if the job ended in a script error or in "Fail".
    pub(in crate::driver) fn script_failure_status(&self) -> Option<Status> {
        match self {
            Self::Failed(failure) => failure.script.map(|_| failure.status),
            Self::Read(_) | Self::Written(_) => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(in crate::driver) struct Failure {
    pub status: Status,
    /// For the log, with the fix. `None` where the device's own error has been logged.
    pub cause: Option<String>,
    /// Set if it came from the profile, and counts toward backing off.
    pub script: Option<ScriptFailure>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::driver) enum ScriptFailure {
    Error,
    Overrun,
}

impl Failure {
    pub(in crate::driver) fn new(status: Status, cause: impl ToString) -> Self {
        Self {
            cause: Some(cause.to_string()),
            ..Self::already_logged(status)
        }
    }

    pub(in crate::driver) fn already_logged(status: Status) -> Self {
        Self {
            status,
            cause: None,
            script: None,
        }
    }

    pub(in crate::driver) fn returned_fail() -> Self {
        let cause = "the profile returned \"Fail\"; its own log lines may say why";
        Self {
            script: Some(ScriptFailure::Error),
            ..Self::new(Status::DeviceFailure, cause)
        }
    }
}

impl From<ScriptError> for Failure {
    fn from(error: ScriptError) -> Self {
        Self {
            script: Some(match error.overran {
                true => ScriptFailure::Overrun,
                false => ScriptFailure::Error,
            }),
            ..Self::new(Status::InternalError, error)
        }
    }
}
