//! What a transaction's handler returns.

use std::fmt;

use rquickjs::atom::PredefinedAtom;
use rquickjs::{Atom, Object, Value as JsValue};

use super::batch::Addresses;
use super::coerce::coerce;
use super::error::{Trouble, describe, nonsense};
use super::values::{Copied, as_list, bytes_from_js, field, from_js, interned, text_of};
use super::{Mode, Pending};
use crate::tag::{DeclaredType, Sample, Status, TagType, Timestamp, Value};

/// Far more than a bulk may hold; a sparse array could otherwise claim billions.
const MAX_RETURNED_TAGS: usize = 100_000;

#[derive(Debug, PartialEq)]
pub(crate) struct Reply {
    pub action: Action,
    /// To send, or for the file operation.
    pub data: Vec<u8>,
    /// Empty if there are none, or if the action leaves a pending request open.
    pub tags: Vec<Returned>,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Action {
    Complete,
    Receive,
    Operate { operation: String, path: String },
    Fail,
}

/// One tag of a reply, before it is coerced to a type.
#[derive(Debug, PartialEq)]
pub(crate) struct Returned {
    pub(super) target: Target,
    /// Good, Uncertain or Bad.
    pub(super) quality: Option<Status>,
    pub(super) value: Option<Result<Value, Status>>,
}

#[derive(Debug, PartialEq)]
pub(super) enum Target {
    /// The pending tag at the same place. The usual case, and it needs no string.
    SamePlace,
    Named(Box<(String, Option<DeclaredType>)>),
}

impl Reply {
    pub(super) fn read(
        result: &JsValue,
        pending: Option<Pending>,
        mode: Mode,
    ) -> Result<Self, Trouble> {
        let actions = match mode {
            Mode::File => "\"Operate\", \"Complete\" or \"Fail\"",
            Mode::Client | Mode::Server => "\"Receive\", \"Complete\" or \"Fail\"",
        };
        let refuse = || {
            nonsense(format!(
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
        let mut reply = Self {
            action,
            data: Vec::new(),
            tags: Vec::new(),
        };
        if reply.action == Action::Fail {
            return Ok(reply);
        }
        if let Some(data) = field(fields, "data")? {
            reply.data = bytes_from_js(&data)?;
        }
        if let Some(tags) = tags.filter(|_| reply.action == Action::Complete || pending.is_none()) {
            let addresses = pending.map(|pending| pending.batch.addresses(fields.ctx()));
            reply.tags = read_tags(&tags, addresses.transpose()?.flatten())?;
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

impl Returned {
    /// The address and, if the profile gave one, the type. Always there when nothing was pending.
    pub(crate) fn named(&self) -> Option<(&str, Option<DeclaredType>)> {
        match &self.target {
            Target::Named(named) => Some((&named.0, named.1)),
            Target::SamePlace => None,
        }
    }

    pub(crate) fn sample(&self, tag_type: TagType, time: Timestamp) -> Sample {
        let status = self.quality.unwrap_or(Status::Good);
        let coerced = match &self.value {
            Some(Ok(value)) if !status.is_bad() => coerce(tag_type, value),
            Some(Err(unfit)) if !status.is_bad() => Err(*unfit),
            _ => Err(Status::Bad),
        };
        let status = coerced.as_ref().err().copied().unwrap_or(status);
        Sample::new(coerced.ok(), status, time)
    }
}

fn read_operation(fields: &Object) -> Result<Action, Trouble> {
    let operation = match field(fields, "operations")? {
        Some(name) if name.is_string() => Some(name),
        Some(names) => match as_list(&names)? {
            Some((names, 1)) => field(names, 0)?,
            _ => None,
        },
        None => None,
    };
    let Some(operation) = operation else {
        return nonsense("returned \"Operate\" without exactly one name in `operations`");
    };
    let path = field(fields, "fileOrPath")?
        .map(|path| text_of(&path))
        .transpose()?;
    Ok(Action::Operate {
        operation: text_of(&operation)?,
        path: path.unwrap_or_default(),
    })
}

fn read_tags<'js>(
    tags: &JsValue<'js>,
    asked: Option<Addresses<'js>>,
) -> Result<Vec<Returned>, Trouble> {
    let Some((tags, len @ ..=MAX_RETURNED_TAGS)) = as_list(tags)? else {
        return nonsense(format!(
            "returned `tags` that is not an array of at most {MAX_RETURNED_TAGS} tags"
        ));
    };
    let key = |name| Atom::from_str(tags.ctx().clone(), name);
    let (address_key, quality_key) = (key("address")?, key("quality")?);
    // A true array is read without making a key of each index.
    let array = tags.as_array();
    let good = interned(tags.ctx(), "Good")?;
    let (mut returned, mut copied) = (Vec::with_capacity(len), Copied::default());
    for place in 0..len {
        let tag: JsValue = match array {
            Some(array) => array.get(place)?,
            None => tags.get(place as u32)?,
        };
        let Some(tag) = tag.as_object() else {
            return nonsense(format!(
                "returned {} as tags[{place}]; it must be an object",
                describe(&tag)
            ));
        };
        let address: JsValue = tag.get(address_key.clone())?;
        let target = match &asked {
            Some(asked) if asked.is_at(place, &address)? => Target::SamePlace,
            _ => {
                let type_name = field(tag, "dataType")?
                    .map(|name| copied.text_of(&name))
                    .transpose()?;
                let declared = type_name.and_then(|name| DeclaredType::from_name(&name));
                Target::Named(Box::new((copied.text_of(&address)?, declared)))
            }
        };
        returned.push(Returned {
            target,
            quality: field(tag, quality_key.clone())?
                .map(|name| {
                    if name.strict_eq(&good) {
                        Ok(Status::Good)
                    } else {
                        read_quality(&name)
                    }
                })
                .transpose()?,
            value: field(tag, PredefinedAtom::Value)?
                .map(|value| from_js(&value, &mut copied))
                .transpose()?,
        });
    }
    Ok(returned)
}

fn read_quality(name: &JsValue) -> Result<Status, Trouble> {
    let text = text_of(name)?;
    let known = [
        ("Good", Status::Good),
        ("Bad", Status::Bad),
        ("Uncertain", Status::Uncertain),
    ];
    match known
        .iter()
        .find(|(known, _)| known.eq_ignore_ascii_case(&text))
    {
        Some((_, status)) => Ok(*status),
        None => nonsense(format!(
            "returned the quality {}; use \"Good\", \"Uncertain\" or \"Bad\"",
            describe(name)
        )),
    }
}
