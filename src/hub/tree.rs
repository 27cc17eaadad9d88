//! The folders and tags that clients browse.

use std::sync::Arc;

use super::handles::{Provider, Tag};
use crate::tag::{Status, fold_case};

#[derive(Clone)]
pub(crate) enum Node {
    Folder(Folder),
    Tag(Tag),
}

impl Node {
    /// A folder is BadNodeIdUnknown, for callers that serve only tags.
    pub(crate) fn into_tag(self) -> Result<Tag, Status> {
        match self {
            Self::Tag(tag) => Ok(tag),
            Self::Folder(_) => Err(Status::NodeIdUnknown),
        }
    }

    pub(crate) fn path(&self) -> &str {
        match self {
            Self::Folder(folder) => folder.path(),
            Self::Tag(tag) => tag.path(),
        }
    }
}

/// A cheap handle to a folder, which never changes: a browse can be continued by index.
#[derive(Clone)]
pub(crate) struct Folder(Arc<FolderContents>);

struct FolderContents {
    path: Box<str>,
    description: Box<str>,
    children: Box<[Node]>,
    device: Option<Provider>,
}

impl Folder {
    pub(crate) fn path(&self) -> &str {
        &self.0.path
    }

    pub(crate) fn name(&self) -> &str {
        self.0.path.rsplit('.').next().unwrap_or_default()
    }

    /// Whether the two are one folder, and not just of one name.
    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub(crate) fn description(&self) -> &str {
        &self.0.description
    }

    /// Folders first, then tags, each in the order in which they were added.
    pub(crate) fn children(&self) -> &[Node] {
        &self.0.children
    }

    /// Visits this folder, and everything in it at any depth.
    pub(super) fn walk(&self, visit: &mut impl FnMut(&Node)) {
        visit(&Node::Folder(self.clone()));
        for child in self.children() {
            match child {
                Node::Folder(folder) => folder.walk(visit),
                tag => visit(tag),
            }
        }
    }

    /// The provider that decides on addresses under this folder.
    pub(crate) fn device(&self) -> Option<&Provider> {
        self.0.device.as_ref()
    }
}

/// A top-level folder being built. Every path given to it is a full one that starts with its name.
pub(crate) struct Branch {
    path: String,
    description: String,
    device: Option<Provider>,
    folders: Vec<Branch>,
    folder_places: foldhash::HashMap<String, usize>,
    tags: Vec<Tag>,
}

impl Branch {
    pub(crate) fn new(name: &str) -> Self {
        Self {
            path: name.to_owned(),
            description: String::new(),
            device: None,
            folders: Vec::new(),
            folder_places: foldhash::HashMap::default(),
            tags: Vec::new(),
        }
    }

    /// Adds the tag, and the folders on the way to it.
    pub(crate) fn add_tag(&mut self, tag: Tag) {
        let parent = tag.path().rsplit_once('.').map_or("", |(parent, _)| parent);
        self.folder(parent).tags.push(tag.clone());
    }

    /// Describes a folder, and adds it if it is new.
    pub(crate) fn describe(&mut self, path: &str, description: &str) {
        description.clone_into(&mut self.folder(path).description);
    }

    /// Sends unknown names under the folder to `provider`, as dynamic tags.
    pub(crate) fn set_device(&mut self, path: &str, provider: Provider) {
        self.folder(path).device = Some(provider);
    }

    fn folder(&mut self, path: &str) -> &mut Self {
        path.split('.').skip(1).fold(self, |parent, name| {
            let place = *parent
                .folder_places
                .entry(fold_case(name))
                .or_insert_with(|| {
                    parent
                        .folders
                        .push(Self::new(&format!("{}.{name}", parent.path)));
                    parent.folders.len() - 1
                });
            &mut parent.folders[place]
        })
    }

    pub(super) fn finish(self) -> Folder {
        let folders = self
            .folders
            .into_iter()
            .map(|folder| Node::Folder(folder.finish()));
        Folder(Arc::new(FolderContents {
            path: self.path.into(),
            description: self.description.into(),
            children: folders
                .chain(self.tags.into_iter().map(Node::Tag))
                .collect(),
            device: self.device,
        }))
    }
}
