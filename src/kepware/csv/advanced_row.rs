//! One row of the Advanced Tags CSV. A bad value that Kepware corrects is corrected here too.

use serde_json::{Value as Json, json};

use super::row::{PropertyValues, Row, checked};
use crate::kepware::property::{ELEMENT, ValueType, normalize_name};
use crate::kepware::{Notes, Property};
use crate::project::advanced::AdvancedKind;
use crate::store::{Object, ObjectKind, Record, StoreError};

/// A property's key, and another title that its column has, squashed.
pub(super) const OLDER_COLUMNS: [(&str, &str); 8] = [
    ("source", "inputtag"),
    ("input", "input"),
    ("output", "output"),
    ("mode", "triggermode"),
    ("rate_ms", "updaterate"),
    ("trigger.when", "triggertype"),
    ("trigger.value", "triggervalue"),
    ("maximum", "maxvalue"),
];

const UNITS: [(&[&str], f64); 5] = [
    (&["ms", "msec", "millisecond"], 1.0),
    (&["s", "sec", "second"], 1e3),
    (&["min", "minute"], 60e3),
    (&["h", "hr", "hour"], 3_600e3),
    (&["d", "day"], 86_400e3),
];

pub(super) fn read_tag(row: &Row, kind: ObjectKind, notes: &mut Notes) -> Result<Object, String> {
    let all = Property::of(kind, false);
    let mut keys = row.assign(all.clone(), given(row, all.clone(), notes)?, notes)?;
    // Only the file's reader knows which types a kind takes, and what each of them holds.
    for (key, label, fix) in [
        ("type", "Data Type", "the default"),
        ("maximum", "Maximum Value", "the most that the type holds"),
    ] {
        if let Err(StoreError::Invalid(_, error)) = Object::new(kind, keys.clone()).check()
            && error.key == key
        {
            let given = keys
                .remove(key)
                .map(|given| given.to_string())
                .unwrap_or_default();
            row.correct(
                notes,
                &format!("{label} {given} is not valid for this tag, and is set to {fix}"),
            );
        }
    }
    checked(kind, keys)
}

pub(super) fn read_element(row: &Row, notes: &mut Notes) -> Result<Record, String> {
    let keys = row.assign(ELEMENT.iter(), given(row, ELEMENT.iter(), notes)?, notes)?;
    let mut holder = Record::named("Complex");
    holder.push("elements", keys.clone());
    checked(ObjectKind::Advanced(AdvancedKind::Complex), holder).map(|_| keys)
}

fn given(
    row: &Row,
    all: impl Iterator<Item = &'static Property> + Clone,
    notes: &mut Notes,
) -> Result<PropertyValues, String> {
    let is_link = all.clone().any(|property| property.key == "output");
    let has_cadence = all.clone().any(|property| property.key == "trigger");
    let by_trigger = has_cadence && runs_by_trigger(row, notes)?;
    let on_value = is_link && is_on_value(row, notes);
    let mut given = PropertyValues::new();
    for property in all {
        let cell = match property.key {
            "mode" if on_value => Some("On Interval"),
            "trigger.when" if on_value => {
                cell_of(row, property).or(Some("While Trigger Comparison True"))
            }
            "trigger.scan_rate_ms" if on_value => {
                cell_of(row, property).or(row.cell(&["updaterate"]))
            }
            "trigger" | "complete" if !by_trigger => None,
            "rate_ms" if by_trigger => None,
            _ => cell_of(row, property),
        };
        let Some(cell) = cell else {
            // A blank is Kepware's default of 0, but a String trigger may be compared with "".
            let is_compared =
                property.key == "trigger.value" && row.cell(&["triggertag"]).is_some();
            if is_compared
                && ["value", "triggervalue"]
                    .iter()
                    .any(|title| row.has_empty_text(title))
            {
                given.push((property, json!("")));
            }
            continue;
        };
        let value = match property.value_type {
            ValueType::Whole(_) if has_cadence && property.key == "rate_ms" => {
                Some(rate_with_units(row, cell)?)
            }
            ValueType::Scalar(_) => Some(scalar(row, property, cell)?),
            ValueType::Choice(..)
            | ValueType::Switch(_)
            | ValueType::DataType(_)
            | ValueType::Fixed(_) => choice(row, property, cell, notes),
            _ => Some(row.value(property, cell)?),
        };
        given.extend(value.map(|value| (property, value)));
    }
    Ok(given)
}

fn cell_of<'a>(row: &Row<'a>, property: &Property) -> Option<&'a str> {
    let older = OLDER_COLUMNS.iter().filter(|(key, _)| *key == property.key);
    let mut older = older.filter_map(|(_, title)| row.cell(&[title]));
    row.cell(&[&normalize_name(property.label)])
        .or_else(|| older.next())
}

fn runs_by_trigger(row: &Row, notes: &mut Notes) -> Result<bool, String> {
    let (by, trigger) = (
        row.cell(&["runby", "updateby", "insertby"]),
        row.cell(&["triggertag"]),
    );
    match by.map(normalize_name).as_deref() {
        Some("trigger") if trigger.is_none() => {
            Err("Trigger Tag is missing; add it, or choose Rate".to_owned())
        }
        Some("trigger") => Ok(true),
        Some("rate") => Ok(false),
        None => Ok(trigger.is_some() && row.cell(&["rate"]).is_none()),
        Some(_) => {
            let by = by.unwrap_or_default();
            row.correct(
                notes,
                &format!("\"{by}\" is neither Rate nor Trigger, and is set to Rate"),
            );
            Ok(false)
        }
    }
}

/// Older files have one mode for what are now two properties.
fn is_on_value(row: &Row, notes: &mut Notes) -> bool {
    let on_value = row
        .cell(&["linkmode", "triggermode"])
        .is_some_and(|mode| normalize_name(mode) == "onvalue");
    if on_value {
        row.correct(
            notes,
            "the older mode On Value is taken as On Interval, While Trigger Comparison True",
        );
    }
    on_value
}

fn rate_with_units(row: &Row, rate: &str) -> Result<Json, String> {
    let usual = if row.cell(&["rate"]).is_some() {
        "seconds"
    } else {
        "ms"
    };
    let units = row.cell(&["rateunits"]).unwrap_or(usual);
    let name = normalize_name(units);
    let is_named = |known: &&str| name == **known || name.strip_suffix('s') == Some(known);
    let (_, millis) = UNITS
        .iter()
        .find(|(names, _)| names.iter().any(is_named))
        .ok_or_else(|| {
            format!(
                "Rate Units must be milliseconds, seconds, minutes, hours or days, not \"{units}\""
            )
        })?;
    let count = row
        .notation
        .read(rate, *millis == 1.0)
        .map_err(|problem| format!("Rate {problem}"))?;
    Ok(json!((count * millis).round().min(f64::MAX)))
}

/// `None` leaves the default.
fn choice(row: &Row, property: &Property, cell: &str, notes: &mut Notes) -> Option<Json> {
    let signs: String = cell.chars().filter(|c| "<>=!".contains(*c)).collect();
    let word = match signs.as_str() {
        "" => cell,
        "=" => "==",
        "<>" => "!=",
        signs => signs,
    };
    let default = property.read(&Record::default());
    let parsed = property.parse(&json!(word)).ok();
    let parsed = parsed
        .filter(|value| !matches!(property.value_type, ValueType::Fixed(_)) || *value == default);
    if parsed.is_none() {
        let (label, default) = (property.label, property.label_of(&default));
        row.correct(
            notes,
            &format!("{label} \"{cell}\" is not valid here, and is set to {default}"),
        );
    }
    parsed
}

/// The value of a link may be for a String, so only a number in its one plain spelling becomes one.
fn scalar(row: &Row, property: &Property, cell: &str) -> Result<Json, String> {
    let plain = serde_json::from_str::<Json>(cell).ok();
    let plain = plain.filter(|value| {
        (value.is_number() || value.is_boolean()) && value.to_string().as_str() == cell
    });
    if property.key == "maximum" && !plain.as_ref().is_some_and(Json::is_u64) {
        let maximum = row.notation.read(cell, false);
        return maximum
            .map(Json::from)
            .map_err(|problem| format!("{} {problem}", property.label));
    }
    let with_comma = cell.contains(',') && row.notation.has_decimal_comma();
    let decimal = row.notation.read(cell, false).ok().filter(|_| with_comma);
    Ok(plain
        .or(decimal.map(Json::from))
        .unwrap_or_else(|| json!(cell)))
}
