use std::io::Write;
use std::net::{TcpListener, TcpStream, UdpSocket};
use std::time::Duration;

use super::*;

const PATIENCE: Duration = Duration::from_secs(60);

async fn next_of(transport: &mut impl Transport) -> Incoming {
    let next = tokio::time::timeout(PATIENCE, transport.next()).await;
    next.expect("nothing came")
}

fn udp_peer() -> UdpSocket {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    socket
}

fn text(text: &str) -> Incoming {
    Incoming::Data(text.into())
}

fn endpoint(host: &str, port: u16) -> Endpoint {
    Endpoint {
        host: host.into(),
        port,
    }
}

/// Tries again if another test takes the port between the look and the bind.
async fn open_on_a_free_port<T: Transport>(make: impl Fn(Endpoint) -> T) -> (T, u16) {
    for _ in 0..20 {
        let port = TcpListener::bind("127.0.0.1:0")
            .unwrap()
            .local_addr()
            .unwrap()
            .port();
        let mut transport = make(endpoint("127.0.0.1", port));
        if transport.open().await.is_ok() {
            return (transport, port);
        }
    }
    panic!("no free port");
}

#[tokio::test]
async fn a_client_gets_the_bytes_before_the_close_in_bounded_pieces() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut client = TcpClient::new(endpoint("localhost", listener.local_addr().unwrap().port()));
    client.open().await.unwrap();
    let device = std::thread::spawn(move || listener.accept().unwrap().0.write_all(&[7; 100_000]));
    let mut sizes = Vec::new();
    while let Incoming::Data(bytes) = next_of(&mut client).await {
        sizes.push(bytes.len());
    }
    device.join().unwrap().unwrap();
    assert_eq!(sizes.iter().sum::<usize>(), 100_000);
    assert!(sizes.iter().all(|size| *size <= 32_768));
    assert_eq!(client.state(), State::Closed);
}

#[tokio::test]
async fn bytes_are_seen_before_the_runtime_has_looked() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut client = TcpClient::new(endpoint("127.0.0.1", listener.local_addr().unwrap().port()));
    client.open().await.unwrap();
    let (mut device, _) = listener.accept().unwrap();
    assert_eq!(client.try_next(), None);
    device.write_all(b"late").unwrap();
    let seen = (0..10_000_000).find_map(|_| client.try_next());
    assert_eq!(seen, Some(text("late")));
}

#[tokio::test]
async fn a_new_connection_replaces_the_old_after_its_last_bytes() {
    let (mut server, port) = open_on_a_free_port(TcpServer::new).await;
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
    let mut client = Udp::client(
        endpoint("127.0.0.1", device.local_addr().unwrap().port()),
        None,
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
    assert_eq!(
        (0..10_000_000).find_map(|_| client.try_next()),
        Some(text("two"))
    );
}

#[tokio::test]
async fn a_udp_server_answers_the_last_sender() {
    let (mut server, port) = open_on_a_free_port(Udp::server).await;
    assert!(server.send(b"to whom").await.is_err());
    let senders = [(); 2].map(|()| udp_peer());
    for sender in &senders {
        sender.send_to(b"hello", ("127.0.0.1", port)).unwrap();
        assert_eq!(next_of(&mut server).await, text("hello"));
    }
    server.send(b"ack").await.unwrap();
    assert_eq!(senders[1].recv(&mut [0; 8]).unwrap(), 3);
}
