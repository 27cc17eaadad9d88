//! TransferSubscriptions: a client takes over its own subscriptions from an earlier session.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use opcua::types::{
    StatusCode, TransferResult, TransferSubscriptionsRequest, TransferSubscriptionsResponse,
};

use super::subscriptions::check_room;
use super::{Call, Outcome, status_of};
use crate::ua::audit::Refusal;
use crate::ua::session::{Identity, Session};

pub(super) fn transfer(
    call: &Call,
    request: TransferSubscriptionsRequest,
) -> Outcome<TransferSubscriptionsResponse> {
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
pub(super) fn holders_of(call: &Call, ids: &BTreeSet<u32>) -> BTreeMap<u32, Arc<Session>> {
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
    call: &Call,
    holder: &Arc<Session>,
    id: u32,
    send_initial_values: bool,
) -> Outcome<Vec<u32>> {
    if !Arc::ptr_eq(holder, &call.session) {
        if !is_same_user(call, holder) {
            let refusal = Refusal::new(
                StatusCode::BadUserAccessDenied,
                format!(
                    "subscription {id} does not belong to {}",
                    call.identity.label()
                ),
            );
            return Err(call
                .shared
                .audit
                .refuse("transfer", call.link.peer, &refusal));
        }
        check_room(call, &call.session.publisher.lock())?;
        let subscription = holder
            .publisher
            .lock()
            .dismiss(id, StatusCode::GoodSubscriptionTransferred);
        holder.changed.notify_one();
        call.session.publisher.lock().add(
            id,
            subscription.ok_or(StatusCode::BadSubscriptionIdInvalid)?,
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

/// Anonymous clients have only their application to be told apart by.
fn is_same_user(call: &Call, holder: &Session) -> bool {
    let (own, other) = (&call.session.client, &holder.client);
    let is_same_application = own.application_uri == other.application_uri
        && own.security.client == other.security.client;
    holder.identity().as_ref() == Some(&call.identity)
        && (call.identity != Identity::Anonymous || is_same_application)
}
