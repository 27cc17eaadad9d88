//! How a property's value in Kepware's terms stands to its key's in ours.

use serde_json::{Value as Json, json};

use super::{ELEMENT, Property, advanced, connectivity};
use crate::project::numbers::Number;
use crate::store::{Field, Record};
use crate::tag::{DataType, DeclaredType};

/// Kepware's label and our word for each, in the order of Kepware's numbers.
pub(in crate::kepware) type Options = &'static [(&'static str, &'static str)];

#[derive(Clone, Copy)]
pub(in crate::kepware) enum Form {
    /// Empty stands for absent.
    Text,
    /// Text that is stored even if it is empty.
    Verbatim,
    /// A profile's ID, or its name.
    Id,
    /// With its default.
    Flag(bool),
    Whole(&'static Number),
    /// Stored as milliseconds. With the most that Kepware takes.
    Seconds(&'static Number, u32),
    /// 0 stands for absent.
    Port,
    /// With the number of its default.
    Choice(Options, usize),
    /// One of our own words; the first is the default.
    Word(&'static [&'static str]),
    /// 0 for read-only, 1 for read and write.
    Access,
    /// With its default, unless the driver chooses.
    DataType(Option<DataType>),
    /// The low (0) or the high (1) end of a range.
    End(usize),
    /// A choice whose first option turns the table with its key off, as its absence does.
    Switch(Options),
    /// A flag that is true by default, but false if the table with its key is absent.
    Presence,
    /// A number, a Boolean or text. With its default, if it must have a value.
    Scalar(Option<i64>),
    Elements,
    /// Not stored, and any other value is refused.
    Constant(&'static str),
    /// Not stored, and any other value has no effect.
    Fixed(i64),
}

const SWITCHES: &[Property] = &[connectivity::SCALING, advanced::TRIGGER_TYPE];
const DEFAULT_ENDS: [i64; 2] = [0, 1_000];
const ARRAY_CODES: i64 = 20;
pub(super) const DEFAULT_TYPE_CODE: i64 = -1;

impl Property {
    /// Its value in `keys`, or else its default.
    pub(crate) fn read(&self, keys: &Record) -> Json {
        let field = keys.get(self.key);
        let word = || keys.text(self.key).unwrap_or_default().trim();
        let position = |options: Options| {
            let mut words = options.iter().map(|(_, word)| word);
            words.position(|known| known.eq_ignore_ascii_case(word()))
        };
        let plain = |default: Json| field.map_or(default, to_json);
        match self.form {
            Form::Text | Form::Verbatim | Form::Id => plain(json!("")),
            Form::Flag(default) => plain(json!(default)),
            Form::Whole(number) => plain(json!(number.default)),
            Form::Seconds(number, _) => {
                let millis = plain(json!(number.default)).as_f64();
                number_to_json(millis.unwrap_or_default() / 1_000.0)
            }
            Form::Port => plain(json!(0)),
            Form::Choice(options, default) => json!(position(options).unwrap_or(default)),
            Form::Word(words) if field.is_none() => json!(words.first()),
            Form::Word(_) => json!(word().to_ascii_lowercase()),
            Form::Access => json!(i32::from(field != Some(&Field::Flag(true)))),
            Form::DataType(default) => {
                let declared = DeclaredType::from_name(word()).map(declared_code);
                json!(
                    declared
                        .or(default.map(type_code))
                        .unwrap_or(DEFAULT_TYPE_CODE)
                )
            }
            Form::End(end) => match field {
                Some(Field::List(ends)) => ends.get(end).map(to_json).unwrap_or_default(),
                _ => json!(DEFAULT_ENDS[end]),
            },
            Form::Switch(options) if self.has_table(keys) => json!(position(options).unwrap_or(1)),
            Form::Switch(_) => json!(0),
            Form::Presence => plain(json!(self.has_table(keys))),
            Form::Scalar(default) => plain(json!(default)),
            Form::Elements => keys.entries(self.key).map(element_to_json).collect(),
            Form::Constant(text) => json!(text),
            Form::Fixed(code) => json!(code),
        }
    }

    /// `value` has been through [`Property::parse`].
    pub(in crate::kepware) fn write(&self, keys: &mut Record, value: &Json) {
        let code = value.as_i64().unwrap_or_default();
        let word = |options: Options| options.get(code as usize).map(|(_, word)| (*word).into());
        let field = match self.form {
            Form::Text if value == "" && !self.is_required => None,
            Form::Port if code == 0 => None,
            Form::Seconds(..) => value
                .as_f64()
                .map(|s| Field::Whole((s * 1_000.0).round() as i64)),
            Form::Choice(options, _) | Form::Switch(options) => word(options),
            Form::Access => Some(Field::Flag(code == 0)),
            Form::DataType(_) => type_of_code(code).map(|known| Field::Text(known.to_string())),
            Form::End(end) => {
                let mut ends = match keys.get(self.key) {
                    Some(Field::List(ends)) if ends.len() == 2 => ends.clone(),
                    _ => DEFAULT_ENDS.map(Field::Whole).to_vec(),
                };
                ends.splice(end..=end, to_field(value));
                Some(Field::List(ends))
            }
            Form::Elements => {
                let elements = value.as_array().into_iter().flatten();
                Some(Field::List(elements.map(element_to_field).collect()))
            }
            Form::Constant(_) | Form::Fixed(_) => return,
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
        match self.form {
            Form::Choice(options, _) | Form::Switch(options) => options
                .get(code as usize)
                .map_or("", |(label, _)| label)
                .to_owned(),
            _ => type_of_code(code).map_or("Default".to_owned(), |known| known.to_string()),
        }
    }

    /// Whether it belongs to a scaling or a trigger that is off.
    pub(in crate::kepware) fn is_switched_off(&self, keys: &Record) -> bool {
        let is_own = |switch: &&Self| self.key.contains('.') && switch.table() == self.table();
        let switch = SWITCHES.iter().find(is_own);
        switch.is_some_and(|switch| switch.read(keys) == 0)
    }

    /// Whether it is switched off, and has no value of its own that a file would have to keep.
    pub(in crate::kepware) fn is_unused(&self, keys: &Record) -> bool {
        self.is_switched_off(keys)
            && (!self.has_table(keys) || self.read(keys) == self.read(&Record::default()))
    }

    /// Whether the inner table that holds its key is there.
    fn has_table(&self, keys: &Record) -> bool {
        self.key.contains('.') && keys.get(self.table()).is_some()
    }

    fn table(&self) -> &'static str {
        self.key.split('.').next().unwrap_or_default()
    }
}

impl Form {
    /// Each of Kepware's numbers for a form that has a list of them, with its label.
    pub(in crate::kepware) fn options(self) -> Option<Vec<(i64, String)>> {
        let numbered = |options: Options| {
            (0..)
                .zip(options.iter().map(|(label, _)| (*label).to_owned()))
                .collect()
        };
        Some(match self {
            Self::Choice(options, _) | Self::Switch(options) => numbered(options),
            Self::Access => numbered(&[("Read Only", ""), ("Read/Write", "")]),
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

pub(in crate::kepware) const fn type_code(data_type: DataType) -> i64 {
    match data_type {
        DataType::String => 0,
        DataType::Boolean => 1,
        DataType::Char => 2,
        DataType::Byte => 3,
        DataType::Short => 4,
        DataType::Word => 5,
        DataType::Long => 6,
        DataType::DWord => 7,
        DataType::Float => 8,
        DataType::Double => 9,
        DataType::Bcd => 10,
        DataType::Lbcd => 11,
        DataType::Date => 12,
        DataType::LLong => 13,
        DataType::QWord => 14,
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
    for property in ELEMENT {
        if element[property.name] != property.read(&keys) {
            property.write(&mut keys, &element[property.name]);
        }
    }
    Field::Table(keys)
}
