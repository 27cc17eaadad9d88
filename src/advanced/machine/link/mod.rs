//! Link: decides which values of the input are meant for the output.

mod backlog;
mod convert;
mod gate;
mod outlet;

use tokio::time::Instant;

use self::backlog::Backlog;
use self::gate::Gate;
use self::outlet::Outlet;
use super::context::LastingFault;
use super::ticker::Ticker;
use super::{Action, Context, Event, Needs, Port, Role};
use crate::hub::Tag;
use crate::project::advanced::{self as config, LinkMode, When};
use crate::tag::{Sample, ScanRate, Status, Value};

#[derive(Clone)]
pub(in crate::advanced) struct Link {
    input: Port,
    output: Port,
    dead_value: Option<Value>,
    gate: Option<Gate>,
    style: Style,
    outlet: Outlet,
    is_active: bool,
    wants_read: bool,
    is_reading: bool,
    /// The dead value has been handed to the outlet since the input was last Good.
    is_dead: bool,
    has_linked: bool,
    unwritten: LastingFault,
    unread: LastingFault,
}

#[derive(Clone)]
enum Style {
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

impl Link {
    pub(super) fn new(config: &config::Link, needs: &mut Needs) -> Self {
        let style = match (
            config.trigger.as_ref().map(|trigger| trigger.when),
            config.mode,
        ) {
            (Some(When::OnTrue), _) => Style::OncePerTrigger(Backlog::default()),
            (_, LinkMode::OnChange) => Style::Changes { lacks_first: true },
            (_, LinkMode::OnChangeIgnoreInitial) => Style::LaterChanges {
                has_baseline: false,
            },
            (_, LinkMode::OnInterval) => Style::Interval(Ticker::new(config.rate_ms)),
        };
        let scan_rate = style
            .watches()
            .then(|| ScanRate::from_millis(config.rate_ms));
        Self {
            input: needs.add(&config.input, Role::Input(scan_rate)),
            output: needs.add(&config.output, Role::Output),
            dead_value: config.dead_value.clone(),
            gate: config
                .trigger
                .as_ref()
                .map(|trigger| Gate::new(trigger, needs)),
            outlet: Outlet::new(style.watches().then_some(config.rate_ms)),
            is_active: config.trigger.is_none() || matches!(style, Style::OncePerTrigger(_)),
            style,
            wants_read: false,
            is_reading: false,
            is_dead: false,
            has_linked: false,
            unwritten: LastingFault::default(),
            unread: LastingFault::default(),
        }
    }

    pub(super) fn problems_with(&self, tags: &[Tag]) -> Vec<String> {
        let (input, output) = (&tags[self.input], &tags[self.output]);
        let dead_value = self.dead_value.as_ref();
        let checks = [
            convert::check(input, output),
            dead_value.map_or(Ok(()), |value| convert::dead_value(value, output).map(drop)),
            self.gate
                .as_ref()
                .map_or(Ok(()), |gate| gate.check(tags, output)),
        ];
        checks.into_iter().filter_map(Result::err).collect()
    }

    pub(super) fn text(&self, tags: &[Tag]) -> Value {
        let (input, output) = (tags[self.input].path(), tags[self.output].path());
        let sign = if self.has_linked { "==" } else { "!=" };
        Value::text(format!("{input} {sign} {output}"))
    }

    pub(super) fn mirrors(&self) -> Option<(Port, Port)> {
        (self.gate.is_none() && self.style.watches()).then_some((self.input, self.output))
    }

    pub(super) fn handle(&mut self, event: Event, cx: &mut Context) {
        match event {
            Event::Sample(port, sample) if port == self.input => self.take(&sample, cx),
            Event::Sample(_, sample) => self.follow_trigger(&sample, cx),
            Event::Read(_, sample) => {
                self.is_reading = false;
                // If the watch has spoken meanwhile, its word is the newer.
                if !matches!(self.style, Style::Changes { lacks_first: false }) {
                    self.take(&sample, cx);
                }
            }
            Event::Written(_, status) => self.finish_write(status, cx),
        }
    }

    pub(super) fn advance(&mut self, cx: &mut Context) -> Option<Instant> {
        let mut next_tick = None;
        if let (Style::Interval(ticker), true) = (&mut self.style, self.is_active) {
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
        next_tick.or(self.outlet.next_due())
    }

    fn next_write(&mut self, cx: &mut Context) -> Option<Value> {
        // Each trigger's value counts, so none may replace another in the outlet.
        if let Style::OncePerTrigger(backlog) = &mut self.style {
            if let Some(value) = self.outlet.take_unsent() {
                backlog.push(value, cx.now);
            }
            if backlog.drop_overdue(cx.now) {
                self.unwritten.note_write(cx, self.output, Status::Timeout);
            }
            if !self.outlet.is_writing() {
                self.outlet.offer(backlog.pop()?);
            }
        }
        self.outlet.start_write(cx.now)
    }

    fn follow_trigger(&mut self, sample: &Sample, cx: &mut Context) {
        let Some(gate) = &mut self.gate else {
            return;
        };
        let verdict = gate.judge(sample, cx);
        if matches!(self.style, Style::OncePerTrigger(_)) {
            self.wants_read |= verdict.holds && verdict.has_changed;
        } else if verdict.holds && !self.is_active {
            self.activate(cx);
        } else if !verdict.holds && self.is_active {
            (self.is_active, self.wants_read, self.is_dead) = (false, false, false);
            self.outlet.cancel();
            if self.outlet.is_writing() {
                cx.act(Action::Withdraw);
            }
        }
    }

    fn activate(&mut self, cx: &mut Context) {
        self.is_active = true;
        match &mut self.style {
            Style::Changes { lacks_first } => {
                // Others may have written the output, and the last poll may be a whole rate old.
                self.outlet.forget();
                (*lacks_first, self.wants_read) = (true, !cx.is_waiting_for(self.input));
            }
            Style::LaterChanges { .. } => {
                let latest = cx.ports.latest(self.input);
                if latest.status.is_bad() {
                    self.take(latest, cx);
                }
            }
            Style::Interval(ticker) => {
                ticker.stop();
                self.wants_read = true;
            }
            Style::OncePerTrigger(_) => {}
        }
    }

    fn take(&mut self, sample: &Sample, cx: &mut Context) {
        if let Style::Changes { lacks_first } = &mut self.style {
            (*lacks_first, self.wants_read) = (false, false);
        }
        match (&sample.value, sample.status) {
            (Some(value), Status::Good) => self.take_value(value, cx),
            (_, status) if self.is_active => self.take_fault(status, cx),
            _ => {}
        }
    }

    fn take_value(&mut self, value: &Value, cx: &mut Context) {
        self.is_dead = false;
        self.unread.clear(cx, "its input is Good again");
        let is_baseline = match &mut self.style {
            Style::LaterChanges { has_baseline } => !std::mem::replace(has_baseline, true),
            _ => false,
        };
        if is_baseline || !self.is_active {
            self.outlet.assume(value.clone());
        } else {
            self.outlet.offer(value.clone());
        }
    }

    fn take_fault(&mut self, status: Status, cx: &mut Context) {
        let is_bad = status.is_bad() && status != Status::WaitingForInitialData;
        let is_trigger = matches!(self.style, Style::OncePerTrigger(_));
        let dead_value = self.dead_value.as_ref().filter(|_| is_bad);
        match dead_value.and_then(|value| convert::dead_value(value, cx.tag(self.output)).ok()) {
            Some(value) if !self.is_dead || is_trigger => {
                self.is_dead = true;
                self.outlet.insist(value);
            }
            Some(_) => {}
            None if is_trigger => {
                let input = cx.tag(self.input).path();
                let message = format_args!(
                    "wrote nothing for a trigger, since {input} is {status}; check its device"
                );
                self.unread.raise(cx, message);
            }
            // A value that is still to be written is no longer known to be true.
            None if !self.is_dead => self.outlet.cancel(),
            None => {}
        }
    }

    fn finish_write(&mut self, status: Status, cx: &mut Context) {
        self.outlet.finish_write(status, cx.now);
        if status == Status::RequestCancelledByClient {
            return self.outlet.forget();
        }
        self.unwritten.note_write(cx, self.output, status);
        if status.is_bad() {
            // The next reading is the retry, of the dead value too.
            self.is_dead &= self.style.watches();
        } else if !std::mem::replace(&mut self.has_linked, true) {
            let text = self.text(cx.ports.tags());
            cx.act(Action::Publish(Sample::good(text, cx.time).pushed()));
        }
    }
}

impl Style {
    /// Whether the input is watched, rather than read when a write is due.
    fn watches(&self) -> bool {
        matches!(self, Self::Changes { .. } | Self::LaterChanges { .. })
    }
}
