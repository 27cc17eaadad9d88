//! A device with `simulated = true`: its profile judges addresses, and reads echo writes.

use std::rc::Rc;

use ecow::EcoString;

use super::addressing::ProfileAddressing;
use crate::driver::dispatch::{Failure, Job, Outcome, Point};
use crate::driver::immediate::Performer;
use crate::tag::{Sample, Status, TagType, Timestamp, Value};

const MAX_ADDRESSES: usize = 1_000_000;

pub(super) struct Echo {
    addressing: ProfileAddressing,
    written: foldhash::HashMap<(EcoString, TagType), Value>,
}

impl Echo {
    pub(super) fn new(addressing: ProfileAddressing) -> Self {
        Self {
            addressing,
            written: foldhash::HashMap::default(),
        }
    }
}

impl Performer for Echo {
    type Addressing = ProfileAddressing;

    fn addressing(&self) -> &ProfileAddressing {
        &self.addressing
    }

    fn perform(&mut self, job: &Job<()>) -> Outcome {
        let key = |point: &Point<()>| (point.spec.address.clone(), point.spec.tag_type);
        let Some(value) = job.value() else {
            let time = Timestamp::now();
            let held = |point: &Rc<Point<()>>| {
                self.written
                    .get(&key(point))
                    .cloned()
                    .unwrap_or_else(|| point.spec.tag_type.blank())
            };
            return Outcome::Read(
                job.points()
                    .iter()
                    .map(|point| Sample::good(held(point), time))
                    .collect(),
            );
        };
        let key = key(&job.points()[0]);
        if self.written.len() >= MAX_ADDRESSES && !self.written.contains_key(&key) {
            let cause = format!("a simulated device holds at most {MAX_ADDRESSES} addresses");
            return Outcome::Failed(Failure::new(Status::ResourceUnavailable, cause));
        }
        self.written.insert(key, value.clone());
        Outcome::Written(Status::Good)
    }
}
