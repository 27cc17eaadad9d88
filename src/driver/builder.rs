//! A device being put together, on the thread that will run it.

use futures_util::future::LocalBoxFuture;
use tokio::sync::mpsc;

use super::config::DeviceConfig;
use super::context::DeviceContext;
use super::dispatch::{Addressing, Dispatcher, LiveEdit};
use super::restart::Predecessor;
use crate::hub::Tag;
use crate::project::ConfigError;

/// Serves one device until it is stopped.
pub(super) type Task = LocalBoxFuture<'static, ()>;

pub(super) struct DeviceBuilder<'a> {
    pub config: &'a DeviceConfig,
    pub context: &'a DeviceContext,
    pub predecessor: Option<Predecessor>,
    pub result: LoadResult,
}

#[derive(Default)]
pub(super) struct LoadResult {
    /// One for each configured tag, in order.
    pub tags: Vec<Tag>,
    /// Each affects only the device or one of its tags.
    pub errors: Vec<ConfigError>,
    pub edits: Option<mpsc::Sender<LiveEdit>>,
    /// Why the device cannot start now, though it may later.
    pub start_error: Option<std::io::Error>,
}

impl<'a> DeviceBuilder<'a> {
    pub(super) fn new(config: &'a DeviceConfig, context: &'a DeviceContext) -> Self {
        Self {
            config,
            context,
            predecessor: None,
            result: LoadResult::default(),
        }
    }

    /// Makes the device's dispatcher, with its tags.
    pub(super) fn dispatcher<A: Addressing>(&mut self, addressing: &A) -> Dispatcher<A::Target> {
        let (sender, edits) = mpsc::channel(1);
        let device = self.config.device();
        let mut dispatcher = Dispatcher::new(self.config, self.context, edits);
        let kept = match self.predecessor.take() {
            Some(predecessor) => dispatcher.take_over(predecessor, device, addressing),
            None => vec![None; device.tags.len()],
        };
        let (tags, errors) = dispatcher.add_tags(device, kept, addressing);
        self.result.tags = tags;
        self.result.errors.extend(errors);
        self.result.edits = Some(sender);
        dispatcher
    }
}
