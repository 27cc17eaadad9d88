//! A value with its status and times.

use std::fmt;

use super::{Timestamp, Value};

/// What a tag held at one moment. A Bad sample has no value.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Sample {
    pub value: Option<Value>,
    pub status: Status,
    /// When the value arose. A device or a client may have set it, so it can be any time.
    pub source_time: Timestamp,
    /// When the server got the sample, by its own clock.
    pub server_time: Timestamp,
    /// It is an event and not the result of a poll, so no sampling interval may skip it.
    pub pushed: bool,
}

impl Sample {
    /// A polled sample, with `time` as both of its times.
    pub(crate) fn new(value: Option<Value>, status: Status, time: Timestamp) -> Self {
        Self {
            value,
            status,
            source_time: time,
            server_time: time,
            pushed: false,
        }
    }

    pub(crate) fn good(value: Value, time: Timestamp) -> Self {
        Self::new(Some(value), Status::Good, time)
    }

    pub(crate) fn bad(status: Status, time: Timestamp) -> Self {
        Self::new(None, status, time)
    }

    pub(crate) fn with_source_time(self, source_time: Timestamp) -> Self {
        Self {
            source_time,
            ..self
        }
    }

    pub(crate) fn pushed(self) -> Self {
        Self {
            pushed: true,
            ..self
        }
    }
}

/// The quality of a sample, or the result of a write. All but the first two are Bad.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Good,
    Uncertain,
    Bad,
    WaitingForInitialData,
    NotConnected,
    NoCommunication,
    DeviceFailure,
    InternalError,
    ConfigurationError,
    OutOfService,
    TypeMismatch,
    OutOfRange,
    NotWritable,
    NodeIdUnknown,
    /// A queue or a table is full.
    ResourceUnavailable,
    /// The caller's deadline passed first. A write with this result was not sent.
    Timeout,
    /// The caller withdrew a write before it was sent.
    RequestCancelledByClient,
    /// The user has no right to write the tag.
    UserAccessDenied,
}

impl Status {
    pub(crate) const ALL: [Self; 18] = [
        Self::Good,
        Self::Uncertain,
        Self::Bad,
        Self::WaitingForInitialData,
        Self::NotConnected,
        Self::NoCommunication,
        Self::DeviceFailure,
        Self::InternalError,
        Self::ConfigurationError,
        Self::OutOfService,
        Self::TypeMismatch,
        Self::OutOfRange,
        Self::NotWritable,
        Self::NodeIdUnknown,
        Self::ResourceUnavailable,
        Self::Timeout,
        Self::RequestCancelledByClient,
        Self::UserAccessDenied,
    ];

    pub(crate) fn is_bad(self) -> bool {
        !matches!(self, Self::Good | Self::Uncertain)
    }
}

/// Prints the name that OPC UA clients show.
impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Good | Self::Uncertain | Self::Bad => write!(f, "{self:?}"),
            _ => write!(f, "Bad{self:?}"),
        }
    }
}
