//! How a profile reaches its device, as `onProfileLoad` says.

use rquickjs::Value as JsValue;

use super::error::{CallError, describe, invalid_result};
use super::values::{field, text_of};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    Client,
    Server,
    File,
}

impl Mode {
    pub(super) fn read(result: &JsValue) -> Result<Self, CallError> {
        let fix = "return { version: \"2.0\", mode: \"Client\" }, or mode \"Server\" or \"File\"";
        let refuse = || invalid_result(format!("returned {}; {fix}", describe(result)));
        let Some(fields) = result.as_object() else {
            return refuse();
        };
        let text = |key| field(fields, key)?.map(|value| text_of(&value)).transpose();
        if text("version")?.as_deref() != Some("2.0") {
            return refuse();
        }
        match text("mode")?
            .map(|mode| mode.to_ascii_lowercase())
            .as_deref()
        {
            None | Some("client") => Ok(Self::Client),
            Some("server") => Ok(Self::Server),
            Some("file") => Ok(Self::File),
            Some(_) => refuse(),
        }
    }
}
