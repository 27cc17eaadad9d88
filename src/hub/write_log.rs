//! The lines of the security log that say who wrote what, and how it ended.

use std::fmt::Display;

use tracing::{info, warn};

use crate::events::Throttle;
use crate::security::Quoted;
use crate::tag::Status;

/// One for each protocol, so that a flood over one cannot hide the rejected writes of another.
pub(crate) struct WriteLog {
    /// What the dropped lines are called, such as "failed OPC UA writes".
    name: &'static str,
    rejections: Throttle,
}

impl WriteLog {
    pub(crate) fn new(name: &'static str) -> Self {
        Self {
            name,
            rejections: Throttle::default(),
        }
    }

    /// Whether one more line may be logged for a write that cannot have reached a device.
    pub(crate) fn admits_rejection(&self) -> bool {
        let admits = self.rejections.admits();
        if admits {
            self.report_dropped();
        }
        admits
    }

    pub(crate) fn report_dropped(&self) {
        self.rejections.report_dropped(self.name);
    }

    pub(super) fn write_line<Code: Display + PartialEq + From<Status>>(
        user: &str,
        target: &dyn Display,
        value: &dyn Display,
        code: Code,
        reason: Option<&str>,
    ) {
        let line = format_args!(
            "write of {} to {} by {user}: {code}",
            Quoted(value),
            Quoted(target)
        );
        match reason {
            Some(reason) => warn!(target: "security", "{line}: {reason}"),
            None if code == Status::Good.into() => info!(target: "security", "{line}"),
            None => warn!(target: "security", "{line}"),
        }
    }
}
