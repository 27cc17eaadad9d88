//! The services on monitored items.

use opcua::types::{
    BinaryDecodable, CreateMonitoredItemsResponse, DeleteMonitoredItemsRequest,
    DeleteMonitoredItemsResponse, ExtensionObject, ModifyMonitoredItemsResponse,
    MonitoredItemCreateResult, MonitoredItemModifyRequest, MonitoredItemModifyResult,
    MonitoringMode, MonitoringParameters, RequestHeader, SetMonitoringModeResponse,
    SetTriggeringRequest, SetTriggeringResponse, StatusCode, TimestampsToReturn,
};
use tokio::time::Instant;

use super::call::valid_timestamps;
use super::{ServiceCall, ServiceResult, built, status_of};
use crate::ua::space::{Node, Selector};
use crate::ua::subscription::{ItemRequest, Items, RevisedParameters};
use crate::ua::transport::{Enumeration, ResponseBuilder};

/// A response is shorter than this for each item, and for two more.
const CREATE_RESULT_BYTES: usize = 23;

#[derive(BinaryDecodable)]
pub(super) struct CreateRequest {
    _header: RequestHeader,
    subscription_id: u32,
    timestamps: Enumeration<TimestampsToReturn>,
    items: Option<Vec<NewItem>>,
}

#[derive(BinaryDecodable)]
struct NewItem {
    selector: Selector,
    mode: Enumeration<MonitoringMode>,
    parameters: MonitoringParameters,
}

#[derive(BinaryDecodable)]
pub(super) struct ModifyRequest {
    _header: RequestHeader,
    subscription_id: u32,
    timestamps_to_return: Enumeration<TimestampsToReturn>,
    items_to_modify: Option<Vec<MonitoredItemModifyRequest>>,
}

#[derive(BinaryDecodable)]
pub(super) struct SetModeRequest {
    _header: RequestHeader,
    subscription_id: u32,
    mode: Enumeration<MonitoringMode>,
    monitored_item_ids: Option<Vec<u32>>,
}

pub(super) async fn create(
    call: ServiceCall,
    request: CreateRequest,
) -> ServiceResult<ResponseBuilder> {
    let timestamps = valid_timestamps(request.timestamps)?;
    let new_items = call.operations(request.items)?;
    // Otherwise the items would exist, and the client would never learn their ids.
    if CREATE_RESULT_BYTES * (new_items.len() + 2) > call.max_response_bytes {
        return Err(StatusCode::BadResponseTooLarge);
    }
    call.session
        .publisher
        .lock()
        .subscription(request.subscription_id)?;
    let nodes = call
        .resolve(new_items.iter().map(|item| &item.selector.node_id))
        .await;
    let wanted = nodes.iter().flatten().count();
    call.shared
        .sessions
        .evict_abandoned_subscriptions(&call.shared.quotas.items, wanted);
    let results: Vec<_> = with_items(&call, request.subscription_id, |items, common| {
        // The search that this starts waits for the publisher's lock, and so finds the new items.
        if nodes.iter().flatten().any(Node::may_be_stale) {
            call.shared.stale_items.notify_one();
        }
        let create = |(item, node): (NewItem, ServiceResult<Node>)| {
            let selection = node.and_then(|node| item.selector.select(node));
            let (status_code, revised) = split(selection.and_then(|selection| {
                let mode = valid_mode(item.mode)?;
                items.create(common, selection, mode, &item.parameters, timestamps)
            }));
            MonitoredItemCreateResult {
                status_code,
                monitored_item_id: revised.id,
                revised_sampling_interval: revised.sampling_interval_ms,
                revised_queue_size: revised.queue_size,
                filter_result: ExtensionObject::null(),
            }
        };
        new_items.into_iter().zip(nodes).map(create).collect()
    })?;
    let too_many = StatusCode::BadTooManyMonitoredItems;
    if results.iter().any(|result| result.status_code == too_many) {
        call.limit_exceeded(
            too_many,
            "monitored_items",
            call.shared.settings.limits.monitored_items,
        );
    }
    built(CreateMonitoredItemsResponse {
        response_header: call.header(),
        results: Some(results),
        diagnostic_infos: None,
    })
}

pub(super) fn modify(
    call: &ServiceCall,
    request: ModifyRequest,
) -> ServiceResult<ModifyMonitoredItemsResponse> {
    let timestamps = valid_timestamps(request.timestamps_to_return)?;
    let changes = call.operations(request.items_to_modify)?;
    let results = with_items(call, request.subscription_id, |items, common| {
        let modify = |change: &MonitoredItemModifyRequest| {
            let (status_code, revised) = split(items.modify(
                common,
                change.monitored_item_id,
                &change.requested_parameters,
                timestamps,
            ));
            MonitoredItemModifyResult {
                status_code,
                revised_sampling_interval: revised.sampling_interval_ms,
                revised_queue_size: revised.queue_size,
                filter_result: ExtensionObject::null(),
            }
        };
        Some(changes.iter().map(modify).collect())
    })?;
    Ok(ModifyMonitoredItemsResponse {
        response_header: call.header(),
        results,
        diagnostic_infos: None,
    })
}

pub(super) fn set_mode(
    call: &ServiceCall,
    request: SetModeRequest,
) -> ServiceResult<SetMonitoringModeResponse> {
    let mode = valid_mode(request.mode)?;
    let ids = call.operations(request.monitored_item_ids)?;
    let results = with_items(call, request.subscription_id, |items, common| {
        Some(
            ids.into_iter()
                .map(|id| status_of(items.set_mode(common, id, mode)))
                .collect(),
        )
    })?;
    Ok(SetMonitoringModeResponse {
        response_header: call.header(),
        results,
        diagnostic_infos: None,
    })
}

pub(super) fn set_triggering(
    call: &ServiceCall,
    request: SetTriggeringRequest,
) -> ServiceResult<SetTriggeringResponse> {
    let (to_add, to_remove) = (
        request.links_to_add.unwrap_or_default(),
        request.links_to_remove.unwrap_or_default(),
    );
    call.operations(Some([&to_add[..], &to_remove].concat()))?;
    let trigger = request.triggering_item_id;
    with_items(call, request.subscription_id, |items, _| {
        if !items.contains(trigger) {
            return Err(StatusCode::BadMonitoredItemIdInvalid);
        }
        // Removals come first, as the specification says.
        Ok(SetTriggeringResponse {
            remove_results: Some(
                to_remove
                    .into_iter()
                    .map(|id| status_of(items.unlink(trigger, id)))
                    .collect(),
            ),
            add_results: Some(
                to_add
                    .into_iter()
                    .map(|id| status_of(items.link(trigger, id)))
                    .collect(),
            ),
            response_header: call.header(),
            ..Default::default()
        })
    })?
}

pub(super) fn delete(
    call: &ServiceCall,
    request: DeleteMonitoredItemsRequest,
) -> ServiceResult<DeleteMonitoredItemsResponse> {
    let ids = call.operations(request.monitored_item_ids)?;
    let results = with_items(call, request.subscription_id, |items, _| items.delete(&ids))?;
    let results = Some(results.into_iter().map(status_of).collect());
    Ok(DeleteMonitoredItemsResponse {
        response_header: call.header(),
        results,
        diagnostic_infos: None,
    })
}

fn with_items<T>(
    call: &ServiceCall,
    subscription_id: u32,
    work: impl FnOnce(&mut Items, &ItemRequest) -> T,
) -> ServiceResult<T> {
    let mut publisher = call.session.publisher.lock();
    let subscription = publisher.subscription(subscription_id)?;
    let common = ItemRequest {
        space: &call.shared.space,
        role: call.role,
        now: Instant::now(),
        publishing_interval_ms: subscription.interval_ms(),
    };
    let result = work(&mut subscription.items, &common);
    call.session.changed.notify_one();
    Ok(result)
}

fn valid_mode(mode: Enumeration<MonitoringMode>) -> ServiceResult<MonitoringMode> {
    mode.known().ok_or(StatusCode::BadMonitoringModeInvalid)
}

fn split(outcome: ServiceResult<RevisedParameters>) -> (StatusCode, RevisedParameters) {
    outcome.map_or_else(
        |status| (status, RevisedParameters::default()),
        |revised| (StatusCode::Good, revised),
    )
}
