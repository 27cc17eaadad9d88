//! What is known of one advanced tag from one change of the project to the next.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::binding::BindResult;
use super::binding::Binding;
use crate::advanced::machine;
use crate::hub::{Provider, Tag, TagInfo};
use crate::project::advanced::{AdvancedTag, AdvancedTags};
use crate::tag::{Sample, Status, Timestamp};

/// What the scheduler is to do with one tag.
pub(in crate::advanced) struct Plan {
    pub tag: Tag,
    pub instance: InstanceId,
    pub state: PlanState,
}

pub(in crate::advanced) enum PlanState {
    /// Disabled or invalid.
    Idle(Sample),
    Working(Arc<Binding>),
}

/// Names one life of a machine. While it stays the same, the machine keeps its state.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::advanced) struct InstanceId(u64);

impl Plan {
    pub(in crate::advanced) fn first_sample(&self, time: Timestamp) -> Sample {
        match &self.state {
            PlanState::Idle(sample) => sample.clone(),
            PlanState::Working(binding) => binding.machine.first_sample(&binding.tags, time),
        }
    }
}

impl InstanceId {
    fn next() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

pub(super) struct PlannedTag {
    pub tag: Tag,
    instance: InstanceId,
    /// What it shows, if it is disabled.
    disabled: Option<Sample>,
    bind_result: BindResult,
    /// Enabled, bound and in no cycle, as of the last [`PlannedTag::update_state`].
    is_working: bool,
    reported: Vec<String>,
}

impl PlannedTag {
    /// Takes over from `former`, the tag of that name in the last configuration, all that still holds.
    pub(super) fn new(
        config: &AdvancedTag,
        is_enabled: bool,
        former: Option<(&AdvancedTag, Self)>,
        provider: &Provider,
    ) -> Self {
        let (path, time) = (full_name(&config.name), Timestamp::now());
        let info = TagInfo {
            tag_type: Some(config.kind.data_type().into()),
            description: config.description.as_str().into(),
            ..TagInfo::default()
        };
        let former_tag = former.as_ref().map(|(_, entry)| &entry.tag);
        let tag = match former_tag.filter(|tag| tag.path() == path && *tag.info() == info) {
            Some(tag) => tag.clone(),
            None => provider.add_unpolled_tag(
                path,
                info,
                Sample::bad(Status::WaitingForInitialData, time),
            ),
        };
        match former {
            Some((old, entry))
                if old.kind == config.kind && entry.disabled.is_none() == is_enabled =>
            {
                Self { tag, ..entry }
            }
            _ => Self {
                tag,
                instance: InstanceId::next(),
                disabled: (!is_enabled).then(|| machine::disabled_sample(&config.kind, time)),
                bind_result: BindResult::default(),
                is_working: false,
                reported: Vec::new(),
            },
        }
    }

    pub(super) fn binding(&self) -> Option<&Arc<Binding>> {
        self.bind_result.binding.as_ref()
    }

    pub(super) fn needs_binding(&self) -> bool {
        let is_outdated = |binding: &Arc<Binding>| binding.tags.iter().any(Tag::is_retired);
        self.disabled.is_none() && self.binding().is_none_or(is_outdated)
    }

    /// Returns whether anything has changed.
    pub(super) fn rebind(&mut self, bind_result: BindResult) -> bool {
        let old = std::mem::replace(&mut self.bind_result, bind_result);
        old.binding.is_some() || self.binding().is_some() || old.errors != self.bind_result.errors
    }

    /// Decides whether the tag works. Returns the errors that are new, and logs their end.
    pub(super) fn update_state(&mut self, cycle: Option<String>) -> Vec<String> {
        let was_working = std::mem::replace(
            &mut self.is_working,
            self.bind_result.binding.is_some() && cycle.is_none(),
        );
        if self.is_working && !was_working {
            self.instance = InstanceId::next();
            if !self.reported.is_empty() {
                tracing::info!("{}: its references are valid again", self.tag.path());
            }
        }
        let errors = self
            .bind_result
            .errors
            .iter()
            .cloned()
            .chain(cycle)
            .collect();
        let known = std::mem::replace(&mut self.reported, errors);
        self.reported
            .iter()
            .filter(|error| !known.contains(error))
            .cloned()
            .collect()
    }

    pub(super) fn plan(&self) -> Plan {
        let invalid = || Sample::bad(Status::ConfigurationError, Timestamp::now());
        Plan {
            tag: self.tag.clone(),
            instance: self.instance,
            state: match self.binding().filter(|_| self.is_working) {
                Some(binding) => PlanState::Working(binding.clone()),
                None => PlanState::Idle(self.disabled.clone().unwrap_or_else(invalid)),
            },
        }
    }
}

pub(super) fn full_name(name: &str) -> String {
    format!("{}.{name}", AdvancedTags::ROOT)
}
