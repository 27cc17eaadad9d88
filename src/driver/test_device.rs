//! A device run by the real engine on a paused clock, with a mock in place of its socket.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::Instant;

use super::builder::DeviceBuilder;
use super::config::DeviceConfig;
use super::context::DeviceContext;
use super::load::load;
use super::{TraceReceiver, Tracer};
use crate::hub::{Branch, Hub};
use crate::project::{ConfigError, Project};
use crate::script::{Clock, Host};
use crate::transport::{Incoming, Mock, MockEvent};

const MAX_DYNAMIC_TAGS: usize = 100_000;

pub(crate) struct TestDevice {
    pub hub: Hub,
    /// `None` if the device has no socket.
    pub line: Option<Mock>,
    pub trace: TraceReceiver,
    pub errors: Vec<ConfigError>,
    pub(super) context: DeviceContext,
}

impl TestDevice {
    /// Starts the project's first device on the current `LocalSet`.
    pub(crate) fn start(
        project: &Project,
        peer: impl FnMut(MockEvent) -> Vec<Incoming> + 'static,
    ) -> Self {
        let config = DeviceConfig::new(project, &project.channels[0], 0);
        let tracer = Arc::<Tracer>::default();
        let trace = tracer.listen();
        let context = DeviceContext {
            host: Host {
                clock: Clock::Virtual,
                ..Host::default()
            },
            ..DeviceContext::new(&config, 0, tracer)
        };
        let mut line = None;
        let (loaded, task) = load(DeviceBuilder::new(&config, &context), |real| {
            Box::new(line.insert(Mock::in_place_of(real, peer)).clone())
        });
        let (hub, mut branch) = (
            Hub::new(MAX_DYNAMIC_TAGS),
            Branch::new(&config.channel.name),
        );
        branch.set_device(&context.device_status.path, context.provider.clone());
        loaded.tags.into_iter().for_each(|tag| branch.add_tag(tag));
        hub.mount(branch);
        context.start.cancel();
        tokio::task::spawn_local(task);
        Self {
            hub,
            line,
            trace,
            errors: loaded.errors,
            context,
        }
    }

    /// The path that a tag's name or address has on the hub.
    pub(crate) fn path_of(&self, name: &str) -> String {
        format!("{}.{name}", self.context.device_status.path)
    }

    /// For how much longer requests are held back, after a throw or a `Fail`.
    pub(crate) fn held_for(&self) -> Option<Duration> {
        let end = (*self.context.device_status.held_until.lock())?;
        Some(end - Instant::now())
    }
}
