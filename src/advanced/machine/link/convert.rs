//! Which tags can be linked, and how values are made to fit them.

use crate::advanced::machine::timing::greatest;
use crate::hub::Tag;
use crate::tag::{DataType, Status, TagType, Value};

pub(super) fn check(input: &Tag, output: &Tag) -> Result<(), String> {
    if input == output {
        return Err(format!(
            "its input and its output cannot be the same tag, {}; change one of them",
            output.path()
        ));
    }
    let (Some(from), Some(to)) = (input.info().tag_type, output.info().tag_type) else {
        return Ok(());
    };
    let fix = match from.array_len {
        length if length != to.array_len => "give both the same number of elements",
        Some(_) if !loses_nothing(from.element, to.element) => {
            "values could be lost, so give the output array a type that holds all of the input's"
        }
        None if !converts(from.element, to.element) => "give them types that convert",
        _ => return Ok(()),
    };
    Err(format!(
        "its input {} ({}) cannot be written to its output {} ({}); {fix}",
        input.path(),
        describe(from),
        output.path(),
        describe(to)
    ))
}

pub(super) fn for_output(value: &Value, output: &Tag) -> Result<Value, Status> {
    let to = output.info().tag_type.ok_or(Status::ConfigurationError)?;
    to.convert(value, |element| to.element.coerce(element))
}

/// It fills every element of an array.
pub(super) fn dead_value(value: &Value, output: &Tag) -> Result<Value, String> {
    let element = constant("`dead_value`", value, output)?;
    Ok(
        match output.info().tag_type.and_then(|known| known.array_len) {
            Some(length) => Value::array(vec![element; length.get() as usize]),
            None => element,
        },
    )
}

/// Gives a configured value, called `what` in the error, the type of a tag. Cuts no fraction.
pub(super) fn constant(what: &str, value: &Value, tag: &Tag) -> Result<Value, String> {
    let data_type = tag
        .info()
        .tag_type
        .map_or(DataType::String, |known| known.element);
    let has_fraction =
        matches!(DataType::Double.coerce(value), Ok(Value::F64(real)) if real.fract() != 0.0);
    let would_be_cut = has_fraction && greatest(data_type).is_some();
    let converted = data_type.coerce(value).ok().filter(|_| !would_be_cut);
    converted.ok_or_else(|| {
        let tag = tag.path();
        format!(
            "{what} is \"{value}\", which {tag} cannot hold; give a value that fits a {data_type}"
        )
    })
}

fn describe(tag_type: TagType) -> String {
    match tag_type.array_len {
        Some(length) => format!("an array of {length} {}s", tag_type.element),
        None => format!("one {}", tag_type.element),
    }
}

/// Whether any value converts. Whether a given one does is found when it is written.
fn converts(from: DataType, to: DataType) -> bool {
    match (from, to) {
        (DataType::Date, _) => matches!(to, DataType::Date | DataType::String),
        (DataType::Boolean, DataType::Date) => false,
        _ => true,
    }
}

fn loses_nothing(from: DataType, to: DataType) -> bool {
    match (from, to) {
        _ if from == to => true,
        (_, DataType::String) | (DataType::Float, DataType::Double) => true,
        (DataType::Boolean, _) => to.is_numeric(),
        // The greatest value needs the most bits, and -1 stands for the negative ones.
        _ => greatest(from).is_some_and(|greatest| {
            let holds = |data_type: DataType, value: &Value| data_type.accept(value).is_ok();
            let minus_one = Value::I8(-1);
            holds(to, &greatest) && (holds(to, &minus_one) || !holds(from, &minus_one))
        }),
    }
}
