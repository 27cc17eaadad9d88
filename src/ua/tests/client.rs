//! A client that hands encoded requests straight to the services, so the clock can be paused.

use std::sync::Arc;
use std::time::Duration;

use opcua::core::{Message, RequestMessage, ResponseMessage};
use opcua::crypto::{SecurityPolicy, legacy_encrypt_secret};
use opcua::types::*;
use tokio::sync::mpsc::UnboundedReceiver;
use tokio::time::timeout;

use super::plant::{Plant, application, id};
use crate::security::{Accounts, Pki};
use crate::ua::application::ApplicationInstance;
use crate::ua::context::ServerContext;
use crate::ua::services::dispatch;
use crate::ua::transport::{ChannelSecurity, ConnectionHandle, PendingResponse, Request, Response};

pub(super) type ServiceResult<T> = Result<T, StatusCode>;

pub(super) struct Client {
    pub shared: Arc<ServerContext>,
    pub connection: Arc<ConnectionHandle>,
    answers: UnboundedReceiver<PendingResponse>,
    pub token: NodeId,
    nonce: ByteString,
    pub timeout_hint: u32,
    /// The subscription that the helpers work on.
    pub subscription: u32,
}

/// Through its encoding, as a client would get it.
pub(super) fn unwrap_response<R: BinaryDecodable>(response: &Response) -> ServiceResult<R> {
    if let Response::Built(ResponseMessage::ServiceFault(fault)) = response {
        return Err(fault.response_header.service_result);
    }
    let options = DecodingOptions {
        max_array_length: 1_000_000,
        max_string_length: 1 << 22,
        ..Default::default()
    };
    let context = ContextOwned::new_default(NamespaceMap::new(), options);
    Ok(R::decode(
        &mut &response.encode_to_vec(&context.context())[..],
        &context.context(),
    )
    .unwrap())
}

pub(super) fn password_token(name: &str, password: &str, nonce: &ByteString) -> ExtensionObject {
    let policy = UserTokenPolicy {
        security_policy_uri: SecurityPolicy::Basic256Sha256.to_uri().into(),
        ..Default::default()
    };
    let server = Some(application(0).0.x509.clone());
    let secret = legacy_encrypt_secret(
        SecurityPolicy::None,
        MessageSecurityMode::None,
        &policy,
        nonce.as_ref(),
        &server,
        password.as_bytes(),
    )
    .unwrap();
    ExtensionObject::new(UserNameIdentityToken {
        policy_id: secret.policy,
        user_name: name.into(),
        password: secret.secret,
        encryption_algorithm: secret.encryption_algorithm,
    })
}

/// A plant, and an anonymous client of it.
pub(super) async fn connected() -> (Plant, Client) {
    let plant = Plant::new();
    let client = Client::of(&plant).logged_in(None).await;
    (plant, client)
}

/// As [`connected`], with a subscription that publishes every 100 ms and keeps alive every second.
pub(super) async fn subscribed() -> (Plant, Client) {
    let (plant, mut client) = connected().await;
    client.subscribe(|_| {}).await.unwrap();
    (plant, client)
}

impl Client {
    /// The first connection of a new server.
    pub(super) fn of(plant: &Plant) -> Self {
        let pki = Pki::new(plant.home.path());
        let application = ApplicationInstance::find(&pki).unwrap().unwrap();
        let accounts = Accounts::open(plant.home.path()).unwrap();
        Self::on(Arc::new(ServerContext::new(
            plant.settings.opcua.clone(),
            application,
            pki,
            accounts,
            plant.hub.clone(),
        )))
    }

    pub(super) fn on(shared: Arc<ServerContext>) -> Self {
        let security = ChannelSecurity {
            policy: SecurityPolicy::None,
            mode: MessageSecurityMode::None,
            client: None,
        };
        let limits = &shared.settings.limits;
        let peer = ([127, 0, 0, 1], 1).into();
        let (connection, answers) = ConnectionHandle::new(
            peer,
            String::new(),
            security,
            limits.message_bytes,
            limits,
            Default::default(),
        );
        Self {
            shared,
            connection,
            answers,
            token: NodeId::null(),
            nonce: ByteString::null(),
            timeout_hint: 0,
            subscription: 0,
        }
    }

    /// Another connection to the same server.
    pub(super) fn another(&self) -> Self {
        Self {
            subscription: self.subscription,
            ..Self::on(self.shared.clone())
        }
    }

    /// Drops the connection, and makes a new one that knows the session.
    pub(super) fn reconnect(self) -> Self {
        Self {
            token: self.token.clone(),
            nonce: self.nonce.clone(),
            ..self.another()
        }
    }

    pub(super) async fn logged_in(mut self, user: Option<&str>) -> Self {
        self.create_session(3_600_000.0).await.unwrap();
        self.activate(user).await.unwrap();
        self
    }

    pub(super) async fn create_session(
        &mut self,
        requested_session_timeout: f64,
    ) -> ServiceResult<()> {
        let response: CreateSessionResponse = self
            .call(CreateSessionRequest {
                requested_session_timeout,
                ..Default::default()
            })
            .await?;
        (self.token, self.nonce) = (response.authentication_token, response.server_nonce);
        Ok(())
    }

    pub(super) async fn activate(&mut self, user: Option<&str>) -> ServiceResult<()> {
        let token = user.map(|name| password_token(name, super::plant::PASSWORD, &self.nonce));
        let request = ActivateSessionRequest {
            request_header: self.header(),
            user_identity_token: token.unwrap_or_default(),
            ..Default::default()
        };
        self.call(request)
            .await
            .map(|response: ActivateSessionResponse| self.nonce = response.server_nonce)
    }

    pub(super) async fn close(&mut self, delete_subscriptions: bool) {
        let request = CloseSessionRequest {
            request_header: self.header(),
            delete_subscriptions,
        };
        self.call::<CloseSessionResponse>(request).await.unwrap();
    }

    /// Every request has the handle 7.
    pub(super) fn header(&self) -> RequestHeader {
        RequestHeader {
            timeout_hint: self.timeout_hint,
            ..RequestHeader::new(&self.token, &DateTime::now(), 7)
        }
    }

    pub(super) fn send(&self, request: impl Into<RequestMessage>) {
        self.send_edited(request, |_| {});
    }

    pub(super) fn send_edited(
        &self,
        request: impl Into<RequestMessage>,
        edit: impl FnOnce(&mut Vec<u8>),
    ) {
        let (request, context) = (request.into(), ContextOwned::default());
        let mut bytes = [
            request.type_id().encode_to_vec(&context.context()),
            request.encode_to_vec(&context.context()),
        ]
        .concat();
        edit(&mut bytes);
        if let Ok(request) = Request::new(bytes, 16) {
            dispatch(
                &self.shared,
                &request,
                self.connection.responder(0, request.header.request_handle),
            );
        }
    }

    pub(super) async fn receive<R: BinaryDecodable>(&mut self) -> ServiceResult<R> {
        let outgoing = timeout(Duration::from_secs(600), self.answers.recv())
            .await
            .expect("no answer")
            .unwrap();
        let response = (outgoing.answer)()?;
        assert!(
            response.byte_len(&ContextOwned::default().context())
                <= outgoing.request_info.max_response_bytes
        );
        unwrap_response(&response)
    }

    /// Builds and drops the answers that are waiting, and returns their number.
    pub(super) fn drain(&mut self) -> usize {
        let waiting = std::iter::from_fn(|| self.answers.try_recv().ok());
        Vec::from_iter(waiting.map(|outgoing| (outgoing.answer)())).len()
    }

    pub(super) async fn call<R: BinaryDecodable>(
        &mut self,
        request: impl Into<RequestMessage>,
    ) -> ServiceResult<R> {
        self.send(request);
        self.receive().await
    }

    /// Takes a stored value of any age.
    pub(super) fn read_request(&self, nodes: Vec<ReadValueId>) -> ReadRequest {
        ReadRequest {
            request_header: self.header(),
            max_age: f64::MAX,
            timestamps_to_return: TimestampsToReturn::Both,
            nodes_to_read: Some(nodes),
        }
    }

    pub(super) async fn read(
        &mut self,
        node: impl Into<NodeId>,
        attribute: AttributeId,
    ) -> ServiceResult<Variant> {
        let response: ReadResponse = self
            .call(self.read_request(vec![ReadValueId::new(node.into(), attribute)]))
            .await?;
        outcome(&response.results.unwrap()[0])
    }

    pub(super) fn write_request(
        &self,
        name: &str,
        value: impl Into<Variant>,
        range: &str,
    ) -> WriteRequest {
        let value = WriteValue {
            node_id: id(name),
            attribute_id: AttributeId::Value as u32,
            index_range: range.parse().unwrap(),
            value: DataValue::new_now(value),
        };
        WriteRequest {
            request_header: self.header(),
            nodes_to_write: Some(vec![value]),
        }
    }

    pub(super) async fn write_result(&mut self) -> StatusCode {
        self.receive().await.map_or_else(
            |status| status,
            |response: WriteResponse| response.results.unwrap()[0],
        )
    }

    pub(super) async fn subscribe(
        &mut self,
        adjust: impl FnOnce(&mut CreateSubscriptionRequest),
    ) -> ServiceResult<u32> {
        let mut request = CreateSubscriptionRequest {
            request_header: self.header(),
            requested_publishing_interval: 100.0,
            requested_max_keep_alive_count: 10,
            requested_lifetime_count: 30,
            publishing_enabled: true,
            ..Default::default()
        };
        adjust(&mut request);
        self.subscription = self
            .call::<CreateSubscriptionResponse>(request)
            .await?
            .subscription_id;
        Ok(self.subscription)
    }

    pub(super) async fn monitor(
        &mut self,
        name: &str,
        adjust: impl FnOnce(&mut MonitoredItemCreateRequest),
    ) -> MonitoredItemCreateResult {
        let mut item = item(id(name));
        adjust(&mut item);
        self.monitor_all(vec![item]).await.remove(0)
    }

    pub(super) async fn monitor_all(
        &mut self,
        items: Vec<MonitoredItemCreateRequest>,
    ) -> Vec<MonitoredItemCreateResult> {
        let request = CreateMonitoredItemsRequest {
            request_header: self.header(),
            subscription_id: self.subscription,
            timestamps_to_return: TimestampsToReturn::Both,
            items_to_create: Some(items),
        };
        self.call::<CreateMonitoredItemsResponse>(request)
            .await
            .unwrap()
            .results
            .unwrap()
    }

    pub(super) fn publish_request(&self) -> PublishRequest {
        PublishRequest {
            request_header: self.header(),
            subscription_acknowledgements: None,
        }
    }

    pub(super) async fn publish(&mut self) -> ServiceResult<PublishResponse> {
        self.call(self.publish_request()).await
    }

    /// The values of the next message; none for a keep-alive.
    pub(super) async fn next_values(&mut self) -> Vec<DataValue> {
        values_in(&self.publish().await.unwrap().notification_message)
    }

    pub(super) async fn next_outcomes(&mut self) -> Vec<ServiceResult<Variant>> {
        self.next_values().await.iter().map(outcome).collect()
    }
}

/// Reports at the publishing interval, with a queue of one.
pub(super) fn item(node: NodeId) -> MonitoredItemCreateRequest {
    let parameters = MonitoringParameters {
        sampling_interval: 0.0,
        discard_oldest: true,
        ..Default::default()
    };
    MonitoredItemCreateRequest::new(node.into(), MonitoringMode::Reporting, parameters)
}

pub(super) fn values_in(message: &NotificationMessage) -> Vec<DataValue> {
    let changes = message
        .notification_data
        .iter()
        .flatten()
        .filter_map(ExtensionObject::inner_as::<DataChangeNotification>);
    changes
        .flat_map(|change| change.monitored_items.clone().unwrap())
        .map(|item| item.value)
        .collect()
}

pub(super) fn status_change_in(response: &PublishResponse) -> Option<StatusCode> {
    let first = response
        .notification_message
        .notification_data
        .as_ref()?
        .first()?;
    first
        .inner_as::<StatusChangeNotification>()
        .map(|change| change.status)
}

/// The value if its status is plain Good, or else the status.
pub(super) fn outcome(value: &DataValue) -> ServiceResult<Variant> {
    value
        .status
        .map_or(Ok(value.value.clone().unwrap_or_default()), Err)
}

pub(super) fn words(values: impl IntoIterator<Item = u16>) -> Vec<ServiceResult<Variant>> {
    values.into_iter().map(|value| Ok(value.into())).collect()
}
