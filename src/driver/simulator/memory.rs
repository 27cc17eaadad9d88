//! One simulated device's registers, Booleans and strings.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::registers::{bytes_of, decode, encode, increment, registers_of};
use crate::tag::{DataType, Status, TagType, Value};

pub(super) const REGISTERS: usize = 10_000;
pub(super) const STRINGS: usize = 1_000;

/// A validated place: all that a tag's type spans from here exists.
#[derive(Clone, Copy)]
pub(super) struct Location {
    pub area: Area,
    pub index: u16,
    pub bit: Option<u8>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Area {
    /// `K`.
    Kept,
    /// `R`: each read adds 1.
    Counting,
    Booleans,
    Strings,
}

/// Saved as it is declared, so these names are a file format.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Memory {
    register_bytes: usize,
    /// Each grows to the highest byte that was used.
    k: Vec<u8>,
    r: Vec<u8>,
    /// Those that are true.
    b: BTreeSet<usize>,
    s: BTreeMap<usize, String>,
}

impl Memory {
    pub(super) fn new(register_bytes: usize) -> Self {
        Self {
            register_bytes,
            k: Vec::new(),
            r: Vec::new(),
            b: BTreeSet::new(),
            s: BTreeMap::new(),
        }
    }

    pub(super) fn register_bytes(&self) -> usize {
        self.register_bytes
    }

    pub(super) fn read(&mut self, at: Location, tag_type: TagType) -> Result<Value, Status> {
        let mut element = |offset| self.read_element(at, offset, tag_type.element);
        match tag_type.array_len {
            Some(len) => (0..len.get() as usize)
                .map(element)
                .collect::<Result<_, _>>()
                .map(Value::array),
            None => element(0),
        }
    }

    /// `value` has the type and the length of `tag_type`.
    pub(super) fn write(&mut self, at: Location, tag_type: TagType, value: &Value) {
        let elements = match value {
            Value::Array(elements) => elements.as_slice(),
            scalar => std::slice::from_ref(scalar),
        };
        for (offset, element) in elements.iter().enumerate() {
            let index = usize::from(at.index) + offset;
            match (element, at.bit) {
                (Value::Bool(flag), Some(bit)) => {
                    let byte = &mut self.bytes(at, 0, tag_type.element)[usize::from(bit / 8)];
                    *byte = *byte & !(1 << (bit % 8)) | u8::from(*flag) << (bit % 8);
                }
                (Value::Bool(true), None) => drop(self.b.insert(index)),
                (Value::Bool(false), None) => drop(self.b.remove(&index)),
                (Value::Text(text), _) => drop(self.s.insert(index, text.to_string())),
                _ => encode(
                    tag_type.element,
                    element,
                    self.bytes(at, offset, tag_type.element),
                ),
            }
        }
    }

    fn read_element(
        &mut self,
        at: Location,
        offset: usize,
        data_type: DataType,
    ) -> Result<Value, Status> {
        let index = usize::from(at.index) + offset;
        match at.area {
            Area::Booleans => Ok(Value::Bool(self.b.contains(&index))),
            Area::Strings => Ok(Value::text(self.s.get(&index).map_or("", String::as_str))),
            Area::Kept | Area::Counting => {
                let bytes = self.bytes(at, offset, data_type);
                let value = match at.bit {
                    Some(bit) => Ok(Value::Bool(
                        bytes[usize::from(bit / 8)] >> (bit % 8) & 1 == 1,
                    )),
                    None => decode(data_type, bytes),
                };
                if at.area == Area::Counting {
                    increment(data_type, bytes);
                }
                value
            }
        }
    }

    /// The bytes of an array's element; for a bit, of its whole register.
    fn bytes(&mut self, at: Location, offset: usize, data_type: DataType) -> &mut [u8] {
        let register =
            usize::from(at.index) + offset * registers_of(data_type, self.register_bytes);
        let start = register * self.register_bytes;
        let end = start
            + if at.bit.is_some() {
                self.register_bytes
            } else {
                bytes_of(data_type)
            };
        let bank = if at.area == Area::Counting {
            &mut self.r
        } else {
            &mut self.k
        };
        if bank.len() < end {
            bank.resize(end, 0);
        }
        &mut bank[start..end]
    }
}
