//! From a name to a tag or a folder.

use std::hash::{BuildHasher, Hasher};
use std::sync::Arc;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use parking_lot::RwLock;
use tokio::time::{Instant, timeout_at};

use super::dynamic::{Answer, Found};
use super::inbox::Budget;
use super::read::bounded;
use super::{Branch, Folder, Lookup, Node};
use crate::tag::{Status, hash_name, same_name};

/// Every name that the server serves. Names match without regard to case; addresses do not.
#[derive(Clone)]
pub(crate) struct Hub {
    names: Arc<RwLock<Names>>,
    dynamic_tags: Budget,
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
        }
    }

    /// Serves a new top-level folder.
    pub(crate) fn mount(&self, branch: Branch) {
        let root = branch.finish();
        let mut names = self.names.write();
        names.insert(Node::Folder(root.clone()));
        names.roots.push(root);
    }

    /// The top-level folders.
    pub(crate) fn roots(&self) -> Vec<Folder> {
        self.names.read().roots.clone()
    }

    /// Finds a folder or a configured tag.
    pub(crate) fn find(&self, path: &str) -> Option<Node> {
        self.names.read().find(path).cloned()
    }

    /// Finds each path, dynamic tags included. Waits only if a provider must judge an address.
    pub(crate) fn resolve<'a>(&self, paths: impl IntoIterator<Item = &'a str>) -> Resolution {
        let names = self.names.read();
        let mut resolution = Resolution::default();
        for path in paths {
            let found = match names.find(path) {
                Some(node) => Ok(node.clone()),
                None => match self.look_up(&names, path) {
                    Found::Now(tag) => tag.map(Node::Tag),
                    Found::Later(answer) => {
                        resolution.awaited.push((resolution.nodes.len(), answer));
                        Err(Status::Timeout)
                    }
                },
            };
            resolution.nodes.push(found);
        }
        resolution
    }

    /// A device is `Channel.Device`, or an alias of one part.
    fn look_up(&self, names: &Names, path: &str) -> Found {
        for (dot, _) in path.match_indices('.').take(2) {
            if let Some(Node::Folder(folder)) = names.find(&path[..dot])
                && let Some(provider) = folder.device()
            {
                return Lookup::begin(folder, provider, &path[dot + 1..], &self.dynamic_tags);
            }
        }
        Found::Now(Err(Status::NodeIdUnknown))
    }
}

/// The answer to [`Hub::resolve`].
#[derive(Default)]
pub(crate) struct Resolution {
    nodes: Vec<Result<Node, Status>>,
    awaited: Vec<(usize, Answer)>,
}

impl Resolution {
    /// One result for each path, in order.
    pub(crate) async fn nodes(mut self, deadline: Option<Instant>) -> Vec<Result<Node, Status>> {
        let deadline = bounded(deadline, Instant::now());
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

    fn insert(&mut self, node: Node) {
        if let Node::Folder(folder) = &node {
            for child in folder.children() {
                self.insert(child.clone());
            }
        }
        let hash = |node: &Node| hash_of(&self.hasher, node.path());
        self.nodes.insert_unique(hash(&node), node, hash);
    }
}

fn hash_of(state: &RandomState, path: &str) -> u64 {
    let mut hasher = state.build_hasher();
    hash_name(path, &mut hasher);
    hasher.finish()
}
