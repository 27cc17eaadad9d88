//! Evaluating source text.

use rquickjs::context::EvalOptions;
use rquickjs::{Ctx, Value};

/// Evaluates a global script in sloppy mode, as Kepware does.
pub(super) fn evaluate<'js>(
    ctx: &Ctx<'js>,
    file: &str,
    source: &str,
) -> rquickjs::Result<Value<'js>> {
    let mut options = EvalOptions::default();
    options.strict = false;
    options.filename = Some(file.to_owned());
    ctx.eval_with_options(source, options)
}

/// A thrown string or an invalid result has no line of its own, so its handler's stands in.
pub(super) fn line_of_function(ctx: &Ctx, name: &str) -> Option<u32> {
    let line = evaluate(ctx, "tagwright", &format!("{name}.lineNumber"));
    ctx.catch();
    line.ok()?.as_int()?.try_into().ok()
}
