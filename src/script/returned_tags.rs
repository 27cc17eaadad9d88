//! The `tags` of a handler's result: those that answer the pending request, and those that are pushed.

use rquickjs::atom::PredefinedAtom;
use rquickjs::{Atom, Value as JsValue};

use super::error::{CallError, describe, invalid_result};
use super::returned::Target;
use super::values::{CopiedBytes, as_list, field, from_js, interned, text_of};
use super::{Pending, Returned};
use crate::tag::{DataType, DeclaredType, Status, Timestamp, Value};

/// Far more than a bulk may hold; a sparse array could otherwise claim billions.
const MAX_RETURNED_TAGS: usize = 100_000;
/// Between the source times of values that one result gives for one tag: a microsecond, which is
/// the least that clients in most languages can tell apart.
const TICKS_BETWEEN_REPEATS: i64 = 10;
const TICKS_PER_MILLISECOND: f64 = 10_000.0;

#[derive(Debug, Default, PartialEq)]
pub(crate) struct ReturnedTags {
    /// For the pending request.
    pub answers: Vec<Returned>,
    /// Values that the device sent unsolicited, in order.
    pub pushed: Vec<Returned>,
    /// How many of `pushed` come before the answers.
    pub pushed_before_answers: usize,
    /// The first `timestamp` that is no time. It is ignored: Kepware's profiles may use that name.
    pub invalid_timestamp: Option<String>,
}

impl ReturnedTags {
    /// Takes them all for answers.
    pub(super) fn read(tags: &JsValue, pending: Option<Pending>) -> Result<Self, CallError> {
        Self::read_with(tags, pending, false)
    }

    /// For an `onData` that ends the pending request, or has none.
    pub(super) fn read_with_pushed(
        tags: &JsValue,
        pending: Option<Pending>,
        time: Timestamp,
    ) -> Result<Self, CallError> {
        let mut tags = Self::read(tags, pending)?;
        match pending {
            Some(pending) => tags.separate_pushed(pending, time),
            None => {
                tags.pushed = std::mem::take(&mut tags.answers);
                spread_repeats(&mut tags.pushed, time);
            }
        }
        Ok(tags)
    }

    /// For an `onData` that fails the pending request or leaves it open, so that no tag is an answer.
    ///
    /// Kepware ignores these tags, so its profiles may return anything, often the request's own
    /// tags with half a value. Those are left out.
    pub(super) fn read_pushed_only(
        tags: &JsValue,
        pending: Pending,
        time: Timestamp,
    ) -> Result<Self, CallError> {
        let mut tags = match Self::read_with(tags, Some(pending), true) {
            Err(CallError::InvalidResult(_)) => Self::default(),
            read => read?,
        };
        tags.pushed = std::mem::take(&mut tags.answers);
        for tag in &mut tags.pushed {
            pending.batch.name(tag);
        }
        tags.pushed.retain(|tag| may_be_pushed(tag, pending));
        spread_repeats(&mut tags.pushed, time);
        Ok(tags)
    }

    pub(super) fn len(&self) -> usize {
        self.answers.len() + self.pushed.len()
    }

    /// Of several values for one pending tag, the last is the answer.
    fn separate_pushed(&mut self, pending: Pending, time: Timestamp) {
        if self.answers.iter().all(|tag| tag.named().is_none()) {
            return;
        }
        let is_answer = pending.batch.find_answers(&self.answers);
        if !is_answer.contains(&false) {
            return;
        }
        let mut all = std::mem::take(&mut self.answers);
        all.iter_mut().for_each(|tag| pending.batch.name(tag));
        spread_repeats(&mut all, time);
        for (tag, is_answer) in all.into_iter().zip(is_answer) {
            if is_answer {
                self.pushed_before_answers = self.pushed.len();
                self.answers.push(tag);
            } else if may_be_pushed(&tag, pending) {
                self.pushed.push(tag);
            }
        }
    }

    fn read_with(
        tags: &JsValue,
        pending: Option<Pending>,
        skips_pending_tags: bool,
    ) -> Result<Self, CallError> {
        let Some((tags, len @ ..=MAX_RETURNED_TAGS)) = as_list(tags)? else {
            return invalid_result(format!(
                "returned `tags` that is not an array of at most {MAX_RETURNED_TAGS} tags"
            ));
        };
        let asked = pending.map(|pending| pending.batch.addresses(tags.ctx()));
        let asked = asked.transpose()?.flatten();
        let key = |name| Atom::from_str(tags.ctx().clone(), name);
        let (address_key, quality_key) = (key("address")?, key("quality")?);
        let timestamp_key = key("timestamp")?;
        // A true array is read without making a key of each index.
        let array = tags.as_array();
        let good = interned(tags.ctx(), "Good")?;
        let (mut read, mut copied) = (Self::default(), CopiedBytes::default());
        read.answers.reserve_exact(len);
        for place in 0..len {
            let tag: JsValue = match array {
                Some(array) => array.get(place)?,
                None => tags.get(place as u32)?,
            };
            let Some(tag) = tag.as_object() else {
                return invalid_result(format!(
                    "returned {} as tags[{place}]; it must be an object",
                    describe(&tag)
                ));
            };
            let address: JsValue = tag.get(address_key.clone())?;
            // The request's own tags, and copies of them, are known by their `bulkId`.
            if skips_pending_tags && field(tag, "bulkId")?.is_some() {
                let address = text_of(&address)?;
                if pending.is_some_and(|pending| pending.batch.has_address(&address)) {
                    continue;
                }
            }
            let target = match &asked {
                Some(asked) if asked.is_at(place, &address)? => Target::Pending(place),
                _ => {
                    let type_name = field(tag, "dataType")?
                        .map(|name| copied.text_of(&name))
                        .transpose()?;
                    let declared = type_name.and_then(|name| DeclaredType::from_name(&name));
                    Target::Named(Box::new((copied.text_of(&address)?, declared)))
                }
            };
            let quality = match field(tag, quality_key.clone())? {
                Some(name) if name.strict_eq(&good) => Some(Status::Good),
                name => name.as_ref().map(read_quality).transpose()?,
            };
            let value = field(tag, PredefinedAtom::Value)?
                .map(|value| from_js(&value, &mut copied))
                .transpose()?;
            // Most tags have none, and asking first is cheaper than getting `undefined`.
            let mut source_time = None;
            if tag.contains_key(timestamp_key.clone())?
                && let Some(time) = field(tag, timestamp_key.clone())?
            {
                source_time = read.timestamp(&time, &mut copied)?;
            }
            read.answers.push(Returned {
                target,
                quality,
                value,
                source_time,
            });
        }
        Ok(read)
    }

    fn timestamp(
        &mut self,
        time: &JsValue,
        copied: &mut CopiedBytes,
    ) -> Result<Option<Timestamp>, CallError> {
        let date = from_js(time, copied)?.and_then(|value| DataType::Date.coerce(&value));
        if let Ok(Value::Date(whole_millis)) = date {
            let fraction = time.as_float().map_or(0.0, f64::fract);
            let ticks = (fraction * TICKS_PER_MILLISECOND).round() as i64;
            return Ok(Timestamp::from_ticks(whole_millis.ticks() + ticks));
        }
        self.invalid_timestamp.get_or_insert_with(|| describe(time));
        Ok(None)
    }
}

/// The tag that is being written comes back with the value to write, which no device has confirmed.
fn may_be_pushed(tag: &Returned, pending: Pending) -> bool {
    let is_being_written =
        |(address, _)| pending.write.is_some() && pending.batch.has_address(address);
    tag.has_result() && !tag.named().is_some_and(is_being_written)
}

/// Gives each further value of one tag a later source time, so that clients see each as an event.
fn spread_repeats(tags: &mut [Returned], time: Timestamp) {
    if tags.len() < 2 {
        return;
    }
    let mut counts = foldhash::HashMap::<_, i64>::default();
    for Returned {
        target,
        source_time,
        ..
    } in tags
    {
        if let Target::Named(named) = &*target {
            let earlier = counts.entry(&named.0).or_default();
            let own_time = Timestamp::from_ticks(time.ticks() + *earlier * TICKS_BETWEEN_REPEATS);
            *source_time = source_time.or(own_time);
            *earlier += 1;
        }
    }
}

fn read_quality(name: &JsValue) -> Result<Status, CallError> {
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
        None => invalid_result(format!(
            "returned the quality {}; use \"Good\", \"Uncertain\" or \"Bad\"",
            describe(name)
        )),
    }
}
