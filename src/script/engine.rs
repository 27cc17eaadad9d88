//! One QuickJS runtime, and the limits on every entry into it.

use std::cell::Cell;
use std::rc::Rc;

use rquickjs::{Context, Ctx, Function, Runtime};

use super::ScriptError;
use super::async_errors::AsyncErrors;
use super::deadline::Deadline;
use super::error::CallError;
use super::evaluate::{evaluate, line_of_function};
use super::factories::Factories;
use super::memory::MemoryLimit;
use crate::project::{FileLocation, ScriptLimits};

const SCRIPT_STACK_BYTES: usize = 1 << 20;
/// The script's stack and the driver's. Untouched pages count against a limit on the data segment.
pub(crate) const THREAD_STACK_BYTES: usize = SCRIPT_STACK_BYTES + (512 << 10);
/// A script gets its time limit once more for each this much data.
const DATA_BYTES_PER_TIME_LIMIT: usize = 2 << 20;

pub(super) struct Engine {
    /// These two are declared first: they must be dropped before the runtime.
    pub factories: Factories,
    async_errors: AsyncErrors,
    pub context: Context,
    file: FileLocation,
    limits: ScriptLimits,
    deadline: Deadline,
    has_just_overrun: Cell<bool>,
    memory: MemoryLimit,
}

/// What a script's owner gives it.
#[derive(Clone, Default)]
pub(crate) struct Host {
    pub clock: Clock,
    /// Shared, so that another thread can see that the script is stuck.
    pub deadline: Deadline,
}

/// What `Date` tells a script.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Clock {
    #[default]
    Real,
    /// The runtime's paused clock, from the start of 2025.
    Virtual,
}

impl Engine {
    pub(super) fn new(
        file: FileLocation,
        limits: ScriptLimits,
        host: Host,
        log: impl Fn(&str) + 'static,
    ) -> rquickjs::Result<Self> {
        let runtime = Runtime::new()?;
        runtime.set_memory_limit(limits.memory_bytes);
        runtime.set_max_stack_size(SCRIPT_STACK_BYTES);
        let Host { clock, deadline } = host;
        let watched = deadline.clone();
        let is_late = move || watched.has_passed();
        runtime.set_interrupt_handler(Some(Box::new(is_late)));
        let log = Rc::new(log);
        let async_errors = AsyncErrors::track(&runtime, log.clone());
        let context = Context::full(&runtime)?;
        let factories = context.with(|ctx| {
            let install: Function = evaluate(&ctx, "tagwright", include_str!("host.js"))?.get()?;
            let emit = move |line: rquickjs::String| line.to_string_lossy().map(|line| log(&line));
            let start = tokio::time::Instant::now();
            let now = move || start.elapsed().as_secs_f64() * 1_000.0;
            install.call::<_, ()>((
                Function::new(ctx.clone(), emit)?,
                Function::new(ctx.clone(), now)?,
                clock == Clock::Virtual,
            ))?;
            Factories::new(&ctx)
        })?;
        Ok(Self {
            factories,
            async_errors,
            context,
            file,
            limits,
            deadline,
            has_just_overrun: Cell::new(false),
            memory: MemoryLimit::new(limits.memory_bytes),
        })
    }

    /// Runs `work` under the limits, which grow to fit the `data_len` bytes that it hands over.
    ///
    /// `name` is the handler, or else the part of the script, that an error should name.
    pub(super) fn enter<T>(
        &self,
        name: &str,
        data_len: usize,
        work: impl for<'js> FnOnce(&Ctx<'js>) -> Result<T, CallError>,
    ) -> Result<T, ScriptError> {
        self.memory.prepare(&self.context, data_len);
        let time = self.limits.time * (1 + data_len / DATA_BYTES_PER_TIME_LIMIT) as u32;
        self.deadline.start(time, !self.has_just_overrun.get());
        let result = self.context.with(|ctx| {
            let result = work(&ctx).map_err(|error| error.explain(&ctx, &self.file));
            let is_late = || self.deadline.has_passed();
            self.async_errors.run_callbacks(&ctx, &self.file, is_late);
            // A long built-in cannot be interrupted, so a late result may still come back whole.
            let overran = self.deadline.has_passed();
            self.has_just_overrun.set(overran);
            let (problem, line) = match result {
                Ok(value) if !overran => return Ok(value),
                Ok(_) => (String::new(), None),
                Err(explained) => explained,
            };
            let problem = if overran {
                let millis = time.as_millis();
                format!("ran for more than {millis} ms; look for an endless loop, or raise `script_timeout_ms`")
            } else {
                problem
            };
            self.deadline.start(self.limits.time, false);
            let line = line.or_else(|| line_of_function(&ctx, name)).unwrap_or(0);
            Err(ScriptError {
                detail: self.file.at(line).error(format!("{name} {problem}")),
                overran,
            })
        });
        self.deadline.clear();
        if result.is_err() {
            self.memory.collect_garbage(&self.context);
        }
        result
    }
}
