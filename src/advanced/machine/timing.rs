//! When things are due: at a rate, or on the edge of a trigger.

use std::ops::Range;
use std::time::Duration;

use tokio::time::Instant;

use super::context::{LastingFault, finite_number};
use super::{Action, Context, Event, Needs, Port, Role};
use crate::project::advanced::{AdvancedTags, Cadence};
use crate::tag::{DataType, Sample, Status, Timestamp, Value};

/// Edges that wait while a slow device is read. Later ones are covered by these.
const MAX_WAITING_EDGES: usize = 256;

#[derive(Clone)]
pub(super) enum Timing {
    Rate(Ticker),
    Trigger(Trigger),
}

impl Timing {
    pub(super) fn new(cadence: &Cadence, element: Option<&str>, needs: &mut Needs) -> Self {
        match cadence {
            Cadence::Rate { millis } => Self::Rate(Ticker::new(*millis)),
            Cadence::Trigger { tag, complete } => Self::Trigger(Trigger {
                port: needs.add_for(element, tag, Role::Trigger),
                complete: (complete.as_ref())
                    .map(|tag| needs.add_for(element, tag, Role::Complete)),
                was_on: None,
                unwritten: LastingFault::default(),
            }),
        }
    }

    /// Returns the time of the trigger's edge, if the event is one.
    pub(super) fn handle(&mut self, event: &Event, cx: &mut Context) -> Option<Timestamp> {
        let Self::Trigger(trigger) = self else {
            return None;
        };
        match event {
            Event::Sample(port, sample) if *port == trigger.port => {
                return trigger.rises(sample).then_some(sample.time);
            }
            Event::Written(port, status) if Some(*port) == trigger.complete => {
                trigger.unwritten.note_write(cx, *port, *status);
            }
            _ => {}
        }
        None
    }

    pub(super) fn is_due(&mut self, cx: &Context) -> bool {
        match self {
            Self::Rate(ticker) => ticker.is_due(cx.epoch, cx.now),
            Self::Trigger(_) => false,
        }
    }

    pub(super) fn next_due(&self) -> Option<Instant> {
        match self {
            Self::Rate(ticker) => ticker.next_due(),
            Self::Trigger(_) => None,
        }
    }

    /// Writes the Complete tag, if there is one. Never twice: its owner may have acted on the first.
    pub(super) fn complete(&self, cx: &mut Context) {
        if let Self::Trigger(Trigger {
            complete: Some(port),
            ..
        }) = *self
            && let Some(tag_type) = cx.tag(port).info().tag_type
        {
            cx.act(Action::Write(port, true_as(tag_type.element)));
        }
    }
}

#[derive(Clone)]
pub(super) struct Trigger {
    port: Port,
    complete: Option<Port>,
    /// Kept while the tag is not Good, so that an edge during an outage is still answered.
    was_on: Option<bool>,
    unwritten: LastingFault,
}

impl Trigger {
    fn rises(&mut self, sample: &Sample) -> bool {
        let number = finite_number(sample).filter(|_| sample.status == Status::Good);
        let Some(is_on) = number.map(|number| number != 0.0) else {
            return false;
        };
        self.was_on.replace(is_on) == Some(false) && is_on
    }
}

/// -1 for a signed type, and the maximum for an unsigned one.
fn true_as(data_type: DataType) -> Value {
    let minus_one = || data_type.coerce(&Value::I8(-1)).unwrap_or(Value::I8(-1));
    match data_type {
        DataType::Char | DataType::Short | DataType::Long | DataType::LLong => minus_one(),
        _ => greatest(data_type).unwrap_or_else(minus_one),
    }
}

/// `None` for a type that does not count in whole numbers.
pub(super) fn greatest(data_type: DataType) -> Option<Value> {
    Some(match data_type {
        DataType::Boolean => Value::Bool(true),
        DataType::Char => Value::I8(i8::MAX),
        DataType::Byte => Value::U8(u8::MAX),
        DataType::Short => Value::I16(i16::MAX),
        DataType::Word => Value::U16(u16::MAX),
        DataType::Long => Value::I32(i32::MAX),
        DataType::DWord => Value::U32(u32::MAX),
        DataType::LLong => Value::I64(i64::MAX),
        DataType::QWord => Value::U64(u64::MAX),
        DataType::Bcd => Value::U16(9_999),
        DataType::Lbcd => Value::U32(99_999_999),
        DataType::Float | DataType::Double | DataType::String | DataType::Date => return None,
    })
}

/// Keeps to a grid, so it does not drift; and a late tick skips those that it missed.
#[derive(Clone)]
pub(super) struct Ticker {
    period_ms: u32,
    next: Option<Instant>,
}

impl Ticker {
    pub(super) fn new(period_ms: u32) -> Self {
        Self {
            period_ms,
            next: None,
        }
    }

    /// The first call starts it, on a grid through `origin`.
    pub(super) fn is_due(&mut self, origin: Instant, now: Instant) -> bool {
        if self.next.is_some_and(|next| now < next) {
            return false;
        }
        let (last, period) = (self.next.unwrap_or(origin), u64::from(self.period_ms));
        let passed = (now - last).as_millis() as u64 / period;
        let next = last + Duration::from_millis((passed + 1) * period);
        self.next.replace(next).is_some()
    }

    pub(super) fn next_due(&self) -> Option<Instant> {
        self.next
    }

    pub(super) fn stop(&mut self) {
        self.next = None;
    }
}

/// Gets samples that are no older than the edges that call for them.
///
/// A controller sets its data and then its trigger. The last poll may have come before both.
#[derive(Clone, Default)]
pub(super) struct Capture {
    waiting: Vec<Edge>,
    under_way: Snapshot,
    unanswered: usize,
    /// How many snapshots it has given.
    given: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Edge {
    pub time: Timestamp,
    /// Which of the machine's triggers it was.
    pub trigger: usize,
}

#[derive(Clone, Default)]
pub(super) struct Snapshot {
    pub edges: Vec<Edge>,
    read: Vec<(Port, Sample)>,
}

impl Capture {
    pub(super) fn add(&mut self, edge: Edge) {
        let is_covered = || {
            self.waiting
                .iter()
                .any(|other| other.trigger == edge.trigger)
        };
        if self.waiting.len() < MAX_WAITING_EDGES || !is_covered() {
            self.waiting.push(edge);
        }
    }

    pub(super) fn handle(&mut self, event: Event) {
        if let Event::Read(port, sample) = event {
            self.under_way.read.push((port, sample));
            self.unanswered -= 1;
        }
    }

    /// The numbers of the snapshots that the edges so far still call for.
    pub(super) fn backlog(&self) -> Range<u64> {
        let count = |edges: &[Edge]| u64::from(!edges.is_empty());
        self.given..self.given + count(&self.under_way.edges) + count(&self.waiting)
    }

    /// Call until it gives `None`. `ports_of` names the tags that a trigger calls for.
    pub(super) fn poll<P: IntoIterator<Item = Port>>(
        &mut self,
        cx: &mut Context,
        ports_of: impl Fn(usize) -> P,
    ) -> Option<Snapshot> {
        if self.under_way.edges.is_empty() {
            self.waiting.sort();
            let mut stale = Vec::new();
            for edge in &self.waiting {
                let ports = ports_of(edge.trigger).into_iter();
                stale.extend(ports.filter(|port| is_stale(*port, edge, cx)));
            }
            stale.sort_unstable();
            stale.dedup();
            self.unanswered = stale.len();
            cx.actions.extend(stale.into_iter().map(Action::Read));
            self.under_way.edges = std::mem::take(&mut self.waiting);
        }
        let is_complete = self.unanswered == 0 && !self.under_way.edges.is_empty();
        self.given += u64::from(is_complete);
        is_complete.then(|| std::mem::take(&mut self.under_way))
    }
}

/// A device that is known to be down is not waited for. An advanced tag's status may be older news.
fn is_stale(port: Port, edge: &Edge, cx: &Context) -> bool {
    let sample = cx.ports.latest(port);
    let is_advanced = || cx.tag(port).path().starts_with(AdvancedTags::ROOT);
    match sample.status {
        Status::WaitingForInitialData => true,
        Status::NotConnected | Status::NoCommunication if !is_advanced() => false,
        // A sample from the future was taken before the clock was set back.
        _ => !(edge.time..=cx.time).contains(&sample.time),
    }
}

impl Snapshot {
    pub(super) fn sample<'a>(&'a self, port: Port, cx: &Context<'a>) -> &'a Sample {
        let read = self.read.iter().find(|(read, _)| *read == port);
        read.map_or_else(|| cx.ports.latest(port), |(_, sample)| sample)
    }
}
