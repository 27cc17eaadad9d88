//! The functions of `factories.js`.

use rquickjs::function::Args;
use rquickjs::{Array, Ctx, Function, Object, Persistent};

use super::evaluate::evaluate;

/// QuickJS allows 65,535.
const MAX_ARGUMENTS: usize = 32 * 1_024;

pub(super) struct Factories {
    make_tags: Persistent<Function<'static>>,
    defer_tags: Persistent<Function<'static>>,
    make_array: Persistent<Function<'static>>,
}

/// The addresses and the runs, as `makeTags` takes them.
pub(super) type TagFields<'js> = [Array<'js>; 2];

/// An `info` whose tags are made only if the script uses them.
pub(super) struct LazyTagsInfo<'js> {
    pub info: Object<'js>,
    lazy: Object<'js>,
}

impl Factories {
    pub(super) fn new(ctx: &Ctx) -> rquickjs::Result<Self> {
        let all: Array = evaluate(ctx, "tagwright", include_str!("factories.js"))?.get()?;
        Ok(Self {
            make_tags: all.get(0)?,
            defer_tags: all.get(1)?,
            make_array: all.get(2)?,
        })
    }

    pub(super) fn tags<'js>(&self, fields: TagFields<'js>) -> rquickjs::Result<Array<'js>> {
        let [addresses, runs] = fields;
        let make = self.make_tags.clone().restore(runs.ctx())?;
        make.call((addresses, runs))
    }

    /// `info` must have a `tags` already, for its place among the keys.
    pub(super) fn defer_tags<'js>(
        &self,
        info: Object<'js>,
        fields: TagFields<'js>,
    ) -> rquickjs::Result<LazyTagsInfo<'js>> {
        let [addresses, runs] = fields;
        let defer = self.defer_tags.clone().restore(info.ctx())?;
        let pair: Array = defer.call((info, addresses, runs))?;
        Ok(LazyTagsInfo {
            info: pair.get(0)?,
            lazy: pair.get(1)?,
        })
    }

    pub(super) fn bytes<'js>(&self, ctx: &Ctx<'js>, bytes: &[u8]) -> rquickjs::Result<Array<'js>> {
        let first = &bytes[..bytes.len().min(MAX_ARGUMENTS)];
        let mut arguments = Args::new(ctx.clone(), first.len());
        arguments.push_args(first.iter().copied())?;
        let array: Array = arguments.apply(&self.make_array.clone().restore(ctx)?)?;
        for (index, byte) in bytes.iter().enumerate().skip(first.len()) {
            array.set(index, *byte)?;
        }
        Ok(array)
    }
}

impl LazyTagsInfo<'_> {
    pub(super) fn was_used(&self) -> rquickjs::Result<bool> {
        self.lazy.get("isFilled")
    }
}
