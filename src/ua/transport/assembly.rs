//! Collecting the chunks of a request, within the limits on its size.

use opcua::core::comms::message_chunk::MessageIsFinalType;
use opcua::types::StatusCode;

use super::channel::Chunk;
use crate::ua::audit::Refusal;

#[derive(Default)]
pub(super) struct Assembly(Option<Partial>);

struct Partial {
    request_id: u32,
    chunks: usize,
    /// `None` once the request has been found too large. The rest of it is dropped as it comes.
    body: Option<Vec<u8>>,
}

#[derive(Debug, PartialEq)]
pub(super) enum Assembled {
    Nothing,
    Whole(Vec<u8>),
    /// The start of a request that is past a limit, from which to answer it.
    TooLarge(Vec<u8>),
}

impl Assembly {
    pub(super) fn add(
        &mut self,
        chunk: &Chunk,
        max_bytes: usize,
        max_chunks: usize,
    ) -> Result<Assembled, Refusal> {
        let request_id = chunk.request_id;
        let mut partial = self.0.take().unwrap_or(Partial {
            request_id,
            chunks: 0,
            body: Some(Vec::new()),
        });
        // A client that was told that its request is too large need not finish it.
        if partial.request_id != request_id && partial.body.is_none() {
            return self.add(chunk, max_bytes, max_chunks);
        }
        if partial.request_id != request_id {
            return Err(Refusal::new(
                StatusCode::BadTcpMessageTypeInvalid,
                "it mixed the chunks of two requests",
            ));
        }
        if chunk.position == MessageIsFinalType::FinalError {
            return Ok(Assembled::Nothing);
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
            .map(Assembled::TooLarge)
            .or(whole.map(Assembled::Whole))
            .unwrap_or(Assembled::Nothing))
    }
}

#[cfg(test)]
mod tests {
    use MessageIsFinalType::{Final, FinalError, Intermediate};

    use super::Assembled::{Nothing, TooLarge, Whole};
    use super::*;

    /// Allows four bytes in three chunks.
    fn assemble<const N: usize>(
        chunks: [(u32, MessageIsFinalType, &'static str); N],
    ) -> [Option<Assembled>; N] {
        let mut assembly = Assembly::default();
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
