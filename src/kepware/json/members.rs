//! A JSON object whose values are parsed one at a time: a large project, whole, takes gigabytes.

use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::Value as Json;
use serde_json::value::RawValue;

use super::collection;
use crate::kepware::ValidationError;
use crate::store::ObjectKind;

/// Of brackets and braces. A tag in the deepest group that there can be lies at about 135.
const MAX_NESTING: usize = 160;
const MAX_MEMBERS: usize = 10_000;

pub(crate) struct Members<'a>(pub(super) Vec<(String, &'a RawValue)>);

impl<'a> Members<'a> {
    /// Checks that `text` is JSON. The error says where it is not.
    pub(crate) fn document(text: &'a str) -> Result<&'a RawValue, String> {
        if nesting(text) > MAX_NESTING {
            return Err(format!(
                "is nested more than {MAX_NESTING} deep, which is too deep for a project"
            ));
        }
        serde_json::from_str(text).map_err(|error| format!("is not valid JSON: {error}"))
    }

    /// The entries of a list, or else `raw` as the only one. They are found one at a time.
    pub(crate) fn entries(raw: &'a RawValue) -> impl Iterator<Item = &'a RawValue> {
        let list = raw.get().strip_prefix('[');
        let only = Some(raw).filter(|raw| list.is_none() && raw.get() != "null");
        let mut rest = list.unwrap_or_default();
        let next = move || {
            let mut values = serde_json::Deserializer::from_str(rest).into_iter::<&RawValue>();
            let entry = values.next()?.ok()?;
            let after = rest[values.byte_offset()..].trim_start();
            rest = after.strip_prefix(',').unwrap_or_default();
            Some(entry)
        };
        only.into_iter().chain(std::iter::from_fn(next))
    }

    /// What is inside, if `raw` is wrapped in the name of its collection.
    pub(crate) fn unwrap(raw: &'a RawValue, kind: ObjectKind) -> Option<&'a RawValue> {
        let mut members = Self::of(raw).ok()?;
        let inside = members.take(collection(kind))?;
        members
            .take(crate::kepware::property::NAME.name)
            .is_none()
            .then_some(inside)
    }

    pub(crate) fn of(raw: &'a RawValue) -> Result<Self, ValidationError> {
        if !raw.get().starts_with('{') {
            return Err(ValidationError::new(
                "",
                "each entry must be a JSON object, in {braces}",
            ));
        }
        let members = serde_json::from_str(raw.get());
        members.map_err(|error| {
            ValidationError::new("", format!("the object cannot be read: {error}"))
        })
    }

    /// Removes a member, whose name may be in any letter case.
    pub(crate) fn take(&mut self, name: &str) -> Option<&'a RawValue> {
        let named = self
            .0
            .extract_if(.., |(own, _)| own.eq_ignore_ascii_case(name));
        named.last().map(|(_, raw)| raw)
    }

    /// A member that should be a single value. A list or an object reads as an empty list.
    pub(crate) fn get(&self, name: &str) -> Option<Json> {
        let (_, raw) = self
            .0
            .iter()
            .rfind(|(own, _)| own.eq_ignore_ascii_case(name))?;
        if raw.get().starts_with(['[', '{']) {
            return Some(Json::Array(Vec::new()));
        }
        serde_json::from_str(raw.get()).ok()
    }
}

impl<'a> Deserialize<'a> for Members<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::new()))
    }
}

impl<'a> Visitor<'a> for Members<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            if self.0.len() == MAX_MEMBERS {
                let problem = format!("it has more than {MAX_MEMBERS} properties");
                return Err(serde::de::Error::custom(problem));
            }
            self.0.push(member);
        }
        Ok(self)
    }
}

/// The parser has a limit of its own, but not for values that it only skips.
fn nesting(text: &str) -> usize {
    let (mut depth, mut deepest, mut in_text, mut escaped) = (0_usize, 0, false, false);
    for byte in text.bytes() {
        match byte {
            _ if escaped => escaped = false,
            b'\\' if in_text => escaped = true,
            b'"' => in_text = !in_text,
            b'[' | b'{' if !in_text => {
                depth += 1;
                deepest = deepest.max(depth);
            }
            b']' | b'}' if !in_text => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    deepest
}
