//! A node, and how it is named.

use std::sync::Arc;

use opcua::types::{Identifier, LocalizedText, NodeClass, NodeId, QualifiedName};
use opcua_nodes::{HasNodeId, NodeType};

use super::node_set::NodeSet;
use crate::hub::{self, Folder, Tag};

/// The ids of sessions, of our own stored nodes and of tags' properties.
/// Any name in the tags' own namespace could be an address.
pub(in crate::ua) const APPLICATION_NAMESPACE: u16 = 1;
pub(in crate::ua) const TAG_NAMESPACE: u16 = 2;

#[derive(Clone)]
pub(in crate::ua) enum Node {
    /// One of the [`NodeSet`].
    Stored(Arc<NodeType>),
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
pub(super) enum NodeLocation<'a> {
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
            Self::Stored(node) => node.node_id().clone(),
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
            Self::Stored(_) => false,
            Self::Folder(_) => true,
            Self::Tag(tag) | Self::Property(tag, _) => tag.is_retired(),
        }
    }

    pub(in crate::ua) fn class(&self) -> NodeClass {
        match self {
            Self::Stored(node) => node.node_class(),
            Self::Folder(_) => NodeClass::Object,
            Self::Tag(_) | Self::Property(..) => NodeClass::Variable,
        }
    }

    /// The namespace and the text of the BrowseName.
    pub(in crate::ua) fn name(&self) -> (u16, &str) {
        match self {
            Self::Stored(node) => {
                let name = node.as_node().browse_name();
                (name.namespace_index, name.name.as_ref())
            }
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
            Self::Stored(node) => node.as_node().display_name().clone(),
            _ => self.name().1.into(),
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

impl<'a> NodeLocation<'a> {
    pub(super) fn of(id: &'a NodeId, stored: &NodeSet) -> Self {
        let property = |name: &'a str| {
            let (path, last) = name.rsplit_once('.')?;
            let property = Property::ALL
                .into_iter()
                .find(|property| property.name() == last)?;
            Some(Self::Hub(path, Some(property)))
        };
        let stored = || stored.find(id).cloned().map(Node::Stored).map(Self::Fixed);
        let known = match (id.namespace, &id.identifier) {
            (TAG_NAMESPACE, Identifier::String(path)) => Some(Self::Hub(path.as_ref(), None)),
            (APPLICATION_NAMESPACE, Identifier::String(name)) => {
                stored().or_else(|| property(name.as_ref()))
            }
            _ => stored(),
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
