//! How a restarted device takes over the tags and the waiting requests of the one before.

use std::rc::Rc;

use super::intake::{tag_info, validate};
use super::{Addressing, Dispatcher, TagChanges};
use crate::driver::restart::Predecessor;
use crate::hub::Tag;
use crate::project::{Device, TagConfig};

impl<T> Dispatcher<T> {
    /// Returns, for each tag of `device`, the running tag that it keeps, if any.
    ///
    /// The fresh script validates each address again. A request for one that it rejects is
    /// answered Bad.
    pub(in crate::driver) fn take_over(
        &mut self,
        predecessor: Predecessor,
        device: &Device,
        addressing: &impl Addressing<Target = T>,
    ) -> Vec<Option<Tag>> {
        let Predecessor {
            config, tags, work, ..
        } = predecessor;
        self.points.reserve(tags.len());
        let running = config.device().tags.iter().zip(&tags);
        let still_valid = running.filter(|(config, tag)| self.rebind(config, tag, addressing));
        let changes = TagChanges::between(still_valid, &device.tags);
        self.forget_names(&changes.dropped);
        for (slot, named) in work.dynamic_tags {
            if let Ok(address) = addressing.validate(&named.text, named.declared, false) {
                self.points.bind(slot, address, None);
            }
            self.dynamic_tags.insert(slot, named);
        }
        (work.writes.into_iter()).for_each(|write| self.queue_write(write));
        (work.reads.into_iter()).for_each(|read| self.queue_refresh(Rc::new(read)));
        self.provider.resume();
        self.provider.repeat_demand();
        changes.kept
    }

    /// Returns whether the tag is the same to the fresh script.
    fn rebind(
        &mut self,
        config: &TagConfig,
        tag: &Tag,
        addressing: &impl Addressing<Target = T>,
    ) -> bool {
        let address = tag
            .info()
            .tag_type
            .and_then(|_| validate(config, addressing).ok());
        let address = address.filter(|address| tag_info(config, Some(address)) == *tag.info());
        let bind = |address| self.points.bind(tag.slot(), address, Some((tag, config)));
        address.map(bind).is_some()
    }
}
