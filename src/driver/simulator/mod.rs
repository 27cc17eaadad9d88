//! The Simulator driver: memory tags and test signals, with no device.

mod address;
mod memory;
mod registers;
mod signal;
mod store;

use futures_util::FutureExt;
use tokio::time::Instant;

use self::address::{Addresses, Target};
use self::memory::Memory;
use self::store::Store;
use super::assembly::Assembly;
use super::dispatch::{Failure, Job, Outcome, Point};
use super::immediate::{self, Performer};
use crate::tag::{Sample, Status, Timestamp};

pub(super) fn prepare(assembly: &mut Assembly) {
    for device in &assembly.channel.devices {
        let name = format!("{}.{}", assembly.channel.name, device.name);
        let store = device
            .persist
            .then(|| Store::open(&assembly.project.home, &name, device.register_bytes));
        let store = store
            .transpose()
            .map_err(|fault| assembly.faults.push(fault));
        let addresses = Addresses {
            register_bytes: device.register_bytes,
            is_broken: store.is_err(),
        };
        let store = store.ok().flatten();
        let dispatcher = assembly.add_device(device, &addresses);
        let simulator = Simulator {
            addresses,
            memory: store
                .as_ref()
                .map_or_else(|| Memory::new(device.register_bytes), Store::saved),
            store,
            started_at: Instant::now(),
        };
        let serving = immediate::serve(dispatcher, simulator, assembly.stop.clone());
        assembly.tasks.push(serving.boxed_local());
    }
}

struct Simulator {
    addresses: Addresses,
    memory: Memory,
    store: Option<Store>,
    started_at: Instant,
}

impl Performer for Simulator {
    type Addressing = Addresses;

    fn addressing(&self) -> &Addresses {
        &self.addresses
    }

    fn perform(&mut self, job: &Job<Target>) -> Outcome {
        if let (Some(value), [point]) = (job.value(), job.points()) {
            let Target::Memory(location) = point.target else {
                return Outcome::Written(Status::NotWritable);
            };
            self.memory.write(location, point.spec.tag_type, value);
            return Outcome::Written(Status::Good);
        }
        let (time, elapsed) = (Timestamp::now(), self.started_at.elapsed());
        let sample = |point: &Point<Target>| {
            let tag_type = point.spec.tag_type;
            let value = match &point.target {
                Target::Memory(location) => self.memory.read(*location, tag_type),
                Target::Signal(signal) => signal.value(elapsed, tag_type.element),
            };
            value.map_or_else(
                |status| Sample::bad(status, time),
                |value| Sample::good(value, time),
            )
        };
        Outcome::Read(
            job.points()
                .iter()
                .map(|point| &**point)
                .map(sample)
                .collect(),
        )
    }

    fn needs_commit(&self) -> bool {
        self.store.is_some()
    }

    fn commit(&mut self) -> Result<(), Failure> {
        let Some(store) = &mut self.store else {
            return Ok(());
        };
        store.save(&self.memory).map_err(|fault| {
            self.memory = store.saved();
            Failure::new(Status::DeviceFailure, fault)
        })
    }
}

/// Reads change the R registers, and are not worth a save each.
impl Drop for Simulator {
    fn drop(&mut self) {
        if let Err(Failure {
            cause: Some(cause), ..
        }) = self.commit()
        {
            tracing::warn!("{cause}");
        }
    }
}
