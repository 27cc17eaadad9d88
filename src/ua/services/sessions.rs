//! CreateSession, ActivateSession, CloseSession and Cancel.

use std::sync::Arc;
use std::time::Duration;

use opcua::crypto::create_signature_data;
use opcua::types::{
    ActivateSessionRequest, ActivateSessionResponse, ByteString, CancelRequest, CancelResponse,
    CloseSessionRequest, CloseSessionResponse, CreateSessionRequest, CreateSessionResponse, NodeId,
    ResponseHeader, SignatureData, StatusCode,
};

use super::authentication::{claimed_name, identify, is_signed_by};
use super::discovery::url_for;
use super::{ServiceCall, ServiceResult, built};
use crate::security::{Certificate, Quoted};
use crate::ua::audit::ClientRefusal;
use crate::ua::context::ServerContext;
use crate::ua::endpoints::describe_endpoints;
use crate::ua::identity::Identity;
use crate::ua::session::{ClientInfo, Session, run_timers};
use crate::ua::space::APPLICATION_NAMESPACE;
use crate::ua::transport::{ConnectionHandle, ResponseBuilder};

const MIN_TIMEOUT_MS: f64 = 1_000.0;
const DEFAULT_TIMEOUT_MS: f64 = 60_000.0;
const MAX_TIMEOUT_MS: f64 = 3_600_000.0;
const MIN_NONCE_BYTES: usize = 32;

pub(super) async fn create(
    shared: Arc<ServerContext>,
    connection: Arc<ConnectionHandle>,
    request: CreateSessionRequest,
) -> ServiceResult<ResponseBuilder> {
    let response = open_session(&shared, &connection, request)
        .await
        .map_err(|refusal| {
            shared.diagnostics.refused_sessions.count(refusal.status);
            shared.audit.refuse("session", connection.peer, &refusal)
        });
    built(response?)
}

async fn open_session(
    shared: &Arc<ServerContext>,
    connection: &Arc<ConnectionHandle>,
    request: CreateSessionRequest,
) -> Result<CreateSessionResponse, ClientRefusal> {
    let server_signature = match connection.security.client.clone() {
        Some(client) => {
            check_client(&client, &request)?;
            let (policy, nonce) = (connection.security.policy, request.client_nonce.clone());
            let sign = move |shared: &ServerContext| {
                Ok(create_signature_data(
                    &shared.application.key,
                    policy,
                    &client.der().into(),
                    &nonce,
                )?)
            };
            shared.blocking(sign).await?
        }
        None => SignatureData::default(),
    };
    let timeout_ms = match request.requested_session_timeout {
        asked if asked > 0.0 => asked.clamp(MIN_TIMEOUT_MS, MAX_TIMEOUT_MS),
        _ => DEFAULT_TIMEOUT_MS,
    };
    let client = ClientInfo {
        application_uri: request
            .client_description
            .application_uri
            .as_ref()
            .to_owned(),
        security: connection.security.clone(),
        timeout: Duration::from_secs_f64(timeout_ms / 1_000.0),
        max_response_bytes: match request.max_response_message_size {
            0 => usize::MAX,
            bytes => bytes as usize,
        },
    };
    let session = Arc::new(Session::new(client, connection.clone()));
    shared
        .sessions
        .add(session.clone(), shared.settings.limits.sessions)?;
    tokio::spawn(run_timers(session.clone(), shared.clone()));
    Ok(CreateSessionResponse {
        response_header: ResponseHeader::new_good(&request.request_header),
        session_id: NodeId::new(
            APPLICATION_NAMESPACE,
            shared.diagnostics.sessions_created.count(),
        ),
        authentication_token: session.token.clone(),
        revised_session_timeout: timeout_ms,
        server_nonce: session.nonce(),
        server_certificate: shared.application.certificate.der().into(),
        server_endpoints: Some(describe_endpoints(
            shared,
            &url_for(connection, &request.endpoint_url),
        )),
        server_software_certificates: Some(Vec::new()),
        server_signature,
        max_request_message_size: shared.settings.limits.message_bytes as u32,
    })
}

/// The session must be the application's that opened the channel.
fn check_client(
    channel: &Certificate,
    request: &CreateSessionRequest,
) -> Result<(), ClientRefusal> {
    if Certificate::chain_from(request.client_certificate.as_ref()).first() != Some(channel) {
        let reason = format!("its session's certificate is not its channel's, {channel}");
        return Err(ClientRefusal::new(
            StatusCode::BadSecurityChecksFailed,
            reason,
        ));
    }
    let uri = request.client_description.application_uri.as_ref();
    // A certificate cannot hold a space in a URI, but a client's settings can.
    if !channel
        .uris()
        .iter()
        .any(|own| own.replace("%20", " ") == uri.replace("%20", " "))
    {
        let reason = format!(
            "its application URI is {}, but its certificate is for {}; set the client's \
             application URI to the certificate's",
            Quoted(uri),
            Quoted(channel.uris().join(", "))
        );
        return Err(ClientRefusal::new(
            StatusCode::BadCertificateUriInvalid,
            reason,
        ));
    }
    if request.client_nonce.len() < MIN_NONCE_BYTES {
        return Err(ClientRefusal::new(
            StatusCode::BadNonceInvalid,
            format!("its nonce is shorter than {MIN_NONCE_BYTES} bytes"),
        ));
    }
    Ok(())
}

pub(super) async fn activate(
    shared: Arc<ServerContext>,
    connection: Arc<ConnectionHandle>,
    request: ActivateSessionRequest,
) -> ServiceResult<ResponseBuilder> {
    let logged_in = connection
        .abandoned
        .run_until_cancelled(log_in(&shared, &connection, &request))
        .await;
    let closed_early = || {
        ClientRefusal::new(
            StatusCode::BadSecureChannelClosed,
            "it closed the connection before it was answered",
        )
    };
    let server_nonce = logged_in
        .unwrap_or_else(|| Err(closed_early()))
        .map_err(|refusal| {
            shared.diagnostics.refused_sessions.count(refusal.status);
            shared
                .audit
                .refused_login(&claimed_name(&request), connection.peer, &refusal);
            refusal.status
        })?;
    built(ActivateSessionResponse {
        response_header: ResponseHeader::new_good(&request.request_header),
        server_nonce,
        results: Some(Vec::new()),
        diagnostic_infos: None,
    })
}

/// Returns the session's next nonce.
async fn log_in(
    shared: &Arc<ServerContext>,
    connection: &Arc<ConnectionHandle>,
    request: &ActivateSessionRequest,
) -> Result<ByteString, ClientRefusal> {
    let token = &request.request_header.authentication_token;
    let session = shared.sessions.find(token).map_err(|status| {
        ClientRefusal::new(status, "its session has ended; it must create a new one")
    })?;
    session.check_channel(connection)?;
    let (nonce, security) = (session.nonce(), &connection.security);
    if let Some(client) = &security.client
        && !is_signed_by(
            client,
            security.policy,
            &request.client_signature,
            shared,
            &nonce,
        )
    {
        let reason = format!("its signature is not that of {client} for this session");
        return Err(ClientRefusal::new(
            StatusCode::BadApplicationSignatureInvalid,
            reason,
        ));
    }
    let identity = identify(shared, connection, request, &nonce).await?;
    let role = shared.role_of(&identity).ok_or_else(|| {
        let reason = "anonymous access is off; log in as a user \
            (`tagwright user add NAME --role viewer`), \
            or set `anonymous` under [opcua] in config/server.toml";
        ClientRefusal::new(StatusCode::BadIdentityTokenRejected, reason)
    })?;
    let user = identity.clone();
    let next_nonce = shared
        .sessions
        .activate(&session, connection, identity, &nonce)?;
    let application = Quoted(&session.client.application_uri);
    let (policy, mode) = (security.policy, security.mode);
    let mut details = format!("{role}, with {application}, policy {policy:?}, mode {mode:?}");
    // The URI is the client's own claim. Only a thumbprint tells which certificate was used.
    if let Some(certificate) = &security.client {
        details += &format!(", certificate {}", certificate.thumbprint());
    }
    if let Identity::User(login) = &user
        && let Some(certificate) = login.certificate()
    {
        details += &format!(", user certificate {}", certificate.thumbprint());
    }
    shared.audit.login(&user, connection.peer, &details);
    Ok(next_nonce)
}

pub(super) fn close(
    shared: &ServerContext,
    connection: &Arc<ConnectionHandle>,
    request: &CloseSessionRequest,
) -> ServiceResult<CloseSessionResponse> {
    let session = shared
        .sessions
        .find(&request.request_header.authentication_token)?;
    session
        .accept_request(connection)
        .map_err(|refusal| shared.audit.refuse("request", connection.peer, &refusal))?;
    shared.sessions.close(&session);
    if request.delete_subscriptions {
        session.publisher.lock().delete_all();
        session.changed.notify_one();
    }
    Ok(CloseSessionResponse {
        response_header: ResponseHeader::new_good(&request.request_header),
    })
}

pub(super) fn cancel(call: &ServiceCall, request: &CancelRequest) -> CancelResponse {
    let handle = Some(request.request_handle);
    let publishes = call
        .session
        .publisher
        .lock()
        .fail_requests(handle, StatusCode::BadRequestCancelledByClient);
    let others = call.session.in_flight.lock().cancel(handle);
    CancelResponse {
        response_header: call.header(),
        cancel_count: (publishes + others) as u32,
    }
}
