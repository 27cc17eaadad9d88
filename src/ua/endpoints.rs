//! How the server describes itself and the ways to connect to it.

use opcua::crypto::SecurityPolicy;
use opcua::types::profiles::TRANSPORT_PROFILE_URI_BINARY;
use opcua::types::{
    ApplicationDescription, ApplicationType, EndpointDescription, MessageSecurityMode,
    UserTokenPolicy, UserTokenType,
};

use super::application::{PRODUCT_NAME, PRODUCT_URI};
use super::context::ServerContext;
use crate::project::{self, AnonymousAccess, OpcUaSettings};

const SCHEME: &str = "opc.tcp://";
const MAX_URL_BYTES: usize = 4_096;

pub(super) fn offered_policies(settings: &OpcUaSettings) -> impl Iterator<Item = SecurityPolicy> {
    settings.security.iter().map(|policy| match policy {
        project::SecurityPolicy::None => SecurityPolicy::None,
        project::SecurityPolicy::Basic256Sha256 => SecurityPolicy::Basic256Sha256,
        project::SecurityPolicy::Aes128Sha256RsaOaep => SecurityPolicy::Aes128Sha256RsaOaep,
        project::SecurityPolicy::Aes256Sha256RsaPss => SecurityPolicy::Aes256Sha256RsaPss,
    })
}

/// The URL that a client says it dialled, without any user and password in it.
///
/// Answering with it keeps the server reachable through NAT, tunnels and port mappings.
pub(super) fn dialled_url(claimed: &str) -> Option<String> {
    let (scheme, rest) = claimed.split_at_checked(SCHEME.len())?;
    let (authority, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
    let host = authority
        .rsplit('@')
        .next()
        .filter(|host| !host.is_empty())?;
    (scheme.eq_ignore_ascii_case(SCHEME) && claimed.len() <= MAX_URL_BYTES)
        .then(|| format!("{SCHEME}{host}{path}"))
}

pub(super) fn describe_server(shared: &ServerContext, url: &str) -> ApplicationDescription {
    ApplicationDescription {
        application_uri: shared.application.uri.as_str().into(),
        product_uri: PRODUCT_URI.into(),
        application_name: PRODUCT_NAME.into(),
        application_type: ApplicationType::Server,
        discovery_urls: Some(vec![url.into()]),
        ..Default::default()
    }
}

pub(super) fn describe_endpoints(shared: &ServerContext, url: &str) -> Vec<EndpointDescription> {
    let describe = |policy: SecurityPolicy, security_mode| EndpointDescription {
        endpoint_url: url.into(),
        server: describe_server(shared, url),
        server_certificate: shared.application.certificate.der().into(),
        security_mode,
        security_policy_uri: policy.to_uri().into(),
        user_identity_tokens: Some(token_policies(policy, shared.settings.anonymous)),
        transport_profile_uri: TRANSPORT_PROFILE_URI_BINARY.into(),
        security_level: security_level(policy, security_mode),
    };
    let of_policy = |policy| {
        modes_of(policy)
            .iter()
            .map(move |mode| describe(policy, *mode))
    };
    offered_policies(&shared.settings)
        .flat_map(of_policy)
        .collect()
}

pub(super) fn modes_of(policy: SecurityPolicy) -> &'static [MessageSecurityMode] {
    match policy {
        SecurityPolicy::None => &[MessageSecurityMode::None],
        _ => &[
            MessageSecurityMode::SignAndEncrypt,
            MessageSecurityMode::Sign,
        ],
    }
}

/// Clients that choose for themselves take the highest.
fn security_level(policy: SecurityPolicy, mode: MessageSecurityMode) -> u8 {
    let strength = match policy {
        SecurityPolicy::Aes256Sha256RsaPss => 3,
        SecurityPolicy::Basic256Sha256 => 2,
        SecurityPolicy::Aes128Sha256RsaOaep => 1,
        _ => 0,
    };
    strength
        + if mode == MessageSecurityMode::SignAndEncrypt {
            10
        } else {
            0
        }
}

fn token_policies(channel: SecurityPolicy, anonymous: AnonymousAccess) -> Vec<UserTokenPolicy> {
    // Naming a policy makes clients encrypt the password even on an unsecured channel.
    let policy = match channel {
        SecurityPolicy::None => SecurityPolicy::Basic256Sha256,
        secure => secure,
    };
    let secured = |name: &str, token_type| UserTokenPolicy {
        policy_id: format!("{name}-{policy}").into(),
        token_type,
        security_policy_uri: policy.to_uri().into(),
        ..Default::default()
    };
    let open = UserTokenPolicy {
        policy_id: "anonymous".into(),
        token_type: UserTokenType::Anonymous,
        ..Default::default()
    };
    let named = [
        secured("username", UserTokenType::UserName),
        secured("certificate", UserTokenType::Certificate),
    ];
    (anonymous != AnonymousAccess::Off)
        .then_some(open)
        .into_iter()
        .chain(named)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dialled_url_keeps_its_host_port_and_path_but_no_password() {
        assert_eq!(
            dialled_url("OPC.TCP://me:pw@[::1]:4840/a@b").unwrap(),
            "opc.tcp://[::1]:4840/a@b"
        );
        for other in [
            "",
            "opc.tcp://",
            "https://plant:443",
            "opc.tcp:/é",
            "opc.tcp://me@/",
        ] {
            assert_eq!(dialled_url(other), None, "{other}");
        }
    }
}
