//! How tags and requests come into a dispatcher.

use std::rc::Rc;

use tokio::time::Instant;

use super::results::finish_waiters;
use super::{Address, AddressError, Addressing, Dispatcher, LiveEdit};
use crate::driver::restart::DynamicAddress;
use crate::hub::{Demand, Lookup, QueuedWrite, Refresh, Request, Slot, Tag, TagInfo};
use crate::project::{ConfigError, Device, TagConfig};
use crate::tag::{Sample, Status, TagType, Timestamp};

impl<T> Dispatcher<T> {
    /// Validates and makes those of the device's tags that are not `kept`. An invalid one is Bad.
    pub(in crate::driver) fn add_tags(
        &mut self,
        device: &Device,
        kept: Vec<Option<Tag>>,
        addressing: &impl Addressing<Target = T>,
    ) -> (Vec<Tag>, Vec<ConfigError>) {
        let (mut tags, mut errors) = (Vec::with_capacity(kept.len()), Vec::new());
        let added = kept.iter().filter(|tag| tag.is_none()).count();
        self.provider.reserve(added);
        self.points.reserve(added);
        for (config, kept) in device.tags.iter().zip(kept) {
            if let Some(tag) = kept {
                tags.push(tag);
                continue;
            }
            let path = format!("{}.{}", self.device_status.path, config.name);
            let tag = match validate(config, addressing) {
                Ok(address) => {
                    let tag = self
                        .provider
                        .add_tag(path, tag_info(config, Some(&address)));
                    self.points.bind(tag.slot(), address, Some((&tag, config)));
                    tag
                }
                Err(error) => {
                    if let AddressError::Invalid(reason) = error {
                        errors.push(device.place.at(config.line).error(format!(
                            "the tag {path} with address \"{}\" is invalid: {reason}; correct its `address` or `type`",
                            config.address
                        )));
                    }
                    let invalid = Sample::bad(Status::ConfigurationError, Timestamp::now());
                    self.provider
                        .add_unpolled_tag(path, tag_info::<T>(config, None), invalid)
                }
            };
            tags.push(tag);
        }
        (tags, errors)
    }

    pub(in crate::driver) fn accept_waiting(&mut self, addressing: &impl Addressing<Target = T>) {
        self.accept(self.provider.take_requests(), addressing);
        if let Ok(edit) = self.edits.try_recv() {
            self.edit(edit, addressing);
        }
    }

    /// Waits for a request from the hub or the server. Nothing is lost if the wait is abandoned.
    pub(in crate::driver) async fn accept_next(
        &mut self,
        addressing: &impl Addressing<Target = T>,
    ) {
        tokio::select! {
            requests = self.provider.requests() => self.accept(requests, addressing),
            Some(edit) = self.edits.recv() => self.edit(edit, addressing),
            () = self.device_status.switched.notified() => {
                if self.device_status.is_abandoned() {
                    self.hand_over();
                }
            }
        }
    }

    /// A dropped tag stays bound until the hub releases it, so that work under way can end.
    pub(super) fn forget_names(&mut self, dropped: &[Slot]) {
        for slot in dropped {
            if let Some(binding) = self.points.binding_mut(*slot) {
                binding.tag = None;
            }
        }
    }

    fn edit(&mut self, edit: LiveEdit, addressing: &impl Addressing<Target = T>) {
        self.forget_names(&edit.tags.dropped);
        if let Some(input) = edit.new_input {
            // It may name another machine, for which the writes made so far were never meant.
            self.accept(self.provider.take_requests(), addressing);
            if self.writes.len() > 0 {
                self.log.warn("`input` has changed, so the writes that were waiting are not sent; make them again");
            }
            self.fail_writes(Status::OutOfService);
            // Nor were the reads: a link would write the new machine's value for the old one's trigger.
            self.provider.invalidate_stored();
            self.bulks.drop_waiters();
            (self.current_read.iter_mut()).for_each(|read| read.waiters.clear());
            self.has_new_input = true;
            addressing.set_input(input);
        }
        edit.done
            .send(self.add_tags(edit.config.device(), edit.tags.kept, addressing))
            .ok();
    }

    fn accept(&mut self, requests: Vec<Request>, addressing: &impl Addressing<Target = T>) {
        for request in requests {
            match request {
                Request::Demand(changes) => {
                    let now = Instant::now();
                    changes
                        .into_iter()
                        .for_each(|demand| self.apply_demand(demand, now));
                }
                Request::Refresh(refresh) => self.queue_refresh(Rc::new(refresh)),
                Request::Write(writes) => {
                    writes.into_iter().for_each(|write| self.queue_write(write))
                }
                Request::Lookup(lookup) => self.look_up(lookup, addressing),
                Request::Release(slot) => {
                    self.points.unbind(slot);
                    self.dynamic_tags.remove(&slot);
                    self.provider.free(slot);
                }
            }
        }
        self.update_pending_counts();
    }

    fn apply_demand(&mut self, demand: Demand, now: Instant) {
        let Some(binding) = self.points.binding_mut(demand.slot) else {
            return;
        };
        let poll_demand = demand
            .rate
            .map(|rate| self.bulks.scan.poll_demand(rate, binding.tag_rate()));
        // The new one first, so that the bulk keeps its place in the schedule.
        if let Some(poll_demand) = poll_demand {
            self.bulks.watch(&binding.point, poll_demand, now);
            if demand.awaited && poll_demand.rate().is_some() {
                self.bulks.ask(&binding.point, None);
            }
        }
        if let Some(old) = std::mem::replace(&mut binding.poll_demand, poll_demand) {
            self.bulks.unwatch(&binding.point, old, now);
        }
    }

    pub(super) fn queue_write(&mut self, write: QueuedWrite) {
        if let Some(binding) = self.points.binding(write.slot()) {
            self.writes.push(binding.point.serial, write);
        }
    }

    pub(super) fn queue_refresh(&mut self, refresh: Rc<Refresh>) {
        let mut is_waiting = false;
        for slot in refresh.slots() {
            let Some(binding) = self.points.binding(slot) else {
                continue;
            };
            let is_polled = binding
                .poll_demand
                .is_some_and(|poll_demand| poll_demand.rate().is_some());
            let has_failed =
                |status| matches!(status, Status::NoCommunication | Status::NotConnected);
            let is_known_bad =
                self.is_unreachable && is_polled && has_failed(self.provider.stored_status(slot));
            // It is asked for even so, since the device may be back long before the next poll.
            self.bulks
                .ask(&binding.point, Some(&refresh).filter(|_| !is_known_bad));
            is_waiting |= !is_known_bad;
        }
        if !is_waiting {
            finish_waiters(vec![refresh]);
        }
    }

    fn look_up(&mut self, lookup: Lookup, addressing: &impl Addressing<Target = T>) {
        let address = match addressing.validate(&lookup.address, lookup.declared, false) {
            Ok(address) => address,
            Err(AddressError::ChannelBroken) => return lookup.refuse(Status::ConfigurationError),
            Err(AddressError::Invalid(reason)) => {
                let status = Status::NodeIdUnknown;
                if lookup.note_unknown() {
                    self.log.warn_about(
                    lookup.path(),
                    format_args!(
                        "{status}: no tag has this name, and as an address it is invalid: {reason}"
                    ),
                );
                }
                return lookup.refuse(status);
            }
        };
        let info = TagInfo {
            tag_type: Some(address.tag_type),
            writable: !address.read_only,
            ..TagInfo::default()
        };
        let named = DynamicAddress {
            text: lookup.address.clone(),
            declared: lookup.declared,
        };
        if let Some(slot) = lookup.accept(info) {
            self.dynamic_tags.insert(slot, named);
            self.points.bind(slot, address, None);
        }
    }
}

/// `address` is `None` for a tag that is invalid.
pub(super) fn tag_info<T>(config: &TagConfig, address: Option<&Address<T>>) -> TagInfo {
    let scaling = config.scaling().filter(|_| address.is_some());
    TagInfo {
        tag_type: address.map(|address| TagType {
            element: scaling.map_or(address.tag_type.element, |scaling| scaling.scaled_type),
            ..address.tag_type
        }),
        writable: address.is_some_and(|address| !address.read_only),
        scan_rate: config.scan_rate,
        description: config.description().into(),
        units: config.units().into(),
        range: scaling.map(|scaling| scaling.range()),
    }
}

pub(super) fn validate<A: Addressing>(
    config: &TagConfig,
    addressing: &A,
) -> Result<Address<A::Target>, AddressError> {
    let address = addressing.validate(&config.address, config.declared, config.read_only)?;
    let element = address.tag_type.element;
    if config.scaling().is_some() && !element.is_numeric() {
        return Err(AddressError::Invalid(format!(
            "a {element} cannot have `scaling`"
        )));
    }
    Ok(address)
}
