//! Browses that a client has begun and not finished.

use std::collections::BTreeMap;
use std::iter::Peekable;

use opcua::types::{ByteString, StatusCode};

use crate::ua::space::{ReferenceFilter, References};

/// Where a browse of one node stands, and what it asked for.
pub(in crate::ua) struct BrowseCursor {
    pub references: Peekable<References>,
    pub filter: ReferenceFilter,
    pub class_mask: u32,
    pub result_mask: u32,
    pub page_len: usize,
}

#[derive(Default)]
pub(in crate::ua) struct ContinuationPoints {
    cursors: BTreeMap<u64, BrowseCursor>,
    next_number: u64,
    /// The first number given out for the present request.
    first_of_request: u64,
}

impl ContinuationPoints {
    pub(in crate::ua) fn begin_request(&mut self) {
        self.first_of_request = self.next_number;
    }

    /// At the limit, the oldest from an earlier request is dropped, as the specification says.
    pub(in crate::ua) fn keep(
        &mut self,
        cursor: BrowseCursor,
        limit: usize,
    ) -> Result<ByteString, StatusCode> {
        if self.cursors.len() >= limit {
            let oldest = self
                .cursors
                .first_entry()
                .filter(|oldest| *oldest.key() < self.first_of_request);
            oldest.ok_or(StatusCode::BadNoContinuationPoints)?.remove();
        }
        let number = self.next_number;
        self.next_number += 1;
        self.cursors.insert(number, cursor);
        Ok(number.to_le_bytes().to_vec().into())
    }

    pub(in crate::ua) fn take(&mut self, point: &ByteString) -> Result<BrowseCursor, StatusCode> {
        let number = point.as_ref().try_into().ok().map(u64::from_le_bytes);
        number
            .and_then(|number| self.cursors.remove(&number))
            .ok_or(StatusCode::BadContinuationPointInvalid)
    }
}
