//! GetEndpoints and FindServers.

use opcua::types::profiles::TRANSPORT_PROFILE_URI_BINARY;
use opcua::types::{
    FindServersRequest, FindServersResponse, GetEndpointsRequest, GetEndpointsResponse,
    ResponseHeader, UAString,
};

use crate::ua::context::ServerContext;
use crate::ua::endpoints::{describe_endpoints, describe_server, dialled_url};
use crate::ua::transport::ConnectionHandle;

pub(super) fn get_endpoints(
    shared: &ServerContext,
    connection: &ConnectionHandle,
    request: &GetEndpointsRequest,
) -> GetEndpointsResponse {
    let mut endpoints = describe_endpoints(shared, &url_for(connection, &request.endpoint_url));
    endpoints.retain(|_| {
        is_wanted(
            TRANSPORT_PROFILE_URI_BINARY,
            request.profile_uris.as_deref(),
        )
    });
    GetEndpointsResponse {
        response_header: ResponseHeader::new_good(&request.request_header),
        endpoints: Some(endpoints),
    }
}

pub(super) fn find_servers(
    shared: &ServerContext,
    connection: &ConnectionHandle,
    request: &FindServersRequest,
) -> FindServersResponse {
    let mut servers = vec![describe_server(
        shared,
        &url_for(connection, &request.endpoint_url),
    )];
    servers.retain(|_| is_wanted(&shared.application.uri, request.server_uris.as_deref()));
    FindServersResponse {
        response_header: ResponseHeader::new_good(&request.request_header),
        servers: Some(servers),
    }
}

pub(super) fn url_for(connection: &ConnectionHandle, claimed: &UAString) -> String {
    dialled_url(claimed.as_ref()).unwrap_or_else(|| connection.url.clone())
}

/// An empty list asks for everything.
fn is_wanted(uri: &str, wanted: Option<&[UAString]>) -> bool {
    let wanted = wanted.unwrap_or_default();
    wanted.is_empty() || wanted.iter().any(|one| one.as_ref() == uri)
}
