//! The attributes of nodes: all but the value of a tag, which is the hub's to give.

use opcua::types::{
    AttributeId, BinaryDecodable, DataEncoding, DataTypeId, EUInformation, ExtensionObject,
    LocalizedText, MethodId, NodeClass, NodeId, NumericRange, QualifiedName, Range, StatusCode,
    TimestampsToReturn, UAString, Variant,
};
use opcua_nodes::{HasNodeId, NodeType};

use super::node::Property;
use super::value::data_type_id;
use super::{AddressSpace, IndexRange, Node, Reading};
use crate::hub::{Tag, TagInfo};
use crate::security::Role;
use crate::tag::{ScanRate, Timestamp};

const READABLE: u8 = 1;
const WRITABLE: u8 = 2;
const SCALAR: i32 = -1;
const ANY_RANK: i32 = -2;
const UNITS_NAMESPACE: &str = "http://www.opcfoundation.org/UA/units/un/cefact";
/// Units are free text here, so they have no number.
const NO_UNIT_ID: i32 = -1;

/// A ReadValueId. With the library's, one invalid index range would fail the whole request.
#[derive(BinaryDecodable)]
pub(in crate::ua) struct Selector {
    pub node_id: NodeId,
    attribute_id: u32,
    index_range: UAString,
    data_encoding: QualifiedName,
}

/// What a [`Selector`] names.
#[derive(Clone)]
pub(in crate::ua) struct Selection {
    pub node: Node,
    pub attribute: AttributeId,
    pub range: IndexRange,
}

impl Selector {
    pub(in crate::ua) fn select(&self, node: Node) -> Result<Selection, StatusCode> {
        let attribute = AttributeId::from_u32(self.attribute_id)
            .map_err(|_| StatusCode::BadAttributeIdInvalid)?;
        let range = IndexRange::parse(self.index_range.as_ref())?;
        // Only a value that is a structure has encodings, but clients name the default
        // for any value.
        match self.data_encoding.name.as_ref() {
            "" => {}
            "Default Binary" if attribute == AttributeId::Value => {}
            _ if attribute != AttributeId::Value || matches!(node, Node::Tag(_)) => {
                return Err(StatusCode::BadDataEncodingInvalid);
            }
            _ => return Err(StatusCode::BadDataEncodingUnsupported),
        }
        Ok(Selection {
            node,
            attribute,
            range,
        })
    }
}

impl Selection {
    /// The tag, if it is a tag's value that is selected.
    pub(in crate::ua) fn tag(&self) -> Option<&Tag> {
        match (&self.node, self.attribute) {
            (Node::Tag(tag), AttributeId::Value) => Some(tag),
            _ => None,
        }
    }

    /// Only a value has a source, and so a source timestamp.
    pub(in crate::ua) fn timestamps(&self, asked: TimestampsToReturn) -> TimestampsToReturn {
        match asked {
            _ if self.attribute == AttributeId::Value => asked,
            TimestampsToReturn::Both | TimestampsToReturn::Server => TimestampsToReturn::Server,
            _ => TimestampsToReturn::Neither,
        }
    }
}

impl AddressSpace {
    /// The whole attribute, whatever the selection's range.
    pub(in crate::ua) fn read_attribute(
        &self,
        selection: &Selection,
        role: Role,
        now: Timestamp,
    ) -> Reading {
        match self.attribute(&selection.node, selection.attribute, role) {
            Ok(value) => Reading::of_attribute(value, now),
            Err(status) => Reading::bad(status, now),
        }
    }

    pub(in crate::ua) fn attribute(
        &self,
        node: &Node,
        attribute: AttributeId,
        role: Role,
    ) -> Result<Variant, StatusCode> {
        let value = match (attribute, node) {
            (AttributeId::NodeId, _) => Some(node.id().into()),
            (AttributeId::NodeClass, _) => Some((node.class() as i32).into()),
            (AttributeId::BrowseName, _) => Some(node.browse_name().into()),
            (AttributeId::DisplayName, _) => Some(node.display_name().into()),
            (AttributeId::Description, _) => Some(description(node).into()),
            (AttributeId::WriteMask | AttributeId::UserWriteMask, _) => Some(0u32.into()),
            // This server raises no events.
            (AttributeId::EventNotifier, _) => {
                (node.class() == NodeClass::Object).then(|| 0u8.into())
            }
            (_, Node::Stored(node)) => self.stored_attribute(node, attribute),
            (_, Node::Folder(_)) => None,
            (_, Node::Tag(tag)) => tag_attribute(tag.info(), attribute, role),
            (_, Node::Property(tag, property)) => {
                property_attribute(tag.info(), *property, attribute)
            }
        };
        value.ok_or(StatusCode::BadAttributeIdInvalid)
    }

    fn stored_attribute(&self, node: &NodeType, attribute: AttributeId) -> Option<Variant> {
        let stored = || {
            let node = node.as_node();
            let stored = node.get_attribute(
                TimestampsToReturn::Neither,
                attribute,
                &NumericRange::None,
                &DataEncoding::Binary,
            );
            stored.map(|stored| stored.value.unwrap_or_default())
        };
        let callable = [
            MethodId::Server_GetMonitoredItems,
            MethodId::Server_ResendData,
        ];
        let id = node.node_id();
        match (node.node_class(), attribute) {
            (NodeClass::Variable, AttributeId::Value) => self.server.value(id).or_else(stored),
            (NodeClass::Variable, AttributeId::AccessLevel | AttributeId::UserAccessLevel) => {
                Some(READABLE.into())
            }
            (NodeClass::Variable, _) => stored().or_else(|| constant_attribute(attribute)),
            // The standard node set calls every method executable.
            (NodeClass::Method, AttributeId::Executable | AttributeId::UserExecutable)
                if id.namespace == 0 =>
            {
                Some(
                    id.as_method_id()
                        .is_ok_and(|method| callable.contains(&method))
                        .into(),
                )
            }
            _ => stored(),
        }
    }
}

fn description(node: &Node) -> LocalizedText {
    let text = match node {
        Node::Stored(node) => {
            return node.as_node().description().cloned().unwrap_or_default();
        }
        Node::Folder(folder) => folder.description(),
        Node::Tag(tag) => &tag.info().description,
        Node::Property(..) => "",
    };
    text.into()
}

fn tag_attribute(info: &TagInfo, attribute: AttributeId, role: Role) -> Option<Variant> {
    let access = |writable| {
        if writable {
            READABLE | WRITABLE
        } else {
            READABLE
        }
    };
    let array_len = info.tag_type.and_then(|tag_type| tag_type.array_len);
    Some(match attribute {
        AttributeId::DataType => {
            let known = info.tag_type.map(|tag_type| data_type_id(tag_type.element));
            NodeId::from(known.unwrap_or(DataTypeId::BaseDataType)).into()
        }
        AttributeId::ValueRank if info.tag_type.is_none() => ANY_RANK.into(),
        AttributeId::ValueRank => array_len.map_or(SCALAR, |_| 1).into(),
        AttributeId::ArrayDimensions => {
            array_len.map_or(Variant::Empty, |len| vec![len.get()].into())
        }
        AttributeId::AccessLevel => access(info.writable).into(),
        AttributeId::AccessLevelEx => u32::from(access(info.writable)).into(),
        AttributeId::UserAccessLevel => access(info.writable && role.may_write()).into(),
        AttributeId::MinimumSamplingInterval => f64::from(*ScanRate::RANGE_MS.start()).into(),
        AttributeId::Historizing => false.into(),
        _ => return None,
    })
}

fn property_attribute(
    info: &TagInfo,
    property: Property,
    attribute: AttributeId,
) -> Option<Variant> {
    match (attribute, property) {
        (AttributeId::DataType, Property::Range) => Some(NodeId::from(DataTypeId::Range).into()),
        (AttributeId::DataType, Property::Units) => {
            Some(NodeId::from(DataTypeId::EUInformation).into())
        }
        (AttributeId::Value, Property::Range) => info
            .range
            .map(|[low, high]| ExtensionObject::new(Range { low, high }).into()),
        (AttributeId::Value, Property::Units) => {
            let units = EUInformation {
                namespace_uri: UNITS_NAMESPACE.into(),
                unit_id: NO_UNIT_ID,
                display_name: (*info.units).into(),
                description: (*info.units).into(),
            };
            Some(ExtensionObject::new(units).into())
        }
        _ => constant_attribute(attribute),
    }
}

/// The attributes of a scalar variable that is only read.
fn constant_attribute(attribute: AttributeId) -> Option<Variant> {
    Some(match attribute {
        AttributeId::ValueRank => SCALAR.into(),
        AttributeId::ArrayDimensions => Variant::Empty,
        AttributeId::AccessLevel | AttributeId::UserAccessLevel => READABLE.into(),
        AttributeId::AccessLevelEx => u32::from(READABLE).into(),
        AttributeId::MinimumSamplingInterval => 0f64.into(),
        AttributeId::Historizing => false.into(),
        _ => return None,
    })
}
