//! The types that a property can have. Each of these functions starts a row.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::choice::Choice;
use super::definition::{Input, Number, Property, ValueType};
use super::setting::{Parse, Setting};
use crate::project::reader::Item;
use crate::tag::{DataType, DeclaredType, ScanRate, Value};

/// Empty by default.
pub(in crate::project) const fn text<T: Default + for<'a> From<&'a str>>(
    key: &'static str,
) -> Setting<T> {
    custom(key, ValueType::Text, |item, _| item.text().map(T::from))
}

pub(in crate::project) const fn flag(key: &'static str, default: bool) -> Setting<bool> {
    let is_on = |property: &Property| matches!(property.value_type, ValueType::Flag(true));
    Setting::new(key, ValueType::Flag(default), |item, _| item.flag(), is_on)
}

pub(in crate::project) const fn whole(
    key: &'static str,
    range: RangeInclusive<u32>,
    default: u32,
) -> Setting<u32> {
    let value_type = ValueType::Whole(number(range, default));
    Setting::new(key, value_type, in_range, |property| {
        property.number().default
    })
}

pub(in crate::project) const fn millis(
    key: &'static str,
    range: RangeInclusive<u32>,
    default: u32,
) -> Setting<Duration> {
    duration(key, ValueType::Whole(number(range, default)))
}

/// Milliseconds in the file, for which Kepware has seconds, and takes at most `most_seconds`.
pub(in crate::project) const fn seconds(
    key: &'static str,
    range_ms: RangeInclusive<u32>,
    default_ms: u32,
    most_seconds: u32,
) -> Setting<Duration> {
    let value_type = ValueType::Seconds(number(range_ms, default_ms), most_seconds);
    duration(key, value_type)
}

/// The value is in bytes.
pub(in crate::project) const fn mebibytes(
    key: &'static str,
    range: RangeInclusive<u32>,
    default: u32,
) -> Setting<usize> {
    Setting::new(
        key,
        ValueType::Whole(number(range, default)),
        |item, property| Ok((in_range(item, property)? as usize) << 20),
        |property| (property.number().default as usize) << 20,
    )
}

pub(in crate::project) const fn scan_rate(key: &'static str, default_ms: u32) -> Setting<ScanRate> {
    Setting::new(
        key,
        ValueType::Whole(number(ScanRate::RANGE_MS, default_ms)),
        |item, property| in_range(item, property).map(ScanRate::from_millis),
        |property| ScanRate::from_millis(property.number().default),
    )
}

pub(in crate::project) const fn port<T: Default + From<u16>>(key: &'static str) -> Setting<T> {
    custom(key, ValueType::Port, |item, _| {
        let port = item.whole(1..=u16::MAX.into())?;
        Ok(T::from(port as u16))
    })
}

pub(in crate::project) const fn choice<T: Choice>(key: &'static str) -> Setting<T> {
    one_of(key, ValueType::Choice(T::OPTIONS, T::DEFAULT_INDEX))
}

/// A choice that the API gives by name, not by number.
pub(in crate::project) const fn word<T: Choice>(key: &'static str) -> Setting<T> {
    one_of(key, ValueType::Word(T::OPTIONS, T::DEFAULT_INDEX))
}

/// A choice in an inner table, whose first option turns that table off.
pub(in crate::project) const fn switch<T: Choice>(key: &'static str) -> Setting<T> {
    one_of(key, ValueType::Switch(T::OPTIONS))
}

/// The `enabled` of an inner table, which is off if it is absent.
pub(in crate::project) const fn table_enabled(key: &'static str) -> Setting<bool> {
    Setting::new(key, ValueType::Presence, |item, _| item.flag(), |_| true)
}

/// A number, a Boolean or text.
pub(in crate::project) const fn scalar(
    key: &'static str,
    default_in_api: Option<i64>,
) -> Setting<Option<Value>> {
    let value_type = ValueType::Scalar(default_in_api);
    custom(key, value_type, |item, _| item.scalar().map(Some))
}

/// The full name of a tag.
pub(in crate::project) const fn tag_name<T: Default + From<String>>(
    key: &'static str,
) -> Setting<T> {
    let parse: Parse<T> = |item, _| match item.text()? {
        blank if blank.trim().is_empty() => {
            Err("must be a tag's full name, like \"Line1.PLC.Level\"".to_owned())
        }
        name => Ok(name.to_owned().into()),
    };
    custom(key, ValueType::Text, parse).input(Input::TagName)
}

/// The type of a single value, not of an array.
pub(in crate::project) const fn scalar_type(
    key: &'static str,
    default: DataType,
) -> Setting<DataType> {
    let value_type = ValueType::DataType(Some(default));
    Setting::new(key, value_type, allowed_type, default_type).input(Input::ScalarType)
}

pub(in crate::project) const fn numeric_type(
    key: &'static str,
    default: DataType,
) -> Setting<DataType> {
    scalar_type(key, default).input(Input::NumericType)
}

/// A property that Kepware's clients expect, but that has only one value here.
pub(in crate::project) const fn not_stored(value_type: ValueType) -> Setting<()> {
    custom("", value_type, |_, _| Ok(())).input(Input::Hidden)
}

/// A property with a parser of its own, whose default is that of `T`.
pub(in crate::project) const fn custom<T: Default>(
    key: &'static str,
    value_type: ValueType,
    parse: Parse<T>,
) -> Setting<T> {
    Setting::new(key, value_type, parse, |_| T::default())
}

const fn one_of<T: Choice>(key: &'static str, value_type: ValueType) -> Setting<T> {
    custom(key, value_type, |item, _| item.choice(T::BY_KEY))
}

const fn duration(key: &'static str, value_type: ValueType) -> Setting<Duration> {
    Setting::new(
        key,
        value_type,
        |item, property| Ok(Duration::from_millis(in_range(item, property)?.into())),
        |property| Duration::from_millis(property.number().default.into()),
    )
}

const fn number(range: RangeInclusive<u32>, default: u32) -> Number {
    let (min, max) = (*range.start(), *range.end());
    Number { min, max, default }
}

fn in_range(item: Item, property: &Property) -> Result<u32, String> {
    item.whole(property.number().range())
}

fn allowed_type(item: Item, property: &Property) -> Result<DataType, String> {
    let needs_number = property.input == Input::NumericType;
    match item.declared_type()? {
        None => Ok(default_type(property)),
        Some(DeclaredType { element, is_array })
            if !is_array && (element.is_numeric() || !needs_number) =>
        {
            Ok(element)
        }
        Some(other) => {
            let wanted = match needs_number {
                true => "a numeric type",
                false => "the type of one value",
            };
            let example = default_type(property);
            Err(format!(
                "must be {wanted}, like \"{example}\", not \"{other}\""
            ))
        }
    }
}

fn default_type(property: &Property) -> DataType {
    match property.value_type {
        ValueType::DataType(Some(default)) => default,
        _ => DataType::Double,
    }
}
