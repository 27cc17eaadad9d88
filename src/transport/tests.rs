use std::io::Write;
use std::net::{TcpListener, TcpStream, UdpSocket};
use std::time::Duration;

use super::*;

const PATIENCE: Duration = Duration::from_secs(60);

async fn next_of(transport: &mut Box<dyn Transport>) -> Incoming {
    let next = tokio::time::timeout(PATIENCE, transport.next()).await;
    next.expect("nothing came")
}

/// Never waits, so only `try_next` itself can make the runtime look.
async fn first_arrival(transport: &mut Box<dyn Transport>) -> Option<Incoming> {
    for _ in 0..1_000_000 {
        if let arrived @ Some(_) = transport.try_next().await {
            return arrived;
        }
    }
    None
}

fn udp_peer() -> UdpSocket {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    socket
}

fn text(text: &str) -> Incoming {
    Incoming::Data(text.into())
}

fn transport(protocol: TransportKind, listens: bool, host: &str, port: u16) -> Box<dyn Transport> {
    let settings = ConnectionSettings {
        protocol,
        peer: Some((host.into(), port)),
        ..ConnectionSettings::default()
    };
    create(&settings, listens).unwrap()
}

/// Tries again if another test takes the port between the look and the bind.
async fn listen_on_a_free_port(protocol: TransportKind) -> (Box<dyn Transport>, u16) {
    for _ in 0..20 {
        let port = TcpListener::bind("127.0.0.1:0")
            .unwrap()
            .local_addr()
            .unwrap()
            .port();
        let mut transport = transport(protocol, true, "127.0.0.1", port);
        if transport.open().await.is_ok() {
            return (transport, port);
        }
    }
    panic!("no free port");
}

#[tokio::test]
async fn a_client_gets_the_bytes_before_the_close_in_bounded_pieces() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut client = transport(
        TransportKind::Tcp,
        false,
        "localhost",
        listener.local_addr().unwrap().port(),
    );
    client.open().await.unwrap();
    let device = std::thread::spawn(move || listener.accept().unwrap().0.write_all(&[7; 100_000]));
    let mut sizes = Vec::new();
    while let Incoming::Data(bytes) = next_of(&mut client).await {
        sizes.push(bytes.len());
    }
    device.join().unwrap().unwrap();
    assert_eq!(sizes.iter().sum::<usize>(), 100_000);
    assert!(sizes.iter().all(|size| *size <= 32_768));
    assert_eq!(client.state(), ConnectionState::Closed);
}

#[tokio::test]
async fn bytes_are_seen_before_the_runtime_has_looked() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut client = transport(
        TransportKind::Tcp,
        false,
        "127.0.0.1",
        listener.local_addr().unwrap().port(),
    );
    client.open().await.unwrap();
    let (mut device, _) = listener.accept().unwrap();
    assert_eq!(client.try_next().await, None);
    device.write_all(b"late").unwrap();
    assert_eq!(first_arrival(&mut client).await, Some(text("late")));
}

#[tokio::test]
async fn a_new_connection_replaces_the_old_after_its_last_bytes() {
    let (mut server, port) = listen_on_a_free_port(TransportKind::Tcp).await;
    let mut old = TcpStream::connect(("127.0.0.1", port)).unwrap();
    assert_eq!(next_of(&mut server).await, Incoming::Connected);
    old.write_all(b"old").unwrap();
    let mut new = TcpStream::connect(("127.0.0.1", port)).unwrap();
    new.write_all(b"new").unwrap();
    for expected in [text("old"), Incoming::Connected, text("new")] {
        assert_eq!(next_of(&mut server).await, expected);
    }
}

#[tokio::test]
async fn a_udp_client_hears_only_its_devices_host() {
    let device = udp_peer();
    let mut client = transport(
        TransportKind::Udp,
        false,
        "127.0.0.1",
        device.local_addr().unwrap().port(),
    );
    client.open().await.unwrap();
    client.send(b"?").await.unwrap();
    let (_, asker) = device.recv_from(&mut [0; 8]).unwrap();
    for (host, message) in [
        ("127.0.0.2", "stranger"),
        ("127.0.0.1", "one"),
        ("127.0.0.1", "two"),
    ] {
        UdpSocket::bind((host, 0))
            .unwrap()
            .send_to(message.as_bytes(), asker)
            .unwrap();
    }
    assert_eq!(next_of(&mut client).await, text("one"));
    assert_eq!(first_arrival(&mut client).await, Some(text("two")));
}

#[tokio::test]
async fn a_udp_server_answers_the_last_sender() {
    let (mut server, port) = listen_on_a_free_port(TransportKind::Udp).await;
    assert!(server.send(b"to whom").await.is_err());
    let senders = [(); 2].map(|()| udp_peer());
    for sender in &senders {
        sender.send_to(b"hello", ("127.0.0.1", port)).unwrap();
        assert_eq!(next_of(&mut server).await, text("hello"));
    }
    server.send(b"ack").await.unwrap();
    assert_eq!(senders[1].recv(&mut [0; 8]).unwrap(), 3);
}

#[tokio::test]
async fn one_look_sees_what_the_system_already_holds() {
    use tokio::io::AsyncReadExt;
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let ours = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    let (mut device, _) = listener.accept().unwrap();
    let same_socket = ours.try_clone().unwrap();
    ours.set_nonblocking(true).unwrap();
    let mut ours = tokio::net::TcpStream::from_std(ours).unwrap();
    for byte in 0..=255 {
        assert!(interface::if_arrived(ours.read_u8()).await.is_none());
        device.write_all(&[byte]).unwrap();
        assert!((0..10_000_000).any(|_| same_socket.peek(&mut [0]).is_ok()));
        let seen = interface::if_arrived(ours.read_u8()).await;
        assert_eq!(seen.map(Result::ok), Some(Some(byte)));
    }
}
