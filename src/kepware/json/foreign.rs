//! What a project holds that this server lacks: it is left out, and named.

use serde_json::Value as Json;
use serde_json::value::RawValue;

use super::{Members, describe};
use crate::kepware::Notes;
use crate::kepware::notes::MAX_NOTES;
use crate::kepware::property::{ENABLED, NAME};
use crate::project::advanced::AdvancedKind;
use crate::store::{Field, Object, ObjectKind, ObjectLocation};

const LEGACY_BLOB: &str = "common.ALLTYPES_HASHED_LEGACY_BLOB";
/// Settings of Kepware's own servers, which every project has.
const CLIENT_INTERFACES: &str = "client_interfaces";

pub(super) fn driver(channel: &str, driver: &str, raw: &RawValue) -> String {
    let devices = Members::of(raw)
        .ok()
        .and_then(|mut members| members.take("devices"));
    let name = |device| {
        Some(
            Members::of(device)
                .ok()?
                .get(NAME.name)?
                .as_str()?
                .to_owned(),
        )
    };
    let devices: Vec<_> = devices
        .into_iter()
        .flat_map(Members::entries)
        .filter_map(name)
        .collect();
    format!(
        "{channel}{}: there is no driver \"{driver}\" here; give the device a profile, then export its tags as CSV and import them with --device",
        listing(&devices)
    )
}

/// Takes from `unknown` all that is more than a setting.
pub(super) fn note(
    object: &mut Object,
    parent: &ObjectLocation,
    unknown: &mut Vec<(String, Json)>,
    notes: &mut Notes,
) {
    if unknown.is_empty() {
        return;
    }
    let place = describe(object.kind, object.name(), parent);
    let is_advanced = object.kind.is_advanced() || object.kind == ObjectKind::AdvancedRoot;
    if object.kind.is_advanced() && !object.kind.is_group() {
        note_unread(object, &place, unknown, notes);
    }
    for (name, value) in std::mem::take(unknown) {
        let mut inside = Vec::new();
        collect_names(&value, &mut inside);
        if name == LEGACY_BLOB && is_advanced {
            notes.unsupported.push(format!(
                "advanced tags (_advancedtags): this project stores them as opaque bytes ({LEGACY_BLOB}); export them from Kepware as CSV, and import that"
            ));
        } else if name == CLIENT_INTERFACES {
            notes.ignore(&format!("{name}{}", listing(&inside)), Json::Null);
        } else if !inside.is_empty() || (name.starts_with('_') && value.is_object()) {
            notes.unsupported.push(format!(
                "{name} in the {place}{}: there is no such plug-in here; have an OPC UA client do its work",
                listing(&inside)
            ));
        } else {
            unknown.push((name, value));
        }
    }
}

/// Most of our names for an advanced tag's properties are guesses, so another name may well matter.
fn note_unread(
    tag: &mut Object,
    place: &str,
    unknown: &mut Vec<(String, Json)>,
    notes: &mut Notes,
) {
    let matters = |(name, value): &mut (String, Json)| {
        name.starts_with("advanced_tags.") || value.get(0).is_some_and(Json::is_object)
    };
    let unread: Vec<_> = unknown
        .extract_if(.., matters)
        .map(|(name, _)| name)
        .collect();
    let fix = match tag.kind {
        _ if unread.is_empty() => return,
        // It may be the condition under which the link writes to a machine.
        ObjectKind::Advanced(AdvancedKind::Link) => {
            tag.keys.set(ENABLED.key, Field::Flag(false));
            "it is disabled; check its mode and trigger and enable it"
        }
        _ => "it runs with defaults; check its settings",
    };
    notes.corrected.push(format!(
        "{place}: {} cannot be understood, so {fix}, or import it from CSV with --replace",
        unread.join(", ")
    ));
}

/// Whether the root of the advanced tags is switched off, which ours cannot be.
pub(super) fn take_disabled(root: &mut Members) -> bool {
    let given = root.get(ENABLED.name);
    root.take(ENABLED.name);
    given.is_some_and(|given| ENABLED.parse(&given) == Ok(Json::Bool(false)))
}

pub(super) fn disable_children(root: &mut Object, notes: &mut Notes) {
    for child in &mut root.children {
        child.keys.set(ENABLED.key, Field::Flag(false));
    }
    let note = "advanced tags: they are disabled as a whole, so each tag and group at their top is disabled";
    notes.corrected.push(note.to_owned());
}

fn collect_names(value: &Json, names: &mut Vec<String>) {
    names.extend(
        value
            .get(NAME.name)
            .and_then(Json::as_str)
            .map(str::to_owned),
    );
    let members = value
        .as_object()
        .into_iter()
        .flat_map(|members| members.values());
    for inner in members.chain(value.as_array().into_iter().flatten()) {
        collect_names(inner, names);
    }
}

fn listing(names: &[String]) -> String {
    if names.is_empty() {
        return String::new();
    }
    let (listed, rest) = names.split_at(names.len().min(MAX_NOTES));
    match rest.len() {
        0 => format!(" (with {})", listed.join(", ")),
        count => format!(" (with {}, and {count} more)", listed.join(", ")),
    }
}
