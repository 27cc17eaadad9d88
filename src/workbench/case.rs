//! One conversation of a test file, and how it is read.

use std::path::{Component, PathBuf};
use std::time::Duration;

use super::bytes::{Pattern, read_bytes, read_pattern};
use crate::hub::Delivery;
use crate::project::{ConnectionSettings, FileLocation, Item, Table};
use crate::tag::{DataType, ScanRate, Status, Timestamp, Value};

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
    Watch(Vec<String>, ScanRate, Delivery),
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
    Tag(String, ExpectedResult),
    Invalid(String),
    Logged(String),
    /// `None` for a file that must not exist.
    File(PathBuf, Option<Pattern>),
}

/// What is `None` is not checked.
pub(super) struct ExpectedResult {
    pub status: Status,
    pub value: Option<Value>,
    pub source_time: Option<Timestamp>,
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
    const KEYWORDS: [&str; 20] = [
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
        let keywords: Vec<_> = Self::KEYWORDS
            .into_iter()
            .filter(|keyword| step.has(keyword))
            .collect();
        let [keyword] = keywords[..] else {
            // Asking for them all makes a misspelled one an error that suggests the right one.
            for keyword in Self::KEYWORDS {
                step.get(keyword, |_| Ok(()));
            }
            step.report(
                "",
                format!(
                    "a step has exactly one of `{}`",
                    Self::KEYWORDS.join("`, `")
                ),
            );
            return None;
        };
        Some(match keyword {
            "read" => Self::Read(read_names(step, keyword)?),
            "watch" => {
                let rate = step
                    .whole("rate_ms", ScanRate::RANGE_MS)
                    .unwrap_or(*ScanRate::RANGE_MS.end());
                let triggers = [
                    ("StatusValue", Delivery::Changes),
                    ("StatusValueTimestamp", Delivery::EverySample),
                ];
                let delivery = step
                    .choice("trigger", &triggers)
                    .unwrap_or(Delivery::Changes);
                Self::Watch(
                    read_names(step, keyword)?,
                    ScanRate::from_millis(rate),
                    delivery,
                )
            }
            "write" => {
                let (name, value) = (step.text(keyword), read_value(step));
                step.require("value", "1", |_| Ok(()));
                Self::Write(name?, value?)
            }
            "reply" | "reply_hex" => Self::Reply(read_bytes(step, "reply", "reply_hex")?),
            "push" | "push_hex" => Self::Push(read_bytes(step, "push", "push_hex")?),
            "wait_ms" => Self::Wait(Duration::from_millis(
                step.whole(keyword, 0..=LONGEST_WAIT_MS)?.into(),
            )),
            "connect" => step.get(keyword, only_true).map(|()| Self::Connect)?,
            "disconnect" => step.get(keyword, only_true).map(|()| Self::Disconnect)?,
            "offline" => Self::Offline(step.flag(keyword)?),
            "file" => {
                let content = read_bytes(step, "text", "hex");
                Self::PutFile(step.get(keyword, inner_path)?, content.unwrap_or_default())
            }
            "delete_file" => Self::DeleteFile(step.get(keyword, inner_path)?),
            _ => Self::Check(Check::read(step, keyword)?),
        })
    }
}

impl Check {
    fn read(step: &mut Table, keyword: &'static str) -> Option<Self> {
        Some(match keyword {
            "tag" => {
                let names = Status::ALL.map(|status| status.to_string());
                let statuses: Vec<_> = names.iter().map(String::as_str).zip(Status::ALL).collect();
                let expected = ExpectedResult {
                    status: step.choice("status", &statuses).unwrap_or(Status::Good),
                    value: read_value(step),
                    source_time: step.get("timestamp", read_time),
                };
                Self::Tag(step.text(keyword)?, expected)
            }
            "invalid" => Self::Invalid(step.text(keyword)?),
            "log" => Self::Logged(step.text(keyword)?),
            "expect_file" => {
                let content = read_pattern(step, "text", "hex");
                Self::File(
                    step.get(keyword, inner_path)?,
                    Some(content.unwrap_or_default()),
                )
            }
            "expect_no_file" => Self::File(step.get(keyword, inner_path)?, None),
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

fn read_time(item: Item) -> Result<Timestamp, String> {
    match item.scalar().map(|time| DataType::Date.coerce(&time)) {
        Ok(Ok(Value::Date(time))) => Ok(time),
        _ => {
            Err("must be text like \"2025-01-01T00:00:00.250Z\", or milliseconds since 1970".into())
        }
    }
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
