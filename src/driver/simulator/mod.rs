//! The Simulator driver: memory tags and test signals, with no device.

mod address;
mod memory;
mod registers;
mod retained;
mod signal;
mod source_times;
mod store;

use futures_util::FutureExt;
use tokio::time::Instant;

use self::address::{Addresses, Target};
use self::memory::Memory;
use self::retained::Origin;
pub(super) use self::retained::RetainedMemory;
use self::source_times::{SourceTimes, Span};
use self::store::Store;
use super::blocking::{self, BlockingDevice};
use super::builder::{DeviceBuilder, Task};
use super::dispatch::{Failure, Job, JobResult, Point};
use crate::tag::{Sample, Status, Timestamp};

pub(super) fn prepare(builder: &mut DeviceBuilder) -> Task {
    let (device, path) = (builder.config.device(), &builder.context.device_status.path);
    let store = device.simulator.persist.then(|| {
        Store::open(
            &builder.config.home,
            path,
            device.simulator.register_bytes(),
        )
    });
    let store = match store.transpose() {
        Ok(store) => store,
        Err(error) => {
            builder.result.start_error = Some(error);
            return async {}.boxed_local();
        }
    };
    let store = store
        .transpose()
        .map_err(|error| builder.result.errors.push(error));
    let addresses = Addresses {
        register_bytes: device.simulator.register_bytes(),
        is_broken: store.is_err(),
    };
    let mut store = store.ok().flatten();
    let handed_over = builder.config.retained.take(device);
    if let Some((store, (memory, _))) = store.as_mut().zip(handed_over.as_ref()) {
        builder.result.errors.extend(store.adopt(memory).err());
    }
    let (memory, origin) = handed_over
        .or_else(|| Some((store.as_ref()?.saved(), Origin::File)))
        .unwrap_or_else(|| {
            (
                Memory::new(device.simulator.register_bytes()),
                Origin::Blank,
            )
        });
    let simulator = Simulator {
        addresses,
        memory,
        source_times: SourceTimes::default(),
        store,
        origin,
        retained: builder.config.retained.clone(),
        started_at: Instant::now(),
    };
    let dispatcher = builder.dispatcher(&simulator.addresses);
    blocking::serve(dispatcher, simulator, builder.context).boxed_local()
}

struct Simulator {
    addresses: Addresses,
    memory: Memory,
    source_times: SourceTimes,
    store: Option<Store>,
    origin: Origin,
    retained: RetainedMemory,
    started_at: Instant,
}

impl BlockingDevice for Simulator {
    type Addressing = Addresses;

    fn addressing(&self) -> &Addresses {
        &self.addresses
    }

    fn perform(&mut self, job: &Job<Target>) -> JobResult {
        let register_bytes = self.memory.register_bytes();
        if let (Some(value), [point]) = (job.value(), job.points()) {
            let Target::Memory(location) = point.target else {
                return JobResult::Written(Status::NotWritable);
            };
            self.memory.write(location, point.spec.tag_type, value);
            let span = Span::new(location, point.spec.tag_type, register_bytes);
            self.source_times.record(span, job.source_time());
            self.origin = Origin::Writes;
            return JobResult::Written(Status::Good);
        }
        let (time, elapsed) = (Timestamp::now(), self.started_at.elapsed());
        let sample = |point: &Point<Target>| {
            let tag_type = point.spec.tag_type;
            let (value, source_time) = match &point.target {
                Target::Memory(at) => (
                    self.memory.read(*at, tag_type),
                    self.source_times
                        .get(|| Span::new(*at, tag_type, register_bytes)),
                ),
                Target::Signal(signal) => (signal.value(elapsed, tag_type.element), None),
            };
            value.map_or_else(
                |status| Sample::bad(status, time),
                |value| Sample::good(value, time).with_source_time(source_time.unwrap_or(time)),
            )
        };
        JobResult::Read(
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
        store.save(&self.memory).map_err(|error| {
            self.memory = store.saved();
            self.source_times = SourceTimes::default();
            Failure::new(Status::DeviceFailure, error)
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
        // A panic may have left a write half done.
        if !std::thread::panicking() {
            let origin = match &self.store {
                Some(store) if store.is_on_disk() => Origin::File,
                _ if self.origin == Origin::Blank => Origin::Blank,
                _ => Origin::Writes,
            };
            self.retained.leave(self.memory.clone(), origin);
        }
    }
}
