//! The load client. It sends bare requests and keeps next to nothing, to leave the cores to the server.

use std::sync::Arc;
use std::time::Duration;

use opcua::client::services::{CreateMonitoredItems, CreateSubscription, Publish};
use opcua::client::{ClientBuilder, IdentityToken, Session, UARequest};
use opcua::crypto::SecurityPolicy;
use opcua::types::{
    AttributeId, DataChangeNotification, DataValue, MessageSecurityMode,
    MonitoredItemCreateRequest, MonitoringMode, MonitoringParameters, NodeId, ReadValueId,
    StatusCode, SubscriptionAcknowledgement, TimestampsToReturn, UserTokenPolicy, Variant,
    WriteValue,
};
use parking_lot::Mutex;
use tokio::task::JoinSet;

use crate::Outcome;
use crate::plant::{Shape, first_value};
use crate::server::Server;

const ITEMS_PER_REQUEST: usize = 5_000;
const ITEMS_PER_SUBSCRIPTION: usize = 50_000;
const PUBLISHING_INTERVAL: Duration = Duration::from_millis(250);
/// So that a client which is late for one change still gets it.
const QUEUE_SIZE: u32 = 2;
const PATIENCE: Duration = Duration::from_secs(300);
/// No trial is as long as this many changes.
const MOST_CHANGES: u16 = 2_000;

pub struct Client {
    session: Arc<Session>,
    tasks: JoinSet<()>,
    pub tally: Arc<Mutex<Tally>>,
}

#[derive(Default)]
pub struct Tally {
    /// Each tag's last value.
    last: Vec<Option<u16>>,
    pub counts: Counts,
    /// Why nothing more will arrive.
    pub failure: Option<StatusCode>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Counts {
    pub tags_with_a_value: usize,
    pub delivered: u64,
    /// Changes that were skipped.
    pub lost: u64,
    /// Values that are Bad, or not the tag's.
    pub wrong: u64,
}

impl Client {
    pub async fn connect(server: &Server, is_encrypted: bool) -> Outcome<Self> {
        let pki = server.home.path().join("client");
        let builder = ClientBuilder::new()
            .application_name("load")
            .application_uri("urn:tagwright:load")
            .pki_dir(&pki);
        let builder = builder
            .create_sample_keypair(is_encrypted)
            .trust_server_certs(true)
            .session_retry_limit(0);
        let builder = builder
            .max_array_length(1 << 20)
            .max_message_size(1 << 28)
            .max_chunk_count(1 << 14);
        let mut client = builder
            .request_timeout(PATIENCE)
            .publish_timeout(PATIENCE)
            .client()
            .map_err(|faults| faults.join("; "))?;
        let (policy, mode) = if is_encrypted {
            std::fs::copy(
                pki.join("own/cert.der"),
                server.home.path().join("pki/trusted/load.der"),
            )?;
            (
                SecurityPolicy::Basic256Sha256,
                MessageSecurityMode::SignAndEncrypt,
            )
        } else {
            (SecurityPolicy::None, MessageSecurityMode::None)
        };
        let endpoint = (
            server.url.as_str(),
            policy.to_str(),
            mode,
            UserTokenPolicy::anonymous(),
        );
        let (session, events) = client
            .connect_to_matching_endpoint(endpoint, IdentityToken::Anonymous)
            .await?;
        let mut tasks = JoinSet::new();
        tasks.spawn(async move {
            events.run().await;
        });
        tokio::time::timeout(Duration::from_secs(30), session.wait_for_connection()).await?;
        Ok(Self {
            session,
            tasks,
            tally: Arc::default(),
        })
    }

    /// Monitors every tag, and from then on tallies what arrives.
    pub async fn subscribe(&mut self, shape: Shape, sampling_interval: f64) -> Outcome<()> {
        self.tally.lock().last = vec![None; shape.tags()];
        // The library takes a handle of 0 as a request to choose one.
        let item = |tag: usize| {
            let parameters = MonitoringParameters {
                client_handle: tag as u32 + 1,
                sampling_interval,
                queue_size: QUEUE_SIZE,
                discard_oldest: true,
                ..Default::default()
            };
            MonitoredItemCreateRequest::new(
                ReadValueId::new_value(shape.node(tag)),
                MonitoringMode::Reporting,
                parameters,
            )
        };
        let tags: Vec<_> = (0..shape.tags()).collect();
        for tags in tags.chunks(ITEMS_PER_SUBSCRIPTION) {
            let request = CreateSubscription::new(&self.session)
                .publishing_interval(PUBLISHING_INTERVAL)
                .max_keep_alive_count(10)
                .max_lifetime_count(1_000);
            let id = request
                .publishing_enabled(true)
                .send(self.session.channel())
                .await?
                .subscription_id;
            for _ in 0..2 {
                self.tasks
                    .spawn(publish_for_good(self.session.clone(), self.tally.clone()));
            }
            for tags in tags.chunks(ITEMS_PER_REQUEST) {
                let request = CreateMonitoredItems::new(id, &self.session)
                    .timestamps_to_return(TimestampsToReturn::Source);
                let created = request
                    .items_to_create(tags.iter().copied().map(item).collect())
                    .send(self.session.channel())
                    .await?;
                if let Some(refused) = created
                    .results
                    .iter()
                    .find(|item| item.result.status_code.is_bad())
                {
                    return Err(
                        format!("an item was refused: {}", refused.result.status_code).into(),
                    );
                }
            }
        }
        Ok(())
    }

    /// Gives each tag its first value.
    pub async fn fill(&self, shape: Shape) -> Outcome<()> {
        let tags: Vec<_> = (0..shape.tags()).collect();
        for tags in tags.chunks(ITEMS_PER_REQUEST) {
            self.write(tags.iter().map(|tag| (shape.node(*tag), first_value(*tag))))
                .await?;
        }
        Ok(())
    }

    pub async fn write(&self, values: impl IntoIterator<Item = (NodeId, u16)>) -> Outcome<()> {
        let write = |(node_id, value)| WriteValue {
            node_id,
            attribute_id: AttributeId::Value as u32,
            value: DataValue::value_only(value),
            ..Default::default()
        };
        let results = self
            .session
            .write(&values.into_iter().map(write).collect::<Vec<_>>())
            .await?;
        match results.iter().find(|status| !status.is_good()) {
            Some(status) => Err(format!("a write was answered {status}").into()),
            None => Ok(()),
        }
    }

    /// Reads the first tags, stored values allowed, and checks that they hold their first values.
    pub async fn read_stored(&self, nodes: &[ReadValueId]) -> Outcome<()> {
        let values = self
            .session
            .read(nodes, TimestampsToReturn::Source, 3_600_000.0)
            .await?;
        let is_right =
            |(tag, value): (usize, &DataValue)| value.value == Some(first_value(tag).into());
        let all_right = values.len() == nodes.len() && values.iter().enumerate().all(is_right);
        all_right
            .then_some(())
            .ok_or_else(|| "a read gave a wrong value".into())
    }
}

async fn publish_for_good(session: Arc<Session>, tally: Arc<Mutex<Tally>>) {
    let mut acks = Vec::new();
    loop {
        let request = Publish::new(&session).acks(std::mem::take(&mut acks));
        let response = match request.timeout(PATIENCE).send(session.channel()).await {
            Ok(response) => response,
            Err(error) => return tally.lock().failure = Some(error.into()),
        };
        let message = response.notification_message;
        for data in message
            .notification_data
            .iter()
            .flatten()
            .filter_map(|data| data.inner_as::<DataChangeNotification>())
        {
            let mut tally = tally.lock();
            data.monitored_items
                .iter()
                .flatten()
                .for_each(|item| tally.add(item.client_handle as usize - 1, &item.value));
            acks = vec![SubscriptionAcknowledgement {
                subscription_id: response.subscription_id,
                sequence_number: message.sequence_number,
            }];
        }
    }
}

impl Tally {
    fn add(&mut self, tag: usize, value: &DataValue) {
        let value = match value.value {
            Some(Variant::UInt16(word))
                if !value.status().is_bad()
                    && word.wrapping_sub(first_value(tag)) < MOST_CHANGES =>
            {
                word
            }
            _ => return self.counts.wrong += 1,
        };
        self.counts.delivered += 1;
        match self.last[tag]
            .replace(value)
            .map(|last| value.wrapping_sub(last) as i16)
        {
            None => self.counts.tags_with_a_value += 1,
            Some(step @ 1..) => self.counts.lost += step as u64 - 1,
            Some(_) => self.counts.wrong += 1,
        }
    }
}
