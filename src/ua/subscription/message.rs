//! Turning what is queued into one notification message, within limits of count and size.

use opcua::types::type_loader::ByteStringBody;
use opcua::types::{BinaryEncodable, ExtensionObject, ObjectId, StatusCode};
use parking_lot::Mutex;

use super::queues::{Notification, Queues};
use crate::ua::space::DataValueWriter;
use crate::ua::transport::encoding_context;

/// Short enough that other responses on the connection do not wait long behind one.
const PREFERRED_BYTES: usize = 1 << 20;
/// A notification's handle, mask, status and two timestamps.
const NOTIFICATION_OVERHEAD: usize = 25;
/// Taken from the queues at a time. They are encoded with the queues unlocked, so a driver's
/// thread waits for some microseconds at most.
const BATCH: usize = 128;
const LENGTH_BYTES: usize = size_of::<i32>();

/// What one message may still take.
pub(super) struct MessageBudget {
    count: usize,
    bytes: usize,
    /// The client takes nothing larger, even as the only notification of a message.
    max_bytes: usize,
    is_untouched: bool,
}

/// A DataChangeNotification, already encoded: a quarter of the memory while it awaits its
/// acknowledgement, and nothing to measure or walk again when it is sent.
pub(super) struct DataChange {
    pub encoded: ExtensionObject,
    pub bytes: usize,
    pub has_more: bool,
}

impl DataChange {
    /// `None` if nothing is queued.
    pub(super) fn take(queues: &Mutex<Queues>, mut budget: MessageBudget) -> Option<Self> {
        let context = encoding_context();
        let mut values = DataValueWriter::new();
        let (mut body, mut count) = (vec![0; LENGTH_BYTES], 0i32);
        let mut batch = Vec::with_capacity(BATCH);
        let has_more = loop {
            let has_more = budget.fill(&mut batch, &mut queues.lock());
            let is_last = batch.len() < BATCH;
            for Notification {
                client_handle,
                timestamps,
                reading,
            } in batch.drain(..)
            {
                client_handle.encode(&mut body, &context).ok()?;
                values.write(&reading, timestamps, &mut body).ok()?;
                count += 1;
            }
            if is_last {
                break has_more;
            }
        };
        count.encode(&mut &mut body[..], &context).ok()?;
        let no_diagnostics = 0i32;
        no_diagnostics.encode(&mut body, &context).ok()?;
        let encoding = ObjectId::DataChangeNotification_Encoding_DefaultBinary.into();
        (count > 0).then(|| Self {
            bytes: body.len(),
            encoded: ExtensionObject::new(ByteStringBody::new(body.into(), encoding)),
            has_more,
        })
    }
}

impl MessageBudget {
    /// A `max_count` of 0 is no limit.
    pub(super) fn new(max_count: u32, max_bytes: usize) -> Self {
        let count = if max_count == 0 {
            usize::MAX
        } else {
            max_count as usize
        };
        Self {
            count,
            bytes: max_bytes.min(PREFERRED_BYTES),
            max_bytes,
            is_untouched: true,
        }
    }

    /// Returns whether more is queued.
    fn fill(&mut self, batch: &mut Vec<Notification>, queues: &mut Queues) -> bool {
        while let Some(next) = queues.peek() {
            let size = NOTIFICATION_OVERHEAD + next.content_len();
            if batch.len() == BATCH || self.count == 0 || (size > self.bytes && !self.is_untouched)
            {
                return true;
            }
            self.count -= 1;
            self.bytes = self.bytes.saturating_sub(size);
            self.is_untouched = false;
            batch.extend(queues.pop().map(|mut notification| {
                if size > self.max_bytes {
                    notification.reading = notification
                        .reading
                        .with_bad_status(StatusCode::BadEncodingLimitsExceeded);
                }
                notification
            }));
        }
        false
    }
}
