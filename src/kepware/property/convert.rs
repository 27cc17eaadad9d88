//! Converts a property's value between Kepware's form and that of our files.

use serde_json::{Value as Json, json};

use crate::project::advanced::ELEMENT;
use crate::project::property::{ACCESS_OPTIONS, Options, Property, ValueType, type_code};
use crate::project::{SIMULATOR, UNIVERSAL_DEVICE};
use crate::store::{Field, ObjectKind, Record};
use crate::tag::{DataType, DeclaredType};

/// Each driver's name, and whether it is the simulator.
pub(crate) const DRIVERS: [(&str, bool); 2] = [(SIMULATOR, true), (UNIVERSAL_DEVICE, false)];

const DEFAULT_ENDS: [i64; 2] = [0, 1_000];
const ARRAY_CODES: i64 = 20;
pub(super) const DEFAULT_TYPE_CODE: i64 = -1;

impl Property {
    /// Those of one kind of object, in the order in which they are shown and stored.
    pub(crate) fn of(
        kind: ObjectKind,
        is_simulator: bool,
    ) -> impl Iterator<Item = &'static Self> + Clone {
        kind.schema(is_simulator).properties().iter()
    }

    /// Its value in `keys`, or else its default.
    pub(crate) fn read(&self, keys: &Record) -> Json {
        let field = keys.get(self.key);
        let word = || keys.text(self.key).unwrap_or_default().trim();
        let position = |options: Options| {
            let mut keys = options.iter().map(|option| option.key);
            keys.position(|key| key.eq_ignore_ascii_case(word()))
        };
        let plain = |default: Json| field.map_or(default, to_json);
        match self.value_type {
            ValueType::Text | ValueType::Verbatim | ValueType::Id => plain(json!("")),
            ValueType::Flag(default) => plain(json!(default)),
            ValueType::Whole(number) => plain(json!(number.default)),
            ValueType::Seconds(number, _) => {
                let millis = plain(json!(number.default)).as_f64();
                number_to_json(millis.unwrap_or_default() / 1_000.0)
            }
            ValueType::Port => plain(json!(0)),
            ValueType::Choice(options, default) => json!(position(options).unwrap_or(default)),
            ValueType::Word(options, default) => {
                json!(options[position(options).unwrap_or(default)].label)
            }
            ValueType::Access => json!(i32::from(field != Some(&Field::Flag(true)))),
            ValueType::DataType(default) => {
                let declared = DeclaredType::from_name(word()).map(declared_code);
                json!(
                    declared
                        .or(default.map(type_code))
                        .unwrap_or(DEFAULT_TYPE_CODE)
                )
            }
            ValueType::End(end) => match field {
                Some(Field::List(ends)) => ends.get(end).map(to_json).unwrap_or_default(),
                _ => json!(DEFAULT_ENDS[end]),
            },
            ValueType::Switch(options) if self.has_table(keys) => {
                json!(position(options).unwrap_or(1))
            }
            ValueType::Switch(_) => json!(0),
            ValueType::Presence => plain(json!(self.has_table(keys))),
            ValueType::Scalar(default) => plain(json!(default)),
            ValueType::Elements => keys.entries(self.key).map(element_to_json).collect(),
            ValueType::Constant(text) => json!(text),
            ValueType::Fixed(code) => json!(code),
        }
    }

    /// `value` has been through [`Property::parse`].
    pub(in crate::kepware) fn write(&self, keys: &mut Record, value: &Json) {
        let code = value.as_i64().unwrap_or_default();
        let word = |options: Options| options.get(code as usize).map(|option| option.key.into());
        let field = match self.value_type {
            ValueType::Text if value == "" && !self.is_required => None,
            ValueType::Port if code == 0 => None,
            ValueType::Seconds(..) => value
                .as_f64()
                .map(|s| Field::Whole((s * 1_000.0).round() as i64)),
            ValueType::Choice(options, _) | ValueType::Switch(options) => word(options),
            ValueType::Word(options, _) => {
                let named = options.iter().find(|option| value == option.label);
                named.map(|option| option.key.into())
            }
            ValueType::Access => Some(Field::Flag(code == 0)),
            ValueType::DataType(_) => {
                type_of_code(code).map(|known| Field::Text(known.to_string()))
            }
            ValueType::End(end) => {
                let mut ends = match keys.get(self.key) {
                    Some(Field::List(ends)) if ends.len() == 2 => ends.clone(),
                    _ => DEFAULT_ENDS.map(Field::Whole).to_vec(),
                };
                ends.splice(end..=end, to_field(value));
                Some(Field::List(ends))
            }
            ValueType::Elements => {
                let elements = value.as_array().into_iter().flatten();
                Some(Field::List(elements.map(element_to_field).collect()))
            }
            ValueType::Constant(_) | ValueType::Fixed(_) => return,
            _ => to_field(value),
        };
        match field {
            Some(field) => keys.set(self.key, field),
            None => drop(keys.remove(self.key)),
        }
    }

    /// A choice or a type as people know it.
    pub(in crate::kepware) fn label_of(&self, value: &Json) -> String {
        let code = value.as_i64().unwrap_or_default();
        match self.value_type {
            ValueType::Choice(options, _) | ValueType::Switch(options) => options
                .get(code as usize)
                .map_or("", |option| option.label)
                .to_owned(),
            _ => type_of_code(code).map_or("Default".to_owned(), |known| known.to_string()),
        }
    }

    /// Whether it belongs to a scaling or a trigger that is off.
    pub(in crate::kepware) fn is_switched_off(&self, keys: &Record) -> bool {
        let switch = self.condition.map_or(self, |condition| condition.on);
        matches!(switch.value_type, ValueType::Switch(_)) && switch.read(keys) == 0
    }

    /// Whether it is switched off, and has no value of its own that a file would have to keep.
    pub(in crate::kepware) fn is_unused(&self, keys: &Record) -> bool {
        self.is_switched_off(keys)
            && (!self.has_table(keys) || self.read(keys) == self.read(&Record::default()))
    }

    /// Whether the inner table that holds its key is there.
    fn has_table(&self, keys: &Record) -> bool {
        self.key.contains('.') && keys.get(self.outer_key()).is_some()
    }
}

impl ValueType {
    /// Each of Kepware's numbers for a type that has a list of them, with its label.
    pub(in crate::kepware) fn options(self) -> Option<Vec<(i64, String)>> {
        let numbered = |options: Options| {
            (0..)
                .zip(options.iter().map(|option| option.label.to_owned()))
                .collect()
        };
        Some(match self {
            Self::Choice(options, _) | Self::Switch(options) => numbered(options),
            Self::Access => numbered(ACCESS_OPTIONS),
            Self::DataType(_) => {
                let types = (0..2 * ARRAY_CODES)
                    .filter_map(|code| Some((code, type_of_code(code)?.to_string())));
                [(DEFAULT_TYPE_CODE, "Default".to_owned())]
                    .into_iter()
                    .chain(types)
                    .collect()
            }
            _ => return None,
        })
    }
}

pub(super) fn declared_code(declared: DeclaredType) -> i64 {
    type_code(declared.element) + if declared.is_array { ARRAY_CODES } else { 0 }
}

pub(super) fn type_of_code(code: i64) -> Option<DeclaredType> {
    let both = |element| [false, true].map(|is_array| DeclaredType { element, is_array });
    DataType::ALL
        .into_iter()
        .flat_map(both)
        .find(|declared| declared_code(*declared) == code)
}

/// A whole number always as an integer, so that equal numbers compare equal.
pub(super) fn number_to_json(number: f64) -> Json {
    if number.fract() == 0.0 && number.abs() < 1e15 {
        return json!(number as i64);
    }
    json!(number)
}

fn to_json(field: &Field) -> Json {
    match field {
        Field::Text(text) => json!(text),
        Field::Whole(whole) => json!(whole),
        Field::Real(real) => number_to_json(*real),
        Field::Flag(flag) => json!(flag),
        Field::List(_) | Field::Table(_) => Json::Null,
    }
}

fn to_field(value: &Json) -> Option<Field> {
    match value {
        Json::String(text) => Some(text.as_str().into()),
        Json::Bool(flag) => Some(Field::Flag(*flag)),
        // TOML's integers are signed, and a real would lose digits.
        Json::Number(number) if number.is_u64() && !number.is_i64() => {
            Some(Field::Text(number.to_string()))
        }
        _ => value
            .as_i64()
            .map(Field::Whole)
            .or(value.as_f64().map(Field::Real)),
    }
}

pub(super) fn element_to_json(element: &Record) -> Json {
    ELEMENT
        .iter()
        .map(|property| (property.name, property.read(element)))
        .collect()
}

fn element_to_field(element: &Json) -> Field {
    let mut keys = Record::default();
    for property in ELEMENT.iter() {
        if element[property.name] != property.read(&keys) {
            property.write(&mut keys, &element[property.name]);
        }
    }
    Field::Table(keys)
}
