//! The request that a handler is called for.

use rquickjs::{Array, Ctx, Object};

use super::Batch;
use super::factories::Factories;
use super::values::to_js;
use crate::tag::Value;

/// The read or write that is under way.
#[derive(Clone, Copy)]
pub(crate) struct Pending<'a> {
    pub batch: &'a Batch,
    /// `None` for a read.
    pub write: Option<&'a Value>,
}

impl Pending<'_> {
    pub(super) fn tags<'js>(
        &self,
        ctx: &Ctx<'js>,
        factories: &Factories,
    ) -> rquickjs::Result<Array<'js>> {
        let tags = self.batch.make_tags(ctx, factories)?;
        if let Some(value) = self.write {
            tags.get::<Object>(0)?.set("value", to_js(ctx, value)?)?;
        }
        Ok(tags)
    }
}
