//! What is known of one advanced tag from one change of the project to the next.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::binding::Outcome;
use super::{Binding, full_name};
use crate::advanced::machine::Machine;
use crate::hub::{Provider, Tag, TagInfo};
use crate::project::advanced::AdvancedTag;
use crate::tag::{Sample, Status, Timestamp};

/// What the scheduler is to do with one tag.
pub(in crate::advanced) struct Plan {
    pub tag: Tag,
    pub serial: Serial,
    pub state: State,
}

pub(in crate::advanced) enum State {
    /// Disabled or faulty.
    Idle(Sample),
    Working(Arc<Binding>),
}

/// Names one life of a machine. While it stays the same, the machine keeps its state.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::advanced) struct Serial(u64);

impl Plan {
    pub(in crate::advanced) fn first_sample(&self, time: Timestamp) -> Sample {
        match &self.state {
            State::Idle(sample) => sample.clone(),
            State::Working(binding) => binding.machine.first_sample(&binding.tags, time),
        }
    }
}

impl Serial {
    fn next() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

pub(super) struct Entry {
    pub tag: Tag,
    serial: Serial,
    /// What it shows, if it is disabled.
    disabled: Option<Sample>,
    outcome: Outcome,
    /// Enabled, bound and in no cycle, when last concluded.
    is_working: bool,
    reported: Vec<String>,
}

impl Entry {
    /// Takes over from `former`, its namesake in the last configuration, all that still holds.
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
                serial: Serial::next(),
                disabled: (!is_enabled).then(|| Machine::disabled_sample(&config.kind, time)),
                outcome: Outcome::default(),
                is_working: false,
                reported: Vec::new(),
            },
        }
    }

    pub(super) fn binding(&self) -> Option<&Arc<Binding>> {
        self.outcome.binding.as_ref()
    }

    pub(super) fn needs_binding(&self) -> bool {
        let is_outdated = |binding: &Arc<Binding>| binding.tags.iter().any(Tag::is_retired);
        self.disabled.is_none() && self.binding().is_none_or(is_outdated)
    }

    /// Returns whether anything has changed.
    pub(super) fn rebind(&mut self, outcome: Outcome) -> bool {
        let old = std::mem::replace(&mut self.outcome, outcome);
        old.binding.is_some() || self.binding().is_some() || old.problems != self.outcome.problems
    }

    /// Settles whether the tag works. Returns the problems that are new, and logs their end.
    pub(super) fn conclude(&mut self, cycle: Option<String>) -> Vec<String> {
        let was_working = std::mem::replace(
            &mut self.is_working,
            self.outcome.binding.is_some() && cycle.is_none(),
        );
        if self.is_working && !was_working {
            self.serial = Serial::next();
            if !self.reported.is_empty() {
                tracing::info!("{}: its references are sound again", self.tag.path());
            }
        }
        let problems = self.outcome.problems.iter().cloned().chain(cycle).collect();
        let known = std::mem::replace(&mut self.reported, problems);
        self.reported
            .iter()
            .filter(|problem| !known.contains(problem))
            .cloned()
            .collect()
    }

    pub(super) fn plan(&self) -> Plan {
        let faulty = || Sample::bad(Status::ConfigurationError, Timestamp::now());
        Plan {
            tag: self.tag.clone(),
            serial: self.serial,
            state: match self.binding().filter(|_| self.is_working) {
                Some(binding) => State::Working(binding.clone()),
                None => State::Idle(self.disabled.clone().unwrap_or_else(faulty)),
            },
        }
    }
}
