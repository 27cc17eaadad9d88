//! What a session must prove, and the channel that it is bound to.

use opcua::crypto::{SecurityPolicy, create_signature_data};
use opcua::types::*;

use super::client::password_token;
use super::plant::{PASSWORD, Plant, application};
use super::socket::{Running, Socket};
use crate::project::{self, AnonymousAccess};
use crate::security::USERS_FILE;

/// A session that is created and not yet active.
async fn created(server: &Running, application: Option<usize>) -> Socket {
    let mut socket = server.open(application).await;
    socket
        .create_session(socket.session_request())
        .await
        .unwrap();
    socket
}

async fn present(
    socket: &mut Socket,
    user_identity_token: ExtensionObject,
) -> Result<(), StatusCode> {
    socket
        .activate(ActivateSessionRequest {
            user_identity_token,
            ..socket.activation()
        })
        .await
}

#[tokio::test]
async fn without_none_an_unsecured_channel_serves_only_discovery() {
    let mut plant = Plant::new();
    plant
        .settings
        .opcua
        .security
        .retain(|policy| *policy != project::SecurityPolicy::None);
    let server = Running::start(plant).await;
    let mut socket = server.open(None).await;
    let endpoints = socket
        .call::<GetEndpointsResponse>(GetEndpointsRequest::default())
        .await
        .unwrap()
        .endpoints
        .unwrap();
    assert!(
        endpoints.len() == 6
            && endpoints
                .iter()
                .all(|one| one.security_mode != MessageSecurityMode::None)
    );
    assert_eq!(
        socket
            .call::<FindServersResponse>(FindServersRequest::default())
            .await
            .unwrap()
            .servers
            .unwrap()
            .len(),
        1
    );
    assert_eq!(
        socket.create_session(socket.session_request()).await,
        Err(StatusCode::BadSecurityPolicyRejected)
    );
    socket.token = server.connect(Some(1)).await.token;
    assert_eq!(
        socket.read_state(1).await,
        Err(StatusCode::BadSecurityPolicyRejected)
    );
}

#[tokio::test]
async fn a_session_needs_the_channels_certificate_its_uri_and_a_nonce() {
    let server = Running::start(Plant::new()).await;
    let mut socket = server.open(Some(1)).await;
    let cases: [(fn(&mut CreateSessionRequest), _); 3] = [
        (
            |request| request.client_certificate = application(2).0.certificate.der().into(),
            StatusCode::BadSecurityChecksFailed,
        ),
        (
            |request| request.client_description.application_uri = "urn:other".into(),
            StatusCode::BadCertificateUriInvalid,
        ),
        (
            |request| request.client_nonce = vec![1; 8].into(),
            StatusCode::BadNonceInvalid,
        ),
    ];
    for (break_it, status) in cases {
        let mut request = socket.session_request();
        break_it(&mut request);
        assert_eq!(socket.create_session(request).await, Err(status));
    }
}

#[tokio::test]
async fn an_activation_needs_a_signature_of_the_present_nonce() {
    let server = Running::start(Plant::new()).await;
    let mut socket = created(&server, Some(1)).await;
    let unsigned = ActivateSessionRequest {
        client_signature: SignatureData::default(),
        ..socket.activation()
    };
    assert_eq!(
        socket.activate(unsigned).await,
        Err(StatusCode::BadApplicationSignatureInvalid)
    );
    assert_eq!(
        socket.read_state(1).await,
        Err(StatusCode::BadSessionNotActivated)
    );
    let signed = socket.activation();
    assert_eq!(socket.activate(signed.clone()).await, Ok(()));
    assert_eq!(
        socket.activate(signed).await,
        Err(StatusCode::BadApplicationSignatureInvalid)
    );
}

#[tokio::test]
async fn a_session_moves_only_by_activation_and_only_with_its_certificate() {
    let server = Running::start(Plant::new()).await;
    let mut first = server.connect(Some(1)).await;
    for (application, moved) in [(None, false), (Some(2), false), (Some(1), true)] {
        let mut other = server.open(application).await;
        (other.token, other.nonce) = (first.token.clone(), first.nonce.clone());
        assert_eq!(
            other.read_state(1).await,
            Err(StatusCode::BadSecureChannelIdInvalid)
        );
        assert_eq!(
            other.activate(other.activation()).await.err(),
            (!moved).then_some(StatusCode::BadSecurityChecksFailed)
        );
        assert_eq!(
            (
                other.read_state(1).await.is_ok(),
                first.read_state(1).await.is_ok()
            ),
            (moved, !moved)
        );
    }
}

#[tokio::test]
async fn a_password_must_be_right_encrypted_and_fresh() {
    let mut plant = Plant::new();
    plant.settings.opcua.anonymous = AnonymousAccess::Off;
    let server = Running::start(plant).await;
    let mut socket = created(&server, None).await;
    let plain = UserNameIdentityToken {
        user_name: "viewer".into(),
        password: PASSWORD.as_bytes().into(),
        ..Default::default()
    };
    let valid = password_token("viewer", PASSWORD, &socket.nonce);
    let attempts = [
        (
            ExtensionObject::null(),
            Err(StatusCode::BadIdentityTokenRejected),
        ),
        (
            ExtensionObject::new(plain),
            Err(StatusCode::BadIdentityTokenInvalid),
        ),
        (
            password_token("viewer", "guess", &socket.nonce),
            Err(StatusCode::BadUserAccessDenied),
        ),
        (
            password_token("nobody", PASSWORD, &socket.nonce),
            Err(StatusCode::BadUserAccessDenied),
        ),
        (valid.clone(), Ok(())),
        (valid, Err(StatusCode::BadUserAccessDenied)),
    ];
    for (token, expected) in attempts {
        assert_eq!(present(&mut socket, token).await, expected);
    }
}

#[tokio::test]
async fn a_user_certificate_must_be_known_and_its_key_shown() {
    let server = Running::start(Plant::new()).await;
    let user = format!(
        "[[user]]\nname = 'mes'\nrole = 'viewer'\ncertificates = ['{}']",
        application(2).0.certificate.fingerprint()
    );
    std::fs::write(server.plant.home.path().join(USERS_FILE), user).unwrap();
    let mut socket = created(&server, None).await;
    let attempts = [
        (2, 1, Err(StatusCode::BadUserSignatureInvalid)),
        (1, 1, Err(StatusCode::BadIdentityTokenRejected)),
        (2, 2, Ok(())),
    ];
    for (shown, signer, expected) in attempts {
        let token = X509IdentityToken {
            certificate_data: application(shown).0.certificate.der().into(),
            ..Default::default()
        };
        let signed = application(0).0.certificate.der().into();
        let signature = create_signature_data(
            &application(signer).0.key,
            SecurityPolicy::Basic256Sha256,
            &signed,
            &socket.nonce,
        );
        let request = ActivateSessionRequest {
            user_identity_token: ExtensionObject::new(token),
            user_token_signature: signature.unwrap(),
            ..socket.activation()
        };
        assert_eq!(socket.activate(request).await, expected);
    }
}
