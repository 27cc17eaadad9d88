//! What a transaction's handler returns.

use std::fmt;

use rquickjs::{Object, Value as JsValue};

use super::error::{CallError, describe, invalid_result};
use super::values::{as_list, bytes_from_js, field, text_of};
use super::{Mode, Pending, ReturnedTags};
use crate::tag::Timestamp;

#[derive(Debug, PartialEq)]
pub(crate) struct Reply {
    pub action: Action,
    /// To send, or for the file operation.
    pub data: Vec<u8>,
    pub tags: ReturnedTags,
    /// When the handler was called.
    pub time: Timestamp,
    /// The profile asks for the connection to be closed, once `data` has been sent.
    pub closes_connection: bool,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Action {
    Complete,
    Receive,
    Operate { operation: String, path: String },
    Fail,
}

/// What a handler was called with.
#[derive(Clone, Copy)]
pub(super) struct CallContext<'a> {
    pub mode: Mode,
    pub pending: Option<Pending<'a>>,
    /// Only `onData` may return tags that were not asked for.
    pub may_push: bool,
    pub time: Timestamp,
}

impl Reply {
    pub(super) fn read(result: &JsValue, call: CallContext) -> Result<Self, CallError> {
        let CallContext {
            mode,
            pending,
            time,
            ..
        } = call;
        let actions = match mode {
            Mode::File => "\"Operate\", \"Complete\" or \"Fail\"",
            Mode::Client | Mode::Server => "\"Receive\", \"Complete\" or \"Fail\"",
        };
        let refuse = || {
            invalid_result(format!(
                "returned {}; it needs an `action` of {actions}",
                describe(result)
            ))
        };
        let Some(fields) = result.as_object() else {
            return refuse();
        };
        let tags = field(fields, "tags")?;
        let is_write = pending.is_some_and(|pending| pending.write.is_some());
        let action = field(fields, "action")?
            .map(|action| text_of(&action))
            .transpose()?;
        let action = match action.map(|action| action.to_ascii_lowercase()).as_deref() {
            Some("complete") => Action::Complete,
            // Only an action can say that a write has been done.
            None if tags.is_some() && !is_write => Action::Complete,
            Some("receive") if mode != Mode::File => Action::Receive,
            Some("operate") if mode == Mode::File => read_operation(fields)?,
            Some("fail") => Action::Fail,
            _ => return refuse(),
        };
        let closes = field(fields, "closeConnection")?.and_then(|flag| flag.as_bool());
        let mut reply = Self {
            closes_connection: closes == Some(true) && action != Action::Receive,
            action,
            data: Vec::new(),
            tags: ReturnedTags::default(),
            time,
        };
        if reply.action == Action::Fail {
            // Events that came together with the device's refusal are still events.
            if let Some((tags, pending)) = tags.zip(pending).filter(|_| call.may_push) {
                reply.tags = ReturnedTags::read_pushed_only(&tags, pending, time)?;
                let is_pending = |(address, _): (&str, _)| pending.batch.has_address(address);
                (reply.tags.pushed).retain(|tag| !tag.named().is_some_and(is_pending));
            }
            return Ok(reply);
        }
        if let Some(data) = field(fields, "data")? {
            reply.data = bytes_from_js(&data)?;
        }
        if let Some(tags) = tags {
            let is_complete = reply.action == Action::Complete;
            reply.tags = match (call.may_push, pending) {
                (true, Some(pending)) if !is_complete => {
                    ReturnedTags::read_pushed_only(&tags, pending, time)?
                }
                (true, _) => ReturnedTags::read_with_pushed(&tags, pending, time)?,
                (false, _) if is_complete => ReturnedTags::read(&tags, pending)?,
                (false, _) => ReturnedTags::default(),
            };
        }
        Ok(reply)
    }
}

impl fmt::Display for Reply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.action {
            Action::Operate { operation, .. } => write!(f, "Operate {operation}")?,
            action => write!(f, "{action:?}")?,
        }
        for (count, thing) in [(self.data.len(), "byte"), (self.tags.len(), "tag")] {
            match count {
                0 => {}
                1 => write!(f, ", 1 {thing}")?,
                _ => write!(f, ", {count} {thing}s")?,
            }
        }
        Ok(())
    }
}

fn read_operation(fields: &Object) -> Result<Action, CallError> {
    let operation = match field(fields, "operations")? {
        Some(name) if name.is_string() => Some(name),
        Some(names) => match as_list(&names)? {
            Some((names, 1)) => field(names, 0)?,
            _ => None,
        },
        None => None,
    };
    let Some(operation) = operation else {
        return invalid_result("returned \"Operate\" without exactly one name in `operations`");
    };
    let path = field(fields, "fileOrPath")?
        .map(|path| text_of(&path))
        .transpose()?;
    Ok(Action::Operate {
        operation: text_of(&operation)?,
        path: path.unwrap_or_default(),
    })
}
