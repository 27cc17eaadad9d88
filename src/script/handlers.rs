//! Loading a profile, and calling its handlers.

use std::cell::{Cell, OnceCell};
use std::time::{Duration, Instant};

use rquickjs::{Ctx, Function, Object, Persistent, Value as JsValue};

use super::engine::{Engine, Host};
use super::error::{CallError, invalid_result};
use super::evaluate::{evaluate, line_of_function};
use super::reply::CallContext;
use super::{Batch, Mode, Pending, Reply, ScriptError, TagSpec, Validated};
use crate::project::{Profile, ScriptLimits};
use crate::tag::{DeclaredType, Timestamp};

/// A loaded profile, with its own globals and cache.
pub(crate) struct Script {
    /// For each handler, a function that fetches it. Declared first, to be dropped first.
    finders: [OnceCell<Persistent<Function<'static>>>; Handler::COUNT],
    /// For each handler, whether it has ever used `info.tags`. Until then, none are made for it in advance.
    uses_tags: [Cell<bool>; Handler::COUNT],
    engine: Engine,
    mode: Mode,
    observer: Box<dyn Fn(Call)>,
}

/// One call of a transaction's handler, as an observer sees it.
pub(crate) struct Call<'a> {
    pub handler: &'static str,
    pub took: Duration,
    pub result: &'a Result<Reply, ScriptError>,
    /// Finds the handler's line, which costs an entry into the script.
    pub line: &'a dyn Fn() -> u32,
}

/// Why a transaction's handler is called.
#[derive(Clone, Copy)]
pub(crate) enum Event<'a> {
    Request,
    Data(&'a [u8]),
    FileOperation {
        operation: &'a str,
        result: &'a str,
        path: &'a str,
        data: &'a [u8],
    },
    FileChange {
        change: &'a str,
        path: &'a str,
        skipped: &'a [String],
    },
}

#[derive(Clone, Copy)]
enum Handler {
    ProfileLoad,
    ValidateTag,
    ProfileInputsChange,
    TagsRequest,
    Data,
    ConnectionReset,
    FileTagsRequest,
    FileOperations,
    FileChange,
}

impl Handler {
    const COUNT: usize = Self::FileChange as usize + 1;

    fn name(self) -> &'static str {
        match self {
            Self::ProfileLoad => "onProfileLoad",
            Self::ValidateTag => "onValidateTag",
            Self::ProfileInputsChange => "onProfileInputsChange",
            Self::TagsRequest => "onTagsRequest",
            Self::Data => "onData",
            Self::ConnectionReset => "onConnectionReset",
            Self::FileTagsRequest => "onFileTagsRequest",
            Self::FileOperations => "onFileOperations",
            Self::FileChange => "onFileChange",
        }
    }
}

impl Script {
    /// Evaluates the file and calls `onProfileLoad`. `log` takes the script's log lines.
    pub(crate) fn load(
        profile: &Profile,
        limits: ScriptLimits,
        host: Host,
        log: impl Fn(&str) + 'static,
    ) -> Result<Self, ScriptError> {
        let failed = |detail| ScriptError {
            detail,
            overran: false,
        };
        let source = profile.source.clone().map_err(failed)?;
        let engine = Engine::new(profile.file.clone(), limits, host, log).map_err(|error| {
            failed(
                profile
                    .file
                    .error(format!("the script engine did not start: {error}")),
            )
        })?;
        engine.enter("the script", 0, |ctx| {
            evaluate(ctx, &profile.file.file, &source)?;
            Ok(())
        })?;
        let mut script = Self {
            finders: Default::default(),
            uses_tags: Default::default(),
            engine,
            mode: Mode::Client,
            observer: Box::new(|_| {}),
        };
        script.mode = script.call(Handler::ProfileLoad, 0, |_, handler| {
            Mode::read(&handler.call(())?)
        })?;
        // The others are needed only by some profiles, and are looked for when they are.
        for needed in [Handler::ValidateTag, script.request_handler()] {
            script.call(needed, 0, |_, _| Ok(()))?;
        }
        Ok(script)
    }

    pub(crate) fn observe(&mut self, observer: impl Fn(Call) + 'static) {
        self.observer = Box::new(observer);
    }

    pub(crate) fn mode(&self) -> Mode {
        self.mode
    }

    /// The inner error says why the tag is invalid.
    pub(crate) fn validate(
        &self,
        address: &str,
        declared: Option<DeclaredType>,
        read_only: bool,
    ) -> Result<Result<Validated, String>, ScriptError> {
        self.call(Handler::ValidateTag, 0, |ctx, handler| {
            let tag = Object::new(ctx.clone())?;
            tag.set("address", address)?;
            tag.set(
                "dataType",
                declared.map_or("Default".into(), |named| named.to_string()),
            )?;
            tag.set("readOnly", read_only)?;
            let info = Object::new(ctx.clone())?;
            info.set("tag", tag)?;
            Validated::read(&handler.call((info,))?, address, declared, read_only)
        })
    }

    /// Hands over the device's `input`. An error also stands for a profile's refusal of it.
    pub(crate) fn set_input(&self, input: &str) -> Result<(), ScriptError> {
        self.call(Handler::ProfileInputsChange, 0, |ctx, handler| {
            let info = Object::new(ctx.clone())?;
            info.set("stringInput", input)?;
            let result: JsValue = handler.call((info,))?;
            match result.as_object() {
                Some(result) if Validated::says_valid(result)? => Ok(()),
                _ => invalid_result("did not return `valid: true`"),
            }
        })
    }

    /// Lets a profile that asks to know drop half a message, when its connection has ended.
    pub(crate) fn connection_reset(&self, serves_offline: bool) -> Result<(), ScriptError> {
        let handler = Handler::ConnectionReset;
        self.engine.enter(handler.name(), 0, |ctx| {
            if let Some(function) = self.find(ctx, handler)? {
                let info = Object::new(ctx.clone())?;
                info.set("serveOffline", serves_offline)?;
                function.call::<_, JsValue>((info,))?;
            }
            Ok(())
        })
    }

    pub(crate) fn batch(&self, tags: Vec<TagSpec>) -> Batch {
        Batch::new(&self.engine.context, tags)
    }

    pub(crate) fn handle(
        &self,
        event: Event,
        pending: Option<Pending>,
    ) -> Result<Reply, ScriptError> {
        let (handler, data) = match event {
            Event::Request => (self.request_handler(), None),
            Event::Data(data) => (Handler::Data, Some(data)),
            Event::FileOperation { data, .. } => (Handler::FileOperations, Some(data)),
            Event::FileChange { .. } => (Handler::FileChange, None),
        };
        let call = CallContext {
            mode: self.mode,
            pending,
            may_push: matches!(event, Event::Data(_)),
            time: Timestamp::now(),
        };
        let started_at = Instant::now();
        let (factories, uses_tags) = (&self.engine.factories, &self.uses_tags[handler as usize]);
        let deferred = pending.filter(|pending| pending.batch.has_several() && !uses_tags.get());
        let result = self.call(handler, data.map_or(0, <[u8]>::len), |ctx, handler| {
            let info = Object::new(ctx.clone())?;
            if let Some(pending) = pending {
                let tags = deferred.is_none().then(|| pending.tags(ctx, factories));
                info.set("type", pending.write.map_or("Read", |_| "Write"))?;
                info.set("tags", tags.transpose()?)?;
            }
            if let Some(data) = data {
                info.set("data", factories.bytes(ctx, data)?)?;
            }
            describe_file_event(&info, event)?;
            let Some(Pending { batch, .. }) = deferred else {
                return Reply::read(&handler.call((info,))?, call);
            };
            let deferred = factories.defer_tags(info, batch.fields(ctx)?)?;
            let reply = Reply::read(&handler.call((deferred.info.clone(),))?, call)?;
            uses_tags.set(deferred.was_used()?);
            Ok(reply)
        });
        let name = handler.name();
        let line = || {
            self.engine
                .enter(name, 0, |ctx| Ok(line_of_function(ctx, name)))
                .ok()
                .flatten()
                .unwrap_or(0)
        };
        (self.observer)(Call {
            handler: name,
            took: started_at.elapsed(),
            result: &result,
            line: &line,
        });
        result
    }

    fn request_handler(&self) -> Handler {
        match self.mode {
            Mode::File => Handler::FileTagsRequest,
            Mode::Client | Mode::Server => Handler::TagsRequest,
        }
    }

    fn call<T>(
        &self,
        handler: Handler,
        data_len: usize,
        work: impl for<'js> FnOnce(&Ctx<'js>, Function<'js>) -> Result<T, CallError>,
    ) -> Result<T, ScriptError> {
        let name = handler.name();
        self.engine
            .enter(name, data_len, |ctx| match self.find(ctx, handler)? {
                Some(function) => work(ctx, function),
                None => invalid_result(format!("is missing; add `function {name}(info) {{ … }}`")),
            })
    }

    /// Fetches by name, since a handler declared with `const` is no property of the global object.
    fn find<'js>(
        &self,
        ctx: &Ctx<'js>,
        handler: Handler,
    ) -> rquickjs::Result<Option<Function<'js>>> {
        let known = &self.finders[handler as usize];
        let finder = match known.get() {
            Some(finder) => finder,
            None => {
                let source = format!("() => typeof {0} === 'function' && {0}", handler.name());
                let finder = evaluate(ctx, "tagwright", &source)?.get()?;
                known.get_or_init(|| finder)
            }
        };
        Ok(finder
            .clone()
            .restore(ctx)?
            .call::<_, JsValue>(())?
            .into_function())
    }
}

fn describe_file_event(info: &Object, event: Event) -> rquickjs::Result<()> {
    match event {
        Event::FileOperation {
            operation,
            result,
            path,
            ..
        } => {
            info.set("lastOperation", operation)?;
            info.set("lastOperationResult", result)?;
            info.set("lastFileOrPath", path)
        }
        Event::FileChange {
            change,
            path,
            skipped,
        } => {
            if !skipped.is_empty() {
                info.set("skipped", skipped.to_vec())?;
            }
            info.set("change", change)?;
            info.set("fileOrPath", path)
        }
        Event::Request | Event::Data(_) => Ok(()),
    }
}
