//! The fields of the console's forms. Their names and values are those of the Configuration API.

use serde::Serialize;
use serde_json::{Value as Json, json};

use super::convert::{DEFAULT_TYPE_CODE, type_of_code};
use crate::project::advanced::ELEMENT;
use crate::project::property::{ACCESS_OPTIONS, Condition, Input, Options, Property, ValueType};
use crate::project::{SIMULATOR, UNIVERSAL_DEVICE};
use crate::store::{ObjectKind, Record};

#[derive(Serialize)]
pub(crate) struct ConsoleField {
    name: &'static str,
    title: &'static str,
    help: &'static str,
    input: &'static str,
    /// Null if the field starts empty.
    default: Json,
    required: bool,
    wide: bool,
    section: Option<&'static str>,
    /// The only driver that has it.
    driver: Option<&'static str>,
    /// It is shown only while another field is set, or has a given value.
    when: Option<Json>,
    range: Option<[f64; 2]>,
    options: Vec<Json>,
    /// Of each entry, if it is a list.
    fields: Vec<Self>,
}

/// Those of every driver, in the order of the form.
pub(crate) fn console_fields(kind: ObjectKind) -> Vec<ConsoleField> {
    // A device has its channel's driver.
    let is_shown = |property: &&Property| match property.value_type {
        ValueType::Constant(_) => kind == ObjectKind::Channel,
        _ => property.input != Input::Hidden,
    };
    let [of_profile, of_simulator] = [false, true]
        .map(|is_simulator| Vec::from_iter(Property::of(kind, is_simulator).filter(is_shown)));
    let lacks = |all: &[&Property], one: &Property| all.iter().all(|own| own.name != one.name);
    let mut all = Vec::new();
    for &property in &of_profile {
        let driver = lacks(&of_simulator, property).then_some(UNIVERSAL_DEVICE);
        all.push((property, driver));
    }
    let simulator_only = of_simulator.iter().filter(|own| lacks(&of_profile, own));
    all.extend(simulator_only.map(|&property| (property, Some(SIMULATOR))));
    // The fields that come and go, or grow, are last, so that they do not move the others.
    all.sort_by_key(|(property, _)| {
        let is_list = matches!(property.value_type, ValueType::Elements);
        (property.section, is_list, property.condition.is_some())
    });
    let fields = all.into_iter().map(|(property, driver)| ConsoleField {
        driver,
        ..ConsoleField::of(property)
    });
    fields.collect()
}

impl ConsoleField {
    fn of(property: &Property) -> Self {
        let default = match property.value_type {
            // A port of 0 stands for none, and the user must choose a profile or a value to compare with.
            ValueType::Port | ValueType::Scalar(_) | ValueType::Id => Json::Null,
            _ => property.read(&Record::default()),
        };
        let range = match property.value_type {
            ValueType::Whole(number) => Some([number.min, number.max].map(f64::from)),
            ValueType::Seconds(number, _) => {
                Some([number.min, number.max].map(|ms| f64::from(ms) / 1e3))
            }
            ValueType::Port => Some([0.0, u16::MAX.into()]),
            _ => None,
        };
        let fields = match property.value_type {
            ValueType::Elements => ELEMENT.iter().map(Self::of).collect(),
            _ => Vec::new(),
        };
        Self {
            name: property.name,
            title: property.title,
            help: property.help,
            input: input(property),
            default,
            required: property.example.is_some(),
            wide: property.is_wide,
            section: property.section.title(),
            driver: None,
            when: property.condition.map(condition),
            range,
            options: options(property),
            fields,
        }
    }
}

fn input(property: &Property) -> &'static str {
    match (property.value_type, property.input) {
        (_, Input::Multiline) => "lines",
        (_, Input::TagName) => "tag",
        (_, Input::FolderName) => "folder",
        (_, Input::Expression) => "expression",
        (ValueType::Text | ValueType::Verbatim, _) => "text",
        (ValueType::Id, _) => "profile",
        (ValueType::Flag(_) | ValueType::Presence, _) => "flag",
        (
            ValueType::Whole(_)
            | ValueType::Seconds(..)
            | ValueType::Port
            | ValueType::End(_)
            | ValueType::Fixed(_),
            _,
        ) => "number",
        (
            ValueType::Choice(..) | ValueType::Word(..) | ValueType::Switch(_) | ValueType::Access,
            _,
        ) => "choice",
        (ValueType::DataType(_), _) => "type",
        (ValueType::Constant(_), _) => "driver",
        (ValueType::Scalar(_), _) => "scalar",
        (ValueType::Elements, _) => "list",
    }
}

fn condition(Condition { on, equals }: Condition) -> Json {
    let value = match equals {
        Some("") => Some(json!("")),
        _ => equals.and_then(|key| on.parse(&json!(key)).ok().map(|value| json!(value))),
    };
    json!({"name": on.name, "equals": value})
}

fn options(property: &Property) -> Vec<Json> {
    let option = |value: Json, title: &str| json!({"value": value, "title": title});
    let numbered = |options: Options| {
        let numbered = options.iter().enumerate();
        Vec::from_iter(numbered.map(|(code, own)| option(json!(code), own.help)))
    };
    match property.value_type {
        ValueType::Choice(options, _) | ValueType::Switch(options) => numbered(options),
        ValueType::Access => numbered(ACCESS_OPTIONS),
        ValueType::Word(options, _) => {
            Vec::from_iter(options.iter().map(|own| option(json!(own.label), own.help)))
        }
        ValueType::Constant(_) => vec![
            option(json!(UNIVERSAL_DEVICE), "A profile"),
            option(json!(SIMULATOR), "The simulator"),
        ],
        ValueType::DataType(_) => {
            let all = property.value_type.options().into_iter().flatten();
            let allowed = all.filter(|(code, _)| allows_type(property.input, *code));
            Vec::from_iter(allowed.map(|(code, name)| match code {
                DEFAULT_TYPE_CODE => option(json!(code), "The driver's choice"),
                _ => option(json!(code), &name),
            }))
        }
        _ => Vec::new(),
    }
}

fn allows_type(input: Input, code: i64) -> bool {
    let scalar = type_of_code(code).filter(|known| !known.is_array);
    match input {
        Input::NumericType => scalar.is_some_and(|known| known.element.is_numeric()),
        Input::ScalarType => scalar.is_some(),
        _ => true,
    }
}
