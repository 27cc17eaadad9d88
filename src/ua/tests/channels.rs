//! Connections and secure channels, over real sockets.

use std::time::Duration;

use opcua::core::comms::message_chunk::{MessageChunk, MessageChunkType, MessageIsFinalType};
use opcua::crypto::SecurityPolicy;
use opcua::types::SecurityTokenRequestType::{Issue, Renew};
use opcua::types::*;
use tokio::time::Instant;

use super::client::{ServiceResult, item, status_change_in, values_in};
use super::in_time;
use super::plant::{Plant, application, id};
use super::socket::{Running, Socket};
use crate::project::Limits;
use crate::tag::Status;
use crate::ua::Server;

async fn running_with(adjust: impl FnOnce(&mut Limits)) -> Running {
    let mut plant = Plant::new();
    adjust(&mut plant.settings.opcua.limits);
    Running::start(plant).await
}

async fn end_of(socket: &mut Socket) -> StatusCode {
    socket.next().await.unwrap_err()
}

fn write_level(socket: &Socket) -> WriteRequest {
    let value = WriteValue::value_attr(id("Level"), 5u16.into());
    WriteRequest {
        request_header: socket.header(),
        nodes_to_write: Some(vec![value]),
    }
}

#[tokio::test]
async fn messages_of_many_chunks_pass_both_ways_with_and_without_security() {
    let server = Running::start(Plant::new()).await;
    for application in [None, Some(1)] {
        assert_eq!(
            server.connect(application).await.read_state(5_000).await,
            Ok(5_000)
        );
    }
}

#[tokio::test]
async fn endpoints_name_the_host_and_port_that_the_client_dialled() {
    let mut socket = Running::start(Plant::new()).await.open(None).await;
    for (claimed, expected) in [
        ("opc.tcp://gateway:4840/x", "opc.tcp://gateway:4840/x"),
        ("", "opc.tcp://dialled:1234"),
    ] {
        let request = GetEndpointsRequest {
            endpoint_url: claimed.into(),
            ..Default::default()
        };
        let endpoints = socket
            .call::<GetEndpointsResponse>(request)
            .await
            .unwrap()
            .endpoints
            .unwrap();
        assert_eq!(endpoints.len(), 7);
        assert!(
            endpoints
                .iter()
                .all(|endpoint| endpoint.endpoint_url.as_ref() == expected)
        );
    }
}

#[tokio::test]
async fn a_port_in_use_names_the_port_and_the_setting() {
    let server = Running::start(Plant::new()).await;
    let mut other = Plant::new();
    other.settings.opcua.listen = server.address;
    let error = Server::bind(&other.settings, other.home.path(), other.hub)
        .await
        .err()
        .unwrap()
        .to_string();
    assert!(
        error.contains(&server.address.port().to_string()) && error.contains("`listen`"),
        "{error}"
    );
}

#[tokio::test]
async fn the_server_keeps_to_the_old_token_until_the_client_uses_the_new() {
    let server = Running::start(Plant::new()).await;
    let mut socket = server.connect(Some(1)).await;
    let renewal = socket.request_token(Renew).await.unwrap();
    assert_eq!(
        (socket.read_state(1).await, socket.last_token_id),
        (Ok(1), 1)
    );
    socket.adopt(renewal);
    assert_eq!(
        (socket.read_state(1).await, socket.last_token_id),
        (Ok(1), 2)
    );
    socket.channel.set_token_id(1);
    assert_eq!(
        socket.read_state(1).await,
        Err(StatusCode::BadSecureChannelTokenUnknown)
    );
}

#[tokio::test]
async fn a_renewal_cannot_change_the_certificate() {
    let server = Running::start(Plant::new()).await;
    let mut socket = server.connect(Some(1)).await;
    socket.secure(2);
    assert_eq!(
        socket.request_token(Renew).await.err(),
        Some(StatusCode::BadSecurityChecksFailed)
    );
}

#[tokio::test]
async fn a_replayed_write_ends_the_connection_and_is_not_queued_again() {
    let server = Running::start(Plant::new()).await;
    let mut socket = server.connect(Some(1)).await;
    let chunk = socket.seal(write_level(&socket));
    socket.send_bytes(&chunk).await;
    server.plant.writes().await.remove(0).finish(Status::Good);
    socket.receive::<WriteResponse>().await.unwrap();
    socket.send_bytes(&chunk).await;
    assert_eq!(
        end_of(&mut socket).await,
        StatusCode::BadSequenceNumberInvalid
    );
    assert!(server.plant.device.take_requests().is_empty());
}

#[tokio::test]
async fn a_chunk_that_is_altered_or_cut_short_is_refused() {
    let server = Running::start(Plant::new()).await;
    let alter: fn(&mut Vec<u8>) = |chunk| chunk[40] ^= 1;
    let cut: fn(&mut Vec<u8>) = |chunk| {
        chunk.truncate(20);
        chunk[4..8].copy_from_slice(&20u32.to_le_bytes());
    };
    for damage in [alter, cut] {
        let mut socket = server.connect(Some(1)).await;
        let mut chunk = socket.seal(socket.state_request(1));
        damage(&mut chunk);
        socket.send_bytes(&chunk).await;
        assert_eq!(
            end_of(&mut socket).await,
            StatusCode::BadSecurityChecksFailed
        );
    }
}

#[tokio::test]
async fn a_channel_is_refused_for_a_wrong_key_a_weak_policy_or_a_client_without_session() {
    let server = Running::start(Plant::new()).await;
    let cases: [(fn(&mut Socket), _); 3] = [
        (
            |socket| {
                socket
                    .channel
                    .set_private_key(Some(application(2).0.key.clone()))
            },
            StatusCode::BadSecurityChecksFailed,
        ),
        (
            |socket| socket.channel.set_security_policy(SecurityPolicy::Basic256),
            StatusCode::BadSecurityPolicyRejected,
        ),
        (
            |socket| socket.secure(0),
            StatusCode::BadSecurityChecksFailed,
        ),
    ];
    for (break_it, status) in cases {
        let mut socket = server.dial().await;
        socket.hello().await.unwrap();
        socket.secure(1);
        break_it(&mut socket);
        assert_eq!(socket.request_token(Issue).await.err(), Some(status));
    }
}

#[tokio::test]
async fn an_aborted_request_and_an_unknown_service_leave_the_connection_usable() {
    let server = Running::start(Plant::new()).await;
    let mut socket = server.connect(None).await;
    let unsupported: ServiceResult<ServiceFault> = socket
        .call(HistoryReadRequest {
            request_header: socket.header(),
            ..Default::default()
        })
        .await;
    assert_eq!(unsupported.err(), Some(StatusCode::BadServiceUnsupported));
    let two_chunks = socket.seal(socket.state_request(600));
    let number = u32::from_le_bytes(two_chunks[16..20].try_into().unwrap());
    let abort = MessageChunk::new(
        number + 1,
        number,
        MessageChunkType::Message,
        MessageIsFinalType::FinalError,
        &socket.channel,
        &[0; 8],
    );
    socket
        .send_bytes(
            &[
                &two_chunks[..super::socket::CHUNK_BYTES],
                &abort.unwrap().data,
            ]
            .concat(),
        )
        .await;
    assert_eq!(socket.read_state(3).await, Ok(3));
}

#[tokio::test]
async fn what_is_not_a_hello_in_time_is_turned_away() {
    let cases: [(&[u8], _); 3] = [
        (
            b"GET / HTTP/1.1\r\n\r\n",
            StatusCode::BadTcpMessageTypeInvalid,
        ),
        (b"HELF\xff\xff\xff\x7f", StatusCode::BadTcpMessageTooLarge),
        (b"HEL", StatusCode::BadTimeout),
    ];
    for (bytes, status) in cases {
        let millis = if status == StatusCode::BadTimeout {
            500
        } else {
            600_000
        };
        let server =
            running_with(|limits| limits.hello_timeout = Duration::from_millis(millis)).await;
        let mut socket = server.dial().await;
        socket.send_bytes(bytes).await;
        assert_eq!(end_of(&mut socket).await, status);
    }
}

#[tokio::test]
async fn a_connection_past_either_limit_is_refused_and_the_others_go_on() {
    let limits: [fn(&mut Limits); 2] = [
        |limits| limits.connections = 1,
        |limits| limits.connections_per_address = 1,
    ];
    for limit in limits {
        let server = running_with(limit).await;
        let mut first = server.connect(None).await;
        assert_eq!(
            server.dial().await.hello().await,
            Err(StatusCode::BadTcpServerTooBusy)
        );
        assert_eq!(first.read_state(1).await, Ok(1));
    }
}

#[tokio::test]
async fn a_request_past_a_limit_of_size_is_refused_and_the_next_is_served() {
    let limits: [fn(&mut Limits); 2] = [
        |limits| limits.message_bytes = 65_536,
        |limits| limits.chunks = 3,
    ];
    for limit in limits {
        let mut socket = running_with(limit).await.connect(None).await;
        assert_eq!(
            socket.read_state(5_000).await,
            Err(StatusCode::BadRequestTooLarge)
        );
        assert_eq!(socket.read_state(1).await, Ok(1));
    }
    let mut stranger = Running::start(Plant::new()).await.open(None).await;
    assert_eq!(
        stranger.read_state(5_000).await,
        Err(StatusCode::BadRequestTooLarge)
    );
}

#[tokio::test]
async fn requests_in_flight_are_limited_and_a_lost_connection_withdraws_its_writes() {
    let server = running_with(|limits| limits.requests_in_flight = 1).await;
    let mut socket = server.connect(None).await;
    socket.send(write_level(&socket)).await;
    let write = server.plant.writes().await.remove(0);
    assert_eq!(
        socket.read_state(1).await,
        Err(StatusCode::BadTooManyOperations)
    );
    socket.send_bytes(b"not OPC UA").await;
    end_of(&mut socket).await;
    assert_eq!(server.connect(None).await.read_state(1).await, Ok(1));
    assert!(!write.begin(Instant::now()));
}

#[tokio::test]
async fn a_client_that_does_not_read_is_not_heard_either_and_the_others_go_on() {
    let server = Running::start(Plant::new()).await;
    server
        .plant
        .set("Code", crate::tag::Value::text("x".repeat(1 << 20)));
    let mut deaf = server.connect(None).await;
    // Far more than the buffers of both ends of a socket hold.
    for _ in 0..64 {
        let nodes_to_read = Some(vec![id("Code").into()]);
        deaf.send(ReadRequest {
            max_age: f64::MAX,
            nodes_to_read,
            ..deaf.state_request(0)
        })
        .await;
    }
    deaf.send(write_level(&deaf)).await;
    assert_eq!(server.connect(None).await.read_state(1).await, Ok(1));
    assert!(server.plant.device.take_requests().is_empty());
    tokio::time::pause();
    tokio::time::advance(Duration::from_secs(30)).await;
    tokio::time::resume();
    tokio::select! {
        // Of the minute that a write may wait, half went by while it lay unread.
        writes = server.plant.writes() => {
            assert!(!writes[0].begin(Instant::now() + Duration::from_secs(31)));
        }
        () = async { while deaf.next().await.is_ok() {} } => panic!("the connection ended"),
    }
}

#[tokio::test]
async fn shutdown_answers_the_write_in_flight_and_tells_subscribers() {
    let server = Running::start(Plant::new()).await;
    let mut socket = server.connect(None).await;
    let request = CreateSubscriptionRequest {
        request_header: socket.header(),
        requested_publishing_interval: 1e6,
        publishing_enabled: true,
        ..Default::default()
    };
    let subscription_id = socket
        .call::<CreateSubscriptionResponse>(request)
        .await
        .unwrap()
        .subscription_id;
    let items_to_create = Some(vec![item(VariableId::Server_ServerStatus_State.into())]);
    let request = CreateMonitoredItemsRequest {
        request_header: socket.header(),
        subscription_id,
        items_to_create,
        ..Default::default()
    };
    socket
        .call::<CreateMonitoredItemsResponse>(request)
        .await
        .unwrap();
    for _ in 0..2 {
        socket
            .send(PublishRequest {
                request_header: socket.header(),
                ..Default::default()
            })
            .await;
    }
    socket.send(write_level(&socket)).await;
    let write = server.plant.writes().await.remove(0);
    server.shutdown.cancel();
    let refused = async {
        while tokio::net::TcpStream::connect(server.address).await.is_ok() {
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
    };
    in_time("the listener to close", refused).await;
    assert_eq!(
        socket
            .call::<WriteResponse>(write_level(&socket))
            .await
            .err(),
        Some(StatusCode::BadShutdown)
    );
    write.finish(Status::Good);
    assert_eq!(
        socket
            .receive::<WriteResponse>()
            .await
            .unwrap()
            .results
            .unwrap(),
        [StatusCode::Good]
    );
    let state = values_in(
        &socket
            .receive::<PublishResponse>()
            .await
            .unwrap()
            .notification_message,
    );
    assert_eq!(state[0].value, Some((ServerState::Shutdown as i32).into()));
    assert_eq!(
        status_change_in(&socket.receive().await.unwrap()),
        Some(StatusCode::BadShutdown)
    );
    assert_eq!(end_of(&mut socket).await, StatusCode::BadServerHalted);
    server.task.await.unwrap();
}
