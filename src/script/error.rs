//! Why an entry into a script failed.

use std::fmt;

use rquickjs::{Coerced, Ctx, Value};

use crate::project::{ConfigError, FileLocation};

/// Thrown text can be as long as the script's memory.
const MAX_MESSAGE_CHARS: usize = 500;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ScriptError {
    pub detail: ConfigError,
    /// It used up its time, so repeating it is costly.
    pub overran: bool,
}

impl fmt::Display for ScriptError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.detail.fmt(f)
    }
}

/// A failure inside the engine, before its place is known.
pub(super) enum CallError {
    Engine(rquickjs::Error),
    /// The script returned something invalid. Continues "onData …".
    InvalidResult(String),
}

impl From<rquickjs::Error> for CallError {
    fn from(error: rquickjs::Error) -> Self {
        Self::Engine(error)
    }
}

pub(super) fn invalid_result<T>(problem: impl Into<String>) -> Result<T, CallError> {
    Err(CallError::InvalidResult(problem.into()))
}

impl CallError {
    /// What happened, and on which line of `file` if the engine knows.
    pub(super) fn explain(self, ctx: &Ctx, file: &FileLocation) -> (String, Option<u32>) {
        match self {
            Self::InvalidResult(problem) => (problem, None),
            Self::Engine(rquickjs::Error::Exception) => explain_thrown(&ctx.catch(), file),
            Self::Engine(other) => (format!("failed: {other}"), None),
        }
    }
}

/// What was thrown, and on which line of `file` if the engine knows.
pub(super) fn explain_thrown(thrown: &Value, file: &FileLocation) -> (String, Option<u32>) {
    let stack = thrown.as_object().and_then(|error| error.get("stack").ok());
    let line = stack.and_then(|stack: String| line_in(&stack, &file.file));
    let text = describe(thrown);
    // With no memory left for an error object, the engine throws null.
    let problem = if text.ends_with("out of memory") || thrown.is_null() {
        "ran out of memory, or threw null; keep less, or raise `script_memory_mib`".to_owned()
    } else {
        format!("threw {text}")
    };
    (problem, line)
}

/// A value as a message can show it.
pub(super) fn describe(value: &Value) -> String {
    let ctx = value.ctx();
    let as_json = (value.is_object() && !value.is_error()) || value.is_string();
    let text = match as_json.then(|| ctx.json_stringify(value.clone())) {
        Some(Ok(Some(json))) => json.to_string_lossy(),
        _ => value.get::<Coerced<String>>().map(|text| text.0),
    };
    // Printing runs the script's own `toString`, which may throw in its turn.
    ctx.catch();
    let text = text.unwrap_or_else(|_| format!("a value of type {}", value.type_name()));
    text.chars().take(MAX_MESSAGE_CHARS).collect()
}

/// The innermost frame that is in the profile reads `at name (FILE:LINE:COLUMN)`.
fn line_in(stack: &str, file: &str) -> Option<u32> {
    let (_, after) = stack.split_once(&format!("{file}:"))?;
    after
        .split(|c: char| !c.is_ascii_digit())
        .next()?
        .parse()
        .ok()
}
