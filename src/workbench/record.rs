//! Turns a channel's trace into a test file.

use std::collections::BTreeMap;
use std::fmt::Write;

use serde_json::Value as Json;

use super::case::LONGEST_WAIT_MS;
use crate::driver::{Happening, TagResult, TraceEvent};
use crate::project::{Connection, Protocol};

/// A shorter pause between requests is left out: no profile is likely to notice it.
const SHORTEST_WAIT_MS: i64 = 50;

pub(crate) struct Recording {
    heading: String,
    request_timeout_ms: u128,
    /// The steps of finished requests, and of what came between them.
    steps: Vec<String>,
    /// The steps of the request under way, which is left out if it never ends.
    pending: Option<Vec<String>>,
    requests: usize,
    last_time: Option<i64>,
    has_connected: bool,
    /// Each file as the test has made it, and as the request under way has read it.
    files: BTreeMap<String, Vec<u8>>,
    files_read: BTreeMap<String, Vec<u8>>,
}

impl Recording {
    pub(crate) fn new(profile: &str, device: &Connection) -> Self {
        let usual = Connection::default();
        let request_timeout_ms = device.request_timeout.as_millis();
        let settings = [
            (
                !device.input.is_empty(),
                format!("input = {}", quoted(&device.input)),
            ),
            (
                !device.file_name.is_empty(),
                format!("file_name = {}", quoted(&device.file_name)),
            ),
            (
                device.protocol == Protocol::Udp,
                "transport = \"udp\"".into(),
            ),
            (
                device.request_timeout != usual.request_timeout,
                format!("request_timeout_ms = {request_timeout_ms}"),
            ),
            (
                device.attempts != usual.attempts,
                format!("attempts = {}", device.attempts),
            ),
            (device.retry_writes, "retry_writes = true".into()),
            (
                !device.reconnect_on_timeout,
                "reconnect_on_timeout = false".into(),
            ),
            (device.serve_offline, "serve_offline = true".into()),
        ];
        let settings: String = settings
            .into_iter()
            .filter(|(is_set, _)| *is_set)
            .map(|(_, line)| line + "\n")
            .collect();
        Self {
            heading: format!("profile = {}\n\n[device]\n{settings}", quoted(profile)),
            request_timeout_ms,
            steps: Vec::new(),
            pending: None,
            requests: 0,
            last_time: None,
            has_connected: false,

            files: BTreeMap::new(),
            files_read: BTreeMap::new(),
        }
    }

    /// The reads and writes that have ended.
    pub(crate) fn requests(&self) -> usize {
        self.requests
    }

    pub(crate) fn add(&mut self, event: &TraceEvent) {
        match &event.what {
            Happening::Read { tags } => {
                let names: Vec<_> = tags.iter().map(|tag| quoted(tag)).collect();
                self.begin_request(event.time, format!("read = [{}]", names.join(", ")));
            }
            Happening::Write { tag, value } => self.begin_request(
                event.time,
                format!("write = {}, value = {}", quoted(tag), literal(value)),
            ),
            Happening::Done { results } => self.end_request(event.time, results),
            Happening::Sent { bytes } => self.push(bytes_step("expect", "expect_hex", bytes)),
            Happening::Received { bytes } if self.pending.is_some() => {
                self.push(bytes_step("reply", "reply_hex", bytes))
            }
            Happening::Received { bytes } => {
                self.wait_until(event.time);
                self.push(bytes_step("push", "push_hex", bytes));
            }
            Happening::Timeout => self.push(format!("wait_ms = {}", self.request_timeout_ms)),
            Happening::Closed { by_device: true } => self.push("disconnect = true".into()),
            // A test's first connection is made for it.
            Happening::Connected { by_device: true }
                if std::mem::replace(&mut self.has_connected, true) =>
            {
                self.push("connect = true".into())
            }
            Happening::FileOperation {
                operation,
                path,
                result,
                bytes,
            } if result == "Success" => match operation.as_str() {
                "ReadFile" => drop(self.files_read.insert(path.clone(), bytes.clone())),
                "ReadLine" => self
                    .files_read
                    .entry(path.clone())
                    .or_default()
                    .extend(bytes.iter().chain(b"\n")),
                _ => {}
            },
            _ => {}
        }
    }

    /// The test file.
    pub(crate) fn text(&self) -> String {
        let mut text = format!(
            "{}\n[[case]]\nname = \"as recorded\"\nsteps = [\n",
            self.heading
        );
        for step in &self.steps {
            writeln!(text, "  {{ {step} }},").ok();
        }
        text + "]\n"
    }

    fn begin_request(&mut self, time: i64, step: String) {
        self.wait_until(time);
        self.pending = Some(vec![step]);
    }

    fn end_request(&mut self, time: i64, results: &[TagResult]) {
        let Some(steps) = self.pending.take() else {
            return;
        };
        for (path, content) in std::mem::take(&mut self.files_read) {
            if self.files.get(&path) != Some(&content) {
                self.steps.push(format!(
                    "file = {}, {}",
                    quoted(&path),
                    bytes_step("text", "hex", &content)
                ));
                self.files.insert(path, content);
            }
        }
        self.steps
            .extend(steps.into_iter().chain(results.iter().map(check_step)));
        self.requests += 1;
        self.last_time = Some(time);
    }

    fn wait_until(&mut self, time: i64) {
        if let Some(last) = self.last_time.replace(time)
            && time - last >= SHORTEST_WAIT_MS
        {
            self.push(format!(
                "wait_ms = {}",
                (time - last).min(LONGEST_WAIT_MS.into())
            ));
        }
    }

    fn push(&mut self, step: String) {
        self.pending.as_mut().unwrap_or(&mut self.steps).push(step);
    }
}

fn check_step(result: &TagResult) -> String {
    let mut step = format!("tag = {}", quoted(&result.tag));
    // TOML in a test has no NaN or infinity, which a trace gives as text.
    let is_real = ["@Float", "@Double"]
        .iter()
        .any(|real| result.tag.trim_end_matches(" Array").ends_with(real));
    let is_unspellable = is_real && result.value.to_string().contains('"');
    if !result.value.is_null() && !is_unspellable {
        step += &format!(", value = {}", literal(&result.value));
    }
    if result.status != "Good" || result.value.is_null() {
        step += &format!(", status = \"{}\"", result.status);
    }
    step
}

fn bytes_step(text_key: &str, hex_key: &str, bytes: &[u8]) -> String {
    if bytes
        .iter()
        .all(|byte| matches!(byte, b'\t' | b'\n' | b'\r' | b' '..=b'~'))
    {
        return format!("{text_key} = {}", quoted(&String::from_utf8_lossy(bytes)));
    }
    let hex: Vec<_> = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
    format!("{hex_key} = \"{}\"", hex.join(" "))
}

/// JSON's values are TOML's too, once DEL is escaped. Unlike TOML's own, they stay on one line.
fn literal(value: &Json) -> String {
    value.to_string().replace('\u{7F}', "\\u007F")
}

fn quoted(text: &str) -> String {
    literal(&Json::from(text))
}
