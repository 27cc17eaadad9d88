//! The results of reads, writes and watches, until a step checks them.

use std::collections::VecDeque;

use parking_lot::Mutex;

use super::MAX_UNCHECKED;
use crate::hub::{Sink, Tag, Update};
use crate::tag::{DataType, Status, TagType, Value};

pub(super) enum Outcome {
    /// Of a read, or a change that a watch saw.
    Read(Status, Option<Value>),
    Written(Status),
}

/// By each tag's key, oldest first.
#[derive(Default)]
pub(super) struct Results(Mutex<foldhash::HashMap<u32, VecDeque<Outcome>>>);

impl Results {
    pub(super) fn await_from(&self, key: u32) {
        self.0.lock().entry(key).or_default();
    }

    pub(super) fn is_awaited(&self, key: u32) -> bool {
        self.0.lock().contains_key(&key)
    }

    pub(super) fn add(&self, key: u32, outcome: Outcome) {
        let mut all = self.0.lock();
        let waiting = all.entry(key).or_default();
        if waiting.len() < MAX_UNCHECKED {
            waiting.push_back(outcome);
        }
    }

    pub(super) fn has_next(&self, key: u32) -> bool {
        let all = self.0.lock();
        all.get(&key).is_some_and(|waiting| !waiting.is_empty())
    }

    pub(super) fn next(&self, key: u32) -> Option<(Status, Option<Value>)> {
        Some(match self.0.lock().get_mut(&key)?.pop_front()? {
            Outcome::Read(status, value) => (status, value),
            Outcome::Written(status) => (status, None),
        })
    }

    /// The first that no step has checked.
    pub(super) fn failed_write(&self, key: u32) -> Option<Status> {
        let failure = |outcome: &Outcome| match *outcome {
            Outcome::Written(status) if status.is_bad() => Some(status),
            _ => None,
        };
        self.0.lock().get(&key)?.iter().find_map(failure)
    }
}

impl Sink for Results {
    fn deliver(&self, updates: &[Update]) {
        for Update { key, sample } in updates {
            self.add(*key, Outcome::Read(sample.status, sample.value.clone()));
        }
    }
}

/// Exact, but that a Float is the nearest one, and that a Date or a QWord may be text.
pub(super) fn as_tag_holds(tag: &Tag, value: &Value) -> Option<Value> {
    let tag_type @ TagType { element, .. } = tag.info().tag_type?;
    let convert = |value: &Value| match (element, value) {
        (DataType::Float, Value::F64(_)) | (DataType::Date | DataType::QWord, Value::Text(_)) => {
            element.coerce(value)
        }
        _ => element.accept(value),
    };
    tag_type.convert(value, convert).ok()
}

pub(super) fn show_result(status: Status, value: Option<&Value>) -> String {
    match value {
        Some(Value::Text(text)) => format!("{text:?} {status}"),
        Some(value) => format!("{value} {status}"),
        None => status.to_string(),
    }
}
