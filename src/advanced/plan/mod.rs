//! From the configuration to what the scheduler runs. Only what differs is planned again.

mod binding;
mod entry;
mod order;

use std::sync::Arc;

pub(super) use self::binding::Binding;
use self::binding::UnboundMachine;
pub(super) use self::entry::{InstanceId, Plan, PlanState};
use self::entry::{PlannedTag, full_name};
use crate::hub::{Branch, Hub, NameFollower, Provider};
use crate::project::advanced::AdvancedTags;
use crate::project::{ConfigError, FileLocation};
use crate::tag::fold_case;

pub(super) struct Planner {
    hub: Hub,
    provider: Provider,
    /// `None` until something is mounted.
    config: Option<Arc<AdvancedTags>>,
    /// One for each tag of `config`, in its order.
    entries: Vec<PlannedTag>,
    /// Indexes of `entries`, each after those whose values it uses.
    order: Vec<usize>,
    is_order_outdated: bool,
    has_changed: bool,
}

impl Planner {
    pub(super) fn new(hub: Hub, provider: Provider) -> Self {
        Self {
            hub,
            provider,
            config: None,
            entries: Vec::new(),
            order: Vec::new(),
            is_order_outdated: false,
            has_changed: false,
        }
    }

    /// Mounts the tags. Call [`Planner::bind`] next.
    pub(super) fn configure(&mut self, config: &Arc<AdvancedTags>) {
        if (self.config.as_ref()).is_some_and(|old| Arc::ptr_eq(old, config) || old == config) {
            return;
        }
        let old_config = self.config.replace(config.clone()).unwrap_or_default();
        let old = old_config.tags.iter().zip(self.entries.drain(..));
        let mut old: foldhash::HashMap<_, _> =
            old.map(|pair| (fold_case(&pair.0.name), pair)).collect();

        let mut branch = Branch::new(AdvancedTags::ROOT);
        for group in &config.groups {
            branch.describe(&full_name(&group.name), &group.description);
        }
        for (tag, is_enabled) in config.with_enabled() {
            let former = old.remove(&fold_case(&tag.name));
            let entry = PlannedTag::new(tag, is_enabled, former, &self.provider);
            branch.add_tag(entry.tag.clone());
            self.entries.push(entry);
        }
        self.hub.mount(branch);
        self.is_order_outdated = true;
    }

    /// Finds the tags that are missing or retired. Returns the errors that it has not yet reported.
    ///
    /// `on_looked_up` is called before any device is waited for.
    pub(super) async fn bind(
        &mut self,
        follower: &NameFollower,
        on_looked_up: impl FnOnce(),
    ) -> Vec<ConfigError> {
        let config = self.config.clone().unwrap_or_default();
        let entries = self.entries.iter_mut().zip(&config.tags);
        let unbound_machines: Vec<_> = entries
            .filter(|(entry, _)| entry.needs_binding())
            .map(|(entry, tag)| (entry, UnboundMachine::new(&tag.kind)))
            .collect();
        let names: Vec<_> = unbound_machines
            .iter()
            .flat_map(|(_, unbound)| unbound.names())
            .collect();
        let resolution = follower.resolve(names);
        on_looked_up();
        let mut found = resolution.await.into_iter();
        for (entry, unbound) in unbound_machines {
            self.is_order_outdated |= entry.rebind(unbound.bind(&mut found));
        }
        if !std::mem::take(&mut self.is_order_outdated) {
            return Vec::new();
        }

        let cycles;
        (self.order, cycles) = order::arrange(&self.entries);
        self.has_changed = true;
        let (file, mut errors) = (FileLocation::file(AdvancedTags::FILE), Vec::new());
        for ((entry, tag), cycle) in self.entries.iter_mut().zip(&config.tags).zip(cycles) {
            for error in entry.update_state(cycle) {
                errors.push(
                    file.at(tag.line)
                        .error(format!("{}: {error}", entry.tag.path())),
                );
            }
        }
        errors
    }

    /// In the order in which they are to run.
    pub(super) fn plans(&self) -> Vec<Plan> {
        self.order
            .iter()
            .map(|index| self.entries[*index].plan())
            .collect()
    }

    /// Whether the plans have changed since the last call.
    pub(super) fn take_changed(&mut self) -> bool {
        std::mem::take(&mut self.has_changed)
    }
}
