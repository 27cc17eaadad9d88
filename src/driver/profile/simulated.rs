//! A device with `simulated = true`: its profile validates addresses, and reads echo writes.

use std::rc::Rc;

use ecow::EcoString;

use super::addressing::ProfileAddressing;
use crate::driver::blocking::BlockingDevice;
use crate::driver::dispatch::{Failure, Job, JobResult, Point};
use crate::tag::{Sample, Status, TagType, Timestamp, Value};

const MAX_ADDRESSES: usize = 1_000_000;
/// Of addresses, texts and arrays.
const MAX_BYTES: usize = 64 << 20;

pub(super) struct SimulatedDevice {
    addressing: ProfileAddressing,
    written: foldhash::HashMap<(EcoString, TagType), Value>,
    bytes: usize,
}

impl SimulatedDevice {
    pub(super) fn new(addressing: ProfileAddressing) -> Self {
        Self {
            addressing,
            written: foldhash::HashMap::default(),
            bytes: 0,
        }
    }
}

impl BlockingDevice for SimulatedDevice {
    type Addressing = ProfileAddressing;

    fn addressing(&self) -> &ProfileAddressing {
        &self.addressing
    }

    fn perform(&mut self, job: &Job<()>) -> JobResult {
        let key = |point: &Point<()>| (point.spec.address.clone(), point.spec.tag_type);
        let Some(value) = job.value() else {
            let time = Timestamp::now();
            let held = |point: &Rc<Point<()>>| {
                self.written
                    .get(&key(point))
                    .cloned()
                    .unwrap_or_else(|| point.spec.tag_type.blank())
            };
            return JobResult::Read(
                job.points()
                    .iter()
                    .map(|point| Sample::good(held(point), time))
                    .collect(),
            );
        };
        let key = key(&job.points()[0]);
        let old = self.written.get(&key);
        let bytes = self.bytes + held_bytes(value) + old.map_or(key.0.len(), |_| 0)
            - old.map_or(0, held_bytes);
        if bytes > MAX_BYTES || (old.is_none() && self.written.len() >= MAX_ADDRESSES) {
            let cause = format!(
                "a simulated device holds at most {MAX_ADDRESSES} addresses and {} MiB",
                MAX_BYTES >> 20
            );
            return JobResult::Failed(Failure::new(Status::ResourceUnavailable, cause));
        }
        self.bytes = bytes;
        self.written.insert(key, value.clone());
        JobResult::Written(Status::Good)
    }
}

fn held_bytes(value: &Value) -> usize {
    match value {
        Value::Text(text) => text.len(),
        Value::Array(elements) => elements
            .iter()
            .map(|one| size_of::<Value>() + held_bytes(one))
            .sum(),
        _ => 0,
    }
}
