//! Complex: samples of several tags, gathered and published together as XML.

mod xml;

use std::collections::VecDeque;
use std::ops::Range;

use tokio::time::Instant;

use super::capture::{Capture, Edge, Snapshot};
use super::context::ErrorLatch;
use super::timing::Timing;
use super::{Accepts, Action, Context, Event, Events, Machine, Port, References, Role};
use crate::hub::Delivery;
use crate::project::advanced as config;
use crate::tag::{Sample, Value, same_name};

const ELEMENT: Role = Role::watched(
    "element",
    Accepts::Scalar,
    Delivery::EverySample,
    Events::None,
);

const MAX_ITEMS: usize = 10_000;
/// An element may itself be a long string, such as another Complex tag.
const MAX_TEXT_BYTES: usize = 4 << 20;

#[derive(Clone)]
pub(super) struct Complex {
    /// The elements and then the update, so that it includes items that are due along with it.
    steps: Vec<Step>,
    capture: Capture,
    items: VecDeque<(Port, Sample)>,
    text_bytes: usize,
    has_dropped: bool,
    overflow: ErrorLatch,
}

#[derive(Clone)]
struct Step {
    /// `None` for the update.
    element: Option<Port>,
    timing: Timing,
}

pub(super) fn empty_update() -> Value {
    Value::text(xml::update([]))
}

impl Machine for Complex {
    fn handle(&mut self, event: Event, cx: &mut Context) {
        for (trigger, step) in self.steps.iter_mut().enumerate() {
            if let Some(time) = step.timing.handle(&event, cx) {
                self.capture.add(Edge { time, trigger });
            }
        }
        self.capture.handle(event);
    }

    fn advance(&mut self, cx: &mut Context) -> Option<Instant> {
        let update = self.steps.len() - 1;
        (0..update).for_each(|element| self.take_if_due(element, cx));
        while let Some(snapshot) = self.capture.poll(cx, |step| self.steps[step].element) {
            for edge in &snapshot.edges {
                self.take(edge.trigger, &snapshot, cx);
            }
        }
        self.take_if_due(update, cx);
        let steps = self.steps.iter();
        steps.filter_map(|step| step.timing.next_due()).min()
    }

    fn backlog(&self) -> Option<Range<u64>> {
        matches!(self.steps.last()?.timing, Timing::Trigger(_)).then(|| self.capture.backlog())
    }
}

impl Complex {
    pub(super) fn new(config: &config::Complex, refs: &mut References) -> Self {
        let mut steps = Vec::new();
        for (place, config::Element { tag, schedule }) in config.elements.iter().enumerate() {
            let earlier = &config.elements[..place];
            if earlier.iter().any(|other| same_name(&other.tag, tag)) {
                refs.warnings.push(format!(
                    "\"{tag}\" is already one of its elements, so the repeat is left out; remove it"
                ));
                continue;
            }
            steps.push(Step {
                element: Some(refs.add(tag, ELEMENT)),
                timing: Timing::new(schedule, Some(tag), refs),
            });
        }
        steps.push(Step {
            element: None,
            timing: Timing::new(&config.schedule, None, refs),
        });
        Self {
            steps,
            capture: Capture::default(),
            items: VecDeque::new(),
            text_bytes: 0,
            has_dropped: false,
            overflow: ErrorLatch::default(),
        }
    }

    fn take_if_due(&mut self, step: usize, cx: &mut Context) {
        if self.steps[step].timing.is_due(cx) {
            self.take(step, &Snapshot::default(), cx);
        }
    }

    fn take(&mut self, step: usize, snapshot: &Snapshot, cx: &mut Context) {
        match self.steps[step].element {
            Some(port) => self.insert(port, snapshot.sample(port, cx).clone(), cx),
            None => self.publish(cx),
        }
        self.steps[step].timing.complete(cx);
    }

    fn insert(&mut self, port: Port, sample: Sample, cx: &mut Context) {
        self.text_bytes += text_bytes(&sample);
        while (self.items.len() == MAX_ITEMS || self.text_bytes > MAX_TEXT_BYTES)
            && let Some((_, oldest)) = self.items.pop_front()
        {
            let count = self.items.len() + 1;
            self.text_bytes -= text_bytes(&oldest);
            self.has_dropped = true;
            let message = format_args!(
                "has gathered {count} items, and drops the oldest; update it more often, or its elements less often"
            );
            self.overflow.raise(cx, message);
        }
        self.items.push_back((port, sample));
    }

    fn publish(&mut self, cx: &mut Context) {
        if !std::mem::take(&mut self.has_dropped) {
            self.overflow.clear(cx, "no longer drops items");
        }
        let items = self.items.iter();
        let update = xml::update(items.map(|(port, sample)| (cx.tag(*port), sample)));
        self.items.clear();
        self.text_bytes = 0;
        cx.act(Action::Publish(
            Sample::good(Value::text(update), cx.time).pushed(),
        ));
    }
}

fn text_bytes(sample: &Sample) -> usize {
    match &sample.value {
        Some(Value::Text(text)) => text.len(),
        _ => 0,
    }
}
