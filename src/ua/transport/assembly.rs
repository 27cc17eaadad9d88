//! Collecting the chunks of a request, within the limits on its size.

use opcua::core::comms::message_chunk::MessageIsFinalType;
use opcua::types::StatusCode;

use super::channel::Chunk;
use crate::ua::audit::ClientRefusal;

#[derive(Default)]
pub(super) struct ChunkAssembler(Option<PartialRequest>);

struct PartialRequest {
    request_id: u32,
    chunks: usize,
    /// `None` once the request has been found too large. The rest of it is dropped as it comes.
    body: Option<Vec<u8>>,
}

#[derive(Debug, PartialEq)]
pub(super) enum AssemblyResult {
    Nothing,
    Whole(Vec<u8>),
    /// The start of a request that is past a limit, from which to answer it.
    TooLarge(Vec<u8>),
}

impl ChunkAssembler {
    pub(super) fn add(
        &mut self,
        chunk: &Chunk,
        max_bytes: usize,
        max_chunks: usize,
    ) -> Result<AssemblyResult, ClientRefusal> {
        let request_id = chunk.request_id;
        let mut partial = self.0.take().unwrap_or(PartialRequest {
            request_id,
            chunks: 0,
            body: Some(Vec::new()),
        });
        // A client that was told that its request is too large need not finish it.
        if partial.request_id != request_id && partial.body.is_none() {
            return self.add(chunk, max_bytes, max_chunks);
        }
        if partial.request_id != request_id {
            return Err(ClientRefusal::new(
                StatusCode::BadTcpMessageTypeInvalid,
                "it mixed the chunks of two requests",
            ));
        }
        if chunk.position == MessageIsFinalType::FinalError {
            return Ok(AssemblyResult::Nothing);
        }
        partial.chunks += 1;
        if let Some(body) = &mut partial.body {
            body.extend_from_slice(&chunk.body);
        }
        let too_large = partial
            .body
            .take_if(|body| body.len() > max_bytes || partial.chunks > max_chunks);
        let mut whole = None;
        match chunk.position {
            MessageIsFinalType::Intermediate => self.0 = Some(partial),
            _ => whole = partial.body,
        }
        Ok(too_large
            .map(AssemblyResult::TooLarge)
            .or(whole.map(AssemblyResult::Whole))
            .unwrap_or(AssemblyResult::Nothing))
    }
}

#[cfg(test)]
mod tests {
    use MessageIsFinalType::{Final, FinalError, Intermediate};

    use super::AssemblyResult::{Nothing, TooLarge, Whole};
    use super::*;

    /// Allows four bytes in three chunks.
    fn assemble<const N: usize>(
        chunks: [(u32, MessageIsFinalType, &'static str); N],
    ) -> [Option<AssemblyResult>; N] {
        let mut assembly = ChunkAssembler::default();
        chunks.map(|(request_id, position, body)| {
            assembly
                .add(
                    &Chunk {
                        request_id,
                        position,
                        body: body.into(),
                    },
                    4,
                    3,
                )
                .ok()
        })
    }

    #[test]
    fn an_aborted_request_leaves_nothing_for_the_next() {
        let results = assemble([
            (1, Intermediate, "ab"),
            (1, FinalError, "why"),
            (2, Intermediate, "c"),
            (2, Final, "d"),
        ]);
        assert_eq!(
            results,
            [Nothing, Nothing, Nothing, Whole("cd".into())].map(Some)
        );
    }

    #[test]
    fn a_request_past_a_limit_is_reported_once_and_at_once() {
        let results = assemble([(1, Intermediate, "abcde"), (1, Final, "f"), (2, Final, "g")]);
        assert_eq!(
            results,
            [TooLarge("abcde".into()), Nothing, Whole("g".into())].map(Some)
        );
        assert_eq!(
            assemble([(1, Intermediate, "a"); 4])[3],
            Some(TooLarge("aaaa".into()))
        );
    }

    #[test]
    fn chunks_of_two_requests_do_not_mix() {
        assert_eq!(
            assemble([(1, Intermediate, "a"), (2, Final, "b")]),
            [Some(Nothing), None]
        );
    }
}
