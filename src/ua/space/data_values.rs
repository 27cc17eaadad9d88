//! Encodes readings as DataValues.
//!
//! Most of the library's time for one goes on its timestamps, which the values of one reply
//! share. So the bytes that it puts around one value are used again for the next of its kind.

use opcua::types::{
    BinaryEncodable, Context, DataValue, DateTime, EncodingResult, StatusCode, StatusCodeInfoType,
    TimestampsToReturn, Variant,
};

use super::value::variant_of;
use super::{Content, Reading};
use crate::tag::Timestamp;
use crate::ua::transport::encoding_context;

/// A DataValue starts with a mask of its fields, and the value is the first of them.
const MASK_BYTES: usize = 1;
const PLACEHOLDER: Variant = Variant::Boolean(false);

pub(in crate::ua) struct DataValueWriter {
    context: Context<'static>,
    key: Option<FrameKey>,
    /// A DataValue for that key, with its value cut out.
    frame: Vec<u8>,
}

/// All of a DataValue but its value.
#[derive(Clone, Copy, PartialEq)]
struct FrameKey {
    has_value: bool,
    status: StatusCode,
    overflowed: bool,
    source_time: Timestamp,
    server_time: Timestamp,
    timestamps: TimestampsToReturn,
}

impl DataValueWriter {
    pub(in crate::ua) fn new() -> Self {
        Self {
            context: encoding_context(),
            key: None,
            frame: Vec::new(),
        }
    }

    pub(in crate::ua) fn write(
        &mut self,
        reading: &Reading,
        timestamps: TimestampsToReturn,
        out: &mut Vec<u8>,
    ) -> EncodingResult<()> {
        let key = FrameKey {
            has_value: !matches!(reading.content, Content::Nothing),
            status: reading.status,
            overflowed: reading.overflowed,
            source_time: reading.source_time,
            server_time: reading.server_time,
            timestamps,
        };
        if self.key != Some(key) {
            self.make_frame(key)?;
        }
        out.push(self.frame[0]);
        match &reading.content {
            Content::Nothing => {}
            Content::Value(value) => variant_of(value).encode(out, &self.context)?,
            Content::Other(variant) => variant.encode(out, &self.context)?,
        }
        out.extend_from_slice(&self.frame[MASK_BYTES..]);
        Ok(())
    }

    fn make_frame(&mut self, key: FrameKey) -> EncodingResult<()> {
        use TimestampsToReturn::{Both, Server, Source};

        let status = match key.overflowed {
            true => (key.status.set_info_type(StatusCodeInfoType::DataValue)).set_overflow(true),
            false => key.status,
        };
        let framed = DataValue {
            value: key.has_value.then_some(PLACEHOLDER),
            // An absent status means Good.
            status: (status != StatusCode::Good).then_some(status),
            source_timestamp: matches!(key.timestamps, Source | Both)
                .then(|| DateTime::from(key.source_time.ticks())),
            server_timestamp: matches!(key.timestamps, Server | Both)
                .then(|| DateTime::from(key.server_time.ticks())),
            source_picoseconds: None,
            server_picoseconds: None,
        };
        self.key = None;
        self.frame.clear();
        framed.encode(&mut self.frame, &self.context)?;
        let value_bytes = framed
            .value
            .map_or(0, |value| value.byte_len(&self.context));
        self.frame.drain(MASK_BYTES..MASK_BYTES + value_bytes);
        self.key = Some(key);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use opcua::types::BinaryDecodable;

    use super::*;
    use crate::tag::Value;

    #[test]
    fn the_library_reads_back_each_value_with_its_own_status_and_times() {
        use TimestampsToReturn::{Both, Neither, Server, Source};

        let mut dice = fastrand::Rng::with_seed(1);
        let contents = [
            (Content::Nothing, None),
            (Content::Value(Value::U16(7)), Some(Variant::UInt16(7))),
            (Content::Value(Value::text("seven")), Some("seven".into())),
            (Content::Other(Variant::Empty.into()), Some(Variant::Empty)),
        ];

        let mut writer = DataValueWriter::new();
        for _ in 0..5_000 {
            let (content, value) = dice.choice(&contents).unwrap().clone();
            let status = dice
                .choice([StatusCode::Good, StatusCode::BadNotConnected])
                .unwrap();
            let ticks = 131_000_000_000_000_000 + dice.i64(..).rem_euclid(2);
            let server_ticks = 130_000_000_000_000_000 + dice.i64(0..2);
            let (overflowed, asked) = (
                dice.bool(),
                dice.choice([Both, Neither, Server, Source]).unwrap(),
            );
            let reading = Reading {
                content,
                status,
                source_time: Timestamp::from_ticks(ticks).unwrap(),
                server_time: Timestamp::from_ticks(server_ticks).unwrap(),
                overflowed,
            };
            let mut bytes = Vec::new();
            writer.write(&reading, asked, &mut bytes).unwrap();

            let mut rest = &bytes[..];
            let read = DataValue::decode(&mut rest, &encoding_context()).unwrap();
            assert!(rest.is_empty());
            assert_eq!(read.value, value);
            assert_eq!(
                (read.status().sub_code(), read.status().overflow()),
                (status.sub_code(), overflowed)
            );
            assert_eq!(
                read.source_timestamp,
                matches!(asked, Source | Both).then(|| ticks.into())
            );
            assert_eq!(
                read.server_timestamp,
                matches!(asked, Server | Both).then(|| server_ticks.into())
            );
        }
    }
}
