//! A client on a real socket, with every step of the protocol in the test's hands.

use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;

use futures_util::StreamExt;
use opcua::core::RequestMessage;
use opcua::core::comms::chunker::Chunker;
use opcua::core::comms::secure_channel::{Role, SecureChannel};
use opcua::core::comms::sequence_number::SequenceNumberHandle;
use opcua::core::comms::tcp_codec::{Message, TcpCodec};
use opcua::core::comms::tcp_types::HelloMessage;
use opcua::crypto::{CertificateStore, SecurityPolicy, create_signature_data, random};
use opcua::sync::RwLock;
use opcua::types::*;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use tokio::task::JoinHandle;
use tokio_util::codec::FramedRead;
use tokio_util::sync::CancellationToken;

use super::client::{ServiceResult, unwrap_response};
use super::in_time;
use super::plant::{Plant, application};
use crate::security::Pki;
use crate::ua::Server;
use crate::ua::application::ApplicationInstance;

pub(super) const CHUNK_BYTES: usize = 8_192;

pub(super) struct Running {
    pub plant: Plant,
    pub address: SocketAddr,
    pub shutdown: CancellationToken,
    pub task: JoinHandle<()>,
}

pub(super) struct Socket {
    stream: FramedRead<TcpStream, TcpCodec>,
    pub channel: SecureChannel,
    sequence: SequenceNumberHandle,
    own: &'static ApplicationInstance,
    pub token: NodeId,
    pub nonce: ByteString,
    /// The security token with which the server last sent.
    pub last_token_id: u32,
}

impl Running {
    /// Trusts the applications 1 and 2.
    pub(super) async fn start(plant: Plant) -> Self {
        for index in [1, 2] {
            Pki::new(plant.home.path())
                .trust(&application(index).0.certificate)
                .unwrap();
        }
        let server = Server::bind(&plant.settings, plant.home.path(), plant.hub.clone())
            .await
            .unwrap();
        let address = server.endpoint_urls()[0]
            .trim_start_matches("opc.tcp://")
            .parse()
            .unwrap();
        let shutdown = CancellationToken::new();
        Self {
            plant,
            address,
            task: tokio::spawn(server.serve(shutdown.clone())),
            shutdown,
        }
    }

    pub(super) async fn dial(&self) -> Socket {
        let options = DecodingOptions {
            max_array_length: 100_000,
            ..Default::default()
        };
        let store = Arc::new(RwLock::new(CertificateStore::new(Path::new(""))));
        let context = ContextOwned::new_default(NamespaceMap::new(), options.clone());
        Socket {
            stream: FramedRead::new(
                TcpStream::connect(self.address).await.unwrap(),
                TcpCodec::new(options),
            ),
            channel: SecureChannel::new(store, Role::Client, Arc::new(RwLock::new(context))),
            sequence: SequenceNumberHandle::new(true),
            own: &application(1).0,
            token: NodeId::null(),
            nonce: ByteString::null(),
            last_token_id: 0,
        }
    }

    /// Opens a channel: an unsecured one, or one that is encrypted for an application's index.
    pub(super) async fn open(&self, application: Option<usize>) -> Socket {
        let mut socket = self.dial().await;
        socket.hello().await.unwrap();
        application.inspect(|index| socket.secure(*index));
        socket
            .request_token(SecurityTokenRequestType::Issue)
            .await
            .map(|token| socket.adopt(token))
            .unwrap();
        socket
    }

    /// As [`Running::open`], with an active anonymous session.
    pub(super) async fn connect(&self, application: Option<usize>) -> Socket {
        let mut socket = self.open(application).await;
        socket
            .create_session(socket.session_request())
            .await
            .unwrap();
        socket.activate(socket.activation()).await.unwrap();
        socket
    }
}

impl Socket {
    pub(super) async fn hello(&mut self) -> ServiceResult<()> {
        let hello = HelloMessage::new("opc.tcp://dialled:1234", CHUNK_BYTES, CHUNK_BYTES, 0, 0);
        self.send_bytes(&SimpleBinaryEncodable::encode_to_vec(&hello))
            .await;
        self.next()
            .await
            .map(|message| assert!(matches!(message, Message::Acknowledge(_))))
    }

    pub(super) fn secure(&mut self, index: usize) {
        self.own = &application(index).0;
        self.channel
            .set_security_policy(SecurityPolicy::Basic256Sha256);
        self.channel
            .set_security_mode(MessageSecurityMode::SignAndEncrypt);
        self.channel.set_cert(Some(self.own.x509.clone()));
        self.channel.set_private_key(Some(self.own.key.clone()));
        self.channel
            .set_remote_cert(Some(application(0).0.x509.clone()));
    }

    fn token_request(
        &mut self,
        request_type: SecurityTokenRequestType,
    ) -> OpenSecureChannelRequest {
        self.channel.create_random_nonce();
        OpenSecureChannelRequest {
            request_type,
            security_mode: self.channel.security_mode(),
            client_nonce: self.channel.local_nonce_as_byte_string(),
            ..Default::default()
        }
    }

    pub(super) async fn request_token(
        &mut self,
        request_type: SecurityTokenRequestType,
    ) -> ServiceResult<OpenSecureChannelResponse> {
        let request = self.token_request(request_type);
        self.call(request).await
    }

    /// Begins to use a token.
    pub(super) fn adopt(&mut self, response: OpenSecureChannelResponse) {
        self.channel.set_security_token(response.security_token);
        if self.channel.security_policy() != SecurityPolicy::None {
            self.channel
                .set_remote_nonce(response.server_nonce.as_ref());
            self.channel.derive_keys();
        }
    }

    pub(super) fn session_request(&self) -> CreateSessionRequest {
        CreateSessionRequest {
            client_description: ApplicationDescription {
                application_uri: self.own.uri.as_str().into(),
                ..Default::default()
            },
            client_certificate: self.own.certificate.der().into(),
            client_nonce: random::byte_string(32),
            ..Default::default()
        }
    }

    pub(super) async fn create_session(
        &mut self,
        request: CreateSessionRequest,
    ) -> ServiceResult<()> {
        let response: CreateSessionResponse = self.call(request).await?;
        (self.token, self.nonce) = (response.authentication_token, response.server_nonce);
        Ok(())
    }

    pub(super) fn activation(&self) -> ActivateSessionRequest {
        let server = application(0).0.certificate.der().into();
        let signature = create_signature_data(
            &self.own.key,
            self.channel.security_policy(),
            &server,
            &self.nonce,
        );
        ActivateSessionRequest {
            request_header: self.header(),
            client_signature: signature.unwrap(),
            ..Default::default()
        }
    }

    pub(super) async fn activate(&mut self, request: ActivateSessionRequest) -> ServiceResult<()> {
        self.call(request)
            .await
            .map(|response: ActivateSessionResponse| self.nonce = response.server_nonce)
    }

    pub(super) fn header(&self) -> RequestHeader {
        RequestHeader::new(&self.token, &DateTime::now(), 1)
    }

    /// A Read of the server's state, `times` over.
    pub(super) fn state_request(&self, times: usize) -> ReadRequest {
        let state = ReadValueId::from(NodeId::from(VariableId::Server_ServerStatus_State));
        ReadRequest {
            request_header: self.header(),
            nodes_to_read: Some(vec![state; times]),
            ..Default::default()
        }
    }

    /// The number of results.
    pub(super) async fn read_state(&mut self, times: usize) -> ServiceResult<usize> {
        let response: ReadResponse = self.call(self.state_request(times)).await?;
        Ok(response.results.unwrap().len())
    }

    pub(super) async fn call<R: BinaryDecodable>(
        &mut self,
        request: impl Into<RequestMessage>,
    ) -> ServiceResult<R> {
        self.send(request).await;
        self.receive().await
    }

    pub(super) async fn send(&mut self, request: impl Into<RequestMessage>) {
        let bytes = self.seal(request);
        self.send_bytes(&bytes).await;
    }

    pub(super) fn seal(&mut self, request: impl Into<RequestMessage>) -> Vec<u8> {
        let request_id = self.sequence.current();
        let chunks = Chunker::encode(
            self.sequence.clone(),
            request_id,
            0,
            CHUNK_BYTES,
            &self.channel,
            &request.into(),
        )
        .unwrap();
        self.sequence.increment(chunks.len() as u32);
        let secure = |chunk| {
            let mut frame = vec![0; 2 * CHUNK_BYTES];
            let len = self.channel.apply_security(chunk, &mut frame).unwrap();
            frame.into_iter().take(len)
        };
        chunks.iter().flat_map(secure).collect()
    }

    pub(super) async fn send_bytes(&mut self, bytes: &[u8]) {
        in_time("room to send", self.stream.get_mut().write_all(bytes))
            .await
            .ok();
    }

    /// Fails with the status of a fault, or of the error that ends the connection.
    pub(super) async fn receive<R: BinaryDecodable>(&mut self) -> ServiceResult<R> {
        let mut chunks = Vec::new();
        while let Message::Chunk(chunk) = self.next().await? {
            assert!(chunk.data.len() <= CHUNK_BYTES);
            let is_final = chunk.data[3] == b'F';
            self.last_token_id = u32::from_le_bytes(chunk.data[12..16].try_into().unwrap());
            chunks.push(self.channel.verify_and_remove_security(chunk.data).unwrap());
            if is_final {
                break;
            }
        }
        unwrap_response(&Chunker::decode(&chunks, &self.channel, None).unwrap())
    }

    pub(super) async fn next(&mut self) -> ServiceResult<Message> {
        match in_time("a message", self.stream.next()).await {
            Some(Ok(Message::Error(error))) => Err(error.error),
            Some(Ok(message)) => Ok(message),
            _ => Err(StatusCode::BadConnectionClosed),
        }
    }
}
