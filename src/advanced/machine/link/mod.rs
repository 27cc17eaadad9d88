//! Link: decides which values of the input are meant for the output.

mod backlog;
mod condition;
mod convert;
mod writer;

use tokio::time::Instant;

use self::backlog::Backlog;
use self::condition::Condition;
use self::writer::OutputWriter;
use super::context::ErrorLatch;
use super::ticker::Ticker;
use super::{Accepts, Action, Context, Event, Events, Machine, Port, References, Role, Usage};
use crate::hub::Tag;
use crate::project::advanced::{self as config, LinkMode, TriggerCondition};
use crate::tag::{Sample, ScanRate, Status, Timestamp, Value};

#[derive(Clone)]
pub(super) struct Link {
    input: Port,
    output: Port,
    dead_value: Option<Value>,
    condition: Option<Condition>,
    mode: WriteMode,
    writer: OutputWriter,
    is_active: bool,
    wants_read: bool,
    is_reading: bool,
    /// The dead value has been handed to the writer since the input was last Good.
    is_dead: bool,
    has_linked: bool,
    write_error: ErrorLatch,
    read_error: ErrorLatch,
}

#[derive(Clone)]
enum WriteMode {
    /// Passes on what the input holds when the link turns active, and then each change.
    Changes {
        lacks_first: bool,
    },
    /// Passes on only changes.
    LaterChanges {
        has_baseline: bool,
    },
    Interval(Ticker),
    OncePerTrigger(Backlog),
}

impl Machine for Link {
    fn handle(&mut self, event: Event, cx: &mut Context) {
        match event {
            Event::Sample(port, sample) if port == self.input => self.take(&sample, cx),
            Event::Sample(_, sample) => self.follow_trigger(&sample, cx),
            Event::Read(_, sample) => {
                self.is_reading = false;
                // If the watch has delivered a sample meanwhile, that one is newer.
                if !matches!(self.mode, WriteMode::Changes { lacks_first: false }) {
                    self.take(&sample, cx);
                }
            }
            Event::Written(_, status) => self.finish_write(status, cx),
        }
    }

    fn advance(&mut self, cx: &mut Context) -> Option<Instant> {
        let mut next_tick = None;
        if let (WriteMode::Interval(ticker), true) = (&mut self.mode, self.is_active) {
            self.wants_read |= ticker.is_due(cx.now, cx.now);
            next_tick = ticker.next_due();
        }
        if !self.is_reading && std::mem::take(&mut self.wants_read) {
            self.is_reading = true;
            cx.act(Action::Read(self.input));
        }
        while let Some(value) = self.next_write(cx) {
            match convert::for_output(&value, cx.tag(self.output)) {
                Ok(value) => cx.act(Action::Write(self.output, value)),
                Err(status) => self.finish_write(status, cx),
            }
        }
        next_tick.or(self.writer.next_due())
    }

    fn validate(&self, tags: &[Tag]) -> Vec<String> {
        let (input, output) = (&tags[self.input], &tags[self.output]);
        let dead_value = self.dead_value.as_ref();
        let checks = [
            convert::check(input, output),
            dead_value.map_or(Ok(()), |value| convert::dead_value(value, output).map(drop)),
            self.condition
                .as_ref()
                .map_or(Ok(()), |condition| condition.check(tags, output)),
        ];
        checks.into_iter().filter_map(Result::err).collect()
    }

    fn mirrors(&self) -> Option<(Port, Port)> {
        (self.condition.is_none() && self.mode.watches()).then_some((self.input, self.output))
    }

    fn first_sample(&self, tags: &[Tag], time: Timestamp) -> Sample {
        Sample::good(self.text(tags), time)
    }

    fn is_computed(&self) -> bool {
        false
    }
}

impl Link {
    pub(super) fn new(config: &config::Link, refs: &mut References) -> Self {
        let mode = match (
            config.trigger.as_ref().map(|trigger| trigger.when),
            config.mode,
        ) {
            (Some(TriggerCondition::OnTrue), _) => WriteMode::OncePerTrigger(Backlog::default()),
            (_, LinkMode::OnChange) => WriteMode::Changes { lacks_first: true },
            (_, LinkMode::OnChangeIgnoreInitial) => WriteMode::LaterChanges {
                has_baseline: false,
            },
            (_, LinkMode::OnInterval) => WriteMode::Interval(Ticker::new(config.rate_ms)),
        };
        let usage = match mode.watches() {
            true => Usage::changes_at(ScanRate::from_millis(config.rate_ms), Events::InOrder),
            false => Usage::ReadOnRequest,
        };
        let accepts = Accepts::ScalarOrArray;
        Self {
            input: refs.add(
                &config.input,
                Role {
                    noun: "input",
                    accepts,
                    usage,
                },
            ),
            output: refs.add(&config.output, Role::written("output", accepts)),
            dead_value: config.dead_value.clone(),
            condition: config
                .trigger
                .as_ref()
                .map(|trigger| Condition::new(trigger, refs)),
            writer: OutputWriter::new(mode.watches().then_some(config.rate_ms)),
            is_active: config.trigger.is_none() || matches!(mode, WriteMode::OncePerTrigger(_)),
            mode,
            wants_read: false,
            is_reading: false,
            is_dead: false,
            has_linked: false,
            write_error: ErrorLatch::default(),
            read_error: ErrorLatch::default(),
        }
    }

    fn text(&self, tags: &[Tag]) -> Value {
        let (input, output) = (tags[self.input].path(), tags[self.output].path());
        let sign = if self.has_linked { "==" } else { "!=" };
        Value::text(format!("{input} {sign} {output}"))
    }

    fn next_write(&mut self, cx: &mut Context) -> Option<Value> {
        // Each trigger's value counts, so none may replace another in the writer.
        if let WriteMode::OncePerTrigger(backlog) = &mut self.mode {
            if let Some(value) = self.writer.take_unsent() {
                backlog.push(value, cx.now);
            }
            if backlog.drop_overdue(cx.now) {
                self.write_error
                    .note_write(cx, self.output, Status::Timeout);
            }
            if !self.writer.is_writing() {
                self.writer.offer(backlog.pop()?);
            }
        }
        self.writer.start_write(cx.now)
    }

    fn follow_trigger(&mut self, sample: &Sample, cx: &mut Context) {
        let Some(condition) = &mut self.condition else {
            return;
        };
        let state = condition.evaluate(sample, cx);
        if matches!(self.mode, WriteMode::OncePerTrigger(_)) {
            self.wants_read |= state.holds && state.has_changed;
        } else if state.holds && !self.is_active {
            self.activate(cx);
        } else if !state.holds && self.is_active {
            (self.is_active, self.wants_read, self.is_dead) = (false, false, false);
            self.writer.cancel();
            if self.writer.is_writing() {
                cx.act(Action::Withdraw);
            }
        }
    }

    fn activate(&mut self, cx: &mut Context) {
        self.is_active = true;
        match &mut self.mode {
            WriteMode::Changes { lacks_first } => {
                // Others may have written the output, and the last poll may be a whole rate old.
                self.writer.forget();
                (*lacks_first, self.wants_read) = (true, !cx.is_waiting_for(self.input));
            }
            WriteMode::LaterChanges { .. } => {
                let latest = cx.ports.latest(self.input);
                if latest.status.is_bad() {
                    self.take(latest, cx);
                }
            }
            WriteMode::Interval(ticker) => {
                ticker.stop();
                self.wants_read = true;
            }
            WriteMode::OncePerTrigger(_) => {}
        }
    }

    fn take(&mut self, sample: &Sample, cx: &mut Context) {
        if let WriteMode::Changes { lacks_first } = &mut self.mode {
            (*lacks_first, self.wants_read) = (false, false);
        }
        match (&sample.value, sample.status) {
            (Some(value), Status::Good) => self.take_value(value, cx),
            (_, status) if self.is_active => self.take_bad(status, cx),
            _ => {}
        }
    }

    fn take_value(&mut self, value: &Value, cx: &mut Context) {
        self.is_dead = false;
        self.read_error.clear(cx, "its input is Good again");
        let is_baseline = match &mut self.mode {
            WriteMode::LaterChanges { has_baseline } => !std::mem::replace(has_baseline, true),
            _ => false,
        };
        if is_baseline || !self.is_active {
            self.writer.assume(value.clone());
        } else {
            self.writer.offer(value.clone());
        }
    }

    fn take_bad(&mut self, status: Status, cx: &mut Context) {
        let is_bad = status.is_bad() && status != Status::WaitingForInitialData;
        let is_trigger = matches!(self.mode, WriteMode::OncePerTrigger(_));
        let dead_value = self.dead_value.as_ref().filter(|_| is_bad);
        match dead_value.and_then(|value| convert::dead_value(value, cx.tag(self.output)).ok()) {
            Some(value) if !self.is_dead || is_trigger => {
                self.is_dead = true;
                self.writer.offer_now(value);
            }
            Some(_) => {}
            None if is_trigger => {
                let input = cx.tag(self.input).path();
                let message = format_args!(
                    "wrote nothing for a trigger, since {input} is {status}; check its device"
                );
                self.read_error.raise(cx, message);
            }
            // A value that is still to be written is no longer known to be true.
            None if !self.is_dead => self.writer.cancel(),
            None => {}
        }
    }

    fn finish_write(&mut self, status: Status, cx: &mut Context) {
        self.writer.finish_write(status, cx.now);
        if status == Status::RequestCancelledByClient {
            return self.writer.forget();
        }
        self.write_error.note_write(cx, self.output, status);
        if status.is_bad() {
            // The next reading is the retry, of the dead value too.
            self.is_dead &= self.mode.watches();
        } else if !std::mem::replace(&mut self.has_linked, true) {
            let text = self.text(cx.ports.tags());
            cx.act(Action::Publish(Sample::good(text, cx.time).pushed()));
        }
    }
}

impl WriteMode {
    /// Whether the input is watched, rather than read when a write is due.
    fn watches(&self) -> bool {
        matches!(self, Self::Changes { .. } | Self::LaterChanges { .. })
    }
}
