//! One read of a bulk or one write of a tag, and how it ended.

use std::cell::OnceCell;
use std::rc::Rc;

use tokio::time::Instant;

use super::Point;
use super::bulks::BulkKey;
use super::writes::WriteGroup;
use crate::hub::{QueuedWrite, Refresh};
use crate::script::{Batch, Pending, Script, TagSpec};
use crate::tag::{Sample, Status, Timestamp, Value};

pub(in crate::driver) struct Job<T> {
    pub(super) entries: Rc<Entries<T>>,
    pub(super) purpose: Purpose,
    pub(super) taken_at: Instant,
    pub(super) has_begun: bool,
}

pub(super) enum Purpose {
    Read {
        key: BulkKey,
        waiters: Vec<Rc<Refresh>>,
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

pub(super) struct Entries<T> {
    pub points: Vec<Rc<Point<T>>>,
    batch: OnceCell<Batch>,
}

impl<T> Entries<T> {
    pub(super) fn new(points: Vec<Rc<Point<T>>>) -> Rc<Self> {
        Rc::new(Self {
            points,
            batch: OnceCell::new(),
        })
    }
}

impl<T> Job<T> {
    pub(super) fn new(entries: Rc<Entries<T>>, purpose: Purpose) -> Self {
        Self {
            entries,
            purpose,
            taken_at: Instant::now(),
            has_begun: false,
        }
    }

    /// Never empty. A write has one.
    pub(in crate::driver) fn points(&self) -> &[Rc<Point<T>>] {
        &self.entries.points
    }

    pub(in crate::driver) fn is_write(&self) -> bool {
        matches!(self.purpose, Purpose::Write { .. })
    }

    /// Whether a client waits for it, as none does for a poll.
    pub(in crate::driver) fn is_awaited(&self) -> bool {
        !matches!(&self.purpose, Purpose::Read { waiters, .. } if waiters.is_empty())
    }

    /// What to write, unscaled; `None` for a read.
    pub(in crate::driver) fn value(&self) -> Option<&Value> {
        match &self.purpose {
            Purpose::Write { raw, .. } => raw.as_ref(),
            _ => None,
        }
    }

    /// For a write: the source time that its client gave, if any.
    pub(in crate::driver) fn source_time(&self) -> Option<Timestamp> {
        match &self.purpose {
            Purpose::Write { group, .. } => group.last()?.source_time,
            _ => None,
        }
    }

    /// For a write: when its client stops waiting.
    pub(in crate::driver) fn deadline(&self) -> Option<Instant> {
        match &self.purpose {
            Purpose::Write { group, .. } => group.last().map(QueuedWrite::deadline),
            _ => None,
        }
    }

    /// The job as a profile is told of it.
    pub(in crate::driver) fn pending(&self, script: &Script) -> Pending<'_> {
        let spec = |point: &Rc<Point<T>>| TagSpec {
            // The point may have been made for a read-only twin of the tag.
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

#[derive(Clone, Debug, PartialEq)]
pub(in crate::driver) struct Failure {
    pub status: Status,
    /// For the log, with the cure. `None` where the device's own error has been logged.
    pub cause: Option<String>,
}

impl Failure {
    pub(in crate::driver) fn new(status: Status, cause: impl ToString) -> Self {
        Self {
            status,
            cause: Some(cause.to_string()),
        }
    }

    pub(in crate::driver) fn already_logged(status: Status) -> Self {
        Self {
            status,
            cause: None,
        }
    }
}
