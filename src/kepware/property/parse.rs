//! A property's value as it was sent or typed, into the one way that it is shown.

use serde_json::{Value as Json, json};
use uuid::Uuid;

use super::assign::{Leniency, assign};
use super::convert::{
    DEFAULT_TYPE_CODE, declared_code, element_to_json, number_to_json, type_of_code,
};
use crate::project::advanced::ELEMENT;
use crate::project::property::{ACCESS_OPTIONS, Options, Property, ValueType};
use crate::store::Record;
use crate::tag::DeclaredType;

impl Property {
    /// Takes a choice by its number or its label, and a number or a flag as text too.
    /// The error continues a sentence that starts with the property.
    pub(in crate::kepware) fn parse(&self, given: &Json) -> Result<Json, String> {
        let text = given.as_str();
        let parsed = match self.value_type {
            ValueType::Text if given.is_number() && self.key != "name" => {
                Some(json!(given.to_string()))
            }
            ValueType::Text | ValueType::Verbatim => text.map(Json::from),
            ValueType::Id => text.map(|id| match Uuid::parse_str(id.trim()) {
                Ok(id) => json!(id.to_string()),
                Err(_) => json!(id),
            }),
            ValueType::Flag(_) | ValueType::Presence => flag(given).map(Json::from),
            ValueType::Whole(_) | ValueType::Port => whole(given).map(Json::from),
            ValueType::Seconds(..) | ValueType::End(_) => real(given).map(number_to_json),
            ValueType::Switch(_) if text.is_some_and(|text| normalize_name(text).is_empty()) => {
                Some(json!(0))
            }
            ValueType::Choice(options, _) | ValueType::Switch(options) => {
                option(options, given).map(Json::from)
            }
            ValueType::Word(options, _) => text
                .and_then(|text| option_named(options, text))
                .map(|at| json!(options[at].label)),
            ValueType::Access => option(ACCESS_OPTIONS, given).map(Json::from),
            ValueType::DataType(default) => data_type(given).map(|code| match default {
                Some(_) if code == DEFAULT_TYPE_CODE => self.read(&Record::default()),
                _ => json!(code),
            }),
            ValueType::Fixed(_) => whole(given).or_else(|| data_type(given)).map(Json::from),
            ValueType::Scalar(None) if text == Some("") => Some(Json::Null),
            ValueType::Scalar(_) if given.is_f64() => real(given).map(number_to_json),
            ValueType::Scalar(_) => {
                Some(given.clone()).filter(|_| !given.is_array() && !given.is_object())
            }
            ValueType::Elements => given
                .as_array()
                .map(|all| all.iter().map(element).collect())
                .transpose()?,
            ValueType::Constant(own) => text
                .filter(|text| normalize_name(text) == normalize_name(own))
                .map(|_| json!(own)),
        };
        parsed.ok_or_else(|| {
            let shown: String = given.to_string().chars().take(80).collect();
            format!("must be {}, not {shown}", self.wanted())
        })
    }

    fn wanted(&self) -> String {
        if let Some(options) = self.value_type.options() {
            let plain = options
                .iter()
                .filter(|(_, label)| !label.ends_with("Array"));
            let listed: Vec<_> = plain
                .map(|(code, label)| format!("{label} ({code})"))
                .collect();
            let arrays = if listed.len() < options.len() {
                ", or an array of one (add 20)"
            } else {
                ""
            };
            return format!("one of {}{arrays}", listed.join(", "));
        }
        match self.value_type {
            ValueType::Flag(_) | ValueType::Presence => "true or false (1 or 0)".to_owned(),
            ValueType::Whole(_) | ValueType::Port | ValueType::Fixed(_) => {
                "a whole number".to_owned()
            }
            ValueType::Seconds(..) | ValueType::End(_) => "a number".to_owned(),
            ValueType::Word(options, _) => {
                let words = Vec::from_iter(options.iter().map(|option| option.label));
                format!("\"{}\"", words.join("\" or \""))
            }
            ValueType::Scalar(_) => "a number, true, false or text".to_owned(),
            ValueType::Elements => "a list of objects".to_owned(),
            ValueType::Constant(own) => format!("\"{own}\" here"),
            _ => "text".to_owned(),
        }
    }
}

/// Without what two people would write differently: letter case, spaces and punctuation.
pub(in crate::kepware) fn normalize_name(text: &str) -> String {
    let telling = text
        .chars()
        .filter(|c| c.is_alphanumeric() || "<>=!".contains(*c));
    telling.flat_map(char::to_lowercase).collect()
}

fn flag(given: &Json) -> Option<bool> {
    match (given.as_str().map(normalize_name).as_deref(), whole(given)) {
        (Some("true" | "yes"), _) | (_, Some(1)) => Some(true),
        (Some("false" | "no"), _) | (_, Some(0)) => Some(false),
        _ => given.as_bool(),
    }
}

fn real(given: &Json) -> Option<f64> {
    let real = given
        .as_f64()
        .or_else(|| given.as_str()?.trim().parse().ok());
    real.filter(|real| real.is_finite())
}

fn whole(given: &Json) -> Option<i64> {
    real(given)
        .filter(|real| real.fract() == 0.0)
        .map(|real| real as i64)
}

fn option(options: Options, given: &Json) -> Option<usize> {
    if let Some(code) = whole(given) {
        return usize::try_from(code)
            .ok()
            .filter(|code| *code < options.len());
    }
    option_named(options, given.as_str()?)
}

fn option_named(options: Options, name: &str) -> Option<usize> {
    let name = normalize_name(name);
    let mut options = options.iter();
    options.position(|option| {
        normalize_name(option.label) == name || normalize_name(option.key) == name
    })
}

fn data_type(given: &Json) -> Option<i64> {
    if let Some(code) = whole(given) {
        return (code == DEFAULT_TYPE_CODE || type_of_code(code).is_some()).then_some(code);
    }
    match normalize_name(given.as_str()?).as_str() {
        "default" => Some(DEFAULT_TYPE_CODE),
        name => DeclaredType::from_name(name).map(declared_code),
    }
}

fn element(given: &Json) -> Result<Json, String> {
    let find = |property: &'static Property| Some((property, given.get(property.name)?.clone()));
    let given: Vec<_> = ELEMENT.iter().filter_map(find).collect();
    let mut keys = Record::default();
    let assigned = assign(ELEMENT.iter(), &mut keys, given, Leniency::Strict);
    assigned.map_err(|rejection| format!("has an element whose {rejection}"))?;
    Ok(element_to_json(&keys))
}
