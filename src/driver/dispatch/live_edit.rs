//! An edit that a running device takes up without a restart.

use tokio::sync::oneshot;

use crate::driver::config::DeviceConfig;
use crate::hub::{Slot, Tag};
use crate::project::{ConfigError, TagConfig};

pub(in crate::driver) struct LiveEdit {
    pub config: DeviceConfig,
    pub tags: TagChanges,
    pub new_input: Option<String>,
    pub done: oneshot::Sender<(Vec<Tag>, Vec<ConfigError>)>,
}

pub(in crate::driver) struct TagChanges {
    /// For each configured tag, the running tag that is the same, if there is one.
    pub(super) kept: Vec<Option<Tag>>,
    pub(super) dropped: Vec<Slot>,
}

impl TagChanges {
    pub(in crate::driver) fn between<'a>(
        running: impl IntoIterator<Item = (&'a TagConfig, &'a Tag)>,
        configured: &[TagConfig],
    ) -> Self {
        let by_name = running.into_iter().map(|pair| (pair.0.name.as_str(), pair));
        let mut unclaimed: foldhash::HashMap<_, _> = by_name.collect();
        let keep = |config: &TagConfig| {
            let (was, _) = unclaimed.get(config.name.as_str())?;
            let is_same = was.is_same_as(config);
            let (_, tag) = is_same.then(|| unclaimed.remove(config.name.as_str()))??;
            Some(tag.clone())
        };
        Self {
            kept: configured.iter().map(keep).collect(),
            dropped: unclaimed.values().map(|(_, tag)| tag.slot()).collect(),
        }
    }
}
