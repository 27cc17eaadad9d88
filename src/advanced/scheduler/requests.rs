//! Reads and writes: one call for each device and round, so that a dead device holds up no other.

use std::cmp::Reverse;
use std::time::Duration;

use futures_util::future::BoxFuture;
use futures_util::stream::FuturesUnordered;
use futures_util::{FutureExt, StreamExt};
use tokio::time::Instant;

use crate::advanced::machine::{Event, Port, WRITE_TIMEOUT};
use crate::advanced::plan::InstanceId;
use crate::hub::{self, PendingWrites, Tag, Write};
use crate::tag::{Status, Value};

#[derive(Default)]
pub(super) struct HubRequests {
    /// By provider, as is `unsent_writes`.
    unsent_reads: foldhash::HashMap<usize, Batch<Tag>>,
    unsent_writes: foldhash::HashMap<usize, Batch<Write>>,
    unsent_withdrawals: foldhash::HashSet<InstanceId>,
    under_way: FuturesUnordered<BoxFuture<'static, Reply>>,
    /// By the number of the call.
    writes: foldhash::HashMap<u64, WriteCall>,
    write_count: u64,
    /// How many of a machine's writes in a row have timed out before they were sent.
    timeouts_in_a_row: foldhash::HashMap<InstanceId, u32>,
}

/// The machine and the port that asked.
#[derive(Clone, Copy)]
pub(super) struct Requester {
    pub instance: InstanceId,
    pub port: Port,
}

pub(super) struct MachineReply {
    pub instance: InstanceId,
    pub event: Event,
}

type Batch<T> = (Vec<Requester>, Vec<T>);

struct WriteCall {
    /// Each with whether its write is still wanted.
    requesters: Vec<(Requester, bool)>,
    writes: Vec<Write>,
    pending: PendingWrites,
    deadline: Instant,
}

enum Reply {
    Read(Vec<MachineReply>),
    Written(u64, Vec<Status>),
}

impl HubRequests {
    pub(super) fn read(&mut self, requester: Requester, tag: &Tag) {
        let batch = self.unsent_reads.entry(tag.provider_id()).or_default();
        batch.extend([(requester, tag.clone())]);
    }

    pub(super) fn write(&mut self, requester: Requester, tag: &Tag, value: Value) {
        let write = Write::new(tag.clone(), value);
        let batch = self.unsent_writes.entry(tag.provider_id()).or_default();
        batch.extend([(requester, write)]);
    }

    /// Takes effect with [`HubRequests::send`], so that many cost one search.
    pub(super) fn withdraw_later(&mut self, instance: InstanceId) {
        self.unsent_withdrawals.insert(instance);
    }

    pub(super) fn send(&mut self, now: Instant) {
        let withdrawals = std::mem::take(&mut self.unsent_withdrawals);
        if !withdrawals.is_empty() {
            self.withdraw(|instance| withdrawals.contains(&instance));
        }
        for batch in std::mem::take(&mut self.unsent_writes).into_values() {
            self.send_writes(self.longest_waiting_first(batch), now + WRITE_TIMEOUT);
        }
        for (_, (requesters, tags)) in self.unsent_reads.drain() {
            let answer = |(Requester { instance, port }, sample)| MachineReply {
                instance,
                event: Event::Read(port, sample),
            };
            let reply = hub::read(&tags, Duration::ZERO, None).map(move |samples| {
                Reply::Read(requesters.into_iter().zip(samples).map(answer).collect())
            });
            self.under_way.push(reply.boxed());
        }
    }

    /// Waits for a call to end, and takes all that have. Nothing is lost if the wait is abandoned.
    pub(super) async fn answers(&mut self) -> Vec<MachineReply> {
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
    pub(super) fn withdraw(&mut self, is_meant: impl Fn(InstanceId) -> bool) {
        self.timeouts_in_a_row
            .retain(|instance, _| !is_meant(*instance));
        for call in self.writes.values_mut() {
            for (requester, is_wanted) in &mut call.requesters {
                if *is_wanted && is_meant(requester.instance) {
                    *is_wanted = false;
                    call.pending.withdraw();
                }
            }
        }
    }

    /// Otherwise an output that cannot keep up would serve the same machines in every round.
    fn longest_waiting_first(&self, (requesters, writes): Batch<Write>) -> Batch<Write> {
        if self.timeouts_in_a_row.is_empty() {
            return (requesters, writes);
        }
        let mut pairs: Vec<_> = requesters.into_iter().zip(writes).collect();
        pairs
            .sort_by_key(|(requester, _)| Reverse(self.timeouts_in_a_row.get(&requester.instance)));
        pairs.into_iter().unzip()
    }

    fn send_writes(&mut self, (requesters, writes): Batch<Write>, deadline: Instant) {
        let (pending, number) = (hub::write(&writes, Some(deadline)), self.write_count);
        self.write_count += 1;
        let awaited = pending.clone();
        let reply = async move { Reply::Written(number, awaited.results().await) };
        self.under_way.push(reply.boxed());
        let requesters = requesters
            .into_iter()
            .map(|requester| (requester, true))
            .collect();
        self.writes.insert(
            number,
            WriteCall {
                requesters,
                writes,
                pending,
                deadline,
            },
        );
    }

    /// A call can only be withdrawn as a whole, so the writes that are still wanted are made again.
    fn finish_writes(
        &mut self,
        number: u64,
        statuses: Vec<Status>,
        answers: &mut Vec<MachineReply>,
    ) {
        let Some(call) = self.writes.remove(&number) else {
            return;
        };
        let mut again = Batch::default();
        let writes = call.requesters.into_iter().zip(call.writes);
        for (((requester, is_wanted), write), status) in writes.zip(statuses) {
            if is_wanted && status == Status::RequestCancelledByClient {
                again.extend([(requester, write)]);
            } else {
                let (instance, event) =
                    (requester.instance, Event::Written(requester.port, status));
                answers.push(MachineReply { instance, event });
                if is_wanted && status == Status::Timeout {
                    *self.timeouts_in_a_row.entry(instance).or_default() += 1;
                } else {
                    self.timeouts_in_a_row.remove(&instance);
                }
            }
        }
        if !again.0.is_empty() {
            self.send_writes(again, call.deadline);
        }
    }
}
