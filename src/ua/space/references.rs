//! The references of a node. Those of folders and tags are worked out when asked for, not stored.

use std::sync::Arc;

use opcua::types::{BrowseDirection, NodeClass, NodeId, ObjectTypeId, StatusCode, VariableTypeId};
use opcua_nodes::HasNodeId;

use super::node::Property;
use super::node_set::{NodeKey, NodeSet};
use super::standard::StandardKeys;
use super::{AddressSpace, Node};
use crate::hub::{self, Folder};

#[derive(Clone)]
pub(in crate::ua) struct Reference {
    reference_type: NodeKey,
    pub is_forward: bool,
    pub target: Node,
}

/// A node's references. It is small whatever their number, so a browse can keep it and go on later.
pub(in crate::ua) struct References {
    keys: StandardKeys,
    /// A stored node, and the index of its next reference.
    stored: Option<(Arc<NodeSet>, NodeKey, usize)>,
    derived: std::vec::IntoIter<Reference>,
    /// A folder, and the index of its next child.
    children: Option<(Folder, usize)>,
}

pub(in crate::ua) struct ReferenceFilter {
    direction: BrowseDirection,
    /// `None` for any.
    types: Option<Vec<NodeKey>>,
}

impl AddressSpace {
    pub(in crate::ua) fn references(&self, node: &Node) -> References {
        let children = match node {
            Node::Folder(folder) => Some((folder.clone(), 0)),
            _ => None,
        };
        References {
            children,
            ..self.references_but_children(node)
        }
    }

    /// The references that may lead to a node of this name, without a search through a
    /// large folder.
    pub(in crate::ua) fn references_towards(
        &self,
        node: &Node,
        name: &str,
    ) -> impl Iterator<Item = Reference> + use<> {
        let child = match node {
            Node::Folder(folder) if !name.contains('.') => {
                self.hub.find(&format!("{}.{name}", folder.path()))
            }
            _ => None,
        };
        self.references_but_children(node)
            .chain(child.map(|child| to_child(child, self.keys)))
    }

    pub(in crate::ua) fn reference_filter(
        &self,
        direction: BrowseDirection,
        reference_type: &NodeId,
        with_subtypes: bool,
    ) -> Result<ReferenceFilter, StatusCode> {
        if direction == BrowseDirection::Invalid {
            return Err(StatusCode::BadBrowseDirectionInvalid);
        }
        if reference_type.is_null() {
            let types = None;
            return Ok(ReferenceFilter { direction, types });
        }
        let key = (self.nodes.key(reference_type))
            .filter(|key| self.nodes.node(*key).node_class() == NodeClass::ReferenceType)
            .ok_or(StatusCode::BadReferenceTypeIdInvalid)?;
        let types = Some(match with_subtypes {
            true => self.nodes.with_subtypes(key),
            false => vec![key],
        });
        Ok(ReferenceFilter { direction, types })
    }

    pub(in crate::ua) fn reference_type_id(&self, reference: &Reference) -> NodeId {
        self.nodes.node(reference.reference_type).node_id().clone()
    }

    /// Only objects and variables have one.
    pub(in crate::ua) fn type_definition(&self, node: &Node) -> Option<NodeId> {
        Some(match node {
            Node::Stored(node) => {
                let key = self.nodes.key(node.node_id())?;
                let definition = self
                    .nodes
                    .targets(key, &[self.keys.has_type_definition])
                    .next()?;
                self.nodes.node(definition).node_id().clone()
            }
            Node::Folder(_) => ObjectTypeId::FolderType.into(),
            Node::Tag(tag) if Property::Range.belongs_to(tag) => {
                VariableTypeId::AnalogItemType.into()
            }
            Node::Tag(_) => VariableTypeId::BaseDataVariableType.into(),
            Node::Property(..) => VariableTypeId::PropertyType.into(),
        })
    }

    fn references_but_children(&self, node: &Node) -> References {
        let key = match node {
            Node::Stored(node) => self.nodes.key(node.node_id()),
            _ => None,
        };
        let derived = if key == Some(self.keys.objects_folder) {
            let roots = self.hub.roots().into_iter().map(hub::Node::Folder);
            roots.map(|root| to_child(root, self.keys)).collect()
        } else {
            self.derived_references(node)
        };
        References {
            keys: self.keys,
            stored: key.map(|key| (self.nodes.clone(), key, 0)),
            derived: derived.into_iter(),
            children: None,
        }
    }

    /// Those of a folder, a tag or a tag's property, but for a folder's children.
    fn derived_references(&self, node: &Node) -> Vec<Reference> {
        let keys = self.keys;
        let parent_of = |path: &str| match path.rsplit_once('.') {
            Some((parent, _)) => self.hub.find(parent).map(Node::from),
            None => Some(Node::Stored(self.nodes.node(keys.objects_folder).clone())),
        };
        let (reference_type, parent) = match node {
            Node::Stored(_) => return Vec::new(),
            Node::Folder(folder) => (keys.organizes, parent_of(folder.path())),
            Node::Tag(tag) => (
                keys.has_component,
                parent_of(tag.path()).filter(|_| !tag.is_dynamic()),
            ),
            Node::Property(tag, _) => (keys.has_property, Some(Node::Tag(tag.clone()))),
        };
        let upward = parent.map(|target| Reference {
            reference_type,
            is_forward: false,
            target,
        });
        let definition = (self.type_definition(node))
            .and_then(|id| self.nodes.find(&id).cloned())
            .map(|target| forward(keys.has_type_definition, Node::Stored(target)));
        let mut references: Vec<_> = upward.into_iter().chain(definition).collect();
        if let Node::Tag(tag) = node {
            let properties = Property::ALL
                .into_iter()
                .filter(|property| property.belongs_to(tag));
            references.extend(
                properties.map(|property| {
                    forward(keys.has_property, Node::Property(tag.clone(), property))
                }),
            );
        }
        references
    }
}

impl Iterator for References {
    type Item = Reference;

    fn next(&mut self) -> Option<Reference> {
        let stored = self.stored.as_mut().and_then(|(nodes, key, next)| {
            let reference = nodes.references(*key).get(*next)?;
            *next += 1;
            Some(Reference {
                reference_type: reference.reference_type,
                is_forward: !reference.is_inverse,
                target: Node::Stored(nodes.node(reference.target).clone()),
            })
        });
        stored.or_else(|| self.derived.next()).or_else(|| {
            let (folder, next) = self.children.as_mut()?;
            let child = folder.children().get(*next)?;
            *next += 1;
            Some(to_child(child.clone(), self.keys))
        })
    }
}

impl ReferenceFilter {
    pub(in crate::ua) fn matches(&self, reference: &Reference) -> bool {
        let wrong_way = if reference.is_forward {
            BrowseDirection::Inverse
        } else {
            BrowseDirection::Forward
        };
        let has_type = |types: &Vec<_>| types.contains(&reference.reference_type);
        self.direction != wrong_way && self.types.as_ref().is_none_or(has_type)
    }
}

fn to_child(child: hub::Node, keys: StandardKeys) -> Reference {
    let reference_type = match child {
        hub::Node::Folder(_) => keys.organizes,
        hub::Node::Tag(_) => keys.has_component,
    };
    forward(reference_type, child.into())
}

fn forward(reference_type: NodeKey, target: Node) -> Reference {
    Reference {
        reference_type,
        is_forward: true,
        target,
    }
}
