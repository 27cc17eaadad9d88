//! Nodes that are stored with their references, in any namespace: the standard ones, and ours.
//!
//! Folders and tags are not among them. They are too many, and are worked out from the hub.

use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use opcua::types::{NodeId, ReferenceTypeId};
use opcua_nodes::{HasNodeId, ImportedItem, NodeType};
use slab::Slab;

/// A clone shares the nodes, and each list of references until it is changed.
#[derive(Clone, Default)]
pub(super) struct NodeSet {
    entries: Slab<Entry>,
    by_id: HashTable<NodeKey>,
    hasher: RandomState,
}

#[derive(Clone)]
struct Entry {
    node: Arc<NodeType>,
    /// Sorted, so the forward ones come first.
    references: Arc<Vec<StoredReference>>,
}

/// Stands for a NodeId within one set. It is far smaller, and quicker to compare.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct NodeKey(u32);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct StoredReference {
    pub is_inverse: bool,
    pub target: NodeKey,
    pub reference_type: NodeKey,
}

impl NodeSet {
    /// Adds nodes, or replaces the attributes of those that exist. A reference may be stated at
    /// either end or at both. It is left out if its target or its type is not in the set.
    pub(super) fn add(&mut self, items: impl IntoIterator<Item = ImportedItem>) {
        // One list for all: many small ones, freed among the nodes, would leave megabytes of gaps.
        let mut unresolved = Vec::new();
        for item in items {
            let source = self.insert(item.node);
            unresolved.extend(item.references.into_iter().map(|one| (source, one)));
        }
        let mut stated = Vec::with_capacity(2 * unresolved.len());
        for (source, reference) in unresolved {
            if let Some(target) = self.key(&reference.target_id)
                && let Some(reference_type) = self.key(&reference.type_id)
            {
                let towards = |target, is_inverse| StoredReference {
                    is_inverse,
                    target,
                    reference_type,
                };
                stated.push((source, towards(target, !reference.is_forward)));
                stated.push((target, towards(source, reference.is_forward)));
            }
        }
        stated.sort_unstable();
        stated.dedup();
        for of_one_node in stated.chunk_by(|one, next| one.0 == next.0) {
            let references = Arc::make_mut(&mut self.entry_mut(of_one_node[0].0).references);
            references.reserve_exact(of_one_node.len());
            references.extend(of_one_node.iter().map(|(_, reference)| *reference));
            references.sort();
            references.dedup();
        }
    }

    /// Also removes the references that lead to them.
    pub(super) fn remove(&mut self, mut keys: Vec<NodeKey>) {
        keys.sort_unstable();
        let is_kept = |key: NodeKey| keys.binary_search(&key).is_err();
        let stays = |one: &StoredReference| is_kept(one.target) && is_kept(one.reference_type);
        self.by_id.retain(|key| is_kept(*key));
        self.entries.retain(|index, entry| {
            if !entry.references.iter().all(stays) {
                Arc::make_mut(&mut entry.references).retain(stays);
            }
            is_kept(NodeKey(index as u32))
        });
    }

    pub(super) fn key(&self, id: &NodeId) -> Option<NodeKey> {
        let has_id = |key: &NodeKey| self.node(*key).node_id() == id;
        self.by_id.find(self.hasher.hash_one(id), has_id).copied()
    }

    pub(super) fn find(&self, id: &NodeId) -> Option<&Arc<NodeType>> {
        self.key(id).map(|key| self.node(key))
    }

    pub(super) fn node(&self, key: NodeKey) -> &Arc<NodeType> {
        &self.entries[key.0 as usize].node
    }

    /// `None` once the node is shared.
    pub(super) fn node_mut(&mut self, key: NodeKey) -> Option<&mut NodeType> {
        Arc::get_mut(&mut self.entry_mut(key).node)
    }

    pub(super) fn references(&self, key: NodeKey) -> &[StoredReference] {
        &self.entries[key.0 as usize].references
    }

    /// Where the node's forward references of these types lead.
    pub(super) fn targets(&self, key: NodeKey, types: &[NodeKey]) -> impl Iterator<Item = NodeKey> {
        let references = self.references(key).iter();
        references
            .take_while(|reference| !reference.is_inverse)
            .filter(|reference| types.contains(&reference.reference_type))
            .map(|reference| reference.target)
    }

    /// A type and all that derive from it. Each comes after its base type.
    pub(super) fn with_subtypes(&self, base: NodeKey) -> Vec<NodeKey> {
        let has_subtype = self.key(&ReferenceTypeId::HasSubtype.into());
        let (mut types, mut next) = (vec![base], 0);
        while let Some(&key) = types.get(next) {
            types.extend(self.targets(key, has_subtype.as_slice()));
            next += 1;
        }
        types
    }

    fn insert(&mut self, node: NodeType) -> NodeKey {
        if let Some(key) = self.key(node.node_id()) {
            self.entry_mut(key).node = node.into();
            return key;
        }
        let key = NodeKey(self.entries.insert(Entry {
            node: node.into(),
            references: Arc::default(),
        }) as u32);
        let hash = |key: &NodeKey| {
            self.hasher
                .hash_one(self.entries[key.0 as usize].node.node_id())
        };
        self.by_id.insert_unique(hash(&key), key, hash);
        key
    }

    fn entry_mut(&mut self, key: NodeKey) -> &mut Entry {
        &mut self.entries[key.0 as usize]
    }
}
