//! From a name to a tag or a folder.

use std::hash::{BuildHasher, Hasher};
use std::sync::Arc;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use parking_lot::RwLock;
use tokio::sync::watch;
use tokio::time::{Instant, timeout_at};

use super::dynamic::{LookupReply, LookupResult};
use super::handles::{Lookup, Provider};
use super::limits::{Budget, limit_deadline};
use super::tree::{Branch, Folder, Node};
use crate::tag::{Status, hash_name, same_name};

/// Every name that the server serves. Names match without regard to case; addresses do not.
#[derive(Clone)]
pub(crate) struct Hub {
    names: Arc<RwLock<Names>>,
    dynamic_tags: Budget,
    changes: watch::Sender<()>,
}

#[derive(Default)]
struct Names {
    roots: Vec<Folder>,
    nodes: HashTable<Node>,
    hasher: RandomState,
}

impl Hub {
    pub(crate) fn new(max_dynamic_tags: usize) -> Self {
        Self {
            names: Arc::default(),
            dynamic_tags: Budget::new(max_dynamic_tags),
            changes: watch::Sender::new(()),
        }
    }

    /// Serves a top-level folder, in place of any of that name. Tags left out are retired.
    pub(crate) fn mount(&self, branch: Branch) {
        let root = branch.finish();
        self.replace(root.path(), Some(root.clone()));
    }

    pub(crate) fn unmount(&self, name: &str) {
        self.replace(name, None);
    }

    /// Fires after names have come or gone. To keep to a name, see [`Hub::follow_names`].
    pub(crate) fn changes(&self) -> watch::Receiver<()> {
        self.changes.subscribe()
    }

    fn replace(&self, name: &str, root: Option<Folder>) {
        let gone = self.names.write().replace(name, root);
        let names = self.names.read();
        gone.iter().for_each(|node| names.retire_if_gone(node));
        drop(names);
        self.changes.send_replace(());
    }

    /// The top-level folders.
    pub(crate) fn roots(&self) -> Vec<Folder> {
        self.names.read().roots.clone()
    }

    /// Finds a folder or a configured tag.
    pub(crate) fn find(&self, path: &str) -> Option<Node> {
        self.names.read().find(path).cloned()
    }

    /// For many calls of [`Hub::find`] in a row. No name changes until it is dropped, so whoever
    /// holds it must not call the hub.
    pub(crate) fn finder(&self) -> impl Fn(&str) -> Option<Node> {
        let names = self.names.read();
        move |path| names.find(path).cloned()
    }

    /// Finds each path, dynamic tags included. Waits only if a provider must validate an address.
    pub(crate) fn resolve<'a>(&self, paths: impl IntoIterator<Item = &'a str>) -> Resolution {
        let names = self.names.read();
        let mut resolution = Resolution::default();
        for path in paths {
            let found = match names.find(path) {
                Some(node) => Ok(node.clone()),
                None => match self.look_up(&names, path) {
                    LookupResult::Now(tag) => tag.map(Node::Tag),
                    LookupResult::Later(answer) => {
                        resolution.awaited.push((resolution.nodes.len(), answer));
                        let device = names.device_of(path).map(|(_, provider, _)| provider.id());
                        resolution.awaited_providers.extend(device);
                        Err(Status::Timeout)
                    }
                },
            };
            resolution.nodes.push(found);
        }
        resolution
    }

    fn look_up(&self, names: &Names, path: &str) -> LookupResult {
        match names.device_of(path) {
            Some((folder, provider, address)) => {
                Lookup::begin(folder, provider, address, &self.dynamic_tags)
            }
            None => LookupResult::Now(Err(Status::NodeIdUnknown)),
        }
    }
}

/// The answer to [`Hub::resolve`].
#[derive(Default)]
pub(crate) struct Resolution {
    nodes: Vec<Result<Node, Status>>,
    awaited: Vec<(usize, LookupReply)>,

    awaited_providers: Vec<usize>,
}

impl Resolution {
    /// The `Tag::provider_id` of each tag, also of those that are still being validated.
    pub(crate) fn provider_ids(&self) -> impl Iterator<Item = usize> {
        let known = self.nodes.iter().filter_map(|node| match node {
            Ok(Node::Tag(tag)) => Some(tag.provider_id()),
            _ => None,
        });
        known.chain(self.awaited_providers.iter().copied())
    }

    /// One result for each path, in order.
    pub(crate) async fn nodes(mut self, deadline: Option<Instant>) -> Vec<Result<Node, Status>> {
        let deadline = limit_deadline(deadline, Instant::now());
        for (place, answer) in self.awaited {
            if let Ok(answer) = timeout_at(deadline, answer).await {
                self.nodes[place] = answer.unwrap_or(Err(Status::OutOfService)).map(Node::Tag);
            }
        }
        self.nodes
    }
}

impl Names {
    fn find(&self, path: &str) -> Option<&Node> {
        let hash = hash_of(&self.hasher, path);
        self.nodes.find(hash, |node| same_name(node.path(), path))
    }

    /// The device that a path starts with, and the rest. An alias of a device has one part.
    fn device_of<'a>(&self, path: &'a str) -> Option<(&Folder, &Provider, &'a str)> {
        path.match_indices('.')
            .take(2)
            .find_map(|(dot, _)| match self.find(&path[..dot])? {
                Node::Folder(folder) => Some((folder, folder.device()?, &path[dot + 1..])),
                Node::Tag(_) => None,
            })
    }

    /// Returns the nodes that have left. Tags that stay are not touched: in a large table each
    /// would be a miss of the processor's cache.
    fn replace(&mut self, name: &str, root: Option<Folder>) -> Vec<Node> {
        let hash = |node: &Node| hash_of(&self.hasher, node.path());
        let place = self
            .roots
            .iter()
            .position(|old| same_name(old.path(), name));
        let old = place.map(|place| self.roots.remove(place));
        let gone = nodes_only_in(old.as_ref(), root.as_ref());
        for node in &gone {
            let found = self
                .nodes
                .find_entry(hash(node), |known| known.path() == node.path());
            found.map(|entry| entry.remove()).ok();
        }
        for node in nodes_only_in(root.as_ref(), old.as_ref()) {
            self.nodes.insert_unique(hash(&node), node, hash);
        }
        if let Some(root) = root {
            self.roots.insert(place.unwrap_or(self.roots.len()), root);
        }
        gone
    }

    fn retire_if_gone(&self, node: &Node) {
        match node {
            Node::Tag(tag) => match self.find(tag.path()) {
                Some(Node::Tag(current)) if Arc::ptr_eq(&current.0, &tag.0) => {}
                _ => tag.retire(),
            },
            Node::Folder(folder) => folder.device().into_iter().for_each(|provider| {
                let leads_here = |path: &str| {
                    self.device_of(path)
                        .is_some_and(|(_, current, _)| current.id() == provider.id())
                };
                provider.retire_dynamic(|path| self.find(path).is_none() && leads_here(path));
            }),
        }
    }
}

/// All the folders of `root`, and those of its tags that `other` lacks.
fn nodes_only_in(root: Option<&Folder>, other: Option<&Folder>) -> Vec<Node> {
    let identity = |node: &Node| match node {
        Node::Tag(tag) => Some(Arc::as_ptr(&tag.0)),
        Node::Folder(_) => None,
    };
    let (mut nodes, mut shared) = (Vec::new(), foldhash::HashSet::default());
    let Some(root) = root else {
        return nodes;
    };
    if let Some(other) = other {
        other.walk(&mut |node| shared.extend(identity(node)));
    }
    root.walk(&mut |node| {
        if !identity(node).is_some_and(|tag| shared.contains(&tag)) {
            nodes.push(node.clone());
        }
    });
    nodes
}

fn hash_of(state: &RandomState, path: &str) -> u64 {
    let mut hasher = state.build_hasher();
    hash_name(path, &mut hasher);
    hasher.finish()
}
