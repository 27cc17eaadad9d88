//! The results of reads, writes and watches, until a step checks them.

use std::collections::VecDeque;

use parking_lot::Mutex;

use crate::hub::{Sink, Tag, Update};
use crate::tag::{DataType, Sample, Status, TagType, Timestamp, Value};

/// For each tag.
const MAX_UNCHECKED_RESULTS: usize = 1 << 20;

/// Of a read or a write, or a change that a watch saw.
#[derive(Clone, PartialEq)]
pub(super) struct UncheckedResult {
    pub status: Status,
    pub value: Option<Value>,
    /// `None` for a write.
    pub source_time: Option<Timestamp>,
}

impl UncheckedResult {
    pub(super) fn of_read(sample: &Sample) -> Self {
        Self {
            status: sample.status,
            value: sample.value.clone(),
            source_time: Some(sample.source_time),
        }
    }

    pub(super) fn of_write(status: Status) -> Self {
        Self {
            status,
            value: None,
            source_time: None,
        }
    }

    pub(super) fn is_of_write(&self) -> bool {
        self.source_time.is_none()
    }
}

/// By each tag's key.
#[derive(Default)]
pub(super) struct ResultQueues {
    /// The oldest first.
    queues: Mutex<foldhash::HashMap<u32, VecDeque<UncheckedResult>>>,
    last_watched: Mutex<foldhash::HashMap<u32, UncheckedResult>>,
}

impl ResultQueues {
    pub(super) fn await_from(&self, key: u32) {
        self.queues.lock().entry(key).or_default();
    }

    pub(super) fn is_awaited(&self, key: u32) -> bool {
        self.queues.lock().contains_key(&key)
    }

    pub(super) fn add(&self, key: u32, result: UncheckedResult) {
        let mut all = self.queues.lock();
        let waiting = all.entry(key).or_default();
        if waiting.len() < MAX_UNCHECKED_RESULTS {
            waiting.push_back(result);
        }
    }

    pub(super) fn has_next(&self, key: u32) -> bool {
        let all = self.queues.lock();
        all.get(&key).is_some_and(|waiting| !waiting.is_empty())
    }

    pub(super) fn next(&self, key: u32) -> Option<UncheckedResult> {
        self.queues.lock().get_mut(&key)?.pop_front()
    }

    /// The first that no step has checked.
    pub(super) fn failed_write(&self, key: u32) -> Option<Status> {
        let all = self.queues.lock();
        let writes = all.get(&key)?.iter().filter(|result| result.is_of_write());
        writes
            .map(|result| result.status)
            .find(|status| status.is_bad())
    }
}

impl Sink for ResultQueues {
    /// As in a subscription, a sample that repeats the last one and its time is no change.
    fn deliver(&self, updates: &[Update]) {
        for Update { key, sample } in updates {
            let result = UncheckedResult::of_read(sample);
            if self
                .last_watched
                .lock()
                .insert(*key, result.clone())
                .as_ref()
                != Some(&result)
            {
                self.add(*key, result);
            }
        }
    }
}

/// Exact, except that a Float is the nearest one, and that a Date or a QWord may be text.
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
