//! A response on its way to the secure channel.

use std::io::{Read, Write};

use opcua::core::comms::message_chunk::MessageChunkType;
use opcua::core::{Message, MessageType, ResponseMessage};
use opcua::types::{BinaryEncodable, Context, EncodingResult, NodeId, ObjectId, ResponseHeader};

pub(in crate::ua) enum Response {
    Built(ResponseMessage),
    /// For a long list, which is quicker encoded as it is made than built, measured and walked.
    Encoded {
        kind: ObjectId,
        header: Box<ResponseHeader>,
        /// The fields after the header.
        rest: Vec<u8>,
    },
}

impl BinaryEncodable for Response {
    fn byte_len(&self, context: &Context<'_>) -> usize {
        match self {
            Self::Built(message) => message.byte_len(context),
            Self::Encoded { header, rest, .. } => header.byte_len(context) + rest.len(),
        }
    }

    fn encode<S: Write + ?Sized>(
        &self,
        stream: &mut S,
        context: &Context<'_>,
    ) -> EncodingResult<()> {
        match self {
            Self::Built(message) => message.encode(stream, context),
            Self::Encoded { header, rest, .. } => {
                header.encode(stream, context)?;
                Ok(stream.write_all(rest)?)
            }
        }
    }
}

impl MessageType for Response {
    fn message_type(&self) -> MessageChunkType {
        match self {
            Self::Built(message) => message.message_type(),
            Self::Encoded { .. } => MessageChunkType::Message,
        }
    }
}

impl Message for Response {
    fn request_handle(&self) -> u32 {
        match self {
            Self::Built(message) => message.request_handle(),
            Self::Encoded { header, .. } => header.request_handle,
        }
    }

    fn decode_by_object_id<S: Read>(
        stream: &mut S,
        kind: ObjectId,
        context: &Context<'_>,
    ) -> EncodingResult<Self> {
        ResponseMessage::decode_by_object_id(stream, kind, context).map(Self::Built)
    }

    fn type_id(&self) -> NodeId {
        match self {
            Self::Built(message) => Message::type_id(message),
            Self::Encoded { kind, .. } => (*kind).into(),
        }
    }
}

impl<T: Into<ResponseMessage>> From<T> for Response {
    fn from(message: T) -> Self {
        Self::Built(message.into())
    }
}
