//! Sets several properties of one object at once, since some of them depend on others.

use serde_json::{Value as Json, json};

use super::convert::number_to_json;
use crate::kepware::ValidationError;
use crate::project::MAX_DESCRIPTION_CHARS;
use crate::project::property::{Property, ValueType};
use crate::store::Record;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Leniency {
    /// For a request, whose sender can be told.
    Strict,
    /// For a file: a number that is out of range, or a long description, is corrected.
    Correcting,
}

#[derive(Default)]
pub(in crate::kepware) struct Assignment {
    /// Each continues a sentence that starts with its property.
    pub corrected: Vec<(&'static Property, String)>,
    /// Given, but without effect beside the others; as a rate is beside a trigger.
    pub idle: Vec<(&'static Property, Json)>,
}

/// A value that does not change is not written, so a file keeps its spelling and its defaults.
pub(in crate::kepware) fn assign(
    all: impl Iterator<Item = &'static Property> + Clone,
    keys: &mut Record,
    mut given: Vec<(&'static Property, Json)>,
    leniency: Leniency,
) -> Result<Assignment, ValidationError> {
    let mut assignment = Assignment::default();
    let (mut wanted, mut gate) = (Vec::with_capacity(given.len()), None);
    let mut blanks = Vec::new();
    for property in all.clone() {
        let reject = |problem| ValidationError::new(property.name, problem);
        let is_absent = property.is_required && keys.get(property.key).is_none();
        let found = given
            .iter_mut()
            .rfind(|(named, _)| named.name == property.name);
        let found = found.map(|(_, value)| value.take());
        // A request names only what it changes, but a file says all that there is.
        let is_blank = found
            .as_ref()
            .map_or(leniency == Leniency::Correcting, Json::is_null);
        blanks.extend(is_blank.then_some(property));
        if let Some(value) = found.filter(|value| {
            !value.is_null() || matches!(property.value_type, ValueType::Scalar(None))
        }) {
            let mut value = property.parse(&value).map_err(reject)?;
            if is_absent
                || matches!(property.value_type, ValueType::Verbatim)
                || value != property.read(keys)
            {
                let correction = correct(property, &mut value, leniency).map_err(reject)?;
                assignment
                    .corrected
                    .extend(correction.map(|text| (property, text)));
                property.write(keys, &value);
            }
            wanted.push((property, value));
        } else if is_absent {
            return Err(reject("is missing; add it".to_owned()));
        }
        if matches!(
            property.value_type,
            ValueType::Switch(_) | ValueType::Presence
        ) {
            gate = Some((property, property.read(keys)));
        }
    }
    // Setting a key of a table has made the table, which must not switch it on.
    if let Some((gate, position)) = gate.filter(|(gate, position)| gate.read(keys) != *position) {
        gate.write(keys, &position);
    }
    complete(all.clone(), keys);
    for blank in blanks.into_iter().filter(|blank| is_needed(blank, keys)) {
        let correction = format!("is blank, and is set to {}", blank.read(keys));
        assignment.corrected.push((blank, correction));
    }
    let displaced = remove_displaced(all, keys);
    wanted.retain(|(property, value)| property.read(keys) != *value);
    let is_not_given =
        |(gone, _): &(&Property, _)| !wanted.iter().any(|(own, _)| own.name == gone.name);
    assignment.corrected.extend(displaced.filter(is_not_given));
    assignment.idle = wanted;
    Ok(assignment)
}

/// Brings a value into range, and says so. Without leniency that is left to the file's reader.
fn correct(
    property: &Property,
    value: &mut Json,
    leniency: Leniency,
) -> Result<Option<String>, String> {
    let amount = value.as_f64().unwrap_or_default();
    let (number, unit) = match (property.value_type, leniency) {
        (ValueType::Seconds(_, most), Leniency::Strict)
            if !(0.05..=most.into()).contains(&amount) =>
        {
            return Err(format!("must be from 1 to {most}, not {value}"));
        }
        (_, Leniency::Strict) => return Ok(None),
        (ValueType::Whole(number), _) => (number, 1.0),
        (ValueType::Seconds(number, _), _) => (number, 1_000.0),
        _ if property.key == "description" => return Ok(shorten(value)),
        _ => return Ok(None),
    };
    let [low, high] = [number.min, number.max].map(|end| f64::from(end) / unit);
    if (low..=high).contains(&amount) {
        return Ok(None);
    }
    let given = std::mem::replace(value, number_to_json(amount.clamp(low, high)));
    let unit = if unit == 1.0 && property.key.ends_with("_ms") {
        " ms"
    } else {
        ""
    };
    Ok(Some(format!(
        "{given}{unit} is out of range, and is set to {value}{unit}"
    )))
}

fn shorten(description: &mut Json) -> Option<String> {
    let text = description.as_str()?;
    let (end, _) = text.char_indices().nth(MAX_DESCRIPTION_CHARS)?;
    *description = json!(text[..end]);
    Some(format!("is cut to {MAX_DESCRIPTION_CHARS} characters"))
}

/// Kepware keeps every property at all times. A file has just those that are in use.
fn complete(all: impl Iterator<Item = &'static Property>, keys: &mut Record) {
    for property in all {
        if is_needed(property, keys) && keys.get(property.key).is_none() {
            property.write(keys, &property.read(keys));
        }
    }
}

/// Whether a file must hold it, although Kepware has a default: a scaling's end, a trigger's value.
fn is_needed(property: &Property, keys: &Record) -> bool {
    matches!(
        property.value_type,
        ValueType::End(_) | ValueType::Scalar(Some(_))
    ) && !property.is_switched_off(keys)
}

/// A tag runs by a rate, or by a trigger with its complete tag. A file holds only the one in use.
fn remove_displaced(
    mut all: impl Iterator<Item = &'static Property>,
    keys: &mut Record,
) -> Option<(&'static Property, String)> {
    let (key, why) = match keys.text("trigger") {
        Some(_) => ("rate_ms", "a trigger takes its place"),
        None => ("complete", "there is no trigger"),
    };
    let removed = keys.remove(key)?;
    let property = all.find(|property| property.key == key)?;
    Some((property, format!("{removed} is removed, since {why}")))
}
