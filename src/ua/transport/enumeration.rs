//! An enumeration in a request, whose number may be out of range.

use std::io::Read;

use opcua::types::{BinaryDecodable, Context, EncodingResult};

/// The library's enumerations fail the decoding of the whole request on an unknown number. With
/// this one, the service can give the status that the specification has for it.
#[derive(Clone, Copy)]
pub(in crate::ua) struct Enumeration<T>(Option<T>);

impl<T> Enumeration<T> {
    /// `None` for a number that is out of range.
    pub(in crate::ua) fn known(self) -> Option<T> {
        self.0
    }
}

impl<T: TryFrom<i32>> BinaryDecodable for Enumeration<T> {
    fn decode<S: Read + ?Sized>(stream: &mut S, context: &Context<'_>) -> EncodingResult<Self> {
        Ok(Self(i32::decode(stream, context)?.try_into().ok()))
    }
}
