//! Values on their way into and out of a script.

use rquickjs::atom::PredefinedAtom;
use rquickjs::function::This;
use rquickjs::{Array, Atom, BigInt, Coerced, Ctx, IntoAtom, IntoJs, Object, Value as JsValue};

use super::error::{CallError, describe, invalid_result};
use crate::tag::{DataType, Number, Status, Value};

pub(super) const MAX_ARRAY_LEN: u32 = 1_000;
/// Past this, not every whole number is a JavaScript number.
const MAX_SAFE_INTEGER: u64 = 1 << 53;
/// A whole file, with room to learn that it is too large.
const MAX_DATA_BYTES: usize = 17 << 20;
/// Keeps one notification well within a message.
const MAX_TEXT_BYTES: usize = 1 << 20;

/// The copies of one result. They lie outside the script's memory, in which a value that is
/// returned a thousand times takes room only once.
const MAX_RESULT_BYTES: usize = 64 << 20;

/// Counts what has been copied out of one result.
#[derive(Default)]
pub(super) struct CopiedBytes(usize);

impl CopiedBytes {
    pub(super) fn text_of(&mut self, value: &JsValue) -> Result<String, CallError> {
        let text = text_of(value)?;
        self.add(text.len()).map(|()| text)
    }

    fn add(&mut self, bytes: usize) -> Result<(), CallError> {
        self.0 += bytes;
        if self.0 > MAX_RESULT_BYTES {
            return invalid_result(format!(
                "returned more than {} MiB of text and arrays; return fewer tags at a time",
                MAX_RESULT_BYTES >> 20
            ));
        }
        Ok(())
    }
}

/// A property, with `null` and `undefined` as `None`.
pub(super) fn field<'js>(
    object: &Object<'js>,
    key: impl IntoAtom<'js>,
) -> rquickjs::Result<Option<JsValue<'js>>> {
    let value: JsValue = object.get(key)?;
    Ok((!value.is_undefined() && !value.is_null()).then_some(value))
}

/// As JavaScript would print it.
pub(super) fn text_of(value: &JsValue) -> rquickjs::Result<String> {
    value.get::<Coerced<rquickjs::String>>()?.to_string_lossy()
}

/// The engine's one copy of a text, which is also that of the script's own literals.
pub(super) fn interned<'js>(ctx: &Ctx<'js>, text: &str) -> rquickjs::Result<JsValue<'js>> {
    Ok(Atom::from_str(ctx.clone(), text)?
        .to_js_string()?
        .into_value())
}

pub(super) fn to_js<'js>(ctx: &Ctx<'js>, value: &Value) -> rquickjs::Result<JsValue<'js>> {
    match value {
        Value::Bool(flag) => flag.into_js(ctx),
        Value::I64(whole) if whole.unsigned_abs() > MAX_SAFE_INTEGER => {
            BigInt::from_i64(ctx.clone(), *whole).into_js(ctx)
        }
        Value::U64(whole) if *whole > MAX_SAFE_INTEGER => {
            BigInt::from_u64(ctx.clone(), *whole).into_js(ctx)
        }
        Value::Array(elements) => {
            let array = Array::new(ctx.clone())?;
            for (index, element) in elements.iter().enumerate() {
                array.set(index, to_js(ctx, element)?)?;
            }
            Ok(array.into_value())
        }
        // By its digits, so that a text protocol sends 21.3 and not 21.299999237060547.
        Value::F32(real) => {
            let digits = real.to_string().parse().ok();
            let is_same_float = |wide: &f64| *wide as f32 == *real;
            let wide = digits.filter(is_same_float).unwrap_or((*real).into());
            Ok(JsValue::new_number(ctx.clone(), wide))
        }
        other => match other.number() {
            Some(number) => Ok(JsValue::new_number(ctx.clone(), number.to_f64())),
            None => other.to_string().into_js(ctx),
        },
    }
}

/// The inner error is for a value that no tag can hold.
pub(super) fn from_js(
    value: &JsValue,
    copied: &mut CopiedBytes,
) -> Result<Result<Value, Status>, CallError> {
    let Some((elements, len)) = as_list(value)? else {
        return scalar_from_js(value, copied);
    };
    if len > MAX_ARRAY_LEN as usize {
        return Ok(Err(Status::TypeMismatch));
    }
    copied.add(len * size_of::<Value>())?;
    let elements = (0..len as u32).map(|index| scalar_from_js(&elements.get(index)?, copied));
    let elements: Result<_, Status> = elements.collect::<Result<_, CallError>>()?;
    Ok(elements.map(Value::array))
}

fn scalar_from_js(
    value: &JsValue,
    copied: &mut CopiedBytes,
) -> Result<Result<Value, Status>, CallError> {
    Ok(if let Some(whole) = value.as_int() {
        Ok(Value::I32(whole))
    } else if let Some(real) = value.as_float() {
        Ok(Value::F64(real))
    } else if let Some(flag) = value.as_bool() {
        Ok(Value::Bool(flag))
    } else if value.is_string() || value.is_big_int() {
        // A BigInt goes by its digits, because the library's own conversion wraps.
        let text = copied.text_of(value)?;
        let fits = text.len() <= MAX_TEXT_BYTES;
        fits.then(|| Value::text(text)).ok_or(Status::OutOfRange)
    } else if let Some(date) = value.as_object()
        && let Some(get_time) = date.get::<_, JsValue>("getTime")?.into_function()
    {
        let millis: Coerced<f64> = get_time.call((This(date.clone()),))?;
        DataType::Date.coerce_number(Number::Real(millis.0))
    } else {
        Err(Status::TypeMismatch)
    })
}

pub(super) fn bytes_from_js(data: &JsValue) -> Result<Vec<u8>, CallError> {
    let Some((elements, len)) = as_list(data)? else {
        return invalid_result(format!(
            "returned `data` that is {}; it must be an array of bytes",
            describe(data)
        ));
    };
    if len > MAX_DATA_BYTES {
        return invalid_result(format!(
            "returned {len} bytes of `data`; the most is {MAX_DATA_BYTES}"
        ));
    }
    let byte_at = |index| {
        let element: JsValue = elements.get(index)?;
        match element.as_number() {
            Some(number) if f64::from(number as u8) == number => Ok(number as u8),
            _ => invalid_result(format!(
                "returned {} as data[{index}]; a byte is a whole number from 0 to 255",
                describe(&element)
            )),
        }
    };
    (0..len as u32).map(byte_at).collect()
}

/// An array or a typed array, with its length.
pub(super) fn as_list<'a, 'js>(
    value: &'a JsValue<'js>,
) -> rquickjs::Result<Option<(&'a Object<'js>, usize)>> {
    let Some(object) = value.as_object().filter(|_| !value.is_function()) else {
        return Ok(None);
    };
    let len = object
        .get::<_, JsValue>(PredefinedAtom::Length)?
        .as_number();
    Ok(len.map(|len| (object, len as usize)))
}
