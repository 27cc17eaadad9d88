//! Reads and writes: one call for each device and round, so that a dead device holds up no other.

use std::cmp::Reverse;
use std::time::Duration;

use futures_util::future::BoxFuture;
use futures_util::stream::FuturesUnordered;
use futures_util::{FutureExt, StreamExt};
use tokio::time::Instant;

use crate::advanced::machine::{Event, Port, WRITE_PATIENCE};
use crate::advanced::plan::Serial;
use crate::hub::{self, PendingWrites, Tag, Write};
use crate::tag::{Status, Value};

#[derive(Default)]
pub(super) struct Calls {
    /// By provider, as is `unsent_writes`.
    unsent_reads: foldhash::HashMap<usize, Batch<Tag>>,
    unsent_writes: foldhash::HashMap<usize, Batch<Write>>,
    unsent_withdrawals: foldhash::HashSet<Serial>,
    under_way: FuturesUnordered<BoxFuture<'static, Reply>>,
    /// By the number of the call.
    writes: foldhash::HashMap<u64, WriteCall>,
    write_count: u64,
    /// How many of a machine's writes in a row have waited in vain for their turn.
    missed_turns: foldhash::HashMap<Serial, u32>,
}

/// Who asked.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub serial: Serial,
    pub port: Port,
}

pub(super) struct Answer {
    pub serial: Serial,
    pub event: Event,
}

type Batch<T> = (Vec<Origin>, Vec<T>);

struct WriteCall {
    /// Each with whether its write is still wanted.
    origins: Vec<(Origin, bool)>,
    writes: Vec<Write>,
    pending: PendingWrites,
    deadline: Instant,
}

enum Reply {
    Read(Vec<Answer>),
    Written(u64, Vec<Status>),
}

impl Calls {
    pub(super) fn read(&mut self, origin: Origin, tag: &Tag) {
        let batch = self.unsent_reads.entry(tag.provider_id()).or_default();
        batch.extend([(origin, tag.clone())]);
    }

    pub(super) fn write(&mut self, origin: Origin, tag: &Tag, value: Value) {
        let write = Write::new(tag.clone(), value);
        let batch = self.unsent_writes.entry(tag.provider_id()).or_default();
        batch.extend([(origin, write)]);
    }

    /// Takes effect with [`Calls::send`], so that many cost one search.
    pub(super) fn withdraw_later(&mut self, serial: Serial) {
        self.unsent_withdrawals.insert(serial);
    }

    pub(super) fn send(&mut self, now: Instant) {
        let withdrawals = std::mem::take(&mut self.unsent_withdrawals);
        if !withdrawals.is_empty() {
            self.withdraw(|serial| withdrawals.contains(&serial));
        }
        for batch in std::mem::take(&mut self.unsent_writes).into_values() {
            self.send_writes(self.starved_first(batch), now + WRITE_PATIENCE);
        }
        for (_, (origins, tags)) in self.unsent_reads.drain() {
            let answer = |(Origin { serial, port }, sample)| Answer {
                serial,
                event: Event::Read(port, sample),
            };
            let reply = hub::read(&tags, Duration::ZERO, None).map(move |samples| {
                Reply::Read(origins.into_iter().zip(samples).map(answer).collect())
            });
            self.under_way.push(reply.boxed());
        }
    }

    /// Waits for a call to end, and takes all that have. Nothing is lost if the wait is abandoned.
    pub(super) async fn answers(&mut self) -> Vec<Answer> {
        if self.under_way.is_empty() {
            std::future::pending::<()>().await;
        }
        let (mut answers, mut next) = (Vec::new(), self.under_way.next().await);
        while let Some(reply) = next {
            match reply {
                Reply::Read(read) => answers.extend(read),
                Reply::Written(number, statuses) => {
                    self.finish_writes(number, statuses, &mut answers)
                }
            }
            next = self.under_way.next().now_or_never().flatten();
        }
        answers
    }

    /// Withdraws the writes of these machines, unless they have begun.
    pub(super) fn withdraw(&mut self, is_meant: impl Fn(Serial) -> bool) {
        self.missed_turns.retain(|serial, _| !is_meant(*serial));
        for call in self.writes.values_mut() {
            for (origin, is_wanted) in &mut call.origins {
                if *is_wanted && is_meant(origin.serial) {
                    *is_wanted = false;
                    call.pending.withdraw();
                }
            }
        }
    }

    /// Otherwise an output that cannot keep up would serve the same machines in every round.
    fn starved_first(&self, (origins, writes): Batch<Write>) -> Batch<Write> {
        if self.missed_turns.is_empty() {
            return (origins, writes);
        }
        let mut pairs: Vec<_> = origins.into_iter().zip(writes).collect();
        pairs.sort_by_key(|(origin, _)| Reverse(self.missed_turns.get(&origin.serial)));
        pairs.into_iter().unzip()
    }

    fn send_writes(&mut self, (origins, writes): Batch<Write>, deadline: Instant) {
        let (pending, number) = (hub::write(&writes, Some(deadline)), self.write_count);
        self.write_count += 1;
        let awaited = pending.clone();
        let reply = async move { Reply::Written(number, awaited.results().await) };
        self.under_way.push(reply.boxed());
        let origins = origins.into_iter().map(|origin| (origin, true)).collect();
        self.writes.insert(
            number,
            WriteCall {
                origins,
                writes,
                pending,
                deadline,
            },
        );
    }

    /// A call can only be withdrawn as a whole, so the writes that are still wanted are made again.
    fn finish_writes(&mut self, number: u64, statuses: Vec<Status>, answers: &mut Vec<Answer>) {
        let Some(call) = self.writes.remove(&number) else {
            return;
        };
        let mut again = Batch::default();
        let writes = call.origins.into_iter().zip(call.writes);
        for (((origin, is_wanted), write), status) in writes.zip(statuses) {
            if is_wanted && status == Status::RequestCancelledByClient {
                again.extend([(origin, write)]);
            } else {
                let (serial, event) = (origin.serial, Event::Written(origin.port, status));
                answers.push(Answer { serial, event });
                if is_wanted && status == Status::Timeout {
                    *self.missed_turns.entry(serial).or_default() += 1;
                } else {
                    self.missed_turns.remove(&serial);
                }
            }
        }
        if !again.0.is_empty() {
            self.send_writes(again, call.deadline);
        }
    }
}
