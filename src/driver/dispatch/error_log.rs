//! Tells the event log of a device's errors: a lasting one once, and then its end.

use std::fmt::Display;
use std::rc::Rc;
use std::sync::Arc;

use super::Point;
use super::points::Points;
use crate::driver::DeviceStatus;
use crate::events::Throttle;
use crate::tag::Status;

pub(in crate::driver) struct ErrorLog {
    device_status: Arc<DeviceStatus>,
    throttle: Arc<Throttle>,
    /// The status of an error that affects the whole device.
    device_error: Option<Status>,
}

impl ErrorLog {
    pub(super) fn new(device_status: Arc<DeviceStatus>, throttle: Arc<Throttle>) -> Self {
        Self {
            device_status,
            throttle,
            device_error: None,
        }
    }

    pub(in crate::driver) fn warn(&self, message: impl Display) {
        self.warn_about(&self.device_status.path, message);
    }

    pub(in crate::driver) fn info(&self, message: impl Display) {
        if self.throttle.admits() {
            tracing::info!("{}: {message}", self.device_status.path);
        }
    }

    pub(super) fn warn_about(&self, subject: &str, message: impl Display) {
        if self.throttle.admits() {
            self.log_warning(&format!("{subject}: {message}"));
        }
    }

    pub(in crate::driver) fn device_failed(&mut self, status: Status, cause: impl Display) {
        if self.device_error.replace(status) != Some(status) {
            self.warn(format_args!("{status}: {cause}"));
        }
    }

    /// Ends the device's error, if it is the one with this status.
    pub(in crate::driver) fn device_recovered(&mut self, status: Status, message: &str) {
        if self
            .device_error
            .take_if(|error| *error == status)
            .is_some()
        {
            self.info(message);
        }
    }

    /// Logs one line for each status that some of the points have newly taken.
    pub(super) fn note_statuses<'a, T: 'a>(
        &self,
        names: &Points<T>,
        statuses: impl Iterator<Item = (&'a Rc<Point<T>>, Status)>,
        cause_of: impl Fn(&Point<T>, Status) -> String,
    ) {
        let mut changes: Vec<(Status, &Point<T>, usize)> = Vec::new();
        for (point, status) in statuses {
            let status = if status.is_bad() {
                status
            } else {
                Status::Good
            };
            if point.logged.replace(status) != status {
                match changes.iter_mut().find(|(known, ..)| *known == status) {
                    Some((.., others)) => *others += 1,
                    None => changes.push((status, point, 0)),
                }
            }
        }
        for (status, first, others) in changes.into_iter().filter(|_| self.throttle.admits()) {
            let mut subject = self.name_of(names, first);
            if others > 0 {
                subject += &format!(" and {others} more");
            }
            match status {
                Status::Good => tracing::info!("{subject}: has a value again"),
                _ => self.log_warning(&format!("{subject}: {status}: {}", cause_of(first, status))),
            }
        }
    }

    fn log_warning(&self, line: &str) {
        tracing::warn!("{line}");
        self.device_status.set_last_error(line);
    }

    fn name_of<T>(&self, names: &Points<T>, point: &Point<T>) -> String {
        let address = &point.spec.address;
        match names.path_of(point) {
            Some(path) => format!("{path} (address {address})"),
            None => format!("{}.{address}", self.device_status.path),
        }
    }
}

pub(super) fn usual_cause(status: Status) -> &'static str {
    match status {
        Status::TypeMismatch => "the value is not of the tag's kind; check the tag's type",
        Status::OutOfRange => "the value does not fit; check the tag's type and scaling",
        Status::Timeout => "its client had stopped waiting, so it was not sent",
        _ => "the profile reported it Bad, or returned no value for it",
    }
}
