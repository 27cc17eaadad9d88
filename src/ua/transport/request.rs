//! A request whose header is decoded. Its body waits until the sender is known to be entitled.

use std::io::{self, Read};
use std::sync::LazyLock;

use opcua::types::type_loader::ByteStringBody;
use opcua::types::{
    AnonymousIdentityToken, BinaryDecodable, Context, DataChangeFilter, DecodingOptions,
    DepthGauge, DynEncodable, EncodingResult, Error, NamespaceMap, NodeId, ObjectId, RequestHeader,
    TypeLoader, TypeLoaderCollection, UserNameIdentityToken, X509IdentityToken,
};

pub(in crate::ua) const MAX_ARRAY_LEN: usize = 1_000_000;
pub(in crate::ua) const MAX_STRING_BYTES: usize = 1 << 20;
/// An eighth of a thread's stack, and more than any nesting that the settings allow needs.
const MAX_STACK_BYTES: usize = 256 << 10;

pub(in crate::ua) struct Request {
    /// The encoding's id. `None` if it is no standard one.
    pub kind: Option<ObjectId>,
    pub header: RequestHeader,
    bytes: Vec<u8>,
    nesting: usize,
}

impl Request {
    pub(in crate::ua) fn new(bytes: Vec<u8>, nesting: usize) -> Result<Self, Error> {
        let (kind, header) = decode(&bytes, nesting)?;
        Ok(Self {
            kind: kind.as_object_id().ok(),
            header,
            bytes,
            nesting,
        })
    }

    /// `T` starts with the header.
    pub(in crate::ua) fn decode<T: BinaryDecodable>(&self) -> Result<T, Error> {
        decode(&self.bytes, self.nesting).map(|(_, request)| request)
    }
}

/// For encoding, which has no options.
pub(in crate::ua) fn encoding_context() -> Context<'static> {
    context(DecodingOptions::default())
}

fn context(options: DecodingOptions) -> Context<'static> {
    static NAMESPACES: LazyLock<NamespaceMap> = LazyLock::new(NamespaceMap::new);
    static LOADERS: LazyLock<TypeLoaderCollection> = LazyLock::new(|| {
        let mut loaders = TypeLoaderCollection::new_empty();
        loaders.add_type_loader(NeededStructures);
        loaders
    });
    Context::new(&NAMESPACES, &LOADERS, options)
}

fn decode<T: BinaryDecodable>(bytes: &[u8], nesting: usize) -> Result<(NodeId, T), Error> {
    // The library makes room for a length before it reads, so none may exceed the message's own.
    let context = context(DecodingOptions {
        max_message_size: bytes.len(),
        max_string_length: MAX_STRING_BYTES.min(bytes.len()),
        max_byte_string_length: MAX_STRING_BYTES.min(bytes.len()),
        max_array_length: MAX_ARRAY_LEN.min(bytes.len()),
        decoding_depth_gauge: DepthGauge::new(nesting as u64),
        ..DecodingOptions::default()
    });
    let mut reader = ShallowReader {
        bytes,
        stack_start: stack_position(),
    };
    Ok((
        NodeId::decode(&mut reader, &context)?,
        T::decode(&mut reader, &context)?,
    ))
}

/// Fails when it is called from too deep in the stack.
///
/// The library does not count DataValues or DiagnosticInfos within each other as nesting, so a
/// few kilobytes of them would overflow the stack and end the process.
struct ShallowReader<'a> {
    bytes: &'a [u8],
    stack_start: usize,
}

impl Read for ShallowReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.check_depth()?;
        self.bytes.read(buffer)
    }

    fn read_exact(&mut self, buffer: &mut [u8]) -> io::Result<()> {
        self.check_depth()?;
        self.bytes.read_exact(buffer)
    }
}

impl ShallowReader<'_> {
    fn check_depth(&self) -> io::Result<()> {
        if stack_position().abs_diff(self.stack_start) > MAX_STACK_BYTES {
            return Err(io::Error::other("values are nested too deeply"));
        }
        Ok(())
    }
}

fn stack_position() -> usize {
    let local = 0u8;
    (&raw const local).addr()
}

/// Decodes the few structures that services look into, and keeps any other as bytes.
struct NeededStructures;

impl TypeLoader for NeededStructures {
    fn load_from_binary(
        &self,
        id: &NodeId,
        stream: &mut dyn Read,
        context: &Context<'_>,
        length: Option<usize>,
    ) -> Option<EncodingResult<Box<dyn DynEncodable>>> {
        Some(load(id, stream, context, length?))
    }
}

fn load(
    id: &NodeId,
    stream: &mut dyn Read,
    context: &Context<'_>,
    length: usize,
) -> EncodingResult<Box<dyn DynEncodable>> {
    let mut body = Vec::new();
    if stream.take(length as u64).read_to_end(&mut body)? < length {
        return Err(Error::decoding("a structure is longer than its message"));
    }
    let fields = &mut &body[..];
    Ok(match id.as_object_id() {
        Ok(ObjectId::AnonymousIdentityToken_Encoding_DefaultBinary) => {
            Box::new(AnonymousIdentityToken::decode(fields, context)?)
        }
        Ok(ObjectId::UserNameIdentityToken_Encoding_DefaultBinary) => {
            Box::new(UserNameIdentityToken::decode(fields, context)?)
        }
        Ok(ObjectId::X509IdentityToken_Encoding_DefaultBinary) => {
            Box::new(X509IdentityToken::decode(fields, context)?)
        }
        Ok(ObjectId::DataChangeFilter_Encoding_DefaultBinary) => {
            Box::new(DataChangeFilter::decode(fields, context)?)
        }
        _ => Box::new(ByteStringBody::new(body.into(), id.clone())),
    })
}

#[cfg(test)]
mod tests {
    use opcua::types::Variant;

    use super::*;

    /// A null NodeId, then a Variant: `start`, `layer` many times over, and an empty end.
    fn nested(start: &[u8], layer: &[u8], depth: usize) -> Result<(NodeId, Variant), Error> {
        decode(&[&[0, 0], start, &layer.repeat(depth), &[0]].concat(), 16)
    }

    #[test]
    fn every_kind_of_nesting_ends_in_an_error_and_not_in_a_crash() {
        let (variant, data_value, diagnostic_info) = ([24], [23, 1], [0x40]);
        for (start, layer) in [
            (&[][..], &variant[..]),
            (&[], &data_value),
            (&[25], &diagnostic_info),
        ] {
            assert!(nested(start, layer, 3).is_ok(), "{layer:?}");
            assert!(nested(start, layer, 500_000).is_err(), "{layer:?}");
        }
        assert!(nested(&[], &variant, 17).is_err());
    }
}
