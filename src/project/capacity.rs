//! The limits on tags and devices. They follow from the memory that the process may use.
//!
//! A fixed limit would be too high for a small gateway, and refuse what a large server can run.

use super::advanced::AdvancedTags;
use super::memory::{MemoryLimit, memory_limits};
use super::{Alias, Channel, Driver};
use crate::tag::{fold_case, groups_above};

/// What each takes in a running server that has no clients, as measured and rounded up.
const SERVER_BYTES: usize = 32 << 20;
const TAG_BYTES: usize = 400;
const ALIASED_TAG_BYTES: usize = 220;
const ADVANCED_TAG_BYTES: usize = 1_600;
const SIMULATOR_BYTES: usize = 96 << 10;
const SCRIPT_BYTES: usize = 352 << 10;
/// The stack of a device's thread. Little of it is ever touched.
pub(crate) const DEVICE_STACK_BYTES: usize = 1_600 << 10;
/// Names, addresses and descriptions are held by the configuration and by the hub.
const TEXT_COPIES: usize = 2;

/// What makes a project, or a part of one, take memory.
#[derive(Default)]
pub(super) struct ProjectSize {
    tags: usize,
    aliased_tags: usize,
    advanced_tags: usize,
    devices: usize,
    scripts: usize,
    file_bytes: usize,
}

impl ProjectSize {
    pub(super) fn add_channel(&mut self, channel: &Channel, file_bytes: usize) {
        let devices = &channel.devices;
        self.tags += devices.iter().map(|d| d.tags.len()).sum::<usize>();
        self.devices += devices.len();
        self.scripts += usize::from(channel.driver != Driver::Simulator) * devices.len();
        self.file_bytes += file_bytes;
    }

    pub(super) fn add_advanced(&mut self, advanced: &AdvancedTags) {
        self.advanced_tags += advanced.tags.len();
    }

    /// An alias shows each tag of its target once more.
    pub(super) fn add_aliases<'a>(
        &mut self,
        aliases: &[Alias],
        channels: impl Iterator<Item = &'a Channel>,
    ) {
        let mut by_target = foldhash::HashMap::<String, usize>::default();
        for alias in aliases {
            *by_target.entry(fold_case(&alias.target)).or_default() += 1;
        }
        let above_targets: foldhash::HashSet<_> = by_target
            .keys()
            .flat_map(|path| groups_above(path))
            .collect();
        let aliases_of = |path: &str| by_target.get(path).copied().unwrap_or_default();
        for channel in channels.filter(|_| !aliases.is_empty()) {
            for device in &channel.devices {
                let path = fold_case(&format!("{}.{}", channel.name, device.name));
                self.aliased_tags += aliases_of(&path) * device.tags.len();
                if above_targets.contains(&path) {
                    let groups = device.tags.iter().flat_map(|tag| groups_above(&tag.name));
                    let counts = groups.map(|group| aliases_of(&format!("{path}.{group}")));
                    self.aliased_tags += counts.sum::<usize>();
                }
            }
        }
    }

    /// Whether it is so far past the limits that it is not even safe to read on.
    pub(super) fn is_far_too_large(&self) -> bool {
        let mut limits = memory_limits().iter();
        limits.any(|limit| self.tag_bytes() / 2 > limit.usable())
    }

    /// The error says how many tags and devices would fit.
    pub(super) fn check(&self) -> Result<(), String> {
        for limit in memory_limits() {
            let room = limit.usable().saturating_sub(SERVER_BYTES);
            if self.bytes(limit) > room {
                return Err(self.explain(room, limit));
            }
        }
        Ok(())
    }

    /// Whether a server that runs `running` can start this beside it. Of the devices, only those
    /// beyond the number that run need more memory.
    pub(super) fn check_beside(&self, running: &Self) -> Result<(), String> {
        let more = |limit| {
            let devices = self.device_bytes(limit);
            self.tag_bytes() + devices.saturating_sub(running.device_bytes(limit))
        };
        match memory_limits()
            .iter()
            .find(|limit| !limit.has_free(more(limit)))
        {
            None => Ok(()),
            Some(limit) => Err(format!(
                "there is not enough free memory to start the changed tags ({}) and devices ({}) while the server runs; this process may use {limit}. Make the change while the server is stopped, or give it more memory",
                self.all_tags(),
                self.devices
            )),
        }
    }

    fn explain(&self, room: usize, limit: &MemoryLimit) -> String {
        let (tag_bytes, device_bytes) = (self.tag_bytes(), self.device_bytes(limit));
        let fitting = |count: usize, own: usize, others: usize| {
            room.saturating_sub(others) / own.div_ceil(count.max(1)).max(1)
        };
        let (tags, devices) = (self.all_tags(), self.devices);
        let most = if tag_bytes > device_bytes {
            let most = fitting(tags, tag_bytes, device_bytes);
            format!("{most} tags, with this many devices")
        } else {
            let most = fitting(devices, device_bytes, tag_bytes);
            format!("{most} devices, with this many tags")
        };
        let aliased = match self.aliased_tags {
            0 => String::new(),
            count => format!(", of which {count} are shown again by aliases"),
        };
        format!(
            "the project is too large for the memory (tags: {tags}{aliased}; devices: {devices}). This process may use {limit}, so the limit is {most}. Remove some tags or channels, or give the process more memory"
        )
    }

    fn all_tags(&self) -> usize {
        self.tags + self.aliased_tags + self.advanced_tags
    }

    fn bytes(&self, limit: &MemoryLimit) -> usize {
        self.tag_bytes().saturating_add(self.device_bytes(limit))
    }

    fn tag_bytes(&self) -> usize {
        let parts = [
            (self.tags, TAG_BYTES),
            (self.aliased_tags, ALIASED_TAG_BYTES),
            (self.advanced_tags, ADVANCED_TAG_BYTES),
            (self.file_bytes, TEXT_COPIES),
        ];
        let bytes = parts.map(|(count, each)| count.saturating_mul(each));
        bytes.into_iter().fold(0, usize::saturating_add)
    }

    fn device_bytes(&self, limit: &MemoryLimit) -> usize {
        let stack = usize::from(limit.counts_reserved()) * DEVICE_STACK_BYTES;
        let scripts = self.scripts.saturating_mul(SCRIPT_BYTES);
        scripts.saturating_add(self.devices.saturating_mul(SIMULATOR_BYTES + stack))
    }
}
