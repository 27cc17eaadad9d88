//! Handing each request to its service.

use std::sync::Arc;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use opcua::core::ResponseMessage;
use opcua::crypto::SecurityPolicy;
use opcua::types::{ObjectId, PublishRequest, StatusCode};
use tokio::task::coop::unconstrained;

use super::call::ServiceCall;
use super::result::{ServiceResult, built};
use super::{
    browse, discovery, methods, monitoring, paths, read, registration, sessions, subscriptions,
    transfer, write,
};
use crate::ua::audit::ClientRefusal;
use crate::ua::context::ServerContext;
use crate::ua::endpoints::offered_policies;
use crate::ua::transport::{ConnectionHandle, Request, Responder, ResponseBuilder};

enum Reply {
    Now(ResponseBuilder),
    Later(BoxFuture<'static, ServiceResult<ResponseBuilder>>),
    /// The session's publisher answers, when a message is due.
    Publish(ServiceCall, Box<PublishRequest>),
}

/// Begins to serve a request, and returns without waiting for any device.
pub(in crate::ua) fn dispatch(
    shared: &Arc<ServerContext>,
    request: &Request,
    mut responder: Responder,
) {
    match route(shared, request, &mut responder) {
        Ok(Reply::Now(answer)) => responder.answer(answer),
        Ok(Reply::Publish(call, request)) => subscriptions::publish(&call, *request, responder),
        Ok(Reply::Later(work)) => {
            let mut served = Box::pin(async move {
                match work.await {
                    Ok(answer) => responder.answer(answer),
                    Err(status) => responder.fail(status),
                }
            });
            // The first step is taken here, so requests take effect in the order in which they
            // came. Most need no second, and so no task.
            if unconstrained(&mut served).now_or_never().is_none() {
                shared.requests.spawn(served);
            }
        }
        Err(status) => refuse(shared, request, responder, status),
    }
}

/// Answers a request that reaches no service. A write is logged all the same.
pub(in crate::ua) fn refuse(
    shared: &ServerContext,
    request: &Request,
    responder: Responder,
    status: StatusCode,
) {
    if request.kind == Some(ObjectId::WriteRequest_Encoding_DefaultBinary) {
        let session = shared.sessions.find(&request.header.authentication_token);
        let own = session
            .ok()
            .filter(|session| Arc::ptr_eq(&session.connection(), &responder.connection));
        let user = own.and_then(|session| session.identity());
        let user = user.map_or("a client that is not logged in".to_owned(), |user| {
            user.label()
        });
        shared
            .audit
            .refused_write(&user, responder.connection.peer, status);
    }
    responder.fail(status);
}

fn route(
    shared: &Arc<ServerContext>,
    request: &Request,
    responder: &mut Responder,
) -> ServiceResult<Reply> {
    use ObjectId::*;

    let connection = &responder.connection.clone();
    let kind = request.kind.ok_or(StatusCode::BadServiceUnsupported)?;
    match kind {
        GetEndpointsRequest_Encoding_DefaultBinary => {
            return now(Ok(discovery::get_endpoints(
                shared,
                connection,
                &body(request)?,
            )));
        }
        FindServersRequest_Encoding_DefaultBinary => {
            return now(Ok(discovery::find_servers(
                shared,
                connection,
                &body(request)?,
            )));
        }
        _ => check_security(shared, connection)?,
    }
    match kind {
        CreateSessionRequest_Encoding_DefaultBinary | WriteRequest_Encoding_DefaultBinary
            if shared.diagnostics.is_stopping() =>
        {
            Err(StatusCode::BadShutdown)
        }
        CreateSessionRequest_Encoding_DefaultBinary => {
            later(sessions::create(shared.clone(), connection.clone(), body(request)?).boxed())
        }
        ActivateSessionRequest_Encoding_DefaultBinary => {
            later(sessions::activate(shared.clone(), connection.clone(), body(request)?).boxed())
        }
        CloseSessionRequest_Encoding_DefaultBinary => {
            now(sessions::close(shared, connection, &body(request)?))
        }
        RegisterServerRequest_Encoding_DefaultBinary
        | RegisterServer2Request_Encoding_DefaultBinary
        | FindServersOnNetworkRequest_Encoding_DefaultBinary => {
            Err(StatusCode::BadServiceUnsupported)
        }
        _ => {
            let call = ServiceCall::admit(shared, &request.header, responder)?;
            route_within_session(call, kind, request)
        }
    }
}

fn route_within_session(
    call: ServiceCall,
    kind: ObjectId,
    request: &Request,
) -> ServiceResult<Reply> {
    use ObjectId::*;

    match kind {
        ReadRequest_Encoding_DefaultBinary => {
            let request = read::ReadRequest::decode(&call, request)?;
            later(call.cancellable(read::read, request))
        }
        WriteRequest_Encoding_DefaultBinary => later(call.tracked(write::write, body(request)?)),
        PublishRequest_Encoding_DefaultBinary => Ok(Reply::Publish(call, Box::new(body(request)?))),
        CancelRequest_Encoding_DefaultBinary => now(Ok(sessions::cancel(&call, &body(request)?))),
        BrowseRequest_Encoding_DefaultBinary => {
            later(call.cancellable(browse::browse, body(request)?))
        }
        BrowseNextRequest_Encoding_DefaultBinary => now(browse::browse_next(&call, body(request)?)),
        TranslateBrowsePathsToNodeIdsRequest_Encoding_DefaultBinary => {
            later(call.cancellable(paths::translate, body(request)?))
        }
        RegisterNodesRequest_Encoding_DefaultBinary => {
            later(call.cancellable(registration::register, body(request)?))
        }
        UnregisterNodesRequest_Encoding_DefaultBinary => {
            now(registration::unregister(&call, body(request)?))
        }
        CreateSubscriptionRequest_Encoding_DefaultBinary => {
            now(subscriptions::create(&call, &body(request)?))
        }
        ModifySubscriptionRequest_Encoding_DefaultBinary => {
            now(subscriptions::modify(&call, &body(request)?))
        }
        SetPublishingModeRequest_Encoding_DefaultBinary => {
            now(subscriptions::set_publishing(&call, body(request)?))
        }
        DeleteSubscriptionsRequest_Encoding_DefaultBinary => {
            now(subscriptions::delete(&call, body(request)?))
        }
        RepublishRequest_Encoding_DefaultBinary => {
            now(subscriptions::republish(&call, &body(request)?))
        }
        TransferSubscriptionsRequest_Encoding_DefaultBinary => {
            now(transfer::transfer(&call, body(request)?))
        }
        CreateMonitoredItemsRequest_Encoding_DefaultBinary => {
            later(call.cancellable(monitoring::create, body(request)?))
        }
        ModifyMonitoredItemsRequest_Encoding_DefaultBinary => {
            now(monitoring::modify(&call, body(request)?))
        }
        SetMonitoringModeRequest_Encoding_DefaultBinary => {
            now(monitoring::set_mode(&call, body(request)?))
        }
        SetTriggeringRequest_Encoding_DefaultBinary => {
            now(monitoring::set_triggering(&call, body(request)?))
        }
        DeleteMonitoredItemsRequest_Encoding_DefaultBinary => {
            now(monitoring::delete(&call, body(request)?))
        }
        CallRequest_Encoding_DefaultBinary => now(methods::call_methods(&call, body(request)?)),
        _ => Err(StatusCode::BadServiceUnsupported),
    }
}

/// An unsecured channel is good only for discovery, unless None is offered.
fn check_security(shared: &ServerContext, connection: &ConnectionHandle) -> ServiceResult<()> {
    let policy = connection.security.policy;
    if policy != SecurityPolicy::None
        || offered_policies(&shared.settings).any(|offered| offered == policy)
    {
        return Ok(());
    }
    let reason = "it uses no security; choose a secure endpoint in the client, \
        or add \"None\" to `security` under [opcua] in config/server.toml";
    let refusal = ClientRefusal::new(StatusCode::BadSecurityPolicyRejected, reason);
    shared.diagnostics.refused_sessions.count(refusal.status);
    Err(shared.audit.refuse("session", connection.peer, &refusal))
}

fn body<T: opcua::types::BinaryDecodable>(request: &Request) -> ServiceResult<T> {
    request.decode().map_err(|error| error.status())
}

fn now(response: ServiceResult<impl Into<ResponseMessage>>) -> ServiceResult<Reply> {
    built(response?).map(Reply::Now)
}

fn later(work: BoxFuture<'static, ServiceResult<ResponseBuilder>>) -> ServiceResult<Reply> {
    Ok(Reply::Later(work))
}
