//! One state of the project, and the objects in it.

use std::sync::{Arc, OnceLock};

use super::{Depth, Object, ObjectKind, ObjectLocation, Record, StoreError, folder};
use crate::project::advanced::AdvancedTags;
use crate::project::{ALIASES_FILE, Channel, Driver, Files, PROJECT_FILE, Profile, Project};
use crate::tag::{fold_case, same_name};

pub(crate) struct Snapshot {
    /// Differs after every edit.
    pub id: u32,
    pub project: Arc<Project>,
    pub(super) files: Files,
    /// Parsed when first asked for.
    records: foldhash::HashMap<Arc<str>, Arc<OnceLock<Record>>>,
    /// By folded name.
    pub(super) channels: foldhash::HashMap<String, Arc<Channel>>,
}

impl Snapshot {
    /// `project` is what `files` read as.
    pub(super) fn new(project: Project, files: Files, before: Option<&Self>) -> Self {
        let records = files.iter().map(|file| {
            let name = &file.place.file;
            let is_same = |old: &&Self| old.files.get(name).is_some_and(|f| Arc::ptr_eq(f, file));
            let parsed = before.filter(is_same).and_then(|old| old.records.get(name));
            (name.clone(), parsed.cloned().unwrap_or_default())
        });
        let channels = project.channels.iter();
        Self {
            channels: channels.map(|c| (fold_case(&c.name), c.clone())).collect(),
            // Random at first, so that an ID from before a restart is not taken for a current one.
            id: before.map_or_else(|| fastrand::u32(1..1 << 30), |old| old.id.wrapping_add(1)),
            project: Arc::new(project),
            records: records.collect(),
            files,
        }
    }

    pub(crate) fn object(&self, at: &ObjectLocation, depth: Depth) -> Result<Object, StoreError> {
        self.require_room_to_read(at, depth)?;
        self.build(at, depth)
    }

    fn build(&self, at: &ObjectLocation, depth: Depth) -> Result<Object, StoreError> {
        let mut object = self.own(at)?;
        if depth != Depth::Own {
            for &kind in at.kind.children() {
                object
                    .children
                    .extend(self.named_children(at, kind, depth)?);
            }
            if at.kind.children().iter().any(|kind| kind.is_group()) {
                object.children = folder::children(self.holder(at)?, at, depth);
            }
        }
        Ok(object)
    }

    /// One collection of `parent`, without what is below its members.
    pub(crate) fn list(
        &self,
        parent: &ObjectLocation,
        kind: ObjectKind,
    ) -> Result<Vec<Object>, StoreError> {
        let mut children = self.object(parent, Depth::Children)?.children;
        children.retain(|child| child.kind == kind);
        Ok(children)
    }

    /// Whether `at` is in a simulator's channel.
    pub(crate) fn is_simulator(&self, at: &ObjectLocation) -> bool {
        let channel = self.channel(&at.channel);
        channel.is_ok_and(|channel| channel.driver == Driver::Simulator)
    }

    pub(super) fn channel(&self, name: &str) -> Result<&Channel, StoreError> {
        let found = self.channels.get(&fold_case(name));
        Ok(found.ok_or_else(|| StoreError::NotFound(ObjectKind::Channel, name.to_owned()))?)
    }

    pub(super) fn has_parsed(&self, file: &str) -> bool {
        let record = self.records.get(file);
        record.is_some_and(|record| record.get().is_some())
    }

    /// Empty for a file that is absent.
    pub(super) fn record(&self, file: &str) -> &Record {
        static ABSENT: OnceLock<Record> = OnceLock::new();
        // The file has passed the project's reader, so it decodes and parses.
        let parse = || Record::parse(&self.files.get(file)?.text().ok()?);
        let record = self.records.get(file).map_or(&ABSENT, |record| record);
        record.get_or_init(|| parse().unwrap_or_default())
    }

    fn own(&self, at: &ObjectLocation) -> Result<Object, StoreError> {
        let keys = match at.kind {
            ObjectKind::Project => {
                let mut keys = self.record(PROJECT_FILE).without(&[]);
                keys.set("title", self.project.server.title.as_str().into());
                keys
            }
            ObjectKind::ProfileLibrary => Record::named("_Profile_Library"),
            ObjectKind::AdvancedRoot => Record::named(AdvancedTags::ROOT),
            ObjectKind::Channel => return Ok(self.channel_object(self.channel(&at.channel)?)),
            ObjectKind::Device => self.holder(at)?.without(&at.kind.child_keys()),
            ObjectKind::Alias => entry(self.record(ALIASES_FILE), at, &at.path)?.without(&[]),
            ObjectKind::Profile => {
                let mut profiles = self.project.profiles.iter();
                let found = profiles.find(|profile| same_name(&profile.name, &at.path));
                return Ok(profile_object(found.ok_or_else(|| at.missing())?));
            }
            _ => return folder::find(self.holder(at)?, at).ok_or_else(|| at.missing()),
        };
        Ok(Object {
            is_simulator: at.kind == ObjectKind::Device && self.is_simulator(at),
            ..Object::new(at.kind, keys)
        })
    }

    /// The children that are no tags or groups.
    fn named_children(
        &self,
        at: &ObjectLocation,
        kind: ObjectKind,
        depth: Depth,
    ) -> Result<Vec<Object>, StoreError> {
        let project = &self.project;
        let mut children: Vec<_> = match kind {
            ObjectKind::Channel => project
                .channels
                .iter()
                .map(|c| self.channel_object(c))
                .collect(),
            ObjectKind::Profile => project.profiles.iter().map(profile_object).collect(),
            ObjectKind::Device | ObjectKind::Alias => {
                let file = match kind {
                    ObjectKind::Alias => ALIASES_FILE,
                    _ => &self.channel(&at.channel)?.place.file,
                };
                let (is_simulator, lists) = (self.is_simulator(at), kind.child_keys());
                let contents = |entry: &Record| match (kind, depth) {
                    (ObjectKind::Device, Depth::All) => {
                        folder::children(entry, &at.child(kind, entry.name()), depth)
                    }
                    _ => Vec::new(),
                };
                let object = |entry: &Record| Object {
                    is_simulator,
                    children: contents(entry),
                    ..Object::new(kind, entry.without(&lists))
                };
                self.record(file)
                    .entries(kind.list_key())
                    .map(object)
                    .collect()
            }
            _ if kind.is_fixed() => vec![self.own(&ObjectLocation::fixed(kind))?],
            _ => Vec::new(),
        };
        // These have a file each, and files have no order.
        if matches!(kind, ObjectKind::Channel | ObjectKind::Profile) {
            children.sort_by_cached_key(|child| fold_case(child.name()));
        }
        if depth == Depth::All && kind != ObjectKind::Device && !kind.children().is_empty() {
            for child in &mut children {
                *child = self.build(&at.child(kind, child.name()), depth)?;
            }
        }
        Ok(children)
    }

    /// The table that lists the tags and groups at or below `at`.
    fn holder(&self, at: &ObjectLocation) -> Result<&Record, StoreError> {
        if folder::group_kind(at.kind) == ObjectKind::AdvancedGroup {
            return Ok(self.record(AdvancedTags::FILE));
        }
        let file = self.record(&self.channel(&at.channel)?.place.file);
        entry(file, &at.of_device(), &at.device)
    }

    /// It names its profile by ID, whichever way its file does.
    fn channel_object(&self, channel: &Channel) -> Object {
        let mut keys = self
            .record(&channel.place.file)
            .without(&ObjectKind::Channel.child_keys());
        if let Driver::Profile { reference, .. } = &channel.driver
            && let Ok(profile) = Profile::find(&self.project.profiles, reference)
        {
            keys.set("profile", profile.id.to_string().as_str().into());
        }
        Object {
            is_simulator: channel.driver == Driver::Simulator,
            ..Object::new(ObjectKind::Channel, keys)
        }
    }
}

fn entry<'a>(file: &'a Record, at: &ObjectLocation, name: &str) -> Result<&'a Record, StoreError> {
    let mut entries = file.entries(at.kind.list_key());
    let found = entries.find(|entry| same_name(entry.name(), name));
    found.ok_or_else(|| at.missing())
}

/// Without `script` if its file cannot be read.
fn profile_object(profile: &Profile) -> Object {
    let mut keys = Record::named(&profile.name);
    keys.set("description", profile.description.as_str().into());
    keys.set("id", profile.id.to_string().as_str().into());
    if let Ok(source) = &profile.source {
        keys.set("script", (**source).into());
    }
    Object::new(ObjectKind::Profile, keys)
}
