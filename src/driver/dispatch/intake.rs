//! How tags and requests come into a dispatcher.

use std::rc::Rc;

use tokio::sync::oneshot;
use tokio::time::Instant;

use super::{Address, AddressError, Addressing, Dispatcher};
use crate::driver::builder::DeviceConfig;
use crate::hub::{Demand, Lookup, QueuedWrite, Refresh, Request, Slot, Tag, TagInfo};
use crate::project::{ConfigError, Device, TagConfig};
use crate::tag::{Sample, Status, TagType, Timestamp};

/// Tells a running device of its new tags.
pub(in crate::driver) struct LiveEdit {
    pub config: DeviceConfig,
    /// For each tag of the config, the running tag that is the same, if there is one.
    pub kept: Vec<Option<Tag>>,
    pub dropped: Vec<Slot>,
    pub new_input: Option<String>,
    pub done: oneshot::Sender<(Vec<Tag>, Vec<ConfigError>)>,
}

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
            let info = TagInfo {
                scan_rate: config.scan_rate,
                description: config.description().into(),
                units: config.units().into(),
                ..TagInfo::default()
            };
            let tag = match validate(config, addressing) {
                Ok(address) => self.add_tag(path, config, address, info),
                Err(refusal) => {
                    if let AddressError::Address(reason) = refusal {
                        errors.push(device.place.at(config.line).error(format!(
                            "the tag {path} with address \"{}\" is invalid: {reason}; correct its `address` or `type`",
                            config.address
                        )));
                    }
                    let invalid = Sample::bad(Status::ConfigurationError, Timestamp::now());
                    self.provider.add_unpolled_tag(path, info, invalid)
                }
            };
            tags.push(tag);
        }
        (tags, errors)
    }

    fn add_tag(
        &mut self,
        path: String,
        config: &TagConfig,
        address: Address<T>,
        info: TagInfo,
    ) -> Tag {
        let scaling = config.scaling();
        let info = TagInfo {
            tag_type: Some(TagType {
                element: scaling.map_or(address.tag_type.element, |scaling| scaling.scaled_type),
                ..address.tag_type
            }),
            writable: !address.read_only,
            range: scaling.map(|scaling| scaling.range()),
            ..info
        };
        let tag = self.provider.add_tag(path, info);
        self.points.bind(tag.slot(), address, Some((&tag, config)));
        tag
    }

    pub(in crate::driver) fn accept_waiting(&mut self, addressing: &impl Addressing<Target = T>) {
        self.accept(self.provider.take_requests(), addressing);
        if let Ok(edit) = self.edits.try_recv() {
            self.edit(edit, addressing);
        }
    }

    /// Waits for news from the hub or the server. Nothing is lost if the wait is abandoned.
    pub(in crate::driver) async fn accept_next(
        &mut self,
        addressing: &impl Addressing<Target = T>,
    ) {
        tokio::select! {
            requests = self.provider.requests() => self.accept(requests, addressing),
            Some(edit) = self.edits.recv() => self.edit(edit, addressing),
            () = self.device_status.switched.notified() => {}
        }
    }

    /// A dropped tag stays bound until the hub releases it, so that work under way can end.
    fn edit(&mut self, edit: LiveEdit, addressing: &impl Addressing<Target = T>) {
        for slot in edit.dropped {
            if let Some(binding) = self.points.binding_mut(slot) {
                binding.tag = None;
            }
        }
        if let Some(input) = edit.new_input {
            // It may name another machine, for which the writes made so far were never meant.
            self.accept(self.provider.take_requests(), addressing);
            if self.writes.len() > 0 {
                self.log.warn("`input` has changed, so the writes that were waiting are not sent; make them again");
            }
            self.fail_writes(Status::OutOfService);
            self.has_new_input = true;
            addressing.set_input(input);
        }
        edit.done
            .send(self.add_tags(edit.config.device(), edit.kept, addressing))
            .ok();
    }

    fn accept(&mut self, requests: Vec<Request>, addressing: &impl Addressing<Target = T>) {
        for request in requests {
            match request {
                Request::Demand(changes) => {
                    let now = Instant::now();
                    changes
                        .into_iter()
                        .for_each(|demand| self.follow_demand(demand, now));
                }
                Request::Refresh(refresh) => self.queue_refresh(Rc::new(refresh)),
                Request::Write(writes) => {
                    writes.into_iter().for_each(|write| self.queue_write(write))
                }
                Request::Lookup(lookup) => self.look_up(lookup, addressing),
                Request::Release(slot) => {
                    self.points.unbind(slot);
                    self.provider.free(slot);
                }
            }
        }
        self.show_pending();
    }

    fn follow_demand(&mut self, demand: Demand, now: Instant) {
        let Some(binding) = self.points.binding_mut(demand.slot) else {
            return;
        };
        let interest = demand
            .rate
            .map(|rate| self.bulks.scan.interest(rate, binding.tag_rate));
        // The new one first, so that the bulk keeps its place in the schedule.
        if let Some(interest) = interest {
            self.bulks.watch(&binding.point, interest, now);
            if demand.awaited && interest.rate.is_some() {
                self.bulks.ask(&binding.point, None);
            }
        }
        if let Some(old) = std::mem::replace(&mut binding.interest, interest) {
            self.bulks.unwatch(&binding.point, old, now);
        }
    }

    fn queue_write(&mut self, write: QueuedWrite) {
        if let Some(binding) = self.points.binding(write.slot()) {
            self.writes.push(binding.point.serial, write);
        }
    }

    fn queue_refresh(&mut self, refresh: Rc<Refresh>) {
        for binding in refresh.slots().filter_map(|slot| self.points.binding(slot)) {
            self.bulks.ask(&binding.point, Some(&refresh));
        }
    }

    fn look_up(&mut self, lookup: Lookup, addressing: &impl Addressing<Target = T>) {
        let address = match addressing.validate(&lookup.address, lookup.declared, false) {
            Ok(address) => address,
            Err(AddressError::ChannelBroken) => return lookup.refuse(Status::ConfigurationError),
            Err(AddressError::Address(reason)) => {
                let status = Status::NodeIdUnknown;
                if lookup.note_unknown() {
                    self.log.warn_of(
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
        if let Some(slot) = lookup.accept(info) {
            self.points.bind(slot, address, None);
        }
    }
}

fn validate<A: Addressing>(
    config: &TagConfig,
    addressing: &A,
) -> Result<Address<A::Target>, AddressError> {
    let address = addressing.validate(&config.address, config.declared, config.read_only)?;
    let element = address.tag_type.element;
    if config.scaling().is_some() && !element.is_numeric() {
        return Err(AddressError::Address(format!(
            "a {element} cannot have `scaling`"
        )));
    }
    Ok(address)
}
