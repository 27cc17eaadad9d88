//! The tags of one request: kept ready inside the engine, and matched with those returned.

use std::cell::OnceCell;

use ecow::EcoString;
use rquickjs::{Array, Context, Ctx, Object, Persistent, Value as JsValue};
use smallvec::SmallVec;

use super::Returned;
use super::factories::{Factories, TagFields};
use super::returned::Target;
use super::values::interned;
use crate::tag::{Sample, Status, TagType, Timestamp};

/// A tag as a profile sees it.
#[derive(Clone, Debug)]
pub(crate) struct TagSpec {
    pub address: EcoString,
    pub tag_type: TagType,
    pub read_only: bool,
    pub bulk_id: f64,
}

/// Worth keeping while a bulk is polled: its strings are made once, not on every call.
pub(crate) struct Batch {
    /// The [`TagFields`].
    fields: OnceCell<[Persistent<Array<'static>>; 2]>,
    /// Keeps the runtime alive until `fields` has been dropped.
    _context: Context,
    tags: Vec<TagSpec>,
    /// Made only for profiles that push during a request.
    address_set: OnceCell<foldhash::HashSet<EcoString>>,
    /// One address stands twice, with two types.
    has_twins: bool,
}

/// The addresses as the script was given them.
pub(super) struct Addresses<'js>(Array<'js>);

impl<'js> Addresses<'js> {
    pub(super) fn is_at(&self, place: usize, address: &JsValue<'js>) -> rquickjs::Result<bool> {
        let asked: JsValue = self.0.get(place)?;
        Ok(asked.is_string() && asked.strict_eq(address))
    }
}

impl Batch {
    pub(super) fn new(context: &Context, tags: Vec<TagSpec>) -> Self {
        let addresses: foldhash::HashSet<_> = tags.iter().map(|tag| &tag.address).collect();
        Self {
            fields: OnceCell::new(),
            address_set: OnceCell::new(),
            _context: context.clone(),
            has_twins: addresses.len() < tags.len(),
            tags,
        }
    }

    /// The result of a read: one sample for each tag, in order.
    pub(crate) fn samples(&self, returned: &[Returned], time: Timestamp) -> Vec<Sample> {
        let mut samples = vec![Sample::bad(Status::Bad, time); self.tags.len()];
        let mut lacks_a_value = false;
        self.pair_up(returned, |place, _, tag| {
            lacks_a_value |= !tag.has_result();
            samples[place] = tag.sample(self.tags[place].tag_type, time);
        });
        if lacks_a_value {
            samples.fill(Sample::bad(Status::Bad, time));
        }
        samples
    }

    /// The result of a write: Good, unless the tag came back with another quality.
    pub(crate) fn write_status(&self, returned: &[Returned]) -> Status {
        let mut status = Status::Good;
        self.pair_up(returned, |_, _, tag| {
            status = tag.quality.unwrap_or(Status::Good)
        });
        status
    }

    /// For each returned tag, whether it decides the result of one of the batch.
    pub(super) fn find_answers(&self, returned: &[Returned]) -> Vec<bool> {
        let mut last_for_place = vec![None; self.tags.len()];
        let mut is_answer = vec![false; returned.len()];
        self.pair_up(returned, |place, index, tag| {
            last_for_place[place] = Some(index);
            // One without a value makes the whole bulk Bad.
            is_answer[index] = !tag.has_result();
        });
        for index in last_for_place.into_iter().flatten() {
            is_answer[index] = true;
        }
        is_answer
    }

    /// Gives its address to a tag that was known only by its place.
    pub(super) fn name(&self, tag: &mut Returned) {
        if let Target::Pending(place) = tag.target {
            let TagSpec {
                address, tag_type, ..
            } = &self.tags[place];
            tag.target = Target::Named(Box::new((address.to_string(), Some(tag_type.declared()))));
        }
    }

    pub(super) fn has_address(&self, address: &str) -> bool {
        let collect = || self.tags.iter().map(|tag| tag.address.clone()).collect();
        self.address_set.get_or_init(collect).contains(address)
    }

    /// Calls `pair` with the place of each tag that a returned one answers, and that one's index.
    fn pair_up(&self, returned: &[Returned], mut pair: impl FnMut(usize, usize, &Returned)) {
        let mut by_address = None;
        for (index, tag) in returned.iter().enumerate() {
            let mut pair = |place| pair(place, index, tag);
            let (address, declared) = match &tag.target {
                Target::Pending(place) => {
                    pair(*place);
                    continue;
                }
                Target::Named(named) => (named.0.as_str(), named.1),
            };
            let by_address = by_address.get_or_insert_with(|| self.places_by_address());
            let Some(places) = by_address.get_mut(address) else {
                continue;
            };
            let has_type =
                |place: &&usize| Some(self.tags[**place].tag_type.declared()) == declared;
            if let Some(place) = places.iter().find(has_type) {
                pair(*place);
                continue;
            }
            // With no type to go by, twins are answered in order, and a lone answer serves all.
            places.iter().for_each(|place| pair(*place));
            if places.len() > 1 {
                places.remove(0);
            }
        }
    }

    fn places_by_address(&self) -> foldhash::HashMap<&str, SmallVec<[usize; 1]>> {
        let mut places = foldhash::HashMap::<_, SmallVec<_>>::default();
        for (place, tag) in self.tags.iter().enumerate() {
            places.entry(&*tag.address).or_default().push(place);
        }
        places
    }

    pub(super) fn has_several(&self) -> bool {
        self.tags.len() > 1
    }

    pub(super) fn make_tags<'js>(
        &self,
        ctx: &Ctx<'js>,
        factories: &Factories,
    ) -> rquickjs::Result<Array<'js>> {
        let tags = factories.tags(self.fields(ctx)?)?;
        // An array tag is always alone.
        if let Some(len) = self.tags.first().and_then(|tag| tag.tag_type.array_len) {
            tags.get::<Object>(0)?.set("arrayColumns", len.get())?;
        }
        Ok(tags)
    }

    /// `None` if an address alone does not say which tag is meant.
    pub(super) fn addresses<'js>(
        &self,
        ctx: &Ctx<'js>,
    ) -> rquickjs::Result<Option<Addresses<'js>>> {
        (!self.has_twins)
            .then(|| self.fields(ctx).map(|[addresses, _]| Addresses(addresses)))
            .transpose()
    }

    pub(super) fn fields<'js>(&self, ctx: &Ctx<'js>) -> rquickjs::Result<TagFields<'js>> {
        if let Some([addresses, runs]) = self.fields.get().cloned() {
            return Ok([addresses.restore(ctx)?, runs.restore(ctx)?]);
        }
        let (addresses, runs) = (Array::new(ctx.clone())?, Array::new(ctx.clone())?);
        for (place, tag) in self.tags.iter().enumerate() {
            addresses.set(place, tag.address.as_str())?;
        }
        let shared = |tag: &TagSpec| (tag.tag_type.declared(), tag.read_only, tag.bulk_id);
        for run in self.tags.chunk_by(|a, b| shared(a) == shared(b)) {
            let (at, (declared, read_only, bulk_id)) = (runs.len(), shared(&run[0]));
            runs.set(at, run.len())?;
            runs.set(at + 1, interned(ctx, &declared.to_string())?)?;
            runs.set(at + 2, read_only)?;
            runs.set(at + 3, JsValue::new_number(ctx.clone(), bulk_id))?;
        }
        let fields = [addresses, runs];
        self.fields
            .get_or_init(|| fields.clone().map(|array| Persistent::save(ctx, array)));
        Ok(fields)
    }
}
