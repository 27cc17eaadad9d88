//! The project as a tree of objects, whichever files hold them.

use std::fmt::{self, Write};

use super::{Record, Refusal};
use crate::project::Schema;
use crate::project::advanced::{AdvancedKind, AdvancedTags};
use crate::tag::check_path;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Object {
    pub kind: Kind,
    /// Its own keys, as in its file. A profile's text is under `script`.
    pub keys: Record,
    /// Whether it is a simulator's channel or device.
    pub is_simulator: bool,
    pub children: Vec<Object>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    Project,
    Channel,
    Device,
    TagGroup,
    Tag,
    Alias,
    ProfileLibrary,
    Profile,
    AdvancedRoot,
    AdvancedGroup,
    Advanced(AdvancedKind),
}

/// Names one object.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Location {
    pub kind: Kind,
    pub channel: String,
    pub(super) device: String,
    /// Below the device or `_AdvancedTags`, with dots; or the name of an alias or a profile.
    pub(super) path: String,
}

impl Object {
    pub(crate) fn new(kind: Kind, keys: Record) -> Self {
        Self {
            kind,
            keys,
            is_simulator: false,
            children: Vec::new(),
        }
    }

    pub(crate) fn name(&self) -> &str {
        self.keys.name()
    }

    /// Checks its own keys as the reader of its file will.
    pub(crate) fn check(&self) -> Result<(), Refusal> {
        let schema = self.kind.schema(self.is_simulator);
        if matches!(schema, Schema::FixedFolder) {
            return Ok(());
        }
        let mut lines = String::new();
        for (key, field) in self.keys.fields().filter(|(key, _)| *key != "script") {
            writeln!(lines, "{key} = {field}").ok();
        }
        schema
            .check(&lines)
            .map_err(|error| Refusal::Invalid(self.kind, error))
    }

    /// Tags and groups as their files list them: side by side, each named by its path from `above`.
    pub(crate) fn flatten(objects: Vec<Self>, above: &str) -> Vec<Self> {
        let mut flat = Vec::with_capacity(objects.len());
        for mut object in objects {
            if !above.is_empty() {
                let path = format!("{above}.{}", object.name());
                object.keys.set("name", path.as_str().into());
            }
            let below = Self::flatten(std::mem::take(&mut object.children), object.name());
            flat.push(object);
            flat.extend(below);
        }
        flat
    }
}

impl Kind {
    /// Each kind of advanced tag, and then the group.
    const IN_ADVANCED_GROUP: &[Self] = &{
        let mut kinds = [Self::AdvancedGroup; AdvancedKind::ALL.len() + 1];
        let mut at = 0;
        while at < AdvancedKind::ALL.len() {
            kinds[at] = Self::Advanced(AdvancedKind::ALL[at]);
            at += 1;
        }
        kinds
    };

    pub(crate) fn schema(self, is_simulator: bool) -> Schema {
        match self {
            Self::Project => Schema::Project,
            Self::ProfileLibrary | Self::AdvancedRoot => Schema::FixedFolder,
            Self::Channel => Schema::Channel { is_simulator },
            Self::Device => Schema::Device { is_simulator },
            Self::TagGroup => Schema::TagGroup,
            Self::Tag => Schema::Tag,
            Self::Alias => Schema::Alias,
            Self::Profile => Schema::Profile,
            Self::AdvancedGroup => Schema::AdvancedGroup,
            Self::Advanced(kind) => Schema::Advanced(kind),
        }
    }

    pub(crate) fn children(self) -> &'static [Self] {
        match self {
            Self::Project => &[
                Self::Channel,
                Self::Alias,
                Self::ProfileLibrary,
                Self::AdvancedRoot,
            ],
            Self::Channel => &[Self::Device],
            Self::Device | Self::TagGroup => &[Self::Tag, Self::TagGroup],
            Self::ProfileLibrary => &[Self::Profile],
            Self::AdvancedRoot | Self::AdvancedGroup => Self::IN_ADVANCED_GROUP,
            _ => &[],
        }
    }

    /// There is always exactly one, and it has no name of its own.
    pub(crate) fn is_fixed(self) -> bool {
        matches!(
            self,
            Self::Project | Self::ProfileLibrary | Self::AdvancedRoot
        )
    }

    pub(crate) fn is_group(self) -> bool {
        matches!(self, Self::TagGroup | Self::AdvancedGroup)
    }

    /// An advanced tag, or a group of them.
    pub(crate) fn is_advanced(self) -> bool {
        matches!(self, Self::AdvancedGroup | Self::Advanced(_))
    }

    pub(crate) fn noun(self) -> &'static str {
        match self {
            Self::Project => "project",
            Self::Channel => "channel",
            Self::Device => "device",
            Self::TagGroup => "tag group",
            Self::Tag => "tag",
            Self::Alias => "alias",
            Self::ProfileLibrary => "profile library",
            Self::Profile => "profile",
            Self::AdvancedRoot | Self::AdvancedGroup => "advanced tag group",
            Self::Advanced(kind) => kind.noun(),
        }
    }

    /// The key under which a file lists objects of this kind.
    pub(super) fn list_key(self) -> &'static str {
        match self {
            Self::Device => "device",
            Self::TagGroup => "groups",
            Self::Tag => "tags",
            Self::Alias => "alias",
            Self::Profile => "profile",
            Self::AdvancedGroup => "group",
            Self::Advanced(kind) => kind.key(),
            Self::Project | Self::Channel | Self::ProfileLibrary | Self::AdvancedRoot => "",
        }
    }

    /// The keys of an object of this kind that hold its children.
    pub(super) fn child_keys(self) -> Vec<&'static str> {
        self.children().iter().map(|kind| kind.list_key()).collect()
    }
}

impl Location {
    pub(crate) const PROJECT: Self = Self {
        kind: Kind::Project,
        channel: String::new(),
        device: String::new(),
        path: String::new(),
    };

    /// One of the kinds of which a project has exactly one.
    pub(crate) fn fixed(kind: Kind) -> Self {
        Self::PROJECT.child(kind, "")
    }

    pub(crate) fn child(&self, kind: Kind, name: &str) -> Self {
        let mut child = Self {
            kind,
            ..self.clone()
        };
        let part = match kind {
            _ if kind.is_fixed() => return child,
            Kind::Channel => &mut child.channel,
            Kind::Device => &mut child.device,
            _ => &mut child.path,
        };
        if !part.is_empty() {
            part.push('.');
        }
        part.push_str(name);
        child
    }

    /// The length of the groups that the name of something in here is stored with.
    pub(crate) fn path_bytes(&self) -> usize {
        self.path.len()
    }

    /// Checks the path that `child` gets in here. Its own name has been checked already.
    pub(crate) fn check_path_of(&self, child: &Object) -> Result<(), Refusal> {
        if !self.kind.is_group() {
            return Ok(());
        }
        check_stored_path(child.kind, &format!("{}.{}", self.path, child.name()))
    }

    /// The device that this is, or is in.
    pub(super) fn of_device(&self) -> Self {
        Self::PROJECT
            .child(Kind::Channel, &self.channel)
            .child(Kind::Device, &self.device)
    }

    pub(super) fn missing(&self) -> Refusal {
        Refusal::Missing(self.kind, self.to_string())
    }
}

pub(super) fn check_stored_path(kind: Kind, path: &str) -> Result<(), Refusal> {
    let invalid = |why| Refusal::invalid(kind, "name", format!("makes the path \"{path}\": {why}"));
    check_path(path).map_err(invalid)
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let root = match self.kind {
            kind if kind.is_advanced() || kind == Kind::AdvancedRoot => AdvancedTags::ROOT,
            _ => &self.channel,
        };
        let mut parts = vec![root, &self.device, &self.path];
        parts.retain(|part| !part.is_empty());
        f.write_str(&parts.join("."))
    }
}
