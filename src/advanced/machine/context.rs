//! What a machine is told, and what it may ask for.

use std::fmt::Display;
use std::time::Duration;

use tokio::time::Instant;

use super::Port;
use crate::hub::Tag;
use crate::tag::{Sample, Status, Timestamp, Value};

/// A write that has not begun by then has failed, and is never sent late.
pub(in crate::advanced) const WRITE_TIMEOUT: Duration = Duration::from_secs(10);

pub(in crate::advanced) enum Event {
    /// From a watch.
    Sample(Port, Sample),
    /// Each read and each write is answered once.
    Read(Port, Sample),
    Written(Port, Status),
}

/// Within a round, everything is published before anything is written or read.
pub(in crate::advanced) enum Action {
    Publish(Sample),
    Read(Port),
    /// The value is of the tag's type.
    Write(Port, Value),
    /// A write that has not begun is not to be sent. It is answered BadRequestCancelledByClient.
    Withdraw,
    Warn(String),
    Inform(String),
}

pub(in crate::advanced) trait Ports {
    fn tags(&self) -> &[Tag];

    /// BadWaitingForInitialData until a watch has delivered something.
    fn latest(&self, port: Port) -> &Sample;
}

pub(in crate::advanced) struct Context<'a> {
    pub now: Instant,
    /// Rates count from here, so that tags with the same rate are due together.
    pub epoch: Instant,
    pub time: Timestamp,
    pub ports: &'a dyn Ports,
    pub actions: &'a mut Vec<Action>,
}

impl<'a> Context<'a> {
    pub(super) fn tag(&self, port: Port) -> &'a Tag {
        &self.ports.tags()[port]
    }

    pub(super) fn is_waiting_for(&self, port: Port) -> bool {
        self.ports.latest(port).status == Status::WaitingForInitialData
    }

    pub(super) fn act(&mut self, action: Action) {
        self.actions.push(action);
    }

    /// Passes on the Bad status of another tag, but not one that says this tag does not exist.
    pub(super) fn publish_bad(&mut self, status: Status) {
        let status = match status {
            Status::NodeIdUnknown => Status::ConfigurationError,
            other => other,
        };
        self.act(Action::Publish(Sample::bad(status, self.time)));
    }
}

/// Logs an error when it begins and when it ends, however often it recurs in between.
#[derive(Clone, Default)]
pub(super) struct ErrorLatch {
    is_raised: bool,
}

impl ErrorLatch {
    pub(super) fn raise(&mut self, cx: &mut Context, message: impl Display) {
        if !std::mem::replace(&mut self.is_raised, true) {
            cx.act(Action::Warn(message.to_string()));
        }
    }

    pub(super) fn clear(&mut self, cx: &mut Context, message: impl Display) {
        if std::mem::take(&mut self.is_raised) {
            cx.act(Action::Inform(message.to_string()));
        }
    }

    pub(super) fn note_write(&mut self, cx: &mut Context, port: Port, status: Status) {
        let tag = cx.tag(port).path();
        let fix = match status {
            Status::Good | Status::Uncertain => {
                return self.clear(cx, format_args!("writes to {tag} succeed again"));
            }
            Status::OutOfRange => "the value does not fit; give that tag a wider type",
            Status::TypeMismatch => "the value does not convert; check the types of the tags",
            _ => "check that tag's device and profile",
        };
        self.raise(cx, format_args!("cannot write to {tag}: {status}: {fix}"));
    }
}

/// A Boolean counts as 0 or 1. `None` for a Bad sample, NaN and infinity.
pub(super) fn finite_number(sample: &Sample) -> Option<f64> {
    let number = match sample.value.as_ref()? {
        Value::Bool(flag) => f64::from(*flag),
        other => other.number()?.to_f64(),
    };
    number.is_finite().then_some(number)
}
