//! What `onValidateTag` returns.

use std::num::NonZeroU32;

use rquickjs::{Coerced, Object, Value as JsValue};

use super::error::{CallError, describe};
use super::values::{MAX_ARRAY_LEN, field, text_of};
use crate::tag::{DataType, DeclaredType, TagType};

const MAX_STRING_ARRAY_LEN: u32 = 50;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Validated {
    /// As the profile corrected it.
    pub address: String,
    pub tag_type: TagType,
    pub read_only: bool,
    /// `None` for a tag that is read alone, as every array is.
    pub bulk_id: Option<f64>,
}

impl Validated {
    /// The other arguments are what the profile was given; they stand where it says nothing.
    pub(super) fn read(
        result: &JsValue,
        address: &str,
        declared: Option<DeclaredType>,
        read_only: bool,
    ) -> Result<Result<Self, String>, CallError> {
        let Some(result) = result.as_object() else {
            return Ok(Err(format!(
                "onValidateTag returned {}, not an object",
                describe(result)
            )));
        };
        if !Self::says_valid(result)? {
            return Ok(Err("the profile refuses this address or type".to_owned()));
        }
        let text = |key| field(result, key)?.map(|value| text_of(&value)).transpose();
        let number = |key| {
            field(result, key)?
                .map(|value| value.get::<Coerced<f64>>())
                .transpose()
        };
        let columns = number("arrayColumns")?.map(|columns| columns.0);
        let tag_type = match tag_type(text("dataType")?, declared, columns) {
            Ok(tag_type) => tag_type,
            Err(problem) => return Ok(Err(problem)),
        };
        let bulk_id = number("bulkId")?.map(|id| id.0 + 0.0);
        Ok(Ok(Self {
            address: text("address")?.unwrap_or_else(|| address.to_owned()),
            tag_type,
            read_only: match field(result, "readOnly")? {
                Some(flag) => flag.get::<Coerced<bool>>()?.0,
                None => read_only,
            },
            bulk_id: bulk_id.filter(|id| id.is_finite() && tag_type.array_len.is_none()),
        }))
    }

    pub(super) fn says_valid(result: &Object) -> rquickjs::Result<bool> {
        Ok(result.get::<_, Coerced<bool>>("valid")?.0)
    }
}

fn tag_type(
    returned: Option<String>,
    configured: Option<DeclaredType>,
    columns: Option<f64>,
) -> Result<TagType, String> {
    let declared = match returned {
        None => configured,
        Some(name) if name.eq_ignore_ascii_case("Default") => None,
        Some(name) => Some(
            DeclaredType::from_name(&name)
                .ok_or_else(|| format!("onValidateTag returned the unknown dataType \"{name}\""))?,
        ),
    };
    let declared = declared.ok_or("the profile chose no type, so the tag needs one of its own")?;
    let most = match declared.element {
        DataType::String => MAX_STRING_ARRAY_LEN,
        _ => MAX_ARRAY_LEN,
    };
    let array_len = match (declared.is_array, columns) {
        (false, None) => None,
        (false, Some(_)) => {
            return Err(format!(
                "onValidateTag set arrayColumns, but {declared} is not an array type"
            ));
        }
        (true, Some(columns))
            if columns.fract() == 0.0 && (1.0..=most.into()).contains(&columns) =>
        {
            NonZeroU32::new(columns as u32)
        }
        (true, _) => {
            return Err(format!(
                "for a {declared}, onValidateTag must set arrayColumns from 1 to {most}"
            ));
        }
    };
    Ok(TagType {
        element: declared.element,
        array_len,
    })
}
