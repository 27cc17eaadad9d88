//! One conversation of a test file, and how it is read.

use std::path::{Component, PathBuf};
use std::time::Duration;

use super::bytes::{Pattern, read_bytes, read_pattern};
use crate::project::{ConnectionSettings, FileLocation, Item, Table};
use crate::tag::{ScanRate, Status, Value};

/// An hour of polls every 10 ms still runs in seconds.
pub(super) const LONGEST_WAIT_MS: u32 = 3_600_000;

pub(crate) struct Case {
    pub name: String,
    pub place: FileLocation,
    /// In place of the file's.
    pub(super) device: Option<ConnectionSettings>,
    pub(super) steps: Vec<(FileLocation, Step)>,
}

pub(super) enum Step {
    Read(Vec<String>),
    Watch(Vec<String>, ScanRate),
    Write(String, Value),
    /// Needs a connection.
    Reply(Vec<u8>),
    /// Waits for one.
    Push(Vec<u8>),
    Wait(Duration),
    Connect,
    Disconnect,
    Offline(bool),
    PutFile(PathBuf, Vec<u8>),
    DeleteFile(PathBuf),
    Check(Check),
}

pub(super) enum Check {
    /// Empty for silence.
    Sent(Pattern),
    Tag {
        name: String,
        status: Status,
        value: Option<Value>,
    },
    Invalid(String),
    Logged(String),
    /// `None` for a file that must not exist.
    File(PathBuf, Option<Pattern>),
}

impl Case {
    pub(super) fn read(table: &mut Table) -> Option<Self> {
        let name = table.require("name", "\"reads the weight\"", Item::text);
        let mut checks = false;
        let steps = table.tables("steps", |step| {
            let read = Step::read(step);
            checks |= matches!(read, None | Some(Step::Check(_)));
            Some((step.place(), read?))
        });
        if !checks {
            table.report(
                "steps",
                "this case checks nothing; add a step like { tag = \"weight\", value = 1 }",
            );
        }
        Some(Self {
            device: table.table("device", ConnectionSettings::read),
            place: table.place(),
            name: name?.to_owned(),
            steps,
        })
    }

    /// The length of the longest thing that the device sends.
    pub(super) fn longest_message(&self) -> usize {
        let length = |(_, step): &(FileLocation, Step)| match step {
            Step::Reply(bytes) | Step::Push(bytes) => bytes.len(),
            _ => 0,
        };
        self.steps.iter().map(length).max().unwrap_or(0)
    }
}

impl Step {
    /// Each step is named by one key, and may take others.
    const VERBS: [&str; 20] = [
        "read",
        "watch",
        "write",
        "expect",
        "expect_hex",
        "reply",
        "reply_hex",
        "push",
        "push_hex",
        "wait_ms",
        "connect",
        "disconnect",
        "offline",
        "file",
        "delete_file",
        "tag",
        "invalid",
        "log",
        "expect_file",
        "expect_no_file",
    ];

    fn read(step: &mut Table) -> Option<Self> {
        let verbs: Vec<_> = Self::VERBS
            .into_iter()
            .filter(|verb| step.has(verb))
            .collect();
        let [verb] = verbs[..] else {
            // Asking for them all makes a misspelt one a fault that suggests the right one.
            for verb in Self::VERBS {
                step.get(verb, |_| Ok(()));
            }
            step.report(
                "",
                format!("a step has exactly one of `{}`", Self::VERBS.join("`, `")),
            );
            return None;
        };
        Some(match verb {
            "read" => Self::Read(read_names(step, verb)?),
            "watch" => {
                let rate = step
                    .whole("rate_ms", ScanRate::RANGE_MS)
                    .unwrap_or(*ScanRate::RANGE_MS.end());
                Self::Watch(read_names(step, verb)?, ScanRate::from_millis(rate))
            }
            "write" => {
                let (name, value) = (step.text(verb), read_value(step));
                step.require("value", "1", |_| Ok(()));
                Self::Write(name?, value?)
            }
            "reply" | "reply_hex" => Self::Reply(read_bytes(step, "reply", "reply_hex")?),
            "push" | "push_hex" => Self::Push(read_bytes(step, "push", "push_hex")?),
            "wait_ms" => Self::Wait(Duration::from_millis(
                step.whole(verb, 0..=LONGEST_WAIT_MS)?.into(),
            )),
            "connect" => step.get(verb, only_true).map(|()| Self::Connect)?,
            "disconnect" => step.get(verb, only_true).map(|()| Self::Disconnect)?,
            "offline" => Self::Offline(step.flag(verb)?),
            "file" => {
                let content = read_bytes(step, "text", "hex");
                Self::PutFile(step.get(verb, inner_path)?, content.unwrap_or_default())
            }
            "delete_file" => Self::DeleteFile(step.get(verb, inner_path)?),
            _ => Self::Check(Check::read(step, verb)?),
        })
    }
}

impl Check {
    fn read(step: &mut Table, verb: &'static str) -> Option<Self> {
        Some(match verb {
            "tag" => {
                let names = Status::ALL.map(|status| status.to_string());
                let statuses: Vec<_> = names.iter().map(String::as_str).zip(Status::ALL).collect();
                let (status, value) = (step.choice("status", &statuses), read_value(step));
                Self::Tag {
                    name: step.text(verb)?,
                    status: status.unwrap_or(Status::Good),
                    value,
                }
            }
            "invalid" => Self::Invalid(step.text(verb)?),
            "log" => Self::Logged(step.text(verb)?),
            "expect_file" => {
                let content = read_pattern(step, "text", "hex");
                Self::File(
                    step.get(verb, inner_path)?,
                    Some(content.unwrap_or_default()),
                )
            }
            "expect_no_file" => Self::File(step.get(verb, inner_path)?, None),
            _ => Self::Sent(read_pattern(step, "expect", "expect_hex")?),
        })
    }
}

/// One name, or a list of them.
pub(super) fn read_names(step: &mut Table, key: &'static str) -> Option<Vec<String>> {
    match step.get(key, |item| Ok(item.text().ok()))? {
        Some(name) => Some(vec![name.to_owned()]),
        None => step.list(key, |item| item.text().map(str::to_owned)),
    }
}

fn read_value(step: &mut Table) -> Option<Value> {
    let scalar = step.get("value", |item| Ok(item.scalar().ok()))?;
    scalar.or_else(|| step.list("value", Item::scalar).map(Value::array))
}

fn only_true(item: Item) -> Result<(), String> {
    item.flag()?
        .then_some(())
        .ok_or_else(|| "can only be true; remove the step".to_owned())
}

/// A test file may come from anywhere, so it reaches nothing outside its scratch folder.
fn inner_path(item: Item) -> Result<PathBuf, String> {
    let path = PathBuf::from(item.text()?.replace('\\', "/"));
    let is_inner = path
        .components()
        .all(|part| matches!(part, Component::Normal(_)));
    if is_inner && path.file_name().is_some() {
        return Ok(path);
    }
    Err("must be a path inside the base folder, like \"in/a.csv\"".to_owned())
}
