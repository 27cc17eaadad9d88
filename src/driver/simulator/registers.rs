//! How each type lies in the simulator's registers: lowest byte and lowest register first.

use crate::tag::{DataType, Number, Status, Timestamp, Value};

/// 0 for a type that registers cannot hold.
pub(super) fn bytes_of(data_type: DataType) -> usize {
    match data_type {
        DataType::Boolean | DataType::String => 0,
        DataType::Char | DataType::Byte => 1,
        DataType::Short | DataType::Word | DataType::Bcd => 2,
        DataType::Long | DataType::DWord | DataType::Float | DataType::Lbcd => 4,
        DataType::LLong | DataType::QWord | DataType::Double | DataType::Date => 8,
    }
}

pub(super) fn registers_of(data_type: DataType, register_bytes: usize) -> usize {
    bytes_of(data_type).div_ceil(register_bytes)
}

pub(super) fn decode(data_type: DataType, bytes: &[u8]) -> Result<Value, Status> {
    let bits = load(bytes);
    Ok(match data_type {
        DataType::Char => Value::I8(bits as i8),
        DataType::Byte => Value::U8(bits as u8),
        DataType::Short => Value::I16(bits as i16),
        DataType::Word => Value::U16(bits as u16),
        DataType::Long => Value::I32(bits as i32),
        DataType::DWord => Value::U32(bits as u32),
        DataType::LLong => Value::I64(bits as i64),
        DataType::QWord => Value::U64(bits),
        DataType::Float => Value::F32(f32::from_bits(bits as u32)),
        DataType::Double => Value::F64(f64::from_bits(bits)),
        DataType::Date => {
            Value::Date(Timestamp::from_ticks(bits as i64).ok_or(Status::OutOfRange)?)
        }
        DataType::Bcd | DataType::Lbcd => {
            // Packed digits, printed as hexadecimal, spell the decimal number.
            let number = format!("{bits:x}")
                .parse()
                .map_err(|_| Status::OutOfRange)?;
            return data_type.coerce_number(Number::Whole(number));
        }
        DataType::Boolean | DataType::String => return Err(Status::TypeMismatch),
    })
}

pub(super) fn encode(data_type: DataType, value: &Value, bytes: &mut [u8]) {
    let bits = match (value, value.number()) {
        (Value::F32(real), _) => real.to_bits().into(),
        (Value::F64(real), _) => real.to_bits(),
        (Value::Date(time), _) => time.ticks() as u64,
        (_, Some(Number::Whole(whole))) if matches!(data_type, DataType::Bcd | DataType::Lbcd) => {
            pack_digits(whole)
        }
        (_, Some(Number::Whole(whole))) => whole as u64,
        _ => return,
    };
    store(bits, bytes);
}

/// Adds 1, and wraps as a counter does.
pub(super) fn increment(data_type: DataType, bytes: &mut [u8]) {
    let bits = load(bytes);
    let next = match data_type {
        DataType::Float => (f32::from_bits(bits as u32) + 1.0).to_bits().into(),
        DataType::Double => (f64::from_bits(bits) + 1.0).to_bits(),
        DataType::Bcd | DataType::Lbcd => {
            pack_digits(format!("{bits:x}").parse().unwrap_or(-1) + 1)
        }
        _ => bits.wrapping_add(1),
    };
    store(next, bytes);
}

fn pack_digits(number: i128) -> u64 {
    u64::from_str_radix(&number.to_string(), 16).unwrap_or(0)
}

fn load(bytes: &[u8]) -> u64 {
    bytes
        .iter()
        .rev()
        .fold(0, |bits, byte| bits << 8 | u64::from(*byte))
}

fn store(bits: u64, bytes: &mut [u8]) {
    bytes.copy_from_slice(&bits.to_le_bytes()[..bytes.len()]);
}
