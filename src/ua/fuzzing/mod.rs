//! Clients that send any sequence of requests to the services, and what must hold whatever they do.

mod choices;
mod requests;

use std::sync::{Arc, LazyLock};
use std::time::Duration;

use opcua::core::{Message, RequestMessage, ResponseMessage};
use opcua::crypto::SecurityPolicy;
use opcua::types::*;
use tokio::sync::mpsc::UnboundedReceiver;
use tokio::time::sleep;

use self::choices::Choices;
#[cfg(test)]
pub(crate) use self::requests::SERVICES;
use super::application::ApplicationInstance;
use super::context::ServerContext;
use super::services::dispatch;
use super::transport::{
    ChannelSecurity, ConnectionHandle, PendingResponse, Request, Response, encoding_context,
};
use crate::hub::Hub;
use crate::project::{self, AnonymousAccess, Limits, OpcUaSettings};
use crate::security::{Accounts, Pki};

const MAX_STEPS: usize = 100;
/// Longer than any request may wait for a device.
const SETTLE_TIME: Duration = Duration::from_secs(61);

/// Returns the service of each Good answer, but for those of the first logins.
pub(crate) async fn converse(hub: &Hub, input: &[u8]) -> Vec<&'static str> {
    let mut choices = Choices::new(input);
    let shared = server(hub, choices.is_rare());
    let mut clients = [Client::new(&shared), Client::new(&shared)];
    for client in &mut clients {
        client.log_in(&mut choices).await;
    }
    let mut worked = Vec::new();
    for _ in 0..MAX_STEPS {
        if choices.are_used_up() {
            break;
        }
        let client = &mut clients[usize::from(choices.is_rare())];
        match choices.any::<u8>() {
            0..4 => client.reconnect(&mut choices).await,
            4..12 => client.log_in(&mut choices).await,
            12..64 => sleep(Duration::from_millis(choices.of(&[1, 50, 100, 350, 1_100]))).await,
            _ => {
                let request = choices.request(&client.token);
                client.send(&request, |bytes| choices.perhaps_damage(bytes));
            }
        }
        if choices.any() {
            tokio::task::yield_now().await;
        }
        for client in &mut clients {
            worked.extend(client.receive(&mut choices));
        }
    }

    shared.sessions.end_sessions_of(|_| true);
    shared.sessions.shut_down(&shared.space);
    sleep(SETTLE_TIME).await;
    for client in &mut clients {
        client.receive(&mut choices);
        assert_eq!(client.unanswered, Default::default());
    }
    let quotas = &shared.quotas;
    assert_eq!((quotas.subscriptions.used(), quotas.items.used()), (0, 0));
    assert_eq!(shared.sessions.all().len(), 0);
    worked
}

/// Its limits are low enough for a short conversation to reach.
fn server(hub: &Hub, is_read_only: bool) -> Arc<ServerContext> {
    static APPLICATION: LazyLock<ApplicationInstance> = LazyLock::new(|| {
        let home = tempfile::TempDir::new().unwrap();
        ApplicationInstance::find_or_make(&Pki::new(home.path()), &Default::default()).unwrap()
    });
    let settings = OpcUaSettings {
        security: vec![project::SecurityPolicy::None],
        anonymous: if is_read_only {
            AnonymousAccess::Read
        } else {
            AnonymousAccess::Write
        },
        limits: Limits {
            sessions: 4,
            subscriptions: 4,
            subscriptions_per_session: 3,
            monitored_items: 12,
            queue_size: 5,
            queued_values: 16,
            operations_per_request: 4,
            continuation_points: 2,
            ..Limits::default()
        },
        ..OpcUaSettings::default()
    };
    let home = std::path::Path::new("no such home");
    let (pki, accounts) = (Pki::new(home), Accounts::open(home).unwrap());
    let shared = ServerContext::new(settings, APPLICATION.clone(), pki, accounts, hub.clone());
    Arc::new(ServerContext {
        first_subscription_id: 0,
        ..shared
    })
}

struct Client {
    shared: Arc<ServerContext>,
    connection: Arc<ConnectionHandle>,
    answers: UnboundedReceiver<PendingResponse>,
    token: NodeId,
    last_request_id: u32,
    /// The kind of each request, by its id.
    unanswered: foldhash::HashMap<u32, Option<ObjectId>>,
}

impl Client {
    fn new(shared: &Arc<ServerContext>) -> Self {
        let security = ChannelSecurity {
            policy: SecurityPolicy::None,
            mode: MessageSecurityMode::None,
            client: None,
        };
        let (peer, limits) = (([127, 0, 0, 1], 1).into(), &shared.settings.limits);
        let url = "opc.tcp://localhost".to_owned();
        let (connection, answers) =
            ConnectionHandle::new(peer, url, security, 65_536, limits, Default::default());
        Self {
            shared: shared.clone(),
            connection,
            answers,
            token: NodeId::null(),
            last_request_id: 0,
            unanswered: Default::default(),
        }
    }

    async fn log_in(&mut self, choices: &mut Choices<'_>) {
        self.call(CreateSessionRequest::default().into(), choices)
            .await;
        self.activate(choices).await;
    }

    async fn reconnect(&mut self, choices: &mut Choices<'_>) {
        self.connection.abandoned.cancel();
        *self = Self {
            token: self.token.clone(),
            ..Self::new(&self.shared)
        };
        self.activate(choices).await;
    }

    async fn activate(&mut self, choices: &mut Choices<'_>) {
        let request = ActivateSessionRequest {
            request_header: RequestHeader::new(&self.token, &DateTime::null(), 0),
            ..Default::default()
        };
        self.call(request.into(), choices).await;
    }

    async fn call(&mut self, request: RequestMessage, choices: &mut Choices<'_>) {
        self.send(&request, |_| {});
        sleep(Duration::from_millis(1)).await;
        self.receive(choices);
    }

    fn send(&mut self, request: &RequestMessage, edit: impl FnOnce(&mut Vec<u8>)) {
        let context = encoding_context();
        let mut bytes = request.type_id().encode_to_vec(&context);
        request.encode(&mut bytes, &context).unwrap();
        edit(&mut bytes);
        if let Ok(request) = Request::new(bytes, self.shared.settings.limits.nesting) {
            self.last_request_id += 1;
            self.unanswered.insert(self.last_request_id, request.kind);
            let handle = request.header.request_handle;
            dispatch(
                &self.shared,
                &request,
                self.connection.responder(self.last_request_id, handle),
            );
        }
    }

    /// Checks the answers that have come, and returns the service of each that is Good.
    fn receive(&mut self, choices: &mut Choices) -> Vec<&'static str> {
        let mut worked = Vec::new();
        while let Ok(PendingResponse {
            request_info,
            answer,
        }) = self.answers.try_recv()
        {
            let asked = self.unanswered.remove(&request_info.request_id);
            let asked = asked.expect("one answer for each request");
            let response = match answer() {
                Ok(Response::Built(ResponseMessage::ServiceFault(_))) => continue,
                Ok(response) => as_received(response),
                Err(status) => {
                    assert!(status.is_bad() && status != StatusCode::BadInternalError);
                    continue;
                }
            };
            let service = response.type_name().trim_end_matches("Response");
            assert!(format!("{:?}", asked.unwrap()).starts_with(&format!("{service}Request_")));
            assert_eq!(response.request_handle(), request_info.request_handle);
            match &response {
                ResponseMessage::CreateSession(it) => self.token = it.authentication_token.clone(),
                ResponseMessage::Write(it)
                    if self.shared.settings.anonymous == AnonymousAccess::Read =>
                {
                    assert!(it.results.iter().flatten().all(StatusCode::is_bad));
                }
                other => choices.learn_from(other),
            }
            worked.push(service);
        }
        worked
    }
}

/// Also checks that the response is as long as it says.
fn as_received(response: Response) -> ResponseMessage {
    let (mut bytes, context) = (Vec::new(), encoding_context());
    response.encode(&mut bytes, &context).unwrap();
    assert_eq!(bytes.len(), response.byte_len(&context));
    let kind = match response {
        Response::Built(message) => return message,
        Response::Encoded { kind, .. } => kind,
    };
    let mut reader = ContextOwned::default();
    let options = reader.options_mut();
    options.max_array_length = bytes.len();
    (options.max_string_length, options.max_byte_string_length) = (bytes.len(), bytes.len());
    ResponseMessage::decode_by_object_id(&mut &bytes[..], kind, &reader.context()).unwrap()
}
