//! Values for the fields of requests: mostly ones that mean something, and sometimes any.

use arbitrary::{Arbitrary, Unstructured};
use opcua::core::ResponseMessage;
use opcua::types::*;

use crate::ua::space::TAG_NAMESPACE;

const PATHS: [&str; 14] = [
    "C.D.Word",
    "C.D.Tank.Count",
    "C.D.Tank.Flow",
    "C.D.Row",
    "C.D.Text",
    "C.D.Flag",
    "C.D.Invalid",
    "C.D.K0@Float",
    "C.D.S0 [2]",
    "C.D.RAMP (10, 0, 5, 1)",
    "c.d.word",
    "C.D.Tank",
    "C.D",
    "C",
];
/// Objects, Server, its status, its clock, its namespaces, and some types.
const STANDARD_NODES: [u32; 8] = [85, 2253, 2256, 2258, 2255, 24, 58, 63];

/// Reads the fuzzer's bytes. Once they are used up, each choice is the plainest.
pub(super) struct Choices<'a> {
    bytes: Unstructured<'a>,
    /// What the server has handed out, latest last.
    subscriptions: Vec<u32>,
    items: Vec<u32>,
    continuation_points: Vec<ByteString>,
    nodes: Vec<NodeId>,
}

impl<'a> Choices<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self {
            bytes: Unstructured::new(bytes),
            subscriptions: Vec::new(),
            items: Vec::new(),
            continuation_points: Vec::new(),
            nodes: Vec::new(),
        }
    }

    pub(super) fn learn_from(&mut self, response: &ResponseMessage) {
        match response {
            ResponseMessage::CreateSubscription(it) => self.subscriptions.push(it.subscription_id),
            ResponseMessage::CreateMonitoredItems(it) => {
                let made = it
                    .results
                    .iter()
                    .flatten()
                    .filter(|item| item.status_code.is_good());
                self.items.extend(made.map(|item| item.monitored_item_id));
            }
            ResponseMessage::RegisterNodes(it) => {
                self.nodes
                    .extend(it.registered_node_ids.iter().flatten().cloned());
            }
            ResponseMessage::Browse(it) => self.learn_from_browsing(&it.results),
            ResponseMessage::BrowseNext(it) => self.learn_from_browsing(&it.results),
            _ => {}
        }
    }

    fn learn_from_browsing(&mut self, results: &Option<Vec<BrowseResult>>) {
        for result in results.iter().flatten() {
            let point = Some(&result.continuation_point).filter(|point| !point.is_null());
            self.continuation_points.extend(point.cloned());
            let found = result.references.iter().flatten();
            self.nodes
                .extend(found.map(|reference| reference.node_id.node_id.clone()));
        }
    }

    pub(super) fn are_used_up(&self) -> bool {
        self.bytes.is_empty()
    }

    pub(super) fn any<T: Arbitrary<'a> + Default>(&mut self) -> T {
        self.bytes.arbitrary().unwrap_or_default()
    }

    pub(super) fn is_rare(&mut self) -> bool {
        self.any::<u8>() >= 224
    }

    pub(super) fn of<T: Clone>(&mut self, all: &[T]) -> T {
        all[usize::from(self.any::<u8>()) % all.len()].clone()
    }

    /// Up to one more than a request may hold.
    pub(super) fn list<T>(&mut self, mut one: impl FnMut(&mut Self) -> T) -> Option<Vec<T>> {
        let len = if self.is_rare() {
            self.of(&[None, Some(0), Some(5)])?
        } else {
            self.of(&[1, 2, 4])
        };
        Some((0..len).map(|_| one(self)).collect())
    }

    pub(super) fn count(&mut self) -> u32 {
        self.of(&[0, 1, 2, 3, 10, 1_000, u32::MAX])
    }

    pub(super) fn millis(&mut self) -> f64 {
        if self.is_rare() {
            return self.any();
        }
        self.of(&[
            100.0,
            0.0,
            -1.0,
            50.0,
            1e3,
            f64::MAX,
            f64::INFINITY,
            f64::NAN,
        ])
    }

    pub(super) fn bytes(&mut self) -> Vec<u8> {
        (0..self.any::<u8>() % 16).map(|_| self.any()).collect()
    }

    pub(super) fn text(&mut self) -> UAString {
        if !self.is_rare() {
            return UAString::null();
        }
        String::from_utf8_lossy(&self.bytes()).as_ref().into()
    }

    pub(super) fn subscription(&mut self) -> u32 {
        self.recent(|all| &all.subscriptions)
    }

    pub(super) fn item(&mut self) -> u32 {
        self.recent(|all| &all.items)
    }

    pub(super) fn continuation_point(&mut self) -> ByteString {
        self.recent(|all| &all.continuation_points)
    }

    fn recent<T: Clone + Default>(&mut self, list: fn(&Self) -> &Vec<T>) -> T {
        let age = if self.is_rare() {
            self.any::<u8>() % 32
        } else {
            self.of(&[0, 0, 0, 1])
        };
        list(self)
            .iter()
            .nth_back(age.into())
            .cloned()
            .unwrap_or_default()
    }

    pub(super) fn node(&mut self) -> NodeId {
        match self.any::<u8>() {
            0..160 => NodeId::new(TAG_NAMESPACE, self.of(&PATHS)),
            160..200 => NodeId::new(0, self.of(&STANDARD_NODES)),
            200..230 => self.recent(|all| &all.nodes),
            230..245 => NodeId::new(self.of(&[0, 0, 1, 2]), u32::from(self.any::<u16>() / 2)),
            _ => NodeId::new(
                TAG_NAMESPACE,
                format!("{}{}", self.of(&PATHS), self.text().as_ref()),
            ),
        }
    }

    pub(super) fn name(&mut self) -> QualifiedName {
        let names = [
            (2, "C"),
            (2, "D"),
            (2, "Tank"),
            (2, "Word"),
            (0, "EURange"),
            (0, "Server"),
            (0, ""),
        ];
        let (namespace, name) = self.of(&names);
        QualifiedName::new(namespace, name)
    }

    pub(super) fn attribute(&mut self) -> u32 {
        if self.is_rare() {
            self.any::<u32>() % 30
        } else {
            AttributeId::Value as u32
        }
    }

    pub(super) fn range(&mut self) -> NumericRange {
        let (first, last) = match self.any::<u8>() {
            0..200 => return NumericRange::None,
            _ => (self.count(), self.count()),
        };
        let (index, range) = (NumericRange::Index(first), NumericRange::Range(first, last));
        self.of(&[
            index.clone(),
            range.clone(),
            NumericRange::MultipleRanges(vec![index, range]),
        ])
    }

    pub(super) fn value(&mut self) -> Variant {
        match self.any::<u8>() % 12 {
            0 | 1 => self.any::<u16>().into(),
            2 => self.any::<bool>().into(),
            3 => self.any::<i64>().into(),
            4 => self.any::<f32>().into(),
            5 => self.millis().into(),
            6 => self.text().into(),
            7 => self.list(Self::any::<u8>).unwrap_or_default().into(),
            8 => self.list(Self::text).unwrap_or_default().into(),
            9 => ByteString::from(self.bytes()).into(),
            10 => DateTime::from(i64::from(self.any::<u32>()) << 28).into(),
            _ => Variant::Empty,
        }
    }

    /// Gives the decoder what no encoder would.
    pub(super) fn perhaps_damage(&mut self, message: &mut Vec<u8>) {
        if self.is_rare() {
            let start = message.len().saturating_sub(self.any::<u8>().into());
            let end = message
                .len()
                .min(start + usize::from(self.any::<u8>() % 16));
            message.splice(start..end, self.bytes());
        }
    }
}
