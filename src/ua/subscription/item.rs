//! One monitored item: what it names, and what its client asked for.

use opcua::types::{AttributeId, ExtensionObject, MonitoringParameters, NodeId, StatusCode};
use tokio::time::Instant;

use super::filter::Filter;
use crate::hub::{Tag, Watch};
use crate::security::Role;
use crate::tag::ScanRate;
use crate::ua::space::{AddressSpace, IndexRange, Node, Selection};

pub(super) struct Item {
    target: Target,
    /// As the client asked, kept for when another tag takes the name. `None` for the tag's own rate.
    interval: Option<ScanRate>,
    filter: Option<Box<ExtensionObject>>,
    pub id: u32,
    /// The demand ends when this is dropped, however that comes about.
    pub watch: Option<Watch>,
}

/// Half the size of a [`Selection`], for the usual one.
enum Target {
    WholeValue(Tag),
    Other(Box<Selection>),
    Missing(Box<Missing>),
}

/// What is left of a selection whose node has been deleted. It holds no tag, and so no driver.
struct Missing {
    node_id: NodeId,
    attribute: AttributeId,
    range: IndexRange,
    status: StatusCode,
}

/// What a request has in common for all its items.
pub(in crate::ua) struct ItemRequest<'a> {
    pub space: &'a AddressSpace,
    pub role: Role,
    pub now: Instant,
    pub publishing_interval_ms: u32,
}

impl Item {
    pub(super) fn new(
        id: u32,
        selection: Selection,
        parameters: &MonitoringParameters,
        request: &ItemRequest,
    ) -> Self {
        let millis = match parameters.sampling_interval {
            0.0 => None,
            millis if millis > 0.0 => Some(millis.ceil() as u32),
            _ => Some(request.publishing_interval_ms),
        };
        Self {
            target: selection.into(),
            interval: millis.map(ScanRate::from_millis),
            filter: (!parameters.filter.is_null()).then(|| parameters.filter.clone().into()),
            id,
            watch: None,
        }
    }

    /// The revised sampling interval. What is not a tag's value is read once for each publishing
    /// interval, and so cannot be faster than that.
    pub(super) fn rate(&self, selection: &Selection, request: &ItemRequest) -> ScanRate {
        match selection.tag() {
            Some(tag) => self.interval.unwrap_or(tag.info().scan_rate),
            None => {
                let publishing = ScanRate::from_millis(request.publishing_interval_ms);
                self.interval
                    .map_or(publishing, |asked| asked.max(publishing))
            }
        }
    }

    /// The interval to which polled values are held. A queue of one gives one value for each
    /// message anyway, so it needs none unless messages come more often.
    pub(super) fn enforced_interval(
        &self,
        queue_size: u32,
        publishing_interval_ms: u32,
    ) -> Option<ScanRate> {
        self.interval
            .filter(|interval| queue_size > 1 || interval.millis() > publishing_interval_ms)
    }

    /// Also fails if the node lacks the attribute.
    pub(super) fn filter(
        &self,
        selection: &Selection,
        request: &ItemRequest,
    ) -> Result<Filter, StatusCode> {
        let is_numeric = match selection.tag() {
            Some(tag) => tag
                .info()
                .tag_type
                .is_none_or(|tag_type| tag_type.element.is_numeric()),
            None => request
                .space
                .attribute(&selection.node, selection.attribute, request.role)?
                .is_numeric(),
        };
        match &self.filter {
            Some(filter) => Filter::parse(filter, selection, is_numeric),
            None => Ok(Filter::StatusValue),
        }
    }

    /// The error says why its node is gone.
    pub(super) fn selection(&self) -> Result<Selection, StatusCode> {
        self.selection_or_missing()
            .map_err(|missing| missing.status)
    }

    /// The id to resolve again, if it may now name something else.
    pub(super) fn stale_id(&self) -> Option<NodeId> {
        match &self.target {
            Target::WholeValue(tag) => tag.is_retired().then(|| Node::Tag(tag.clone()).id()),
            Target::Other(selection) => selection.node.may_be_stale().then(|| selection.node.id()),
            Target::Missing(missing) => Some(missing.node_id.clone()),
        }
    }

    /// Points the item at what `node_id` names now.
    pub(super) fn retarget(&mut self, node_id: NodeId, node: Result<Node, StatusCode>) {
        let (attribute, range) = match self.selection_or_missing() {
            Ok(selection) => (selection.attribute, selection.range),
            Err(missing) => (missing.attribute, missing.range),
        };
        let selection = node.map(|node| Selection {
            node,
            attribute,
            range,
        });
        // A last sample of the old tag must not arrive after the first of the new.
        let new_tag = selection.as_ref().ok().and_then(Selection::tag);
        self.watch.take_if(|watch| Some(watch.tag()) != new_tag);
        self.target = match selection {
            Ok(selection) => selection.into(),
            Err(status) => Target::Missing(Box::new(Missing {
                node_id,
                attribute,
                range,
                status,
            })),
        };
    }

    fn selection_or_missing(&self) -> Result<Selection, &Missing> {
        match &self.target {
            Target::WholeValue(tag) => Ok(Selection {
                node: Node::Tag(tag.clone()),
                attribute: AttributeId::Value,
                range: IndexRange::Whole,
            }),
            Target::Other(selection) => Ok(Selection::clone(selection)),
            Target::Missing(missing) => Err(missing),
        }
    }
}

impl From<Selection> for Target {
    fn from(selection: Selection) -> Self {
        match selection {
            Selection {
                node: Node::Tag(tag),
                attribute: AttributeId::Value,
                range: IndexRange::Whole,
            } => Self::WholeValue(tag),
            other => Self::Other(other.into()),
        }
    }
}
