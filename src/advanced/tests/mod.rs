//! The whole engine on a paused clock, between devices that the test plays.

mod complex;
mod cumulative;
mod derived;
mod device;
mod errors;
mod link_errors;
mod link_matrix;
mod live;
mod statistic;

use std::sync::Arc;
use std::time::Duration;

use self::device::Device;
use super::Engine;
use crate::events::testing::Captured;
use crate::hub::testing::{Recorder, tag_at};
use crate::hub::{self, Delivery, Hub, Sink, Watch};
use crate::project::advanced::AdvancedTags;
use crate::project::read_optional;
use crate::project::testing::home_with;
use crate::tag::{DataType, Sample, ScanRate, Status, Value};

struct Rig {
    hub: Hub,
    engine: Engine,
    /// Its tags are `P.D.*`.
    device: Device,
    /// Those of the first configuration.
    errors: Vec<String>,
    log: Captured,
}

impl Rig {
    /// `tags` is as for [`Device::mount`]. Time has not yet moved when this returns.
    async fn start(tags: &str, config: &str) -> Self {
        let hub = Hub::new(0);
        let mut rig = Self {
            engine: Engine::new(hub.clone()),
            device: Device::mount(&hub, "P", tags),
            hub,
            errors: Vec::new(),
            log: Captured::start(),
        };
        rig.errors = rig.apply(config).await;
        tokio::spawn(rig.engine.serve());
        settle().await;
        rig
    }

    async fn apply(&mut self, config: &str) -> Vec<String> {
        let (home, mut errors) = (home_with(&[(AdvancedTags::FILE, config)]), Vec::new());
        let tags = read_optional(
            home.path(),
            AdvancedTags::FILE,
            &mut errors,
            AdvancedTags::read,
        );
        assert_eq!(errors, []);
        let errors = self.engine.apply(&Arc::new(tags.unwrap())).await;
        settle().await;
        errors.iter().map(ToString::to_string).collect()
    }

    /// The device's tag takes the value, and is polled.
    async fn set(&self, name: &str, value: impl ToString) {
        self.device.poll(&[(name, &value.to_string())]);
        settle().await;
    }

    async fn sample(&self, name: &str) -> Sample {
        let tag = tag_at(&self.hub, &format!("_AdvancedTags.{name}"));
        hub::read(&[tag], Duration::ZERO, None).await.remove(0)
    }

    async fn shows(&self, name: &str) -> String {
        outcome(&self.sample(name).await)
    }

    /// Records every sample from now on.
    fn record(&self, name: &str) -> (Arc<Recorder>, Watch) {
        let recorder = Recorder::new();
        let sink: Arc<dyn Sink> = recorder.clone();
        let tag = tag_at(&self.hub, &format!("_AdvancedTags.{name}"));
        let watch = tag.watch(&sink, 0, ScanRate::default(), Delivery::EverySample);
        recorder.take_samples();
        (recorder, watch)
    }

    #[track_caller]
    fn assert_writes(&self, expected: &str) {
        assert_eq!(self.device.take_writes().join(" "), expected);
    }

    /// One line for each of `parts` since the last call, and no other.
    #[track_caller]
    fn assert_logged(&self, parts: &[&str]) {
        let lines = self.log.take();
        let agree = lines
            .iter()
            .zip(parts)
            .all(|(line, part)| line.contains(part));
        assert!(agree && lines.len() == parts.len(), "{lines:#?}");
    }
}

/// The value if it is Good, `value?` if it is Uncertain, or else the status.
fn outcome(sample: &Sample) -> String {
    match (&sample.value, sample.status) {
        (Some(value), Status::Good) => value.to_string(),
        (Some(value), Status::Uncertain) => format!("{value}?"),
        (_, status) => status.to_string(),
    }
}

/// Lets every task finish what it can do without the clock moving.
async fn settle() {
    for _ in 0..50 {
        tokio::task::yield_now().await;
    }
}

async fn wait(millis: u64) {
    tokio::time::sleep(Duration::from_millis(millis)).await;
    settle().await;
}
