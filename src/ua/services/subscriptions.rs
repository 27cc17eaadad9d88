//! Creating, changing and deleting subscriptions; Publish and Republish.

use opcua::types::{
    CreateSubscriptionRequest, CreateSubscriptionResponse, DeleteSubscriptionsRequest,
    DeleteSubscriptionsResponse, ModifySubscriptionRequest, ModifySubscriptionResponse,
    PublishRequest, RepublishRequest, RepublishResponse, SetPublishingModeRequest,
    SetPublishingModeResponse, StatusCode,
};

use super::{ServiceCall, ServiceResult, status_of};
use crate::ua::subscription::{PublishTiming, Publisher, Subscription, WaitingPublish};
use crate::ua::transport::Responder;

pub(super) fn create(
    call: &ServiceCall,
    request: &CreateSubscriptionRequest,
) -> ServiceResult<CreateSubscriptionResponse> {
    let timing = PublishTiming::revise(
        request.requested_publishing_interval,
        request.requested_max_keep_alive_count,
        request.requested_lifetime_count,
    )
    .fit_session(call.session.client.timeout);
    call.shared
        .sessions
        .evict_abandoned_subscriptions(&call.shared.quotas.subscriptions, 1);
    let mut publisher = call.session.publisher.lock();
    check_room(call, &publisher)?;
    let full = || {
        call.limit_exceeded(
            StatusCode::BadTooManySubscriptions,
            "subscriptions",
            call.shared.settings.limits.subscriptions,
        )
    };
    let start = call
        .shared
        .timer_grid
        .floor(call.arrived_at, timing.phase_step());
    let mut subscription =
        Subscription::new(timing, &call.shared.quotas, start).ok_or_else(full)?;
    subscription.is_publishing = request.publishing_enabled;
    subscription.priority = request.priority;
    subscription.max_notifications = request.max_notifications_per_publish;
    let subscription_id = call
        .shared
        .first_subscription_id
        .wrapping_add(call.shared.diagnostics.subscriptions_created.count());
    publisher.add(subscription_id, subscription);
    call.session.changed.notify_one();
    Ok(CreateSubscriptionResponse {
        response_header: call.header(),
        subscription_id,
        revised_publishing_interval: timing.interval_ms.into(),
        revised_lifetime_count: timing.lifetime_count,
        revised_max_keep_alive_count: timing.keep_alive_count,
    })
}

/// Whether the session may have one more subscription.
pub(super) fn check_room(call: &ServiceCall, publisher: &Publisher) -> ServiceResult<()> {
    let limit = call.shared.settings.limits.subscriptions_per_session;
    if publisher.len() >= limit {
        return Err(call.limit_exceeded(
            StatusCode::BadTooManySubscriptions,
            "subscriptions_per_session",
            limit,
        ));
    }
    Ok(())
}

pub(super) fn modify(
    call: &ServiceCall,
    request: &ModifySubscriptionRequest,
) -> ServiceResult<ModifySubscriptionResponse> {
    let timing = PublishTiming::revise(
        request.requested_publishing_interval,
        request.requested_max_keep_alive_count,
        request.requested_lifetime_count,
    )
    .fit_session(call.session.client.timeout);
    let mut publisher = call.session.publisher.lock();
    let subscription = publisher.subscription(request.subscription_id)?;
    subscription.retime(timing, call.arrived_at);
    subscription.priority = request.priority;
    subscription.max_notifications = request.max_notifications_per_publish;
    call.session.changed.notify_one();
    Ok(ModifySubscriptionResponse {
        response_header: call.header(),
        revised_publishing_interval: timing.interval_ms.into(),
        revised_lifetime_count: timing.lifetime_count,
        revised_max_keep_alive_count: timing.keep_alive_count,
    })
}

pub(super) fn set_publishing(
    call: &ServiceCall,
    request: SetPublishingModeRequest,
) -> ServiceResult<SetPublishingModeResponse> {
    let mut publisher = call.session.publisher.lock();
    let set = |id| {
        status_of(
            publisher
                .subscription(id)
                .map(|one| one.is_publishing = request.publishing_enabled),
        )
    };
    let results = Some(
        call.operations(request.subscription_ids)?
            .into_iter()
            .map(set)
            .collect(),
    );
    Ok(SetPublishingModeResponse {
        response_header: call.header(),
        results,
        diagnostic_infos: None,
    })
}

pub(super) fn delete(
    call: &ServiceCall,
    request: DeleteSubscriptionsRequest,
) -> ServiceResult<DeleteSubscriptionsResponse> {
    let mut publisher = call.session.publisher.lock();
    let ids = call.operations(request.subscription_ids)?;
    let results = Some(
        ids.into_iter()
            .map(|id| status_of(publisher.delete(id)))
            .collect(),
    );
    call.session.changed.notify_one();
    Ok(DeleteSubscriptionsResponse {
        response_header: call.header(),
        results,
        diagnostic_infos: None,
    })
}

pub(super) fn publish(call: &ServiceCall, request: PublishRequest, responder: Responder) {
    let acknowledgements = match call.operations(request.subscription_acknowledgements) {
        Err(status) if status != StatusCode::BadNothingToDo => return responder.fail(status),
        listed => listed.unwrap_or_default(),
    };
    let mut publisher = call.session.publisher.lock();
    let acknowledged = acknowledgements
        .iter()
        .map(|one| status_of(publisher.acknowledge(one)))
        .collect();
    let deadline = call.client_deadline();
    if deadline.is_some_and(|deadline| !publisher.ticks_by(deadline)) {
        call.session.changed.notify_one();
    }
    publisher.publish(
        WaitingPublish {
            responder,
            deadline,
            acknowledged,
        },
        call.arrived_at,
    );
}

pub(super) fn republish(
    call: &ServiceCall,
    request: &RepublishRequest,
) -> ServiceResult<RepublishResponse> {
    let mut publisher = call.session.publisher.lock();
    let message = publisher
        .subscription(request.subscription_id)?
        .republish(request.retransmit_sequence_number);
    Ok(RepublishResponse {
        response_header: call.header(),
        notification_message: message.ok_or(StatusCode::BadMessageNotAvailable)?,
    })
}
