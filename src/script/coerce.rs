//! From what a script returned to a value of the tag's type.

use crate::tag::{DataType, Status, TagType, Value};

const MAX_ELEMENT_CHARS: usize = 1_000;

pub(super) fn coerce(tag_type: TagType, value: &Value) -> Result<Value, Status> {
    let is_array = tag_type.array_len.is_some();
    tag_type.convert(value, |element| match (tag_type.element, element) {
        (DataType::String, Value::F64(real)) => Ok(Value::text(print_as_javascript(*real))),
        (DataType::String, Value::Text(text)) if is_array && text.len() > MAX_ELEMENT_CHARS => Ok(
            Value::text(text.chars().take(MAX_ELEMENT_CHARS).collect::<String>()),
        ),
        (data_type, _) => data_type.coerce(element),
    })
}

/// Both languages print the shortest digits that read back; only the notation differs.
fn print_as_javascript(real: f64) -> String {
    match real.abs() {
        0.0 => "0".to_owned(),
        f64::INFINITY => real.to_string().replace("inf", "Infinity"),
        1e21.. => format!("{real:e}").replace('e', "e+"),
        ..1e-6 => format!("{real:e}"),
        _ => real.to_string(),
    }
}
