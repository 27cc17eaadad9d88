//! The running channels, for those who show or trace them.

use std::collections::BTreeMap;
use std::sync::Arc;

use parking_lot::RwLock;

use super::{DeviceStatus, Tracer};
use crate::tag::fold_case;

#[derive(Clone, Default)]
pub(crate) struct ChannelRegistry(Arc<RwLock<BTreeMap<String, ChannelView>>>);

#[derive(Clone)]
pub(crate) struct ChannelView {
    pub name: String,
    pub devices: Vec<Arc<DeviceStatus>>,
    pub tracer: Arc<Tracer>,
}

impl ChannelRegistry {
    /// Sorted by name.
    pub(crate) fn channels(&self) -> Vec<ChannelView> {
        self.0.read().values().cloned().collect()
    }

    pub(crate) fn find(&self, name: &str) -> Option<ChannelView> {
        self.0.read().get(&fold_case(name)).cloned()
    }

    pub(crate) fn replace(&self, channels: impl Iterator<Item = ChannelView>) {
        let by_name = channels
            .map(|channel| (fold_case(&channel.name), channel))
            .collect();
        *self.0.write() = by_name;
    }
}
