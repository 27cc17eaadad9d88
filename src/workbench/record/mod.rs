//! Turns a channel's trace into a test file.

mod folder;
mod heading;
mod steps;

use std::mem::replace;
use std::time::Duration;

use self::folder::FolderModel;
use self::heading::heading;
use self::steps::{bytes_step, check_step, literal, quoted};
use super::case::LONGEST_WAIT_MS;
use crate::driver::{TagResult, TraceEvent, TraceKind};
use crate::project::ConnectionSettings;

/// A shorter pause between requests is left out: no profile is likely to notice it.
const SHORTEST_WAIT_MS: i64 = 50;
const MAX_TEXT_BYTES: usize = 16 << 20;

pub(crate) struct Recording {
    /// The file so far: finished requests, and what came between them.
    text: String,
    /// The steps of the request under way, which is left out if it never ends.
    pending: Option<String>,
    request_timeout: Duration,
    /// False while the events may belong to a request whose start was missed.
    has_begun: bool,
    requests: usize,
    last_time: Option<i64>,
    /// Whether the test has a connection by this point.
    is_connected: bool,
    /// Whether the connection that a Server-mode test starts with has been used.
    has_device_connected: bool,
    folder: FolderModel,
}

impl Recording {
    /// `tags` are the device's configured ones, as a test names them.
    pub(crate) fn new(profile: &str, tags: &[String], device: &ConnectionSettings) -> Self {
        let heading = heading(profile, tags, device);
        Self {
            text: format!("{heading}\n[[case]]\nname = \"as recorded\"\nsteps = [\n"),
            pending: None,
            request_timeout: device.request_timeout,
            has_begun: false,
            requests: 0,
            last_time: None,
            is_connected: false,
            has_device_connected: false,
            folder: FolderModel::default(),
        }
    }

    /// Whether no read or write has ended.
    pub(crate) fn is_empty(&self) -> bool {
        self.requests == 0
    }

    pub(crate) fn is_full(&self) -> bool {
        self.text.len() + self.pending.as_ref().map_or(0, String::len) > MAX_TEXT_BYTES
    }

    pub(crate) fn add(&mut self, event: &TraceEvent) {
        match &event.what {
            TraceKind::Started => self.has_begun = true,
            TraceKind::Read { tags } => {
                let names: Vec<_> = tags.iter().map(|tag| quoted(tag)).collect();
                self.begin_request(event.time, &format!("read = [{}]", names.join(", ")));
            }
            TraceKind::Write { tag, value } => {
                let step = format!("write = {}, value = {}", quoted(tag), literal(value));
                self.begin_request(event.time, &step);
            }
            _ if !self.has_begun => {}
            TraceKind::Done { results } => self.end_request(event.time, results),
            TraceKind::Sent { bytes } => self.push(&bytes_step("expect", "expect_hex", bytes)),
            TraceKind::Received { bytes } if self.pending.is_some() => {
                self.push(&bytes_step("reply", "reply_hex", bytes));
            }
            TraceKind::Received { bytes } => {
                self.wait_until(event.time);
                self.push(&bytes_step("push", "push_hex", bytes));
            }
            TraceKind::Timeout => {
                self.push(&format!("wait_ms = {}", self.request_timeout.as_millis()));
            }
            TraceKind::Connected { by_device } => self.connected(*by_device),
            TraceKind::Closed { by_device } => self.closed(*by_device),
            TraceKind::FileOperation {
                operation,
                path,
                result,
                given,
                bytes,
            } => self.folder.note(operation, path, result, given, bytes),
            _ => {}
        }
    }

    /// The test file.
    pub(crate) fn text(&self) -> String {
        format!("{}]\n", self.text)
    }

    fn begin_request(&mut self, time: i64, step: &str) {
        // Without a restart, the device had connected before the trace began.
        self.has_device_connected |= !replace(&mut self.has_begun, true);
        self.is_connected = true;
        self.wait_until(time);
        self.pending = Some(line_of(step));
    }

    fn end_request(&mut self, time: i64, results: &[TagResult]) {
        let Some(steps) = self.pending.take() else {
            return;
        };
        let (before, after) = self.folder.take_steps();
        before.iter().for_each(|step| self.push(step));
        self.text += &steps;
        let checks = results.iter().map(check_step).chain(after);
        checks.for_each(|step| self.push(&step));
        self.requests += 1;
        self.last_time = Some(time);
    }

    /// A test makes its own connections only for a request, and gets a device's first one without a step.
    fn connected(&mut self, by_device: bool) {
        self.is_connected = by_device || self.pending.is_some();
        if by_device && replace(&mut self.has_device_connected, true) {
            self.push("connect = true");
        }
    }

    fn closed(&mut self, by_device: bool) {
        if replace(&mut self.is_connected, false) && by_device {
            self.push("disconnect = true");
        }
    }

    fn wait_until(&mut self, time: i64) {
        if let Some(last) = self.last_time.replace(time)
            && time - last >= SHORTEST_WAIT_MS
        {
            self.push(&format!(
                "wait_ms = {}",
                (time - last).min(LONGEST_WAIT_MS.into())
            ));
        }
    }

    fn push(&mut self, step: &str) {
        *self.pending.as_mut().unwrap_or(&mut self.text) += &line_of(step);
    }
}

fn line_of(step: &str) -> String {
    format!("  {{ {step} }},\n")
}
