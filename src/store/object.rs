//! The project as a tree of objects, whichever files hold them.

use std::fmt::{self, Write};

use super::{ObjectKind, Record, StoreError};
use crate::project::Schema;
use crate::project::advanced::AdvancedTags;
use crate::tag::check_path;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Object {
    pub kind: ObjectKind,
    /// Its own keys, as in its file. A profile's text is under `script`.
    pub keys: Record,
    /// Whether it is a simulator's channel or device.
    pub is_simulator: bool,
    pub children: Vec<Object>,
}

/// How much of what is below an object is wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Depth {
    Own,
    Children,
    All,
}

/// Names one object.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ObjectLocation {
    pub kind: ObjectKind,
    pub channel: String,
    pub(super) device: String,
    /// Below the device or `_AdvancedTags`, with dots; or the name of an alias or a profile.
    pub(super) path: String,
}

impl Object {
    pub(crate) fn new(kind: ObjectKind, keys: Record) -> Self {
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
    pub(crate) fn check(&self) -> Result<(), StoreError> {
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
            .map_err(|error| StoreError::Invalid(self.kind, error))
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

impl ObjectLocation {
    pub(crate) const PROJECT: Self = Self {
        kind: ObjectKind::Project,
        channel: String::new(),
        device: String::new(),
        path: String::new(),
    };

    /// One of the kinds of which a project has exactly one.
    pub(crate) fn fixed(kind: ObjectKind) -> Self {
        Self::PROJECT.child(kind, "")
    }

    pub(crate) fn child(&self, kind: ObjectKind, name: &str) -> Self {
        let mut child = Self {
            kind,
            ..self.clone()
        };
        let part = match kind {
            _ if kind.is_fixed() => return child,
            ObjectKind::Channel => &mut child.channel,
            ObjectKind::Device => &mut child.device,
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
    pub(crate) fn check_path_of(&self, child: &Object) -> Result<(), StoreError> {
        if !self.kind.is_group() {
            return Ok(());
        }
        check_stored_path(child.kind, &format!("{}.{}", self.path, child.name()))
    }

    /// The device that this is, or is in.
    pub(super) fn of_device(&self) -> Self {
        Self::PROJECT
            .child(ObjectKind::Channel, &self.channel)
            .child(ObjectKind::Device, &self.device)
    }

    pub(super) fn missing(&self) -> StoreError {
        StoreError::NotFound(self.kind, self.to_string())
    }
}

pub(super) fn check_stored_path(kind: ObjectKind, path: &str) -> Result<(), StoreError> {
    let invalid =
        |why| StoreError::invalid(kind, "name", format!("makes the path \"{path}\": {why}"));
    check_path(path).map_err(invalid)
}

impl fmt::Display for ObjectLocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let root = match self.kind {
            kind if kind.is_advanced() || kind == ObjectKind::AdvancedRoot => AdvancedTags::ROOT,
            _ => &self.channel,
        };
        let mut parts = vec![root, &self.device, &self.path];
        parts.retain(|part| !part.is_empty());
        f.write_str(&parts.join("."))
    }
}
