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
const XML_MARK: u8 = 2;
const MAX_XML_BYTES: i32 = 16 << 20;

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
        self.fields()?.take()
    }

    /// The header first.
    pub(in crate::ua) fn fields(&self) -> Result<Fields<'_>, Error> {
        let mut fields = Fields::new(&self.bytes, self.nesting);
        fields.take::<NodeId>()?;
        Ok(fields)
    }
}

/// Decodes a request a field at a time, so that a long list need not be held whole.
pub(in crate::ua) struct Fields<'a> {
    reader: GuardedReader<'a>,
    context: Context<'static>,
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
    let mut fields = Fields::new(bytes, nesting);
    Ok((fields.take()?, fields.take()?))
}

impl<'a> Fields<'a> {
    fn new(bytes: &'a [u8], nesting: usize) -> Self {
        // The library makes room for a length before it reads, so none may exceed the message's own.
        let context = context(DecodingOptions {
            max_message_size: bytes.len(),
            max_string_length: MAX_STRING_BYTES.min(bytes.len()),
            max_byte_string_length: MAX_STRING_BYTES.min(bytes.len()),
            max_array_length: MAX_ARRAY_LEN.min(bytes.len()),
            decoding_depth_gauge: DepthGauge::new(nesting as u64),
            ..DecodingOptions::default()
        });
        let reader = GuardedReader {
            follows_xml_mark: false,
            bytes,
            stack_start: stack_position(),
        };
        Self { reader, context }
    }

    pub(in crate::ua) fn take<T: BinaryDecodable>(&mut self) -> Result<T, Error> {
        T::decode(&mut self.reader, &self.context)
    }

    /// Quicker, for it skips the guards: `T` must hold no Variant, structure or diagnostic.
    pub(in crate::ua) fn take_flat<T: BinaryDecodable>(&mut self) -> Result<T, Error> {
        T::decode(&mut self.reader.bytes, &self.context)
    }
}

/// Stops the two kinds of input with which the library's decoder would end the process.
struct GuardedReader<'a> {
    bytes: &'a [u8],
    stack_start: usize,
    follows_xml_mark: bool,
}

impl Read for GuardedReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = buffer.len().min(self.bytes.len());
        self.read_exact(&mut buffer[..len]).map(|()| len)
    }

    #[inline]
    fn read_exact(&mut self, buffer: &mut [u8]) -> io::Result<()> {
        self.check_depth()?;
        self.bytes.read_exact(buffer)?;
        self.check_xml_length(buffer)
    }
}

impl GuardedReader<'_> {
    /// The library does not count DataValues or DiagnosticInfos within each other as nesting, so
    /// a few kilobytes of them would overflow the stack.
    #[inline]
    fn check_depth(&self) -> io::Result<()> {
        if stack_position().abs_diff(self.stack_start) > MAX_STACK_BYTES {
            return Err(io::Error::other("values are nested too deeply"));
        }
        Ok(())
    }

    /// The library allocates whatever length a structure in XML claims, up to 2 GiB. All that
    /// shows of it here is a lone byte 2 and then four bytes. The only valid request that looks
    /// the same writes the byte 2 with an Uncertain status, which would be refused anyway.
    #[inline]
    fn check_xml_length(&mut self, field: &[u8]) -> io::Result<()> {
        let follows_mark = std::mem::replace(&mut self.follows_xml_mark, field == [XML_MARK]);
        match field.try_into().map(i32::from_le_bytes) {
            Ok(length) if follows_mark && length > MAX_XML_BYTES => {
                Err(io::Error::other("a structure is too long"))
            }
            _ => Ok(()),
        }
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
        // An invalid filter stays as bytes, so that only its own item fails.
        Ok(ObjectId::DataChangeFilter_Encoding_DefaultBinary)
            if let Ok(filter) = DataChangeFilter::decode(fields, context) =>
        {
            Box::new(filter)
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

    #[test]
    fn a_huge_structure_in_xml_is_refused_before_room_is_made_for_it() {
        let xml = |length: i32| {
            nested(
                &[&[22, 0, 1, XML_MARK], &length.to_le_bytes()[..]].concat(),
                &[],
                0,
            )
        };
        assert!(xml(1).is_ok());
        assert!(xml(i32::MAX).unwrap_err().to_string().contains("too long"));
    }
}
