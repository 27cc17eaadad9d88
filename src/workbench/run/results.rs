//! The results of reads, writes and watches, until a step checks them.

use std::collections::VecDeque;

use parking_lot::Mutex;

use super::MAX_UNCHECKED;
use crate::hub::{Sink, Tag, Update};
use crate::tag::{DataType, Status, TagType, Value};

type Outcome = (Status, Option<Value>);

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

    pub(super) fn next(&self, key: u32) -> Option<Outcome> {
        self.0.lock().get_mut(&key)?.pop_front()
    }
}

impl Sink for Results {
    fn deliver(&self, updates: &[Update]) {
        for Update { key, sample } in updates {
            self.add(*key, (sample.status, sample.value.clone()));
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
