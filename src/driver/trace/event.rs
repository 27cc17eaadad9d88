//! What a trace tells. The JSON form is served to other programs, so its names must stay.

use chrono::Utc;
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use crate::script::TagSpec;
use crate::tag::{Number, Status, Value};

const MAX_BYTES: usize = 65_536;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct TraceEvent {
    /// Milliseconds since 1970.
    pub time: i64,
    #[serde(flatten)]
    pub what: TraceKind,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub(crate) enum TraceKind {
    /// The device starts afresh, and so does its script.
    Started,
    Connected {
        by_device: bool,
    },
    Closed {
        by_device: bool,
    },
    /// No connection could be made, or the device has not called.
    Unreachable {
        cause: String,
    },
    /// Each tag as `ADDRESS@Type`.
    Read {
        tags: Vec<String>,
    },
    Write {
        tag: String,
        value: Json,
    },
    Sent {
        bytes: Vec<u8>,
    },
    Received {
        bytes: Vec<u8>,
    },
    Handler {
        name: String,
        line: u32,
        micros: u64,
        result: String,
        failed: bool,
    },
    FileOperation {
        operation: String,
        path: String,
        result: String,
        /// The profile's `data`: flags, a position, or what it writes.
        #[serde(default)]
        given: Vec<u8>,
        /// The result's.
        bytes: Vec<u8>,
    },
    Log {
        line: String,
    },
    Timeout,
    /// How the last read or write ended. Values are not yet scaled.
    Done {
        results: Vec<TagResult>,
    },
    /// Values that the profile gave while nothing was pending.
    Pushed {
        results: Vec<TagResult>,
    },
    /// The listener fell behind.
    Dropped {
        count: u64,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct TagResult {
    pub tag: String,
    pub status: String,
    /// Null if there is none.
    pub value: Json,
}

impl TraceEvent {
    pub(super) fn now(what: TraceKind) -> Self {
        Self {
            time: Utc::now().timestamp_millis(),
            what,
        }
    }

    /// Roughly the memory that it holds.
    pub(super) fn size(&self) -> usize {
        let of_value = |value: &Json| {
            if value.is_number() {
                0
            } else {
                value.to_string().len()
            }
        };
        let held = match &self.what {
            TraceKind::Sent { bytes } | TraceKind::Received { bytes } => bytes.len(),
            TraceKind::FileOperation { given, bytes, .. } => given.len() + bytes.len(),
            TraceKind::Read { tags } => {
                tags.iter().map(|tag| tag.len() + size_of::<String>()).sum()
            }
            TraceKind::Done { results } | TraceKind::Pushed { results } => results
                .iter()
                .map(|result| result.tag.len() + of_value(&result.value) + size_of::<TagResult>())
                .sum(),
            TraceKind::Write { value, .. } => of_value(value),
            TraceKind::Log { line } => line.len(),
            _ => 0,
        };
        held + 1_024
    }
}

impl TraceKind {
    pub(in crate::driver) fn request(specs: &[&TagSpec], write: Option<&Value>) -> Self {
        let mut tags = specs.iter().map(|spec| name_of(spec));
        match write {
            Some(value) => Self::Write {
                tag: tags.next().unwrap_or_default(),
                value: to_json(value),
            },
            None => Self::Read {
                tags: tags.collect(),
            },
        }
    }

    /// The start of `bytes`, as an event holds it.
    pub(in crate::driver) fn clip(bytes: &[u8]) -> Vec<u8> {
        bytes[..bytes.len().min(MAX_BYTES)].to_vec()
    }
}

impl TagResult {
    pub(in crate::driver) fn new(spec: &TagSpec, status: Status, value: Option<&Value>) -> Self {
        Self {
            tag: name_of(spec),
            status: status.to_string(),
            value: value.map_or(Json::Null, to_json),
        }
    }
}

fn name_of(spec: &TagSpec) -> String {
    format!("{}@{}", spec.address, spec.tag_type.declared())
}

/// NaN and infinity become text, as a date does.
fn to_json(value: &Value) -> Json {
    let printed = || value.to_string();
    match (value, value.number()) {
        (Value::Bool(flag), _) => Json::Bool(*flag),
        (Value::Array(elements), _) => elements.iter().map(to_json).collect(),
        // By its digits, so that a Float's 0.1 does not become 0.10000000149.
        (_, Some(Number::Real(real))) if real.is_finite() => {
            printed().parse::<f64>().map_or(Json::Null, Json::from)
        }
        (_, Some(Number::Whole(whole))) => {
            serde_json::Number::from_i128(whole).map_or(Json::Null, Json::Number)
        }
        _ => Json::String(printed()),
    }
}
