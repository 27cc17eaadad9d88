//! From objects to JSON.

use serde::ser::{Serialize, SerializeMap, Serializer};

use super::collection;
use crate::kepware::Property;
use crate::kepware::property::ValueType;
use crate::store::Object;

/// An object as JSON, with the children that it has been given.
pub(crate) struct ObjectJson<'a> {
    pub object: &'a Object,
    /// With it, all properties are shown, as in the API. Without it, as in a project file.
    pub project_id: Option<u32>,
}

impl<'a> ObjectJson<'a> {
    pub(crate) fn as_in_file(object: &'a Object) -> Self {
        Self {
            object,
            project_id: None,
        }
    }

    /// A file leaves out what has no value, and the unused details of a scaling that is off.
    fn shows(&self, property: &Property, value: &serde_json::Value) -> bool {
        let is_detail = property.key.starts_with("scaling.")
            && !matches!(property.value_type, ValueType::Switch(_));
        let is_idle = is_detail && property.is_unused(&self.object.keys);
        self.project_id.is_some()
            || !(is_idle || value.is_null() || (property.key == "units" && value == ""))
    }
}

impl Serialize for ObjectJson<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (object, mut map) = (self.object, serializer.serialize_map(None)?);
        if let Some(id) = self.project_id {
            map.serialize_entry("PROJECT_ID", &id)?;
        }
        for property in Property::of(object.kind, object.is_simulator) {
            let value = property.read(&object.keys);
            if self.shows(property, &value) {
                map.serialize_entry(property.name, &value)?;
            }
        }
        for &kind in object.kind.children() {
            let children = object.children.iter().filter(|child| child.kind == kind);
            match children
                .map(Self::as_in_file)
                .collect::<Vec<_>>()
                .as_slice()
            {
                [] => {}
                [only] if kind.is_fixed() => map.serialize_entry(collection(kind), only)?,
                all => map.serialize_entry(collection(kind), all)?,
            }
        }
        map.end()
    }
}
