//! RegisterNodes and UnregisterNodes. An id stays as it is; registering keeps a dynamic tag alive.

use opcua::types::{
    RegisterNodesRequest, RegisterNodesResponse, UnregisterNodesRequest, UnregisterNodesResponse,
};

use super::{ServiceCall, ServiceResult, built};
use crate::ua::space::Node;
use crate::ua::transport::ResponseBuilder;

pub(super) async fn register(
    call: ServiceCall,
    request: RegisterNodesRequest,
) -> ServiceResult<ResponseBuilder> {
    let ids = call.operations(request.nodes_to_register)?;
    let nodes = call.resolve(ids.iter()).await;
    let most = call.shared.settings.limits.operations_per_request;
    let mut registered = call.session.registered.lock();
    for (id, node) in ids.iter().zip(nodes) {
        // Past the limit an id still works, only without the saving.
        if let Ok(Node::Tag(tag)) = node
            && tag.is_dynamic()
            && registered.len() < most
        {
            registered.insert(id.clone(), tag);
        }
    }
    built(RegisterNodesResponse {
        response_header: call.header(),
        registered_node_ids: Some(ids),
    })
}

pub(super) fn unregister(
    call: &ServiceCall,
    request: UnregisterNodesRequest,
) -> ServiceResult<UnregisterNodesResponse> {
    for id in call.operations(request.nodes_to_unregister)? {
        call.session.registered.lock().remove(&id);
    }
    Ok(UnregisterNodesResponse {
        response_header: call.header(),
    })
}
