//! The references of a node. Those of folders and tags are worked out when asked for, not stored.

use opcua::types::{BrowseDirection, NodeClass, NodeId, ObjectId, ReferenceTypeId, StatusCode};

use super::node::Property;
use super::own_limits::OWN_LIMITS;
use super::standard::{Edge, Standard};
use super::{Node, Space};
use crate::hub::{self, Folder};

const OBJECTS: u32 = ObjectId::ObjectsFolder as u32;
const CAPABILITIES: u32 = ObjectId::Server_ServerCapabilities as u32;

#[derive(Clone)]
pub(in crate::ua) struct Reference {
    /// The number of the reference's type.
    pub kind: u32,
    pub is_forward: bool,
    pub target: Node,
}

/// A node's references. It is small whatever their number, so a browse can keep it and go on later.
pub(in crate::ua) struct References {
    standard: &'static Standard,
    edges: std::slice::Iter<'static, Edge>,
    derived: std::vec::IntoIter<Reference>,
    /// A folder, and the index of its next child.
    children: Option<(Folder, usize)>,
}

pub(in crate::ua) struct ReferenceFilter {
    direction: BrowseDirection,
    /// `None` for any.
    kinds: Option<Vec<u32>>,
}

impl Space {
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
            .chain(child.map(to_child))
    }

    pub(in crate::ua) fn reference_filter(
        &self,
        direction: BrowseDirection,
        kind: &NodeId,
        with_subtypes: bool,
    ) -> Result<ReferenceFilter, StatusCode> {
        if direction == BrowseDirection::Invalid {
            return Err(StatusCode::BadBrowseDirectionInvalid);
        }
        if kind.is_null() {
            return Ok(ReferenceFilter {
                direction,
                kinds: None,
            });
        }
        let node = kind
            .as_u32()
            .filter(|_| kind.namespace == 0)
            .and_then(|id| self.standard.node(id));
        let node = node.filter(|node| node.attributes.node_class() == NodeClass::ReferenceType);
        let id = node.ok_or(StatusCode::BadReferenceTypeIdInvalid)?.id;
        let kinds = if with_subtypes {
            self.standard.family_of(id)
        } else {
            vec![id]
        };
        Ok(ReferenceFilter {
            direction,
            kinds: Some(kinds),
        })
    }

    fn references_but_children(&self, node: &Node) -> References {
        let edges = match node {
            Node::Standard(node) => &node.edges[..],
            _ => &[],
        };
        References {
            standard: self.standard,
            edges: edges.iter(),
            derived: self.derived_references(node).into_iter(),
            children: None,
        }
    }

    fn derived_references(&self, node: &Node) -> Vec<Reference> {
        let standard = |id| self.standard.node(id).map(Node::Standard);
        let parent_of = |path: &str| match path.rsplit_once('.') {
            Some((parent, _)) => self.hub.find(parent).map(Node::from),
            None => standard(OBJECTS),
        };
        let (held_by, parent) = match node {
            Node::Standard(node) if node.id == OBJECTS => {
                return self
                    .hub
                    .roots()
                    .into_iter()
                    .map(hub::Node::Folder)
                    .map(to_child)
                    .collect();
            }
            Node::Standard(node) if node.id == CAPABILITIES => {
                let property = |limit| forward(ReferenceTypeId::HasProperty, Node::Limit(limit));
                return OWN_LIMITS.iter().map(property).collect();
            }
            Node::Standard(_) => return Vec::new(),
            Node::Limit(_) => (ReferenceTypeId::HasProperty, standard(CAPABILITIES)),
            Node::Folder(folder) => (ReferenceTypeId::Organizes, parent_of(folder.path())),
            Node::Tag(tag) => (
                ReferenceTypeId::HasComponent,
                parent_of(tag.path()).filter(|_| !tag.is_dynamic()),
            ),
            Node::Property(tag, _) => (ReferenceTypeId::HasProperty, Some(Node::Tag(tag.clone()))),
        };
        let upward = parent.map(|target| Reference {
            kind: held_by as u32,
            is_forward: false,
            target,
        });
        let definition = node.type_definition().and_then(standard);
        let definition =
            definition.map(|target| forward(ReferenceTypeId::HasTypeDefinition, target));
        let mut references: Vec<_> = upward.into_iter().chain(definition).collect();
        if let Node::Tag(tag) = node {
            let properties = Property::ALL
                .into_iter()
                .filter(|property| property.belongs_to(tag));
            references.extend(properties.map(|property| {
                forward(
                    ReferenceTypeId::HasProperty,
                    Node::Property(tag.clone(), property),
                )
            }));
        }
        references
    }
}

impl Iterator for References {
    type Item = Reference;

    fn next(&mut self) -> Option<Reference> {
        let stored = self.edges.find_map(|edge| {
            let target = Node::Standard(self.standard.node(edge.target)?);
            Some(Reference {
                kind: edge.kind,
                is_forward: !edge.is_inverse,
                target,
            })
        });
        stored.or_else(|| self.derived.next()).or_else(|| {
            let (folder, next) = self.children.as_mut()?;
            let child = folder.children().get(*next)?;
            *next += 1;
            Some(to_child(child.clone()))
        })
    }
}

impl ReferenceFilter {
    pub(in crate::ua) fn admits(&self, reference: &Reference) -> bool {
        let wrong_way = if reference.is_forward {
            BrowseDirection::Inverse
        } else {
            BrowseDirection::Forward
        };
        self.direction != wrong_way
            && self
                .kinds
                .as_ref()
                .is_none_or(|kinds| kinds.contains(&reference.kind))
    }
}

fn to_child(child: hub::Node) -> Reference {
    let kind = match child {
        hub::Node::Folder(_) => ReferenceTypeId::Organizes,
        hub::Node::Tag(_) => ReferenceTypeId::HasComponent,
    };
    forward(kind, child.into())
}

fn forward(kind: ReferenceTypeId, target: Node) -> Reference {
    Reference {
        kind: kind as u32,
        is_forward: true,
        target,
    }
}
