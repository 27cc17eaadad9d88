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
use super::assembly::{Assembly, Task};
use super::dispatch::{Failure, Job, Outcome, Point};
use super::immediate::{self, Performer};
use crate::tag::{Sample, Status, Timestamp};

pub(super) fn prepare(assembly: &mut Assembly) -> Task {
    let (device, path) = (assembly.plan.device(), &assembly.wiring.vitals.path);
    let store = device
        .persist
        .then(|| Store::open(&assembly.plan.home, path, device.register_bytes));
    let store = store
        .transpose()
        .map_err(|fault| assembly.found.faults.push(fault));
    let addresses = Addresses {
        register_bytes: device.register_bytes,
        is_broken: store.is_err(),
    };
    let store = store.ok().flatten();
    let dispatcher = assembly.dispatcher(&addresses);
    let simulator = Simulator {
        addresses,
        memory: store
            .as_ref()
            .map_or_else(|| Memory::new(device.register_bytes), Store::saved),
        store,
        started_at: Instant::now(),
    };
    immediate::serve(dispatcher, simulator, assembly.wiring.stop.clone()).boxed_local()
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
