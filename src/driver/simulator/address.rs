//! The simulator's addresses: `K0440 [2][3]`, `R0100.07`, `S1`, `RAMP (100, 0, 50, 1)`.

use std::num::NonZeroU32;

use super::memory::{Area, Location, REGISTERS, STRINGS};
use super::registers::registers_of;
use super::signal::Signal;
use crate::driver::dispatch::{Address, AddressError, Addressing, Grouping};
use crate::tag::{DataType, DeclaredType, TagType};

pub(super) struct Addresses {
    pub register_bytes: usize,
    /// The saved memory could not be read, so no value can be trusted.
    pub is_broken: bool,
}

pub(super) enum Target {
    Memory(Location),
    Signal(Box<Signal>),
}

impl Addressing for Addresses {
    type Target = Target;

    fn validate(
        &self,
        address: &str,
        declared: Option<DeclaredType>,
        read_only: bool,
    ) -> Result<Address<Target>, AddressError> {
        if self.is_broken {
            return Err(AddressError::ChannelBroken);
        }
        let (target, tag_type) = if address.contains('(') {
            let (signal, data_type) =
                Signal::parse(address, declared).map_err(AddressError::Invalid)?;
            (Target::Signal(Box::new(signal)), data_type.into())
        } else {
            let (location, tag_type) = self
                .locate(address, declared)
                .map_err(AddressError::Invalid)?;
            (Target::Memory(location), tag_type)
        };
        Ok(Address {
            text: address.to_owned(),
            tag_type,
            read_only: read_only || matches!(target, Target::Signal(_)),
            grouping: Grouping::ByRate,
            target,
        })
    }
}

impl Addresses {
    fn locate(
        &self,
        address: &str,
        declared: Option<DeclaredType>,
    ) -> Result<(Location, TagType), String> {
        let (location, array_len) = split(address)
            .ok_or("the simulator has addresses like K0001, R0100.07, B5, S12, K0440 [4] and RAMP (100, 0, 50, 1)")?;
        let only_type = match location.area {
            Area::Strings => Some(DataType::String),
            Area::Booleans => Some(DataType::Boolean),
            Area::Kept | Area::Counting => location.bit.map(|_| DataType::Boolean),
        };
        let element = declared
            .map(|declared| declared.element)
            .or(only_type)
            .unwrap_or(DataType::Word);
        let is_register = matches!(location.area, Area::Kept | Area::Counting);
        let register_bits = self.register_bytes * 8;
        let span = if only_type.is_some() {
            1
        } else {
            registers_of(element, self.register_bytes)
        };
        let end = location.index as usize + span * array_len.map_or(1, |len| len.get() as usize);
        let size = if location.area == Area::Strings {
            STRINGS
        } else {
            REGISTERS
        };

        if only_type.is_some_and(|only| only != element) || span == 0 {
            Err(format!(
                "it cannot be a {element}; S holds strings, B and bits Booleans, K and R the other types"
            ))
        } else if declared.is_some_and(|declared| declared.is_array) && array_len.is_none() {
            Err("an array needs its length, like K0440 [4]".to_owned())
        } else if location.bit.is_some_and(|bit| {
            usize::from(bit) >= register_bits || !is_register || array_len.is_some()
        }) {
            Err(format!(
                "only a single K or R register has bits, 0 to {}",
                register_bits - 1
            ))
        } else if end > size {
            Err(format!("it reaches past the last address, {}", size - 1))
        } else {
            Ok((location, TagType { element, array_len }))
        }
    }
}

fn split(address: &str) -> Option<(Location, Option<NonZeroU32>)> {
    let address: String = address.split_whitespace().collect();
    let (place, shape) = address.split_at(address.find('[').unwrap_or(address.len()));
    let area = match place.chars().next()?.to_ascii_uppercase() {
        'K' => Area::Kept,
        'R' => Area::Counting,
        'B' => Area::Booleans,
        'S' => Area::Strings,
        _ => return None,
    };
    let (index, bit) = match place[1..].split_once('.') {
        Some((index, bit)) => (index, Some(digits(bit)?)),
        None => (&place[1..], None),
    };
    let array_len = match shape.strip_prefix('[') {
        Some(shape) => {
            let shape = shape.strip_suffix(']')?;
            let (rows, columns) = shape.split_once("][").unwrap_or(("1", shape));
            Some(NonZeroU32::new(
                digits::<u32>(rows)?.checked_mul(digits(columns)?)?,
            )?)
        }
        None => None,
    };
    Some((
        Location {
            area,
            index: digits(index)?,
            bit,
        },
        array_len,
    ))
}

fn digits<T: std::str::FromStr>(text: &str) -> Option<T> {
    text.bytes()
        .all(|byte| byte.is_ascii_digit())
        .then(|| text.parse().ok())?
}
