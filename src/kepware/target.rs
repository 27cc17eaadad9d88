//! Where the rows of a CSV file belong in the project.

use crate::project::advanced::AdvancedTags;
use crate::store::{ObjectKind, ObjectLocation};
use crate::tag::same_name;

/// The part of a project that a CSV file stands for.
#[derive(Clone, Default)]
pub(crate) struct CsvTarget {
    /// `Channel.Device`. Without one, the advanced tags.
    pub device: Option<String>,
    /// Below that, with dots.
    pub group: Option<String>,
}

impl CsvTarget {
    /// The device, or the root of the advanced tags.
    pub(super) fn top(&self) -> ObjectLocation {
        let Some(path) = &self.device else {
            return ObjectLocation::fixed(ObjectKind::AdvancedRoot);
        };
        let mut names = path.split('.');
        let channel =
            ObjectLocation::PROJECT.child(ObjectKind::Channel, names.next().unwrap_or_default());
        channel.child(ObjectKind::Device, names.next().unwrap_or_default())
    }

    /// The path below [`CsvTarget::top`]. A group may also be given after the device.
    pub(super) fn group(&self) -> String {
        let after_device = self.device.iter().flat_map(|path| path.split('.').skip(2));
        let names = after_device.chain(self.group.iter().flat_map(|path| path.split('.')));
        let names = names.skip_while(|name| name.is_empty() || same_name(name, AdvancedTags::ROOT));
        names.collect::<Vec<_>>().join(".")
    }
}
