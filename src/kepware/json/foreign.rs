//! What a project holds that this server lacks: it is left out, and named.

use serde_json::Value as Json;
use serde_json::value::RawValue;

use super::Members;
use super::read::describe;
use crate::kepware::Notes;
use crate::kepware::property::NAME;
use crate::store::{Field, Kind, Location, Object};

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
    parent: &Location,
    unknown: &mut Vec<(String, Json)>,
    notes: &mut Notes,
) {
    if unknown.is_empty() {
        return;
    }
    let place = describe(object.kind, object.name(), parent);
    let is_advanced = object.kind.is_advanced() || object.kind == Kind::AdvancedRoot;
    let mut names = unknown.iter().map(|(name, _)| name);
    let unread = names.find(|name| name.starts_with("advanced_tags."));
    // What we do not understand may be the condition under which it writes to a machine.
    if let Some(name) = unread.filter(|_| object.kind == Kind::Link) {
        object.keys.set("enabled", Field::Flag(false));
        notes.corrected.push(format!(
            "{place}: disabled, since {name} is not understood; check its mode and trigger and enable it, or import it from CSV"
        ));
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
    format!(" (with {})", names.join(", "))
}
