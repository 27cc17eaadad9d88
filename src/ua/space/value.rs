//! Our values, types and statuses in OPC UA's terms, and back.

use opcua::types::{Array, DataTypeId, DateTime, StatusCode, Variant, VariantScalarTypeId};

use crate::tag::{DataType, Status, Timestamp, Value};

pub(in crate::ua) fn status_code(status: Status) -> StatusCode {
    match status {
        Status::Good => StatusCode::Good,
        Status::Uncertain => StatusCode::Uncertain,
        Status::Bad => StatusCode::Bad,
        Status::WaitingForInitialData => StatusCode::BadWaitingForInitialData,
        Status::NotConnected => StatusCode::BadNotConnected,
        Status::NoCommunication => StatusCode::BadNoCommunication,
        Status::DeviceFailure => StatusCode::BadDeviceFailure,
        Status::InternalError => StatusCode::BadInternalError,
        Status::ConfigurationError => StatusCode::BadConfigurationError,
        Status::OutOfService => StatusCode::BadOutOfService,
        Status::TypeMismatch => StatusCode::BadTypeMismatch,
        Status::OutOfRange => StatusCode::BadOutOfRange,
        Status::NotWritable => StatusCode::BadNotWritable,
        Status::NodeIdUnknown => StatusCode::BadNodeIdUnknown,
        Status::ResourceUnavailable => StatusCode::BadResourceUnavailable,
        Status::UserAccessDenied => StatusCode::BadUserAccessDenied,
        Status::Timeout => StatusCode::BadTimeout,
        Status::RequestCancelledByClient => StatusCode::BadRequestCancelledByClient,
    }
}

impl From<Status> for StatusCode {
    fn from(status: Status) -> Self {
        status_code(status)
    }
}

pub(super) fn data_type_id(data_type: DataType) -> DataTypeId {
    match data_type {
        DataType::Boolean => DataTypeId::Boolean,
        DataType::Char => DataTypeId::SByte,
        DataType::Byte => DataTypeId::Byte,
        DataType::Short => DataTypeId::Int16,
        DataType::Word | DataType::Bcd => DataTypeId::UInt16,
        DataType::Long => DataTypeId::Int32,
        DataType::DWord | DataType::Lbcd => DataTypeId::UInt32,
        DataType::LLong => DataTypeId::Int64,
        DataType::QWord => DataTypeId::UInt64,
        DataType::Float => DataTypeId::Float,
        DataType::Double => DataTypeId::Double,
        DataType::String => DataTypeId::String,
        DataType::Date => DataTypeId::DateTime,
    }
}

pub(super) fn variant_of(value: &Value) -> Variant {
    match *value {
        Value::Bool(v) => v.into(),
        Value::I8(v) => v.into(),
        Value::U8(v) => v.into(),
        Value::I16(v) => v.into(),
        Value::U16(v) => v.into(),
        Value::I32(v) => v.into(),
        Value::U32(v) => v.into(),
        Value::I64(v) => v.into(),
        Value::U64(v) => v.into(),
        Value::F32(v) => v.into(),
        Value::F64(v) => v.into(),
        Value::Text(ref text) => text.as_str().into(),
        Value::Date(time) => DateTime::from(time.ticks()).into(),
        Value::Array(ref elements) => {
            let values: Vec<_> = elements.iter().map(variant_of).collect();
            let value_type = values
                .first()
                .and_then(Variant::scalar_type_id)
                .unwrap_or(VariantScalarTypeId::Variant);
            Array {
                value_type,
                values,
                dimensions: None,
            }
            .into()
        }
    }
}

/// The bytes that a value takes in a message, without the byte that names its type.
pub(super) fn encoded_len(value: &Value) -> usize {
    match value {
        Value::Bool(_) | Value::I8(_) | Value::U8(_) => 1,
        Value::I16(_) | Value::U16(_) => 2,
        Value::I32(_) | Value::U32(_) | Value::F32(_) => 4,
        Value::I64(_) | Value::U64(_) | Value::F64(_) | Value::Date(_) => 8,
        Value::Text(text) => 4 + text.len(),
        Value::Array(elements) => 4 + elements.iter().map(encoded_len).sum::<usize>(),
    }
}

/// A ByteString becomes an array of bytes, which the specification lets it stand for.
pub(in crate::ua) fn value_of(variant: &Variant) -> Result<Value, StatusCode> {
    match variant {
        Variant::ByteString(bytes) => Ok(Value::array(
            bytes.as_ref().iter().copied().map(Value::U8).collect(),
        )),
        Variant::Array(array)
            if array
                .dimensions
                .as_ref()
                .is_none_or(|lengths| lengths.len() <= 1) =>
        {
            array
                .values
                .iter()
                .map(scalar_of)
                .collect::<Result<_, _>>()
                .map(Value::array)
        }
        other => scalar_of(other),
    }
}

pub(super) fn scalar_of(variant: &Variant) -> Result<Value, StatusCode> {
    Ok(match *variant {
        Variant::Boolean(v) => Value::Bool(v),
        Variant::SByte(v) => Value::I8(v),
        Variant::Byte(v) => Value::U8(v),
        Variant::Int16(v) => Value::I16(v),
        Variant::UInt16(v) => Value::U16(v),
        Variant::Int32(v) => Value::I32(v),
        Variant::UInt32(v) => Value::U32(v),
        Variant::Int64(v) => Value::I64(v),
        Variant::UInt64(v) => Value::U64(v),
        Variant::Float(v) => Value::F32(v),
        Variant::Double(v) => Value::F64(v),
        Variant::String(ref text) => Value::text(text.as_ref()),
        Variant::DateTime(ref time) => {
            Value::Date(Timestamp::from_utc(time.as_chrono()).ok_or(StatusCode::BadOutOfRange)?)
        }
        _ => return Err(StatusCode::BadTypeMismatch),
    })
}
