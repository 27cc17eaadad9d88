//! TransferSubscriptions: a client takes over its own subscriptions from an earlier session.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use opcua::types::{
    StatusCode, TransferResult, TransferSubscriptionsRequest, TransferSubscriptionsResponse,
};

use super::subscriptions::check_room;
use super::{ServiceCall, ServiceResult, status_of};
use crate::ua::audit::ClientRefusal;
use crate::ua::identity::Identity;
use crate::ua::session::Session;

pub(super) fn transfer(
    call: &ServiceCall,
    request: TransferSubscriptionsRequest,
) -> ServiceResult<TransferSubscriptionsResponse> {
    let ids = call.operations(request.subscription_ids)?;
    let mut holders = holders_of(call, &ids.iter().copied().collect());
    let transfer_one = |id| {
        let holder = holders
            .remove(&id)
            .ok_or(StatusCode::BadSubscriptionIdInvalid);
        let retained =
            holder.and_then(|holder| take_over(call, &holder, id, request.send_initial_values));
        TransferResult {
            available_sequence_numbers: Some(retained.clone().unwrap_or_default()),
            status_code: status_of(retained),
        }
    };
    let results = Some(ids.into_iter().map(transfer_one).collect());
    call.session.changed.notify_one();
    Ok(TransferSubscriptionsResponse {
        response_header: call.header(),
        results,
        diagnostic_infos: None,
    })
}

/// The session that has each of these subscriptions, for those that exist.
pub(super) fn holders_of(call: &ServiceCall, ids: &BTreeSet<u32>) -> BTreeMap<u32, Arc<Session>> {
    let held_by = |session: Arc<Session>| {
        let held = session.publisher.lock().ids_among(ids);
        held.into_iter().map(move |id| (id, session.clone()))
    };
    call.shared
        .sessions
        .all()
        .into_iter()
        .flat_map(held_by)
        .collect()
}

/// Returns the numbers of the messages that can be republished. No two publishers are
/// locked at once.
fn take_over(
    call: &ServiceCall,
    holder: &Arc<Session>,
    id: u32,
    send_initial_values: bool,
) -> ServiceResult<Vec<u32>> {
    if !Arc::ptr_eq(holder, &call.session) {
        if let Some(reason) = reason_to_refuse(call, holder, id) {
            let refusal = ClientRefusal::new(StatusCode::BadUserAccessDenied, reason);
            return Err(call
                .shared
                .audit
                .refuse("transfer", call.connection.peer, &refusal));
        }
        check_room(call, &call.session.publisher.lock())?;
        let subscription = holder
            .publisher
            .lock()
            .remove_with_status(id, StatusCode::GoodSubscriptionTransferred);
        holder.changed.notify_one();
        call.session.publisher.lock().add_transferred(
            id,
            subscription.ok_or(StatusCode::BadSubscriptionIdInvalid)?,
            call.session.client.timeout,
        );
    }
    let mut publisher = call.session.publisher.lock();
    let subscription = publisher.subscription(id)?;
    if subscription.items.stale().next().is_some() {
        call.shared.stale_items.notify_one();
    }
    if send_initial_values {
        subscription.items.resend();
    }
    Ok(subscription.retained_numbers())
}

/// Anonymous clients differ only in their application, and only a certificate proves that.
fn reason_to_refuse(call: &ServiceCall, holder: &Session, id: u32) -> Option<String> {
    let (own, other) = (&call.session.client, &holder.client);
    let is_anonymous = call.identity == Identity::Anonymous;
    let is_same_application = own.application_uri == other.application_uri
        && own.security.client == other.security.client;
    if holder.identity().as_ref() != Some(&call.identity) || (is_anonymous && !is_same_application)
    {
        let user = call.identity.label();
        return Some(format!("subscription {id} does not belong to {user}"));
    }
    (is_anonymous && own.security.client.is_none()).then(|| {
        format!(
            "an anonymous client without security cannot prove that subscription {id} is its \
             own; log in as a user, use a secure endpoint, or create the subscription again"
        )
    })
}
