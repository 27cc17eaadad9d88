//! A node, and how it is named.

use opcua::types::{
    Identifier, LocalizedText, NodeClass, NodeId, ObjectTypeId, QualifiedName, VariableTypeId,
};

use super::own_limits::{OWN_LIMITS, OwnLimit};
use super::standard::{Standard, StandardNode};
use crate::hub::{self, Folder, Tag};

/// The ids of sessions, of our own limits and of tags' properties.
/// Any name in the tags' own namespace could be an address.
pub(in crate::ua) const APPLICATION_NAMESPACE: u16 = 1;
pub(in crate::ua) const TAG_NAMESPACE: u16 = 2;

#[derive(Clone)]
pub(in crate::ua) enum Node {
    Standard(&'static StandardNode),
    Limit(&'static OwnLimit),
    Folder(Folder),
    Tag(Tag),
    Property(Tag, Property),
}

#[derive(Clone, Copy)]
pub(in crate::ua) enum Property {
    Range,
    Units,
}

/// What a NodeId says before the hub is asked.
pub(super) enum Address<'a> {
    Fixed(Node),
    Hub(&'a str, Option<Property>),
    Unknown,
}

impl Node {
    pub(super) fn of_hub(node: hub::Node, property: Option<Property>) -> Option<Self> {
        match (node, property) {
            (node, None) => Some(node.into()),
            (hub::Node::Tag(tag), Some(property)) if property.belongs_to(&tag) => {
                Some(Self::Property(tag, property))
            }
            _ => None,
        }
    }

    pub(in crate::ua) fn id(&self) -> NodeId {
        match self {
            Self::Standard(node) => NodeId::new(0, node.id),
            Self::Limit(limit) => NodeId::new(APPLICATION_NAMESPACE, limit.name),
            Self::Folder(folder) => NodeId::new(TAG_NAMESPACE, folder.path().to_owned()),
            Self::Tag(tag) => NodeId::new(TAG_NAMESPACE, tag.path().to_owned()),
            Self::Property(tag, property) => NodeId::new(
                APPLICATION_NAMESPACE,
                format!("{}.{}", tag.path(), property.name()),
            ),
        }
    }

    /// Whether its id may name something else since the hub's names changed.
    pub(in crate::ua) fn may_be_stale(&self) -> bool {
        match self {
            Self::Standard(_) | Self::Limit(_) => false,
            Self::Folder(_) => true,
            Self::Tag(tag) | Self::Property(tag, _) => tag.is_retired(),
        }
    }

    pub(in crate::ua) fn class(&self) -> NodeClass {
        match self {
            Self::Standard(node) => node.attributes.node_class(),
            Self::Folder(_) => NodeClass::Object,
            Self::Limit(_) | Self::Tag(_) | Self::Property(..) => NodeClass::Variable,
        }
    }

    /// The namespace and the text of the BrowseName.
    pub(in crate::ua) fn name(&self) -> (u16, &str) {
        match self {
            Self::Standard(node) => (0, node.attributes.as_node().browse_name().name.as_ref()),
            Self::Limit(limit) => (APPLICATION_NAMESPACE, limit.name),
            Self::Folder(folder) => (TAG_NAMESPACE, folder.name()),
            Self::Tag(tag) => (TAG_NAMESPACE, tag.name()),
            Self::Property(_, property) => (0, property.name()),
        }
    }

    pub(in crate::ua) fn browse_name(&self) -> QualifiedName {
        let (namespace, name) = self.name();
        QualifiedName::new(namespace, name)
    }

    pub(in crate::ua) fn display_name(&self) -> LocalizedText {
        match self {
            Self::Standard(node) => node.attributes.as_node().display_name().clone(),
            _ => self.name().1.into(),
        }
    }

    /// The number of a standard node. Only objects and variables have one.
    pub(in crate::ua) fn type_definition(&self) -> Option<u32> {
        match self {
            Self::Standard(node) => node.type_definition(),
            Self::Folder(_) => Some(ObjectTypeId::FolderType as u32),
            Self::Tag(tag) if Property::Range.belongs_to(tag) => {
                Some(VariableTypeId::AnalogItemType as u32)
            }
            Self::Tag(_) => Some(VariableTypeId::BaseDataVariableType as u32),
            Self::Limit(_) | Self::Property(..) => Some(VariableTypeId::PropertyType as u32),
        }
    }
}

impl From<hub::Node> for Node {
    fn from(node: hub::Node) -> Self {
        match node {
            hub::Node::Folder(folder) => Self::Folder(folder),
            hub::Node::Tag(tag) => Self::Tag(tag),
        }
    }
}

impl Property {
    pub(super) const ALL: [Self; 2] = [Self::Range, Self::Units];

    pub(super) fn belongs_to(self, tag: &Tag) -> bool {
        match self {
            Self::Range => tag.info().range.is_some(),
            Self::Units => !tag.info().units.is_empty(),
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Range => "EURange",
            Self::Units => "EngineeringUnits",
        }
    }
}

impl<'a> Address<'a> {
    pub(super) fn of(id: &'a NodeId, standard: &'static Standard) -> Self {
        let property = |name: &'a str| {
            let (path, last) = name.rsplit_once('.')?;
            let property = Property::ALL
                .into_iter()
                .find(|property| property.name() == last)?;
            Some(Self::Hub(path, Some(property)))
        };
        let limit = |name| {
            OWN_LIMITS
                .iter()
                .find(|limit| limit.name == name)
                .map(Node::Limit)
        };
        let known = match (id.namespace, &id.identifier) {
            (TAG_NAMESPACE, Identifier::String(path)) => Some(Self::Hub(path.as_ref(), None)),
            (APPLICATION_NAMESPACE, Identifier::String(name)) => {
                property(name.as_ref()).or_else(|| limit(name.as_ref()).map(Self::Fixed))
            }
            (0, Identifier::Numeric(number)) => {
                standard.node(*number).map(Node::Standard).map(Self::Fixed)
            }
            _ => None,
        };
        known.unwrap_or(Self::Unknown)
    }

    pub(super) fn path(&self) -> Option<&'a str> {
        match self {
            Self::Hub(path, _) => Some(path),
            Self::Fixed(_) | Self::Unknown => None,
        }
    }
}
