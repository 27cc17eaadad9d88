//! Call, for the Server object's GetMonitoredItems and ResendData.

use std::collections::BTreeSet;

use opcua::types::{
    CallMethodRequest, CallMethodResult, CallRequest, CallResponse, MethodId, ObjectId, StatusCode,
    Variant,
};

use super::transfer::holders_of;
use super::{ServiceCall, ServiceResult, status_of};

/// Each call is a pass over a subscription's items, so one request gets only so many items.
const MAX_ITEMS_VISITED: usize = 4_000_000;

enum Method {
    GetMonitoredItems,
    ResendData,
}

pub(super) fn call_methods(
    call: &ServiceCall,
    request: CallRequest,
) -> ServiceResult<CallResponse> {
    let requests = call.operations(request.methods_to_call)?;
    let parsed: Vec<_> = requests.iter().map(parse).collect();
    let ids: BTreeSet<u32> = parsed.iter().flatten().map(|(_, id)| *id).collect();
    let existing = holders_of(call, &ids);
    let mut publisher = call.session.publisher.lock();
    let mut items_left = MAX_ITEMS_VISITED;
    let mut run = |(method, id)| {
        let not_own = |unknown| {
            if existing.contains_key(&id) {
                StatusCode::BadUserAccessDenied
            } else {
                unknown
            }
        };
        let items = &publisher.subscription(id).map_err(not_own)?.items;
        items_left = items_left
            .checked_sub(items.len())
            .ok_or(StatusCode::BadTooManyOperations)?;
        Ok(match method {
            Method::GetMonitoredItems => <[_; 2]>::from(items.handles()).map(Variant::from).into(),
            Method::ResendData => {
                items.resend();
                Vec::new()
            }
        })
    };
    let results = Some(
        parsed
            .into_iter()
            .map(|parsed| result_of(parsed.and_then(&mut run)))
            .collect(),
    );
    Ok(CallResponse {
        response_header: call.header(),
        results,
        diagnostic_infos: None,
    })
}

/// Both methods take the id of a subscription.
fn parse(request: &CallMethodRequest) -> ServiceResult<(Method, u32)> {
    let method = match request.method_id.as_method_id() {
        _ if request.object_id != ObjectId::Server => return Err(StatusCode::BadMethodInvalid),
        Ok(MethodId::Server_GetMonitoredItems | MethodId::ServerType_GetMonitoredItems) => {
            Method::GetMonitoredItems
        }
        Ok(MethodId::Server_ResendData | MethodId::ServerType_ResendData) => Method::ResendData,
        _ => return Err(StatusCode::BadMethodInvalid),
    };
    match request.input_arguments.as_deref().unwrap_or_default() {
        [Variant::UInt32(id)] => Ok((method, *id)),
        [] => Err(StatusCode::BadArgumentsMissing),
        [_] => Err(StatusCode::BadInvalidArgument),
        _ => Err(StatusCode::BadTooManyArguments),
    }
}

fn result_of(outputs: ServiceResult<Vec<Variant>>) -> CallMethodResult {
    let status_code = status_of(outputs.as_ref().map_err(|status| *status));
    let is_mistyped = status_code == StatusCode::BadInvalidArgument;
    CallMethodResult {
        status_code,
        input_argument_results: Some(
            is_mistyped
                .then_some(StatusCode::BadTypeMismatch)
                .into_iter()
                .collect(),
        ),
        input_argument_diagnostic_infos: None,
        output_arguments: Some(outputs.unwrap_or_default()),
    }
}
