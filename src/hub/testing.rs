//! Helpers for the tests of whatever provides or consumes tags.

use std::sync::Arc;

use parking_lot::Mutex;

use super::{Delivery, Hub, Node, Sink, Tag, TagInfo, Update, Watch, Write};
use crate::tag::{DataType, Sample, ScanRate, Value};

/// A sink that keeps each batch.
#[derive(Default)]
pub(crate) struct Recorder(Mutex<Vec<Vec<Update>>>);

impl Sink for Recorder {
    fn deliver(&self, updates: &[Update]) {
        self.0.lock().push(updates.to_vec());
    }
}

impl Recorder {
    pub(crate) fn new() -> Arc<Self> {
        Arc::default()
    }

    /// Watches for changes, with the tag's slot as the key.
    pub(crate) fn watch(self: &Arc<Self>, tag: &Tag, millis: u32) -> Watch {
        let sink: Arc<dyn Sink> = self.clone();
        let key = tag.slot().index() as u32;
        tag.watch(&sink, key, ScanRate::from_millis(millis), Delivery::Changes)
    }

    pub(super) fn take_batches(&self) -> Vec<Vec<Update>> {
        std::mem::take(&mut self.0.lock())
    }

    pub(crate) fn take_samples(&self) -> Vec<Sample> {
        let updates = self.take_batches().into_iter().flatten();
        updates.map(|update| update.sample).collect()
    }
}

pub(crate) fn writable(data_type: DataType) -> TagInfo {
    TagInfo {
        tag_type: Some(data_type.into()),
        writable: true,
        ..TagInfo::default()
    }
}

pub(crate) fn tag_at(hub: &Hub, path: &str) -> Tag {
    match hub.find(path) {
        Some(Node::Tag(tag)) => tag,
        _ => panic!("no tag {path}"),
    }
}

pub(crate) fn write_of(tag: &Tag, value: Value) -> Write {
    Write::new(tag.clone(), value)
}
